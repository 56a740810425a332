"""Discrete and continuous states."""

import ast
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from slpmodels._formula.columns import Column
from slpmodels._formula.evaluator import Evaluator
from slpmodels._formula.parser import encode_quoted, parse_expression
from slpmodels._typing import Array
from slpmodels.exceptions import DataError, FormulaError

MOST_DISCRETE_VALUES = 10


def read_state(state: Any, evaluator: Evaluator) -> Column:
    """Evaluate a column name, an expression, a Series or an array."""
    if isinstance(state, pd.DataFrame) and state.shape[1] == 1:
        state = state.iloc[:, 0]
    if is_list_like(state) and np.ndim(state) == 1:
        name = getattr(state, "name", None)
        column = evaluator.scope.outside(state, "state")
        # A Series computed from a column keeps its name, which would then mislead.
        inherited = name is None or evaluator.scope.has_column(str(name))
        return column if inherited else column.named(str(name))
    if not isinstance(state, str):
        raise TypeError(
            "state must be a column name, an expression such as 'lag(y) > 0', or one Series, "
            f"not {type(state).__name__}."
        )
    text = state if evaluator.scope.has_column(state) else encode_quoted(state)
    columns = evaluator.columns(text)
    if len(columns) != 1:
        raise FormulaError(f"state={state!r} gives {len(columns)} columns. It must give one.")
    is_name = evaluator.scope.has_column(state) or isinstance(parse_expression(text), ast.Name)
    return columns[0] if is_name else columns[0].named(state.strip())


def discrete_states(state: Column, periods: Array) -> tuple[list[Any], Array]:
    """Return the values that the state takes in these periods, and which one each period has."""
    if isinstance(state.values, pd.Categorical):
        labels = state.values[periods].remove_unused_categories()
        return labels.categories.tolist(), labels.codes.astype(np.int64)
    distinct = len(pd.unique(state.values[~state.missing]))
    if distinct > MOST_DISCRETE_VALUES:
        raise _many_valued(state, distinct, periods)
    groups, values = pd.factorize(state.values[periods], sort=True)
    if values.dtype.kind == "f" and (values % 1 == 0).all():
        return [int(value) for value in values], groups
    return values.tolist(), groups


def _many_valued(state: Column, distinct: int, periods: Array) -> DataError:
    if not state.is_numeric:
        return DataError(f"The state {state.label} holds dates. Compare it with one date.")
    low, middle, high = np.percentile(state.values[periods], [10, 50, 90])
    return DataError(
        f"The state {state.label} takes {distinct} different values. Either split the sample, "
        f"with state='{state.label} > {middle:.3g}', or treat it as continuous and say where to "
        f"report it, with state_at=[{low:.3g}, {middle:.3g}, {high:.3g}]."
    )


def check_points(state: Column, periods: Array, points: list[float]) -> None:
    """Refuse points at which a continuous state cannot be reported."""
    if not state.is_numeric or state.values.dtype == bool:
        raise DataError(
            f"state_at is for a continuous state, but {state.label} is discrete. Leave it out."
        )
    low, high = state.values[periods].min(), state.values[periods].max()
    if low == high:
        raise DataError(f"The state {state.label} is {low:g} on every usable row. Choose another.")
    for point in points:
        if not low <= point <= high:
            raise DataError(
                f"state_at={point:g} is outside the observed range of {state.label}, {low:g} to "
                f"{high:g}. Choose values within it."
            )
