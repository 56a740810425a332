"""Discrete and continuous states."""

import ast
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from slpmodels._data.frames import floats
from slpmodels._formula.columns import Column
from slpmodels._formula.evaluator import Evaluator
from slpmodels._formula.parser import encode_quoted, parse_expression
from slpmodels._linalg.unpenalised import two_valued
from slpmodels._typing import Array
from slpmodels._warnings import Remark, warning
from slpmodels.exceptions import DataError, FormulaError, StateWarning

MOST_DISCRETE_VALUES = 10
MARGIN = 0.025  # how far past a continuous state's range a point may lie, as a share of that range


def read_state(state: Any, evaluator: Evaluator) -> Column:
    """Evaluate a column name, an expression, a Series or an array.

    Text such as '01' is read as a number, and kept in `labels` in case the state is discrete.
    """
    text = _read(state, evaluator, as_labels=True)
    if not isinstance(text.values, pd.Categorical):
        return text
    labels = text.values.categories
    if labels.inferred_type != "string" or len(labels) > MOST_DISCRETE_VALUES:
        return _read(state, evaluator, as_labels=False)
    try:
        column = _read(state, evaluator, as_labels=False)
    except DataError:  # a few codes, such as 10, 20 and 3A
        return text
    if column.values.dtype == bool or isinstance(column.values, pd.Categorical):
        return column
    in_order = labels[np.argsort(floats(labels), kind="stable")]
    return replace(column, labels=text.values.reorder_categories(in_order))


def _read(state: Any, evaluator: Evaluator, as_labels: bool) -> Column:
    scope = evaluator.scope
    if isinstance(state, pd.DataFrame) and state.shape[1] == 1:
        state = state.iloc[:, 0]
    if is_list_like(state) and np.ndim(state) == 1:
        name = getattr(state, "name", None)
        column = (scope.of_labels() if as_labels else scope).outside(state, "state")
        # A Series computed from a column keeps its name, which would then mislead.
        inherited = name is None or scope.has_column(str(name))
        return column if inherited else column.named(str(name))
    if not isinstance(state, str):
        raise TypeError(
            "state must be a column name, an expression such as 'lag(y) > 0', or one Series, "
            f"not {type(state).__name__}."
        )
    text = state if scope.has_column(state) else encode_quoted(state)
    columns = evaluator.columns(text, as_labels)
    if len(columns) != 1:
        raise FormulaError(f"state={state!r} gives {len(columns)} columns. It must give one.")
    is_name = scope.has_column(state) or isinstance(parse_expression(text), ast.Name)
    return columns[0] if is_name else columns[0].named(state.strip())


def discrete_states(state: Column, cells: Array) -> tuple[list[Any], Array]:
    """Return the values that the state takes in these cells, and which one each cell has."""
    entries = state.values if state.labels is None else state.labels
    if isinstance(entries, pd.Categorical):
        labels = entries[cells].remove_unused_categories()
        return labels.categories.tolist(), labels.codes.astype(np.int64)
    distinct = len(pd.unique(state.values[~state.missing]))
    if distinct > MOST_DISCRETE_VALUES:
        raise _many_valued(state, distinct, cells)
    groups, values = pd.factorize(state.values[cells], sort=True)
    if values.dtype.kind == "f" and (values % 1 == 0).all():
        return [int(value) for value in values], groups
    return values.tolist(), groups


def _many_valued(state: Column, distinct: int, cells: Array) -> DataError:
    if not state.is_numeric:
        return DataError(f"The state {state.label} holds dates. Compare it with one date.")
    low, middle, high = _written(np.percentile(state.values[cells], [10, 50, 90]), digits=3)
    return DataError(
        f"The state {state.label} takes {distinct} different values. Either split the sample, "
        f"with state='{state.label} > {middle}', or treat it as continuous and say where to "
        f"report it, with state_at=[{low}, {middle}, {high}]."
    )


def _written(values: Array, digits: int) -> list[str]:
    """Write numbers with so many digits of their spread, however far they lie from zero."""
    spread = np.ptp(values) or np.inf
    digits += int(np.log10(max(np.abs(values).max() / spread, 1)))
    return [f"{value:.{digits}g}" for value in values]


def require_state(state: Any, points: list[float] | None) -> None:
    """Refuse points without a state to read them on."""
    if state is None and points is not None:
        raise ValueError("state_at needs a state. Pass state= too, such as state='lag(y)'.")


def values_and_groups(
    state: Column | None, cells: Array, points: list[float] | None
) -> tuple[list[Any], Array]:
    """Return the states to report, and the subsample of each cell. Only discrete states split."""
    if state is not None and points is None:
        return discrete_states(state, cells)
    if state is not None:
        require_continuous(state, cells)
    return points or [None], np.zeros(len(cells), dtype=np.int64)


def require_continuous(state: Column, cells: Array) -> None:
    """Refuse to read a state between its values, if it has no more than two."""
    if state.is_numeric:
        values = state.values[cells]
        if values.min() == values.max():
            raise DataError(
                f"The state {state.label} is {values[0]:g} on every usable row. Choose another."
            )
        if not two_valued(values):
            return
    raise DataError(
        f"state_at is for a continuous state, but {state.label} is discrete. Leave it out."
    )


def check_points(state: Column, cells: Array, points: list[float], known: dict[str, Array]) -> None:
    """Refuse points well outside the state's range, on all the rows or on those of some target.

    `known` marks, under words such as "y is known at horizon 2", the rows of each target. The fit
    will refuse one with hardly any rows, so those are passed over.
    """
    omega = state.values[cells]
    samples = {"": omega} | {
        f", on the rows where {words}": omega[rows]
        for words, rows in known.items()
        if np.count_nonzero(rows) > 10
    }
    lowest = {where: values.min() for where, values in samples.items()}
    highest = {where: values.max() for where, values in samples.items()}
    limits = np.array([max(lowest.values()), min(highest.values())])
    margin = MARGIN * (limits[1] - limits[0])
    for point in points:
        for where in samples:
            if not lowest[where] - margin <= point <= highest[where] + margin:
                raise DataError(
                    f"state_at={point:g} is outside the observed range of {state.label}, "
                    f"{' to '.join(_written(limits, digits=6))}{where}. Choose values within it."
                )


def indicators(groups: Array) -> Array:
    """Return a dummy for each of the first discrete states, as (states, rows)."""
    return groups == np.arange(min(groups.max() + 1, 50))[:, None]


def constant_warnings(state: Column, values: list[Any]) -> list[Remark]:
    """Warn of a discrete state that takes one value."""
    if len(values) != 1:
        return []
    message = (
        f"The state {state.label} is {values[0]} on every usable row, so there is one subsample "
        "and nothing to compare. Check its threshold and units."
    )
    return [warning("constant-state", StateWarning, message)]
