"""Find where a frame keeps its dates."""

import datetime
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from slpmodels._arguments import nearest
from slpmodels._data import numbers, text
from slpmodels._data.calendar import Calendar, is_number, place_rows
from slpmodels._typing import Array
from slpmodels.exceptions import DataError, SLPError

_DATE_NAME = re.compile(r"dat[eu]|year|yr|time|period|quarter|qtr|month|week|yyyy|^(ym|yq|obs)$")
_COUNTER_NAME = re.compile(r"t|obs|time|period|(.*[_ ])?\w?date")
_UNIT_NAME = re.compile(r"(.*_)?(id|code|unit|country|firm|region|fips)")
_PARTS = {"month": 12, "mon": 12, "m": 12, "quarter": 4, "qtr": 4, "q": 4, "period": 12}
_YEAR = re.compile(r"(?<![\d.])(1[5-9]\d\d|20\d\d)(?!\d)")

# What a column is: dates; a count of periods; or numbers that only resemble dates.
_DATES, _COUNTER, _LOOKALIKE = range(3)


def find_calendar(data: pd.DataFrame, time: Any, entity: Any = None) -> Calendar:
    """Date the rows by `time`, the index, a column that holds dates, or else their order."""
    if entity is not None:
        raise DataError("Panels cannot be read. Select one entity.")
    if not len(data):
        raise DataError("The data has no rows.")
    if time is not None:
        return place_rows(data, _named(data, time), f"column {time!r}")
    index = data.index
    if _index_is_dated(index):
        return place_rows(data, index, "the index")
    if found := _from_columns(data):
        return found
    if not is_number(index):
        if not isinstance(index, pd.MultiIndex):
            _check_years(data, _years_in(index), "the index")
        return place_rows(data, pd.RangeIndex(len(data)), "the index", "row")
    if _spell_dates(index):
        return place_rows(data, index, "the index")
    if not index.is_monotonic_increasing or not index.is_unique:
        at = int((~(np.diff(_floats(index)) > 0)).argmax())
        raise DataError(
            f"The index is out of order ({index[at + 1]} follows {index[at]}), so the order in "
            "time is unclear. Sort with data.sort_index(); or, if the rows are oldest first as "
            "they stand, use data.reset_index(drop=True); or pass time= to name the date column."
        )
    return place_rows(data, index, "the index", "row")


def _named(data: pd.DataFrame, time: Any) -> pd.Index:
    if not types.is_hashable(time):
        raise TypeError("time must be the name of the column that holds the dates.")
    if list(data.columns).count(time) > 1:
        raise DataError(f"The data has two columns named {time!r}. Drop or rename one.")
    if time in data.columns:
        return pd.Index(data[time])
    if time in data.index.names:
        return data.index.get_level_values(time)
    raise DataError(f"time={time!r} is not a column of the data. {nearest(time, data.columns)}")


def _key(name: Any) -> str:
    return str(name).strip().lower()


