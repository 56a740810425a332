"""The linear local projection: least squares on the shock and the free terms."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from slpmodels._algebra.effects import Effects
from slpmodels._algebra.free_terms import ShockDeterminedError, standardise
from slpmodels._algebra.ridge import Design, Ridge
from slpmodels._estimators.horizons import HorizonFit, at_each_horizon
from slpmodels._estimators.problem import Estimate, Needs, Problem
from slpmodels._typing import Array


@dataclass(frozen=True)
class Linear:
    """Least squares on x and the controls, and on x·ω with a continuous state ω.

    For `halves` and `progress`, see `at_each_horizon`.
    """

    halves: bool = False
    progress: bool = False

    def needs(self, problem: Problem) -> Needs:
        """Say what the fit would take."""
        terms = degree_1_terms(problem)
        values = 4 * terms * len(problem) + 2 * problem.values_per_series
        per_size = 4 * problem.contrast.average.points * len(problem)
        return Needs(terms, halves=self.halves, values=values, values_per_size=per_size)

    def estimate(self, problem: Problem) -> Estimate:
        """Fit."""
        b, slopes = _dictionary(problem)
        design = Design(b, penalty=np.empty(0))
        fit_horizon = partial(_fit_horizon, problem, design, slopes)
        estimate = at_each_horizon(problem, fit_horizon, self.halves, self.progress)
        estimate.figures["sieves"] = np.array("degree 1 (1)", dtype=object)
        return estimate


def degree_1_terms(problem: Problem) -> int:
    """Count the linear projection's terms, beside the effects."""
    return int(np.count_nonzero(problem.kept)) + 1 + problem.has_state


def _dictionary(problem: Problem) -> tuple[Array, Array]:
    """Return b as (terms, rows), and the slopes in x of its last terms, which hold the shock."""
    sd = problem.innovation.std()
    moving = [problem.innovation / sd]
    slopes = [np.full(len(problem), 1 / sd)]
    if problem.has_state:
        omega = standardise(problem.controls[0])
        moving.append(standardise(problem.shock) * omega)
        slopes.append(omega / problem.shock.std())
    return np.asfortranarray(np.vstack([problem.free.basis, *moving])), np.array(slopes)


def _fit_horizon(
    problem: Problem, design: Design, slopes: Array, effects: Effects, y: Array
) -> HorizonFit:
    """Return θ = Σ w y and ψ = w·(y − g)."""
    regression = Ridge(design, effects)
    shock_term = len(design.b) - len(slopes)
    if not regression.kept[shock_term]:
        raise ShockDeterminedError
    whitener = regression.whitener()
    y = effects.absorb(y)
    residual = y - regression.fitted(regression.coefficients(whitener, y))

    ell = problem.contrast.average.ell(effects.present[None])[:, 0]
    moments = np.zeros((len(ell), len(design.b)))
    moments[:, shock_term:] = ell @ slopes.T
    w = problem.contrast.deltas[:, None, None] * regression.outcome_weights(whitener, moments)
    return HorizonFit(
        params=w @ y.T,
        influence=w[:, :, None] * residual,
        weights=w[:, :, None],
        rss=np.einsum("jt,jt->j", residual, residual),
    )


def settle_exact_fits(estimate: Estimate) -> None:
    """Give each target that the degree-1 terms determine their response, and no error."""
    problem = estimate.problem
    candidates = _may_be_exact(problem).nonzero()[0]
    if not len(candidates):
        return
    linear = Linear().estimate(replace(problem, y=problem.y.select(candidates)))
    exact = candidates[linear.exact]
    estimate.exact[exact] = True
    estimate.params[:, :, exact] = linear.params[:, :, linear.exact]
    estimate.influence[:, :, exact] = 0.0
    if estimate.adjusted is not None:
        estimate.adjusted[:, :, exact] = 0.0


def _may_be_exact(problem: Problem) -> Array:
    """Screen all targets with one regression: an exact fit is exact on the rows that all share."""
    shared = np.logical_and.reduce(problem.y.patterns)
    if np.count_nonzero(shared) <= degree_1_terms(problem) + 1:
        return np.ones(len(problem.y), dtype=bool)
    regression = Ridge(Design(_dictionary(problem)[0], np.empty(0)), problem.factors.on(shared))
    y = regression.effects.absorb(problem.y.values)
    explained = y @ regression.design.b.T @ regression.whitener().T
    rss = np.einsum("jt,jt->j", y, y) - np.einsum("jk,jk->j", explained, explained)
    return rss <= 1e-6 * np.einsum("jt,jt->j", problem.y.values, problem.y.values)
