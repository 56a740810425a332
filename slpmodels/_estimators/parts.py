"""Fit a problem in parts, and join their estimates."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from slpmodels._estimators.problem import Estimate, Estimator, Needs, Problem
from slpmodels._typing import Array

_BATCH_VALUES = 20_000_000


def horizon_by_horizon(problem: Problem, estimate_part: Callable[[Problem], Estimate]) -> Estimate:
    """Make a problem of each horizon's own rows, in the order of time, and join the estimates."""
    influence = np.zeros((*problem.shape, len(problem)))
    exact = np.empty(len(problem.y), dtype=bool)
    joined = Estimate(problem, np.empty(problem.shape), influence, np.zeros_like(influence), exact)
    in_time = np.argsort(problem.key.period, kind="stable")
    for present, targets in problem.y.by_pattern():
        rows = in_time[present[in_time]]
        part = estimate_part(problem.take(rows, targets))
        joined.params[:, :, targets] = part.params
        joined.influence[:, :, targets[:, None], rows] = part.influence
        joined.weights[:, :, targets[:, None], rows] = part.weights
        joined.exact[targets] = part.exact
        for name, values in part.figures.items():
            blank = np.empty(problem.shape, dtype=values.dtype)
            joined.figures.setdefault(name, blank)[:, :, targets] = values
    return joined


@dataclass(frozen=True)
class InBatches:
    """Takes many shock sizes a batch at a time, since each size has an m b of its own."""

    estimator: Estimator

    def needs(self, problem: Problem) -> Needs:
        """Say what the fit would take."""
        return self.estimator.needs(problem)

    def estimate(self, problem: Problem) -> Estimate:
        """Fit."""
        deltas = problem.contrast.deltas
        if len(deltas) == 1:
            return self.estimator.estimate(problem)
        batch = max(_BATCH_VALUES // (self.needs(problem).values_per_size + 1), 1)
        contrasts = (
            replace(problem.contrast, deltas=deltas[start : start + batch])
            for start in range(0, len(deltas), batch)
        )
        parts = [self.estimator.estimate(replace(problem, contrast=each)) for each in contrasts]
        adjusted = [part.adjusted for part in parts if part.adjusted is not None]
        return Estimate(
            problem,
            params=_join([part.params for part in parts]),
            influence=_join([part.influence for part in parts]),
            weights=_join([part.weights for part in parts]),
            exact=parts[0].exact,
            figures={name: _join([p.figure(name) for p in parts]) for name in parts[0].figures},
            adjusted=_join(adjusted) if adjusted else None,
        )


def _join(arrays: list[Array]) -> Array:
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)
