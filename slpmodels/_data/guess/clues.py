"""What each column says about time, where the user has not said which one holds the dates.

Values count first and names second. The result is a grade of certainty, and nothing here acts.
"""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from enum import Enum
from itertools import product

import numpy as np
import pandas as pd

from slpmodels._data.calendar import Entities
from slpmodels._data.dates import text
from slpmodels._data.dates.reading import holds_dates, read_dates, spells_dates
from slpmodels._data.dates.text import NotADateError
from slpmodels._data.frames import Source, floats, is_number, sample_of
from slpmodels._data.guess import names
from slpmodels._data.guess.names import codes_of, is_repeated, tells_apart
from slpmodels._typing import Array
from slpmodels.exceptions import DataError

# The names of the parts of a year, finest first, and how many of each a year has.
PARTS = {"month": 12, "mon": 12, "m": 12, "quarter": 4, "qtr": 4, "q": 4, "period": 12}
PARTS |= {"half": 2, "semester": 2}
_AMBIGUOUS_PARTS = ("m", "q", "period")  # these may be money, a quantity or a counter
_YEAR = re.compile(r"(?<![\d.])(1[5-9]\d\d|20\d\d)(?!\d)")


class Grade(Enum):
    """How sure it is that a column dates the rows."""

    DATES = "It can be nothing but dates. It orders the rows, and a fault in it is an error."
    COUNTER = "It numbers the periods. It orders the rows only if it has no fault at all."
    HINT = "It resembles time. It never orders the rows, and at most gives a warning."


@dataclass
class Clue:
    """A column that may date the rows, and the time that it gives each row, or NaN."""

    grade: Grade
    source: Source
    times: Array = field(default_factory=lambda: np.empty(0))  # what can only be dates needs none


def find_clues(sources: list[Source], entities: Entities) -> list[Clue]:
    """Grade the columns and index levels that have to do with time."""
    by_name = {plain_name(source): source for source in sources}
    year = by_name.get("year") or by_name.get("yr")
    clues = []
    if year is not None and is_repeated(codes_of(year), entities.codes):
        for part in (by_name[name] for name in PARTS if name in by_name):
            if clue := _year_and_part(year, part, by_name.get("day"), sources, entities):
                clues.append(clue)
                sources = [source for source in sources if source not in (year, part)]
                break
    graded = (_grade(source, sources, entities) for source in sources)
    found = [clue for clue in graded if clue is not None]
    if not clues and all(clue.grade is Grade.HINT for clue in found):
        clues = _years_with_a_cycle(found, sources, entities)
    return clues + found


def _years_with_a_cycle(clues: list[Clue], sources: list[Source], entities: Entities) -> list[Clue]:
    """Pair years with a column of 1 to 4 or 1 to 12 that tells their rows apart, by its values."""
    years = [c.source for c in clues if is_number(c.source.entries) and are_plain_years(c.source)]
    for year, part in product(years, sources):
        if not is_number(part.entries) or names.means_entity(part.label):
            continue
        values = floats(part.entries)
        per_year = part.entries.max()
        if (
            pd.isna(per_year)
            or per_year not in (4, 12)
            or set(values) != set(range(1, int(per_year) + 1))
        ):
            continue
        times = 12 * floats(year.entries) + 12 // per_year * (values - 1)
        codes = pd.factorize(times)[0]
        is_unique = names.share_distinct(codes, entities.codes) == 1
        if is_unique and evenness(times) > 0.8 and usual_distance(times) == 12 // per_year:
            packed = _packed([year, part], per_year)
            where = f"columns {year.label!r} and {part.label!r}"
            return (
                [] if packed is None else [Clue(Grade.HINT, Source("date", where, packed), times)]
            )
    return []


def plain_name(source: Source) -> str:
    """Return the name without case or spaces around it."""
    return str(source.label).strip().lower()


def _grade(source: Source, sources: list[Source], entities: Entities) -> Clue | None:
    entries = source.entries
    if entries.dtype.kind in "bc":
        return None
    if isinstance(entries, pd.TimedeltaIndex) and entries.notna().any():
        return Clue(Grade.HINT, source, entries.total_seconds().to_numpy())
    is_dated = holds_dates(entries)
    is_spelt = not is_dated and spells_dates(entries)
    is_named = names.mentions_time(source.label)
    if not (is_dated or is_spelt or is_named or _is_labelled_by_years(source)):
        return None
    codes = codes_of(source)
    if 2 * np.count_nonzero(codes < 0) > len(codes) or codes.max() < 2 - bool(entities.names):
        return None  # the dates of a few events, a vintage, or a dummy
    if is_dated:
        return Clue(Grade.DATES, source)

    times = _times(source, codes, is_spelt)
    if np.isnan(times).all():
        return None
    grade = Grade.HINT
    if is_spelt and is_named:
        grade = _grade_spelt(source, codes, times, sources, entities)
    elif _is_counter(source, codes, times, entities):
        grade = Grade.COUNTER
    return Clue(grade, source, times)


