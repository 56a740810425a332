"""Linear splines, and the ridge with a penalty for each group of terms that fits them."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from slpmodels._linalg.blocks import Blockwise
from slpmodels._linalg.unpenalised import rooted
from slpmodels._linalg.whitening import invert_cholesky
from slpmodels._typing import Array

_SAME = 1e-9  # standardised values this close are one value

_FIRST_PENALTY = 0.02  # per row
_LEAST_PENALTY = 1e-4  # per row
_MOST_PENALTY = 1e6  # per row


def quantiles(values: Array, levels: Array) -> Array:
    """Return the quantiles of (..., rows) as (..., levels), interpolating linearly.

    This is `numpy.quantile`, without an overhead that would show in a whole fit's time.
    """
    ordered = np.sort(values)
    position = levels * (values.shape[-1] - 1)
    below = ordered[..., np.floor(position).astype(int)]
    above = ordered[..., np.ceil(position).astype(int)]
    return below + position % 1 * (above - below)


def knot_levels(count: int) -> Array:
    """Return 1/(k+1), ..., k/(k+1)."""
    return np.arange(1, count + 1) / (count + 1)


def usable(knots: Array, lowest: Array, highest: Array) -> Array:
    """Mark the (..., knots) that are neither repeated nor at an end of their variable's range."""
    new = np.ones(knots.shape, dtype=bool)
    new[..., 1:] = knots[..., 1:] - knots[..., :-1] > _SAME
    return new & (knots > lowest + _SAME) & (knots < highest - _SAME)


def knots_of(values: Array, count: int) -> Array:
    """Return up to `count` knots for (rows,) standardised values."""
    knots = quantiles(values, knot_levels(count))
    return knots[usable(knots, values.min(), values.max())]


def linear_splines(values: Array, knots: Array, out: Array | None = None) -> Array:
    """Return |v − knot|/2 as (knots, rows), for v of (rows,), or of (knots, rows)."""
    splines = np.subtract(values, knots[:, None], out=out)
    np.abs(splines, out=splines)
    splines *= 0.5
    return splines


class Rule(NamedTuple):
    """How the penalties are updated."""

    fits: int
    caution: float  # c, the charge for each degree of freedom. MacKay's update has 1.


_SHOCK_MODEL = Rule(fits=8, caution=2.0)


class Fit(NamedTuple):
    """A ridge regression at one set of penalties."""

    beta: Array  # (terms,)
    gamma: Array  # (terms,): the degrees of freedom that each uses
    rss: float
    whitener: Array  # W, where W'W is the inverse of the system that was solved


def tuned(
    solve: Callable[[Array], Fit], group: Array, n: int, rows: int, rule: Rule, shared: float = 1.0
) -> Fit:
    """Minimise ‖y − Bβ‖² + Σ λ_g ‖β_g‖², updating each λ_g = c σ² γ_g / ‖β_g‖² between fits.

    A group that explains nothing is shrunk away, however many such groups there are.

    Parameters
    ----------
    solve : callable
        Fits, given the penalty of each penalised term. Those terms come last.
    group : (penalised terms,) integer array
        The group of each.
    n, rows : int
        The rows of B, which scale the penalties, and those of them on which y exists.
    rule : Rule
        The number of fits, and c.
    shared : float
        How many rows share one draw of y. It multiplies σ².
    """
    fit = solve(np.full(len(group), _FIRST_PENALTY * n))
    penalised = slice(len(fit.beta) - len(group), None)
    for _ in range(rule.fits - 1):
        variance = shared * max(fit.rss, 0.0) / max(rows - fit.gamma.sum(), 1)
        cost = rule.caution * variance * np.bincount(group, fit.gamma[penalised])
        size = np.bincount(group, fit.beta[penalised] ** 2)
        penalty = np.full(len(size), _MOST_PENALTY * n)
        np.divide(cost, size, out=penalty, where=size * penalty > np.abs(cost))
        fit = solve(np.maximum(penalty, _LEAST_PENALTY * n)[group])
    return fit


def group_ridge(
    b: Array, group: Array, y: Array, mean_cluster_size: float, weights: Array | None
) -> Array:
    """Regress one target on terms that are all penalised, as the model of the shock does.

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
    y = rooted(y, weights)
    if terms <= n:
        x = Blockwise(lambda t: rooted(b[:, t], None if weights is None else weights[t]), terms, n)
        solve = partial(fit_in_terms, x.gram(), x.cross(y[None])[0], float(y @ y))
    else:
        solve = partial(_fit_in_rows, rooted(b, weights), y)
    return tuned(solve, group, n, n, _SHOCK_MODEL, mean_cluster_size).beta @ b


def fit_in_terms(gram: Array, cross: Array, total: float, penalty: Array) -> Fit:
    """Solve with (B'B + Λ)⁻¹, given B'B, B'y and y'y."""
    whitener = gram.copy()
    whitener.ravel()[:: len(gram) + 1] += penalty
    invert_cholesky(whitener)
    beta = whitener @ cross @ whitener
    gamma = 1 - penalty * np.einsum("ij,ij->j", whitener, whitener)
    return Fit(beta, gamma, total - beta @ (cross + penalty * beta), whitener)


def _fit_in_rows(b: Array, y: Array, penalty: Array) -> Fit:
    """Solve with (I + BΛ⁻¹B')⁻¹, which is smaller where the terms outnumber the rows."""
    scaled = b / penalty[:, None]
    whitener = np.ascontiguousarray(b.T @ scaled + np.eye(len(y)))
    invert_cholesky(whitener)
    residual = whitener @ y @ whitener
    gamma = ((b @ whitener.T) ** 2).sum(axis=1) / penalty
    return Fit(scaled @ residual, gamma, float(residual @ residual), whitener)
