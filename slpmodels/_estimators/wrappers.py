"""Estimators that run another on parts of a problem, and join its estimates."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from slpmodels._estimators.estimate import (
    UNMEASURED,
    Diagnostics,
    Estimate,
    Estimator,
    Needs,
    enough_rows,
    require_density,
)
from slpmodels._estimators.horizons import IN_HALVES
from slpmodels._estimators.problem import Problem
from slpmodels._linalg.left_hand_sides import LeftHandSides
from slpmodels._linalg.unpenalised import ShockDeterminedError, standardise
from slpmodels._linalg.whitening import DEPENDENT
from slpmodels._parallel import with_bar
from slpmodels._typing import Array
from slpmodels.exceptions import SampleSizeError

_BATCH_VALUES = 10_000_000


@dataclass(frozen=True)
class Wrapper:
    """An estimator that runs another, and needs what that one needs."""

    estimator: Estimator

    def needs(self, problem: Problem) -> Needs:
        """Say what the fit would take."""
        return self.estimator.needs(problem)


class InBatches(Wrapper):
    """Takes many shock sizes a batch at a time, since each has an m b of its own."""

    def estimate(self, problem: Problem) -> Estimate:
        """Fit."""
        deltas = problem.contrast.deltas
        batch = 1
        if len(deltas) > 1:
            batch += _BATCH_VALUES // (len(problem) * self.needs(problem).dictionary)
        if len(deltas) <= batch:
            return self.estimator.estimate(problem)
        joined = _Joined(problem)
        for start in range(0, len(deltas), batch):
            some = slice(start, start + batch)
            contrast = replace(problem.contrast, deltas=deltas[some])
            joined.add(self.estimator.estimate(problem.but(contrast=contrast)), some=some)
        return joined.estimate()


@dataclass(frozen=True)
class EachHorizon(Wrapper):
    """Fits all of an estimator anew at each horizon, where the horizons' samples differ much."""

    progress: bool

    def estimate(self, problem: Problem) -> Estimate:
        """Fit."""
        order = np.arange(len(problem))
        return horizon_by_horizon(problem, self.estimator.estimate, order, self.progress)


class Absorbed(Wrapper):
    """Runs an estimator that knows no effects, at each horizon, on variables freed of them."""

    def estimate(self, problem: Problem) -> Estimate:
        """Fit."""
        require_density(problem)
        in_time = np.argsort(problem.rows.period, kind="stable")
        return horizon_by_horizon(problem, self._estimate_horizon, in_time)

    def _estimate_horizon(self, problem: Problem) -> Estimate:
        absorbed = _without_effects(problem)
        needs = self.needs(absorbed)
        periods = len(np.unique(problem.rows.period))
        if periods < needs.folds or not enough_rows(absorbed, needs, absorbed.y.masks):
            raise SampleSizeError(
                f"One horizon has only {len(problem)} rows in {periods} periods{problem.where}, "
                "too few for the folds. Use the default recipe, which has none, or fewer horizons."
            )
        estimate = self.estimator.estimate(absorbed)
        w = estimate.outcome_weights
        w[:] = problem.unpenalised.effects.absorb(w.reshape(-1, len(problem))).reshape(w.shape)
        return estimate


def _without_effects(problem: Problem) -> Problem:
    """Absorb the effects from a problem in which every left-hand side exists on every row."""
    effects = problem.unpenalised.effects
    controls = effects.absorb(standardise(problem.controls))
    controls[controls.std(axis=1) <= DEPENDENT] = 0.0  # or their rounding error would be scaled up
    if problem.has_state:  # the response varies with the state itself
        controls = np.vstack([problem.controls[:1], controls[1:], controls[:1]])
    return replace(
        problem,
        rows=replace(problem.rows, effects={}),
        shock=effects.absorb(problem.shock - problem.innovation) + problem.innovation,
        controls=controls,
        y=LeftHandSides.from_leads(effects.absorb(problem.y.values)),
    )


class Jackknife(Wrapper):
    """Twice an estimator's estimate, less the mean of its estimates on the two halves."""

    def estimate(self, problem: Problem) -> Estimate:
        """Fit."""
        whole = self.estimator.estimate(problem)
        arrays = {name: 2 * values for name, values in whole.arrays().items()}
        first = np.array([problem.rows.first_half(present) for present in problem.y.masks])
        for masks in (first, problem.y.masks & ~first):
            for name, values in self._estimate_half(problem, masks).arrays().items():
                arrays[name] -= values / 2
        arrays["params"][:, :, whole.exact] = whole.params[:, :, whole.exact]
        return whole.but(arrays)

    def _estimate_half(self, problem: Problem, masks: Array) -> Estimate:
        y = problem.y
        half = problem.but(y=LeftHandSides(y.values * masks[y.mask_of], masks, y.mask_of))
        if not enough_rows(half, Needs(self.needs(problem).terms), masks):
            raise SampleSizeError(
                f"Half of the panel has too few rows at some horizon{problem.where}. Pass "
                "jackknife=False, or use fewer horizons."
            )
        try:
            return self.estimator.estimate(half)
        except ShockDeterminedError:
            raise ShockDeterminedError(IN_HALVES) from None


def horizon_by_horizon(
    problem: Problem, estimate: Callable[[Problem], Estimate], order: Array, progress: bool = False
) -> Estimate:
    """Make a problem of each horizon's own rows, in this order, and join the estimates."""
    joined = _Joined(problem)
    label = f"Horizons{problem.where}" if progress else None
    for present, lhs in with_bar(problem.y.by_mask(), len(problem.y.masks), label):
        rows = order[present[order]]
        joined.add(estimate(problem.take(rows, lhs)), lhs=lhs, rows=rows)
    return joined.estimate()


class _Joined:
    """The estimate of a whole problem, filled in from those of its parts."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._arrays: dict[str, Array] = {}
        self._diagnostics: dict[str, Array] = {}
        self._exact = np.zeros(len(problem.y), dtype=bool)

    def add(
        self, part: Estimate, some: slice = slice(None), lhs: Any = slice(None), rows: Any = None
    ) -> None:
        """Fill in `some` shock sizes, or else some left-hand sides on their own rows."""
        shape = self._problem.shape
        self._exact[lhs] = part.exact
        for name, values in part.arrays().items():
            by_row = (len(self._problem),) * (values.ndim - 3)
            if name not in self._arrays:
                self._arrays[name] = np.zeros(shape + by_row)
            where = (lhs[:, None], rows) if by_row and rows is not None else (lhs,)
            self._arrays[name][(some, slice(None), *where)] = values
        for name, values in part.diagnostics._asdict().items():
            if values is not UNMEASURED:
                self._diagnostics.setdefault(name, np.empty(shape, values.dtype))[some, :, lhs] = (
                    values
                )

    def estimate(self) -> Estimate:
        """Return the estimate."""
        arrays: dict[str, Any] = self._arrays
        diagnostics = Diagnostics(**self._diagnostics)
        return Estimate(self._problem, exact=self._exact, diagnostics=diagnostics, **arrays)