def _is_counter(source: Source, codes: Array, times: Array, entities: Entities) -> bool:
    """Tell whether plain numbers, such as 1, 2, 3, count the periods."""
    if entities.names is None:
        is_likely = names.means_counter(source.label) and codes.max() >= 12
    else:  # months or weeks count too, if no entity's restart
        is_rising = names.means_time(source.label) and (row_steps(times, entities)[1] > 0).all()
        is_likely = names.means_counter(source.label) or is_rising
    if not is_likely or is_repeated(codes, entities.codes) or _is_labelled_by_years(source):
        return False
    return evenness(times) > 0.7


def _grade_spelt(
    source: Source, codes: Array, times: Array, sources: list[Source], entities: Entities
) -> Grade:
    """Grade numbers such as 1974 or 197401 whose name mentions time."""
    repeats = is_repeated(codes, entities.codes)
    is_in_order = is_monotone(times, entities)
    if not (is_in_order or evenness(times) > 0.5):
        return Grade.HINT
    if not names.means_time(source.label):  # survey_year, but also year_built
        is_likely = is_in_order or not are_plain_years(source)
        return Grade.COUNTER if is_likely and not repeats else Grade.HINT
    if repeats and are_plain_years(source):
        return _grade_repeated(codes, times, sources, entities)
    return Grade.DATES


def are_plain_years(source: Source) -> bool:
    """Tell whether the entries are whole numbers of four digits, which any series may hold."""
    values = floats(sample_of(source.entries))
    values = values[np.isfinite(values)]
    return bool((text.is_year(values) & (values % 1 == 0)).all())


def _grade_repeated(codes: Array, times: Array, sources: list[Source], entities: Entities) -> Grade:
    """Grade years or months that repeat: either the rows are finer, or this is a panel."""
    unit = None if entities.names else tells_apart(codes, sources)
    if unit and (names.means_entity(unit.label) or not is_monotone(times, entities)):
        return Grade.DATES
    return Grade.HINT


def _times(source: Source, codes: Array, is_spelt: bool) -> Array:
    """Return a number per row that rises with time, in months where the entries spell dates."""
    distinct = source.entries[np.unique(codes, return_index=True)[1][int(codes.min() < 0) :]]
    values = floats(distinct).copy()
    known = np.isfinite(values)
    if is_spelt:
        with suppress(NotADateError):  # as they stand, the numbers still show the order
            values[known] = read_dates(pd.Index(values[known])).ticks
    elif _is_labelled_by_years(source):
        values = 12 * _years_in(distinct)
    return np.append(np.where(np.isfinite(values), values, np.nan), np.nan)[codes]


def _years_in(entries: pd.Index) -> Array:
    matches = (
        _YEAR.search(entry) if isinstance(entry, str) else None for entry in entries.tolist()
    )
    return np.array([float(match[1]) if match else np.nan for match in matches])


def _is_labelled_by_years(source: Source) -> bool:
    """Tell whether text in a spelling that we cannot read mostly mentions a year."""
    if is_number(source.entries) or not (source.label is None or names.mentions_time(source.label)):
        return False
    sample = sample_of(source.entries)
    worded = np.isfinite(_years_in(sample)) & np.isnan(floats(sample))
    return bool(2 * worded.sum() > len(sample))


def row_steps(times: Array, entities: Entities) -> tuple[Array, Array]:
    """Return the rows that follow another of their entity, and how far each is from that one."""
    rows = np.flatnonzero(np.isfinite(times))
    rows = rows[np.argsort(entities.codes[rows], kind="stable")]
    follows = np.diff(entities.codes[rows]) == 0
    return rows[1:][follows], np.diff(times[rows])[follows]


def is_monotone(times: Array, entities: Entities) -> bool:
    """Tell whether the times only rise, or only fall, from row to row."""
    steps = row_steps(times, entities)[1]
    return bool((steps >= 0).all() or (steps <= 0).all())


