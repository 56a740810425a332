"""Estimators that run another on parts of a problem, and join its estimates."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from slpmodels._estimators.cross_fitted.requirements import require_density
from slpmodels._estimators.horizons import IN_HALVES
from slpmodels._estimators.problem import Estimate, Estimator, Needs, Problem
from slpmodels._estimators.sample_size import enough_rows
from slpmodels._linalg.effects import Factors
from slpmodels._linalg.left_hand_sides import LeftHandSides
from slpmodels._linalg.unpenalised import ShockDeterminedError, standardise
from slpmodels._linalg.whitening import DEPENDENT
from slpmodels._typing import Array
from slpmodels.exceptions import SampleSizeError

_BATCH_VALUES = 5_000_000


def horizon_by_horizon(problem: Problem, estimate_part: Callable[[Problem], Estimate]) -> Estimate:
    """Make a problem of each horizon's own rows, in the order of time, and join the estimates."""
    joined = _blank(problem)
    in_time = np.argsort(problem.rows.period, kind="stable")
    for present, lhs in problem.y.by_mask():
        rows = in_time[present[in_time]]
        part = estimate_part(problem.take(rows, lhs))
        joined.params[:, :, lhs] = part.params
        joined.influence[:, :, lhs[:, None], rows] = part.influence
        joined.weights[:, :, lhs[:, None], rows] = part.weights
        joined.exact[lhs] = part.exact
        _copy_figures(part, joined, np.s_[:, :, lhs])
    return joined


@dataclass(frozen=True)
class InBatches:
    """Takes many shock sizes a batch at a time, since each size has an m b of its own."""

    estimator: Estimator

    def needs(self, problem: Problem) -> Needs:
        """Say what the fit would take."""
        needs = self.estimator.needs(problem)
        sizes = len(problem.contrast.deltas)
        batch = min(sizes, _batch(needs)) * needs.values_per_size
        return needs._replace(values=needs.values + batch)

    def estimate(self, problem: Problem) -> Estimate:
        """Fit."""
        deltas = problem.contrast.deltas
        batch = _batch(self.estimator.needs(problem)) if len(deltas) > 1 else 1
        if len(deltas) <= batch:
            return self.estimator.estimate(problem)
        joined = _blank(problem)
        for start in range(0, len(deltas), batch):
            sizes = slice(start, start + batch)
            contrast = replace(problem.contrast, deltas=deltas[sizes])
            part = self.estimator.estimate(replace(problem, contrast=contrast))
            joined.params[sizes] = part.params
            joined.influence[sizes] = part.influence
            joined.weights[sizes] = part.weights
            joined.exact = part.exact
            _copy_figures(part, joined, sizes)
            if part.adjusted is not None:
                if joined.adjusted is None:
                    joined.adjusted = np.empty_like(joined.influence)
                joined.adjusted[sizes] = part.adjusted
        return joined


def _batch(needs: Needs) -> int:
    return max(_BATCH_VALUES // needs.values_per_size, 1)


def _blank(problem: Problem) -> Estimate:
    series = (*problem.shape, len(problem))
    exact = np.zeros(len(problem.y), dtype=bool)
    return Estimate(problem, np.empty(problem.shape), np.zeros(series), np.zeros(series), exact)


def _copy_figures(part: Estimate, joined: Estimate, where: Any) -> None:
    for name, values in part.figures.items():
        if name not in joined.figures:
            joined.figures[name] = np.empty(joined.params.shape, dtype=values.dtype)
        joined.figures[name][where] = values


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
        first = np.array([problem.factors.first_half(present) for present in problem.y.masks])
        for masks in (first, problem.y.masks & ~first):
            half = self._estimate_half(problem, masks)
            params -= half.params / 2
            influence -= half.influence / 2
            weights -= half.weights / 2
        params[:, :, whole.exact] = whole.params[:, :, whole.exact]
        return Estimate(problem, params, influence, weights, whole.exact, whole.figures)

    def _estimate_half(self, problem: Problem, masks: Array) -> Estimate:
        y = problem.y
        half = replace(problem, y=LeftHandSides(y.values * masks[y.mask_of], masks, y.mask_of))
        if not enough_rows(half, Needs(self.estimator.needs(problem).terms), masks):
            raise SampleSizeError(
                f"Half of the panel has too few rows at some horizon{problem.where}. Pass "
                "jackknife=False, or use fewer horizons."
            )
        try:
            return self.estimator.estimate(half)
        except ShockDeterminedError:
            raise ShockDeterminedError(IN_HALVES) from None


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
        periods = len(np.unique(problem.rows.period))
        if periods < needs.folds or not enough_rows(absorbed, needs, absorbed.y.masks):
            raise SampleSizeError(
                f"One horizon has only {len(problem)} rows in {periods} periods{problem.where}, "
                "too few for the folds. Use the default recipe, which has none, or fewer horizons."
            )
        estimate = self.estimator.estimate(absorbed)
        estimate.weights[:] = [
            [problem.unpenalised.effects.absorb(w) for w in s] for s in estimate.weights
        ]
        return estimate


def without_effects(problem: Problem) -> Problem:
    """Absorb the effects from a problem in which every left-hand side exists on every row."""
    effects = problem.unpenalised.effects
    controls = effects.absorb(standardise(problem.controls))
    controls[controls.std(axis=1) <= DEPENDENT] = 0.0  # or their rounding error would be scaled up
    if problem.has_state:  # the response varies with the state itself
        controls = np.vstack([problem.controls[:1], controls[1:], controls[:1]])
    return replace(
        problem,
        shock=effects.absorb(problem.shock - problem.innovation) + problem.innovation,
        controls=controls,
        y=LeftHandSides.from_leads(effects.absorb(problem.y.values)),
        factors=Factors(),
    )
