"""Step 4: the dictionary b, its penalties, and m b."""

from collections.abc import Callable
from typing import Any

import numpy as np

from slpmodels._estimators.balanced import shock_model
from slpmodels._estimators.estimate import require_density
from slpmodels._estimators.problem import Dictionary, LinearTerms, Problem
from slpmodels._linalg.blocks import Blockwise
from slpmodels._linalg.ridge import Design
from slpmodels._linalg.splines import knots_of, linear_splines, quantiles
from slpmodels._linalg.unpenalised import Unpenalised, standardise
from slpmodels._typing import Array

MOST_KNOTS = 15  # reached at 23,731 rows; with a limit, time and memory stay linear in the rows
SHOCKS_PER_TERM = 6  # with fewer, a nonlinearity that varies with the state is too noisy
_CLIPPED_TAILS = np.array([0.005, 0.995])


def knot_count(problem: Problem) -> int:
    """Return floor(2 n^0.2), for an effective number of shocks n."""
    return min(int(2 * problem.effective_shocks**0.2), MOST_KNOTS)


def state_spline(problem: Problem) -> Array:
    """Return N, the standardised spline of a continuous state, as (2, rows). Else it has none."""
    return standardise(problem.contrast.average.basis[1:])


def times_state(terms: Array, spline: Array) -> Array:
    """Return the products of (terms, rows) with the first column of N, and then with the second."""
    return (spline[:, None] * terms).reshape(-1, terms.shape[1])


def linear_terms(problem: Problem) -> LinearTerms:
    """Return the controls and u₀. A continuous state, with spline N, adds N, N·x̂ and N·u₀."""
    without_shock = problem.unpenalised.basis
    multipliers = np.ones((1, 1))
    if problem.has_state:
        effects = problem.unpenalised.effects
        spline = state_spline(problem)
        expected = effects.absorb(problem.shock - problem.innovation)
        controls = np.vstack([without_shock, spline[1:], spline * expected])
        without_shock = Unpenalised(controls, effects).basis
        multipliers = np.vstack([np.ones(len(problem)), spline])
    u0 = shock_model.standard_innovation(problem)
    steps = problem.contrast.deltas[:, None, None] / problem.innovation_sd
    terms = LinearTerms(without_shock, multipliers * u0, steps * multipliers)
    return problem.contrast.linear_terms(problem, terms)


def linear_moves(linear: LinearTerms, rows: Array | slice) -> Array:
    """Return m b for the unpenalised terms on some rows, as (deltas, terms, rows)."""
    return np.broadcast_to(linear.m_b, (len(linear.m_b), *linear.with_shock.shape))[..., rows]


def spline_terms(e: Array, r: Array, spline: Array, knots: Array, ends: Array, out: Array) -> Array:
    """Fill (terms, rows) with S, S·(r − 1), r·e²/2 and r·(e³ − 3e)/6, for S = r·[ē, its splines].

    ē is e clipped at the two `ends`. The nonlinearity may vary with a continuous state, so its
    `spline` N adds N·S and N·r·e²/2. A long sample does this at every horizon, hence in place.
    """
    k = 1 + len(knots)
    s = out[:k]
    s[0] = np.minimum(np.maximum(e, ends[0]), ends[1])
    linear_splines(s[0], knots, out=s[1:])
    s *= r
    np.multiply(s, r - 1, out=out[k : 2 * k])
    square = out[2 * k] = r * e * e / 2
    out[2 * k + 1] = square * e / 3 - r * e / 2
    if len(spline):
        out[2 * k + 2 :] = times_state(np.vstack([s, square]), spline)
    return out


def spline_penalties(knots: int, spline_columns: int) -> list[float]:
    """Return the penalty of each term of `spline_terms`."""
    by_state = [30.0, *[100.0] * knots, 30.0] * spline_columns
    return [3.0, *[10.0] * (2 * knots + 1), 3.0, 30.0, *by_state]


