"""The columns of `diagnostics()`."""

import numpy as np

from slpmodels._estimators.contrasts import Switch
from slpmodels._estimators.problem import Estimate, Problem
from slpmodels._linalg.splines import linear_splines
from slpmodels._linalg.unpenalised import two_valued
from slpmodels._typing import Array

_KINKS = np.array([-1, -0.5, 0, 0.5, 1])  # in standard deviations from the median

COLUMNS = (
    "kappa",
    "max_alpha",
    "effective_nobs",
    "riesz_terms",
    "sieves",
    "error_ratio",
    "out_of_range",
    "imbalance",
)
BINARY_COLUMNS = ("events", "propensity_min", "propensity_max")


def columns(estimate: Estimate, binary: bool) -> dict[str, Array]:
    """Return each column as (deltas, states, lhs), with more for a `binary` shock."""
    estimate.figures["effective_nobs"] = effective_rows(estimate.weights)
    estimate.figures["out_of_range"] = share_out_of_range(estimate.problem)[:, None, None]
    imbalance_of(estimate)
    names = COLUMNS + (BINARY_COLUMNS if binary else ())
    return {name: estimate.figure(name) for name in names}


def imbalance_of(estimate: Estimate) -> Array:
    """Return an estimate's imbalance, which a warning and a column both read."""
    if "imbalance" not in estimate.figures:
        estimate.figures["imbalance"] = imbalance(estimate.problem, estimate.weights)
    return estimate.figure("imbalance")


def effective_rows(w: Array) -> Array:
    """Return (Σ|w|)² / Σw² for weights of (deltas, ..., rows)."""
    squares = np.einsum("...t,...t->...", w, w)
    totals = np.array([np.abs(of_size).sum(axis=-1) for of_size in w])
    return totals**2 / np.where(squares > 0, squares, np.nan)


def share_out_of_range(problem: Problem) -> Array:
    """Return, for each size, the share of innovations that it moves outside their range."""
    if isinstance(problem.contrast, Switch):
        return np.array([np.nan])
    innovation = problem.innovation
    low = innovation.min()
    high = innovation.max()
    shifted = (innovation + delta for delta in problem.contrast.deltas)
    return np.array([np.count_nonzero((u < low) | (u > high)) for u in shifted]) / len(problem)


def imbalance(problem: Problem, w: Array) -> Array:
    """Return the largest |Σ w f(x) − Σ ℓ m f| / |δ| over five kinks f.

    It is the bias that a change of slope by 1 would cause. The weights are (deltas, states, lhs,
    rows), and the result has their first three axes.
    """
    x = problem.shock
    if two_valued(x):
        return np.array(np.nan)
    knots = np.median(x) + _KINKS * x.std()
    f = linear_splines(x, knots)
    averaging_weights = problem.contrast.average.averaging_weights(problem.y.present)
    found = np.empty(w.shape[:3])
    for i, delta in enumerate(problem.contrast.deltas):
        m_f = linear_splines(x + delta, knots) - f
        found[i] = np.abs(w[i] @ f.T - averaging_weights @ m_f.T).max(axis=-1) / abs(delta)
    return found
