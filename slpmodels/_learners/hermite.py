"""The dictionary b: products of orthonormal Hermite polynomials."""

from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations_with_replacement
from math import comb, sqrt
from typing import NamedTuple

import numpy as np

from slpmodels._learners.protocols import SHOCK, Layout
from slpmodels._typing import Array

_CHUNK = 4096  # rows built at a time, so that the work stays in the cache

DEGREE_1 = "degree 1"
SQUARE = "degree 1 + shock^2"
INTERACTIONS = "shock interactions"


class Level(NamedTuple):
    """A point at which the dictionary may end."""

    name: str
    degree: int
    size: int  # the terms up to here
    fewest: int  # those of them that remain if every product with a dummy is dependent


def levels(layout: Layout, degree: int) -> list[Level]:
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
    return found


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


class Dictionary:
    """The terms up to one level. Each is a product of entries of a table of He_k(u_i)."""

    def __init__(self, layout: Layout, level: Level) -> None:
        variables = layout.flexible + layout.linear + 1
        terms = [
            Counter(term)
            for term, _ in zip(_products(layout, level.degree), range(level.size), strict=False)
        ]
        self.shock_term = variables
        self.moving = np.array([j for j, term in enumerate(terms) if variables - 1 in term])
        self._degree = level.degree
        self._factors = np.zeros((max(map(len, terms)), len(terms)), dtype=int)
        for j, term in enumerate(terms):
            for position, (i, power) in enumerate(term.items()):
                self._factors[position, j] = 1 + (power - 1) * variables + i

    def __call__(self, u: Array) -> Array:
        """Return b, as (terms, rows)."""
        return self._multiply(self._factors, u, None)

    def moved(self, u: Array, step: float) -> Array:
        """Return m b for the `moving` terms, which hold the shock. For the others it is zero."""
        return self._multiply(self._factors[:, self.moving], u, step)

    def m(self, u: Array, steps: Array) -> Array:
        """Return m b for every term, as (sizes, terms, rows)."""
        m_b = np.zeros((len(steps), self._factors.shape[1], u.shape[1]))
        for i, step in enumerate(steps):
            m_b[i, self.moving] = self.moved(u, step)
        return m_b

    def _multiply(self, factors: Array, u: Array, step: float | None) -> Array:
        out = np.empty((factors.shape[1], u.shape[1]))
        for start in range(0, u.shape[1], _CHUNK):
            rows = slice(start, start + _CHUNK)
            table = _table(u[:, rows], self._degree, step)
            product = table.take(factors[0], axis=0)
            for factor in factors[1:]:
                product *= table.take(factor, axis=0)
            out[:, rows] = product
        return out


dictionary = lru_cache(maxsize=64)(Dictionary)


def _table(u: Array, degree: int, step: float | None) -> Array:
    """Stack 1, He_1(u), He_2(u), ... With a step, the shock's entries are its m He_k instead."""
    table = np.empty((1 + degree * len(u), u.shape[1]))
    table[0] = 1.0
    he = table[1:].reshape(degree, *u.shape)
    he[0] = u
    for k in range(1, degree):
        he[k] = (u * he[k - 1] - (sqrt(k) * he[k - 2] if k > 1 else 1.0)) / sqrt(k + 1)
    if step is not None:
        # The binomial expansion of He_k(u + step) - He_k(u) keeps its digits for a tiny step.
        for k in range(degree, 0, -1):
            weight, change = 1.0, 0.0
            for j in range(1, k + 1):
                weight *= step * sqrt(k - j + 1) / j
                change = change + (weight * he[k - j - 1, SHOCK] if j < k else weight)
            he[k - 1, SHOCK] = change
    return table
