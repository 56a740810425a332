"""The linear local projection: least squares on the shock and the free terms."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from slpmodels._estimators.horizons import HorizonFit, at_each_horizon
from slpmodels._estimators.problem import Estimate, Needs, Problem
from slpmodels._linalg.effects import Effects
from slpmodels._linalg.ridge import Design, Ridge
from slpmodels._linalg.unpenalised import ShockDeterminedError, standardise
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
        b, slopes = dictionary(problem)
        design = Design(b, penalty=np.empty(0))
        fit_horizon = partial(_fit_horizon, problem, design, slopes)
        estimate = at_each_horizon(problem, fit_horizon, self.halves, self.progress)
        estimate.figures["sieves"] = np.array("degree 1 (1)", dtype=object)
        return estimate


def degree_1_terms(problem: Problem) -> int:
    """Count the linear projection's terms, beside the effects."""
    return int(np.count_nonzero(problem.kept)) + 1 + problem.has_state


def dictionary(problem: Problem) -> tuple[Array, Array]:
    """Return b as (terms, rows), and the slopes in x of its last terms, which hold the shock."""
    sd = problem.innovation_sd
    moving = [problem.innovation / sd]
    slopes = [np.full(len(problem), 1 / sd)]
    if problem.has_state:
        omega = standardise(problem.controls[0])
        moving.append(standardise(problem.shock) * omega)
        slopes.append(omega / problem.shock.std())
    return np.asfortranarray(np.vstack([problem.unpenalised.basis, *moving])), np.array(slopes)


def _fit_horizon(
    problem: Problem, design: Design, slopes: Array, effects: Effects, lhs: Array
) -> HorizonFit:
    """Return θ = Σ w y and ψ = w·(y − g)."""
    regression = Ridge(design, effects)
    shock_term = len(design.b) - len(slopes)
    if not regression.kept[shock_term]:
        raise ShockDeterminedError
    whitener = regression.whitener()
    y = effects.absorb(problem.y.values[lhs])
    beta = regression.coefficients(whitener, y @ design.b.T)
    residual = y - regression.fitted(beta)

    averaging_weights = problem.contrast.average.averaging_weights(effects.present[None])[:, 0]
    moments = np.zeros((len(averaging_weights), len(design.b)))
    moments[:, shock_term:] = averaging_weights @ slopes.T
    w = problem.contrast.deltas[:, None, None] * regression.outcome_weights(whitener, moments)
    return HorizonFit(
        params=w @ y.T,
        influence=w[:, :, None] * residual,
        weights=w[:, :, None],
        rss=np.einsum("jt,jt->j", residual, residual),
    )
