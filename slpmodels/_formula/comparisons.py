"""Fit what a column is compared with to the column, so that a mismatch is not just False."""

import ast
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from slpmodels._arguments import nearest
from slpmodels._data import comparison
from slpmodels._data.comparison import WRITTEN_DATE
from slpmodels._data.frames import Source, tidy_label
from slpmodels._data.reading import holds_dates, spells_dates
from slpmodels._formula.columns import Column
from slpmodels.exceptions import FormulaError

_METHODS: dict[str, list[ast.cmpop]] = {
    "eq": [ast.Eq()],
    "ne": [ast.NotEq()],
    "lt": [ast.Lt()],
    "le": [ast.LtE()],
    "gt": [ast.Gt()],
    "ge": [ast.GtE()],
    "isin": [ast.In()],
    "between": [ast.GtE(), ast.LtE()],
}


def comparable(op: ast.cmpop, left: Any, right: Any) -> list[Any]:
    """Return two operands that give the comparison that the user meant."""
    if _is_column(left) and not isinstance(right, list):
        return _fitted(op, left[0], right)
    if _is_column(right) and not isinstance(left, list):
        return _fitted(op, right[0], left)[::-1]
    return [left, right]


def as_tests(
    owner: Any, method: str, arguments: list[Any], keywords: dict[str, Any]
) -> list[tuple[ast.cmpop, Any]]:
    """Return the comparisons that a method such as `between` makes with dates, if it makes any."""
    ops = _METHODS.get(method, [])
    if keywords or len(ops) != len(arguments) or not _is_column(owner):
        return []
    if not all(_compares_dates(owner[0], argument) for argument in arguments):
        return []
    return list(zip(ops, arguments, strict=True))


def as_timestamps(value: Any) -> Any:
    """Return a column of dates held as text as timestamps, and anything else as it is."""
    if not (_is_column(value) and isinstance(value[0].values, pd.Categorical)):
        return value
    (column,) = value
    if not holds_dates(_source(column).entries):
        return value
    return [replace(column, values=comparison.timestamps(_source(column)).array)]


def _is_column(value: Any) -> bool:
    return isinstance(value, list) and len(value) == 1


def _source(column: Column) -> Source:
    entries = pd.Index(column.values).where(~column.missing)
    return Source(column.label, f"column {column.label!r}", entries)


def _compares_dates(column: Column, literal: Any) -> bool:
    literals = literal if isinstance(literal, tuple) else (literal,)
    if not literals or not all(isinstance(item, WRITTEN_DATE) for item in literals):
        return False
    entries = pd.Index(column.values[~column.missing])
    return len(entries) > 0 and (
        spells_dates(entries) if column.is_numeric else holds_dates(entries)
    )


def _fitted(op: ast.cmpop, column: Column, literal: Any) -> list[Any]:
    literal = tidy_label(literal) if isinstance(literal, str) else literal
    is_equality = isinstance(op, ast.Eq | ast.NotEq | ast.In | ast.NotIn)
    literals = literal if isinstance(literal, tuple) else (literal,)
    labels = column.values.categories if isinstance(column.values, pd.Categorical) else []
    are_labels = is_equality and all(item in labels for item in literals)
    if not are_labels and _compares_dates(column, literal):
        # Before, within or after the date is -1, 0 or 1, so the same operator works against 0.
        sides = np.array([comparison.position(_source(column), date) for date in literals])
        if isinstance(literal, tuple):
            return [[replace(column, values=np.abs(sides).min(axis=0))], (0,)]
        return [[replace(column, values=sides[0])], 0]
    return [[column], _typed_like(column, literal) if is_equality else literal]


def _typed_like(column: Column, literal: Any) -> Any:
    if isinstance(literal, tuple):
        return tuple(_typed_like(column, item) for item in literal)
    if column.is_numeric and isinstance(literal, str):
        return float(literal)  # codes held as text were read as numbers
    if isinstance(column.values, pd.Categorical) and literal not in column.values.categories:
        hint = nearest(literal, column.values.categories)
        raise FormulaError(f"{column.label} never takes the value {literal!r}. {hint}")
    return literal
