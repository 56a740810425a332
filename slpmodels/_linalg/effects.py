"""Fixed effects, which are absorbed and never built as dummies. One series has only a constant."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from slpmodels._linalg.normal_equations import NormalEquations
from slpmodels._typing import Array

_BLOCK_LEVELS = 200  # with fewer levels beside the largest set, one system is quicker than many


def weighted(values: Array, weights: Array | None) -> Array:
    """Multiply (..., rows) by the rows' weights, if they have any."""
    return values if weights is None else values * weights


class Effects(ABC):
    """The dummies D of some effects, on the rows that are `present`, with weights W.

    Attributes
    ----------
    present : (rows,) boolean array
        The rows that count.
    weights : (rows,) array or None
        The diagonal of W, or None for the identity.
    count : int
        The number of independent dummies.
    """

    count: int

    def __init__(self, present: Array, weights: Array | None) -> None:
        self.present = present
        self.weights = weights
        self._mass = weighted(present.astype(float), weights)

    @abstractmethod
    def sums(self, values: Array) -> Array:
        """Return D'Wv as (series, dummies), for v of (series, rows)."""

    @abstractmethod
    def solve(self, sums: Array) -> Array:
        """Return the effects (D'WD)⁻ D'Wv as (series, dummies), given D'Wv."""

    @abstractmethod
    def spread(self, effects: Array, rows: Array | slice) -> Array:
        """Return the sum of the effects on each of some rows. It broadcasts to (series, rows)."""

    def absorb(self, values: Array) -> Array:
        """Return the residuals of (series, rows) on D, with zeros on the absent rows."""
        residual = values - self.spread(self.solve(self.sums(values)), slice(None))
        residual *= self.present
        return residual

    def share(self) -> Array:
        """Return each row's share of the weight, which is its leverage on a constant."""
        return self._mass / self._mass.sum()

    def leverage(self) -> Array:
        """Return each row's leverage on D."""
        return self.share()


class Constant(Effects):
    """One effect, common to all rows."""

    count = 1

    def sums(self, values: Array) -> Array:
        """Return the sum of each of (series, rows), as (series, 1)."""
        return values @ self._mass[:, None]

    @cached_property
    def _total(self) -> float:
        return float(self._mass.sum()) or 1.0

    def solve(self, sums: Array) -> Array:
        """Return the means."""
        return sums / self._total

    def spread(self, effects: Array, rows: Array | slice) -> Array:
        """Return the means, which are the same on every row."""
        return effects


class Block(NamedTuple):
    """Rows that share no level with any others, such as a sector's firms and sector-quarters."""

    rows: Array | slice
    levels: dict[str, Array]  # each row's level in each set, counted within the block


class Dummies(Effects):
    """Any number of sets of effects. Each block has normal equations of its own."""

    def __init__(self, blocks: list[Block], present: Array, weights: Array | None) -> None:
        super().__init__(present, weights)
        self._blocks = blocks
        self._systems = [NormalEquations([*b.levels.values()], self._mass[b.rows]) for b in blocks]
        self.count = sum(system.rank for system in self._systems)
        self._starts = np.cumsum([0, *(system.size for system in self._systems)]).tolist()

        sets = len(blocks[0].levels)
        self._dummies = np.empty((len(present), sets), dtype=np.int32)  # those of each row
        for block, system, start in zip(blocks, self._systems, self._starts, strict=False):
            for i, dummies in enumerate(system.dummies()):
                self._dummies[block.rows, i] = start + dummies
        columns = np.arange(0, self._dummies.size + 1, sets, dtype=np.int32)
        entries = (np.repeat(self._mass, sets), self._dummies.ravel(), columns)
        self._transposed = sparse.csc_array(entries, (self._starts[-1], len(present)))

    def sums(self, values: Array) -> Array:
        """Return D'Wv as (series, dummies), for v of (series, rows)."""
        return (self._transposed @ values.T).T

    def solve(self, sums: Array) -> Array:
        """Return the effects as (series, dummies), given D'Wv."""
        parts = zip(self._systems, np.split(sums, self._starts[1:-1], axis=-1), strict=True)
        return np.concatenate([system.solve(part) for system, part in parts], axis=-1)

    def spread(self, effects: Array, rows: Array | slice) -> Array:
        """Return the sum of the effects on each of some rows, as (series, rows)."""
        first, *others = self._dummies[rows].T
        total = effects.take(first, axis=-1)
        for dummies in others:
            total += effects.take(dummies, axis=-1)
        return total

    def leverage(self) -> Array:
        """Return each row's leverage on D."""
        found = np.empty(len(self.present))
        for block, system in zip(self._blocks, self._systems, strict=True):
            found[block.rows] = system.leverage()
        return found * self._mass


