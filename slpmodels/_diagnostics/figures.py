"""The columns of `diagnostics()`."""

import numpy as np

from slpmodels._diagnostics.report import figure
from slpmodels._estimators.problem import Estimate, Problem
from slpmodels._typing import Array

COLUMNS = (
    "kappa",
    "max_alpha",
    "effective_nobs",
    "riesz_terms",
    "sieves",
    "error_ratio",
    "out_of_range",
)


def add_common_figures(estimate: Estimate) -> None:
    """Add the figures that every estimator has."""
    estimate.figures["effective_nobs"] = effective_rows(estimate.weights)
    estimate.figures["out_of_range"] = share_out_of_range(estimate.problem)[:, None, None]


def columns(estimate: Estimate) -> dict[str, Array]:
    """Return each column as (sizes, points, targets)."""
    return {name: figure(estimate, name) for name in COLUMNS}


def effective_rows(w: Array) -> Array:
    """Return (Σ|w|)² / Σw² for weights of (..., rows)."""
    squares = np.einsum("...t,...t->...", w, w)
    return np.abs(w).sum(axis=-1) ** 2 / np.where(squares > 0, squares, np.nan)


def share_out_of_range(problem: Problem) -> Array:
    """Return, for each size, the share of innovations that it moves outside their range."""
    innovation = problem.innovation
    shifted = innovation + problem.contrast.deltas[:, None]
    return ((shifted < innovation.min()) | (shifted > innovation.max())).mean(axis=1)
