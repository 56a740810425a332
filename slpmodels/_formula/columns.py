"""A column on the calendar, and how the user's cells become one."""

import re
from dataclasses import dataclass, replace
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from slpmodels._data.calendar import Calendar
from slpmodels._typing import Array
from slpmodels.exceptions import DataError

_BLANK = {"", ".", "na", "n/a", "#n/a", "nan", "<na>"}
# Among numbers these mean missing too. Among categories they may be labels.
_MISSING = _BLANK | {"..", "...", "-", "--", "–", "—", ":", "n.a.", "#na", "(na)", "nd", "null"}
_MISSING |= {"#value!", "#div/0!", "#num!", "#ref!", "#null!"}
_ISO_DATE = re.compile(r"\d{4}-\d\d(-\d\d([ T][\d:]+)?)?")
_NUMBER = re.compile(r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|inf(?:inity)?)")
_DECORATED = re.compile(r"[-+(]?\s*[$€£¥]?\s*[-+]?[.,]?\d[\d\s.,']*\s*[%$€£)*]*")

Sources = frozenset[tuple[str, int]]


@dataclass(frozen=True)
class Column:
    """One value for every period. Those that are `missing` hold no meaning.

    `sources` are the (column, lag) pairs of the data that a value is computed from.
    """

    label: str
    values: Any  # floats or booleans in an array; categories or dates in a pandas array
    missing: Array
    sources: Sources = frozenset()
    contrasts: Any = None

    @property
    def is_numeric(self) -> bool:
        """Whether it holds numbers or booleans."""
        return isinstance(self.values, np.ndarray)

    @property
    def newest(self) -> int | None:
        """The shortest lag of the data behind it, or None if no data is."""
        return min((lag for _, lag in self.sources), default=None)

    def floats(self) -> Array:
        """Return its numbers, with NaN where they are missing."""
        return np.where(self.missing, np.nan, self.values)

    def lagged(self, k: int, label: str) -> "Column":
        """Return the column dated k periods earlier."""
        if k >= 0 and self.is_numeric:  # the usual case, without an index array
            values = np.concatenate((self.values[:k], self.values[: len(self.missing) - k]))
            missing = np.concatenate((np.ones(k, dtype=bool), self.missing[: len(values) - k]))
        else:
            periods = np.arange(len(self.missing)) - k
            inside = periods.clip(0, len(periods) - 1)
            values, missing = self.values.take(inside), self.missing[inside] | (inside != periods)
        return Column(label, values, missing, later(self.sources, k), self.contrasts)

    def named(self, label: str) -> "Column":
        """Return the column under another label."""
        return replace(self, label=label)


def later(sources: Sources, k: int) -> Sources:
    """Add k to the lag of every source."""
    return frozenset((name, lag + k) for name, lag in sources)


def read_column(name: str, cells: pd.Series, calendar: Calendar, as_labels: bool = False) -> Column:
    """Read a column of the data as numbers, booleans, dates or categories."""
    values, missing = typed(cells, name, as_labels, calendar)
    rows = calendar.rows
    return Column(name, values.take(rows), missing[rows] | (rows < 0), frozenset({(name, 0)}))


def typed(
    cells: pd.Series, name: str, as_labels: bool = False, calendar: Calendar | None = None
) -> tuple[Any, Array]:
    """Return the values in the form that a `Column` holds, and where they are missing."""
    kind = cells.dtype.kind
    if kind in "iuf":
        numbers = cells.to_numpy(dtype=float, na_value=np.nan)
        return numbers, np.isnan(numbers)
    missing = cells.isna().to_numpy()
    if kind == "b":
        return cells.to_numpy(dtype=bool, na_value=False), missing
    if kind == "c":
        raise DataError(f"{name} holds complex numbers. Take their real part.")
    if kind in "Mm" or isinstance(cells.dtype, pd.PeriodDtype):
        return cells.array, missing
    is_categorical = isinstance(cells.dtype, pd.CategoricalDtype)
    try:
        codes, levels = pd.factorize(cells)
    except TypeError:
        raise DataError(f"{name} holds lists or other objects. Convert it to numbers.") from None
    levels = list(levels)
    read = [_read_cell(level) for level in levels]
    blank = np.array([isinstance(cell, float) and np.isnan(cell) for cell in read] + [True])
    numeric = np.array([isinstance(cell, float | bool) for cell in read] + [True]) & ~blank
    missing = blank[codes]
    count = np.count_nonzero(~missing)

    if not as_labels and (numeric | blank).all():
        numbers = np.array([*read, np.nan], dtype=float)
        whole = (numbers[numeric] % 1 == 0).all() if np.isfinite(numbers[numeric]).all() else False
        # A categorical of a few whole numbers is meant as one. Any other holds measurements.
        if all(isinstance(cell, bool) for cell, ok in zip(read, numeric, strict=False) if ok):
            return numbers[codes] == 1, missing
        if not (is_categorical and whole and len(levels) <= max(12, count / 5)):
            return numbers[codes], missing
    elif not as_labels:
        decorated = np.array([bool(_DECORATED.fullmatch(str(v).strip())) for v in levels] + [False])
        if 2 * np.count_nonzero((numeric | decorated)[codes]) > count and (
            len(levels) > 10 or not is_categorical
        ):
            row = int((~numeric & ~blank)[codes].argmax())
            raise _not_a_number(name, cells.iloc[row], row, calendar)
    missing = np.array([str(level).strip().lower() in _BLANK for level in levels] + [True])[codes]
    if any(isinstance(level, str) and level != level.strip() for level in levels):
        cells = cells.astype(object).map(lambda v: v.strip() if isinstance(v, str) else v)
    cells = cells.where(~missing) if missing.any() else cells
    if not as_labels and all(_ISO_DATE.fullmatch(str(v)) for v in cells.dropna().unique()):
        dates = pd.to_datetime(cells.astype(object), format="ISO8601", errors="coerce")
        return dates.array, dates.isna().to_numpy()
    return pd.Categorical(cells), missing


def _read_cell(cell: Any) -> Any:
    """Return a float, NaN or a boolean where the cell is one, and otherwise None."""
    if isinstance(cell, bool | np.bool_):
        return bool(cell)
    if isinstance(cell, Real | Decimal):
        return float(cell)
    if not isinstance(cell, str):
        return None
    word = cell.strip().lower().replace("−", "-")
    if word in _MISSING:
        return np.nan
    return float(word) if _NUMBER.fullmatch(word) else {"true": True, "false": False}.get(word)


def _not_a_number(name: str, cell: Any, row: int, calendar: Calendar | None) -> DataError:
    periods = (calendar.rows == row).nonzero()[0] if calendar else []
    where = f" at {calendar.key.describe(periods[0])}" if calendar and len(periods) else ""
    return DataError(
        f"Column {name!r} holds {cell!r}{where}, which is not a plain number. Correct the cell; "
        "or read the file with decimal=',', thousands=',' or na_values=[...]; or strip symbols "
        f"such as %. If the column holds categories, write C({name})."
    )
