"""Cells of any type to dates, and the tests of whether they are dates at all."""

import datetime

import numpy as np
import pandas as pd

from slpmodels._data import numbers, text
from slpmodels._data.dates import DAY, Dates, from_frequency
from slpmodels._typing import Array
from slpmodels.exceptions import DataError


def read_dates(cells: pd.Index) -> Dates:
    """Read distinct cells, none of them missing, as one date each.

    Raises
    ------
    NotADateError
        With the position of a cell that is unlike the others.
    DataError
        With a clause that says why the cells cannot be read.
    """
    cells = inferred(cells)
    if isinstance(cells, pd.PeriodIndex):
        return from_frequency(cells.freqstr, cells.asi8)
    if isinstance(cells, pd.DatetimeIndex):
        return _from_timestamps(cells)
    if isinstance(cells, pd.TimedeltaIndex):
        return Dates("number", cells.total_seconds().to_numpy())
    if is_number(cells):
        return numbers.read_numbers(cells.to_numpy(np.int64 if cells.dtype.kind == "i" else float))
    return text.read_text([str(cell) for cell in cells.tolist()])


def inferred(cells: pd.Index) -> pd.Index:
    """Return cells held as objects, categories or Arrow values in pandas' own type for them."""
    if isinstance(cells, pd.PeriodIndex | pd.DatetimeIndex | pd.TimedeltaIndex) or is_number(cells):
        return cells
    if cells.inferred_type == "string":
        return cells
    return pd.Index(cells.tolist(), tupleize_cols=False)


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


def is_number(cells: pd.Index) -> bool:
    """Tell whether the cells have a numeric type."""
    return cells.dtype.kind in "iuf"


def floats(cells: pd.Index | pd.Series) -> Array:
    """Return the cells as numbers, with NaN for those that are none."""
    if cells.dtype is np.dtype(float):
        return cells.values
    if is_number(cells):
        return cells.to_numpy(dtype=float, na_value=np.nan)
    return np.array([_float(cell) for cell in cells.tolist()], dtype=float)


def _float(cell: object) -> float:
    try:
        return float(str(cell))
    except ValueError:
        return np.nan


def sample_of(cells: pd.Index) -> pd.Index:
    """Return up to 40 of the cells that are not missing, from all along the column."""
    return cells[:: 1 + len(cells) // 40].dropna()


def holds_dates(cells: pd.Index) -> bool:
    """Tell whether cells that are not numbers are mostly dates."""
    if cells.dtype.kind == "M" or isinstance(cells.dtype, pd.PeriodDtype):
        return True
    if cells.dtype.kind in "iufbcm":
        return False
    dated = [
        text.is_date(cell) if isinstance(cell, str) else isinstance(cell, datetime.date | pd.Period)
        for cell in sample_of(cells).tolist()
    ]
    return 2 * sum(dated) > len(dated)


def spells_dates(cells: pd.Index) -> bool:
    """Tell whether most numbers, or numbers held as text, are dates such as 1974.25 or 197401."""
    values = floats(cells[:: 1 + len(cells) // 40])
    large = values[np.isfinite(values) & (values >= 1000)]
    return len(large) > 0 and numbers.could_be_dates(large).sum() > 0.8 * len(sample_of(cells))
