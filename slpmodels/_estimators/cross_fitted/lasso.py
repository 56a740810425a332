"""The paper's Riesz representer α = b'ρ, by lasso minimum distance on the Hermite dictionary."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from math import sqrt

import numpy as np
from scipy.special import ndtri

from slpmodels._estimators.cross_fitted import hermite
from slpmodels._estimators.cross_fitted.learners import Fold, Layout, RieszFit
from slpmodels._linalg.blocks import blocks
from slpmodels._linalg.whitening import SMALL, solve_system
from slpmodels._typing import Array
from slpmodels.exceptions import IdentificationError


@dataclass(frozen=True)
class LassoRiesz:
    """Minimise ρ'Gρ − 2 M'ρ + 2 r Σ w_j (D_j + c) |ρ_j|.

    r is `penalty` · Φ⁻¹(1 − `level`/2p) / √n, c is `floor` · |δ| in the units of u₁, and w is 1 but
    for the constant's `constant_weight`. With `fit_sample`, the dictionary is cut to the rows.
    """

    degree: int = 2
    penalty: float = 0.5
    level: float = 0.1
    floor: float = 0.2
    constant_weight: float = 0.1
    fit_sample: bool = False
    solves: int = 10

    @property
    def label(self) -> str:
        """The learner's name in the summary."""
        return f"lasso, degree {'<= ' if self.fit_sample else ''}{self.degree}"

    def terms(self, layout: Layout, rows: int) -> int:
        """Count the terms that it would build on this many training rows."""
        return self._levels(layout, rows)[-1].size

    def _levels(self, layout: Layout, rows: int) -> list[hermite.Level]:
        levels = list(hermite.levels(layout, self.degree))
        if not self.fit_sample:
            return levels
        return levels[:2] + [level for level in levels[2:] if 3 * level.fewest <= rows]

    def fit(self, fold: Fold) -> list[RieszFit]:
        """Fit α for each shock size."""
        levels = self._levels(fold.layout, fold.n)
        b = hermite.HermiteDictionary.of(fold, levels[-1])
        kept = terms_that_fit(b, levels) if self.fit_sample else np.arange(levels[-1].size)
        fits = []
        for step, m_held in zip(fold.steps.tolist(), b.m_held, strict=True):
            rho = self.minimum_distance(b, kept, levels[0].size, step)
            fits.append(RieszFit(rho @ b.held, rho @ m_held, len(rho.nonzero()[0])))
        return fits

    def penalty_level(self, p: int, n: int) -> float:
        """Return r = 0.5 Φ⁻¹(1 − 0.1/2p) / √n, for p terms and n training rows."""
        return self.penalty * ndtri(1 - self.level / (2 * p)) / sqrt(n)

    def minimum_distance(
        self, b: hermite.HermiteDictionary, kept: Array, linear: int, step: float
    ) -> Array:
        """Alternate between ρ on the `kept` terms and the loadings D.

        It starts from the unpenalised ρ on the first `linear` terms. Sums stand for the means G
        and M, so the penalty is multiplied by n too.
        """
        size = len(b.held)
        n = b.train.rows
        p = len(kept)
        gram: Array | _GramByRow
        if size > SMALL and len(blocks(n, size)) == 1 and not self.fit_sample:
            gram = _GramByRow(b.train.at(slice(n)))
            loadings_at = _quick_loadings(b, step)
        else:
            gram = b.gram(size)
            loadings_at = partial(loadings, b, step)
        moments = b.moments(gram[b.powers], step)
        if p < size:
            gram = gram[kept][:, kept]
        weights = np.full(p, n * self.penalty_level(p, n))
        weights[0] *= self.constant_weight
        c = self.floor * abs(step)

        whitener = b.whitener(linear)
        rho = np.zeros(size)
        rho[:linear] = (whitener @ moments[:linear]) @ whitener
        solution = None
        for _ in range(self.solves):
            penalty = weights * (loadings_at(rho)[kept] + c)
            try:
                solution = solve_lasso(gram, moments[kept], penalty, solution)
            except (NoMinimumError, np.linalg.LinAlgError):
                raise IdentificationError(
                    f"The lasso for the Riesz representer has no minimum, with {p} terms on {n} "
                    'training rows. Use recipe="refined", which fits the dictionary '
                    "to the sample, or use fewer controls."
                ) from None
            change = np.abs(solution - rho[kept]).max()
            rho[kept] = solution
            if change < 1e-6:
                break
        return rho


def terms_that_fit(b: hermite.HermiteDictionary, levels: list[hermite.Level]) -> Array:
    """Return the independent terms of the longest level that has at most n/3 of them."""
    n = b.train.rows
    independent = b.whitener(levels[-1].size).diagonal().nonzero()[0]
    counts = independent.searchsorted([level.size for level in levels]).tolist()
    fitting = counts[:2] + [count for count in counts[2:] if 3 * count <= n]
    return independent[: fitting[-1]]


