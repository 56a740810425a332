"""Place a frame's rows on a calendar without holes."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from slpmodels._cautions import Caution, caution, listed
from slpmodels._data import numbers, spacing, text
from slpmodels._data.dates import Dates, from_frequency
from slpmodels._data.key import Key
from slpmodels._data.spacing import Spacing
from slpmodels._typing import Array
from slpmodels.exceptions import DataError, GapWarning, SLPError


@dataclass
class Calendar:
    """For each slot, its key and its row of the data. A slot without a row has -1."""

    rows: Array
    key: Key
    notes: list[str] = field(default_factory=list)
    cautions: list[Caution] = field(default_factory=list)
    entity_label: str | None = None

    def __len__(self) -> int:
        return len(self.rows)

    def gaps(self) -> Array:
        """Return the first period of each run of periods without a row."""
        absent = self.rows < 0
        return (absent[1:] & ~absent[:-1]).nonzero()[0] + 1


def is_number(values: Any) -> bool:
    """Tell whether an index or a column has a numeric type."""
    return values.dtype.kind in "iuf"


def _is_blank(cells: Any) -> Array:
    blank = np.array(pd.isna(cells))
    if cells.dtype.kind in "OU" and not isinstance(cells.dtype, pd.PeriodDtype):
        blank |= np.array([isinstance(cell, str) and not cell.strip() for cell in cells.tolist()])
    return blank


def place_rows(data: pd.DataFrame, values: pd.Index, where: str, style: str = "number") -> Calendar:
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
    key = Key(np.zeros(length, dtype=np.int64), np.arange(length), dates, None)
    calendar = Calendar(by_period[:length], key, [spaced.note] if spaced.note else [])
    calendar.cautions += _gap_cautions(calendar)
    return calendar


def _gap_cautions(calendar: Calendar) -> list[Caution]:
    gaps = calendar.gaps()
    if not len(gaps):
        return []
    absent = int((calendar.rows < 0).sum())
    starts = listed([calendar.key.describe(t) if i < 5 else "" for i, t in enumerate(gaps)])
    message = (
        f"The dates have {len(gaps)} gap{'s' * (len(gaps) > 1)}, with {absent} "
        f"period{'s' * (absent > 1)} missing, starting at {starts}. Each counts as a blank row, "
        "so lags and leads do not jump it. To use part of the sample, pass all the data with "
        "subset= or state= rather than removing rows."
    )
    return [caution(GapWarning, message)]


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
        spaced = spacing.from_counts(values.asi8, "number")
        spaced.dates = from_frequency(values.freqstr, spaced.dates.ticks)
        return spaced
    if isinstance(values, pd.DatetimeIndex):
        return spacing.from_timestamps(values)
    if isinstance(values, pd.TimedeltaIndex):
        return spacing.from_measurements(values.total_seconds().to_numpy(), style)
    if is_number(values):
        cells = values.to_numpy(dtype=float if values.dtype.kind == "f" else np.int64)
        if style == "row" and values.dtype.kind != "f":
            return spacing.from_counts(cells, style)
        return numbers.read_numbers(cells, style)
    return text.read_text([str(cell) for cell in values.tolist()])
