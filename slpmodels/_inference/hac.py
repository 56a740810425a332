"""Bartlett long-run sums of influence series, given as (parameters, periods)."""

from functools import cached_property

import numpy as np

from slpmodels._typing import Array

_MAX_PERSISTENCE = 0.97


def bandwidths(influence: Array, maxlags: int | None) -> Array:
    """Return each series' bandwidth S: `maxlags` + 1, or Andrews' (1991) for an AR(1)."""
    if maxlags is not None:
        return np.full(len(influence), maxlags + 1.0)
    used = influence != 0
    last = influence.shape[1] - 1 - used[:, ::-1].argmax(axis=1)
    span = last - used.argmax(axis=1) + 1
    lagged = (
        np.einsum("jt,jt->j", influence, influence) - influence[np.arange(len(last)), last] ** 2
    )
    rho = np.einsum("jt,jt->j", influence[:, 1:], influence[:, :-1])
    rho = np.clip(rho / np.where(lagged > 0, lagged, np.inf), -_MAX_PERSISTENCE, _MAX_PERSISTENCE)
    return 1.1447 * (span * 4 * rho**2 / (1 - rho**2) ** 2) ** (1 / 3)


def _running_sums(influence: Array, padding: int) -> Array:
    """Return cumulative sums, with zeros before them and the total after them."""
    length = influence.shape[1]
    total = np.zeros((len(influence), length + 2 * padding))
    influence.cumsum(axis=1, out=total[:, padding : padding + length])
    total[:, padding + length :] = total[:, padding + length - 1, None]
    return total


def _long_run(total: Array, bandwidth: float) -> Array:
    """Return Σ_j (1 − |j|/S)₊ Σ_t ψ(t) ψ(t−j)', from running sums padded by more than S.

    At a whole S this is the cross-product of moving sums of S periods, over S. Between whole
    numbers, (S − |j|)₊ is a mix of its two neighbours'. So the cost does not grow with S.
    """
    window = max(int(bandwidth), 1)
    share = max(bandwidth - window, 0.0)
    short = total[..., window:] - total[..., :-window]
    long = total[..., window + 1 :] - total[..., : -window - 1]
    return ((1 - share) * (short @ short.T) + share * (long @ long.T)) / (window + share)


def standard_errors(influence: Array, maxlags: int | None) -> Array:
    """Return each series' standard error, at its own bandwidth."""
    own = bandwidths(influence, maxlags).tolist()
    totals = _running_sums(influence, int(max(own)) + 2)
    return np.sqrt([_long_run(total, s) for total, s in zip(totals, own, strict=True)])


class JointCovariance:
    """V = D R D: each series' own standard error, and correlations at their median bandwidth."""

    def __init__(self, influence: Array, maxlags: int | None) -> None:
        self._influence, self._maxlags = influence, maxlags
        self.errors = standard_errors(influence, maxlags)

    @cached_property
    def _bandwidth(self) -> float:
        own = bandwidths(self._influence, self._maxlags)[self.errors > 0]
        return float(np.median(own)) if len(own) else 1.0

    def _sums(self, index: Array) -> Array:
        totals = _running_sums(self._influence[index], int(self._bandwidth) + 2)
        return _long_run(totals, self._bandwidth)

    def of(self, index: Array) -> Array:
        """Return the block of V for these parameters."""
        sums = self._sums(index)
        sd = np.sqrt(sums.diagonal())
        scale = self.errors[index] / np.where(sd > 0, sd, np.inf)
        return sums * np.outer(scale, scale)

    def dependence(self, matrix: Array, index: Array) -> Array:
        """Return the covariance of `matrix` @ params[index] at one bandwidth.

        Unlike V, it is singular exactly where the influence series are linearly dependent.
        """
        covariance = matrix @ self._sums(index) @ matrix.T
        return without_noise(covariance, np.abs(matrix) @ self.errors[index])

    def of_contrasts(self, matrix: Array, index: Array) -> Array:
        """Return the covariance of `matrix` @ params[index], zero for a contrast without error."""
        real = self.dependence(matrix, index).diagonal() > 0
        return matrix @ self.of(index) @ matrix.T * np.outer(real, real)


def without_noise(covariance: Array, scale: Array) -> Array:
    """Zero the variances that are only the rounding error of quantities of the given size."""
    real = covariance.diagonal() > (1e-6 * scale) ** 2
    return covariance * np.outer(real, real)
