"""Dates as plain numbers in a style of our own, which says what they count and how they print.

The style is saved with results, so it never holds a word whose meaning depends on pandas.

| Style | A tick counts |
| --- | --- |
| year, half, quarter, month | months since January of year 0 |
| week, day, minute, second | seconds since 1970; a week has the tick of its first day |
| millisecond, microsecond, nanosecond | those units since 1970 |
| number, row | the user's own units |
"""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from slpmodels._typing import Array
from slpmodels.exceptions import DataError

DAY = 86_400  # seconds
MONTHS_IN = {"year": 12, "half": 6, "quarter": 3, "month": 1}
SECONDS_IN = {"week": 7 * DAY, "day": DAY, "minute": 60, "second": 1}
COUNTS = ("number", "row")
_FRACTIONS: dict[str, Any] = {"millisecond": "ms", "microsecond": "us", "nanosecond": "ns"}
_MONTH_OF_1970 = 12 * 1970

# Every spelling that pandas has had for a frequency: our style, and the ticks in one period.
_FREQUENCIES = {
    "A|Y|YE": ("year", 12),
    "Q|QE": ("quarter", 3),
    "M|ME": ("month", 1),
    "W": ("week", 7 * DAY),
    "D|B": ("day", DAY),
    "H|h": ("minute", 3600),
    "T|min": ("minute", 60),
    "S|s": ("second", 1),
    "L|ms": ("millisecond", 1),
    "U|us": ("microsecond", 1),
    "N|ns": ("nanosecond", 1),
}
_WEEKDAYS = ("SUN", "MON", "TUE", "WED", "THU", "FRI", "SAT")


@dataclass
class Dates:
    """A sequence of dates, such as those of a calendar's periods."""

    style: str
    ticks: Array

    def __len__(self) -> int:
        return len(self.ticks)

    def __getitem__(self, period: int) -> str:
        return write(self.style, float(self.ticks[period]))

    def spans(self) -> tuple[Array, Array]:
        """Return when each date begins and when it has ended, in seconds since 1970."""
        if self.style in MONTHS_IN:
            size = MONTHS_IN[self.style]
            first = self.ticks // size * size
            return seconds_of(first), seconds_of(first + size)
        if self.style in SECONDS_IN:
            return self.ticks, self.ticks + SECONDS_IN[self.style]
        second = self.ticks.astype(f"datetime64[{_FRACTIONS[self.style]}]").astype("datetime64[s]")
        return Dates("second", second.astype(np.int64)).spans()


def seconds_of(months: Array) -> Array:
    """Return the first second of each month."""
    since_1970 = (months - _MONTH_OF_1970).astype(np.int64)
    return since_1970.astype("datetime64[M]").astype("datetime64[s]").astype(np.int64)


def months_of(seconds: Array) -> Array:
    """Return the month in which each second falls."""
    since_1970 = seconds.astype("datetime64[s]").astype("datetime64[M]")
    return since_1970.astype(np.int64) + _MONTH_OF_1970


def at_local_midnight(seconds: Array) -> Array:
    """Undo summer time in dates that are held in another zone, and so fall around midnight.

    Midnight in London is 00:00 UTC in winter, but 23:00 UTC of the day before in summer.
    """
    hour = 3600
    shifted = (seconds + 2 * hour) % DAY  # 22:00 is 0
    is_around = (
        len(shifted) and shifted.min() < 2 * hour <= shifted.max() <= shifted.min() + 2 * hour
    )
    if not is_around or (shifted % hour).any():
        return seconds
    midnights = seconds + 2 * hour - shifted
    return midnights if len(np.unique(midnights)) == len(np.unique(seconds)) else seconds


def write(style: str, tick: float) -> str:
    """Write one date."""
    if style in MONTHS_IN:
        year, month = divmod(round(tick), 12)
        part = month // MONTHS_IN[style] + 1
        endings = {"year": "", "half": f"H{part}", "quarter": f"Q{part}", "month": f"-{part:02}"}
        return f"{year}{endings[style]}"
    if style in COUNTS:
        return f"{'row ' if style == 'row' else ''}{tick:.15g}"
    if style == "week":
        return f"{write('day', tick)}/{write('day', tick + 6 * DAY)}"
    moment = np.datetime64(round(tick), _FRACTIONS.get(style, "s"))
    shown: Any = {"day": "D", "minute": "m"}.get(style)
    return str(np.datetime_as_string(moment, unit=shown)).replace("T", " ")


def from_frequency(freqstr: str, ordinals: Array) -> Dates:
    """Return the dates of pandas periods, whichever version of pandas named their frequency.

    Parameters
    ----------
    freqstr : str
        Such as "A-DEC", "Y-DEC", "W-SUN" or "15min". One of our own styles is kept as it is.
    ordinals : (periods,) array
        The periods' ordinals.
    """
    if freqstr in (*MONTHS_IN, *SECONDS_IN, *_FRACTIONS, *COUNTS):
        return Dates(freqstr, ordinals)
    # A multiple changes neither the ordinals nor how they print, and nor does a fiscal year's end.
    unit, _, anchor = freqstr.lstrip("0123456789").partition("-")
    known = [found for names, found in _FREQUENCIES.items() if re.fullmatch(names, unit)]
    if not known:
        raise DataError(f"The frequency {freqstr!r} is unknown. Use timestamps instead of periods.")
    style, size = known[0]
    counts = np.rint(ordinals).astype(np.int64) if ordinals.dtype.kind == "f" else ordinals
    if unit == "B":
        counts = np.busday_offset(np.datetime64("1970-01-01"), counts).astype(np.int64)
    ticks = size * counts
    if style in MONTHS_IN:
        ticks += _MONTH_OF_1970
    if style == "week":  # week 0 of those that end on a Sunday began 10 days before 1970
        ticks += (_WEEKDAYS.index(anchor or "SUN") - 10) * DAY
    return Dates(style, ticks)
