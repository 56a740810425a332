"""Dates written as numbers or as text. The whole column decides how each entry is read."""

import datetime
import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from slpmodels._data.dates import DAY, MONTHS_IN, Dates, at_local_midnight, months_of, seconds_of
from slpmodels._typing import Array
from slpmodels.exceptions import DataError

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_WORDS = {name: i + 1 for i, name in enumerate(_MONTHS)} | {"i": 1, "ii": 2, "iii": 3, "iv": 4}
_YEAR = r"(?P<year>\d{4})"
_ANY_YEAR = r"'?(?P<year>\d{4}|\d\d)"
_GAP = r"[-\s:/_.,]*"
_NAME = rf"(?P<part>{'|'.join(_MONTHS)})[a-z]*"
_CLOCK = r"(?:[\st]+(?P<clock>\d\d?:\d\d[\d:.]*\s*(?:[ap]m)?)\s*(?P<zone>z|utc|[-+][\d:]+)?)?"
Fields = dict[str, Array]  # for each named group of a pattern, its text in every entry
Spelling = tuple[re.Pattern[str], Callable[[Fields], Dates]]


class NotADateError(Exception):
    """One entry is not a date like the others."""

    def __init__(self, position: int) -> None:
        self.position = position


def refuse(wrong: Array) -> None:
    """Name the first entry that is marked as wrong, if any is."""
    if wrong.any():
        raise NotADateError(int(wrong.argmax()))


def is_year(values: Array) -> Array:
    """Tell, for each number, whether it could lie within a year."""
    return (values >= 1000) & (values < 2500)


def could_be_dates(values: Array) -> Array:
    """Tell, for each finite number, whether it has the form of a date."""
    fraction = values % 1
    # Whole months and their middles, or the digits of a month or a quarter.
    dated = np.abs(24 * fraction - np.rint(24 * fraction)) < 0.125
    dated |= fraction < 0.1201
    dated |= np.abs(10 * fraction - np.rint(10 * fraction).clip(1, 4)) < 0.002
    dated &= is_year(values)
    for base, digits, most in ((10, 10, 4), (100, 100, 53), (10_000, 100, 31)):
        part = values % digits
        dated |= is_year(values / base) & (fraction == 0) & (part >= 1) & (part <= most)
    return dated


def read_numbers(values: Array) -> Dates:
    """Read numbers as the dates that they spell, or else as plain numbers."""
    refuse(~np.isfinite(values))
    if (values == np.floor(values)).all() and np.abs(values.astype(float)).max() < 2**62:
        whole = values.astype(np.int64)
        return _packed(whole) or Dates("number", whole)
    values = values.astype(float)
    return _fractional(values) or Dates("number", values)


