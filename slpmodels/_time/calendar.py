"""Find a frame's dates, and place its rows on a calendar without holes."""

import datetime
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from slpmodels._arguments import nearest
from slpmodels._time import numbers, spacing, text
from slpmodels._time.spacing import Dates, Spacing
from slpmodels._typing import Array
from slpmodels.exceptions import DataError, SLPError

_DATE_NAME = re.compile(r"(.*[_ ])?(\w?date|sasdate|datum|yyyy\w*|year_?(month|q\w*)|ym|yq)")
_TIME_NAME = re.compile(r"year|yr|quarter|qtr|month|time|period|t|obs")
_PARTS = {"month": 12, "mon": 12, "quarter": 4, "qtr": 4}


@dataclass
class Calendar:
    """For each period, its date and its row of the data. A period without a row has -1."""

    rows: Array
    dates: Dates
    notes: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.rows)

    def gaps(self) -> Array:
        """Return the first period of each run of periods without a row."""
        absent = self.rows < 0
        return (absent[1:] & ~absent[:-1]).nonzero()[0] + 1


def find_calendar(data: pd.DataFrame, time: Any) -> Calendar:
    """Date the rows by `time`, the index, a column that holds dates, or else their order."""
    if time is not None:
        return _read(data, _named(data, time), f"column {time!r}")
    index = data.index
    if _index_is_dated(index):
        return _read(data, index, "the index")
    found = _from_columns(data)
    if found:
        return found
    if not _is_number(index):
        return _read(data, pd.RangeIndex(len(data)), "the index", "row")
    if not index.is_monotonic_increasing or not index.is_unique:
        values = index.to_numpy(dtype=float, na_value=np.nan)
        at = int((~(np.diff(values) > 0)).argmax())
        raise DataError(
            f"The index is out of order ({index[at + 1]} follows {index[at]}), so the order in "
            "time is unclear. Sort with data.sort_index(); or, if the rows are oldest first as "
            "they stand, use data.reset_index(drop=True); or pass time= to name the date column."
        )
    return _read(data, index, "the index", "row")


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


def _is_number(values: Any) -> bool:
    return values.dtype.kind in "iuf"


