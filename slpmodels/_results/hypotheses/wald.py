"""The covariance of linear restrictions, and their z, t and Wald tests."""

from typing import Any

import numpy as np
import pandas as pd
from statsmodels.stats.contrast import ContrastResults

from slpmodels._fit.record import Fit
from slpmodels._inference.joint import JointCovariance, t_ratios
from slpmodels._results.hypotheses.restrictions import Restrictions, find_parameters, read_weights
from slpmodels._results.responses import Responses
from slpmodels._typing import Array

_ROWS_AT_ONCE = 200
_DEPENDENT = 1e-9  # the share of a variance that is left, where earlier restrictions imply one
_CONTRARY = 1e-3  # in standard errors


def rounding(params: Array, errors: Array) -> Array:
    """Return how far each response may be off, in a comparison that has no sampling error.

    A contrast counts as exact if its error is a millionth of its terms' errors. This allows ten
    times as much, and the rounding of the estimates themselves.
    """
    return 1e-8 * np.abs(params) + 1e-5 * errors


def cov_params(responses: Responses, r_matrix: Any, column: Any, cov_p: Any, other: Any) -> Any:
    """Return V, a block of it, or A V B', for the arguments of statsmodels' `cov_params`."""
    names = responses.spec.param_names()
    if column is not None and (r_matrix is not None or other is not None):
        raise ValueError("Pass either column or r_matrix, but not both.")
    if other is not None and r_matrix is None:
        raise ValueError("other is the second matrix of a product. Pass r_matrix as the first.")
    if cov_p is not None and np.shape(cov_p) != (len(names), len(names)):
        raise ValueError(f"cov_p must have {len(names)} rows and columns, one for each parameter.")
    whole = responses.joint.of(np.arange(len(names))) if cov_p is None else np.asarray(cov_p)
    if r_matrix is not None:
        left, rows = read_weights(r_matrix, names)
        right, columns = (left, rows) if other is None else read_weights(other, names)
        product = left @ whole[np.ix_(rows, columns)] @ right.T
        sides = (r_matrix, r_matrix if other is None else other)
        return product[tuple(0 if np.ndim(side) == 1 else slice(None) for side in sides)]
    frame = pd.DataFrame(whole, index=names, columns=names, copy=True)
    if column is None:
        return frame
    index = find_parameters(column, names)
    return frame.iloc[index, index] if np.ndim(column) else float(whole[index[0], index[0]])


def z_test(
    restrictions: Restrictions, fit: Fit, joint: JointCovariance, df: float | None
) -> ContrastResults:
    """Test each restriction alone, against the normal or else the t distribution with `df`."""
    pieces = []
    for start in range(0, len(restrictions), _ROWS_AT_ONCE):
        piece = restrictions.take(slice(start, start + _ROWS_AT_ONCE))
        effect, gap, slack = _gaps(piece, fit, joint)
        sd = joint.errors_of_contrasts(piece.matrix, piece.index)
        pieces.append([effect, sd, t_ratios(gap, sd, slack)])
    effect, sd, z = np.concatenate(pieces, axis=1)
    if df is not None:
        return ContrastResults(effect=effect, t=z, sd=sd, df_denom=df)
    return ContrastResults(effect=effect, statistic=z, sd=sd, distribution="norm")


def wald_statistic(
    restrictions: Restrictions, fit: Fit, joint: JointCovariance
) -> tuple[float, int]:
    """Return the Wald statistic of all restrictions together, and its degrees of freedom.

    An exact restriction is passed over if it holds, and makes the statistic infinite if not.
    """
    restrictions = restrictions.take(slice(None))
    matrix = restrictions.matrix
    _, gap, slack = _gaps(restrictions, fit, joint)
    dependence = joint.dependence(matrix, restrictions.index)
    exact = dependence.diagonal() == 0
    false = exact & (np.abs(gap) > slack)
    if false.any():
        return np.inf, int(np.count_nonzero(false | ~exact))
    if exact.all():
        raise ValueError(
            "The hypothesis concerns only exact quantities, and it holds by construction: there is "
            "nothing to test."
        )
    kept = _independent(dependence, gap)
    covariance = joint.of_contrasts(matrix[kept], restrictions.index)
    # In standard errors, so that nothing depends on the outcomes' units.
    sd = np.sqrt(covariance.diagonal())
    z = gap[kept] / sd
    return float(z @ np.linalg.solve(covariance / np.outer(sd, sd), z)), len(kept)


def _gaps(
    restrictions: Restrictions, fit: Fit, joint: JointCovariance
) -> tuple[Array, Array, Array]:
    """Return R θ, R θ − q, and the size below which an exact R θ − q counts as zero."""
    params = fit.params[restrictions.index]
    effect = restrictions.matrix @ params
    slack = np.abs(restrictions.matrix) @ rounding(params, joint.std_errors[restrictions.index])
    return effect, effect - restrictions.target, slack


def _independent(dependence: Array, gap: Array) -> list[int]:
    """Return the restrictions with an error that the earlier ones do not imply.

    This is a Cholesky factorisation of the correlations that skips each dependent column.
    """
    uncertain = dependence.diagonal().nonzero()[0]
    sd = np.sqrt(dependence.diagonal()[uncertain])
    z = gap[uncertain] / sd
    unexplained = z.copy()
    largest = 1.0
    factor = np.empty((len(sd), len(sd)))
    kept: list[int] = []
    for j, row in enumerate(uncertain.tolist()):
        earlier = factor[: len(kept)]
        column = dependence[row, uncertain] / (sd[j] * sd) - earlier[:, j] @ earlier
        if column[j] > _DEPENDENT:
            factor[len(kept)] = column / np.sqrt(column[j])
            unexplained -= column * (unexplained[j] / column[j])
            largest = max(largest, abs(z[j]))
            kept.append(row)
        elif abs(unexplained[j]) > _CONTRARY * max(largest, abs(z[j])):
            raise ValueError(
                f"The restrictions contradict each other: in this fit, those before c{row} "
                "(counting from c0) determine it, and at another value. Either the hypothesis is "
                "false by construction, or it has more restrictions than the sample can tell "
                "apart. Drop the redundant ones."
            )
    return kept
