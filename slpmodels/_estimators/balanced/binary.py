"""A shock that takes two values: its propensity, by a logit, and its dictionary."""

import numpy as np
from scipy.special import chdtrc, expit, logit

from slpmodels._estimators.balanced import dictionary
from slpmodels._estimators.balanced.shock_model import flexible_controls
from slpmodels._estimators.estimate import Diagnostics
from slpmodels._estimators.problem import Dictionary, Problem
from slpmodels._linalg.blocks import Blockwise
from slpmodels._linalg.effects import Factors, weighted
from slpmodels._linalg.splines import knots_of, linear_splines
from slpmodels._linalg.unpenalised import standardise, two_valued
from slpmodels._sample.rows import ENTITY
from slpmodels._typing import Array

_MOST_STEPS = 50
_INTERCEPT_STEPS = 15
_LEVEL = 0.01  # of the test that groups differ in their rates of events
_LARGEST_INDEX = 30.0  # that of a group in which x never changes would grow without end

LIMIT = 0.01  # the propensity is held this far from 0 and from 1
_CERTAIN = 12.0  # an index beyond this belongs to a group in which the shock has one value


def logit_index(x: Array, controls: Array, penalty: float, groups: Factors) -> Array:
    """Fit a logit with the penalty ½·`penalty`·‖β‖² on its slopes, and return its (rows,) index.

    The (rows,) x is 0 or 1, and the (controls, rows) are standardised. The `groups` have weights,
    and intercepts without a penalty. Each of Newton's steps is a weighted regression.
    """
    index = logit((x + 0.5) / 2)
    for _ in range(_MOST_STEPS):
        p = expit(index)
        information = weighted(p * (1 - p), groups.weights)
        effects = groups.reweighted(information).on(np.ones(len(x), dtype=bool))
        working = index + (x - p) / (p * (1 - p))
        z = effects.absorb(controls)
        y = effects.absorb(working)
        beta = np.linalg.solve(
            (z * information) @ z.T + penalty * np.eye(len(z)), z @ (information * y)
        )
        index = (working - y + beta @ z).clip(-_LARGEST_INDEX, _LARGEST_INDEX)
        if np.abs(expit(index) - p).max() < 1e-10:
            break
    return index


def rates_differ(x: Array, index: Array, group: Array) -> bool:
    """Tell whether the groups' counts of events stray from the logit's by more than chance."""
    p = expit(index)
    information = np.bincount(group, p * (1 - p))
    seen = information > 0
    pearson = (np.bincount(group, x - p)[seen] ** 2 / information[seen]).sum()
    return bool(chdtrc(max(seen.sum() - 1, 1), pearson) < _LEVEL)


def random_intercepts(x: Array, index: Array, group: Array) -> Array:
    """Return what each row's group adds to the index of the (rows,) x.

    The intercepts' variance τ² is the spread of the groups' event counts beyond chance, or 0.
    """

    def surplus_and_information(intercepts: Array) -> tuple[Array, Array]:
        p = expit(index + intercepts[group])
        return np.bincount(group, x - p), np.bincount(group, p * (1 - p))

    intercepts = np.zeros(group.max() + 1)
    surplus, information = surplus_and_information(intercepts)
    tau_squared = max((surplus**2 - information).sum() / (information**2).sum(), 0.0)
    for _ in range(_INTERCEPT_STEPS):
        step = (tau_squared * surplus - intercepts) / (tau_squared * information + 1)
        intercepts += step.clip(-1, 1)
        surplus, information = surplus_and_information(intercepts)
    return intercepts[group]


def groups_of_dummies(controls: Array) -> list[Array]:
    """Return the groups that the dummies among (controls, rows) stand for, such as the years.

    Dummies that follow each other and never overlap are the levels of one set.
    """
    sets: list[Array] = []
    for level, dummy in enumerate(controls[two_valued(controls)], start=1):
        marked = dummy > dummy.min()
        if not sets or sets[-1][marked].any():
            sets.append(np.zeros(len(dummy), dtype=np.int64))
        sets[-1][marked] = level
    return sets


