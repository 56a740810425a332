"""Steps 6 and 7: the estimate and its influence, at each horizon."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from slpmodels._estimators.balanced.binary import switch_dictionary
from slpmodels._estimators.balanced.cap import penalty_factors
from slpmodels._estimators.balanced.dictionary import (
    Dictionary,
    knot_count,
    shift_dictionary,
    spline_penalties,
)
from slpmodels._estimators.balanced.leverage import Leverage
from slpmodels._estimators.contrasts import Shift, Switch
from slpmodels._estimators.horizons import HorizonFit, at_each_horizon
from slpmodels._estimators.linear import degree_1_terms
from slpmodels._estimators.problem import Estimate, Needs, Problem
from slpmodels._linalg.blocks import blocks
from slpmodels._linalg.effects import Effects
from slpmodels._linalg.left_hand_sides import centre
from slpmodels._linalg.ridge import Ridge
from slpmodels._linalg.unpenalised import ShockDeterminedError
from slpmodels._typing import Array

_DICTIONARIES = {Shift: shift_dictionary, Switch: switch_dictionary}


@dataclass(frozen=True)
class Balanced:
    """The estimate is Σ w y. The regression estimates g and n·w estimates α, in one solve.

    For `halves` and `progress`, see `at_each_horizon`.
    """

    halves: bool
    progress: bool

    def needs(self, problem: Problem) -> Needs:
        """Say what the fit would take."""
        terms = degree_1_terms(problem) + 4 * problem.has_state
        spline_terms = len(spline_penalties(knot_count(problem), 2 * problem.has_state))
        splines = 4 * problem.flexible + 4  # the terms of step 3
        per_row = 3 * terms + max(3 * splines, spline_terms + 3)
        squares = 4 * min(splines, len(problem)) ** 2 + 6 * (terms + spline_terms) ** 2
        one_block = 3 * spline_terms * blocks(len(problem))[0].stop  # while the dictionary is built
        return Needs(
            terms,
            halves=self.halves,
            values=per_row * len(problem) + squares + one_block + 2 * problem.values_per_series,
            values_per_size=(spline_terms + 4 * problem.contrast.average.points) * len(problem),
        )

    def estimate(self, problem: Problem) -> Estimate:
        """Fit."""
        dictionary = _DICTIONARIES[type(problem.contrast)](problem)
        whole = Ridge(dictionary.design, problem.unpenalised.effects)
        averaging_weights = problem.contrast.average.averaging_weights(whole.effects.present[None])[
            :, 0
        ]
        draws = len(problem) / problem.mean_cluster_size
        factors = penalty_factors(whole, dictionary.moments(averaging_weights), draws)

        sums = _sums(problem, dictionary)
        leverages = Leverage(problem, whole)
        fit_horizon = partial(_fit_horizon, problem, dictionary, sums, factors, leverages)
        estimate = at_each_horizon(problem, fit_horizon, self.halves, self.progress)
        largest_weight = np.maximum(estimate.weights.max(axis=-1), -estimate.weights.min(axis=-1))
        estimate.figures = {"max_alpha": problem.y.rows * largest_weight} | dictionary.figures
        return estimate


class _Sums(NamedTuple):
    """What one pass over the dictionary gives for every horizon."""

    cross: Array  # (lhs, terms): B'y, before the effects are absorbed
    moments: Array  # (deltas, masks, points, terms): M


def _sums(problem: Problem, dictionary: Dictionary) -> _Sums:
    average = problem.contrast.average
    averaging_weights = np.vstack(
        [average.averaging_weights(present[None])[:, 0] for present in problem.y.masks]
    )
    moments = dictionary.moments(averaging_weights)
    by_mask = moments.reshape(len(moments), len(problem.y.masks), average.points, -1)
    return _Sums(problem.y.values @ dictionary.design.b.T, by_mask)


def _fit_horizon(
    problem: Problem,
    dictionary: Dictionary,
    sums: _Sums,
    factors: Array,
    leverages: Leverage,
    effects: Effects,
    lhs: Array,
) -> HorizonFit:
    """Fit the left-hand sides that exist on the same rows, at step 5's (deltas, states) factors."""
    ridge = Ridge(dictionary.design, effects)
    if not ridge.kept[dictionary.shock_term]:
        raise ShockDeterminedError
    y = problem.y.values[lhs]
    cross = ridge.cross(y, sums.cross[lhs])
    y = effects.absorb(y)
    average = problem.contrast.average
    present = effects.present[None]
    averaging_weights = average.averaging_weights(present)[:, 0]
    moments = sums.moments[:, problem.y.mask_of[lhs[0]]]

    params = np.empty((*factors.shape, len(y)))
    psi = np.empty((*factors.shape, *y.shape))
    w = np.empty((*factors.shape, 1, y.shape[1]))
    for factor in sorted(set(factors.flat)):
        whitener = ridge.whitener(factor)
        beta = ridge.coefficients(whitener, cross)
        residual = y - ridge.fitted(beta)
        leverage = leverages.of(ridge, whitener, factor)
        for size, point in zip(*(factors == factor).nonzero(), strict=True):
            m_g = beta[:, dictionary.moving] @ dictionary.m_b[size]
            spread = averaging_weights[point] * (m_g - average.fitted(m_g, present))
            params[size, point] = m_g @ averaging_weights[point]
            w[size, point] = ridge.outcome_weights(whitener, moments[size, point, None])
            psi[size, point] = influence(w[size, point], residual, leverage, spread)
    rss = np.einsum("jt,jt->j", residual, residual)
    return HorizonFit(params, centre(psi, present), w, rss)


def influence(w: Array, residual: Array, leverage: Array, spread: Array) -> Array:
    """Return ψ = w·(y − g) / (1 − leverage) + ℓ·(m g − s̄), before it is centred.

    The residual y − g and the `spread` ℓ·(m g − s̄) are (lhs, rows). The others are (rows,).
    """
    return w / (1 - leverage) * residual + spread
