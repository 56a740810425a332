"""From the score s(t) to responses: each is a weighted sum Σ ℓ(t) s(t).

The weights ℓ have the shape (points, targets, rows), and are zero where a lead does not exist.
"""

from typing import Protocol

import numpy as np

from slpmodels._algebra.targets import Targets
from slpmodels._typing import Array

KNOT_PERCENTILES = (10, 50, 90)


class Average(Protocol):
    """A regression of the score, read at one or more points."""

    ell: Array

    def fitted(self, score: Array) -> Array:
        """Return the regression's fit to a score of shape (sizes, targets, rows)."""


class Mean:
    """The plain mean over the rows."""

    def __init__(self, y: Targets) -> None:
        self.ell = (y.patterns / y.patterns.sum(axis=1, keepdims=True))[None, y.pattern_of]

    def fitted(self, score: Array) -> Array:
        """Return the regression's fit to a score of shape (sizes, targets, rows)."""
        return np.einsum("djt,jt->dj", score, self.ell[0])[..., None]


class SplineInState:
    """A natural cubic spline in a continuous state ω, read at the given points."""

    def __init__(self, y: Targets, state: Array, points: Array) -> None:
        knots = np.percentile(state, KNOT_PERCENTILES)
        mean, sd = state.mean(), state.std()
        self._basis, at = (
            _natural_spline((values - mean) / sd, (knots - mean) / sd) for values in (state, points)
        )
        present = self._basis * y.patterns[:, None, :]
        self._projection = np.linalg.pinv(present).transpose(0, 2, 1)[y.pattern_of]
        self._projection *= y.present[:, None, :]
        self.ell = np.einsum("ka,jkt->ajt", at, self._projection)

    def fitted(self, score: Array) -> Array:
        """Return the regression's fit to a score of shape (sizes, targets, rows)."""
        return np.einsum("djt,jkt->djk", score, self._projection) @ self._basis


def _natural_spline(values: Array, knots: Array) -> Array:
    """Return a basis of the natural cubic splines on three knots, or of lines if knots coincide."""
    basis = [np.ones_like(values), values]
    if knots[0] < knots[1] < knots[2]:
        cubes = np.maximum(values - knots[:, None], 0.0) ** 3
        slopes = (cubes[:2] - cubes[2]) / (knots[2] - knots[:2, None])
        basis.append(slopes[0] - slopes[1])
    return np.array(basis)
