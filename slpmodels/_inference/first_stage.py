"""The strength of a divisor, and the confidence sets of a ratio that hold however weak it is.

With instruments those are Anderson and Rubin's sets. For any other ratio they are Fieller's, which
is the same calculation.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg
from scipy.special import chdtri

from slpmodels._inference.covariances import Covariance
from slpmodels._inference.joint import JointCovariance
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
        For several instruments, that of the gaps and then the slopes.
    influence : (parameters, cells) array or None
        For one, that of the slope, with its small-sample factor. The gap's is the response's own,
        times the slope. Without either of these two, no set can be formed.
    strength : (parameters,) array or None
        The Wald statistic of the slopes, in a new fit.
    """

    coef: Array
    std_err: Array
    F: Array
    gaps: Array
    slopes: Array
    covariances: Array | None = None
    influence: Array | None = None
    strength: Array | None = None

    def unclear(self) -> Array:
        """Return where the fit's own R_x cannot be told from zero, at the 5% level."""
        assert self.strength is not None
        return self.strength <= chdtri(self.gaps.shape[1], 0.05)

    def rescaled(self, index: Array, scale: Array) -> "FirstStage":
        """Return the first stage of scale · θ[index], where the scale has no sampling error."""
        stage = replace(self, **{k: v[index] for k, v in vars(self).items() if v is not None})
        stage.slopes /= scale[:, None]
        if stage.influence is not None:
            stage.influence /= scale[:, None]
        if stage.covariances is not None:
            units = np.column_stack([np.ones(len(scale)), 1 / scale])
            units = units.repeat(self.gaps.shape[1], axis=1)
            stage.covariances *= units[:, :, None] * units[:, None, :]
        return stage

    def weak_sets(self, responses: JointCovariance, alpha: float) -> Array:
        """Return the ends of each parameter's set, less its estimate, as (parameters, 2).

        They are infinite where the set is unbounded, and NaN where it is empty.
        """
        critical = chdtri(self.gaps.shape[1], alpha)
        if self.influence is not None:
            return fieller(responses, self.slopes[:, 0], self.influence, critical)
        assert self.covariances is not None
        parts = zip(self.gaps, self.slopes, self.covariances, strict=True)
        return np.array([anderson_rubin(*part, critical) for part in parts])


def gaps_and_slopes(
    covariance: Covariance, influence: Array, bandwidth: float, of_slopes: Array
) -> Array:
    """Return one parameter's `covariances`, from the (2k, cells) influences.

    It is taken at the response's bandwidth. The slopes are then rescaled to their own (k, k)
    covariance, so that a set is unbounded just where their own test does not reject.
    """
    k = len(of_slopes)
    matrix = covariance.matrix(influence, bandwidth)
    sd = np.sqrt(of_slopes.diagonal())
    if not sd.all():
        return matrix
    units = np.outer(sd, sd)
    rescale = _power(of_slopes / units, 0.5) @ _power(matrix[k:, k:] / units, -0.5)
    rescale *= np.outer(sd, 1 / sd)
    matrix[k:] = rescale @ matrix[k:]
    matrix[:, k:] = matrix[:, k:] @ rescale.T
    return matrix


def _power(matrix: Array, exponent: float) -> Array:
    values, vectors = np.linalg.eigh(matrix)
    kept = values > 1e-12 * values[-1]
    return vectors[:, kept] * values[kept] ** exponent @ vectors[:, kept].T


def squared_t(values: Array, errors: Array) -> Array:
    """Return t², which is infinite where there is no error."""
    return np.divide(values, errors, out=np.full(errors.shape, np.inf), where=errors > 0) ** 2


def wald(values: Array, covariance: Array) -> float:
    """Return v'V⁻¹v, which is infinite if the values have no error."""
    sd = np.sqrt(covariance.diagonal())
    if not sd.all():
        return np.inf
    z = values / sd
    return float(z @ np.linalg.pinv(covariance / np.outer(sd, sd), hermitian=True) @ z)


def fieller(responses: JointCovariance, slopes: Array, influence: Array, critical: float) -> Array:
    """Return the lowest and highest t at which t·slope is insignificant, as (parameters, 2).

    The response and the slope each keep their own standard error, and only their correlation is
    taken at the response's bandwidth. So a set is unbounded just where the slope is insignificant.
    Under each of the covariance's forms, t solves a quadratic inequality. The set is their union.
    """
    errors = np.column_stack([responses.std_errors, responses.alike(influence).std_errors])
    errors[:, 1] /= np.abs(slopes)
    ends = np.zeros((len(slopes), 2))
    for j in responses.std_errors.nonzero()[0]:
        forms = np.array(responses.forms_beside(j, influence[j] / slopes[j]))
        largest = forms.diagonal(axis1=1, axis2=2).max(axis=0)
        scale = errors[j] / np.sqrt(np.where(largest > 0, largest, np.inf))
        (of_response, cross), (_, of_slope) = (forms * np.outer(scale, scale)).transpose(1, 2, 0)
        curvature = 1 / critical - of_slope
        if curvature.min() <= 0:
            ends[j] = -np.inf, np.inf
            continue
        discriminant = cross**2 + curvature * of_response
        roots = (np.outer([-1, 1], np.sqrt(np.abs(discriminant))) - cross) / curvature
        ends[j] = roots[0, discriminant >= 0].min(), roots[1, discriminant >= 0].max()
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
