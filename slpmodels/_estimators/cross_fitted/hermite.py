"""The paper's sieve g: least squares on products of Hermite polynomials, chosen by AIC."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from itertools import combinations_with_replacement, islice
from math import comb, sqrt
from typing import Any, NamedTuple

import numpy as np

from slpmodels._estimators.cross_fitted.learners import Fold, Layout, SieveFit, Smoother, Terms
from slpmodels._linalg.blocks import Blockwise
from slpmodels._linalg.left_hand_sides import LeftHandSides
from slpmodels._linalg.unpenalised import ShockDeterminedError
from slpmodels._linalg.whitening import (
    WELL_CONDITIONED,
    invert_cholesky,
    whiten,
    whiten_by_cholesky,
    whiten_by_qr,
)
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


class _Plan(NamedTuple):
    """How to build a dictionary with few calls."""

    runs: list[_Run]  # the terms beyond degree 1
    position: dict[tuple[int, ...], int]  # of each term
    moving: Array  # the terms that hold the shock


@lru_cache(maxsize=64)
def _plan(layout: Layout, level: Level) -> _Plan:
    terms = list(islice(_products(layout, level.degree), level.size))
    position = {term: j for j, term in enumerate(terms)}
    runs: list[_Run] = []
    for j, term in enumerate(terms):
        if len(term) > 1:
            k = term.count(term[0])
            rest = position[term[k:]]
            last = runs[-1] if runs else _Run(0, -1, 0, 0)
            if last.rest and (last.variable, last.k, last.rest + last.count) == (term[0], k, rest):
                last.count += 1
            else:
                runs.append(_Run(j, term[0], k, rest))
    shock = layout.flexible + layout.linear
    return _Plan(runs, position, np.array([j for j, term in enumerate(terms) if shock in term]))


class HermiteDictionary:
    """The terms b up to one level on a fold's rows. A lower level is its first terms.

    Attributes
    ----------
    train : Blockwise
        b on the training rows.
    held : (terms, rows) array
        b on the held-out rows.
    moving : integer array
        The terms that hold the shock. For the others, m b is zero.
    shock_term : int
        The position of u₁.
    powers : integer array
        The positions of He_0(u₁), He_1(u₁), ..., short of the highest degree.
    """

    def __init__(self, fold: Fold, level: Level) -> None:
        self._plan = _plan(fold.layout, level)
        self._steps = fold.steps
        self.moving = self._plan.moving
        self.shock_term = len(fold.u)
        shock = self.shock_term - 1
        self.powers = np.array([self._plan.position[(shock,) * k] for k in range(level.degree)])
        u, plan = fold.u, self._plan
        b = Blockwise.held_if_small(
            lambda t: hermite_products(plan, u[:, t]), level.size, u.shape[1]
        )
        self.train = b.first_rows(fold.n)
        self.held = b.at(fold.held_rows)
        self._gram = self._whitener = np.empty((0, 0))

    @classmethod
    def of(cls, fold: Fold, level: Level) -> "HermiteDictionary":
        """Return a dictionary that reaches the level, building it only if the fold has none."""
        if "hermite" not in fold.shared or len(fold.shared["hermite"].held) < level.size:
            fold.shared["hermite"] = cls(fold, level)
        return fold.shared["hermite"]

    def gram(self, size: int) -> Array:
        """Return B'B on the training rows, for the first `size` terms."""
        if len(self._gram) < size:
            self._gram = self.train.first(size).gram()
        return self._gram[:size, :size]

    def whitener(self, size: int) -> Array:
        """Whiten the first `size` terms on the training rows."""
        if len(self._whitener) < size:
            whitener = whiten_by_cholesky(self.gram(size), self.train.rows)
            if whitener is None:
                whitener = whiten_by_qr(self.train.at(slice(self.train.rows))[:size])
            self._whitener = whitener
        return self._whitener[:size, :size]

    def moved(self, b: Array, step: float) -> Array:
        """Return m b for the moving terms as (moving, rows), given b on those rows."""
        shock = self.shock_term - 1
        he = [1.0, *b[self.powers[1:]]]
        m_b = np.empty((len(self.moving), b.shape[1]))
        m_b[0] = step
        row = 1
        for run in self._plan.runs:
            if run.variable == shock:
                others = b[run.rest : run.rest + run.count]
                np.multiply(_change(he, run.k, step), others, out=m_b[row : row + run.count])
                row += run.count
        return m_b

    def moments(self, products: Array, step: float) -> Array:
        """Return Σ m b over the training rows, given the rows of B'B for the `powers`."""
        sums = np.zeros(len(self.held))
        sums[self.shock_term] = step * self.train.rows
        for run in self._plan.runs:
            if run.variable == self.shock_term - 1:
                others = products[:, run.rest : run.rest + run.count]
                sums[run.start : run.start + run.count] = _change(others, run.k, step)
        return sums

    @cached_property
    def m_held(self) -> Array:
        """Every term's m b on the held-out rows, as (deltas, terms, rows)."""
        m_b = np.zeros((len(self._steps), *self.held.shape))
        for i, step in enumerate(self._steps.tolist()):
            m_b[i, self.moving] = self.moved(self.held, step)
        return m_b


