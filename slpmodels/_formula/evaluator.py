"""Evaluate the expressions of a formula or a state on the calendar.

Python's own evaluation would turn a missing value into False, 0 or a column of NaN. Here each step
of an expression carries its missing periods along, and the data that it was computed from.
"""

import ast
import builtins
import operator
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

import numpy as np
import pandas as pd
from formulaic import FactorValues
from formulaic.transforms import TRANSFORMS

from slpmodels._arguments import nearest
from slpmodels._formula import transforms
from slpmodels._formula.columns import Column, Sources, later, read_column, typed
from slpmodels._formula.parser import decode, parse_expression
from slpmodels._limits import check_terms
from slpmodels._time.calendar import Calendar
from slpmodels.exceptions import DataError, FormulaError, SLPError

_OPERATORS: dict[type, Callable] = {
    **{ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul},
    **{ast.Div: operator.truediv, ast.FloorDiv: operator.floordiv, ast.Mod: operator.mod},
    **{ast.Pow: operator.pow, ast.USub: operator.neg, ast.UAdd: operator.pos},
    **{ast.Lt: operator.lt, ast.LtE: operator.le, ast.Eq: operator.eq},
    **{ast.Gt: operator.gt, ast.GtE: operator.ge, ast.NotEq: operator.ne},
    **{ast.BitAnd: np.logical_and, ast.BitOr: np.logical_or, ast.Invert: np.logical_not},
    **{ast.And: np.logical_and, ast.Or: np.logical_or, ast.Not: np.logical_not},
    ast.In: lambda a, b: pd.Series(a).isin(b).to_numpy(),
    ast.NotIn: lambda a, b: ~pd.Series(a).isin(b).to_numpy(),
}
_ARITHMETIC = (ast.Add, ast.Sub, ast.Mult, ast.USub)
# Series methods whose result may be known where their input is missing.
_FILLING = {"shift", "fillna", "ffill", "bfill", "interpolate", "combine_first"}
_FILLING |= {"isna", "isnull", "notna", "notnull"}
_IGNORE_THE_CALENDAR = (np.roll, np.diff, np.flip, np.sort, np.gradient)


@dataclass
class _Pending:
    """What pandas gives on the way to a column, such as `y.rolling(4)` or `date.dt`."""

    value: Any
    sources: Sources


