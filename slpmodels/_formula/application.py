"""Apply a function to columns, and work out where its result is missing.

Among the arguments a list holds columns, and a tuple is what the user wrote as a list.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from formulaic import FactorValues

from slpmodels._formula.columns import Column, Sources, typed
from slpmodels._formula.scope import Scope
from slpmodels.exceptions import FormulaError


@dataclass
class Pending:
    """What pandas gives on the way to a column, such as `y.rolling(4)` or `date.dt`."""

    value: Any
    sources: Sources


def on_complete_rows(
    scope: Scope,
    text: str,
    function: Callable,
    arguments: list[Any],
    keywords: dict[str, Any] | None = None,
) -> Any:
    """Apply a numpy or formulaic function to the periods where all its inputs are present."""
    inputs = _columns_in(text, [*arguments, *(keywords or {}).values()])
    if not inputs:
        return scope.from_caller(_apply(function, arguments, keywords, _series), text)
    missing = np.logical_or.reduce([column.missing for column in inputs])
    result = _apply(function, arguments, keywords, lambda column: column.values[~missing])
    if isinstance(result, FactorValues):
        result = result.__wrapped__
    if not isinstance(result, Mapping) and np.ndim(result) == 0:
        return result
    # NaN that the user wrote means missing. Any other NaN is an undefined value.
    wrote_nan = any(isinstance(value, float) and np.isnan(value) for value in arguments)
    position = np.maximum((~missing).cumsum() - 1, 0)
    sources = frozenset().union(*(column.sources for column in inputs))
    found = []
    for label, cells in _split(text, result, int((~missing).sum())):
        values, blank = typed(cells if len(cells) else pd.Series([np.nan]), label)
        undefined = isinstance(values, np.ndarray) and not wrote_nan
        absent = missing if undefined else missing | blank[position]
        if values.dtype == bool:  # a test of an undefined value is not False
            for column in inputs:
                absent = absent | pd.isna(column.values)
        found.append(Column(label, values.take(position), absent, sources))
    return found


def with_pandas(
    scope: Scope,
    text: str,
    function: Callable,
    arguments: list[Any],
    keywords: dict[str, Any] | None = None,
    fills: bool = False,
) -> Any:
    """Apply a method or the user's function to whole Series, so that it can look back."""
    given = [*arguments, *(keywords or {}).values()]
    inputs = _columns_in(text, given)
    origins: list[Column | Pending] = [
        *inputs,
        *(value for value in given if isinstance(value, Pending)),
    ]
    # Labelled as in the data, so that other Series align. With gaps, none of them may.
    rows, index = scope.calendar.rows, scope.index
    index = index[rows] if rows.min() >= 0 and index.is_unique else pd.RangeIndex(-len(rows), 0)
    result = _apply(function, arguments, keywords, lambda c: _series(c).set_axis(index))
    if not origins:
        return scope.from_caller(result, text)
    if np.isscalar(result) or isinstance(result, pd.Timestamp):
        return result
    sources = frozenset().union(*(origin.sources for origin in origins))
    if not isinstance(result, pd.Series | pd.DataFrame | np.ndarray | pd.Categorical | Mapping):
        return Pending(result, sources)
    if isinstance(result, pd.Series | pd.DataFrame) and result.index.isin(index).all():
        result = result.reindex(index)
    found = []
    for label, cells in _split(text, result, len(scope.calendar)):
        values, missing = typed(cells, label)
        for column in [] if fills else inputs:
            missing = missing | column.missing
        found.append(Column(label, values, missing, sources))
    return found


def _series(column: Column) -> pd.Series:
    series = pd.Series(column.values, copy=True)
    if series.dtype == bool and column.missing.any():
        series = series.astype(float)
    return series.where(~column.missing)


def _columns_in(text: str, values: Any) -> list[Column]:
    found = []
    for value in values:
        if isinstance(value, tuple):
            found += _columns_in(text, value)
        elif isinstance(value, list):
            if len(value) != 1:
                raise FormulaError(
                    f"{text} is applied to {len(value)} columns at once. Put it inside "
                    "instead, as in lags(np.log(p), 4)."
                )
            found += value
    return found


def _apply(
    function: Callable, arguments: list[Any], keywords: dict[str, Any] | None, convert: Callable
) -> Any:
    def plain(value: Any) -> Any:
        if isinstance(value, tuple):
            return [plain(item) for item in value]
        if isinstance(value, Pending):
            return value.value
        return convert(value[0]) if isinstance(value, list) else value

    options = {key: plain(value) for key, value in (keywords or {}).items()}
    return function(*map(plain, arguments), **options)


def _split(label: str, result: Any, length: int) -> list[tuple[str, pd.Series]]:
    """Return a function's result as labelled Series: a table or a dict gives several."""
    if isinstance(result, Mapping | pd.DataFrame):
        parts = [(f"{label}[{key}]", cells) for key, cells in result.items()]
    elif np.ndim(result) == 2:
        parts = [(f"{label}[{j + 1}]", cells) for j, cells in enumerate(result.T)]
    else:
        parts = [(label, result)]
    if any(np.shape(cells) != (length,) for _, cells in parts):
        raise FormulaError(f"{label} does not give one value per period.")
    return [(name, pd.Series(cells)) for name, cells in parts]
