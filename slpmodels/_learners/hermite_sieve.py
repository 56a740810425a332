"""The sieve g: least squares on the Hermite dictionary, at the size that AIC chooses."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from slpmodels._algebra.free_terms import ShockDeterminedError
from slpmodels._algebra.nested import NestedLeastSquares
from slpmodels._algebra.targets import Targets
from slpmodels._learners import hermite
from slpmodels._learners.protocols import Fold, Layout, SieveFit, Smoother
from slpmodels._typing import Array

_ALWAYS_ALLOWED = (hermite.DEGREE_1, hermite.SQUARE)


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

    def _candidates(self, layout: Layout, rows: int) -> list[hermite.Level]:
        skipped = [hermite.INTERACTIONS] if self.square else [hermite.INTERACTIONS, hermite.SQUARE]
        return [
            level
            for level in hermite.levels(layout, self.max_degree)
            if level.name not in skipped
            and (level.name in _ALWAYS_ALLOWED or 3 * level.fewest <= rows)
        ]

    def fit(self, fold: Fold, y: Targets) -> SieveFit:
        """Fit every target, given on the training rows."""
        candidates = self._candidates(fold.layout, fold.n)
        names = [level.name for level in candidates]
        sizes = np.array([level.size for level in candidates])
        dictionary = hermite.Dictionary.of(fold, candidates[-1])
        b = hermite.terms_up_to(candidates[-1], fold)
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
            smoother=Smoother(partial(hermite.terms_up_to, largest), fits.solver(sizes[best])),
            short_of_rows=self.max_degree >= 2 and not competed,
        )


def aic(rss: Array, m: Array, terms: Array) -> Array:
    """Return m·log(RSS/m) + 2·terms, for m training rows, as (targets, candidates)."""
    return m * np.log(np.maximum(rss / m, 1e-300)) + 2 * terms


LINEAR_SIEVE = HermiteSieve(max_degree=1)
