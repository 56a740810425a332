"""How rows are averaged. Each response is a weighted sum Σ ℓ(t) s(t) of a score."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from slpmodels._linalg.left_hand_sides import row_counts
from slpmodels._typing import Array

KNOT_PERCENTILES = (10, 50, 90)


class Average(Protocol):
    """A regression of the score on the rows that are present, read at one or more points."""

    @property
    def points(self) -> int:
        """The number of points."""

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
    """The plain mean over the rows that are `among` those that count."""

    among: Array
    points = 1

    @property
    def basis(self) -> Array:
        """A constant."""
        return np.ones((1, len(self.among)))

    def averaging_weights(self, present: Array) -> Array:
        """Return ℓ as (1, lhs, rows), given where the (lhs, rows) are present."""
        counted = present & self.among
        return (counted / row_counts(counted)[:, None])[None]

    def fitted(self, score: Array, present: Array) -> Array:
        """Return the mean of a score of (..., lhs, rows), as (..., lhs, 1)."""
        counted = present & self.among
        total = score.sum(axis=-1, keepdims=True, where=counted)
        return total / row_counts(counted)[:, None]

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
        The same at the points where the spline is read.
    among : (rows,) boolean array
        The rows that count.
    """

    basis: Array
    at: Array
    among: Array

    @classmethod
    def of(cls, state: Array, points: Array, among: Array) -> "SplineInState":
        """Place the knots on the (rows,) state."""
        mean = state.mean()
        sd = state.std()
        knots = (np.percentile(state, KNOT_PERCENTILES) - mean) / sd
        return cls(
            basis=natural_spline((state - mean) / sd, knots),
            at=natural_spline((points - mean) / sd, knots),
            among=among,
        )

    @property
    def points(self) -> int:
        """The number of points."""
        return self.at.shape[1]

    def _projection(self, present: Array) -> Array:
        """Return (N'N)⁻¹N' for the spline's terms N, as (lhs, terms, rows)."""
        masked = self.basis * (present & self.among)[:, None, :]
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
