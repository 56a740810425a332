"""Fixed effects, which are absorbed and never built as dummies. One series has only a constant."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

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


_DENSE_CELLS_PER_ROW = 8


@dataclass(frozen=True)
class Factors:
    """Which effects a model has: each row's entity and period, or None where there is no effect."""

    entity: Array | None = None
    period: Array | None = None

    def on(self, present: Array) -> Effects:
        """Return the effects on the rows that are present."""
        codes = [factor for factor in (self.entity, self.period) if factor is not None]
        codes = [factor for factor in codes if len(factor) and factor.max() > factor.min()]
        return Dummies(codes, present) if codes else Constant(present)

    def on_halves(self, present: Array) -> Effects:
        """Return the effects with one for each half of each entity, in place of its own."""
        assert self.entity is not None
        return Factors(2 * self.entity + self.first_half(present), self.period).on(present)

    def first_half(self, present: Array) -> Array:
        """Mark the first ceil(m/2) of each entity's m present rows, which are sorted by entity."""
        assert self.entity is not None
        m = np.bincount(self.entity, present)
        last_of_half = m.cumsum() - m // 2
        return present & (present.cumsum() <= last_of_half[self.entity])

    def take(self, rows: Array) -> "Factors":
        """Keep some of the rows."""
        return Factors(
            *(None if codes is None else codes[rows] for codes in (self.entity, self.period))
        )


class Dummies(Effects):
    """One or two sets of effects.

    The larger set is taken out by means. What that leaves of the smaller set's normal equations is
    solved directly, so there is no iteration and no tolerance.

    Parameters
    ----------
    factors : list of (rows,) integer arrays
        Each row's level in each set.
    present : (rows,) boolean array
        The rows that count.
    """

    def __init__(self, factors: list[Array], present: Array) -> None:
        self.present = present
        self._factors = sorted(factors, key=np.max, reverse=True)
        weight = present.astype(float)
        counts = [np.bincount(codes, weight) for codes in self._factors]
        self._transposed = _indicators(self._factors, len(counts[0]), sum(map(len, counts)), weight)
        self._larger = len(counts[0])
        self._inverse_counts = 1 / np.where(counts[0] > 0, counts[0], np.inf)
        self.count = int(np.count_nonzero(counts[0]))
        if len(factors) == 2:
            self._table = _cross_table(self._factors, weight, (len(counts[0]), len(counts[1])))
            scaled = self._table * np.sqrt(self._inverse_counts)[:, None]
            shared = scaled.T @ scaled
            self._pivots, self._factor = _pivoted_cholesky(np.diag(counts[1]) - shared, counts[1])
            self.count += len(self._pivots)

    def sums(self, values: Array) -> Array:
        """Return D'v as (series, dummies), the larger set first, for v of (series, rows)."""
        return (self._transposed @ values.T).T

    def solve(self, sums: Array) -> Array:
        """Return the effects as (series, dummies), given D'v."""
        means = sums[..., : self._larger] * self._inverse_counts
        if len(self._factors) == 1:
            return means
        left = sums[..., self._larger :] - means @ self._table
        smaller = np.zeros(left.shape)
        if len(self._pivots) and left.size:
            solution = lapack.dpotrs(self._factor, left[..., self._pivots].T)[0]
            smaller[..., self._pivots] = solution.T
        larger = means - smaller @ self._table.T * self._inverse_counts
        return np.concatenate([larger, smaller], axis=-1)

    def spread(self, effects: Array, rows: Array | slice) -> Array:
        """Return the sum of the effects on each of some rows, as (series, rows)."""
        total = effects.take(self._factors[0][rows], axis=-1)
        if len(self._factors) == 2:
            total += effects[..., self._larger :].take(self._factors[1][rows], axis=-1)
        return total


def _indicators(factors: list[Array], larger: int, dummies: int, weight: Array) -> Any:
    """Return D' as a sparse (dummies, rows) matrix, whose first rows are the `larger` set's."""
    sets = len(factors)
    levels = np.empty((len(weight), sets), dtype=np.int32)
    entries = np.empty((len(weight), sets))
    for i, codes in enumerate(factors):
        levels[:, i] = codes + i * larger
        entries[:, i] = weight
    starts = np.arange(0, levels.size + 1, sets, dtype=np.int32)
    return sparse.csc_array((entries.ravel(), levels.ravel(), starts), (dummies, len(weight)))


def _cross_table(factors: list[Array], weight: Array, shape: tuple[int, int]) -> Any:
    """Count the rows in each pair of levels. The table is sparse if most pairs have none."""
    if shape[0] * shape[1] > _DENSE_CELLS_PER_ROW * len(weight):
        return sparse.csr_array((weight, tuple(factors)), shape=shape)
    cell = factors[0] * shape[1] + factors[1]
    return np.bincount(cell, weight, shape[0] * shape[1]).reshape(shape)


def _pivoted_cholesky(matrix: Array, counts: Array) -> tuple[Array, Array]:
    """Return the independent levels of a singular matrix, and the upper factor of their block."""
    noise = 1e-10 * counts.max()
    if matrix.diagonal().max() <= noise:
        return np.empty(0, dtype=int), np.empty((0, 0))
    factor, pivots, rank, _ = lapack.dpstrf(matrix, tol=noise)
    return pivots[:rank] - 1, np.asfortranarray(factor[:rank, :rank])
