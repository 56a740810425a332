"""Step 4: the dictionary b, its penalties, and m b."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from slpmodels._estimators.balanced import shock_model
from slpmodels._estimators.cross_fitted.requirements import require_density
from slpmodels._estimators.problem import Problem
from slpmodels._linalg.blocks import blocks
from slpmodels._linalg.ridge import Design
from slpmodels._linalg.splines import knots_of, linear_splines, quantiles
from slpmodels._linalg.unpenalised import Unpenalised, standardise
from slpmodels._typing import Array

MOST_KNOTS = 15  # reached at 23,731 rows; with a limit, time and memory stay linear in the rows
_ROWS_PER_TERM = 6  # with fewer, a nonlinearity that varies with the state is too noisy to fit
_CLIPPED_TAILS = np.array([0.005, 0.995])


@dataclass
class Dictionary:
    """The terms, in this order: free terms, terms that hold the shock, other penalised terms.

    Parameters
    ----------
    design : Design
        b and P.
    shock_term : int
        The position of u₀, the first of the terms that hold the shock.
    m_b : (deltas, moving terms, rows) array
        m b for those terms. For the others it is zero.
    figures : dict
        Diagnostics.
    """

    design: Design
    shock_term: int
    m_b: Array
    figures: dict[str, Array] = field(default_factory=dict)

    @property
    def moving(self) -> slice:
        """The terms that hold the shock."""
        return slice(self.shock_term, self.shock_term + self.m_b.shape[1])

    def moments(self, averaging_weights: Array) -> Array:
        """Return M = Σ ℓ m b as (deltas, states, terms), for ℓ of (states, rows)."""
        moments = np.zeros((len(self.m_b), len(averaging_weights), len(self.design.b)))
        moments[:, :, self.moving] = averaging_weights @ self.m_b.transpose(0, 2, 1)
        return moments


class LinearTerms(NamedTuple):
    """The terms without a penalty."""

    free: Array  # (terms, rows)
    moving: Array  # (terms, rows): u₀, and N·u₀ with a continuous state
    slopes: Array  # (terms, rows): what a unit of the shock adds to each of those


def knot_count(problem: Problem) -> int:
    """Return floor(2 n^0.2), for n draws of the shock."""
    return min(int(2 * (len(problem) / problem.mean_cluster_size) ** 0.2), MOST_KNOTS)


def state_spline(problem: Problem) -> Array:
    """Return N, the standardised spline of a continuous state, as (2, rows). Else it has none."""
    return standardise(problem.contrast.average.basis[1:])


def times_state(terms: Array, spline: Array) -> Array:
    """Return the products of (terms, rows) with the first column of N, and then with the second."""
    return (spline[:, None] * terms).reshape(-1, terms.shape[1])


def linear_terms(problem: Problem) -> LinearTerms:
    """Return the free terms and u₀. A continuous state, with spline N, adds N, N·x̂ and N·u₀."""
    free = problem.unpenalised.basis
    multipliers = np.ones((1, len(problem)))
    if problem.has_state:
        spline = state_spline(problem)
        expected = problem.shock - problem.shock.mean() - problem.innovation
        controls = np.vstack([free, spline[1:], spline * expected])
        free = Unpenalised(controls, problem.unpenalised.effects).basis
        multipliers = np.vstack([multipliers, spline])
    u0 = shock_model.standard_innovation(problem)
    return LinearTerms(free, multipliers * u0, multipliers / problem.innovation_sd)


def spline_terms(e: Array, r: Array, spline: Array, knots: Array, ends: Array) -> Array:
    """Return S, S·(r − 1), r·e²/2 and r·(e³ − 3e)/6 as (terms, rows), with S = r·[ē, its hinges].

    ē is e clipped at the two `ends`. The nonlinearity may vary with a continuous state, so its
    `spline` N adds N·S and N·r·e²/2.
    """
    clipped = e.clip(*ends)
    s = r * np.vstack([clipped, linear_splines(clipped, knots)])
    square = r * e * e / 2
    cube = r * e * (e * e - 3) / 6
    by_state = times_state(np.vstack([s, square]), spline)
    return np.vstack([s, s * (r - 1), square, cube, by_state])


def spline_penalties(knots: int, spline_columns: int) -> list[float]:
    """Return the penalty of each term of `spline_terms`."""
    by_state = [30.0, *[100.0] * knots, 30.0] * spline_columns
    return [3.0, *[10.0] * (2 * knots + 1), 3.0, 30.0, *by_state]


def splines_vary_with_state(problem: Problem) -> bool:
    """Return whether there is a continuous state, and enough rows for the products with N."""
    terms = len(problem.unpenalised.basis) + len(spline_penalties(knot_count(problem), 2))
    return problem.has_state and len(problem) / problem.mean_cluster_size >= _ROWS_PER_TERM * terms


def shift_dictionary(problem: Problem) -> Dictionary:
    """Build the dictionary for a shift of the shock, on the terms that the true α is made of."""
    u0 = shock_model.standard_innovation(problem)
    require_density(problem)
    splines = shock_model.control_splines(problem)
    mu = shock_model.nonlinear_mean(problem, splines, u0)
    u = u0 - mu
    r = shock_model.inverse_scale(problem, splines, u)
    del splines
    divisor = (u * r).std()
    e = u * r / divisor
    knots = knots_of(e, knot_count(problem))
    ends = quantiles(e, _CLIPPED_TAILS)

    linear = linear_terms(problem)
    deltas = problem.contrast.deltas
    steps = deltas / problem.innovation_sd
    spline = state_spline(problem) if splines_vary_with_state(problem) else np.empty((0, len(r)))
    fixed = np.vstack([mu, r, r * r, spline * r])
    penalty = np.array([*spline_penalties(len(knots), len(spline)), *[0.1] * len(fixed)])
    moving = len(linear.moving) + len(penalty) - len(fixed)
    b = np.empty((len(linear.free) + moving + len(fixed), len(problem)), order="F")
    m_b = np.empty((len(deltas), moving, len(problem)))
    m_b[:, : len(linear.moving)] = deltas[:, None, None] * linear.slopes
    for t in blocks(len(problem)):
        before = spline_terms(e[t], r[t], spline[:, t], knots, ends)
        b[:, t] = np.vstack([linear.free[:, t], linear.moving[:, t], before, fixed[:, t]])
        for i, d in enumerate(steps):
            after = spline_terms(e[t] + d * r[t] / divisor, r[t], spline[:, t], knots, ends)
            m_b[i, len(linear.moving) :, t] = after - before
    return Dictionary(Design(b, problem.mean_cluster_size * penalty), len(linear.free), m_b)
