"""Estimators without folds: one regression per horizon, on the rows whose lead exists."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from slpmodels._estimators.estimate import Diagnostics, Estimate
from slpmodels._estimators.problem import Problem
from slpmodels._linalg.blocks import Blockwise, batches
from slpmodels._linalg.effects import Effects
from slpmodels._linalg.unpenalised import ShockDeterminedError
from slpmodels._parallel import with_bar
from slpmodels._typing import Array

IN_HALVES = "within the halves that the jackknife compares (jackknife=False turns it off)"
_EXACT = 1e-8  # a residual this small, relative to the outcome, is rounding error


class HorizonFit(NamedTuple):
    """The fit of some left-hand sides. The first axes of the arrays are (deltas, states, lhs)."""

    rss: Array  # (lhs,)
    terms: Array  # (lhs,): how many a least-squares regression kept
    params: Array
    influence: Array  # (..., rows), without the spread of m g
    outcome_weights: Array  # (..., rows)
    beta: Array  # (..., terms with the shock)
    remainder: Array | None = None
    remainder_influence: Array | None = None

    def arrays(self) -> list[Array]:
        """Return those of its fields that start with (deltas, states, lhs)."""
        return [each for each in self[2:] if each is not None]


# From the effects on a horizon's rows, and the positions of its left-hand sides.
FitHorizon = Callable[[Effects, Array], HorizonFit]


def at_each_horizon(
    problem: Problem, fit_horizon: FitHorizon, halves: bool, progress: bool
) -> HorizonFit:
    """Fit each set of left-hand sides on its own rows, and gather the fits.

    With `halves`, apply the jackknife: twice each fit, less the one that gives each half of each
    entity an effect, and so has twice the bias.
    """
    whole = None
    label = f"Horizons{problem.where}" if progress else None
    for present, lhs in with_bar(problem.y.by_mask(), len(problem.y.masks), label):
        place = lhs if len(lhs) > 1 else slice(lhs[0], lhs[0] + 1)  # a slice is quicker to fill
        fit = fit_horizon(problem.rows.effects_on(present), lhs)
        whole = whole or _unfilled(fit, len(problem.y))
        _fill(whole, place, fit)
        del fit  # on a long sample, each of its arrays counts
        if halves:
            _jackknife(whole, place, _on_halves(problem, fit_horizon, present, lhs))
    assert whole is not None
    return whole


def _unfilled(fit: HorizonFit, lhs: int) -> HorizonFit:
    """Make room for `lhs` left-hand sides like those of one horizon."""
    arrays = [np.empty((*each.shape[:2], lhs, *each.shape[3:])) for each in fit.arrays()]
    return HorizonFit(np.empty(lhs), np.empty(lhs, dtype=int), *arrays)


def _fill(whole: HorizonFit, lhs: Array | slice, fit: HorizonFit) -> None:
    whole.rss[lhs] = fit.rss
    whole.terms[lhs] = fit.terms
    for of_all, of_horizon in zip(whole.arrays(), fit.arrays(), strict=True):
        of_all[:, :, lhs] = of_horizon


def _jackknife(whole: HorizonFit, lhs: Array | slice, halved: HorizonFit) -> None:
    for of_all, of_halves in zip(whole.arrays(), halved.arrays(), strict=True):
        of_all[:, :, lhs] *= 2
        of_all[:, :, lhs] -= of_halves


def _on_halves(problem: Problem, fit_horizon: FitHorizon, present: Array, lhs: Array) -> HorizonFit:
    try:
        return fit_horizon(problem.rows.effects_on(present, halves=True), lhs)
    except ShockDeterminedError:
        raise ShockDeterminedError(IN_HALVES) from None


def add_spread(problem: Problem, fit: HorizonFit, m_b: Blockwise) -> None:
    """Add ℓ·(m g − s̄) to the influence: the average of m g = β'm b is itself an estimate."""
    average = problem.contrast.average
    for lhs in batches(len(problem.y), len(problem), least=5):  # each batch builds m b anew
        influence = fit.influence[:, :, lhs]
        m_g = np.empty(influence.shape)
        for rows, block in m_b:
            m_g[..., rows] = fit.beta[:, :, lhs] @ block[:, None]
        present = problem.y.present[lhs]
        m_g -= average.fitted(m_g, present)
        m_g *= average.averaging_weights(present)
        influence += m_g


def is_exact(problem: Problem, fit: HorizonFit) -> Array:
    """Tell which left-hand sides the regression fits up to rounding error."""
    return fit.rss <= _EXACT**2 * np.einsum("jt,jt->j", problem.y.values, problem.y.values)


def as_estimate(problem: Problem, fit: HorizonFit, diagnostics: Diagnostics) -> Estimate:
    """Return the estimate, in which the responses of an exact fit have no sampling error."""
    exact = is_exact(problem, fit)
    estimate = Estimate(problem, fit.params, fit.influence, fit.outcome_weights, exact, diagnostics)
    estimate.remainder = fit.remainder
    estimate.remainder_influence = fit.remainder_influence
    settle_exact(estimate, problem)
    return estimate


def settle_exact(estimate: Estimate, problem: Problem) -> None:
    """Take the rounding error out of the exact responses, whose slope is often 0 or 1."""
    exact = estimate.exact
    if not exact.any():
        return
    deltas = problem.contrast.deltas[:, None, None]
    slope = estimate.params[:, :, exact] / deltas
    variation = (problem.y.values[exact] ** 2).sum(axis=1)
    natural_size = np.sqrt(variation / (problem.innovation @ problem.innovation))
    nearest = 1.0 * (slope > 0.5)
    slope = np.where(np.abs(slope - nearest) <= 1e-9 * natural_size, nearest, slope)
    estimate.params[:, :, exact] = slope * deltas + 0.0  # never −0
    for series in (estimate.influence, estimate.remainder, estimate.remainder_influence):
        if series is not None:
            series[:, :, exact] = 0.0
