"""Fit what a column is compared with to the column, so that a mismatch is not just False."""

import ast
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from slpmodels._arguments import nearest
from slpmodels._data.calendar import Calendar
from slpmodels._data.dates.reading import (
    WRITTEN_DATE,
    holds_dates,
    position,
    spells_dates,
    timestamps,
)
from slpmodels._data.frames import Source, factorize, floats, tidy_label
from slpmodels._formula.columns import Column
from slpmodels._typing import Array
from slpmodels._warnings import Remark, warning
from slpmodels.exceptions import DateWarning, FormulaError

EQUALITIES = ast.Eq | ast.NotEq | ast.In | ast.NotIn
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
    """Return the comparisons that a method such as `between` makes with plain values."""
    ops = _METHODS.get(method, [])
    if keywords or len(ops) != len(arguments) or not _is_column(owner):
        return []
    if not all(isinstance(argument, WRITTEN_DATE | Real | tuple) for argument in arguments):
        return []
    if method == "isin" and isinstance(arguments[0], tuple):
        return [(ast.In(), _occurring(owner[0], arguments[0], lenient=True))]
    return list(zip(ops, arguments, strict=True))


def as_timestamps(value: Any) -> Any:
    """Return a column of dates held as text as timestamps, and anything else as it is."""
    if not (_is_column(value) and isinstance(value[0].values, pd.Categorical)):
        return value
    (column,) = value
    if not holds_dates(_source(column).entries):
        return value
    return [replace(column, values=timestamps(_source(column)).array)]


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
    return len(entries) > 0 and (holds_dates(entries) or spells_dates(entries))


def _fitted(op: ast.cmpop, column: Column, literal: Any) -> list[Any]:
    is_list = isinstance(literal, tuple)
    literals = [
        tidy_label(v) if isinstance(v, str) else v for v in (literal if is_list else [literal])
    ]
    literal = tuple(literals) if is_list else literals[0]
    is_equality = isinstance(op, EQUALITIES)
    labels = _labels(column)
    are_labels = is_equality and len(labels) and all(item in labels for item in literals)
    if not are_labels and _compares_dates(column, literal):
        # Before, within or after the date is -1, 0 or 1, so the same operator works against 0.
        sides = np.array([position(_source(column), date) for date in literals])
        if is_list:
            return [[replace(column, values=np.abs(sides).min(axis=0))], (0,)]
        return [[replace(column, values=sides[0])], 0]
    if not is_equality and column.is_numeric and isinstance(literal, str):
        raise FormulaError(
            f"{column.label} holds plain numbers, and cannot be above or below the text "
            f"{literal!r}. Compare it with a number, without quotes, or convert it to dates."
        )
    if not is_equality:
        is_ordered = getattr(column.values, "ordered", False) and literal in labels
        return [[column if is_ordered else column.as_numbers() or column], literal]
    # Text against text is compared as it stands. If either side is a number, both are.
    if not (labels.inferred_type == "string" and any(isinstance(v, str) for v in literals)):
        column = column.as_numbers() or column
    if is_list:
        return [[column], tuple(_typed_like(column, item) for item in _occurring(column, literal))]
    return [[column], _typed_like(column, literal)]


def _labels(column: Column) -> pd.Index:
    return column.values.categories if isinstance(column.values, pd.Categorical) else pd.Index([])


def _occurring(column: Column, items: tuple[Any, ...], lenient: bool = False) -> tuple[Any, ...]:
    """Leave out the codes of a list that the data happens to lack, and if `lenient` the words too.

    What is left is refused if it is no label: all of a list without any, or '1' beside '01'.
    """
    labels = _labels(column)
    numbers = floats(labels)

    def is_absent(item: Any) -> bool:
        if not isinstance(item, str) or tidy_label(item) in labels:
            return False
        return float(item) not in numbers if item.isdecimal() else lenient

    if not len(labels) or holds_dates(labels):
        return items
    return tuple(item for item in items if not is_absent(item)) or items


def _typed_like(column: Column, literal: Any) -> Any:
    if column.is_numeric and isinstance(literal, str):
        return float(literal)  # the code '6000' in a column of numbers
    if isinstance(column.values, pd.Categorical) and literal not in column.values.categories:
        hint = nearest(literal, column.values.categories)
        raise FormulaError(f"{column.label} never takes the value {literal!r}. {hint}")
    return literal


def text_order_warnings(calendar: Calendar, mask: Array, label: str) -> list[Remark]:
    """Warn if a mask on the cells is one run in the order of the dates' text, but not in time."""
    source = calendar.source
    if source is None or source.entries.dtype.kind not in "OU":
        return []
    codes, entries = factorize(source)
    if not isinstance(entries[0], str):
        return []
    cells = np.flatnonzero(calendar.rows >= 0)
    rank = np.argsort(np.argsort(entries.astype(str).to_numpy()))[codes[calendar.rows[cells]]]
    if not _is_one_run(mask[cells], rank) or _is_one_run(
        mask[cells], calendar.panel_index.period[cells]
    ):
        return []
    message = (
        f"{label} picks one run of the dates in {source.where} in alphabetical order, but not in "
        "time, as a comparison of text does: '2/1/1990' >= '1995' is true. To compare them as "
        "dates, use a slice, such as subset=slice('1995', None), or an expression in quotes, such "
        "as state=\"date >= '1995'\"."
    )
    return [warning("dates-as-text", DateWarning, message)]


def _is_one_run(mask: Array, order: Array) -> bool:
    """Tell whether the marked values of `order`, or the others, have none of the rest between."""
    for inside in (mask, ~mask):
        if not inside.any():
            return True
        between = (order >= order[inside].min()) & (order <= order[inside].max())
        if inside[between].all():
            return True
    return False
