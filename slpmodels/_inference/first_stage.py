"""The strength of instruments, and Anderson-Rubin sets, which hold however weak they are."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg
from scipy.special import chdtri

from slpmodels._typing import Array


@dataclass
class FirstStage:
    """The first stage behind each parameter, for k instruments.

    Parameters
    ----------
    coef, std_err, F : (parameters,) array
        The linear first stage, and the Wald statistic of its instruments over their number.
    gaps : (parameters, k) array
        R_y − (θ/δ) R_x for each instrument, at the estimate of θ.
    slopes : (parameters, k) array
        R_x/δ, by which the gaps fall as θ rises.
    covariances : (parameters, 2k, 2k) array
        Of the gaps and then the slopes, at the bandwidth of the response's own influence.
    """

    coef: Array
    std_err: Array
    F: Array
    gaps: Array
    slopes: Array
    covariances: Array

    def unclear(self) -> Array:
        """Return where the fit's own R_x cannot be told from zero, at the 5% level."""
        k = self.gaps.shape[1]
        return np.array(list(map(wald, self.slopes, self.covariances[:, k:, k:]))) <= chdtri(
            k, 0.05
        )

    def weak_sets(self, params: Array, alpha: float) -> Array:
        """Return the ends of each parameter's Anderson-Rubin set, as (parameters, 2).

        They are infinite where the set is unbounded, and NaN where it is empty.
        """
        critical = chdtri(self.gaps.shape[1], alpha)
        parts = zip(self.gaps, self.slopes, self.covariances, strict=True)
        return params[:, None] + np.array([anderson_rubin(*part, critical) for part in parts])


def wald(values: Array, covariance: Array) -> float:
    """Return v'V⁻¹v, which is infinite if the values have no error."""
    sd = np.sqrt(covariance.diagonal())
    if not sd.all():
        return np.inf
    z = values / sd
    if len(z) == 1:
        return float(z[0] ** 2)
    return float(z @ np.linalg.pinv(covariance / np.outer(sd, sd), hermitian=True) @ z)


def anderson_rubin(gap: Array, slope: Array, covariance: Array, critical: float) -> Array:
    """Return the lowest and highest t at which g = gap − t·slope is jointly insignificant.

    g'V⁻¹g equals the critical value c where c·V − g g' is singular. That matrix is quadratic in t,
    so the ends are among the real eigenvalues of a pencil. With one instrument, they are the two
    roots of a quadratic.
    """
    k = len(gap)
    sd = np.sqrt(covariance.diagonal()[:k])
    if not sd.all():  # an exact response
        return np.zeros(2)
    too_few_clusters = np.linalg.matrix_rank(covariance[:k, :k] / np.outer(sd, sd), 1e-10) < k
    if too_few_clusters or wald(slope, covariance[k:, k:]) <= critical:
        return np.array([-np.inf, np.inf])

    unit = 1 / np.linalg.norm(slope / sd)  # of t, so that every matrix below is of order one
    scale = np.concatenate([1 / sd, unit / sd])
    both = np.concatenate([gap, slope])
    form = (critical * covariance - np.outer(both, both)) * np.outer(scale, scale)
    constant = form[:k, :k]
    linear = -form[:k, k:] - form[k:, :k]
    quadratic = form[k:, k:]
    companion = np.block([[np.zeros((k, k)), np.eye(k)], [-constant, -linear]])
    roots = linalg.eigvals(companion, linalg.block_diag(np.eye(k), quadratic))
    real = roots.real[(np.abs(roots) < 1e7) & (np.abs(roots.imag) < 1e-7)]
    return unit * np.array([real.min(), real.max()]) if len(real) else np.full(2, np.nan)
