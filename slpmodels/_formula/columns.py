"""A column on the calendar, and how the user's entries become one."""

import re
from dataclasses import dataclass, replace
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from slpmodels._data.calendar import Calendar
from slpmodels._data.dates.reading import holds_dates
from slpmodels._data.frames import BLANK, decoded, floats, tidy_label
from slpmodels._data.panel_index import PanelIndex
from slpmodels._typing import Array
from slpmodels.exceptions import DataError

# Among numbers these mean missing too. Among categories they may be labels.
_MISSING = BLANK | {"..", "...", "-", "--", "–", "—", ":", "n.a.", "#na", "(na)", "nd", "null"}
_MISSING |= {"#value!", "#div/0!", "#num!", "#ref!", "#null!", "…", "n.d.", "(d)"}
_NO_LABEL = ("", ".", "#N/A", "nan", "NaN", "<NA>")  # what programs write for a missing word
_ISO_DATE = re.compile(r"\d{4}-\d\d(-\d\d([ T][\d:]+)?)?")
_NUMBER = re.compile(r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|inf(?:inity)?)")
_DECORATED = re.compile(r"[-+(]?\s*[$€£¥]?\s*[-+]?[.,]?\d[\d\s.,']*\s*[%$€£)*]*")
_FLAGGED = re.compile(r"\D{0,2}\d+(\.\d+)?\D*")  # such as 100.3 e, 12 (revised) or <0.5
_SURELY_FLAGGED = re.compile(r"-?\d+\.\d+\s*[(\[]?[A-Za-z]{1,2}[)\]]?")

Sources = frozenset[tuple[str, int]]


@dataclass(frozen=True)
class Column:
    """One value for every cell. Those that are `missing` hold no meaning.

    `sources` are the (column, lag) pairs of the data that a value is computed from. A state that
    was read as numbers from text keeps that text in `labels`. A shock or an instrument knows its
    `panel_index`.
    """

    label: str
    values: Any  # floats or booleans in an array; categories or dates in a pandas array
    missing: Array
    sources: Sources = frozenset()
    contrasts: Any = None
    labels: Any = None
    panel_index: PanelIndex | None = None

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

    def as_numbers(self) -> "Column | None":
        """Return categories that are all numbers as those numbers, and other categories as None."""
        if not isinstance(self.values, pd.Categorical):
            return self if self.is_numeric else None
        read = [_read_entry(level) for level in self.values.categories]
        if None in read:
            return None
        return replace(self, values=np.array([*read, np.nan], dtype=float)[self.values.codes])

    def lagged(self, lags: range, panel_index: PanelIndex) -> list["Column"]:
        """Return the column dated each of `lags` periods earlier, within each entity."""
        cells = len(panel_index)
        # One padded copy serves every lag, as a window on it.
        before = max(lags[-1], 0)
        padded = np.arange(-before, cells - min(lags[0], 0))
        inside = padded.clip(0, cells - 1)
        values = self.values.take(inside)
        missing = self.missing[inside] | (inside != padded)
        entity = panel_index.entity[inside]
        found = []
        for k in lags:
            window = slice(before - k, before - k + cells)
            absent = missing[window]
            if panel_index.is_panel:
                absent = absent | (entity[window] != panel_index.entity)
            label = f"lag({self.label}, {k})"
            found.append(
                Column(label, values[window], absent, later(self.sources, k), self.contrasts)
            )
        return found

    def named(self, label: str) -> "Column":
        """Return the column under another label."""
        return replace(self, label=label)


def later(sources: Sources, k: int) -> Sources:
    """Add k to the lag of every source."""
    return frozenset([(name, lag + k) for name, lag in sources])


def read_column(
    name: str, entries: pd.Series, calendar: Calendar, as_labels: bool = False
) -> Column:
    """Read a column of the data as numbers, booleans, dates or categories."""
    values, missing = typed(entries, name, as_labels, calendar)
    rows = calendar.rows
    missing = missing[rows] | (rows < 0)
    missing[calendar.excluded] = True
    return Column(name, values.take(rows), missing, frozenset({(name, 0)}))


def typed(
    entries: pd.Series, name: str, as_labels: bool = False, calendar: Calendar | None = None
) -> tuple[Any, Array]:
    """Return the values in the form that a `Column` holds, and where they are missing."""
    entries = decoded(entries)
    kind = entries.dtype.kind
    if kind in "iuf":
        numbers = floats(entries)
        return numbers, np.isnan(numbers)
    missing = entries.isna().to_numpy()
    if kind == "b":
        return entries.to_numpy(dtype=bool, na_value=False), missing
    if kind == "c":
        raise DataError(f"{name} holds complex numbers. Take their real part.")
    if kind in "Mm" or isinstance(entries.dtype, pd.PeriodDtype):
        return entries.array, missing
    try:
        codes, distinct = pd.factorize(entries)
    except TypeError:
        raise DataError(f"{name} holds lists or other objects. Convert it to numbers.") from None
    levels = list(distinct)
    read = [_read_entry(level) for level in levels]
    if not as_labels:
        is_categorical = isinstance(entries.dtype, pd.CategoricalDtype)
        if None not in read:
            if found := _numbers(read, codes, is_categorical):
                return found
        elif _are_spoilt_numbers(levels, read, codes, is_categorical) and not holds_dates(distinct):
            row = int((codes == read.index(None)).argmax())
            raise _not_a_number(name, entries.iloc[row], row, calendar)
    # Among numbers or dates, NA is missing. Among words it may be Namibia.
    has_words = None in read and not holds_dates(distinct)
    words = [str(level).strip() for level in levels]
    is_blank = [word in _NO_LABEL if has_words else word.lower() in BLANK for word in words]
    return _labels(entries, levels, np.array([*is_blank, True])[codes], may_be_dates=not as_labels)


