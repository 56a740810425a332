"""The strength of a divisor, and the confidence sets of a ratio that hold however weak it is.

With instruments those are Anderson and Rubin's sets. For any other ratio they are Fieller's, which
is the same calculation.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg
from scipy.special import chdtri

from slpmodels._inference.covariances import Covariance
from slpmodels._typing import Array


@dataclass
class FirstStage:
    """The first stage behind each parameter, for k instruments. A ratio's divisor counts as one.

    Parameters
    ----------
    coef, std_err, F : (parameters,) array
        The linear first stage, and the Wald statistic of its instruments over their number.
    gaps : (parameters, k) array
        R_y − (θ/δ) R_x for each instrument, at the estimate of θ.
    slopes : (parameters, k) array
        R_x/δ, by which the gaps fall as θ rises.
    covariances : (parameters, 2k, 2k) array or None
        Of the gaps and then the slopes. None where no set can be formed.
    forms : (parameters, 3, 2, 2) array or None
        Where k is 1, the matrices of which the variance of a gap takes the largest.
    influence : (parameters, cells) array or None
        Where k is 1, that of the slope, with its small-sample factor.
    """

    coef: Array
    std_err: Array
    F: Array
    gaps: Array
    slopes: Array
    covariances: Array | None
    forms: Array | None = None
    influence: Array | None = None

    def rescaled(self, index: Array, scale: Array) -> "FirstStage":
        """Return the first stage of scale · θ[index], where the scale has no sampling error."""
        stage = replace(self, **{k: v[index] for k, v in vars(self).items() if v is not None})
        k = self.gaps.shape[1]
        units = np.column_stack([np.ones(len(scale)), 1 / scale]).repeat(k, axis=1)
        squares = units[:, :, None] * units[:, None, :]
        stage.slopes /= scale[:, None]
        if stage.covariances is not None:
            stage.covariances *= squares
        if stage.forms is not None and stage.influence is not None:
            stage.forms *= squares[:, None]
            stage.influence /= scale[:, None]
        return stage

    def unclear(self) -> Array:
        """Return where the fit's own R_x cannot be told from zero, at the 5% level."""
        assert self.covariances is not None
        k = self.gaps.shape[1]
        strength = np.array(list(map(wald, self.slopes, self.covariances[:, k:, k:])))
        return strength <= chdtri(k, 0.05)

    def weak_sets(self, params: Array, alpha: float) -> Array:
        """Return the ends of each parameter's Anderson-Rubin set, as (parameters, 2).

        They are infinite where the set is unbounded, and NaN where it is empty.
        """
        assert self.covariances is not None
        critical = chdtri(self.gaps.shape[1], alpha)
        if self.forms is not None:
            return params[:, None] + fieller(self.slopes, self.forms, critical)
        parts = zip(self.gaps, self.slopes, self.covariances, strict=True)
        return params[:, None] + np.array([anderson_rubin(*part, critical) for part in parts])


def gaps_and_slopes(
    covariance: Covariance, influence: Array, bandwidth: float, of_slopes: Array
) -> tuple[Array, Array | None]:
    """Return one parameter's `covariances` and `forms`, from the (2k, cells) influences.

    They are taken at the response's bandwidth. The slopes are then rescaled to their own (k, k)
    covariance, so that a set is unbounded just where their own test does not reject.
    """
    k = len(of_slopes)
    matrix = covariance.matrix(influence, bandwidth)
    sd = np.sqrt(of_slopes.diagonal())
    if sd.all():
        units = np.outer(sd, sd)
        rescale = _power(of_slopes / units, 0.5) @ _power(matrix[k:, k:] / units, -0.5)
        rescale = linalg.block_diag(np.eye(k), rescale * np.outer(sd, 1 / sd))
        matrix = rescale @ matrix @ rescale.T
    if k > 1:
        return matrix, None
    forms = np.broadcast_to(covariance.forms(influence, bandwidth), (3, 2, 2))
    largest = forms.diagonal(axis1=1, axis2=2).max(axis=0)
    scale = np.sqrt(matrix.diagonal() / np.where(largest > 0, largest, np.inf))
    return matrix, forms * np.outer(scale, scale)


def _power(matrix: Array, exponent: float) -> Array:
    values, vectors = np.linalg.eigh(matrix)
    kept = values > 1e-12 * values[-1]
    return vectors[:, kept] * values[kept] ** exponent @ vectors[:, kept].T


def wald(values: Array, covariance: Array) -> float:
    """Return v'V⁻¹v, which is infinite if the values have no error."""
    sd = np.sqrt(covariance.diagonal())
    if not sd.all():
        return np.inf
    z = values / sd
    if len(z) == 1:
        return float(z[0] ** 2)
    return float(z @ np.linalg.pinv(covariance / np.outer(sd, sd), hermitian=True) @ z)


def fieller(slopes: Array, forms: Array, critical: float) -> Array:
    """Return the lowest and highest t at which t·slope is insignificant, as (parameters, 2).

    Under each form that is a quadratic inequality in t, and the set is the union of their sets.
    """
    of_gap = forms[..., 0, 0]
    cross = forms[..., 0, 1]
    curvature = slopes**2 / critical - forms[..., 1, 1]
    discriminant = cross**2 + curvature * of_gap
    is_solved = (curvature > 0) & (discriminant >= 0)
    roots = (np.multiply.outer([-1, 1], np.sqrt(discriminant.clip(min=0))) - cross) / np.where(
        is_solved, curvature, np.inf
    )
    ends = np.column_stack([roots[0].min(axis=1), roots[1].max(axis=1)])
    is_exact = (of_gap <= 0).all(axis=1)
    ends[(curvature <= 0).any(axis=1)] = -np.inf, np.inf
    ends[is_exact] = 0.0
    return ends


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
