"""The terms that ``fit("ols", nonlinear=...)`` names, as functions of the shifted shock."""

import ast
from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from slpmodels._arguments import nearest
from slpmodels._estimators.linear import NamedTerm
from slpmodels._estimators.problem import Problem
from slpmodels._formula.parser import decode, encode_quoted, parse_expression
from slpmodels._sample.specification import Specification
from slpmodels._typing import Array
from slpmodels.exceptions import DataError, FormulaError

_FUNCTIONS = {
    "np": np,
    "I": np.asarray,
    "abs": np.abs,
    "max": lambda a, b, *more: reduce(np.maximum, more, np.maximum(a, b)),
    "min": lambda a, b, *more: reduce(np.minimum, more, np.minimum(a, b)),
}
_FUNCTIONS |= {name: getattr(np, name) for name in ("log", "log2", "log10", "exp")}
_SHOCK = "_shock"
_DATED = ("lag", "lags", "diff", ".shift")


def _sign(problem: Problem, delta: float) -> Array:
    return np.abs(problem.innovation + delta)


def _size(problem: Problem, delta: float) -> Array:
    u = problem.innovation + delta
    return u * np.abs(u)


_NAMED: dict[str, NamedTerm] = {"sign": _sign, "size": _size}


def named_terms(
    texts: list[str], spec: Specification, names: Mapping[str, Any]
) -> dict[str, NamedTerm]:
    """Read "sign", "size" and expressions. `names` are the caller's own functions and numbers."""
    if texts and spec.instruments:
        raise ValueError(
            "nonlinear= does not go with an instrument: each term in the shock would need an "
            "instrument of its own. Use the default fit(), which allows for any nonlinearity."
        )
    return {text: _NAMED.get(text) or _read(text, spec, names) for text in texts}


def callers_names(texts: list[str], namespace: Mapping[str, Any]) -> dict[str, Any]:
    """Return the caller's objects that the expressions mention."""
    trees = [parse_expression(encode_quoted(text)) for text in texts]
    found = {node.id for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Name)}
    # A variable with a value for each row is a column, which must come from the model.
    return {
        n: namespace[n] for n in found if n in namespace and not hasattr(namespace[n], "__len__")
    }


@dataclass
class _Expression:
    """An expression in the shock and the controls, which are `_shock`, `_0`, `_1` and so on."""

    text: str
    code: str
    names: dict[str, Any]

    def __call__(self, problem: Problem, delta: float) -> Array:
        values = self._evaluate(problem.shock + delta, problem.controls)
        if not np.isfinite(values).all():
            at = f"the shock plus {delta:g}" if delta else "the shock itself"
            raise DataError(
                f"The nonlinear term {self.text} is not finite for {at}, at "
                f"{problem.name([int(np.isfinite(values).argmin())])}. Choose a term that is "
                "defined for every value of the shock."
            )
        # A mean or a quantile of the shock would move with it, and so would the term's kink.
        some = np.flatnonzero(problem.shock > np.median(problem.shock))
        alone = self._evaluate(problem.shock[some] + delta, problem.controls[:, some])
        if not np.allclose(alone, values[some], rtol=1e-9, atol=0):
            raise FormulaError(
                f"The nonlinear term {self.text} depends on the shock in other rows, as a mean or "
                "a quantile does. Compute that number first, and write it into the term."
            )
        return values

    def _evaluate(self, shock: Array, controls: Array) -> Array:
        variables = {f"_{j}": z.copy() for j, z in enumerate(controls)} | {_SHOCK: shock}
        try:
            with np.errstate(all="ignore"):
                values = eval(self.code, {"__builtins__": {}}, self.names | variables)
                return np.broadcast_to(np.asarray(values, dtype=float), shock.shape)
        except Exception as error:  # the expression is the user's own code
            raise FormulaError(
                f"Cannot evaluate the nonlinear term {self.text}: {error}. Its variables are "
                "numpy arrays, so use functions such as np.maximum and np.where."
            ) from error


def _read(text: str, spec: Specification, names: Mapping[str, Any]) -> _Expression:
    labels = [spec.state] * spec.continuous + spec.controls + spec.linear_controls
    variables = {_plain(label): f"_{j}" for j, label in enumerate(labels)}
    variables[_plain(spec.shock)] = _SHOCK
    reader = _Reader(text, variables, _FUNCTIONS | dict(names))
    tree = reader.visit(ast.parse(ast.unparse(parse_expression(encode_quoted(text))), mode="eval"))
    if not any(getattr(node, "id", None) == _SHOCK for node in ast.walk(tree)):
        raise FormulaError(
            f"The nonlinear term {text} does not involve the current shock, {spec.shock}. Put it "
            "among the controls, or name 'sign', 'size' or an expression in the shock."
        )
    return _Expression(text, ast.unparse(tree), reader.names)


def _plain(label: Any) -> str:
    """Spell a variable so that lag(y), lag(y, 1) and `lag(y, 1)` are all the same."""
    return "".join(str(label).replace("`", "").split()).replace(",1)", ")")


class _Reader(ast.NodeTransformer):
    """Puts a variable for the shock and each control, and refuses any other column."""

    def __init__(self, text: str, variables: dict[str, str], names: dict[str, Any]) -> None:
        self._text = text
        self._variables = variables
        self.names = names

    def visit(self, node: ast.AST) -> Any:
        """Return the node, or the variable that it spells."""
        if not isinstance(node, ast.Name | ast.Call | ast.BinOp | ast.Attribute):
            return self.generic_visit(node)
        typed = decode(ast.unparse(node))
        for spelling in (_plain(typed), _plain(f"I({typed})")):
            if spelling in self._variables:
                return ast.Name(self._variables[spelling], ast.Load())
        is_dated = isinstance(node, ast.Call) and ast.unparse(node.func).endswith(_DATED)
        if is_dated and "-" in typed.rpartition(",")[2].rpartition("(")[2]:
            raise FormulaError(
                f"The nonlinear term {self._text} looks ahead, with {typed}, which the shock can "
                "move. Use only the current shock and the model's controls."
            )
        if is_dated or (isinstance(node, ast.Name) and node.id not in self.names):
            raise FormulaError(
                f"The nonlinear term {self._text} uses {typed}, which is neither the current shock "
                "nor one of the model's controls. Add it to the controls, or name 'sign' or "
                f"'size'. {nearest(typed, [*self._variables, *_NAMED])}"
            )
        return self.generic_visit(node)