class _GramByRow:
    """B'B, whose rows are computed when first read. A lasso reads few of a large dictionary's."""

    def __init__(self, b: Array) -> None:
        self._b = b
        self._gram = np.empty((len(b), len(b)))
        self._known: set[int] = set()
        self._diagonal = np.einsum("jt,jt->j", b, b)

    def diagonal(self) -> Array:
        return self._diagonal

    def __getitem__(self, terms: Array) -> Array:
        if new := sorted(set(terms.tolist()) - self._known):
            self._gram[new] = self._b[new] @ self._b.T
            self._known.update(new)
        return self._gram[terms]


def loadings(b: hermite.HermiteDictionary, step: float, rho: Array) -> Array:
    """Return D_j = √mean((b_j α − m b_j)²) over the training rows, at α = b'ρ, as (terms,)."""
    sums = np.zeros(len(rho))
    for _, block in b.train:
        deviation = block * (rho @ block)
        deviation[b.moving] -= b.moved(block, step)
        sums += np.einsum("jt,jt->j", deviation, deviation)
    return np.sqrt(sums / b.train.rows)


def _quick_loadings(b: hermite.HermiteDictionary, step: float) -> Callable[[Array], Array]:
    """Return `loadings` as a function of ρ, for a short sample and many terms without the shock."""
    train = b.train.at(slice(b.train.rows))
    squares = train * train
    moving = train[b.moving]
    m_b = b.moved(train, step)

    def at(rho: Array) -> Array:
        active = rho.nonzero()[0]
        alpha = rho[active] @ train[active]
        sums = squares @ alpha**2  # which is all, where m b is zero
        deviation = moving * alpha - m_b
        sums[b.moving] = np.einsum("jt,jt->j", deviation, deviation)
        return np.sqrt(sums / b.train.rows)

    return at


class NoMinimumError(Exception):
    """The objective falls without bound."""


def solve_lasso(
    gram: Array | _GramByRow, moments: Array, penalty: Array, start: Array | None = None
) -> Array:
    """Minimise ρ'Gρ − 2 M'ρ + 2 Σ penalty_j |ρ_j|, from `start`. G may be singular.

    With the signs of ρ fixed the objective is quadratic. Each round steps towards that quadratic's
    minimum, and stops short to drop a term whose sign would change. Once at the minimum, the terms
    whose slope exceeds their penalty come in.
    """
    rho = np.zeros(len(moments)) if start is None else start.copy()
    sign = np.sign(rho)
    diagonal = gram.diagonal()
    if start is None:  # the strongest term goes in alone: it explains the slope of many others
        j = (np.abs(moments) - penalty).argmax()
        if abs(moments[j]) > penalty[j] and diagonal[j] > 0:
            sign[j] = np.sign(moments[j])
            rho[j] = (moments[j] - penalty[j] * sign[j]) / diagonal[j]
    size = sqrt(moments @ moments)
    curvature = float(diagonal.sum()) / len(rho)
    # Damping lets a step run along a direction in which G is flat. Later steps undo its bias.
    damping = 1e-13 * curvature
    active = sign.nonzero()[0]
    rows = gram[active]
    moving = start is not None and len(active) > 0  # not yet at its signs' minimum
    for _ in range(100 + 50 * len(rho)):
        slope = moments - rho[active] @ rows
        if not moving:
            length = sqrt(rho @ rho)
            if curvature * length > 1e9 * size:
                break
            tolerance = 1e-10 * size + 10 * damping * length
            if not np.count_nonzero(np.abs((slope - penalty * sign) * sign) > tolerance):
                entering = (np.abs(slope) - penalty > 2 * tolerance).nonzero()[0]
                if not len(entering):
                    return rho
                sign[entering] = np.sign(slope[entering])
                active = sign.nonzero()[0]
                rows = gram[active]
        current = rho[active]
        signs = sign[active]
        system = rows.take(active, axis=1)
        system.ravel()[:: len(active) + 1] += damping
        step = solve_system(system, (slope - penalty * sign)[active])
        crossing = ((current + step) * signs < 0).nonzero()[0]
        moving = len(crossing) > 0
        if moving:
            share = -current[crossing] / step[crossing]
            first = share.min()
            rho[active] = current + first * step
            leaving = active[crossing[share == first]]
            rho[leaving] = sign[leaving] = 0.0
            active = sign.nonzero()[0]
            rows = gram[active]
            moving = len(active) > 0
        else:
            rho[active] = current + step
    raise NoMinimumError
