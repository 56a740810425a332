"""Evaluate the expressions of a formula or a state on the calendar.

Python's own evaluation would turn a missing value into False, 0 or a column of NaN. Here each step
of an expression carries its missing periods along, and the data that it was computed from.
"""

import ast
import operator
from collections.abc import Callable, Mapping
from functools import partial, reduce
from typing import Any

import numpy as np
import pandas as pd

from slpmodels._formula import application, comparisons, transforms
from slpmodels._formula.application import Call, Pending, on_complete_rows, with_pandas
from slpmodels._formula.columns import Column, later
from slpmodels._formula.parser import crossing_advice, decode, parse_expression
from slpmodels._formula.scope import Scope
from slpmodels._limits import check_control_count
from slpmodels.exceptions import FormulaError, SLPError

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
_FILLING = {"shift", "fillna", "ffill", "bfill", "interpolate", "combine_first", "replace"}
_FILLING |= {"isna", "isnull", "notna", "notnull"}
_IGNORE_THE_CALENDAR = (np.roll, np.diff, np.flip, np.sort, np.gradient)
# What only moves a column's entries or picks them, and so keeps a label as it is.
_KEEP_LABELS = {"lag", "lags", "I", "Q", "shift", "ffill", "bfill"}
_LOOK_UP = {"eq", "ne", "isin", "map", "replace"}


