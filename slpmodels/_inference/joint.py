"""The joint covariance of many responses, and the largest |t| along a path."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from slpmodels._inference.covariances import COVARIANCES, HAC, Covariance, with_errors
from slpmodels._limits import check_values
from slpmodels._sample.rows import Rows
from slpmodels._typing import Array

NOISE = 1e-6  # a combination is exact if its standard error is this share of its terms'

_DRAWS = 50_000
_BATCH = 5_000


@dataclass
class CovarianceOptions:
    """How a fit's standard errors are taken.

    Parameters
    ----------
    cov_type : str
        The name of the covariance.
    maxlags : list of int, or None
        One per horizon, or None for Andrews' bandwidths.
    use_correction : bool
        Whether the variances have a small-sample factor, or "nested" for the one that leaves out
        the effects within clusters.
    leverage : bool
        Whether least squares divided its residuals by 1 − leverage.
    """

    cov_type: str
    maxlags: list[int] | None
    use_correction: bool | str = False
    leverage: bool = False

    def joint(
        self, influence: Array, rows: Rows, correction: Array | float = 1.0
    ) -> "JointCovariance":
        """Return the covariance of whole paths of (series, cells), horizons running fastest."""
        covariance = COVARIANCES[self.cov_type](rows)
        fixed = None if self.maxlags is None else self.bandwidths(influence, covariance)
        return JointCovariance(influence, covariance, fixed, correction)

    def bandwidths(self, influence: Array, covariance: Covariance) -> Array:
        """Return the bandwidth of each series of whole paths."""
        if self.maxlags is None:
            return covariance.bandwidths(influence)
        return np.resize(self.maxlags, len(influence)) + 1.0


class JointCovariance:
    """V = D R D: each series' own standard error, and correlations at their median bandwidth.

    Parameters
    ----------
    influence : (series, cells) array
        ψ.
    covariance : Covariance
        How to sum it.
    bandwidths : (series,) array or None
        Each series' S, or None for Andrews'.
    correction : (series,) array or float
        The small-sample factor on each variance.
    """

    def __init__(
        self,
        influence: Array,
        covariance: Covariance,
        bandwidths: Array | None,
        correction: Array | float = 1.0,
    ) -> None:
        self._influence = influence
        self._is_fixed = bandwidths is not None
        self._factor = np.sqrt(np.broadcast_to(correction, len(influence)))
        self.covariance = covariance
        self.bandwidths = covariance.bandwidths(influence) if bandwidths is None else bandwidths
        self.std_errors = self._factor * np.sqrt(covariance.variances(influence, self.bandwidths))

    def of(self, index: Array) -> Array:
        """Return the block of V for these series."""
        self._check_size(len(index))
        sums = self.covariance.sums(self._influence[index], self._median_bandwidth)
        return with_errors(sums, self.std_errors[index])

    def of_contrasts(self, matrix: Array, index: Array) -> Array:
        """Return the covariance of `matrix` @ params[index], zero for a contrast without error."""
        if not self._stand_alone(matrix, index).all():
            real = self.dependence(matrix, index).diagonal() > 0
            return matrix @ self.of(index) @ matrix.T * np.outer(real, real)
        own = self._as_outcomes(matrix, index)
        bandwidth = self._median_bandwidth if self._is_fixed else own._median_bandwidth
        return with_errors(self.covariance.sums(own._influence, bandwidth), own.std_errors)

    def errors_of_contrasts(self, matrix: Array, index: Array) -> Array:
        """Return the standard error of each row of `matrix` @ params[index]."""
        alone = self._stand_alone(matrix, index)
        errors = np.empty(len(matrix))
        if alone.any():
            errors[alone] = self._as_outcomes(matrix[alone], index).std_errors
        if not alone.all():
            errors[~alone] = np.sqrt(self.of_contrasts(matrix[~alone], index).diagonal())
        return errors

    def dependence(self, matrix: Array, index: Array) -> Array:
        """Return the covariance of `matrix` @ params[index] at one bandwidth.

        Unlike V, it is singular exactly where the influence series are linearly dependent.
        """
        sums = self.covariance.sums(self._combined(matrix, index), self._median_bandwidth)
        return without_noise(sums, np.abs(matrix) @ self.std_errors[index])

    def alike(self, influence: Array) -> "JointCovariance":
        """Return the covariance of as many other series, by the same rule."""
        bandwidths = self.bandwidths if self._is_fixed else None
        return JointCovariance(influence, self.covariance, bandwidths)

    def forms_beside(self, j: int, other: Array) -> list[Array]:
        """Return the (2, 2) forms of series j and another, at the bandwidth of series j."""
        return self.covariance.forms(np.array([self._influence[j], other]), self.bandwidths[j])

    @cached_property
    def _median_bandwidth(self) -> float:
        own = self.bandwidths[self.std_errors > 0]
        return float(np.median(own)) if len(own) else 1.0

    def _stand_alone(self, matrix: Array, index: Array) -> Array:
        """Tell which contrasts take their variance from their own influence series.

        All do, but for those of a Bartlett sum whose terms have no one fixed bandwidth.
        """
        if type(self.covariance) is not HAC:
            return np.ones(len(matrix), dtype=bool)
        shortest = np.where(matrix != 0, self.bandwidths[index], np.inf).min(axis=1)
        return self._is_fixed & (shortest >= self._longest(matrix, index))

    def _longest(self, matrix: Array, index: Array) -> Array:
        return np.where(matrix != 0, self.bandwidths[index], 1.0).max(axis=1)

    def _as_outcomes(self, matrix: Array, index: Array) -> "JointCovariance":
        """Return the covariance that the contrasts would have if they were fitted as outcomes."""
        bandwidths = self._longest(matrix, index) if self._is_fixed else None
        own = JointCovariance(self._combined(matrix, index), self.covariance, bandwidths)
        own.std_errors[own.std_errors <= NOISE * np.abs(matrix) @ self.std_errors[index]] = 0.0
        return own

    def _combined(self, matrix: Array, index: Array) -> Array:
        self._check_size(max(matrix.shape))
        return matrix * self._factor[index] @ self._influence[index]

    def _check_size(self, count: int) -> None:
        remedy = "Test fewer parameters at a time, or fit fewer outcomes, sizes or horizons."
        check_values(count, 4 * (count + self._influence.shape[1]), remedy)


def without_noise(covariance: Array, scale: Array) -> Array:
    """Zero the variances that are only the rounding error of quantities of the given size."""
    real = covariance.diagonal() > (NOISE * scale) ** 2
    return covariance * np.outer(real, real)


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
