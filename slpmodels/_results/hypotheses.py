"""Linear hypotheses: reading them, and their z and Wald tests."""

import re
from typing import Any

import numpy as np
import pandas as pd
import patsy
from statsmodels.stats.contrast import ContrastResults

from slpmodels._arguments import nearest
from slpmodels._inference.joint import JointCovariance
from slpmodels._results.frames import z_values
from slpmodels._typing import Array
from slpmodels.exceptions import FormulaError

_START = re.compile(r"(?<![\w.])(?:h\d+|[^\W\d]\w*)")
_BRACKETS = re.compile(r"\w*(?:\s*\[[^\]]*\]?)?")
_NUMBER = re.compile(r"(?<![\w.])\d+(?:\.\d*)?(?![\w.])")


def _pattern(name: str) -> re.Pattern[str]:
    """Match a name whatever its spaces, and with zeros added to its numbers."""
    pieces: list[str] = []
    position = 0
    for number in [*_NUMBER.finditer(name), None]:
        pieces += map(
            re.escape, "".join(name[position : number.start() if number else None].split())
        )
        if number:
            pieces.append(re.escape(number[0]) + ("0*" if "." in number[0] else r"(?:\.0*)?"))
            position = number.end()
    return re.compile(r"\s*".join(pieces))


def _with_placeholders(text: str, names: list[str], used: dict[int, str]) -> str:
    """Swap names for placeholders. patsy would match them as exact text, and h12 as h1 and 2."""
    pieces, position = [], 0
    while start := _START.search(text, position):
        found = _longest_name(text, start, names)
        if found is None:
            rest = _BRACKETS.match(text, start.end())
            typed = text[start.start() : rest.end() if rest else None]
            raise FormulaError(f"There is no parameter {typed!r}. {nearest(typed, names)}")
        pieces += [text[position : start.start()], used.setdefault(found[0], f"p{found[0]}_")]
        position = found[1]
    return "".join([*pieces, text[position:]])


def _longest_name(text: str, start: re.Match[str], names: list[str]) -> tuple[int, int] | None:
    """Return which name starts here, and where it ends."""
    at, found = start.start(), []
    for j, name in enumerate(names):
        if name.partition("[")[0] != start[0]:
            continue
        if text.startswith(name, at):
            found.append((at + len(name), True, j))
        elif match := _pattern(name).match(text, at):
            found.append((match.end(), False, j))
    if not found:
        return None
    end, _, j = max(found)
    return None if text[end:].lstrip().startswith("[") else (j, end)


def read_hypothesis(hypothesis: Any, names: list[str]) -> tuple[Array, Array, Array]:
    """Read R θ[index] = q from text, a dict, a matrix R or a pair (R, q). Return R, q and index."""
    used: dict[int, str] = {}
    if isinstance(hypothesis, str):
        hypothesis = [hypothesis]
    if isinstance(hypothesis, pd.Series):
        hypothesis = hypothesis.to_frame().T
    if isinstance(hypothesis, pd.DataFrame) and set(hypothesis.columns) <= set(names):
        hypothesis = hypothesis.reindex(columns=names, fill_value=0.0)
    if isinstance(hypothesis, dict):
        hypothesis = [f"{name} = {value}" for name, value in hypothesis.items()]
    textual = isinstance(hypothesis, list | tuple) and all(isinstance(h, str) for h in hypothesis)
    if textual:
        hypothesis = [_with_placeholders(t, names, used).replace("==", "=") for t in hypothesis]
        if not used:
            raise FormulaError(f"The hypothesis names no parameter. Try {names[0] + ' = 0'!r}.")
    else:
        used = {j: f"p{j}_" for j in range(len(names))}
        if isinstance(hypothesis, tuple) and len(hypothesis) == 2 and np.size(hypothesis[1]) == 1:
            rows = len(np.atleast_2d(hypothesis[0]))
            hypothesis = hypothesis[0], np.resize(hypothesis[1], rows)
    try:
        constraint = patsy.DesignInfo(list(used.values())).linear_constraint(hypothesis)
    except (patsy.PatsyError, ValueError, TypeError, ZeroDivisionError) as error:
        raise FormulaError(
            f"Cannot read the hypothesis: {getattr(error, 'message', error)}. Write linear "
            f"equations such as {names[0] + ' = 0'!r}, separated by commas, or give a matrix with "
            f"{len(names)} columns."
        ) from None
    matrix, target = constraint.coefs, constraint.constants[:, 0]
    if not (np.isfinite(matrix).all() and np.isfinite(target).all()):
        raise FormulaError("The hypothesis has a coefficient that is not finite.")
    involved = matrix.any(axis=0)
    return matrix[:, involved], target, np.array(list(used))[involved]


def z_test(
    hypothesis: Any, names: list[str], params: Array, joint: JointCovariance, df: int | None
) -> ContrastResults:
    """Test each restriction alone, against the normal or else the t distribution with `df`."""
    matrix, target, index = read_hypothesis(hypothesis, names)
    effect = matrix @ params[index]
    sd = np.sqrt(joint.of_contrasts(matrix, index).diagonal())
    z = z_values(effect - target, sd)
    if df is not None:
        return ContrastResults(effect=effect, t=z, sd=sd, df_denom=df)
    return ContrastResults(effect=effect, statistic=z, sd=sd, distribution="norm")


def wald_statistic(
    hypothesis: Any, names: list[str], params: Array, joint: JointCovariance
) -> tuple[float, int]:
    """Return the Wald statistic of all restrictions together, and its degrees of freedom."""
    matrix, target, index = read_hypothesis(hypothesis, names)
    gap, dependence = matrix @ params[index] - target, joint.dependence(matrix, index)
    kept: list[int] = []
    for j in dependence.diagonal().nonzero()[0].tolist():
        # In standard errors, so that the rank does not depend on the outcomes' units.
        sd = np.sqrt(dependence.diagonal()[[*kept, j]])
        correlation = dependence[np.ix_([*kept, j], [*kept, j])] / np.outer(sd, sd)
        slopes = np.linalg.solve(correlation[:-1, :-1], correlation[:-1, -1])
        z = gap[[*kept, j]] / sd
        if 1 - slopes @ correlation[:-1, -1] > 1e-9:
            kept.append(j)
        elif abs(z[-1] - slopes @ z[:-1]) > 1e-3 * max(1, np.abs(z).max()):
            raise ValueError("The restrictions contradict each other. Drop the redundant ones.")
    if not kept:
        raise ValueError("The hypothesis concerns only exact quantities: there is nothing to test.")
    covariance = joint.of_contrasts(matrix[kept], index)
    sd = np.sqrt(covariance.diagonal())
    z = gap[kept] / sd
    return float(z @ np.linalg.solve(covariance / np.outer(sd, sd), z)), len(kept)
