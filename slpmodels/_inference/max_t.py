"""The largest |t| along a path: sup-t critical values and whole-path tests."""

import numpy as np
from scipy.special import ndtr, ndtri

from slpmodels._typing import Array

_DRAWS = 50_000
_BATCH = 5_000


def _simulated_maxima(covariance: Array) -> Array:
    """Draw max |N(0, R)|. The seed is fixed, so that bands and p-values repeat exactly."""
    sd = np.sqrt(covariance.diagonal())
    values, vectors = np.linalg.eigh(covariance / np.outer(sd, sd))
    # The symmetric root does not depend on the signs that eigh gives to its vectors.
    root = vectors * np.sqrt(values.clip(min=0)) @ vectors.T
    rng = np.random.default_rng(0)
    batches = (root @ rng.standard_normal((len(sd), _BATCH)) for _ in range(_DRAWS // _BATCH))
    return np.concatenate([np.abs(batch).max(axis=0) for batch in batches])


def _uncertain(covariance: Array) -> tuple[Array, Array]:
    index = (covariance.diagonal() > 0).nonzero()[0]
    return index, covariance[np.ix_(index, index)]


def critical_value(covariance: Array, alpha: float) -> float:
    """Return the multiple of the standard errors that covers a whole path."""
    index, covariance = _uncertain(covariance)
    if not len(index):
        return 0.0
    quantile = np.quantile(_simulated_maxima(covariance), 1 - alpha)
    # The true value lies between the pointwise one and Bonferroni's.
    return float(np.clip(quantile, -ndtri(alpha / 2), -ndtri(alpha / 2 / len(index))))


def max_t_test(effect: Array, covariance: Array) -> tuple[float, float, int | None]:
    """Test that a whole path is zero. Return max |t|, its p-value, and where on the path it is."""
    index, covariance = _uncertain(covariance)
    if not len(index):
        return np.nan, np.nan, None
    t = np.abs(effect[index]) / np.sqrt(covariance.diagonal())
    pointwise = 2 * ndtr(-t.max())
    simulated = (_simulated_maxima(covariance) >= t.max()).mean()
    pvalue = np.clip(simulated or 1 / _DRAWS, pointwise, len(index) * pointwise)
    return float(t.max()), float(pvalue), int(index[t.argmax()])
