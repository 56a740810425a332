"""Estimators without folds: one regression per horizon, on the rows whose lead exists."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from slpmodels._estimators.problem import Estimate, Problem
from slpmodels._linalg.effects import Effects
from slpmodels._linalg.unpenalised import ShockDeterminedError
from slpmodels._parallel import with_bar
from slpmodels._typing import Array

IN_HALVES = "within the halves that the jackknife compares (jackknife=False turns it off)"
_EXACT = 1e-8  # a residual this small, relative to the outcome, is rounding error


class HorizonFit(NamedTuple):
    """The fit of the left-hand sides that exist on the same rows."""

    params: Array  # (deltas, states, lhs)
    influence: Array  # (deltas, states, lhs, rows)
    weights: Array  # (deltas, states, 1, rows)
    rss: Array  # (lhs,)


# From the effects on a horizon's rows, and the positions of its left-hand sides.
FitHorizon = Callable[[Effects, Array], HorizonFit]


def at_each_horizon(
    problem: Problem, fit_horizon: FitHorizon, halves: bool, progress: bool
) -> Estimate:
    """Fit each set of left-hand sides on its own rows, and gather the fits.

    With `halves`, apply the jackknife: twice each fit, less the one that gives each half of each
    entity an effect, and so has twice the bias.
    """
    params = np.empty(problem.shape)
    influence = np.empty((*problem.shape, len(problem)))
    weights = np.empty_like(influence)
    rss = np.empty(len(problem.y))
    label = f"Horizons{problem.where}" if progress else None
    for present, lhs in with_bar(problem.y.by_mask(), len(problem.y.masks), label):
        fit = fit_horizon(problem.factors.on(present), lhs)
        if halves:
            fit = _jackknife(fit, fit_horizon, problem.factors.on_halves(present), lhs)
        rss[lhs] = fit.rss
        params[:, :, lhs] = fit.params
        influence[:, :, lhs] = fit.influence
        weights[:, :, lhs] = fit.weights

    variation = np.einsum("jt,jt->j", problem.y.values, problem.y.values)
    exact = rss <= _EXACT**2 * variation
    if exact.any():
        params[:, :, exact] = exact_responses(problem, params[:, :, exact], variation[exact])
        influence[:, :, exact] = 0.0
    return Estimate(problem, params, influence, weights, exact)


def _jackknife(
    whole: HorizonFit, fit_horizon: FitHorizon, halves: Effects, lhs: Array
) -> HorizonFit:
    try:
        halved = fit_horizon(halves, lhs)
    except ShockDeterminedError:
        raise ShockDeterminedError(IN_HALVES) from None
    return HorizonFit(
        params=2 * whole.params - halved.params,
        influence=2 * whole.influence - halved.influence,
        weights=2 * whole.weights - halved.weights,
        rss=whole.rss,
    )


def exact_responses(problem: Problem, params: Array, variation: Array) -> Array:
    """Take the rounding error out of (deltas, states, lhs) whose slope is 0 or 1."""
    deltas = problem.contrast.deltas[:, None, None]
    slope = params / deltas
    natural_size = np.sqrt(variation / (problem.innovation @ problem.innovation))
    nearest = 1.0 * (slope > 0.5)
    slope = np.where(np.abs(slope - nearest) <= 1e-9 * natural_size, nearest, slope)
    return slope * deltas + 0.0  # never −0