def _sample(values: pd.Index) -> pd.Index:
    return values[:: 1 + len(values) // 40].dropna()


def _floats(values: pd.Index) -> Array:
    cells = values if is_number(values) else pd.to_numeric(values.astype(object), errors="coerce")
    return pd.Index(cells).to_numpy(dtype=float, na_value=np.nan)


def _holds_dates(values: pd.Index) -> bool:
    """Tell whether values that are not numbers are mostly dates."""
    if values.dtype.kind == "M" or isinstance(values.dtype, pd.PeriodDtype):
        return True
    if values.dtype.kind in "iufbcm":
        return False
    dated = [
        text.is_date(cell) if isinstance(cell, str) else isinstance(cell, datetime.date | pd.Period)
        for cell in _sample(values).tolist()
    ]
    return 2 * sum(dated) > len(dated)


def _spell_dates(values: pd.Index) -> bool:
    """Tell whether most numbers, or numbers held as text, are dates such as 1974.25 or 197401."""
    cells = _floats(_sample(values))
    return len(cells) > 1 and numbers.could_be_dates(cells[np.isfinite(cells)]).sum() > 0.8 * len(
        cells
    )


def _index_is_dated(index: pd.Index) -> bool:
    if isinstance(index, pd.MultiIndex):
        return False
    if not is_number(index):
        return index.dtype.kind == "m" or _holds_dates(index) or _spell_dates(index)
    # Unnamed numbers from 1000 to 2499 may be rows of a long frame, so its columns get a say.
    return bool(_DATE_NAME.search(_key(index.name)) or _key(index.name) == "t")


def _from_columns(data: pd.DataFrame) -> Calendar | None:
    """Date the rows by the columns or index levels that most clearly hold the dates."""
    candidates = list(_candidates(data))
    for kind in (_DATES, _COUNTER, _LOOKALIKE):
        found, failures = [], []
        for where, values in (c[1:] for c in candidates if c[0] == kind):
            try:
                if calendar := _try(data, values, where, kind):
                    found.append((where, calendar))
            except SLPError as error:
                failures.append(error)
        if failures and not found:
            way_out = "If these are not the rows' dates, pass time= or drop the column."
            raise type(failures[0])(f"{failures[0]} {way_out}")
        for where, calendar in found[1:]:
            if not np.array_equal(calendar.rows, found[0][1].rows):
                raise DataError(
                    f"Both {found[0][0]} and {where} look like dates, and they disagree on the "
                    "order or the gaps. Pass time= to name the date column."
                )
        if found:
            where, calendar = found[0]
            calendar.notes.insert(0, f"The dates are read from {where}.")
            return calendar
    return None


def _try(data: pd.DataFrame, values: pd.Index, where: str, kind: int) -> Calendar | None:
    """Return the calendar that the values give, if they give one."""
    if 2 * values.isna().sum() > len(values) or values[:1000].nunique() < 3:
        return None  # the dates of events, a vintage, or a dummy
    if kind == _DATES and not _holds_dates(values):
        years = _floats(values) if _spell_dates(values) else _years_in(values)
        known = years[np.isfinite(years)]
        repeated = (
            numbers.are_years(known)
            and not (known % 1).any()
            and len(set(known)) < 0.75 * len(known)
        )
        if repeated or not _spell_dates(values):
            _check_years(data, years, where)
            return None
    calendar = place_rows(data, values, where)
    if kind == _LOOKALIKE and (np.diff(calendar.rows) != 1).any():
        raise DataError(
            f"The numbers in {where} look like dates, and show the rows out of order or with gaps. "
            "Name that column in time= to use them."
        )
    return calendar


def _candidates(data: pd.DataFrame) -> Iterator[tuple[int, str, pd.Index]]:
    named: dict[Any, pd.Index] = {}
    if isinstance(data.index, pd.MultiIndex):
        for i, name in enumerate(data.index.names):
            named[f"level {i}" if name is None else name] = data.index.get_level_values(i)
    levels = set(named)
    for name, column in data.items():
        timely = _key(name) in (*_PARTS, "t", "day") or _DATE_NAME.search(_key(name))
        if timely or not is_number(column) or (column.to_numpy(float, na_value=0) >= 1000).any():
            named[name] = pd.Index(column.astype(float) if column.dtype == "float16" else column)

    keys = {_key(name): name for name in named}
    year = next((keys[key] for key in ("year", "yr") if key in keys), None)
    for part in (key for key in _PARTS if key in keys and year is not None):
        pieces = [named[name] for name in (year, keys[part], keys.get("day")) if name is not None]
        if (joined := _joined(pieces, _PARTS[part])) is not None:
            yield _DATES, f"columns {year!r} and {keys[part]!r}", joined
            del named[year], named[keys[part]]
            break
    for name, values in named.items():
        where, timely = f"column {name!r}", name in levels or _DATE_NAME.search(_key(name))
        if values.dtype.kind in "bcm":
            continue
        if _holds_dates(values) or (timely and (_spell_dates(values) or _names_years(values))):
            yield _DATES, where, values
        elif _COUNTER_NAME.fullmatch(_key(name)) and _is_even(values, fewest=13):
            yield _COUNTER, where, values
        elif _spell_dates(values) and _is_even(values, fewest=len(values) // 4):
            yield _LOOKALIKE, where, values


def _is_even(values: pd.Index, fewest: int) -> bool:
    """Tell dates from a series at the same level: only dates are evenly spaced."""
    cells = _floats(values)
    distances = np.diff(np.unique(cells[np.isfinite(cells)]))
    if len(distances) < max(fewest - 1, 1):
        return False
    return bool((np.abs(distances / np.median(distances) - 1) < 0.15).mean() > 0.8)


def _joined(pieces: list[pd.Index], per_year: int) -> pd.Index | None:
    """Write columns of years, quarters or months, and perhaps days, as one column of text."""
    if is_number(pieces[1]):
        part = _floats(pieces[1].dropna())
        if (part % 1).any() or ((part < 1) | (part > per_year)).any():
            return None
    dates = []
    for cells in zip(*pieces, strict=True):
        words = [f"{c:.0f}" if isinstance(c, float) else str(c).strip() for c in cells]
        link = "Q" if per_year == 4 and words[1].isdigit() else "-"
        dates.append(None if any(pd.isna(cell) for cell in cells) else link.join(words))
    joined = pd.Index(dates, dtype=object)
    return joined if _holds_dates(joined) else None


def _years_in(values: pd.Index) -> Array:
    """Return the year that each cell of text mentions, or NaN."""
    matches = (_YEAR.search(cell) if isinstance(cell, str) else None for cell in values.tolist())
    return np.array([float(match[1]) if match else np.nan for match in matches])


def _names_years(values: pd.Index) -> bool:
    years = _years_in(_sample(values))
    return 2 * np.isfinite(years).sum() > len(years)


def _check_years(data: pd.DataFrame, years: Array, where: str) -> None:
    """Where only each row's year is known, refuse the faults that the years can show."""
    known = years[np.isfinite(years)].astype(int)
    if 2 * len(known) <= len(years):
        return
    steps = np.diff(known)
    distinct, counts = np.unique(known, return_counts=True)
    jumps = ((steps < 0) | (steps > 1)).nonzero()[0]
    inner = counts[1:-1]
    if len(jumps):
        fault = f"{known[jumps[0] + 1]} follows {known[jumps[0]]}"
    elif len(inner) and inner.min() < inner.max() <= 12:
        fault = f"{distinct[1 + inner.argmin()]} has {inner.min()} rows, and others {inner.max()}"
    elif counts.max() > 1 and (unit := _unit(data, counts.max())) is not None:
        fault = f"{distinct[counts.argmax()]} appears once for each {unit!r}, as in a panel"
    else:
        return
    raise DataError(
        f"The years in {where} do not fit one time series, oldest first and without gaps: {fault}. "
        "Give each row a full date, and name its column in time=."
    )


def _unit(data: pd.DataFrame, count: int) -> Any:
    """Return the name of a column or index level that may label the `count` units of a panel."""
    levels = data.index.to_frame().items() if isinstance(data.index, pd.MultiIndex) else []
    for name, column in [*levels, *data.items()]:
        labels = not is_number(column) and column.dtype.kind != "b"
        if (labels or _UNIT_NAME.fullmatch(_key(name))) and column.nunique() == count:
            first = column.iloc[:count]
            if first.is_unique and not _DATE_NAME.search(_key(name)):
                return name
    return None