class Evaluator:
    """Evaluates expressions to lists of columns, or to plain Python values."""

    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        panel_index = scope.calendar.panel_index
        self._transforms: dict[str, Callable] = {
            "lag": partial(transforms.lag, panel_index),
            "lags": partial(transforms.lags, scope.calendar),
            "diff": partial(transforms.diff, panel_index),
            "trend": partial(transforms.trend, panel_index),
            "C": transforms.categorical,
            "I": lambda value: value,
            "Q": lambda name: [self.scope.column(name)],
        }

    def columns(self, text: str, as_labels: bool = False) -> list[Column]:
        """Evaluate one expression. With `as_labels`, text that it only moves stays text."""
        if self.scope.has_column(decode(text)):
            return [self.scope.column(decode(text), as_labels)]
        try:
            with np.errstate(all="ignore"):
                value = self._evaluate(parse_expression(text), as_labels)
        except SLPError:
            raise
        except Exception as error:  # the expression is the user's own code
            raise FormulaError(f"Cannot evaluate {decode(text)}: {error}.") from error
        if not isinstance(value, list):
            raise FormulaError(
                f"{decode(text)} does not give one value per period. It must be a column of the "
                f"data, or be computed from one. {self.scope.suggest(decode(text))}"
            )
        return value

    def _evaluate(self, node: ast.expr, as_labels: bool = False) -> Any:
        if as_labels and _keeps_labels(node):
            return Evaluator(self.scope.of_labels())._evaluate(node)
        match node:
            case ast.Constant():
                return node.value
            case ast.Name():
                return self.scope.value(node.id)
            case ast.Tuple() | ast.List() | ast.Set():
                return tuple(map(self._evaluate, node.elts))
            case ast.Call():
                return self._call(node, as_labels)
            case ast.Attribute() if self.scope.has_column(ast.unparse(node)):
                return [self.scope.column(ast.unparse(node))]
            case ast.Attribute():
                return self._attribute(node)
            case ast.Slice():
                ends = (node.lower, node.upper, node.step)
                return slice(*(end and self._evaluate(end) for end in ends))
            case ast.Subscript() if getattr(node.value, "attr", "") == "str" or not isinstance(
                node.slice, ast.Slice
            ):
                parts = [self._evaluate(node.value), self._evaluate(node.slice)]
                if not isinstance(parts[0], list):
                    return with_pandas(self.scope, Call(_label(node), operator.getitem, parts))
            case ast.BinOp(op=ast.BitXor()):
                raise FormulaError(
                    f"In {_label(node)}, '^' is not a power. Write '**'."
                    + crossing_advice(_label(node.left), _label(node.right))
                )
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

    def _attribute(self, node: ast.Attribute) -> Any:
        owner = self._evaluate(node.value, as_labels=node.attr in ("str", "cat"))
        if node.attr == "dt":
            owner = comparisons.as_timestamps(owner)
        pooled = application.pools_method(_held(owner), node.attr, [], {})
        return with_pandas(self.scope, Call(_label(node), getattr, [owner, node.attr], {}, pooled))

    def _compare(self, node: ast.Compare) -> Any:
        sides = [node.left, *node.comparators]
        if any(isinstance(s, ast.BinOp) and type(s.op) in (ast.BitAnd, ast.BitOr) for s in sides):
            raise FormulaError(
                f"In {_label(node)}, & and | bind more tightly than a comparison. Put each "
                "comparison in brackets: (a > 0) & (b > 0)."
            )
        tests = [
            self._test(node, op, *self._sides(op, *sides[i : i + 2]))
            for i, op in enumerate(node.ops)
        ]
        return self._all_of(node, ast.And(), tests)

    def _sides(self, op: ast.cmpop, left: ast.expr, right: ast.expr) -> tuple[Any, Any]:
        """Evaluate the sides of a comparison. What is tested for being some text is a label."""
        is_equality = isinstance(op, comparisons.EQUALITIES)
        other = (
            self._members(right) if isinstance(op, ast.In | ast.NotIn) else self._evaluate(right)
        )
        own = self._evaluate(left, as_labels=is_equality and _has_text(other))
        if is_equality and isinstance(own, str):
            other = self._evaluate(right, as_labels=True)
        return own, other

    def _members(self, node: ast.expr) -> Any:
        """Evaluate what a column is looked up in, which has nothing to do with the rows."""
        found: Any = self.scope.members(node.id) if isinstance(node, ast.Name) else None
        found = self._evaluate(node) if found is None else found
        return tuple(found) if isinstance(found, np.ndarray | pd.Index) else found

    def _all_of(self, node: ast.expr, op: ast.boolop, values: list[Any]) -> Any:
        function = _OPERATORS[type(op)]
        return reduce(
            lambda a, b: on_complete_rows(self.scope, Call(_label(node), function, [a, b])), values
        )

    def _operate(self, node: ast.expr, op: ast.AST, operands: list[ast.expr]) -> Any:
        values = list(map(self._evaluate, operands))
        constant = not any(isinstance(value, list) for value in values)
        if constant and isinstance(op, ast.Pow) and abs(values[1]) > 300:
            raise FormulaError(f"{_label(node)} is too large to compute.")
        function = _OPERATORS[type(op)]
        if isinstance(op, _ARITHMETIC):  # True + True is 2, as on paper
            function = partial(_on_floats, function)
        return on_complete_rows(self.scope, Call(_label(node), function, values))

    def _test(self, node: ast.expr, op: ast.cmpop, left: Any, right: Any) -> Any:
        sides = [
            [self.scope.outside(side, "the dates")] if self.scope.is_dates(side) else side
            for side in (left, right)
        ]
        values = comparisons.comparable(op, *sides)
        return on_complete_rows(self.scope, Call(_label(node), _OPERATORS[type(op)], values))

    def _call(self, node: ast.Call, as_labels: bool) -> Any:
        name = node.func.id if isinstance(node.func, ast.Name) else ""
        if name == "lags" and any(
            isinstance(getattr(a, "op", None), ast.Add) for a in node.args[:-1]
        ):
            raise FormulaError(
                f"In {_label(node)}, + would add the variables up. List them with commas, as in "
                "lags(x, y, 4), or write the sum as lags(I(x + y), 4)."
            )
        if _label(node.func) == "np.isin" and len(node.args) == 2 and not node.keywords:
            node = ast.Call(ast.Attribute(node.args[0], "isin"), node.args[1:], [])
        method = node.func.attr if isinstance(node.func, ast.Attribute) else ""
        if method in ("eq", "ne", "isin") and not node.args and len(node.keywords) == 1:
            node = ast.Call(node.func, [node.keywords[0].value], [])
        if method == "isin":
            arguments = list(map(self._members, node.args))
        else:
            is_label = name == "C" or method == "groupby"
            arguments = [self._evaluate(argument, is_label) for argument in node.args]
        keywords = {str(keyword.arg): self._evaluate(keyword.value) for keyword in node.keywords}
        if name in self._transforms:
            value = self._transforms[name](*arguments, **keywords)
            lone = name == "I" and isinstance(value, list) and len(value) == 1
            return [value[0].named(_label(node))] if lone else value

        if isinstance(node.func, ast.Attribute):
            is_label = method in _LOOK_UP and _has_text(arguments[0] if arguments else None)
            is_label |= method == "astype" and arguments in ([str], ["str"], ["category"])
            owner = self._evaluate(node.func.value, is_label)
            if isinstance(owner, list | Pending):
                return self._method(node, owner, method, arguments, keywords, as_labels)
            self._refuse_crossing(node, owner, arguments, keywords)
            function = getattr(owner, method)
        else:
            function = self.scope.function(name, list(self._transforms))
        if any(function is other for other in _IGNORE_THE_CALENDAR):
            raise FormulaError(f"{_label(node)} ignores the dates. Use lag() or diff() instead.")
        if any(function is other for other in transforms.SPLINES.values()):
            sizes = [v for v in [*arguments[1:2], *keywords.values()] if isinstance(v, int)]
            check_control_count(
                max(sizes, default=0), len(self.scope.calendar), _label(node), "Ask for fewer."
            )
        library = str(getattr(function, "__module__", "")).partition(".")[0]
        fills = any(function is other for other in (np.isnan, np.nan_to_num, pd.isna, pd.notna))
        ours = isinstance(function, np.ufunc) or library in ("numpy", *application.POOLED)
        call = Call(
            _label(node),
            function,
            arguments,
            keywords,
            application.pools_function(function),
            as_labels,
        )
        if not call.pooled and any(isinstance(value, list) for value in call.given()):
            self.scope.note_entitywise(call.text)
        if ours and not fills:
            return on_complete_rows(self.scope, call)
        value = with_pandas(self.scope, call, fills)
        if fills or not isinstance(value, list):
            return value
        return [self.scope.opaque(column) for column in value]

    def _refuse_crossing(
        self, node: ast.Call, owner: Any, arguments: list[Any], keywords: dict[str, Any]
    ) -> None:
        """Refuse a method that may look along time, where its owner cannot be cut by entity."""
        assert isinstance(node.func, ast.Attribute)
        pooled = application.pools_method(owner, node.func.attr, arguments, keywords)
        if self.scope.calendar.panel_index.is_panel and application.is_table(owner) and not pooled:
            raise FormulaError(
                f"{_label(node)} may run from one entity into the next, or jump a gap. Use it on "
                "a column, as in y.shift() or lag(y), which stay within entities; or compute it as "
                "a column of the data first."
            )

    def _method(
        self,
        node: ast.Call,
        owner: Any,
        name: str,
        arguments: list[Any],
        keywords: dict[str, Any],
        as_labels: bool,
    ) -> Any:
        def method(series: Any, *rest: Any, **options: Any) -> Any:
            return getattr(series, name)(*rest, **options)

        if name == "astype":  # an integer cannot be missing
            convert = Call(_label(node), lambda v: method(pd.Series(v), *arguments), [owner])
            convert.as_labels = as_labels
            return on_complete_rows(self.scope, convert)
        if pairs := comparisons.as_tests(owner, name, arguments, keywords):
            tests = [self._test(node, op, owner, literal) for op, literal in pairs]
            return self._all_of(node, ast.And(), tests)
        self._refuse_crossing(node, _held(owner), arguments, keywords)
        pooled = application.pools_method(_held(owner), name, arguments, keywords)
        call = Call(_label(node), method, [owner, *arguments], keywords, pooled, as_labels)
        value = with_pandas(self.scope, call, name in _FILLING)
        if name == "rolling" and value.values[0].center:
            value.sources |= later(value.sources, -(value.values[0].window // 2))
        if name not in ("shift", "diff", "pct_change") or not isinstance(value, list):
            return value
        (column,) = value
        k = arguments[0] if arguments else keywords.get("periods", 1)
        sources = later(column.sources, k) | (frozenset() if name == "shift" else column.sources)
        return [Column(column.label, column.values, column.missing, sources)]


def _label(node: ast.expr) -> str:
    return decode(ast.unparse(node))


def _keeps_labels(node: ast.expr) -> bool:
    """Tell whether an expression is a column of the data, at most lagged, filled or cut."""
    match node:
        case ast.Call(func=ast.Name(id=name), args=[first, *_]):
            return name in _KEEP_LABELS and _keeps_labels(first)
        case ast.Call(func=ast.Attribute(attr=name, value=owner)):
            return name in _KEEP_LABELS and _keeps_labels(owner)
        case ast.Attribute(value=owner) | ast.Subscript(value=owner):
            return getattr(node, "attr", "") != "dt" and _keeps_labels(owner)
    return isinstance(node, ast.Name | ast.Constant)


def _has_text(value: Any) -> bool:
    items = value if isinstance(value, tuple | Mapping) else [value]
    return any(isinstance(item, str) for item in items)


def _held(owner: Any) -> Any:
    return owner.values[0] if isinstance(owner, Pending) else owner


def _on_floats(function: Callable, *values: Any) -> Any:
    return function(*(v + 0.0 if getattr(v, "dtype", None) == np.bool_ else v for v in values))