@dataclass(frozen=True)
class Factors:
    """Which effects a regression has, and how it weights its rows.

    Parameters
    ----------
    sets : dict
        Each row's level in each set, as codes from 0, by the set's name.
    weights : (rows,) array or None
        They should have a mean near 1.
    """

    sets: dict[str, Array] = field(default_factory=dict)
    weights: Array | None = None

    def on(self, present: Array) -> Effects:
        """Return the effects on the rows that are present."""
        if not self._blocks[0].levels:
            return Constant(present, self.weights)
        return Dummies(self._blocks, present, self.weights)

    def reweighted(self, weights: Array) -> "Factors":
        """Return the same effects with other weights."""
        other = Factors(self.sets, weights)
        vars(other)["_blocks"] = self._blocks  # they take time to find, and do not change
        return other

    def on_halves(self, name: str, first_half: Array, present: Array) -> Effects:
        """Return the effects with each level of one set cut in two."""
        blocks = []
        for rows, levels in self._blocks:
            whole = levels[name] if name in levels else pd.factorize(self.sets[name][rows])[0]
            blocks.append(Block(rows, levels | {name: 2 * whole + first_half[rows]}))
        return Dummies(blocks, present, self.weights)

    @cached_property
    def _blocks(self) -> list[Block]:
        sets = _finest(self.sets)
        sizes = sorted(codes.max() + 1 for codes in sets.values())
        if sum(sizes[:-1]) <= _BLOCK_LEVELS:
            return [Block(slice(None), sets)]
        block = _block_of_each_row(list(sets.values()))
        in_order = np.argsort(block, kind="stable")
        return [
            Block(rows, {name: pd.factorize(codes[rows])[0] for name, codes in sets.items()})
            for rows in np.split(in_order, np.flatnonzero(np.diff(block[in_order])) + 1)
        ]


def is_nested(fine: Array, coarse: Array) -> bool:
    """Tell whether each level of `fine` lies within one level of `coarse`."""
    within = np.zeros(fine.max() + 1, dtype=coarse.dtype)
    within[fine] = coarse
    return bool((within[fine] == coarse).all())


def _finest(sets: dict[str, Array]) -> dict[str, Array]:
    """Leave out each set that adds nothing: one with a single level, or with another inside it."""
    kept = {name: codes for name, codes in sets.items() if len(codes) and np.ptp(codes)}
    for name, codes in list(kept.items()):
        if any(is_nested(other, codes) for key, other in kept.items() if key != name):
            del kept[name]
    return kept


def linked(sets: list[Array]) -> Array:
    """Return each row's group, where rows that share a level of any set are in one."""
    starts = np.cumsum([0, *(codes.max() + 1 for codes in sets)])
    first = np.tile(sets[0], len(sets) - 1)
    others = np.concatenate([start + codes for start, codes in zip(starts, sets, strict=False)][1:])
    links = sparse.coo_matrix((np.ones(len(first)), (first, others)), shape=(starts[-1],) * 2)
    return connected_components(links, directed=False)[1].astype(np.int64)[sets[0]]


def _block_of_each_row(sets: list[Array]) -> Array:
    """Find the groups of rows that are linked, and join the small ones."""
    group = linked(sets)
    levels = np.zeros(group.max() + 1, dtype=int)
    for codes in sorted(sets, key=np.max)[:-1]:
        first_rows = np.unique(codes, return_index=True)[1]
        levels += np.bincount(group[first_rows], minlength=len(levels))
    return (levels.cumsum() // (_BLOCK_LEVELS // 2))[group]
