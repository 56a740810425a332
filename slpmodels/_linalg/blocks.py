"""Work on a long sample a block of rows at a time, so that it stays in the processor's cache."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from slpmodels._typing import Array

_ROWS = 4096
_HELD_WHOLE = 500_000  # values


def blocks(rows: int) -> list[slice]:
    """Cut the rows into consecutive blocks."""
    return [slice(start, min(start + _ROWS, rows)) for start in range(0, rows, _ROWS)]


@dataclass
class Blockwise:
    """A (terms, rows) array b. A large one is never held whole: its blocks are built when used.

    Parameters
    ----------
    at : callable
        Returns b on some rows, given as a slice or as positions.
    rows : int
        How many rows it has.
    """

    at: Callable[[slice | Array], Array]
    rows: int

    @classmethod
    def of(cls, b: Array) -> "Blockwise":
        """Wrap an array."""
        return cls(lambda rows: b[..., rows], b.shape[-1])

    @classmethod
    def made_from(cls, u: Array, build: Callable[[Array], Array], terms: int) -> "Blockwise":
        """Stand for the `terms` that `build` makes of (variables, rows), row by row."""
        return cls.held_if_small(lambda rows: build(u[:, rows]), u.shape[1], terms)

    @classmethod
    def held_if_small(cls, at: Callable[[Any], Array], rows: int, terms: int) -> "Blockwise":
        """Stand for the array that `at` builds, and build it once if it is small."""
        return cls.of(at(slice(rows))) if terms * rows <= _HELD_WHOLE else cls(at, rows)

    def __iter__(self) -> Iterator[tuple[slice, Array]]:
        return ((rows, self.at(rows)) for rows in blocks(self.rows))

    def first(self, terms: int) -> "Blockwise":
        """Keep the first terms."""
        return Blockwise(lambda rows: self.at(rows)[:terms], self.rows)

    def first_rows(self, rows: int) -> "Blockwise":
        """Keep the first rows."""
        return Blockwise(self.at, rows)

    def gram(self) -> Array:
        """Return B'B."""
        return total(b @ b.T for _, b in self)

    def cross(self, y: Array) -> Array:
        """Return B'y as (series, terms), for y of (series, rows)."""
        return total(y[:, rows] @ b.T for rows, b in self)

    def fitted(self, beta: Array) -> Array:
        """Return B β as (..., rows), for β of (..., terms)."""
        fit = np.empty((*beta.shape[:-1], self.rows))
        for rows, b in self:
            fit[..., rows] = beta @ b
        return fit


def total(parts: Iterator[Array]) -> Array:
    """Add up the results of the blocks."""
    return sum(parts, start=next(parts))
