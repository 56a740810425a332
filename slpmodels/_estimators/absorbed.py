"""A sieve on a panel: absorb the effects first, and then fold by blocks of periods."""

from dataclasses import dataclass, replace

import numpy as np

from slpmodels._algebra.dummies import Factors
from slpmodels._algebra.free_terms import standardise
from slpmodels._algebra.targets import Targets
from slpmodels._algebra.whitening import DEPENDENT
from slpmodels._estimators.parts import horizon_by_horizon
from slpmodels._estimators.problem import Estimate, Estimator, Needs, Problem
from slpmodels._estimators.rows import enough_rows
from slpmodels._estimators.sieves import require_density
from slpmodels.exceptions import SampleSizeError


@dataclass(frozen=True)
class Absorbed:
    """Runs an estimator that knows no effects, at each horizon, on variables freed of them."""

    estimator: Estimator

    def needs(self, problem: Problem) -> Needs:
        """Say what the fit would take."""
        return self.estimator.needs(problem)

    def estimate(self, problem: Problem) -> Estimate:
        """Fit."""
        require_density(problem)
        return horizon_by_horizon(problem, self._estimate_horizon)

    def _estimate_horizon(self, problem: Problem) -> Estimate:
        absorbed = without_effects(problem)
        needs = self.estimator.needs(absorbed)
        periods = len(np.unique(problem.key.period))
        if periods < needs.folds or not enough_rows(absorbed, needs, absorbed.y.patterns):
            raise SampleSizeError(
                f"One horizon has only {len(problem)} rows in {periods} periods{problem.where}, "
                "too few for the folds. Use the default recipe, which has none, or fewer horizons."
            )
        estimate = self.estimator.estimate(absorbed)
        estimate.weights[:] = [
            [problem.free.effects.absorb(w) for w in s] for s in estimate.weights
        ]
        return estimate


def without_effects(problem: Problem) -> Problem:
    """Absorb the effects from a problem in which every target exists on every row."""
    effects = problem.free.effects
    controls = effects.absorb(standardise(problem.controls))
    controls[controls.std(axis=1) <= DEPENDENT] = 0.0  # or their rounding error would be scaled up
    if problem.has_state:  # the response varies with the state itself
        controls = np.vstack([problem.controls[:1], controls[1:], controls[:1]])
    return replace(
        problem,
        shock=effects.absorb(problem.shock - problem.innovation) + problem.innovation,
        controls=controls,
        y=Targets.from_leads(effects.absorb(problem.y.values)),
        factors=Factors(),
    )
