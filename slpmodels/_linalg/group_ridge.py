"""Ridge regression with a penalty per group of terms, which switches off groups without signal."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from slpmodels._linalg.unpenalised import rooted
from slpmodels._linalg.whitening import invert_cholesky
from slpmodels._typing import Array

_FITS = 8
_CAUTION = 2.0  # MacKay's update has 1
_FIRST_PENALTY = 0.02  # per row
_LEAST_PENALTY = 1e-4  # per row
_MOST_PENALTY = 1e6  # per row


class _Fit(NamedTuple):
    beta: Array  # (terms,)
    gamma: Array  # (terms,): the degrees of freedom that each uses
    rss: float


def group_ridge(
    b: Array, group: Array, y: Array, mean_cluster_size: float, weights: Array | None
) -> Array:
    """Minimise ‖y − Bβ‖² + Σ λ_g ‖β_g‖², updating each λ_g = 2σ²γ_g / ‖β_g‖² between fits.

    Parameters
    ----------
    b : (terms, rows) array
        B.
    group : (terms,) integer array
        The group of each term.
    y : (rows,) array
        The target.
    mean_cluster_size : float
        How many rows share one draw of the target. It multiplies σ².
    weights : (rows,) array or None
        The user's weights.

    Returns
    -------
    (rows,) array
        The fit Bβ.
    """
    terms, n = b.shape
    if not terms:
        return np.zeros(n)
    x = rooted(b, weights)
    y = rooted(y, weights)
    solve: Callable[[Array], _Fit] = partial(_fit_in_rows, x, y)
    if terms <= n:
        solve = partial(_fit_in_terms, x @ x.T, x @ y, float(y @ y))

    fit = solve(np.full(terms, _FIRST_PENALTY * n))
    for _ in range(_FITS - 1):
        variance = mean_cluster_size * fit.rss / max(n - fit.gamma.sum(), 1)
        cost = _CAUTION * variance * np.bincount(group, fit.gamma)
        size = np.bincount(group, fit.beta**2)
        penalty = np.full(len(size), _MOST_PENALTY * n)
        np.divide(cost, size, out=penalty, where=size * penalty > np.abs(cost))
        fit = solve(np.maximum(penalty, _LEAST_PENALTY * n)[group])
    return fit.beta @ b


def _fit_in_terms(gram: Array, cross: Array, total: float, penalty: Array) -> _Fit:
    """Solve with (B'B + Λ)⁻¹, given B'B, B'y and y'y."""
    whitener = gram.copy()
    whitener.ravel()[:: len(gram) + 1] += penalty
    invert_cholesky(whitener)
    beta = whitener @ cross @ whitener
    gamma = 1 - penalty * np.einsum("ij,ij->j", whitener, whitener)
    return _Fit(beta, gamma, rss=total - beta @ (cross + penalty * beta))


def _fit_in_rows(b: Array, y: Array, penalty: Array) -> _Fit:
    """Solve with (I + BΛ⁻¹B')⁻¹, which is smaller where the terms outnumber the rows."""
    scaled = b / penalty[:, None]
    whitener = np.ascontiguousarray(b.T @ scaled + np.eye(len(y)))
    invert_cholesky(whitener)
    residual = whitener @ y @ whitener
    gamma = ((b @ whitener.T) ** 2).sum(axis=1) / penalty
    return _Fit(scaled @ residual, gamma, rss=float(residual @ residual))
