"""The Riesz representer α = b'ρ, by lasso minimum distance on the Hermite dictionary."""

from dataclasses import dataclass
from math import sqrt

import numpy as np
from scipy.special import ndtri

from slpmodels._learners import hermite
from slpmodels._learners.lasso import NoMinimumError, solve_lasso
from slpmodels._learners.protocols import Fold, Layout, RieszFit
from slpmodels._typing import Array
from slpmodels.exceptions import IdentificationError

_SQUARES_KEPT = 2_000_000  # values; beyond that, a second copy of b costs more than it saves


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
        b, size = hermite.Dictionary.of(fold, levels[-1]), levels[-1].size
        kept = np.arange(size)
        if self.fit_sample:
            kept = b.whitener(size).diagonal().nonzero()[0]
            fitting = [level for level in levels[2:] if 3 * kept.searchsorted(level.size) <= fold.n]
            kept = kept[: kept.searchsorted((levels[:2] + fitting)[-1].size)]
        fits = []
        for step, m_train, m_held in zip(fold.steps.tolist(), b.m_train, b.m_held, strict=True):
            rho = self._solve(b, m_train, kept, levels[0].size, step)
            fits.append(RieszFit(rho @ b.held, rho[b.moving] @ m_held, len(rho.nonzero()[0])))
        return fits

    def _solve(
        self, b: hermite.Dictionary, m_b: Array, kept: Array, linear: int, step: float
    ) -> Array:
        """Alternate between ρ on the `kept` terms and the loadings D."""
        (size, n), p = b.train.shape, len(kept)
        # Sums stand for the means G and M, so the penalty is scaled by n too.
        gram = b.gram if p == size else b.gram[kept][:, kept]
        moments = np.zeros(size)
        moments[b.moving] = m_b.sum(axis=1)
        r = self.penalty * ndtri(1 - self.level / (2 * p)) / sqrt(n)
        c = self.floor * abs(step)

        rho, solution, whitener = np.zeros(size), None, b.whitener(linear)
        rho[:linear] = (whitener @ moments[:linear]) @ whitener
        loadings, moments = _Loadings(b.train, m_b, b.moving), moments[kept]
        weights = np.full(p, n * r)
        weights[0] *= self.constant_weight
        for _ in range(self.solves):
            penalty = weights * (loadings.at(rho)[kept] + c)
            try:
                solution = solve_lasso(gram, moments, penalty, solution)
            except NoMinimumError:
                raise IdentificationError(
                    f"The lasso for the Riesz representer has no minimum, with {p} terms on {n} "
                    'training rows. Use the default recipe="refined", which fits the dictionary '
                    "to the sample, or use fewer controls."
                ) from None
            change = np.abs(solution - rho[kept]).max()
            rho[kept] = solution
            if change < 1e-6:
                break
        return rho


class _Loadings:
    """D_j = √mean((b_j α − m b_j)²), in which m b_j is zero but for the moving terms."""

    def __init__(self, b: Array, m_b: Array, moving: Array) -> None:
        self._b, self._b_moving, self._m_b, self._moving = b, b[moving], m_b, moving
        self._squares = b * b if b.size <= _SQUARES_KEPT else None

    def at(self, rho: Array) -> Array:
        alpha = rho @ self._b
        if self._squares is None:
            sums = np.einsum("jt,jt,t->j", self._b, self._b, alpha * alpha)
        else:
            sums = self._squares @ (alpha * alpha)
        deviation = self._b_moving * alpha
        deviation -= self._m_b
        sums[self._moving] = np.einsum("jt,jt->j", deviation, deviation)
        return np.sqrt(sums / len(alpha))
