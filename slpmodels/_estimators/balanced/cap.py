"""Step 5: a cap on the weights."""

import numpy as np
from scipy.optimize import brentq

from slpmodels._linalg.ridge import Ridge
from slpmodels._typing import Array

_LARGEST_FACTOR = 1e100  # by then the weights are those of the unpenalised terms


def penalty_factors(ridge: Ridge, moments: Array, shocks: float) -> Array:
    """Return the smallest factor on P, at least 1, that keeps ‖w‖ within n^(1/8) of the linear one.

    Parameters
    ----------
    ridge : Ridge
        The regression on all the usable rows.
    moments : (deltas, states, terms) array
        M, the average of m b.
    shocks : float
        n, the effective number of shocks.

    Returns
    -------
    (deltas, states) array
    """
    k = ridge.design.unpenalised
    whitener = ridge.whitener()
    linear_norms = np.linalg.norm(moments[..., :k] @ whitener[:k, :k].T, axis=-1)
    caps = shocks ** (1 / 8) * linear_norms
    factors = np.ones(caps.shape)
    for response in map(tuple, np.argwhere(weight_norm(ridge, whitener, moments) > caps)):
        factors[response] = _factor_at_cap(ridge, moments[response], caps[response])
    return factors


def weight_norm(ridge: Ridge, whitener: Array, moments: Array) -> Array:
    """Return ‖w‖ for w = B (B'B + P)⁻¹ M, with M of (..., terms)."""
    direction = moments @ whitener.T @ whitener
    return np.sqrt(((direction @ ridge.gram) * direction).sum(axis=-1))


def _excess(log_factor: float, ridge: Ridge, moment: Array, cap: float) -> float:
    return float(weight_norm(ridge, ridge.whitener(np.exp(log_factor)), moment) / cap - 1)


def _factor_at_cap(ridge: Ridge, moment: Array, cap: float) -> float:
    given = ridge, moment, cap  # brentq would keep a closure, and so the regression, alive
    low = 0.0
    high = 2.0
    while _excess(high, *given) > 0:
        if high > np.log(_LARGEST_FACTOR):
            return _LARGEST_FACTOR
        low = high
        high = 2 * high
    return float(np.exp(brentq(_excess, low, high, given, xtol=1e-11)))
