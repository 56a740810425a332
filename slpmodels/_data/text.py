"""Dates written as text. The whole column decides how each cell is read."""

import datetime
import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from slpmodels._data import numbers, spacing
from slpmodels._data.spacing import Spacing
from slpmodels._typing import Array
from slpmodels.exceptions import DataError, SLPError

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4}
_YEAR, _ANY_YEAR, _GAP = r"(?P<year>\d{4})", r"'?(?P<year>\d{4}|\d\d)", r"[-\s:/_.,]*"
_NAME = rf"(?P<part>{'|'.join(_MONTHS)})[a-z]*"
_CLOCK = r"(?:[\st]+(?P<clock>\d\d?:\d\d[\d:.]*\s*(?:[ap]m)?)\s*(?P<zone>z|utc|[-+][\d:]+)?)?"

Fields = dict[str, Array]


class NotADateError(Exception):
    """One cell is not a date. The argument is its position."""


def is_date(cell: str) -> bool:
    """Tell whether a cell is spelt like a date, and not like a plain number."""
    cell = cell.strip().lower()
    return any(pattern.fullmatch(cell) for pattern, _ in _SPELLINGS[1:])


def read_text(cells: list[str]) -> Spacing:
    """Space dates that share one spelling."""
    cells = [cell.strip().lower() for cell in cells]
    sample = cells[:: 1 + len(cells) // 20]
    pattern, read = max(_SPELLINGS, key=lambda s: sum(bool(s[0].fullmatch(c)) for c in sample))
    if not any(pattern.fullmatch(cell) for cell in sample):
        raise DataError(
            f"they have an unknown form, such as {cells[0]!r}. Convert them with "
            "pandas.to_datetime, or write them like 1974-01 or 1974Q1"
        )
    found = []
    for position, cell in enumerate(cells):
        if not (match := pattern.fullmatch(cell)):
            raise NotADateError(position)
        found.append(match.groups(""))
    columns = np.array(found).T
    return read({name: columns[group - 1] for name, group in pattern.groupindex.items()})


def _years(text: Array) -> Array:
    """Read years. Two-digit ones form the shortest span that does not end far in the future."""
    years = text.astype(np.int64)
    short = years < 100
    if short.any():
        seen = np.unique(years[short])
        last = seen[np.diff(seen, append=seen[0] + 100).argmax()]
        horizon = datetime.date.today().year + 10
        years[short] = horizon - (horizon - last) % 100 - (last - years[short]) % 100
    return years


def _parts(text: Array) -> Array:
    names = {name: i + 1 for i, name in enumerate(_MONTHS)} | _ROMAN
    return np.array([names.get(cell) or int(cell) for cell in text.tolist()])


def _within(part: Array, most: int) -> Array:
    wrong = (part < 1) | (part > most)
    if wrong.any():
        raise NotADateError(int(wrong.argmax()))
    return part


def _per_year(count: int) -> Callable[[Fields], Spacing]:
    def read(fields: Fields) -> Spacing:
        part = _within(_parts(fields["part"]), count)
        return spacing.from_months(12 * _years(fields["year"]) + 12 // count * (part - 1))

    return read


def _quarters_or_months(fields: Fields) -> Spacing:
    year, part = _years(fields["year"]), _parts(fields["part"])
    if (part == (year + 1) % 100).all():  # fiscal years, such as 1974-75
        return _whole_years(fields)
    return numbers.from_parts(year, _within(part, 12))


def _weeks(fields: Fields) -> Spacing:
    return numbers.from_weeks(_years(fields["year"]), _within(_parts(fields["part"]), 53))


def _whole_years(fields: Fields) -> Spacing:
    return spacing.from_months(12 * _years(fields["year"]))


def _days(fields: Fields) -> Spacing:
    year, month = _years(fields["year"]), _within(_parts(fields["part"]), 12)
    months = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (fields["day"].astype(np.int64) - 1) * spacing.ONE_DAY
    overflow = days.astype("datetime64[M]") != months
    if overflow.any():
        raise NotADateError(int(overflow.argmax()))
    stamps = days.astype("datetime64[s]")
    clocks = fields["clock"]
    if len(np.unique(clocks)) > 1 and len(np.unique(days)) < len(days):
        text = [f"{d} {c} {z}" for d, c, z in zip(days, clocks, fields["zone"], strict=True)]
        timed = pd.to_datetime(text, format="mixed", utc=True, errors="coerce")
        if timed.hasnans:
            raise NotADateError(int(timed.isna().argmax()))
        return spacing.from_timestamps(timed)
    return spacing.from_timestamps(pd.DatetimeIndex(stamps))


def _day_or_month_first(fields: Fields) -> Spacing:
    """Keep the reading that is valid throughout, or else the one that is far more regular."""
    readings, errors = [], []
    orders = [("first", "second"), ("second", "first")]
    if (fields["first"].astype(int) > 12).sum() > (fields["second"].astype(int) > 12).sum():
        orders.reverse()
    for month, day in orders:
        try:
            readings.append(_days(fields | {"part": fields[month], "day": fields[day]}))
        except (NotADateError, SLPError) as error:
            errors.append(error)
    if not readings:
        raise errors[0]
    best, *others = sorted(readings, key=lambda reading: len(reading.dates))
    for other in others:
        same = np.array_equal(best.periods, other.periods) and best.dates[0] == other.dates[0]
        if not same and len(other.dates) < 1.5 * len(best.dates):
            raise DataError(
                f"they may be day-first or month-first (starting at {best.dates[0]} or "
                f"{other.dates[0]}). Convert them with pandas.to_datetime(..., dayfirst=...)"
            )
    return best


def _plain(fields: Fields) -> Spacing:
    return numbers.read_numbers(fields["number"].astype(float))


_SPELLINGS: list[tuple[re.Pattern[str], Callable[[Fields], Spacing]]] = [
    (re.compile(pattern), read)
    for pattern, read in [
        (r"(?P<number>-?\d+(?:\.\d*)?)", _plain),
        (rf"{_YEAR}[-/.](?P<part>\d\d?)[-/.](?P<day>\d\d?){_CLOCK}", _days),
        (rf"(?P<first>\d\d?)[-/.](?P<second>\d\d?)[-/.]{_ANY_YEAR}{_CLOCK}", _day_or_month_first),
        (rf"{_ANY_YEAR}{_GAP}(?:q|t|qtr|quarter) ?(?P<part>\d\d?)", _per_year(4)),
        (rf"q(?P<part>\d){_GAP}{_ANY_YEAR}", _per_year(4)),
        (rf"(?P<part>\d)q{_GAP}{_ANY_YEAR}", _per_year(4)),
        (rf"{_YEAR}{_GAP}(?P<part>iv|i{{1,3}})", _per_year(4)),
        (rf"{_ANY_YEAR}{_GAP}m(?P<part>\d\d?)", _per_year(12)),
        (rf"{_YEAR}{_GAP}[hs](?P<part>\d)", _per_year(2)),
        (rf"[fc]y ?{_YEAR}", _whole_years),
        (rf"{_YEAR}(?: \[yr\d+\]|[-/]\d{{4}})", _whole_years),
        (rf"{_YEAR}{_GAP}w(?P<part>\d\d?)", _weeks),
        (rf"{_YEAR}[-:/_ ](?P<part>\d\d?)", _quarters_or_months),
        (rf"(?P<part>\d\d?)[-/]{_YEAR}", _quarters_or_months),
        (rf"{_NAME}{_GAP}{_ANY_YEAR}", _per_year(12)),
        (rf"{_ANY_YEAR}{_GAP}{_NAME}", _per_year(12)),
        (rf"(?P<day>\d\d?){_GAP}{_NAME}{_GAP}{_ANY_YEAR}{_CLOCK}", _days),
        (rf"(?:[a-z]+, )?{_NAME}{_GAP}(?P<day>\d\d?)[-\s/,.]+{_ANY_YEAR}{_CLOCK}", _days),
        (rf"{_YEAR}{_GAP}{_NAME}{_GAP}(?P<day>\d\d?){_CLOCK}", _days),
    ]
]
