"""Fixed effects, which are absorbed and never built as dummies. One series has only a constant."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate, pairwise
from math import prod
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from slpmodels._linalg.blocks import blocks, total
from slpmodels._linalg.normal_equations import NormalEquations, Sets
from slpmodels._typing import Array

_BLOCK_LEVELS = 200  # with fewer levels beside the largest set, one system is quicker than many
_FEW_VALUES = 10_000  # up to which counting is quicker than a sparse product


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
    mass : (rows,) array
        Each row's weight, or 0 where it is absent.
    total_mass : float
        Its sum.
    size, count : int
        The number of dummies, and of independent ones.
    """

    size: int
    count: int

    def __init__(self, present: Array, weights: Array | None) -> None:
        self.present = present
        self.weights = weights
        self.mass = weighted(present.astype(float), weights)
        self.total_mass = float(np.count_nonzero(present) if weights is None else self.mass.sum())

    @abstractmethod
    def sums_on(self, rows: Array | slice, values: Array, mass: Array) -> Array:
        """Return some rows' part of D'Wv as (series, dummies), given v and W on those rows."""

    def sums(self, values: Array) -> Array:
        """Return D'Wv as (series, dummies), for v of (series, rows)."""
        return total(self.sums_on(t, values[..., t], self.mass[t]) for t in self._blocks_of(values))

    def _blocks_of(self, values: Array) -> list[slice]:
        return self.blocks(len(self.present), values.size // len(self.present))

    def blocks(self, rows: int, series: int) -> list[slice]:
        """Cut some rows into blocks no shorter than the dummies, as each has sums for all."""
        return blocks(rows, series, least=self.size)

    def moved_from(self, other: "Effects") -> Array | None:
        """Mark the rows that have other dummies in effects of the same size, if any can."""
        return None

    @abstractmethod
    def solve(self, sums: Array) -> Array:
        """Return the effects (D'WD)⁻ D'Wv as (series, dummies), given D'Wv."""

    @abstractmethod
    def spread(self, effects: Array, rows: Array | slice) -> Array:
        """Return the sum of the effects on each of some rows. It broadcasts to (series, rows)."""

    def add(self, effects: Array, to: Array) -> None:
        """Add the effects to (series, rows) in place, and set the absent rows to zero."""
        for rows in self._blocks_of(to):
            to[..., rows] += self.spread(effects, rows)
        to *= self.present

    def absorb(self, values: Array) -> Array:
        """Return the residuals of (series, rows) on D, with zeros on the absent rows."""
        residual = np.array(values, dtype=float, order="C")
        self.add(-self.solve(self.sums(values)), to=residual)
        return residual

    def share(self) -> Array:
        """Return each row's share of the weight, which is its leverage on a constant."""
        return self.mass / self.total_mass

    def leverage(self) -> Array:
        """Return each row's leverage on D."""
        return self.share()


class Constant(Effects):
    """One effect, common to all rows."""

    size = count = 1

    def sums_on(self, rows: Array | slice, values: Array, mass: Array) -> Array:
        """Return the weighted sum of each series on some rows, as (series, 1)."""
        return values @ mass[:, None]

    def sums(self, values: Array) -> Array:
        """Return the weighted sum of each of (series, rows), as (series, 1)."""
        return values @ self.mass[:, None]

    def add(self, effects: Array, to: Array) -> None:
        """Add a constant to each of (series, rows) in place, and set the absent rows to zero."""
        to += effects
        to *= self.present

    def solve(self, sums: Array) -> Array:
        """Return the means."""
        return sums / (self.total_mass or 1.0)

    def spread(self, effects: Array, rows: Array | slice) -> Array:
        """Return the means, which are the same on every row."""
        return effects


class Block(NamedTuple):
    """Rows that share no level with any others, such as a sector's firms and sector-quarters."""

    rows: Array | slice
    levels: dict[str, Array]  # each row's level in each set, counted within the block


class Layout:
    """The dummies of each row, numbered block by block. It is the same at every horizon."""

    def __init__(self, blocks: list[Block], rows: int) -> None:
        self.blocks = blocks
        self.sets = [Sets([*block.levels.values()]) for block in blocks]
        self.starts = list(accumulate((sets.starts[-1] for sets in self.sets), initial=0))
        self._codes = self.sets[0].codes  # one block's own serve, which saves a copy
        self._firsts = self.sets[0].starts[:-1]
        if len(blocks) > 1:
            self._codes = [np.empty(rows, dtype=np.intp) for _ in self._firsts]
            self._firsts = [0] * len(self._codes)
            for block, sets, start in zip(blocks, self.sets, self.starts, strict=False):
                for of_all, dummies in zip(self._codes, sets.dummies(), strict=True):
                    of_all[block.rows] = start + dummies

    def dummies(self, rows: Array | slice) -> list[Array]:
        """Return the dummy of some rows in each set."""
        pairs = zip(self._codes, self._firsts, strict=True)
        return [codes[rows] + first if first else codes[rows] for codes, first in pairs]


class Dummies(Effects):
    """Any number of sets of effects. Each block has normal equations of its own."""

    def __init__(self, layout: Layout, present: Array, weights: Array | None) -> None:
        super().__init__(present, weights)
        self._layout = layout
        self._systems = [
            NormalEquations(sets, self.mass[block.rows])
            for block, sets in zip(layout.blocks, layout.sets, strict=True)
        ]
        self.size = layout.starts[-1]
        self.count = sum(system.rank for system in self._systems)

    def sums_on(self, rows: Array | slice, values: Array, mass: Array) -> Array:
        """Return some rows' part of D'Wv as (series, dummies), given v and W on those rows."""
        dummies = self._layout.dummies(rows)
        if values.size == len(mass) or values.size <= _FEW_VALUES:
            return self._counted(dummies, values * mass)
        columns = np.arange(0, len(dummies) * len(mass) + 1, len(dummies))
        entries = (mass.repeat(len(dummies)), np.column_stack(dummies).ravel(), columns)
        return (sparse.csc_array(entries, (self.size, len(mass))) @ values.T).T

    def _counted(self, dummies: list[Array], amounts: Array) -> Array:
        """Add up (series, rows) by each set's dummies, without the overhead of a sparse matrix."""
        shape = (*amounts.shape[:-1], self.size)
        size = prod(shape)
        if size != self.size:  # each series gets dummies of its own
            dummies = [each + np.arange(0, size, self.size)[:, None] for each in dummies]
        sums = total(_totals(each.ravel(), amounts.ravel(), size) for each in dummies)
        return sums.reshape(shape)

    def moved_from(self, other: Any) -> Array | None:
        """Mark the rows that have other dummies in effects of the same size, if any can."""
        if other._layout is self._layout:
            return None
        moved = np.zeros(len(self.present), dtype=bool)
        for t in blocks(len(moved), 1):
            for own, its in zip(self._layout.dummies(t), other._layout.dummies(t), strict=True):
                moved[t] |= own != its
        return moved

    def solve(self, sums: Array) -> Array:
        """Return the effects as (series, dummies), given D'Wv."""
        if len(self._systems) == 1:
            return self._systems[0].solve(sums)
        parts = zip(self._systems, pairwise(self._layout.starts), strict=True)
        return np.concatenate([system.solve(sums[..., i:j]) for system, (i, j) in parts], axis=-1)

    def spread(self, effects: Array, rows: Array | slice) -> Array:
        """Return the sum of the effects on each of some rows, as (series, rows)."""
        first, *others = self._layout.dummies(rows)
        found = effects.take(first, axis=-1, mode="clip")  # which skips a check, and is quicker
        for dummies in others:
            found += effects.take(dummies, axis=-1, mode="clip")
        return found

    def leverage(self) -> Array:
        """Return each row's leverage on D."""
        found = np.empty(len(self.present))
        for block, system in zip(self._layout.blocks, self._systems, strict=True):
            found[block.rows] = system.leverage()
        return found * self.mass


def _totals(codes: Array, amounts: Array, size: int) -> Array:
    """Add up by codes, as `numpy.bincount` does. It is slow on long runs, such as an entity's."""
    if len(codes) > _FEW_VALUES and codes[0] == codes[1]:
        starts = np.append(0, (codes[1:] != codes[:-1]).nonzero()[0] + 1)
        return np.bincount(codes[starts], np.add.reduceat(amounts, starts), size)
    return np.bincount(codes, amounts, size)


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
        return Dummies(self._layout, present, self.weights)

    def reweighted(self, weights: Array) -> "Factors":
        """Return the same effects with other weights."""
        other = Factors(self.sets, weights)
        vars(other)["_blocks"] = self._blocks  # they take time to find, and do not change
        return other

    def on_halves(self, name: str, first_half: Array, present: Array) -> Effects:
        """Return the effects with each level of one set cut in two."""
        halved = []
        for rows, levels in self._blocks:
            whole = levels[name] if name in levels else pd.factorize(self.sets[name][rows])[0]
            halved.append(Block(rows, levels | {name: 2 * whole + first_half[rows]}))
        return Dummies(Layout(halved, len(present)), present, self.weights)

    @cached_property
    def _layout(self) -> Layout:
        return Layout(self._blocks, len(next(iter(self.sets.values()))))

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
