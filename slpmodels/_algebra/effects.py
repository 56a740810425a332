"""Effects that are absorbed rather than built as terms. One series has only a constant."""

from abc import ABC, abstractmethod

import numpy as np

from slpmodels._typing import Array


class Effects(ABC):
    """The dummies D of some effects, on the rows that are `present`.

    Attributes
    ----------
    present : (rows,) boolean array
        The rows that count.
    count : int
        The number of independent dummies.
    """

    present: Array
    count: int

    @abstractmethod
    def sums(self, values: Array) -> Array:
        """Return D'v as (series, dummies), for v of (series, rows)."""

    @abstractmethod
    def solve(self, sums: Array) -> Array:
        """Return the effects (D'D)⁻ D'v as (series, dummies), given D'v."""

    @abstractmethod
    def spread(self, effects: Array, rows: Array | slice) -> Array:
        """Return the sum of the effects on each of some rows. It broadcasts to (series, rows)."""

    def absorb(self, values: Array) -> Array:
        """Return the residuals of (series, rows) on D, with zeros on the absent rows."""
        residual = values - self.spread(self.solve(self.sums(values)), slice(None))
        residual *= self.present
        return residual


class Constant(Effects):
    """One effect, common to all rows."""

    def __init__(self, present: Array) -> None:
        self.present = present
        self.count = 1
        self._dummy = present.astype(float)[:, None]
        self._rows = max(int(np.count_nonzero(present)), 1)

    def sums(self, values: Array) -> Array:
        """Return the sum of each of (series, rows), as (series, 1)."""
        return values @ self._dummy

    def solve(self, sums: Array) -> Array:
        """Return the means."""
        return sums / self._rows

    def spread(self, effects: Array, rows: Array | slice) -> Array:
        """Return the means, which are the same on every row."""
        return effects
