"""Contrasts: what m f is, and how it is averaged over the rows."""

from dataclasses import dataclass

import numpy as np

from slpmodels._estimators.averages import Average
from slpmodels._typing import Array


@dataclass
class Contrast:
    """A move of the shock, in one or more sizes.

    Parameters
    ----------
    deltas : (deltas,) array
        How far the shock moves, in its own units.
    average : Average
        The weights ℓ on the rows.
    """

    deltas: Array
    average: Average


class Shift(Contrast):
    """m f = f(x + δ, z) − f(x, z)."""


class Switch(Contrast):
    """The contrast m f = f(1, z) − f(0, z), for two values. Its one size is their distance."""

    @classmethod
    def of(cls, shock: Array, average: Average) -> "Switch":
        """Move a (rows,) shock from its lower value to its higher."""
        return cls(np.array([np.ptp(shock)]), average)
