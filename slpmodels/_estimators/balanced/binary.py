"""The dictionary for a shock that takes two values."""

import numpy as np
from scipy.special import expit

from slpmodels._estimators.balanced.dictionary import (
    Dictionary,
    knot_count,
    linear_terms,
    state_spline,
    times_state,
)
from slpmodels._estimators.balanced.propensity import entity_intercepts, logit_index
from slpmodels._estimators.balanced.shock_model import flexible_controls
from slpmodels._estimators.problem import Problem
from slpmodels._linalg.ridge import Design
from slpmodels._linalg.splines import knots_of, linear_splines
from slpmodels._linalg.unpenalised import standardise
from slpmodels._typing import Array

LIMIT = 0.01  # the propensity is held this far from 0 and from 1


def switch_dictionary(problem: Problem) -> Dictionary:
    """Build the dictionary on the inverse propensities, which the true α is made of."""
    linear = linear_terms(problem)
    x = (problem.shock > problem.shock.min()).astype(float)
    controls = flexible_controls(problem)
    index = logit_index(x, controls, penalty=problem.mean_cluster_size)
    if problem.factors.entity is not None and not problem.common_shock:
        index = index + entity_intercepts(x, index, problem.factors.entity)
    p = expit(index).clip(LIMIT, 1 - LIMIT)
    index = standardise(index)
    c = np.vstack([index, linear_splines(index, knots_of(index, knot_count(problem)))])
    if_1 = 1 / p / np.sqrt(np.mean(1 / p))
    if_0 = 1 / (1 - p) / np.sqrt(np.mean(1 / (1 - p)))

    spline = state_spline(problem)
    inverses = np.array([x * if_1, (1 - x) * if_0])
    inverses = np.vstack([inverses, times_state(inverses, spline)])
    m_inverses = np.array([if_1, -if_0])
    m_inverses = np.vstack([m_inverses, times_state(m_inverses, spline)])

    b = np.vstack([linear.free, linear.moving, inverses, x * c, x * controls, c])
    m_b = np.vstack([problem.contrast.deltas * linear.slopes, m_inverses, c, controls])
    penalty = np.array([*[0.1] * len(inverses), *[3.0] * (2 * len(c) + len(controls))])
    design = Design(np.asfortranarray(b), problem.mean_cluster_size * penalty)
    return Dictionary(design, len(linear.free), m_b[None], _figures(problem, x > 0, p))


def _figures(problem: Problem, treated: Array, p: Array) -> dict[str, Array]:
    def draws(rows: Array) -> int:
        """Count rows, or the draws that they share."""
        return (
            int(rows.sum())
            if problem.shock_cluster is None
            else len(np.unique(problem.shock_cluster[rows]))
        )

    masks = problem.y.masks
    return {
        "events": np.array([draws(rows & treated) for rows in masks])[problem.y.mask_of],
        "non_events": np.array([draws(rows & ~treated) for rows in masks])[problem.y.mask_of],
        "propensity_min": np.array(p.min()),
        "propensity_max": np.array(p.max()),
        "at_lower_limit": np.array(np.mean(p <= LIMIT)),
        "at_upper_limit": np.array(np.mean(p >= 1 - LIMIT)),
        "treated_at_upper_limit": np.array(np.mean(p[treated] >= 1 - LIMIT)),
    }
