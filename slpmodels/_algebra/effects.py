"""Effects that are absorbed rather than built as terms. One series has only a constant."""

from typing import Protocol

import numpy as np

from slpmodels._typing import Array


class Effects(Protocol):
    """The dummies D of some effects, on the rows that are `present`."""

    present: Array

    @property
    def count(self) -> int:
        """The number of independent dummies."""

    def absorb(self, values: Array) -> Array:
        """Return the residuals of (series, rows) on D, with zeros on the absent rows."""

    def explained(self, b: Array) -> Array:
        """Return B'D (D'D)⁻ D'B: what absorbing takes out of B'B, for b of (terms, rows)."""


class Constant:
    """One effect, common to all rows."""

    count = 1

    def __init__(self, present: Array) -> None:
        self.present = present
        self._ones = present.astype(float)
        self._rows = max(np.count_nonzero(present), 1)

    def absorb(self, values: Array) -> Array:
        """Return (series, rows) less their means, with zeros on the absent rows."""
        residual = values - (values @ self._ones / self._rows)[..., None]
        residual *= self._ones
        return residual

    def explained(self, b: Array) -> Array:
        """Return what centring takes out of B'B, for b of (terms, rows)."""
        sums = b @ self._ones
        return sums[:, None] * (sums / self._rows)