def terms_up_to(level: Level, fold: Fold) -> Terms:
    """Return a fold's terms up to a level."""
    dictionary = HermiteDictionary.of(fold, level)
    size = level.size
    return Terms(dictionary.train.first(size), dictionary.held[:size], dictionary.m_held[:, :size])


def hermite_products(plan: _Plan, u: Array) -> Array:
    """Return b as (terms, rows): products of Hermite polynomials of u, as (variables, rows)."""
    b = np.empty((len(plan.position), u.shape[1]))
    b[0] = 1.0
    b[1 : 1 + len(u)] = u
    for run in plan.runs:
        power = (run.variable,) * run.k
        out = b[run.start : run.start + run.count]
        if run.rest:
            np.multiply(b[plan.position[power]], b[run.rest : run.rest + run.count], out=out)
        else:  # √k He_k = u He_{k−1} − √(k−1) He_{k−2}
            previous = b[plan.position[power[1:]]]
            before_that = b[plan.position[power[2:]]]
            out[:] = (u[run.variable] * previous - sqrt(run.k - 1) * before_that) / sqrt(run.k)
    return b


def _change(he: Any, k: int, step: float) -> Array | float:
    """Return He_k(u + step) − He_k(u). Its binomial expansion keeps its digits for a tiny step."""
    change: Array | float = 0.0
    weight = 1.0
    for j in range(1, k + 1):
        weight *= step * sqrt(k - j + 1) / j
        change = change + weight * he[k - j]
    return change


_ALWAYS_ALLOWED = (DEGREE_1, SQUARE)


@dataclass(frozen=True)
class HermiteSieve:
    """Hermite polynomials up to `max_degree`, with degree 1 plus u₁² as a candidate if `square`."""

    max_degree: int = 2
    square: bool = False

    @property
    def label(self) -> str:
        """The learner's name in the summary."""
        return f"Hermite, degree <= {self.max_degree}"

    def terms(self, layout: Layout, rows: int) -> int:
        """Count the terms that it would build on this many training rows."""
        return self._candidates(layout, rows)[-1].size

    def _candidates(self, layout: Layout, rows: int) -> list[Level]:
        skipped = [INTERACTIONS] if self.square else [INTERACTIONS, SQUARE]
        return [
            level
            for level in levels(layout, self.max_degree)
            if level.name not in skipped
            and (level.name in _ALWAYS_ALLOWED or 3 * level.fewest <= rows)
        ]

    def fit(self, fold: Fold, y: LeftHandSides) -> SieveFit:
        """Fit every left-hand side, given on the training rows."""
        candidates = self._candidates(fold.layout, fold.n)
        names = [level.name for level in candidates]
        sizes = np.array([level.size for level in candidates])
        dictionary = HermiteDictionary.of(fold, candidates[-1])
        b = terms_up_to(candidates[-1], fold)
        fits = NestedLeastSquares(b.b_train, y, dictionary.whitener(sizes[-1]))
        if not fits.kept[:, dictionary.shock_term].all():
            raise ShockDeterminedError

        m = fits.rows[:, None]
        terms = fits.terms(sizes)
        # Near interpolation AIC favours the largest model wrongly.
        allowed = (3 * terms <= m) | [name in _ALWAYS_ALLOWED for name in names]
        best = np.where(allowed, aic(fits.rss(sizes), m, terms), np.inf).argmin(axis=1)

        beta = fits.coefficients(sizes[best])
        largest = candidates[best.max()]
        competed = "degree 2" in names and allowed[:, names.index("degree 2")].all()
        return SieveFit(
            g=beta @ b.b,
            m_g=beta @ b.m_b,
            g_linear=fits.coefficients(sizes[:1]) @ b.b,
            chosen=[names[i] for i in best.tolist()],
            smoother=Smoother(partial(terms_up_to, largest), fits.solver(sizes[best])),
            short_of_rows=self.max_degree >= 2 and not competed,
        )


