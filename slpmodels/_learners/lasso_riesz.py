"""The Riesz representer α = b'ρ, by lasso minimum distance on the Hermite dictionary."""

from dataclasses import dataclass
from math import sqrt

import numpy as np
from scipy.special import ndtri

from slpmodels._algebra.blocks import total
from slpmodels._learners import hermite
from slpmodels._learners.lasso import NoMinimumError, solve_lasso
from slpmodels._learners.protocols import Fold, Layout, RieszFit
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
        b = hermite.Dictionary.of(fold, levels[-1])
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
        self, b: hermite.Dictionary, kept: Array, linear: int, step: float
    ) -> Array:
        """Alternate between ρ on the `kept` terms and the loadings D.

        It starts from the unpenalised ρ on the first `linear` terms. Sums stand for the means G
        and M, so the penalty is multiplied by n too.
        """
        size = len(b.gram)
        n = b.train.rows
        p = len(kept)
        gram = b.gram if p == size else b.gram[kept][:, kept]
        moments = np.zeros(size)
        moments[b.moving] = total(b.moved(block, step).sum(axis=1) for _, block in b.train)
        weights = np.full(p, n * self.penalty_level(p, n))
        weights[0] *= self.constant_weight
        c = self.floor * abs(step)

        whitener = b.whitener(linear)
        rho = np.zeros(size)
        rho[:linear] = (whitener @ moments[:linear]) @ whitener
        solution = None
        for _ in range(self.solves):
            penalty = weights * (loadings(b, step, rho)[kept] + c)
            try:
                solution = solve_lasso(gram, moments[kept], penalty, solution)
            except NoMinimumError:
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


def terms_that_fit(b: hermite.Dictionary, levels: list[hermite.Level]) -> Array:
    """Return the independent terms of the longest level that has at most n/3 of them."""
    n = b.train.rows
    independent = b.whitener(levels[-1].size).diagonal().nonzero()[0]
    counts = independent.searchsorted([level.size for level in levels]).tolist()
    fitting = counts[:2] + [count for count in counts[2:] if 3 * count <= n]
    return independent[: fitting[-1]]


def loadings(b: hermite.Dictionary, step: float, rho: Array) -> Array:
    """Return D_j = √mean((b_j α − m b_j)²) over the training rows, at α = b'ρ, as (terms,)."""
    sums = np.zeros(len(rho))
    for _, block in b.train:
        deviation = block * (rho @ block)
        deviation[b.moving] -= b.moved(block, step)
        sums += np.einsum("jt,jt->j", deviation, deviation)
    return np.sqrt(sums / b.train.rows)
