"""Fit a problem in parts, and join their estimates."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from slpmodels._estimators.problem import Estimate, Estimator, Needs, Problem

_BATCH_VALUES = 5_000_000


def horizon_by_horizon(problem: Problem, estimate_part: Callable[[Problem], Estimate]) -> Estimate:
    """Make a problem of each horizon's own rows, in the order of time, and join the estimates."""
    joined = _blank(problem)
    in_time = np.argsort(problem.key.period, kind="stable")
    for present, targets in problem.y.by_pattern():
        rows = in_time[present[in_time]]
        part = estimate_part(problem.take(rows, targets))
        joined.params[:, :, targets] = part.params
        joined.influence[:, :, targets[:, None], rows] = part.influence
        joined.weights[:, :, targets[:, None], rows] = part.weights
        joined.exact[targets] = part.exact
        _copy_figures(part, joined, np.s_[:, :, targets])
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
