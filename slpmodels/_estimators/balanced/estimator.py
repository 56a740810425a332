"""Steps 5 to 7: the cap on the weights, and the estimate and its influence at each horizon."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from slpmodels._estimators.balanced.binary import propensity_diagnostics
from slpmodels._estimators.balanced.leverage import Leverage
from slpmodels._estimators.balanced.propagation import Propagation
from slpmodels._estimators.estimate import Estimate, Needs
from slpmodels._estimators.horizons import HorizonFit, add_spread, as_estimate, at_each_horizon
from slpmodels._estimators.linear import degree_1_terms
from slpmodels._estimators.problem import Dictionary, Problem
from slpmodels._linalg.effects import Effects
from slpmodels._linalg.left_hand_sides import centre
from slpmodels._linalg.ridge import Ridge
from slpmodels._linalg.unpenalised import ShockDeterminedError
from slpmodels._typing import Array

_LARGEST_FACTOR = 1e100  # by then the weights are those of the unpenalised terms


def penalty_factors(ridge: Ridge, moments: Array, shocks: float) -> Array:
    """Return the smallest factor on P, at least 1, that keeps ‖w‖ within n^(1/8) of the linear one.

    Parameters
    ----------
    ridge : Ridge
        The regression on all the usable rows.
    moments : (deltas, states, terms) array
        M, the average of m b.
    shocks : float
        n, the effective number of shocks.

    Returns
    -------
    (deltas, states) array
    """
    k = ridge.design.unpenalised
    whitener = ridge.whitener()
    linear_norms = np.linalg.norm(moments[..., :k] @ whitener[:k, :k].T, axis=-1)
    caps = shocks ** (1 / 8) * linear_norms
    factors = np.ones(caps.shape)
    for response in map(tuple, np.argwhere(weight_norm(ridge, whitener, moments) > caps)):
        factors[response] = _factor_at_cap(ridge, moments[response], caps[response])
    return factors


def weight_norm(ridge: Ridge, whitener: Array, moments: Array) -> Array:
    """Return ‖w‖ for w = B (B'B + P)⁻¹ M, with M of (..., terms)."""
    direction = moments @ whitener.T @ whitener
    return np.sqrt(((direction @ ridge.gram) * direction).sum(axis=-1))


def _excess(log_factor: float, ridge: Ridge, moment: Array, cap: float) -> float:
    return float(weight_norm(ridge, ridge.whitener(np.exp(log_factor)), moment) / cap - 1)


def _factor_at_cap(ridge: Ridge, moment: Array, cap: float) -> float:
    given = ridge, moment, cap  # brentq would keep a closure, and so the regression, alive
    low = 0.0
    high = 2.0
    while _excess(high, *given) > 0:
        if high > np.log(_LARGEST_FACTOR):
            return _LARGEST_FACTOR
        low = high
        high = 2 * high
    return float(np.exp(brentq(_excess, low, high, given, xtol=1e-11)))


@dataclass(frozen=True)
class Balanced:
    """The estimate is Σ w y. The regression estimates g and n·w estimates α, in one solve.

    For `halves` and `progress`, see `at_each_horizon`.
    """

    halves: bool
    progress: bool

    def needs(self, problem: Problem) -> Needs:
        """Say what the fit would take."""
        return Needs(degree_1_terms(problem) + 4 * problem.has_state, halves=self.halves)

    def estimate(self, problem: Problem) -> Estimate:
        """Fit."""
        dictionary = problem.contrast.dictionary(problem)
        fit = at_each_horizon(
            problem, _Regressions(problem, dictionary), self.halves, self.progress
        )
        diagnostics = propensity_diagnostics(problem, dictionary.propensity)
        m_b = dictionary.m_b
        del dictionary  # with its sums by effect

        add_spread(problem, fit, m_b)
        centre(fit.influence, problem.y.present)
        w = fit.outcome_weights
        largest_weight = np.maximum(w.max(axis=-1), -w.min(axis=-1))
        diagnostics = diagnostics._replace(
            max_alpha=problem.y.rows * largest_weight, propagation_terms=fit.terms
        )
        return as_estimate(problem, fit, diagnostics)


class _Regressions:
    """The ridge regressions of all horizons, which share their dictionary and their penalties."""

    def __init__(self, problem: Problem, dictionary: Dictionary) -> None:
        self._problem = problem
        self._dictionary = dictionary
        whole = Ridge(dictionary.design, problem.unpenalised.effects)
        masks = np.vstack([problem.y.masks, whole.effects.present])
        self._moments = dictionary.moments(problem.contrast.average, masks)
        factors = penalty_factors(whole, self._moments[:, -1], problem.effective_shocks)
        self._responses_at = {factor: factors == factor for factor in sorted(set(factors.flat))}
        self._cross = dictionary.design.cross(problem.y.values)
        self._leverage = Leverage(problem, whole)
        self._propagation = problem.mediators and Propagation(problem, dictionary.design)

    def __call__(self, effects: Effects, lhs: Array) -> HorizonFit:
        """Fit the left-hand sides that exist on the same rows."""
        ridge = Ridge(self._dictionary.design, effects)
        if not ridge.kept[self._dictionary.with_shock.start]:
            raise ShockDeterminedError
        y = self._problem.y.values[lhs]
        if not self._propagation:
            return self._fit(ridge, lhs, y, self._cross[lhs])
        step = self._propagation.regress(effects, lhs, effects.absorb(y))
        return step.complete(self._fit(ridge, lhs, step.fitted, ridge.design.cross(step.fitted)))

    def _fit(self, ridge: Ridge, lhs: Array, y: Array, cross: Array) -> HorizonFit:
        """Return θ = M'β and ψ = w·(y − g) / (1 − leverage), given y and its raw B'y."""
        moments = self._moments[:, self._problem.y.mask_of[lhs[0]]]
        shape = moments.shape[:2]
        beta = np.empty((*shape, *cross.shape))
        psi = np.empty((*shape, *y.shape))
        w = np.empty((*shape, 1, y.shape[1]))
        for factor, these in self._responses_at.items():
            whitener = ridge.whitener(factor)
            left = 1 - self._leverage.of(ridge, whitener, factor)
            beta[these], residual, weights = ridge.solve(whitener, y, cross, moments[these])
            w[these] = weights[:, None]
            weights /= left
            psi[these] = weights[:, None] * residual
        return HorizonFit(
            rss=np.einsum("jt,jt->j", residual, residual),
            terms=np.zeros(len(y), dtype=int),
            params=(beta @ moments[..., None])[..., 0],
            influence=psi,
            outcome_weights=w,
            beta=beta[..., self._dictionary.with_shock],
        )
