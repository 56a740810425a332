"""The largest |t| along a path: sup-t critical values and whole-path tests.

Throughout, `df` is the degrees of freedom of a t distribution, or None for the normal.
"""

import numpy as np
from scipy import special

from slpmodels._typing import Array

_DRAWS = 50_000
_BATCH = 5_000


def two_sided_pvalue(t: Array | float, df: float | None) -> Array:
    """Return P(|T| > |t|)."""
    return 2 * (special.ndtr(-np.abs(t)) if df is None else special.stdtr(df, -np.abs(t)))


def pointwise_value(alpha: float, df: float | None) -> float:
    """Return the c for which P(|T| > c) = α."""
    return -float(special.ndtri(alpha / 2) if df is None else special.stdtrit(df, alpha / 2))


def t_ratios(gap: Array, sd: Array, slack: Array) -> Array:
    """Return gap / sd. Without an error, that is NaN if |gap| ≤ `slack`, and else infinite."""
    exact = np.where(np.abs(gap) > slack, np.copysign(np.inf, gap), np.nan)
    return np.divide(gap, sd, out=exact, where=sd > 0)


def critical_value(covariance: Array, alpha: float, df: float | None = None) -> float:
    """Return the multiple of the standard errors that covers a whole path."""
    count = np.count_nonzero(covariance.diagonal() > 0)
    if count <= 1:
        return pointwise_value(alpha, df) if count else 0.0
    quantile = np.quantile(_simulated_maxima(covariance, df), 1 - alpha)
    # The true value lies between the pointwise one and Bonferroni's.
    return float(np.clip(quantile, pointwise_value(alpha, df), pointwise_value(alpha / count, df)))


def max_t_test(
    effect: Array, covariance: Array, slack: Array, df: float | None = None
) -> tuple[float, float, int | None]:
    """Test that a whole path is zero. Return max |t|, its p-value, and where on the path it is.

    An effect without error is passed over if it is within `slack` of zero, and else rejects.
    """
    t = np.abs(t_ratios(effect, np.sqrt(covariance.diagonal().clip(min=0)), slack))
    count = np.count_nonzero(~np.isnan(t))
    if not count:
        return np.nan, np.nan, None
    at = int(np.nanargmax(t))
    pvalue = pointwise = two_sided_pvalue(t[at], df)
    if count > 1 and pointwise > 0:
        simulated = (_simulated_maxima(covariance, df) >= t[at]).mean()
        pvalue = np.clip(simulated or 1 / _DRAWS, pointwise, count * pointwise)
    return float(t[at]), float(pvalue), at


def _simulated_maxima(covariance: Array, df: float | None) -> Array:
    """Draw max |N(0, R)|. The seed is fixed, so that bands and p-values repeat exactly."""
    uncertain = (covariance.diagonal() > 0).nonzero()[0]
    sd = np.sqrt(covariance.diagonal()[uncertain])
    values, vectors = np.linalg.eigh(covariance[np.ix_(uncertain, uncertain)] / np.outer(sd, sd))
    # The symmetric root does not depend on the signs that eigh gives to its vectors.
    root = vectors * np.sqrt(values.clip(min=0)) @ vectors.T
    rng = np.random.default_rng(0)
    batches = (root @ rng.standard_normal((len(sd), _BATCH)) for _ in range(_DRAWS // _BATCH))
    maxima = np.concatenate([np.abs(batch).max(axis=0) for batch in batches])
    return maxima if df is None else maxima / np.sqrt(rng.chisquare(df, _DRAWS) / df)
