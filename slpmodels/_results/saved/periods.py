"""pandas periods in words of our own, since pandas renames its frequencies between versions."""

import re

import pandas as pd
from pandas import offsets

_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_WEEKDAYS = ("MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN")

# Our word; every spelling that pandas has had; and the offset for a multiple n and an anchor.
_UNITS = {
    "year": ("A|Y", lambda n, end: offsets.YearEnd(n, month=_MONTHS.index(end) + 1)),
    "quarter": ("Q", lambda n, end: offsets.QuarterEnd(n, startingMonth=_MONTHS.index(end) + 1)),
    "month": ("M", lambda n, _: offsets.MonthEnd(n)),
    "week": ("W", lambda n, end: offsets.Week(n, weekday=_WEEKDAYS.index(end))),
    "weekday": ("B", lambda n, _: offsets.BusinessDay(n)),
    "day": ("D", lambda n, _: offsets.Day(n)),
    "hour": ("H|h", lambda n, _: offsets.Hour(n)),
    "minute": ("T|min", lambda n, _: offsets.Minute(n)),
    "second": ("S|s", lambda n, _: offsets.Second(n)),
    "millisecond": ("L|ms", lambda n, _: offsets.Milli(n)),
    "microsecond": ("U|us", lambda n, _: offsets.Micro(n)),
    "nanosecond": ("N|ns", lambda n, _: offsets.Nano(n)),
}


def spell_out(frequency: str) -> tuple[int, str, str]:
    """Turn a frequency of any pandas, such as "2A-JUN", into (2, "year", "JUN")."""
    counted, _, anchor = frequency.partition("-")
    letters = counted.lstrip("0123456789")
    unit = next(word for word, (names, _) in _UNITS.items() if re.fullmatch(names, letters))
    return int(counted.removesuffix(letters) or 1), unit, anchor


def period(ordinal: int, multiple: int, unit: str, anchor: str) -> pd.Period:
    """Rebuild a period from its ordinal and what `spell_out` returned."""
    return pd.Period(ordinal=ordinal, freq=_UNITS[unit][1](multiple, anchor))
