"""Cells of any type to dates, and the tests of whether they are dates at all."""

import datetime

import numpy as np
import pandas as pd

from slpmodels._data import numbers, text
from slpmodels._data.dates import DAY, Dates, from_frequency
from slpmodels._typing import Array
from slpmodels.exceptions import DataError


def read_dates(entries: pd.Index) -> Dates:
    """Read distinct entries, none of them missing, as one date each.

    Raises
    ------
    NotADateError
        With the position of an entry that is unlike the others.
    DataError
        With a clause that says why the entries cannot be read.
    """
    entries = inferred(entries)
    if isinstance(entries, pd.PeriodIndex):
        return from_frequency(entries.freqstr, entries.asi8)
    if isinstance(entries, pd.DatetimeIndex):
        return _from_timestamps(entries)
    if isinstance(entries, pd.TimedeltaIndex):
        return Dates("number", entries.total_seconds().to_numpy())
    if is_number(entries):
        return numbers.read_numbers(
            entries.to_numpy(np.int64 if entries.dtype.kind == "i" else float)
        )
    return text.read_text([str(entry) for entry in entries.tolist()])


def inferred(entries: pd.Index) -> pd.Index:
    """Return entries held as objects, categories or Arrow values in pandas' own type for them."""
    if isinstance(entries, pd.PeriodIndex | pd.DatetimeIndex | pd.TimedeltaIndex) or is_number(
        entries
    ):
        return entries
    if entries.inferred_type == "string":
        return entries
    return pd.Index(entries.tolist(), tupleize_cols=False)


def seconds(stamps: pd.DatetimeIndex) -> Array:
    """Return the local time of each timestamp, in whole seconds since 1970."""
    local = stamps.tz_localize(None) if stamps.tz else stamps
    return local.to_numpy().astype("datetime64[s]").astype(np.int64)


def _from_timestamps(stamps: pd.DatetimeIndex) -> Dates:
    ticks = seconds(stamps)
    distances = np.sort(np.diff(np.sort(ticks)))
    if len(distances) and stamps.tz and distances[len(distances) // 2] < 0.9 * DAY:
        # Clock changes repeat and skip hours, so these are counted in universal time.
        return _from_timestamps(stamps.tz_convert(None))
    if not distances.all():
        raise DataError("they are less than a second apart. Number the periods instead")
    return Dates("second", ticks)


def is_number(entries: pd.Index) -> bool:
    """Tell whether the entries have a numeric type."""
    return entries.dtype.kind in "iuf"


def floats(entries: pd.Index | pd.Series) -> Array:
    """Return the entries as numbers, with NaN for those that are none."""
    if entries.dtype is np.dtype(float):
        return entries.values
    if is_number(entries):
        return entries.to_numpy(dtype=float, na_value=np.nan)
    return np.array([_float(entry) for entry in entries.tolist()], dtype=float)


def _float(entry: object) -> float:
    try:
        return float(str(entry))
    except ValueError:
        return np.nan


def sample_of(entries: pd.Index) -> pd.Index:
    """Return up to 40 of the entries that are not missing, from all along the column."""
    return entries[:: 1 + len(entries) // 40].dropna()


def holds_dates(entries: pd.Index) -> bool:
    """Tell whether entries that are not numbers are mostly dates."""
    if entries.dtype.kind == "M" or isinstance(entries.dtype, pd.PeriodDtype):
        return True
    if entries.dtype.kind in "iufbcm":
        return False
    dated = [
        text.is_date(entry)
        if isinstance(entry, str)
        else isinstance(entry, datetime.date | pd.Period)
        for entry in sample_of(entries).tolist()
    ]
    return 2 * sum(dated) > len(dated)


def spells_dates(entries: pd.Index) -> bool:
    """Tell whether most numbers, or numbers held as text, are dates such as 1974.25 or 197401."""
    values = floats(entries[:: 1 + len(entries) // 40])
    large = values[np.isfinite(values) & (values >= 1000)]
    return len(large) > 0 and numbers.could_be_dates(large).sum() > 0.8 * len(sample_of(entries))
