"""The joint covariance of many responses."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from slpmodels._inference.covariances import COVARIANCES, Covariance, with_errors
from slpmodels._sample.rows import Rows
from slpmodels._typing import Array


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
        return JointCovariance(
            influence, covariance, self._bandwidths(influence, covariance), correction
        )

    def alongside(self, influence: Array, others: Array, rows: Rows) -> Array:
        """Return, for each series, the covariance of its group of `others` at its own bandwidth.

        `others` is (series, group, cells), and the result is (series, group, group).
        """
        covariance = COVARIANCES[self.cov_type](rows)
        bandwidths = self._bandwidths(influence, covariance)
        return np.array(list(map(covariance.matrix, others, bandwidths)))

    def _bandwidths(self, influence: Array, covariance: Covariance) -> Array:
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
    bandwidths : (series,) array
        Each series' S.
    """

    def __init__(
        self, influence: Array, covariance: Covariance, bandwidths: Array, correction: Array | float
    ) -> None:
        self._influence = influence
        self._covariance = covariance
        self._bandwidths = bandwidths
        self.std_errors = np.sqrt(correction * covariance.variances(influence, bandwidths))

    @cached_property
    def _median_bandwidth(self) -> float:
        own = self._bandwidths[self.std_errors > 0]
        return float(np.median(own)) if len(own) else 1.0

    def _sums(self, index: Array) -> Array:
        return self._covariance.sums(self._influence[index], self._median_bandwidth)

    def _of_combinations(self, matrix: Array, sums: Array, index: Array) -> Array:
        return without_noise(matrix @ sums @ matrix.T, np.abs(matrix) @ self.std_errors[index])

    def of(self, index: Array) -> Array:
        """Return the block of V for these series."""
        return with_errors(self._sums(index), self.std_errors[index])

    def dependence(self, matrix: Array, index: Array) -> Array:
        """Return the covariance of `matrix` @ params[index] at one bandwidth.

        Unlike V, it is singular exactly where the influence series are linearly dependent.
        """
        return self._of_combinations(matrix, self._sums(index), index)

    def of_contrasts(self, matrix: Array, index: Array) -> Array:
        """Return the covariance of `matrix` @ params[index], zero for a contrast without error."""
        sums = self._sums(index)
        real = self._of_combinations(matrix, sums, index).diagonal() > 0
        return matrix @ with_errors(sums, self.std_errors[index]) @ matrix.T * np.outer(real, real)


def without_noise(covariance: Array, scale: Array) -> Array:
    """Zero the variances that are only the rounding error of quantities of the given size."""
    real = covariance.diagonal() > (1e-6 * scale) ** 2
    return covariance * np.outer(real, real)
