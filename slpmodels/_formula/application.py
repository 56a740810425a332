"""Apply a function to columns, and work out where its result is missing.

Among the arguments a list holds columns, and a tuple is what the user wrote as a list.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from formulaic import FactorValues

from slpmodels._formula.columns import Column, Sources, typed
from slpmodels._formula.scope import Scope
from slpmodels._typing import Array
from slpmodels.exceptions import FormulaError

_COLUMNS = pd.Series | pd.DataFrame | np.ndarray | pd.Categorical | Mapping

# Only what is known to ignore the order of the rows may see a whole panel at once. Anything else
# could look along time, so it sees one entity at a time.
POOLED = ("formulaic", "builtins", "slpmodels")  # all the functions of these libraries
_STATISTICS = "mean median std var min max sum prod quantile any all"
_METHODS = frozenset(
    f"""{_STATISTICS} count size nunique skew kurt mode corr cov rank groupby unique value_counts
    abs add sub mul div truediv floordiv mod pow round clip between isin eq ne lt le gt ge
    where mask map isna isnull notna notnull combine_first fillna replace astype copy
    dt str cat values to_numpy""".split()
)
_NUMPY = frozenset(
    f"""{_STATISTICS} amin amax average percentile ptp count_nonzero unique nanmean nanmedian nanstd
    nanvar nanmin nanmax nansum nanquantile nanpercentile where select clip round around isin
    isclose digitize nan_to_num sinc array asarray column_stack ones_like zeros_like""".split()
)
_PANDAS = frozenset({"cut", "qcut", "isna", "notna", "to_numeric", "to_datetime", "get_dummies"})


@dataclass
class Pending:
    """What pandas gives on the way to a column, such as `y.rolling(4)` or `date.dt`."""

    values: list[Any]  # one for all the cells, or one per entity
    sources: Sources


@dataclass
class Call:
    """A function with its arguments, as written in `text`.

    It is `pooled` if it ignores the order of the rows. If not, it gets one entity at a time.
    """

    text: str
    function: Callable
    arguments: list[Any]
    keywords: dict[str, Any] = field(default_factory=dict)
    pooled: bool = True
    as_labels: bool = False  # whether text in the result stays text

    def given(self) -> list[Any]:
        """Return the arguments, with or without a keyword."""
        return [*self.arguments, *self.keywords.values()]

    def run(self, convert: Callable[[Column], Any], part: int = 0) -> Any:
        """Call the function, with each column converted and each pending value's own `part`."""

        def plain(value: Any) -> Any:
            if isinstance(value, tuple):
                return [plain(item) for item in value]
            if isinstance(value, Pending):
                return value.values[part if len(value.values) > 1 else 0]
            return convert(value[0]) if isinstance(value, list) else value

        options = {key: plain(value) for key, value in self.keywords.items()}
        return self.function(*map(plain, self.arguments), **options)


def pools_function(function: Callable) -> bool:
    """Tell whether a function ignores the order of the rows."""
    library = str(getattr(function, "__module__", "")).partition(".")[0]
    name = getattr(function, "__name__", "")
    if isinstance(function, np.ufunc) or library in POOLED:
        return True
    return name in {"numpy": _NUMPY, "pandas": _PANDAS}.get(library, ())


def pools_method(owner: Any, name: str, arguments: list[Any], keywords: dict[str, Any]) -> bool:
    """Tell whether a method or an attribute of a pandas object ignores the order of the rows."""
    if not isinstance(owner, list) and not is_table(owner):
        return True  # what `dt`, `str` and `cat` offer works entry by entry
    if name == "transform" and arguments:
        return isinstance(arguments[0], str) and arguments[0] in _METHODS
    return name in _METHODS and keywords.get("method") in (None, "average", "min", "max", "dense")


def is_table(value: Any) -> bool:
    """Tell whether a value is a frame, or groups of rows, which cannot be cut by entity."""
    grouped = pd.api.typing.SeriesGroupBy | pd.api.typing.DataFrameGroupBy
    return isinstance(value, pd.DataFrame | grouped)