def usual_distance(times: Array) -> float:
    """Return the median distance between neighbouring times."""
    distances = np.diff(np.unique(times[np.isfinite(times)]))
    return float(np.sort(distances)[(len(distances) - 1) // 2]) if len(distances) else np.nan


def share_near(distances: Array, usual: float) -> float:
    """Return the share of the distances that are within 15% of the usual one."""
    return np.count_nonzero(np.abs(distances - usual) < 0.15 * usual) / max(len(distances), 1)


def evenness(times: Array) -> float:
    """Tell dates from a series at the same level: only dates are evenly spaced, which gives 1."""
    return share_near(np.diff(np.unique(times[np.isfinite(times)])), usual_distance(times))


def _year_and_part(
    year: Source, part: Source, day: Source | None, sources: list[Source], entities: Entities
) -> Clue | None:
    """Read a column of years together with one of quarters or months, and perhaps of days."""
    per_year = PARTS[plain_name(part)]
    values = floats(part.entries.dropna()) if is_number(part.entries) else np.ones(1)
    valid = np.isin(values, range(1, per_year + 1))
    if not valid.all() and (plain_name(part) in _AMBIGUOUS_PARTS or valid.mean() < 0.6):
        return None
    pieces = [year, part] if day is None or per_year != 12 else [year, part, day]
    where = f"columns {year.label!r} and {part.label!r}"
    packed = _packed(pieces, per_year) if valid.all() else None
    joined = Source(None, where, _joined(pieces, per_year) if packed is None else packed)
    if packed is None and not holds_dates(joined.entries):
        return None
    codes, distinct = joined.entries.factorize()
    if not len(distinct):
        return None
    try:
        dates = read_dates(distinct)
    except (NotADateError, DataError):
        return Clue(Grade.DATES, joined)  # placing the rows will name the fault
    times = np.append(dates.ticks, np.nan)[codes]
    _refuse_fiscal_years(np.append(dates.spans()[0], np.nan)[codes], where, entities)
    if not is_repeated(codes, entities.codes):
        is_sure = plain_name(part) not in _AMBIGUOUS_PARTS or is_monotone(times, entities)
        return Clue(Grade.DATES if is_sure else Grade.COUNTER, joined, times)
    return Clue(_grade_repeated(codes, times, sources, entities), joined, times)


def _packed(pieces: list[Source], per_year: int) -> pd.Index | None:
    """Write plain years and their parts as 19741 or 197401, which is far quicker than text."""
    if len(pieces) > 2 or per_year == 2 or not all(is_number(piece.entries) for piece in pieces):
        return None
    year = floats(pieces[0].entries)
    if not (np.isnan(year) | (text.is_year(year) & (year % 1 == 0))).all():
        return None
    return pd.Index(year * (10 if per_year == 4 else 100) + floats(pieces[1].entries))


def _joined(pieces: list[Source], per_year: int) -> pd.Index:
    """Write the pieces of each row's date as one text, such as 1974Q1 or 1974-3-31."""
    codes = np.zeros(len(pieces[0].entries), dtype=np.int64)
    for piece in pieces:
        own = codes_of(piece)
        codes = np.where((codes < 0) | (own < 0), -1, codes * (own.max() + 1) + own)
    _, rows, position = np.unique(codes, return_index=True, return_inverse=True)
    written = []
    for entries in zip(*(piece.entries[rows].tolist() for piece in pieces), strict=True):
        words = [
            f"{entry:.0f}" if isinstance(entry, float) else str(entry).strip() for entry in entries
        ]
        link = {4: "Q", 2: "H"}.get(per_year, "-") if words[1].isdigit() else "-"
        written.append(link.join(words))
    entries = pd.Categorical(np.where(codes[rows] < 0, np.nan, np.array(written, dtype=object)))
    return pd.CategoricalIndex(entries[position])


def _refuse_fiscal_years(seconds: Array, where: str, entities: Entities) -> None:
    """Refuse a year that steps at another time than the months restart.

    From row to row the dates then jump a year ahead, and later a year back.
    """
    rows, steps = row_steps(seconds / (365.25 * 86_400), entities)
    if not len(steps):
        return
    step = np.median(steps)
    ahead = np.abs(steps - step - 1) < 0.02
    back = np.abs(steps - step + 1) < 0.02
    regular = np.abs(steps - step) < 0.02
    if ahead.any() and back.any() and (ahead | back | regular).mean() > 0.8 and abs(step) < 0.3:
        raise DataError(
            f"The {where} do not give dates in the order of the rows: at row "
            f"{rows[ahead | back][0]}, counting from 0, the year and its part restart at different "
            "times, as with a fiscal year. Build a column of calendar dates and name it in time=, "
            "or drop the years from the data."
        )
