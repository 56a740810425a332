"""The half-panel jackknife by separate fits. Entity effects bias a half twice as much."""

from dataclasses import dataclass, replace

import numpy as np

from slpmodels._algebra.free_terms import ShockDeterminedError
from slpmodels._algebra.targets import Targets
from slpmodels._estimators.horizons import IN_HALVES
from slpmodels._estimators.problem import Estimate, Estimator, Needs, Problem
from slpmodels._estimators.rows import enough_rows
from slpmodels._typing import Array
from slpmodels.exceptions import SampleSizeError


@dataclass(frozen=True)
class Jackknife:
    """Twice an estimator's estimate, less the mean of its estimates on the two halves."""

    estimator: Estimator

    def needs(self, problem: Problem) -> Needs:
        """Say what the fit would take."""
        needs = self.estimator.needs(problem)
        return needs._replace(values=needs.values + 7 * problem.values_per_series)

    def estimate(self, problem: Problem) -> Estimate:
        """Fit."""
        whole = self.estimator.estimate(problem)
        params = 2 * whole.params
        influence = 2 * whole.influence
        weights = 2 * whole.weights
        first = np.array([problem.factors.first_half(present) for present in problem.y.patterns])
        for patterns in (first, problem.y.patterns & ~first):
            half = self._estimate_half(problem, patterns)
            params -= half.params / 2
            influence -= half.influence / 2
            weights -= half.weights / 2
        params[:, :, whole.exact] = whole.params[:, :, whole.exact]
        return Estimate(problem, params, influence, weights, whole.exact, whole.figures)

    def _estimate_half(self, problem: Problem, patterns: Array) -> Estimate:
        y = problem.y
        half = replace(
            problem, y=Targets(y.values * patterns[y.pattern_of], patterns, y.pattern_of)
        )
        if not enough_rows(half, Needs(self.estimator.needs(problem).terms), patterns):
            raise SampleSizeError(
                f"Half of the panel has too few rows at some horizon{problem.where}. Pass "
                "jackknife=False, or use fewer horizons."
            )
        try:
            return self.estimator.estimate(half)
        except ShockDeterminedError:
            raise ShockDeterminedError(IN_HALVES) from None
