"""The free terms: the effects and the controls, which every estimator cancels exactly."""

import numpy as np

from slpmodels._linalg.effects import Effects
from slpmodels._linalg.whitening import DEPENDENT, whiten
from slpmodels._typing import Array


class ShockDeterminedError(Exception):
    """The free terms determine the shock on some rows. The argument, if any, says which rows."""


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


class Unpenalised:
    """The span of the effects and the controls, on all the rows.

    Parameters
    ----------
    controls : (controls, rows) array
        In their own units.
    effects : Effects
        With every row present.

    Attributes
    ----------
    basis : (terms, rows) array
        The controls after the effects, made orthogonal, each with variance 1.
    kept : (controls,) boolean array
        False for a control that the effects and earlier controls determine.
    count : int
        The free terms, with the effects counted.
    """

    def __init__(self, controls: Array, effects: Effects) -> None:
        self.effects = effects
        absorbed = effects.absorb(standardise(controls))
        whitener = whiten(absorbed)
        self.kept = whitener.diagonal() > 0
        self.basis = np.sqrt(controls.shape[1]) * whitener[self.kept] @ absorbed
        self.count = effects.count + len(self.basis)

    def residual(self, values: Array) -> Array:
        """Return the residuals of (series, rows) on the free terms."""
        residual = self.effects.absorb(values)
        residual -= (residual @ self.basis.T / residual.shape[-1]) @ self.basis
        return residual

    def innovation(self, shock: Array) -> Array:
        """Return the residual of the (rows,) shock, and refuse one that has none."""
        residual = self.residual(standardise(shock))
        if residual @ residual <= DEPENDENT**2 * len(shock):
            raise ShockDeterminedError
        return residual * shock.std()