def aic(rss: Array, m: Array, terms: Array) -> Array:
    """Return m·log(RSS/m) + 2·terms, for m training rows, as (lhs, candidates)."""
    return m * np.log(np.maximum(rss / m, 1e-300)) + 2 * terms


LINEAR_SIEVE = HermiteSieve(max_degree=1)


def _whiten_by_mask(b: Blockwise, masks: Array, whitener: Array) -> Array:
    """Whiten on each sample mask's rows, by taking its few absent rows out of one factorisation."""
    ragged = np.nonzero(~masks.all(axis=0))[0]
    if not len(ragged):
        return whitener[None]
    terms = len(whitener)
    q = whitener @ b.at(ragged)
    factors = np.empty((len(masks), terms, terms))
    if len(masks) * q.size <= factors.size * 10:
        np.matmul(q * ~masks[:, None, ragged], -q.T, out=factors)
    else:
        for factor, present in zip(factors, masks[:, ragged], strict=True):
            np.matmul(q[:, ~present], -q[:, ~present].T, out=factor)
    factors.reshape(len(masks), -1)[:, :: terms + 1] += 1
    for factor in factors:
        invert_cholesky(factor)
    # Where the absent rows carried nearly all of some term, start again without them.
    sound = (factors.diagonal(axis1=1, axis2=2) ** 2 < 1 / WELL_CONDITIONED).all(axis=1)
    whiteners = factors @ whitener
    for i in np.nonzero(~sound)[0]:
        whiteners[i] = whiten(b.at(masks[i].nonzero()[0]))
    return whiteners


class NestedLeastSquares:
    """Regressions of every left-hand side on the first `size` terms of b, for any size.

    W is triangular, so a shorter regression only ignores the last entries of W B'y.
    """

    def __init__(self, b: Blockwise, y: LeftHandSides, whitener: Array) -> None:
        self._whiteners = _whiten_by_mask(b, y.masks, whitener)
        if 1 < len(self._whiteners) < len(y.values):  # otherwise they broadcast, or line up
            self._whiteners = self._whiteners[y.mask_of]
        self._scores = (self._whiteners @ b.cross(y.values)[..., None])[..., 0]
        self._total = np.einsum("jt,jt->j", y.values, y.values)
        self.rows = y.masks.sum(axis=1)[y.mask_of]
        self.kept = self._whiteners.diagonal(axis1=1, axis2=2) > 0

    def terms(self, sizes: Array) -> Array:
        """Count the independent terms, by target and size."""
        return self.kept.cumsum(axis=1)[:, sizes - 1]

    def rss(self, sizes: Array) -> Array:
        """Return the residual sum of squares, by target and size."""
        return self._total[:, None] - (self._scores**2).cumsum(axis=1)[:, sizes - 1]

    def coefficients(self, sizes: Array) -> Array:
        """Return (B'B)⁻¹B'y as (lhs, terms), with each left-hand side at its own size."""
        return _unwhitened(self._whiteners, sizes, self._scores)

    def solver(self, sizes: Array) -> Callable[[Array], Array]:
        """Return the map from v to (B'B)⁻¹v, for v of (..., lhs, the largest size)."""
        largest = sizes.max()
        return partial(_solve, self._whiteners[:, :largest, :largest].copy(), sizes)


def _unwhitened(whiteners: Array, sizes: Array, scores: Array) -> Array:
    within_size = np.arange(scores.shape[-1]) < sizes[:, None]
    return ((scores * within_size)[..., None, :] @ whiteners)[..., 0, :]


def _solve(whiteners: Array, sizes: Array, vectors: Array) -> Array:
    return _unwhitened(whiteners, sizes, (whiteners @ vectors[..., None])[..., 0])
