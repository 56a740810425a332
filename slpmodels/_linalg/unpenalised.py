"""The unpenalised regressors: effects and controls, which every estimator cancels exactly."""

import numpy as np

from slpmodels._linalg.effects import Effects, weighted
from slpmodels._linalg.whitening import DEPENDENT, whiten
from slpmodels._typing import Array


class ShockDeterminedError(Exception):
    """The effects and controls determine the shock on some rows. An argument says which."""


def standardise(values: Array) -> Array:
    """Give each of (series, rows) mean 0 and variance 1, with divisor n. A constant becomes 0."""
    rows = values.shape[-1]
    mean = values.sum(axis=-1, keepdims=True) / rows
    centred = values - mean
    sd = np.sqrt(np.einsum("...t,...t->...", centred, centred) / rows)[..., None]
    centred *= reciprocal_sd(sd, mean)
    return centred


def reciprocal_sd(sd: Array, mean: Array) -> Array:
    """Return 1/sd, or 0 for a constant, whose variation is rounding error."""
    return 1 / np.where(sd > 1e-13 * np.abs(mean), sd, np.inf)


def two_valued(values: Array) -> Array:
    """Tell which of (..., rows) take at most two values."""
    lowest = values.min(axis=-1, keepdims=True)
    highest = values.max(axis=-1, keepdims=True)
    return ((values == lowest) | (values == highest)).all(axis=-1)


def rooted(values: Array, weights: Array | None) -> Array:
    """Multiply (..., rows) by the roots of the weights, so that their products are weighted."""
    return values if weights is None else values * np.sqrt(weights)


class Unpenalised:
    """The span of the effects and the controls, on all the rows.

    Parameters
    ----------
    controls : (controls, rows) array
        In their own units.
    effects : Effects
        With weights whose mean is 1, if any.

    Attributes
    ----------
    basis : (terms, rows) array
        The controls after the effects, made orthogonal, each with variance 1.
    kept : (controls,) boolean array
        False for a control that the effects and earlier controls determine.
    count : int
        The terms, with the effects counted.
    """

    def __init__(self, controls: Array, effects: Effects) -> None:
        self.effects = effects
        absorbed = effects.absorb(standardise(controls))
        whitener = whiten(rooted(absorbed, effects.weights))
        self.kept = whitener.diagonal() > 0
        self.basis = np.sqrt(controls.shape[1]) * whitener[self.kept] @ absorbed
        self.count = effects.count + len(self.basis)

    def residual(self, values: Array) -> Array:
        """Return the residuals of (series, rows) on the effects and the controls."""
        residual = self.effects.absorb(values)
        residual -= (
            weighted(residual, self.effects.weights) @ self.basis.T / residual.shape[-1]
        ) @ self.basis
        return residual

    def innovation(self, shock: Array) -> Array:
        """Return the residual of the (rows,) shock, and refuse one that has none."""
        residual = self.residual(standardise(shock))
        if residual @ residual <= DEPENDENT**2 * len(shock):
            raise ShockDeterminedError
        return residual * shock.std()