def _packed(values: Array) -> Dates | None:
    if is_year(values).all():
        return Dates("year", 12 * values)
    for base, per_year in ((10, 4), (100, 12)):
        year, part = np.divmod(values, base)
        fits = is_year(year) & (part >= 1) & (part <= per_year)
        # An annual average may be numbered 0, or as one more quarter or month.
        averages = is_year(year) & (part <= per_year + 1)
        mostly = fits.mean() > 0.95 or (averages.all() and fits.mean() > 0.75)
        if fits.all() or (mostly and len(values) > 2 * per_year):
            refuse(~fits)
            return from_parts(year, part, per_year)
    if is_year(year).all() and part.min() >= 1 and 52 <= part.max() <= 53:
        return from_weeks(year, part)
    if is_year(values // 10_000).all():
        try:
            return from_days(values // 10_000, values // 100 % 100, values % 100)
        except NotADateError:
            return None
    return None


def _fractional(values: Array) -> Dates | None:
    if not is_year(values).all():
        return None
    year = np.floor(values).astype(np.int64)
    tolerance = 2e-4  # single precision holds a year to about 1e-4
    for base, per_year in ((10, 4), (100, 12)):
        part = np.rint((values - year) * base).astype(np.int64)
        exact = np.abs(values - year - part / base).max() < tolerance
        if exact and part.min() >= 1 and part.max() <= per_year:
            return from_parts(year, part, per_year)
    # A fraction may mark the start or the middle of a month, and may be rounded.
    months = np.floor(12 * values + 0.25)
    if np.ptp(12 * values - months) < 0.25:
        return Dates("month", months.astype(np.int64))
    return None


def from_parts(year: Array, part: Array, most: int) -> Dates:
    """Read years with a part up to `most`. Several parts that never pass 4 are quarters."""
    refuse((part < 1) | (part > most))
    if most == 4 or (len(part) > 1 and part.max() <= 4):
        return Dates("quarter", 12 * year + 3 * (part - 1))
    return Dates("month", 12 * year + part - 1)


def from_weeks(year: Array, week: Array) -> Dates:
    """Read numbered weeks: ISO weeks if there is a 53rd, and otherwise 52 to every year."""
    refuse((week < 1) | (week > 53))
    start = seconds_of(12 * year) // DAY + 3  # the first ISO week holds 4 January
    if week.max() == 53:
        start -= (start + 3) % 7  # back to its Monday: day 0 was a Thursday
    return Dates("day", (start + 7 * (week - 1)) * DAY)


def from_days(year: Array, month: Array, day: Array) -> Dates:
    """Read years, months and days."""
    refuse((month < 1) | (month > 12))
    months = 12 * year + month - 1
    seconds = seconds_of(months) + (day - 1) * DAY
    refuse(months_of(seconds) != months)
    return Dates("day", seconds)


def _tidy(entry: str) -> str:
    return " ".join(entry.lower().split())


def is_date(entry: str) -> bool:
    """Tell whether an entry is spelt like a date, and not like a plain number."""
    entry = _tidy(entry)
    return any(pattern.fullmatch(entry) for pattern, _ in _SPELLINGS[1:])


def read_text(entries: list[str]) -> Dates:
    """Read distinct entries that share one spelling."""
    entries = [_tidy(entry) for entry in entries]
    pattern, read = _spelling(entries[:: 1 + len(entries) // 20])
    found = []
    for position, entry in enumerate(entries):
        if not (match := pattern.fullmatch(entry)):
            raise NotADateError(position)
        found.append(match.groups(""))
    columns = list(zip(*found, strict=True))
    return read(
        {
            name: np.array(columns[group - 1], dtype=object)
            for name, group in pattern.groupindex.items()
        }
    )


def _spelling(sample: list[str]) -> Spelling:
    """Return the first of the spellings that fit the most entries."""
    hits = []
    for pattern, _ in _SPELLINGS:
        hits.append(sum(bool(pattern.fullmatch(entry)) for entry in sample))
        if hits[-1] == len(sample):
            break
    if not any(hits):
        raise DataError(
            f"they have an unknown form, such as {sample[0]!r}. Convert them with "
            "pandas.to_datetime, or write them like 1974-01 or 1974Q1"
        )
    return _SPELLINGS[int(np.argmax(hits))]


def _years(fields: Fields) -> Array:
    """Read years. Two-digit ones form the shortest span that does not end far in the future."""
    years = fields["year"].astype(np.int64)
    short = years < 100
    if short.any():
        seen = np.unique(years[short])
        last = seen[np.diff(seen, append=seen[0] + 100).argmax()]
        horizon = datetime.date.today().year + 10
        years[short] = horizon - (horizon - last) % 100 - (last - years[short]) % 100
    return years


def _parts(fields: Fields) -> Array:
    return np.array([_WORDS.get(entry) or int(entry) for entry in fields["part"].tolist()])


def _parts_of(style: str) -> Callable[[Fields], Dates]:
    def read(fields: Fields) -> Dates:
        month = MONTHS_IN[style] * (_parts(fields) - 1)
        refuse((month < 0) | (month >= 12))
        return Dates(style, 12 * _years(fields) + month)

    return read


def _quarters_or_months(fields: Fields) -> Dates:
    year = _years(fields)
    part = _parts(fields)
    is_fiscal = (part == (year + 1) % 100).all()  # such as 1974-75
    if is_fiscal and (len(part) > 1 or part[0] > 12):
        return _whole_years(fields)
    return from_parts(year, part, 12)


def _weeks(fields: Fields) -> Dates:
    return from_weeks(_years(fields), _parts(fields))


def _whole_years(fields: Fields) -> Dates:
    return Dates("year", 12 * _years(fields))


def _plain(fields: Fields) -> Dates:
    return read_numbers(np.array([float(entry) for entry in fields["number"].tolist()]))


def _days(fields: Fields) -> Dates:
    """Read days, with the time of day where it tells the entries apart."""
    days = from_days(_years(fields), _parts(fields), fields["day"].astype(np.int64))
    clocks = fields["clock"]
    if len(set(clocks)) == 1 and not (len(days) == 1 and clocks[0]):
        return days
    if 1 < len(days) == len(np.unique(days.ticks)):
        distinct, position = np.unique(clocks, return_inverse=True)
        times = pd.to_datetime("1970-01-01 " + distinct, format="mixed", errors="coerce")
        seconds = times.fillna(pd.Timestamp(0)).to_numpy("datetime64[s]").astype(np.int64)
        return Dates("day", at_local_midnight(days.ticks + seconds[position]) // DAY * DAY)
    text = [f"{days[i]} {clocks[i]} {fields['zone'][i]}" for i in range(len(days))]
    timed = pd.to_datetime(text, format="mixed", utc=True, errors="coerce")
    refuse(timed.isna())
    return Dates("second", timed.to_numpy("datetime64[s]").astype(np.int64))


def _in_unknown_order(fields: Fields) -> Dates:
    """Read entries such as 01/02/03: keep the one valid order, or else the far more regular."""
    readings = _valid_orders(fields)
    days_of_the_year = set(zip(fields["first"], fields["second"], strict=True))
    if len(readings) > 1 and len(days_of_the_year) == 1 < len(set(fields["year"])):
        if fields["first"][0] != fields["second"][0]:
            return _whole_years(fields)  # the day is uncertain, but annual data does not need it
        readings.pop("year", None)
    # A year seldom comes first, so that needs the order of the rows on its side.
    in_order = [order for order, dates in readings.items() if _is_in_order(dates)]
    if in_order == ["year"]:
        return readings["year"]
    if in_order and "year" not in in_order:
        readings.pop("year", None)

    best, *others = sorted(readings.values(), key=_periods_spanned)
    for other in others:
        differs = best.ticks != other.ticks
        if differs.any() and _periods_spanned(other) < 1.5 * _periods_spanned(best):
            at = differs.argmax()
            raise DataError(
                f"they may be day-first or month-first{', or year-first' * ('year' in readings)} "
                f"(one is {best[at]} or {other[at]}). Convert them with "
                "pandas.to_datetime(..., format='%d/%m/%Y'), giving their own format"
            )
    return best


def _valid_orders(fields: Fields) -> dict[str, Dates]:
    """Return the dates under each choice of what comes first for which they all exist."""
    first = fields["first"]
    second = fields["second"]
    orders = {"month": {"part": first, "day": second}, "day": {"part": second, "day": first}}
    if (first.astype(int) > 12).sum() > (second.astype(int) > 12).sum():
        orders = dict(reversed(orders.items()))  # so that the likelier one names the faulty entry
    if all(len(field) == 2 for field in (*first, *fields["year"])):
        orders["year"] = {"year": first, "part": second, "day": fields["year"]}
    readings = {}
    errors = []
    for order, roles in orders.items():
        try:
            readings[order] = _days(fields | roles)
        except NotADateError as error:
            errors.append(error)
    if not readings:
        raise errors[0]
    return readings


def _is_in_order(dates: Dates) -> bool:
    steps = np.diff(dates.ticks)
    return len(steps) > 0 and bool((steps >= 0).all() or (steps <= 0).all())


def _periods_spanned(dates: Dates) -> float:
    distances = np.diff(np.unique(dates.ticks // DAY))
    return float(distances.sum() / np.median(distances)) + 1 if len(distances) else 1.0


_SPELLINGS: list[Spelling] = [
    (re.compile(pattern, re.ASCII), read)
    for pattern, read in [
        (r"(?P<number>-?\d+(?:\.\d*)?)", _plain),
        (rf"{_YEAR}[-/.](?P<part>\d\d?)[-/.](?P<day>\d\d?){_CLOCK}", _days),
        (rf"(?P<first>\d\d?)[-/.](?P<second>\d\d?)[-/.]{_ANY_YEAR}{_CLOCK}", _in_unknown_order),
        (rf"{_ANY_YEAR}{_GAP}(?:q|t|qtr|quarter) ?(?P<part>\d\d?)", _parts_of("quarter")),
        (rf"q(?P<part>\d){_GAP}{_ANY_YEAR}", _parts_of("quarter")),
        (rf"(?P<part>\d)q{_GAP}{_ANY_YEAR}", _parts_of("quarter")),
        (rf"{_YEAR}{_GAP}(?P<part>iv|i{{1,3}})", _parts_of("quarter")),
        (rf"{_ANY_YEAR}{_GAP}m(?P<part>\d\d?)", _parts_of("month")),
        (rf"{_YEAR}{_GAP}[hs](?P<part>\d)", _parts_of("half")),
        (rf"[hs](?P<part>[12]){_GAP}{_YEAR}", _parts_of("half")),
        (rf"[fc]y ?{_YEAR}", _whole_years),
        (rf"{_YEAR}(?: \[yr\d+\]|[-/]\d{{4}})", _whole_years),
        (rf"{_YEAR}{_GAP}w(?P<part>\d\d?)", _weeks),
        (rf"{_YEAR}[-:/_ ](?P<part>\d\d?)", _quarters_or_months),
        (rf"(?P<part>\d\d?)[-/]{_YEAR}", _quarters_or_months),
        (rf"{_NAME}{_GAP}{_ANY_YEAR}", _parts_of("month")),
        (rf"{_ANY_YEAR}{_GAP}{_NAME}", _parts_of("month")),
        (rf"(?P<day>\d\d?){_GAP}{_NAME}{_GAP}{_ANY_YEAR}{_CLOCK}", _days),
        (rf"(?:[a-z]+, )?{_NAME}{_GAP}(?P<day>\d\d?)[-\s/,.]+{_ANY_YEAR}{_CLOCK}", _days),
        (rf"{_YEAR}{_GAP}{_NAME}{_GAP}(?P<day>\d\d?){_CLOCK}", _days),
    ]
]
