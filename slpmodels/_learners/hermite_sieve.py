"""The sieve g: least squares on the Hermite dictionary, at the size that AIC chooses."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from slpmodels._algebra.free_terms import ShockDeterminedError
from slpmodels._algebra.nested import NestedLeastSquares
from slpmodels._algebra.targets import Targets
from slpmodels._learners import hermite
from slpmodels._learners.protocols import Fold, Layout, SieveFit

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
        names, size = [level.name for level in candidates], candidates[-1].size
        sizes = np.array([level.size for level in candidates])
        dictionary = hermite.Dictionary.of(fold, candidates[-1])
        b_train, b, m_b = dictionary.train[:size], dictionary.held[:size], dictionary.m(size)
        fits = NestedLeastSquares(b_train, y, dictionary.whitener(size))
        if not fits.kept[:, dictionary.shock_term].all():
            raise ShockDeterminedError

        m, terms = fits.rows[:, None], fits.terms(sizes)
        aic = m * np.log(np.maximum(fits.rss(sizes) / m, 1e-300)) + 2 * terms
        # Near interpolation AIC favours the largest model wrongly.
        allowed = (3 * terms <= m) | [name in _ALWAYS_ALLOWED for name in names]
        best = np.where(allowed, aic, np.inf).argmin(axis=1)

        beta, linear_beta = fits.coefficients(sizes[np.array([best, 0 * best])])
        competed = "degree 2" in names and allowed[:, names.index("degree 2")].all()
        return SieveFit(
            g=beta @ b,
            m_g=beta @ m_b,
            g_linear=linear_beta @ b,
            chosen=[names[i] for i in best.tolist()],
            b_train=b_train,
            b=b,
            m_b=m_b,
            solve=partial(fits.solve, sizes=sizes[best]),
            short_of_rows=self.max_degree >= 2 and not competed,
        )


LINEAR_SIEVE = HermiteSieve(max_degree=1)