def on_complete_rows(scope: Scope, call: Call) -> Any:
    """Apply a numpy or formulaic function to the cells where all its inputs are present."""
    inputs = _columns_in(call.text, call.given())
    if not inputs:
        return scope.from_caller(call.run(_series), call.text)
    missing = np.logical_or.reduce([column.missing for column in inputs])
    present = np.flatnonzero(~missing)
    parts = [present[slice(*present.searchsorted(run))] for run in _runs(scope, call)]
    parts = [part for part in parts if len(part)] or [present]
    results = [call.run(partial(_values_in, part)) for part in parts]
    results = [r.__wrapped__ if isinstance(r, FactorValues) else r for r in results]
    if len(results) == 1 and not isinstance(results[0], Mapping) and np.ndim(results[0]) == 0:
        return results[0]
    # NaN that the user wrote means missing. Any other NaN is an undefined value.
    wrote_nan = any(isinstance(value, float) and np.isnan(value) for value in call.arguments)
    position = np.maximum((~missing).cumsum() - 1, 0)
    sources = frozenset().union(*(column.sources for column in inputs))
    found = []
    for label, entries in _joined(call.text, results, [len(part) for part in parts]):
        values, blank = typed(
            entries if len(entries) else pd.Series([np.nan]), label, call.as_labels
        )
        undefined = isinstance(values, np.ndarray) and not wrote_nan
        absent = missing if undefined else missing | blank[position]
        if values.dtype == bool:  # a test of an undefined value is not False
            for column in inputs:
                absent = absent | pd.isna(column.values)
        found.append(Column(label, values.take(position), absent, sources))
    return found


def with_pandas(scope: Scope, call: Call, fills: bool = False) -> Any:
    """Apply a method or the user's function to whole Series, so that it can look back.

    The result is missing where an input is, unless the function `fills` such values.
    """
    inputs = _columns_in(call.text, call.given())
    pending = [value for value in call.given() if isinstance(value, Pending)]
    if not inputs and not pending:
        return scope.from_caller(call.run(_series), call.text)
    if any(len(value.values) > 1 for value in pending):
        call = replace(call, pooled=False)
    results, lengths = _run_on_series(scope, call, inputs)
    origins: list[Column | Pending] = [*inputs, *pending]
    sources = frozenset().union(*(origin.sources for origin in origins))
    is_scalar = np.isscalar(results[0]) or isinstance(results[0], pd.Timestamp)
    if is_scalar and len(results) == 1:
        return results[0]
    if not is_scalar and not isinstance(results[0], _COLUMNS):
        return Pending(results, sources)
    found = []
    for label, entries in _joined(call.text, results, lengths):
        values, missing = typed(entries, label, call.as_labels or scope.as_labels)
        for column in [] if fills or is_scalar else inputs:
            missing = missing | column.missing
        found.append(Column(label, values, missing, sources))
    return found


def _runs(scope: Scope, call: Call) -> list[tuple[int, int]]:
    """Return the first cell and the end of each run of cells that the function sees at once."""
    if call.pooled:
        return [(0, len(scope.calendar))]
    return list(pairwise(scope.calendar.panel_index.bounds().tolist()))


def _values_in(cells: Array, column: Column) -> Any:
    return column.values[cells]


def _run_on_series(scope: Scope, call: Call, inputs: list[Column]) -> tuple[list[Any], list[int]]:
    """Return the function's result on each run of cells, and the runs' lengths."""
    # Labelled as in the data, so that other Series align. With gaps, none of them may.
    rows = scope.calendar.rows
    is_labelled = rows.min() >= 0 and scope.index.is_unique
    index = scope.index[rows] if is_labelled else pd.RangeIndex(-len(rows), 0)
    series = {id(column): _series(column).set_axis(index) for column in inputs}

    def cut(run: slice, column: Column) -> pd.Series:
        return series[id(column)].iloc[run]

    runs = [slice(*run) for run in _runs(scope, call)]
    results = []
    for part, run in enumerate(runs):
        result = call.run(partial(cut, run), part)
        is_moved = isinstance(result, pd.Series | pd.DataFrame) and not result.index.equals(
            index[run]
        )
        if is_moved and (index.get_indexer(result.index) >= 0).all():
            result = result.reindex(index[run])
        results.append(result)
    return results, [run.stop - run.start for run in runs]


def _joined(label: str, results: list[Any], lengths: list[int]) -> list[tuple[str, pd.Series]]:
    """Return the results on all the runs end to end, as labelled Series."""
    parts = [_split(label, result, length) for result, length in zip(results, lengths, strict=True)]
    if any(part.keys() != parts[0].keys() for part in parts):
        raise FormulaError(f"{label} gives different columns for different entities.")
    if len(parts) == 1:
        return list(parts[0].items())
    return [
        (name, pd.concat([part[name] for part in parts], ignore_index=True)) for name in parts[0]
    ]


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


def _split(label: str, result: Any, length: int) -> dict[str, pd.Series]:
    """Return a function's result as labelled Series: a table or a dict gives several."""
    if isinstance(result, Mapping | pd.DataFrame):
        parts = {f"{label}[{key}]": entries for key, entries in result.items()}
    elif np.ndim(result) == 2:
        parts = {f"{label}[{j + 1}]": entries for j, entries in enumerate(result.T)}
    elif np.ndim(result) == 0:  # one entity's own statistic
        parts = {label: [result] * length}
    else:
        parts = {label: result}
    if any(np.shape(entries) != (length,) for entries in parts.values()):
        raise FormulaError(f"{label} does not give one value per period.")
    return {name: pd.Series(entries) for name, entries in parts.items()}