def splines_vary_with_state(problem: Problem) -> bool:
    """Tell whether there is a continuous state, and enough shocks for the products with N."""
    columns = len(problem.contrast.average.basis) - 1
    terms = len(problem.unpenalised.basis) + len(spline_penalties(knot_count(problem), columns))
    return problem.has_state and problem.effective_shocks >= SHOCKS_PER_TERM * terms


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
    spline = state_spline(problem) if splines_vary_with_state(problem) else np.empty((0, len(r)))

    linear = linear_terms(problem)
    first = len(linear.without_shock)
    penalty = spline_penalties(len(knots), len(spline))
    with_shock = slice(first, first + len(linear.with_shock) + len(penalty))
    rest = [0.1] * (3 + len(spline))  # the penalties of μ, r, r² and N·r
    steps = problem.contrast.deltas / problem.innovation_sd

    curved = slice(with_shock.stop - len(penalty), with_shock.stop)

    def b_at(t: Array | slice) -> Array:
        r_t = r[t]
        b = np.empty((curved.stop + len(rest), len(r_t)))
        b[:first] = linear.without_shock[:, t]
        b[first : curved.start] = linear.with_shock[:, t]
        spline_terms(e[t], r_t, spline[:, t], knots, ends, out=b[curved])
        np.concatenate([[mu[t], r_t, r_t**2], spline[:, t] * r_t], out=b[curved.stop :])
        return b

    b = Blockwise.held_if_small(b_at, with_shock.stop + len(rest), len(problem))

    def m_b(t: slice) -> Array:
        before = b.at(t)[curved]
        moves = np.empty((len(steps), *before.shape))
        for step, moved in zip(steps, moves, strict=True):
            spline_terms(e[t] + step * r[t] / divisor, r[t], spline[:, t], knots, ends, out=moved)
        moves -= before
        return np.concatenate([linear_moves(linear, t), moves], axis=1)

    return assemble(problem, b, penalty + rest, with_shock, m_b)


def exposure_dictionary(
    problem: Problem, common: Dictionary, place: Array, exposure: Array
) -> Dictionary:
    """Multiply the penalised terms of a `common` series by s, and keep the plain ones too.

    Each of the problem's rows has its `place` in that series, and its `exposure` s.
    """
    linear = linear_terms(problem)
    k = common.design.unpenalised
    penalised = common.design.b[k:]
    moves = common.m_b.at(slice(None))[:, k - common.with_shock.start :] / exposure.std()
    plain_penalty = list(common.design.penalty)
    is_absorbed = problem.rows.absorbs_periods()
    plain = penalised[:0] if is_absorbed else penalised

    s = standardise(exposure)
    first = len(linear.without_shock)
    with_shock = slice(first, first + len(linear.with_shock) + moves.shape[1])
    terms = first + len(linear.with_shock) + len(penalised) + len(plain)

    def b_at(t: Array | slice) -> Array:
        free = [linear.without_shock[:, t], linear.with_shock[:, t]]
        return np.concatenate([*free, s[t] * penalised[:, place[t]], plain[:, place[t]]])

    b = Blockwise.held_if_small(b_at, terms, len(problem))

    def m_b(t: slice) -> Array:
        return np.concatenate([linear_moves(linear, t), moves[..., place[t]]], axis=1)

    dictionary = assemble(problem, b, plain_penalty * (1 if is_absorbed else 2), with_shock, m_b)
    dictionary.propensity = None if common.propensity is None else common.propensity[place]
    return dictionary


def assemble(
    problem: Problem,
    b: Blockwise,
    penalty: list[float],
    with_shock: slice,
    m_b: Callable[[Any], Array],
) -> Dictionary:
    """Join b, m b on any rows, and the penalties, which count once for the rows of a shock."""
    design = Design(b, problem.mean_cluster_size * np.array(penalty), problem.weights)
    values_per_row = len(problem.contrast.deltas) * (with_shock.stop - with_shock.start)
    return Dictionary(
        design, with_shock, Blockwise.held_if_small(m_b, values_per_row, len(problem))
    )