def switch_dictionary(problem: Problem) -> Dictionary:
    """Build the dictionary on the inverse propensities, which the true α is made of."""
    linear = dictionary.linear_terms(problem)
    x = (problem.shock > problem.shock.min()).astype(float)
    controls = flexible_controls(problem)
    on_treated = not problem.contrast.average.among[x == 0].any()
    index, groups = _index(problem, x, controls, on_treated)
    p = expit(index).clip(LIMIT, 1 - LIMIT)

    # Without a penalty, the treated's α compares each group's rows exactly as it should.
    odds = np.where(index < _CERTAIN, np.minimum(np.exp(index), 1 / LIMIT - 1), 0.0)
    odds = odds[None] if on_treated and groups else np.empty((0, len(x)))
    alpha = x - (1 - x) * odds

    index = standardise(index.clip(-_CERTAIN, _CERTAIN) if groups else index)
    c = np.vstack([index, linear_splines(index, knots_of(index, dictionary.knot_count(problem)))])
    if_1 = 1 / p / np.sqrt(problem.mean(1 / p))
    if_0 = 1 / (1 - p) / np.sqrt(problem.mean(1 / (1 - p)))
    spline = dictionary.state_spline(problem)
    inverses = np.array([x * if_1, (1 - x) * if_0])
    inverses = np.vstack([inverses, dictionary.times_state(inverses, spline)])
    m_inverses = np.array([if_1, -if_0])
    m_inverses = np.vstack([m_inverses, dictionary.times_state(m_inverses, spline)])

    b = np.vstack(
        [linear.without_shock, linear.with_shock, alpha, inverses, x * c, x * controls, c]
    )
    moves = dictionary.linear_moves(linear, slice(None))[0]
    m_b = np.vstack([moves, 1 + odds, m_inverses, c, controls])[None]
    penalty = [*[0.1] * len(inverses), *[3.0] * (2 * len(c) + len(controls))]
    with_shock = slice(len(linear.without_shock), len(b) - len(c))
    built = dictionary.assemble(
        problem, Blockwise.of(b), penalty, with_shock, lambda t: m_b[..., t]
    )
    built.propensity = p
    return built


def _groups(problem: Problem) -> list[Array]:
    """Return the groups, other than entities, that have effects or dummies in the last part."""
    absorbed = [codes for name, codes in problem.rows.effects.items() if name != ENTITY]
    return absorbed + groups_of_dummies(problem.controls[problem.flexible :])


def _index(
    problem: Problem, x: Array, controls: Array, on_treated: bool
) -> tuple[Array, list[Array]]:
    """Return the logit's index, and the groups that have intercepts in it.

    Those are the groups whose rates of events differ, and all that a panel's effect on the treated
    compares within. For that effect, each has its own intercept. The effect on all rows needs
    events in every group, which small ones lack by chance, so their intercepts are shrunk.
    """

    def logit_within(groups: list[Array]) -> Array:
        factors = Factors({str(i): codes for i, codes in enumerate(groups)}, problem.weights)
        return logit_index(x, controls, problem.mean_cluster_size, factors)

    groups = _groups(problem)
    if on_treated and problem.rows.is_panel:
        index = logit_within(groups)
    else:
        index = logit_within([])
        groups = [codes for codes in groups if rates_differ(x, index, codes)]
        index = logit_within(groups) if on_treated and groups else index
    shrunk = [] if on_treated else groups
    if ENTITY in problem.rows.effects and not problem.common_shock:
        shrunk = [*shrunk, problem.rows.entity]
    for codes in shrunk:
        index = index + random_intercepts(x, index, codes)
    return index, groups


def propensity_diagnostics(problem: Problem, p: Array | None) -> Diagnostics:
    """Return the range of the (rows,) propensity, if there is one, and how often it is held."""
    if p is None:
        return Diagnostics()
    treated = problem.shock > problem.shock.min()
    return Diagnostics(
        propensity_min=p.min(),
        propensity_max=p.max(),
        at_a_limit=np.array(np.mean((p <= LIMIT) | (p >= 1 - LIMIT))),
        treated_at_upper_limit=np.mean(p[treated] >= 1 - LIMIT),
    )
