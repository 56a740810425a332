"""How rows are averaged. Each response is a weighted sum Σ ℓ(t) s(t) of a score."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from slpmodels._typing import Array

KNOT_PERCENTILES = (10, 50, 90)


class Average(Protocol):
    """A regression of the score on the rows that are present, read at one or more state values."""

    among: Array  # (rows,): each row's weight, which is 0 where it does not count

    @property
    def state_values(self) -> int:
        """The number of state values."""

    @property
    def basis(self) -> Array:
        """The regression's terms as (terms, rows), starting with a constant."""

    def averaging_weights(self, present: Array) -> Array:
        """Return ℓ as (states, lhs, rows), given where the (lhs, rows) are present."""

    def fitted(self, score: Array, present: Array) -> Array:
        """Return the fit s̄ to a score of (..., lhs, rows), in a shape that broadcasts to it."""

    def take(self, rows: Array) -> "Average":
        """Return the same average over some of the rows."""


@dataclass
class Mean:
    """The mean, with the (rows,) weights `among`, which are 0 where a row does not count."""

    among: Array
    state_values = 1

    @property
    def basis(self) -> Array:
        """A constant."""
        return np.ones((1, len(self.among)))

    def averaging_weights(self, present: Array) -> Array:
        """Return ℓ as (1, lhs, rows), given where the (lhs, rows) are present."""
        counted = present * self.among
        total = counted.sum(axis=1, keepdims=True)
        counted /= np.where(total > 0, total, 1)  # a horizon without a treated row is refused later
        return counted[None]

    def fitted(self, score: Array, present: Array) -> Array:
        """Return the mean of a score of (..., lhs, rows), as (..., lhs, 1)."""
        return np.einsum("...jt,jt->...j", score, self.averaging_weights(present)[0])[..., None]

    def take(self, rows: Array) -> "Mean":
        """Return the same average over some of the rows."""
        return Mean(self.among[rows])


@dataclass
class SplineInState:
    """A natural cubic spline in a continuous state ω.

    Parameters
    ----------
    basis : (terms, rows) array
        The spline's terms on the rows: a constant, ω, and its curvature.
    at : (terms, states) array
        The same at the state values where the spline is read.
    among : (rows,) array
        Each row's weight, which is 0 where it does not count.
    """

    basis: Array
    at: Array
    among: Array

    @classmethod
    def of(cls, state: Array, state_values: Array, among: Array) -> "SplineInState":
        """Place the knots on the (rows,) state."""
        mean = state.mean()
        sd = state.std()
        knots = (np.percentile(state, KNOT_PERCENTILES) - mean) / sd
        return cls(
            basis=natural_spline((state - mean) / sd, knots),
            at=natural_spline((state_values - mean) / sd, knots),
            among=among,
        )

    @classmethod
    def line(cls, state: Array, state_values: Array, among: Array) -> "SplineInState":
        """Leave out the curvature, as for a smooth transition."""
        spline = cls.of(state, state_values, among)
        return cls(spline.basis[:2], spline.at[:2], among)

    @property
    def state_values(self) -> int:
        """The number of state values."""
        return self.at.shape[1]

    def _projection(self, present: Array) -> Array:
        """Return (N'N)⁻¹N' for the spline's terms N, as (lhs, terms, rows)."""
        masked = self.basis * (present * self.among)[:, None, :]
        return np.linalg.pinv(masked @ self.basis.T, 1e-13, hermitian=True) @ masked

    def averaging_weights(self, present: Array) -> Array:
        """Return ℓ as (states, lhs, rows), given where the (lhs, rows) are present."""
        return np.einsum("ka,jkt->ajt", self.at, self._projection(present))

    def fitted(self, score: Array, present: Array) -> Array:
        """Return the spline's fit to a score of (..., lhs, rows)."""
        return np.einsum("...jt,jkt->...jk", score, self._projection(present)) @ self.basis

    def take(self, rows: Array) -> "SplineInState":
        """Return the same average over some of the rows."""
        return SplineInState(self.basis[:, rows], self.at, self.among[rows])


def natural_spline(values: Array, knots: Array) -> Array:
    """Return a basis of the natural cubic splines on three knots, or of lines if knots coincide."""
    basis = [np.ones_like(values), values]
    if knots[0] < knots[1] < knots[2]:
        cubes = np.maximum(values - knots[:, None], 0.0) ** 3
        slopes = (cubes[:2] - cubes[2]) / (knots[2] - knots[:2, None])
        basis.append(slopes[0] - slopes[1])
    return np.array(basis)
