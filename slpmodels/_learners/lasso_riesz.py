"""The Riesz representer α = b'ρ, by lasso minimum distance on the Hermite dictionary."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from slpmodels._learners import hermite
from slpmodels._learners.lasso import NoMinimumError, solve_lasso
from slpmodels._learners.least_squares import whiten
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
        levels = hermite.levels(layout, self.degree)
        if not self.fit_sample:
            return levels
        return levels[:2] + [level for level in levels[2:] if 3 * level.fewest <= rows]

    def fit(self, fold: Fold) -> list[RieszFit]:
        """Fit α for each shock size."""
        n = fold.train.shape[1]
        levels = self._levels(fold.layout, n)
        dictionary = hermite.dictionary(fold.layout, levels[-1])
        b = dictionary(fold.train)
        gram = b @ b.T
        linear = slice(levels[0].size)
        if self.fit_sample:
            whitener = whiten(b, gram)
            kept = whitener.diagonal() > 0
            fitting = [level for level in levels[2:] if 3 * kept[: level.size].sum() <= n]
            kept[(levels[:2] + fitting)[-1].size :] = False
        else:
            whitener = whiten(b[linear], gram[linear, linear])
            kept = np.ones(len(b), dtype=bool)
        inverse = n * whitener[linear, linear].T @ whitener[linear, linear]
        gram /= n

        b_held, fits = dictionary(fold.held), []
        for step in fold.steps:
            m_b = dictionary.moved(fold.train, step)
            rho = self._solve(b, m_b, dictionary.moving, gram, inverse, kept, step)
            m_alpha = rho[dictionary.moving] @ dictionary.moved(fold.held, step)
            fits.append(RieszFit(rho @ b_held, m_alpha, int(np.count_nonzero(rho))))
        return fits

    def _solve(
        self,
        b: Array,
        m_b: Array,
        moving: Array,
        gram: Array,
        inverse: Array,
        kept: Array,
        step: float,
    ) -> Array:
        """Alternate between ρ and the loadings D. `inverse` is G⁻¹ on the degree-1 terms."""
        n, p = b.shape[1], np.count_nonzero(kept)
        moments = np.zeros(len(b))
        moments[moving] = m_b.sum(axis=1) / n
        r = self.penalty * ndtri(1 - self.level / (2 * p)) / np.sqrt(n)
        c = self.floor * abs(step)
        rho, solution = np.zeros(len(b)), np.zeros(p)
        rho[: len(inverse)] = inverse @ moments[: len(inverse)]
        if p < len(b):
            gram = gram[kept][:, kept]

        for _ in range(self.solves):
            penalty = r * (_loadings(b, m_b, moving, rho) + c)
            penalty[0] *= self.constant_weight
            try:
                solution = solve_lasso(gram, moments[kept], penalty[kept], solution)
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


def _loadings(b: Array, m_b: Array, moving: Array, rho: Array) -> Array:
    """Return D_j = √mean((b_j α − m b_j)²)."""
    deviation = b * (rho @ b)
    deviation[moving] -= m_b
    return np.sqrt(np.einsum("jt,jt->j", deviation, deviation) / b.shape[1])