class Evaluator:
    """Evaluates expressions to lists of columns, or to plain Python values."""

    def __init__(self, data: pd.DataFrame, calendar: Calendar, names: Mapping[str, Any]) -> None:
        self.calendar = calendar
        self._data, self._names = data, names
        self._keys: dict[str, list[Any]] = {}  # a column's name need not be text
        for key in data.columns.tolist():
            self._keys.setdefault(str(key), []).append(key)
        self._read: dict[tuple[str, bool], Column] = {}
        self._transforms: dict[str, Callable] = {
            "lag": transforms.lag,
            "lags": transforms.lags,
            "diff": transforms.diff,
            "trend": partial(transforms.trend, len(calendar)),
            "C": transforms.categorical,
            "I": lambda value: value,
            "Q": lambda name: [self.column(name)],
        }

    def has_column(self, name: str) -> bool:
        """Tell whether the data has this column or index level."""
        return name in self._keys or name in self._data.index.names

    def column(self, name: str, as_labels: bool = False) -> Column:
        """Read a column or index level of the data."""
        if not self.has_column(name):
            raise FormulaError(f"{name!r} is not a column of the data. {self._suggest(name)}")
        if len(self._keys.get(name, ())) > 1:
            raise DataError(f"The data has two columns named {name!r}. Drop or rename one.")
        if (name, as_labels) not in self._read:
            if name in self._keys:
                cells = self._data[self._keys[name][0]]
            else:
                cells = pd.Series(self._data.index.get_level_values(name))
            self._read[name, as_labels] = read_column(name, cells, self.calendar, as_labels)
        return self._read[name, as_labels]

    def outside(self, values: Any, label: str) -> Column:
        """Read values from outside the data: a Series by its index, anything else by position."""
        index = self._data.index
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
        column = read_column(label, values, self.calendar)
        self._read.setdefault((label, False), column)
        return column

    def source(self, name: str) -> Column:
        """Return a column that some expression has read."""
        return self._read.get((name, False)) or self._read[name, True]

    def columns(self, text: str) -> list[Column]:
        """Evaluate one expression."""
        if self.has_column(decode(text)):
            return [self.column(decode(text))]
        try:
            with np.errstate(all="ignore"):
                value = self._evaluate(parse_expression(text))
        except SLPError:
            raise
        except Exception as error:  # the expression is the user's own code
            raise FormulaError(f"Cannot evaluate {decode(text)}: {error}.") from error
        if not isinstance(value, list):
            raise FormulaError(
                f"{decode(text)} does not give one value per period. It must be a column of the "
                f"data, or be computed from one. {self._suggest(decode(text))}"
            )
        return value

    def _suggest(self, name: str) -> str:
        return nearest(name, self._keys)

    def _evaluate(self, node: ast.expr) -> Any:
        match node:
            case ast.Constant():
                return node.value
            case ast.Name():
                return self._name(node.id)
            case ast.Tuple() | ast.List() | ast.Set():
                return tuple(map(self._evaluate, node.elts))
            case ast.Call():
                return self._call(node)
            case ast.Attribute() if self.has_column(ast.unparse(node)):
                return [self.column(ast.unparse(node))]
            case ast.Attribute():
                owner = self._evaluate(node.value)
                return self._with_pandas(node, getattr, [owner, node.attr])
            case ast.Subscript() if not isinstance(node.slice, ast.Slice):
                parts = [self._evaluate(node.value), self._evaluate(node.slice)]
                if not isinstance(parts[0], list):
                    return self._with_pandas(node, operator.getitem, parts)
            case ast.BinOp(op=ast.BitXor()):
                raise FormulaError(f"In {_label(node)}, '^' is not a power. Write '**'.")
            case ast.BinOp() if type(node.op) in _OPERATORS:
                return self._operate(node, node.op, [node.left, node.right])
            case ast.UnaryOp():
                return self._operate(node, node.op, [node.operand])
            case ast.BoolOp():
                return self._all_of(node, node.op, list(map(self._evaluate, node.values)))
            case ast.Compare() if all(type(op) in _OPERATORS for op in node.ops):
                return self._compare(node)
        raise FormulaError(
            f"{_label(node)} cannot be used in a formula. Compute it as a column of the data first."
        )

    def _name(self, identifier: str) -> Any:
        name = decode(identifier)
        if not self.has_column(name):  # Python rewrites some letters, such as the micro sign
            alike = (n for n in self._keys if unicodedata.normalize("NFKC", n) == name)
            name = next(alike, name)
        if self.has_column(name):
            return [self.column(name)]
        for scope in (self._names, TRANSFORMS, {"pd": pd}):
            if name in scope:
                return self._from_caller(scope[name], name)
        return [self.column(name)] if name not in ("float", "int", "str") else vars(builtins)[name]

    def _from_caller(self, value: Any, label: str) -> Any:
        sized = isinstance(value, np.ndarray | list) and np.shape(value) == self._data.index.shape
        if sized or isinstance(value, pd.Series):
            return [self.outside(value, label)]
        return tuple(value) if isinstance(value, list) else value

    def _compare(self, node: ast.Compare) -> Any:
        sides = [node.left, *node.comparators]
        if any(isinstance(s, ast.BinOp) and type(s.op) in (ast.BitAnd, ast.BitOr) for s in sides):
            raise FormulaError(
                f"In {_label(node)}, & and | bind more tightly than a comparison. Put each "
                "comparison in brackets: (a > 0) & (b > 0)."
            )
        tests = [self._operate(node, op, sides[i : i + 2]) for i, op in enumerate(node.ops)]
        return self._all_of(node, ast.And(), tests)

    def _all_of(self, node: ast.expr, op: ast.boolop, values: list[Any]) -> Any:
        function = _OPERATORS[type(op)]
        return reduce(lambda a, b: self._on_complete_rows(node, function, [a, b]), values)

    def _operate(self, node: ast.expr, op: ast.AST, operands: list[ast.expr]) -> Any:
        values = list(map(self._evaluate, operands))
        constant = not any(isinstance(value, list) for value in values)
        if constant and isinstance(op, ast.Pow) and abs(values[1]) > 300:
            raise FormulaError(f"{_label(node)} is too large to compute.")
        function = _OPERATORS[type(op)]
        if isinstance(op, _ARITHMETIC):  # True + True is 2, as on paper
            function = partial(_on_floats, function)
        return self._on_complete_rows(node, function, values)

    def _call(self, node: ast.Call) -> Any:
        name = node.func.id if isinstance(node.func, ast.Name) else ""
        if name == "C" and node.args and self.has_column(_label(node.args[0])):
            arguments = [[self.column(_label(node.args[0]), as_labels=True)]]
        else:
            arguments = list(map(self._evaluate, node.args[:1]))
        arguments += map(self._evaluate, node.args[1:])
        keywords = {str(keyword.arg): self._evaluate(keyword.value) for keyword in node.keywords}
        if name in self._transforms:
            value = self._transforms[name](*arguments, **keywords)
            lone = name == "I" and isinstance(value, list) and len(value) == 1
            return [value[0].named(_label(node))] if lone else value

        if isinstance(node.func, ast.Attribute):
            owner, method = self._evaluate(node.func.value), node.func.attr
            if isinstance(owner, list | _Pending):
                return self._method(node, owner, method, arguments, keywords)
            function = getattr(owner, method)
        else:
            function = self._function(name)
        if any(function is other for other in _IGNORE_THE_CALENDAR):
            raise FormulaError(f"{_label(node)} ignores the dates. Use lag() or diff() instead.")
        if any(function is TRANSFORMS.get(key) for key in ("poly", "bs", "cr", "cs", "cc")):
            sizes = [v for v in [*arguments[1:2], *keywords.values()] if isinstance(v, int)]
            check_terms(max(sizes, default=0), _label(node), "Ask for fewer.")
        library = str(getattr(function, "__module__", "")).partition(".")[0]
        if isinstance(function, np.ufunc) or library in ("numpy", "formulaic", "builtins"):
            return self._on_complete_rows(node, function, arguments, keywords)
        return self._with_pandas(node, function, arguments, keywords)

    def _function(self, name: str) -> Callable:
        plain: dict[str, Any] = {
            "abs": abs,
            "round": np.round,
            "float": float,
            "int": int,
            "len": len,
        }
        for scope in (self._names, TRANSFORMS, plain):
            if callable(scope.get(name)):
                return scope[name]
        if name in ("max", "min"):
            raise FormulaError(f"{name}() does not work row by row. Use np.{name}imum(a, b).")
        known = [*self._transforms, *TRANSFORMS, *plain]
        hint = f"Did you mean np.{name}?" if name in np.__all__ else nearest(name, known)
        raise FormulaError(f"There is no function {name!r}. {hint}")

    def _method(
        self, node: ast.Call, owner: Any, name: str, arguments: list[Any], keywords: dict[str, Any]
    ) -> Any:
        def call(series: Any, *rest: Any, **options: Any) -> Any:
            return getattr(series, name)(*rest, **options)

        value = self._with_pandas(node, call, [owner, *arguments], keywords, name in _FILLING)
        if name not in ("shift", "diff", "pct_change") or not isinstance(value, list):
            return value
        (column,) = value
        k = arguments[0] if arguments else keywords.get("periods", 1)
        sources = later(column.sources, k) | (frozenset() if name == "shift" else column.sources)
        return [Column(column.label, column.values, column.missing, sources)]

    def _on_complete_rows(
        self,
        node: ast.expr,
        function: Callable,
        arguments: list[Any],
        keywords: dict[str, Any] | None = None,
    ) -> Any:
        """Apply a numpy or formulaic function to the periods where all its inputs are present."""
        inputs = _columns_in(node, [*arguments, *(keywords or {}).values()])
        if not inputs:
            return _apply(function, arguments, keywords, lambda column: column)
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
        for label, cells in _split(_label(node), result, int((~missing).sum())):
            values, blank = typed(cells if len(cells) else pd.Series([np.nan]), label)
            undefined = isinstance(values, np.ndarray) and not wrote_nan
            absent = missing if undefined else missing | blank[position]
            found.append(Column(label, values.take(position), absent, sources))
        return found

    def _with_pandas(
        self,
        node: ast.expr,
        function: Callable,
        arguments: list[Any],
        keywords: dict[str, Any] | None = None,
        fills: bool = False,
    ) -> Any:
        """Apply a method or the user's function to whole Series, so that it can look back."""
        given = [*arguments, *(keywords or {}).values()]
        inputs = _columns_in(node, given)
        origins: list[Column | _Pending] = [
            *inputs,
            *(value for value in given if isinstance(value, _Pending)),
        ]
        result = _apply(function, arguments, keywords, _series)
        if not origins:
            return self._from_caller(result, _label(node))
        if np.isscalar(result) or isinstance(result, pd.Timestamp):
            return result
        sources = frozenset().union(*(origin.sources for origin in origins))
        if not isinstance(result, pd.Series | pd.DataFrame | np.ndarray | pd.Categorical | Mapping):
            return _Pending(result, sources)
        found = []
        for label, cells in _split(_label(node), result, len(self.calendar)):
            values, missing = typed(cells, label)
            for column in [] if fills else inputs:
                missing = missing | column.missing
            found.append(Column(label, values, missing, sources))
        return found


def _label(node: ast.expr) -> str:
    return decode(ast.unparse(node))


def _on_floats(function: Callable, *values: Any) -> Any:
    return function(*(v + 0.0 if getattr(v, "dtype", None) == np.bool_ else v for v in values))


def _series(column: Column) -> pd.Series:
    series = pd.Series(column.values, copy=True)
    if series.dtype == bool and column.missing.any():
        series = series.astype(float)
    return series.where(~column.missing)


def _columns_in(node: ast.expr, values: Any) -> list[Column]:
    found = []
    for value in values:
        if isinstance(value, tuple):
            found += _columns_in(node, value)
        elif isinstance(value, list):
            if len(value) != 1:
                raise FormulaError(
                    f"{_label(node)} is applied to {len(value)} columns at once. Put it inside "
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
        if isinstance(value, _Pending):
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