def _holds_dates(values: Any) -> bool:
    """Tell whether values that are not numbers are mostly dates."""
    if values.dtype.kind == "M" or isinstance(values.dtype, pd.PeriodDtype):
        return True
    if values.dtype.kind in "iufbcm":
        return False
    cells = values.take(np.arange(0, len(values), 1 + len(values) // 20)).dropna().tolist()
    dated = [
        text.is_date(cell) if isinstance(cell, str) else isinstance(cell, datetime.date | pd.Period)
        for cell in cells
    ]
    return 2 * sum(dated) > len(dated)


def _spell_dates(values: Any) -> bool:
    """Tell whether numbers, or numbers held as text, are years or start with one."""
    sample = values.take(np.arange(0, len(values), 1 + len(values) // 20))
    sample = np.asarray(pd.to_numeric(sample, errors="coerce").astype(float))
    sample = sample[np.isfinite(sample)]
    if len(sample) < 2:
        return False
    if numbers.are_years(sample):
        return True
    return any(
        numbers.are_years(sample // base) and ((sample % part >= 1) & (sample % part <= most)).all()
        for base, part, most in ((10, 10, 4), (100, 100, 12), (10_000, 100, 31))
    )


def _index_is_dated(index: pd.Index) -> bool:
    if isinstance(index, pd.MultiIndex):
        return False
    if not _is_number(index):
        return index.dtype.kind == "m" or _holds_dates(index) or _spell_dates(index)
    name = str(index.name).lower()
    # Unnamed numbers from 1000 to 2499 may be rows of a long frame, so its columns get a say.
    return bool(_DATE_NAME.fullmatch(name) or _TIME_NAME.fullmatch(name))


def _from_columns(data: pd.DataFrame) -> Calendar | None:
    """Date the rows by a column or index level, if any clearly holds the dates."""
    found, failures = [], []
    for where, values, certain in _candidates(data):
        if 2 * values.isna().sum() > len(values) or values[:1000].nunique() < 3:
            continue  # the dates of events, a vintage, or a dummy
        try:
            calendar = _read(data, values, where)
        except SLPError as error:
            if certain or _years_out_of_order(values):
                failures.append(error)
            continue
        if certain or len(calendar) < 1.5 * len(data):
            calendar.notes.insert(0, f"The dates are read from {where}.")
            found.append((where, calendar))
    if not found and failures:
        raise type(failures[0])(f"{failures[0]} If these are not the rows' dates, pass time=.")
    for where, calendar in found[1:]:
        if not np.array_equal(calendar.rows, found[0][1].rows):
            raise DataError(
                f"Both {found[0][0]} and {where} look like dates, and they disagree on the order "
                "or the gaps. Pass time= to name the date column."
            )
    if found:
        return found[0][1]
    if _is_number(data.index) and _spell_dates(data.index):
        return _read(data, data.index, "the index")
    return None


def _candidates(data: pd.DataFrame) -> Iterator[tuple[str, pd.Index, bool]]:
    """Yield what may hold the dates, and whether a fault in it is certainly an error."""
    named: dict[Any, Any] = {}
    if isinstance(data.index, pd.MultiIndex):
        for i, name in enumerate(data.index.names):
            named[f"level {i}" if name is None else name] = data.index.get_level_values(i)
    for i, (name, dtype) in enumerate(zip(data.columns, data.dtypes, strict=True)):
        key = str(name).strip().lower()
        timely = _DATE_NAME.fullmatch(key) or _TIME_NAME.fullmatch(key) or key in _PARTS
        if timely or dtype.kind not in "iufb" or (i == 0 and _looks_like_dates(data.iloc[:, 0])):
            named[name] = pd.Index(data.iloc[:, i])

    keys = {str(name).strip().lower(): name for name in named}
    year = next((keys[key] for key in ("year", "yr") if key in keys), None)
    part = next((key for key in _PARTS if key in keys), None)
    if year is not None and part is not None:
        parts = [named[year], named[keys[part]], *([data["day"]] if "day" in data else [])]
        if (joined := _joined(parts, _PARTS[part])) is not None:
            yield f"columns {year!r} and {keys[part]!r}", joined, True
            del named[year], named[keys[part]]
    for name, values in named.items():
        key = str(name).strip().lower()
        if _holds_dates(values):
            yield f"column {name!r}", values, True
        elif _DATE_NAME.fullmatch(key):
            yield f"column {name!r}", values, _is_number(values) or _spell_dates(values)
        elif (
            _looks_like_dates(values)
            or (_TIME_NAME.fullmatch(key) and values.dtype.kind in "iu")
            or (_TIME_NAME.fullmatch(key) and _spell_dates(values))
        ):
            yield f"column {name!r}", values, False


def _looks_like_dates(values: Any) -> bool:
    """Tell dates held as numbers from a series at the same level: only dates are evenly spaced."""
    if not _is_number(values):
        return _spell_dates(values)
    cells = values.to_numpy(dtype=float, na_value=np.nan)
    if not cells[len(cells) // 2] >= 1000 or not _spell_dates(values):
        return False
    distances = np.diff(np.unique(cells[np.isfinite(cells)]))
    if len(distances) < len(cells) / 2:
        return False
    return bool((np.abs(distances / np.median(distances) - 1) < 0.15).mean() > 0.6)


def _joined(parts: list[Any], per_year: int) -> pd.Index | None:
    """Write columns of years, quarters or months, and perhaps days, as one column of text."""
    if _is_number(parts[1]) and not 1 <= parts[1].min() <= parts[1].max() <= per_year:
        return None
    dates = []
    for cells in zip(*parts, strict=True):
        words = [f"{c:.0f}" if isinstance(c, float) else str(c).strip().lstrip("Qq") for c in cells]
        blank = any(pd.isna(cell) for cell in cells)
        dates.append(None if blank else ("Q" if per_year == 4 else "-").join(words))
    joined = pd.Index(dates, dtype=object)
    return joined if _holds_dates(joined) else None


def _years_out_of_order(values: pd.Index) -> bool:
    """Tell whether a column of repeated years shows the rows reversed, stacked or with gaps."""
    if not _is_number(values) or not _spell_dates(values):
        return False
    steps = np.diff(values.dropna().to_numpy(dtype=float))
    return bool(((steps < 0) | (steps > 1)).any())


def _is_blank(cells: Any) -> Array:
    blank = np.array(pd.isna(cells))
    if cells.dtype.kind in "OU" and not isinstance(cells.dtype, pd.PeriodDtype):
        blank |= np.array([isinstance(cell, str) and not cell.strip() for cell in cells.tolist()])
    return blank


def _read(data: pd.DataFrame, values: pd.Index, where: str, style: str = "number") -> Calendar:
    """Place the rows by the given dates. Blank rows without a date, or at the end, are ignored."""
    undated = _is_blank(values)
    for row in undated.nonzero()[0]:
        if not _is_blank(data.iloc[row]).all():
            raise DataError(
                f"Row {row} of the data, counting from 0, has values but no date in {where}. "
                "Fill in its date, or drop the row."
            )
    rows = (~undated).nonzero()[0]
    if not len(rows):
        raise DataError("The data has no rows.")
    try:
        spaced = _space(values[rows] if undated.any() else values, style)
    except text.NotADateError as error:
        row = rows[error.args[0]]
        label = data.index[row : row + 1].tolist()[0]
        raise DataError(
            f"{values[row]!r} in {where} is not a date like the others. Correct it, or drop its "
            f"row with data.drop(index={label!r})."
        ) from None
    except SLPError as error:
        raise type(error)(f"Cannot use the dates in {where}: {error}.") from None

    by_period = np.full(len(spaced.dates), -1)
    by_period[spaced.periods] = rows
    length = len(by_period)
    while length > 1 and _is_empty(data, by_period[length - 1]):
        length -= 1
    dates = Dates(spaced.dates.style, spaced.dates.ticks[:length])
    return Calendar(by_period[:length], dates, [spaced.note] if spaced.note else [])


def _is_empty(data: pd.DataFrame, row: int) -> bool:
    return row < 0 or bool(pd.isna(data.iat[row, -1]) and data.iloc[row].isna().all())


def _space(values: pd.Index, style: str) -> Spacing:
    if isinstance(values, pd.CategoricalIndex):
        values = pd.Index(values.tolist())
    if values.dtype == object:
        values = values.infer_objects()
    if isinstance(values, pd.PeriodIndex):
        if values.freqstr in ("D", "B"):
            return spacing.from_timestamps(values.to_timestamp())
        return spacing.from_counts(values.asi8, values.freqstr)
    if isinstance(values, pd.DatetimeIndex):
        return spacing.from_timestamps(values)
    if isinstance(values, pd.TimedeltaIndex):
        return spacing.from_measurements(values.total_seconds().to_numpy(), style)
    if _is_number(values):
        cells = values.to_numpy(dtype=float if values.dtype.kind == "f" else np.int64)
        if style == "row" and values.dtype.kind != "f":
            return spacing.from_counts(cells, style)
        return numbers.read_numbers(cells, style)
    return text.read_text([str(cell) for cell in values.tolist()])
