"""Say what the other columns suggest is amiss with the rows: reversal, a gap or a panel."""

import numpy as np
import pandas as pd

from slpmodels._data import frames
from slpmodels._data.calendar import Entities
from slpmodels._data.dates.reading import spells_dates
from slpmodels._data.dates.spacing import EVENTS
from slpmodels._data.frames import Source, floats, is_number
from slpmodels._data.guess import names
from slpmodels._data.guess.clues import (
    PARTS,
    Clue,
    are_plain_years,
    evenness,
    plain_name,
    row_steps,
    share_near,
    usual_distance,
)
from slpmodels._data.guess.names import codes_of, is_repeated, share_distinct, tells_apart
from slpmodels._typing import Array
from slpmodels._warnings import Remark, listed, warning
from slpmodels.exceptions import DateWarning

# Values up to these restart, and so seem to run backwards. Days and weeks restart unevenly.
_CYCLES = PARTS | {"year": 100, "yr": 100, "hour": 24, "day": 366, "week": 53}
_UNEVEN_CYCLES = ("day", "week")


def doubts(
    clues: list[Clue], sources: list[Source], entities: Entities, has_gaps: bool
) -> list[Remark]:
    """Return at most one warning about rows that were taken in the order given."""
    if entities.names is None and (unit := _suspected_entities(clues, sources)):
        message = (
            f"The rows are fitted as one series, but {unit.where} suggests a panel, and then lags "
            f"and leads cross from one entity to the next. If it is one, {_pass_entity(unit)}. If "
            "not, name the dates in time=, or drop that column."
        )
        return [warning("suspected-panel", DateWarning, message)]
    for clue in clues:
        if fault := _fault(clue, entities, has_gaps):
            message = (
                f"The rows are fitted as they stand, oldest first, but the values in "
                f"{clue.source.where} suggest {fault}. If they date the rows, give each row a "
                "full date and name its column in time=. If not, drop them from the data."
            )
            return [warning("suspected-dates", DateWarning, message)]
    return []


def advice_on_repeats(data: pd.DataFrame, dates: Source, entities: Entities) -> str:
    """Say what to do about rows that share a date, and name the columns in which they differ."""
    codes = codes_of(dates)
    columns = frames.all_columns(data)
    others = [*frames.index_levels(data), *columns]
    is_series = entities.names is None
    if is_series and is_repeated(codes) and (unit := tells_apart(codes, others)):
        return f"The repeats differ in {unit.where}, so this is a panel: {_pass_entity(unit)}."
    cells = np.where(codes < 0, -1, entities.codes * (codes.max() + 1) + codes)
    rows = np.flatnonzero(pd.Index(cells).duplicated(keep=False) & (cells >= 0))
    entries = {column.where: codes_of(column)[rows] + 1 for column in columns}
    differing = [
        where
        for where, own in entries.items()
        if share_distinct(own, cells[rows]) > share_distinct(cells[rows])
    ]
    if not differing:
        if dates.where in entries:
            return "Drop the repeated rows, as with data.drop_duplicates()."
        return "Drop the repeated rows."
    differing.sort(key=lambda where: len(np.unique(entries[where])))  # labels before measurements
    start = f"The repeats differ in {listed(differing, most=3)}."
    if not is_series:
        return f"{start} Keep one row per entity and period."
    return (
        f"{start} Keep one row per period; or give each row its full date; or, if this is a panel, "
        f"pass entity=. {EVENTS}."
    )


def _pass_entity(unit: Source) -> str:
    if unit.label is None:
        return "name it, and pass that name as entity="
    return f"pass entity={unit.label!r}"


def _suspected_entities(clues: list[Clue], sources: list[Source]) -> Source | None:
    """Return a column that tells a clock's repeats apart, or is named and laid out like units."""
    clocks = [
        clue.source for clue in clues if plain_name(clue.source) == "period" or not _cycle(clue)
    ]
    clocks += [source for source in sources if source not in clocks and _counts_up(source)]
    for clock in clocks:
        codes = codes_of(clock)
        if is_repeated(codes) and (unit := tells_apart(codes, sources)):
            return unit
    for source in sources:
        if names.means_entity(source.label) and _is_stacked(codes_of(source)):
            return source
    return None


def _counts_up(source: Source) -> bool:
    """Tell whether a column starts like a counter, and is not one of months or the like."""
    if not is_number(source.entries) or plain_name(source) in _CYCLES:
        return False
    return np.diff(floats(source.entries[:4])).tolist() == [1, 1, 1]


def _is_stacked(codes: Array) -> bool:
    """Tell whether several labels each fill one run of rows, or all label as many rows."""
    counts = np.bincount(codes[codes >= 0])
    runs = 1 + np.count_nonzero(np.diff(codes[codes >= 0]))
    return len(counts) > 1 and is_repeated(codes) and (runs == len(counts) or np.ptp(counts) == 0)


def _cycle(clue: Clue) -> int:
    """Return the length of the cycle that the clue runs through, as months do, or 0."""
    length = _CYCLES.get(plain_name(clue.source), 0)
    return length if np.nanmin(clue.times) >= 0 and np.nanmax(clue.times) <= length else 0


def _is_credible(clue: Clue, steps: Array) -> bool:
    """Tell whether a clue is enough like time that a fault in it is worth a warning."""
    label = clue.source.label
    is_named = names.mentions_time(label) or not is_number(clue.source.entries)
    moves = np.abs(steps[steps != 0])
    if share_near(moves, usual_distance(clue.times)) > 0.5:  # it ticks from row to row
        # Whatever its name, a year of monthly or daily rows ticks at regular intervals.
        is_regular = len(moves) > 2 and evenness(np.flatnonzero(steps).astype(float)) > 0.8
        return is_named or is_regular or len(moves) > len(steps) / 4
    if names.means_time(label) and spells_dates(clue.source.entries):
        return True
    is_a_run = evenness(clue.times) > 0.8 and not is_repeated(codes_of(clue.source))
    return is_a_run and (is_named or not are_plain_years(clue.source))


def _fault(clue: Clue, entities: Entities, has_gaps: bool) -> str:
    """Say what the clue suggests is amiss with the rows, if anything."""
    cycle = _cycle(clue)
    if cycle and plain_name(clue.source) in _UNEVEN_CYCLES:
        return ""
    rows, steps = row_steps(clue.times, entities)
    if cycle:  # the shorter way round; forwards if both are as long
        steps = cycle / 2 - (cycle / 2 - steps) % cycle
    if not _is_credible(clue, steps):
        return ""
    if (steps < 0).any():
        return f"that they are reversed or out of order, from row {rows[steps < 0][0]}"
    if has_gaps:
        return ""
    jumps = rows[steps > 1.5 * usual_distance(clue.times)]
    if len(jumps):
        return f"a gap before row {jumps[0]}"
    # Years of quarterly or monthly rows: all but the first and the last must be complete.
    starts = rows[steps != 0]
    lengths = np.diff(starts)
    if entities.names is None and len(lengths) and lengths.min() < lengths.max() in (2, 4, 12):
        return f"a gap among the {lengths.min()} rows from row {starts[lengths.argmin()]}"
    return ""
