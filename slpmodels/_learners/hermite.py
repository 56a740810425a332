"""The dictionary b: products of orthonormal Hermite polynomials."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations_with_replacement, islice
from math import comb, sqrt
from typing import NamedTuple

import numpy as np

from slpmodels._algebra.whitening import whiten
from slpmodels._learners.protocols import Fold, Layout
from slpmodels._typing import Array

DEGREE_1 = "degree 1"
SQUARE = "degree 1 + shock^2"
INTERACTIONS = "shock interactions"


class Level(NamedTuple):
    """A point at which the dictionary may end."""

    name: str
    degree: int
    size: int  # the terms up to here
    fewest: int  # those of them that remain if every product with a dummy is dependent


@lru_cache(maxsize=256)
def levels(layout: Layout, degree: int) -> tuple[Level, ...]:
    """List the nested dictionaries up to a total degree."""
    base = 2 + layout.flexible + layout.linear + layout.has_state
    found = [Level(DEGREE_1, 1, base, base)]
    if degree >= 2:
        size = base + 1 + layout.flexible - layout.has_state
        found.append(Level(SQUARE, 2, base + 1, base + 1))
        found.append(Level(INTERACTIONS, 2, size, size - layout.binary))
    for d in range(2, degree + 1):
        size = comb(1 + layout.flexible + d, d) + layout.linear
        fewest = comb(1 + layout.flexible - layout.binary + d, d) + layout.binary + layout.linear
        found.append(Level(f"degree {d}", d, size, fewest))
    return tuple(found)


def _products(layout: Layout, degree: int) -> Iterator[tuple[int, ...]]:
    """Yield each term as the variables that it multiplies."""
    shock = layout.flexible + layout.linear
    yield ()
    # The shock follows the controls, so that it is the term dropped if they determine it.
    yield from ((i,) for i in range(shock + 1))
    if layout.has_state:
        yield (shock, 0)
    for d in range(2, degree + 1):
        for term in combinations_with_replacement([shock, *range(layout.flexible)], d):
            if not (layout.has_state and term == (shock, 0)):
                yield term


@dataclass
class _Run:
    """Consecutive terms that are He_k of one variable times consecutive earlier terms."""

    start: int
    variable: int
    k: int
    rest: int  # the first of the earlier terms; 0, the constant, for He_k itself
    count: int = 1


@lru_cache(maxsize=64)
def _plan(layout: Layout, level: Level) -> tuple[list[_Run], dict[tuple[int, ...], int], Array]:
    """Return the runs beyond degree 1, each term's position, and the terms that hold the shock."""
    terms = list(islice(_products(layout, level.degree), level.size))
    position = {term: j for j, term in enumerate(terms)}
    runs: list[_Run] = []
    for j, term in enumerate(terms):
        if len(term) > 1:
            k = term.count(term[0])
            rest, last = position[term[k:]], runs[-1] if runs else _Run(0, -1, 0, 0)
            if last.rest and (last.variable, last.k, last.rest + last.count) == (term[0], k, rest):
                last.count += 1
            else:
                runs.append(_Run(j, term[0], k, rest))
    shock = layout.flexible + layout.linear
    return runs, position, np.array([j for j, term in enumerate(terms) if shock in term])


class Dictionary:
    """The terms up to one level on a fold's rows. A lower level is its first terms."""

    def __init__(self, fold: Fold, level: Level) -> None:
        runs, position, self.moving = _plan(fold.layout, level)
        u, shock = fold.u, len(fold.u) - 1
        self.shock_term = 1 + shock
        b = np.empty((level.size, u.shape[1]))
        b[0], b[1 : 1 + len(u)] = 1.0, u
        for run in runs:
            power, out = (run.variable,) * run.k, b[run.start : run.start + run.count]
            if run.rest:
                np.multiply(b[position[power]], b[run.rest : run.rest + run.count], out=out)
            else:
                below, further = b[position[power[1:]]], b[position[power[2:]]]
                out[:] = (u[run.variable] * below - sqrt(run.k - 1) * further) / sqrt(run.k)
        self.train, self.held = b[:, : fold.n], b[:, fold.held_rows]
        self.gram = self.train @ self.train.T

        # m b, as (sizes, moving terms, rows). For the other terms it is zero.
        he = [b[position[(shock,) * k]] for k in range(level.degree)]
        m_b = np.empty((len(fold.steps), len(self.moving), u.shape[1]))
        for step, moved in zip(fold.steps.tolist(), m_b, strict=True):
            moved[0], row = step, 1
            for run in runs:
                if run.variable == shock:
                    rest = b[run.rest : run.rest + run.count]
                    np.multiply(_change(he, run.k, step), rest, out=moved[row : row + run.count])
                    row += run.count
        self.m_train, self.m_held = m_b[..., : fold.n], m_b[..., fold.held_rows]
        self._whitener = np.empty((0, 0))

    @classmethod
    def of(cls, fold: Fold, level: Level) -> "Dictionary":
        """Return a dictionary that reaches the level, building it only if the fold has none."""
        if "hermite" not in fold.shared or len(fold.shared["hermite"].gram) < level.size:
            fold.shared["hermite"] = cls(fold, level)
        return fold.shared["hermite"]

    def whitener(self, size: int) -> Array:
        """Whiten the first `size` terms on the training rows."""
        if len(self._whitener) < size:
            self._whitener = whiten(self.train[:size], self.gram[:size, :size])
        return self._whitener[:size, :size]

    def m(self, size: int) -> Array:
        """Return m b on the held-out rows for all the first `size` terms."""
        m_b = np.zeros((len(self.m_held), size, self.held.shape[1]))
        count = self.moving.searchsorted(size)
        m_b[:, self.moving[:count]] = self.m_held[:, :count]
        return m_b


def _change(he: list[Array], k: int, step: float) -> Array | float:
    """Return He_k(u + step) − He_k(u). Its binomial expansion keeps its digits for a tiny step."""
    change: Array | float = 0.0
    weight = 1.0
    for j in range(1, k + 1):
        weight *= step * sqrt(k - j + 1) / j
        change = change + (weight * he[k - j] if j < k else weight)
    return change
