"""Values as plain Python data, so that a saved file names no class, not even numpy's."""

import datetime
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from pandas import offsets


def encode(value: Any) -> Any:
    """Leave scalars and lists as they are, and write anything else as a tuple (kind, ...)."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or type(value) in (bool, int, float, str):
        return value
    if isinstance(value, list):
        return [encode(item) for item in value]
    if isinstance(value, tuple):
        return "tuple", encode(list(value))
    if isinstance(value, Mapping):
        return "dict", {key: encode(item) for key, item in value.items()}
    if isinstance(value, np.ndarray) and value.dtype == object:
        return "objects", encode(value.tolist())
    if isinstance(value, np.ndarray):
        return "array", value.dtype.str, value.shape, value.tobytes()
    if isinstance(value, pd.Interval):
        return "interval", encode([value.left, value.right, value.closed])
    if isinstance(value, pd.Period):
        return "period", value.ordinal, *spell_out(value.freqstr)
    if isinstance(value, datetime.datetime):
        zone = getattr(value.tzinfo, "key", None) or getattr(value.tzinfo, "zone", None)
        return "timestamp", value.isoformat(), zone
    if isinstance(value, datetime.timedelta):
        return "timedelta", pd.Timedelta(value).isoformat()
    return str(value)  # any other label of a state


def decode(value: Any) -> Any:
    """Undo `encode`. A dict may be tagged with the name of its part of the schema."""
    match value:
        case list():
            return [decode(item) for item in value]
        case ("tuple", items):
            return tuple(decode(items))
        case ("objects", items):
            return np.array(decode(items), dtype=object)
        case ("array", dtype, shape, raw):
            return np.frombuffer(raw, dtype=dtype).reshape(shape).copy()
        case ("interval", items):
            return _interval(*decode(items))
        case ("period", ordinal, multiple, unit, anchor):
            return period(ordinal, multiple, unit, anchor)
        case ("period", ordinal, frequency):  # format 1
            return period(ordinal, *spell_out(frequency))
        case ("timestamp", text, str(zone)):
            return pd.Timestamp(text).tz_convert(zone)
        case ("timestamp", text, *_):
            return pd.Timestamp(text)
        case ("timedelta", text):
            return pd.Timedelta(text)
        case (_, dict(items)):
            return {key: decode(item) for key, item in items.items()}
    return value


def _interval(left: Any, right: Any, closed: Any) -> pd.Interval:
    if isinstance(left, str):  # formats 1 and 2 hold lengths of time as text
        return pd.Interval(pd.Timedelta(left), pd.Timedelta(right), closed)
    if isinstance(left, pd.Timestamp) and left.tzinfo:  # summer time may give them two offsets
        right = right.tz_convert(left.tzinfo)
    return pd.Interval(left, right, closed)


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
