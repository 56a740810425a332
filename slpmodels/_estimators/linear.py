"""The linear local projection: least squares on the shock, the effects and the controls."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from slpmodels._estimators.estimate import Diagnostics, Estimate, Needs, Stage
from slpmodels._estimators.horizons import (
    HorizonFit,
    add_spread,
    as_estimate,
    at_each_horizon,
    is_exact,
)
from slpmodels._estimators.problem import Dictionary, LinearTerms, Problem
from slpmodels._linalg.blocks import Blockwise
from slpmodels._linalg.effects import Effects
from slpmodels._linalg.ridge import Design, Ridge
from slpmodels._linalg.unpenalised import ShockDeterminedError, Unpenalised, standardise
from slpmodels._typing import Array
from slpmodels.exceptions import IdentificationError

# A named nonlinearity: f(x + δ) on a problem's rows, given the problem and δ.
NamedTerm = Callable[[Problem, float], Array]


@dataclass(frozen=True)
class Linear:
    """Least squares on x and the controls, and on x·ω with a continuous state ω.

    Parameters
    ----------
    halves, progress : bool
        See `at_each_horizon`.
    leverage : bool
        Whether to divide the residuals by 1 − leverage.
    nonlinear : dict
        Further terms in the shock, by their names.
    """

    halves: bool = False
    progress: bool = False
    leverage: bool = False
    nonlinear: Mapping[str, NamedTerm] = field(default_factory=dict)

    def needs(self, problem: Problem) -> Needs:
        """Say what the fit would take."""
        named = len(self.nonlinear) * (1 + problem.has_state)
        return Needs(degree_1_terms(problem) + named, halves=self.halves, dictionary=4 + named)

    def estimate(self, problem: Problem) -> Estimate:
        """Fit."""
        b = dictionary(problem, self.nonlinear)
        moments = _moments(problem, b, is_constant=not (self.nonlinear or problem.has_state))
        fit_horizon = partial(self._fit_horizon, problem, b, moments)
        fit = at_each_horizon(problem, fit_horizon, self.halves, self.progress)
        if self.nonlinear:  # otherwise m g is its own average
            add_spread(problem, fit, b.m_b)
        sieves = np.array("degree 1 (1)", dtype=object)
        return as_estimate(problem, fit, Diagnostics(terms=fit.terms, sieves=sieves))

    def coefficients(self, problem: Problem, regressors: Array) -> Stage:
        """Fit with several (regressors, rows) in the shock's place, and return all their slopes.

        They come as (regressors, 1, lhs), each for one standard deviation of its regressor.
        """
        controls = problem.unpenalised.basis
        innovations = problem.unpenalised.residual(standardise(regressors))
        b = Blockwise.of(np.vstack([controls, innovations]))
        own = slice(len(controls), b.terms)
        design = Design(b, np.empty(0), problem.weights)
        moments = np.eye(b.terms)[own, None]

        def fit_horizon(effects: Effects, lhs: Array) -> HorizonFit:
            regression = Ridge(design, effects)
            if not regression.kept[own].all():
                raise ShockDeterminedError
            return self._solve(regression, problem.y.values[lhs], moments, own)

        fit = at_each_horizon(problem, fit_horizon, self.halves, progress=False)
        fit.influence[:, :, is_exact(problem, fit)] = 0.0
        return Stage(fit.params, fit.influence)

    def _fit_horizon(
        self, problem: Problem, b: Dictionary, moments: Array, effects: Effects, lhs: Array
    ) -> HorizonFit:
        regression = Ridge(b.design, effects)
        if not regression.kept[b.with_shock.start]:
            raise ShockDeterminedError
        if self.nonlinear and not regression.kept[b.with_shock].all():
            raise _determined(", ".join(self.nonlinear), f"{problem.where} at some horizon")
        of_rows = moments[:, problem.y.mask_of[lhs[0]]]
        return self._solve(regression, problem.y.values[lhs], of_rows, b.with_shock)

    def _solve(self, regression: Ridge, y: Array, moments: Array, with_shock: slice) -> HorizonFit:
        """Return θ = M'β and ψ = w·(y − g), for M of (deltas, states, terms)."""
        whitener = regression.whitener()
        responses = moments.reshape(-1, len(whitener))
        beta, residual, w = regression.solve(whitener, y, regression.design.cross(y), responses)
        w = w.reshape(*moments.shape[:2], -1)
        rss = np.einsum("jt,jt->j", residual, residual)
        if self.leverage:
            left = 1 - regression.leverages(whitener) - regression.effects.leverage()
            residual /= np.where(left > 1e-8, left, np.inf)  # a row that is fitted exactly has none

        return HorizonFit(
            rss=rss,
            terms=regression.kept.sum(),
            params=moments @ beta.T,
            influence=w[:, :, None] * residual,
            outcome_weights=w[:, :, None],
            beta=beta[None, None, :, with_shock],
        )


def _moments(problem: Problem, b: Dictionary, is_constant: bool) -> Array:
    """Return M on each horizon's rows. Where m b is constant, one horizon serves for all."""
    masks = problem.y.masks
    moments = b.moments(problem.contrast.average, masks[:1] if is_constant else masks)
    return np.broadcast_to(moments, (len(moments), len(masks), *moments.shape[2:]))


def degree_1_terms(problem: Problem) -> int:
    """Count the linear projection's terms, beside the effects."""
    return int(np.count_nonzero(problem.kept)) + 1 + problem.has_state


def dictionary(problem: Problem, nonlinear: Mapping[str, NamedTerm]) -> Dictionary:
    """Return the terms b of the regression, and m b."""
    deltas = problem.contrast.deltas
    same = np.ones(len(problem))
    f = [problem.innovation / problem.innovation_sd]
    m_f = [np.outer(deltas / problem.innovation_sd, same)]
    for term in nonlinear.values():
        before = term(problem, 0.0)
        f.append(standardise(before))
        m_f.append(
            np.array([term(problem, delta) - before for delta in deltas]) / (before.std() or 1)
        )
    if problem.has_state:
        omega = standardise(problem.controls[0])
        x = problem.beside_state(problem.shock)
        f += [omega * each for each in [standardise(x), *f[1:]]]
        m_f += [omega * each for each in [np.outer(deltas / x.std(), same), *m_f[1:]]]
    terms = LinearTerms(problem.unpenalised.basis, np.array(f), np.stack(m_f, axis=1))
    terms = problem.contrast.linear_terms(problem, terms)

    b = np.vstack([terms.without_shock, terms.with_shock])
    with_shock = slice(len(terms.without_shock), len(b))
    if nonlinear:
        kept = Unpenalised(b, problem.unpenalised.effects).kept[with_shock]
        named = kept.reshape(-1, 1 + len(nonlinear))[:, 1:].min(axis=0)
        if not named.all():
            raise _determined(list(nonlinear)[named.argmin()], problem.where)
    design = Design(Blockwise.of(b), np.empty(0), problem.weights)
    return Dictionary(design, with_shock, Blockwise.of(terms.m_b))


def _determined(name: str, where: str) -> IdentificationError:
    return IdentificationError(
        f"The nonlinear term {name} is determined by the shock, the controls and the other terms"
        f"{where}, so its effect cannot be told from theirs. Leave it out of nonlinear=."
    )
