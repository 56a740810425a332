"""The plug-in estimator: the average of m g, with g fitted on all rows and no correction."""

from dataclasses import dataclass

import numpy as np

from slpmodels._estimators import scores
from slpmodels._estimators.exact import exact_fits
from slpmodels._estimators.folds import Folds, whole_sample
from slpmodels._estimators.problem import Estimate, Needs, Problem
from slpmodels._estimators.sieves import require_density, sieve_needs
from slpmodels._learners.protocols import Sieve


@dataclass(frozen=True)
class PlugIn:
    """DR-NLO with α = 0 and one fold. With `innovation`, u₁ is the shock's innovation."""

    sieve: Sieve
    innovation: bool

    def needs(self, problem: Problem) -> Needs:
        """Say what the fit would take, and refuse one that is past a limit."""
        return sieve_needs(problem, 0, len(problem), self.sieve)

    def estimate(self, problem: Problem) -> Estimate:
        """Fit."""
        require_density(problem)
        y = problem.y
        sizes = len(problem.contrast.deltas)
        split = whole_sample(len(problem))
        folds = Folds(problem, [split], self.innovation, self.sieve)
        g = scores.Regression.unfitted(y, sizes)
        g.add_fold(split, self.sieve.fit(folds[0], y), y)

        average = problem.contrast.average
        ell = average.ell(y.present)
        alpha = np.zeros((sizes, len(problem)))
        w = scores.outcome_weights(folds, g.smoothers, ell, alpha) * y.present
        spread = g.m_g - average.fitted(g.m_g, y.present)
        estimate = Estimate(
            problem,
            params=scores.responses(ell, g.m_g),
            influence=scores.influence(problem, ell, spread, w, g.residual),
            weights=w,
            exact=np.zeros(len(y), dtype=bool),
            figures={"sieves": g.tallies(), "short_of_rows": np.array(g.short_of_rows)},
        )
        exact_fits(problem).settle(estimate)
        return estimate
