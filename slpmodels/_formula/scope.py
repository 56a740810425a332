"""What the names in a formula stand for: columns of the data, or the caller's own objects."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from slpmodels._arguments import nearest
from slpmodels._data.calendar import Calendar
from slpmodels._data.frames import advice_on_absent, without_index
from slpmodels._formula.columns import Column, read_column
from slpmodels._formula.comparisons import text_order_warnings
from slpmodels._formula.parser import decode
from slpmodels._formula.transforms import BORROWED, FUNCTIONS
from slpmodels._warnings import Remark
from slpmodels.exceptions import DataError, FormulaError

# What users of Stata and R may type, and what it is here.
_OURS = {
    r"[Ll]\d*(\..+)?": "lag(y, k)",
    r"[Dd](\..+)?": "diff(y)",
    r"i(\..+)?|factor": "C(q)",
    "trend": "trend()",
    "ln": "log(p)",
    "ifelse|cond": "np.where(test, a, b)",
    "cbind": "y1 + y2",
    "pmax": "max(a, b)",
    "pmin": "min(a, b)",
}
_OBJECTS = {"np": np, "pd": pd, "bool": bool, "float": float, "int": int, "str": str}


def _translate(name: str) -> str:
    return next(
        (f" Here it is written {_OURS[key]}." for key in _OURS if re.fullmatch(key, name)), ""
    )


class Scope:
    """Reads each column once, and places it on the calendar."""

    def __init__(self, data: pd.DataFrame, calendar: Calendar, names: Mapping[str, Any]) -> None:
        self.calendar = calendar
        self.index = data.index
        self._data = data
        self._names = names
        self._keys: dict[str, list[Any]] = {}  # a column's name need not be text
        for key in data.columns.tolist():
            self._keys.setdefault(str(key), []).append(key)
        for name, keys in list(self._keys.items()):  # a header may carry stray spaces
            self._keys.setdefault(name.strip(), keys)
        self._read: dict[tuple[str, bool], Column] = {}
        self.as_labels = False

    def of_labels(self) -> "Scope":
        """Return a view in which text stays text, even where it spells numbers or dates."""
        view = copy(self)
        view.as_labels = True
        return view

    def has_column(self, name: str) -> bool:
        """Tell whether the data has this column or index level."""
        return name in self._keys or name in self.index.names

    def column(self, name: str, as_labels: bool = False) -> Column:
        """Read a column or index level of the data."""
        if not self.has_column(name):
            raise FormulaError(f"{name!r} is not a column of the data. {self.suggest(name)}")
        if len(self._keys.get(name, ())) > 1:
            raise DataError(f"The data has two columns named {name!r}. Drop or rename one.")
        as_labels = as_labels or self.as_labels
        if (name, as_labels) not in self._read:
            if name in self._keys:
                entries = self._data[self._keys[name][0]]
            else:
                entries = pd.Series(self.index.get_level_values(name))
            self._read[name, as_labels] = read_column(name, entries, self.calendar, as_labels)
        return self._read[name, as_labels]

    def outside(self, values: Any, label: str) -> Column:
        """Read values from outside the data: a Series by its index, anything else by position."""
        index = self.index
        values = without_index(values)
        if not isinstance(values, pd.Series):
            if np.shape(values) != index.shape:
                raise DataError(
                    f"{label} has the shape {np.shape(values)}, but the data has {len(index)} "
                    "rows. Give one value per row, or a Series on the data's index."
                )
            values = pd.Series(values)
        elif not values.index.equals(index):
            unique = values.index.is_unique and index.is_unique
            if not unique or not values.index.isin(index).any():
                raise DataError(
                    f"{label} is a Series whose index does not match the data's, so it cannot be "
                    "aligned. Give it the data's index."
                )
            values = values.reindex(index)
        column = read_column(label, values, self.calendar, self.as_labels)
        self._read.setdefault((label, self.as_labels), column)
        if column.values.dtype == bool:
            for remark in text_order_warnings(self.calendar, column.values, label):
                self.calendar.remark(remark)
        return column

    def source(self, name: str) -> Column:
        """Return a column that some expression has read."""
        return self._read.get((name, False)) or self._read[name, True]

    def suggest(self, name: str) -> str:
        """Offer the nearest column names."""
        return advice_on_absent(self._data, name, self._keys) + _translate(name)

    def is_dates(self, value: Any) -> bool:
        """Tell whether a value is an index of dates with one per row, such as the data's own."""
        return isinstance(value, pd.DatetimeIndex | pd.PeriodIndex) and len(value) == len(
            self.index
        )

    def note_entitywise(self, text: str) -> None:
        """Say in a panel's summary that a function saw one entity at a time."""
        if self.calendar.panel_index.is_panel:
            self.calendar.remark(Remark("within-entity", f"{text} is computed within each entity."))

    def value(self, identifier: str) -> Any:
        """Look up a name: a column first, then the caller's variables and ours."""
        name = decode(identifier)
        if not self.has_column(name):  # Python rewrites some letters, such as the micro sign
            alike = (n for n in self._keys if unicodedata.normalize("NFKC", n) == name)
            name = next(alike, name)
        if self.has_column(name):
            return [self.column(name)]
        for scope in (self._names, _OBJECTS, BORROWED):
            if name in scope:
                return self.from_caller(scope[name], name)
        return [self.column(name)]

    def members(self, identifier: str) -> tuple[Any, ...] | None:
        """Return the entries of the caller's list, set or Series of this name, if there is one."""
        name = decode(identifier)
        found: Any = None if self.has_column(name) else self._names.get(name)
        return tuple(found) if pd.api.types.is_list_like(found) else None

    def function(self, name: str, others: list[str]) -> Callable:
        """Look up a function. `others` are further names to suggest."""
        for scope in (self._names, FUNCTIONS):
            if callable(scope.get(name)):
                return scope[name]
        known = [*others, *FUNCTIONS]
        hint = f"Did you mean np.{name}?" if name in np.__all__ else nearest(name, known)
        raise FormulaError(f"There is no function {name!r}.{_translate(name) or ' ' + hint}")

    def opaque(self, column: Column) -> Column:
        """Treat what the user's function makes of current values as a column of the data.

        It may have lagged them, so only the values can show when it is dated.
        """
        if column.newest != 0:
            return column
        column = replace(column, sources=frozenset({(column.label, 0)}))
        return self._read.setdefault((column.label, False), column)

    def from_caller(self, value: Any, label: str) -> Any:
        """Read a value with an entry per row as a column, and leave any other as it is."""
        if isinstance(value, pd.DatetimeIndex | pd.PeriodIndex):
            return value  # on the way to `data.index.year`
        listlike = isinstance(value, np.ndarray | pd.Index | list)
        if isinstance(value, pd.Series) or (listlike and np.shape(value) == self.index.shape):
            return [self.outside(value, label)]
        return tuple(value) if isinstance(value, list) else value
