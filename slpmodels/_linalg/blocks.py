"""Work on a long sample a block of rows at a time, so that it stays in the processor's cache."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from slpmodels._typing import Array

_ROWS = 4096  # of a block of _SERIES or more series
_SERIES = 32
_HELD_WHOLE = 2_000_000  # values


def blocks(rows: int, series: int = _SERIES, least: int = 0) -> list[slice]:
    """Cut the rows into consecutive blocks. Those of a few series are longer."""
    if rows <= _ROWS:
        return [slice(0, rows)] if rows else []
    size = max(_ROWS * _SERIES // min(series or 1, _SERIES), least)
    return [slice(start, min(start + size, rows)) for start in range(0, rows, size)]


def batches(series: int, rows: int, least: int = 1) -> list[slice]:
    """Cut the series into batches, so that work on long ones needs no second copy of them all."""
    size = max(_ROWS * _SERIES // rows, least)
    return [slice(start, start + size) for start in range(0, series, size)]


@dataclass
class Blockwise:
    """A (terms, rows) array b. A large one is never held whole: its blocks are built when used.

    Parameters
    ----------
    at : callable
        Returns b on some rows, given as a slice or as positions.
    terms, rows : int
        Its shape.
    """

    at: Callable[[slice | Array], Array]
    terms: int
    rows: int

    @classmethod
    def of(cls, b: Array) -> "Blockwise":
        """Wrap an array."""
        return cls(lambda rows: b[..., rows], b.shape[-2], b.shape[-1])

    @classmethod
    def held_if_small(cls, at: Callable[[Any], Array], terms: int, rows: int) -> "Blockwise":
        """Stand for the array that `at` builds, and build it once if it is small."""
        return cls.of(at(slice(rows))) if terms * rows <= _HELD_WHOLE else cls(at, terms, rows)

    def __iter__(self) -> Iterator[tuple[slice, Array]]:
        return ((rows, self.at(rows)) for rows in blocks(self.rows, self.terms))

    def __getitem__(self, terms: slice) -> Array:
        """Return some of the terms whole."""
        return np.hstack([b[terms].copy() for _, b in self])

    def first(self, terms: int) -> "Blockwise":
        """Keep the first terms."""
        return Blockwise(lambda rows: self.at(rows)[:terms], terms, self.rows)

    def first_rows(self, rows: int) -> "Blockwise":
        """Keep the first rows."""
        return Blockwise(self.at, self.terms, rows)

    def gram(self) -> Array:
        """Return B'B."""
        return total(b @ b.T for _, b in self)

    def cross(self, y: Array) -> Array:
        """Return B'y as (series, terms), for y of (series, rows)."""
        return total(y[:, rows] @ b.T for rows, b in self)

    def fitted(self, beta: Array) -> Array:
        """Return B β as (..., rows), for β of (..., terms)."""
        if self.rows <= _ROWS:
            return beta @ self.at(slice(self.rows))
        fit = np.empty((*beta.shape[:-1], self.rows))
        for rows, b in self:
            np.matmul(beta, b, out=fit[..., rows])
        return fit


def total(parts: Iterator[Array]) -> Array:
    """Add up the results of the blocks."""
    return sum(parts, start=next(parts))