def _numbers(read: list[Any], codes: Array, is_categorical: bool) -> tuple[Array, Array] | None:
    """Return the entries from what their levels were `read` as, unless they are meant as labels."""
    numbers = np.array([*read, np.nan], dtype=float)[codes]
    missing = np.isnan(numbers)
    known = [entry for entry in read if not np.isnan(entry)]
    if all(isinstance(entry, bool) for entry in known):
        return numbers == 1, missing
    # A categorical of a few whole numbers is meant as one. Any other holds measurements.
    are_few = len(read) <= max(12, np.count_nonzero(~missing) / 5)
    if is_categorical and are_few and all(float(entry).is_integer() for entry in known):
        return None
    return numbers, missing


def _are_spoilt_numbers(
    levels: list[Any], read: list[Any], codes: Array, is_categorical: bool
) -> bool:
    """Tell numbers among which some entries are markers or misspelt from true categories."""
    is_word = np.array([entry is None for entry in read])
    numbers = np.array([np.nan if entry is None else entry for entry in read], dtype=float)
    flagged = _FLAGGED if np.isfinite(numbers).sum() >= 2 else _SURELY_FLAGGED
    words = [str(level).strip() for level in levels]
    is_decorated = np.array([bool(_DECORATED.fullmatch(w) or flagged.fullmatch(w)) for w in words])
    is_numeric = ~np.isnan(numbers) | is_decorated
    is_word &= ~is_decorated
    # However many rows a marker fills, it is one level, and the numbers are many.
    has_fractions = (numbers[np.isfinite(numbers)] % 1).any()
    by_levels = is_numeric.sum() > is_word.sum() or (has_fractions and is_word.sum() <= 3)
    rows = np.bincount(codes[codes >= 0], minlength=len(levels))
    by_rows = rows[is_numeric].sum() > rows[is_word].sum()
    is_declared = is_categorical and len(levels) <= 10 and not (has_fractions and by_levels)
    return bool((by_levels or by_rows) and not is_declared)


def _labels(
    entries: pd.Series, levels: list[Any], missing: Array, may_be_dates: bool
) -> tuple[Any, Array]:
    """Return the entries as categories, or as timestamps if they are dates in ISO form."""
    words = [str(level).strip() for level in levels]
    if any(isinstance(level, str) and level != tidy_label(level) for level in levels):
        entries = entries.astype(object).map(lambda v: tidy_label(v) if isinstance(v, str) else v)
    entries = entries.where(~missing) if missing.any() else entries
    if may_be_dates and _are_iso_dates([w for w in words if w.lower() not in BLANK]):
        dates = pd.to_datetime(entries.astype(object), format="ISO8601", errors="coerce")
        return dates.array, dates.isna().to_numpy()
    return pd.Categorical(entries), missing


def _are_iso_dates(words: list[str]) -> bool:
    if not all(_ISO_DATE.fullmatch(word) for word in words):
        return False
    # 1974-04 may be a quarter, and 1974-75 is a fiscal year.
    parts = {word[5:] for word in words}
    return not (parts == {"01", "02", "03", "04"} or any(part[:2] > "12" for part in parts))


def _read_entry(entry: Any) -> Any:
    """Return a float, NaN or a boolean where the entry is one, and otherwise None."""
    if isinstance(entry, bool | np.bool_):
        return bool(entry)
    if isinstance(entry, Real | Decimal):
        return float(entry)
    if not isinstance(entry, str):
        return None
    word = entry.strip().lower().replace("−", "-")
    if word in _MISSING:
        return np.nan
    return float(word) if _NUMBER.fullmatch(word) else {"true": True, "false": False}.get(word)


def _not_a_number(name: str, entry: Any, row: int, calendar: Calendar | None) -> DataError:
    cells = (calendar.rows == row).nonzero()[0] if calendar else []
    where = f" at {calendar.panel_index.describe(cells[0])}" if calendar and len(cells) else ""
    return DataError(
        f"Column {name!r} holds {entry!r}{where}, which is not a plain number. Correct the cell; "
        "or read the file with decimal=',', thousands=',' or na_values=[...]; or strip symbols "
        f"and flags, as with data[{name!r}].str.strip(' %ep'). If the column holds categories, "
        f"write C({name})."
    )
