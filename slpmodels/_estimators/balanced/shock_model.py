"""Steps 1 to 3: the shock's innovation, its nonlinear mean and its scale. They never see y."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from slpmodels._data.panel_index import PanelIndex
from slpmodels._estimators.problem import Problem
from slpmodels._linalg.splines import group_ridge, linear_splines, quantiles, usable
from slpmodels._linalg.unpenalised import standardise, two_valued
from slpmodels._linalg.whitening import checked
from slpmodels._typing import Array

DECAYS = (0.0, 0.7, 0.93)
_LARGEST_RESIDUAL = 4.0
_SCALE_RANGE = (0.5, 3.0)
_CLIP_AND_KNOTS = np.array([0.025, 0.25, 0.5, 0.75, 0.975])


class ControlSplines(NamedTuple):
    """The flexible controls, standardised and clipped, and their linear spline basis."""

    clipped: Array  # (controls, rows)
    linear_splines: Array  # (terms, rows)
    owner: Array  # (terms,): the control of each


def flexible_controls(problem: Problem) -> Array:
    """Return the flexible controls that are not redundant, standardised, as (controls, rows).

    Where effects tell entities apart, all but dummies are net of them, so that an entity's base
    year or currency cannot matter.
    """
    controls = problem.controls[: problem.flexible][problem.unpenalised.kept[: problem.flexible]]
    if problem.rows.has_effects_within_periods():
        measured = ~two_valued(controls)
        controls[measured] = problem.unpenalised.effects.absorb(standardise(controls[measured]))
    return standardise(controls)


def control_splines(problem: Problem) -> ControlSplines:
    """Clip each control at its 2.5% and 97.5% quantiles, and take its splines at 3 knots."""
    controls = flexible_controls(problem)
    points = quantiles(controls, _CLIP_AND_KNOTS)
    lowest = points[:, :1]
    highest = points[:, -1:]
    knots = points[:, 1:-1]
    clipped = controls.clip(lowest, highest)
    owner, position = usable(knots, lowest, highest).nonzero()
    return ControlSplines(clipped, linear_splines(clipped[owner], knots[owner, position]), owner)


def standard_innovation(problem: Problem) -> Array:
    """Step 1. Return u₀: the shock's residual on the effects and controls, with variance 1."""
    return problem.innovation / problem.innovation_sd


def nonlinear_mean(problem: Problem, splines: ControlSplines, u0: Array) -> Array:
    """Step 2. Return μ: the fit of u₀ on the controls' splines, beyond their linear terms."""
    splines_of_controls = problem.unpenalised.residual(splines.linear_splines)
    return group_ridge(
        splines_of_controls, splines.owner, u0, _rows_per_shock(problem), problem.weights
    )


def _rows_per_shock(problem: Problem) -> float:
    return len(problem) / problem.effective_shocks


def absolute_residual(problem: Problem, u: Array) -> Array:
    """Return a: min(|u| / mean |u|, 4) over its own mean, less 1."""
    absolute = np.abs(u)
    capped = np.minimum(absolute / problem.mean(absolute), _LARGEST_RESIDUAL)
    return capped / problem.mean(capped) - 1


def past_averages(a: Array, panel_index: PanelIndex) -> Array:
    """Return m(t) = λ m(t−1) + (1 − λ) a(t−1) for each decay λ, as (decays, rows).

    It runs in calendar time within each entity, with a = 0 in a period that has no row.
    """
    same_entity = panel_index.entity[1:] == panel_index.entity[:-1]
    skipped = np.where(same_entity, panel_index.period[1:] - panel_index.period[:-1] - 1, 0)
    decay = np.array(DECAYS)[:, None]
    carried = np.zeros((len(DECAYS), len(a)))  # from each row to the next, and none from the last
    carried[:, :-1] = same_entity * (decay ** np.arange(skipped.max() + 1)).take(skipped, axis=1)
    # The recursions, end to end, are a linear system with ones on its diagonal and −λ^gap below.
    bands = np.zeros((2, carried.size), order="F")
    bands[1] = (-decay * carried).ravel()
    inputs = np.concatenate([[0.0], ((1 - decay) * carried * a).ravel()[:-1]])
    return checked(lapack.dtbtrs(bands, inputs, uplo="L", diag="U")).reshape(carried.shape)


def entity_averages(a: Array, problem: Problem) -> Array:
    """Return the mean of a over the entity's other rows, as (1, rows), or as (0, rows).

    It has no use for a common shock. Nor has it where the entities are so alike that it falls as
    a row's own a rises, as it must with one entity: it would then give that a away.
    """
    entity = problem.rows.entity
    others = (np.bincount(entity) - 1)[entity]
    means = (np.bincount(entity, a)[entity] - a) / np.maximum(others, 1)
    useful = not problem.common_shock and means @ a > 0
    return means[None] if useful else np.empty((0, len(a)))


def inverse_scale(problem: Problem, splines: ControlSplines, u: Array) -> Array:
    """Step 3. Return r = 1 / (1 + the fit of a on the controls and on past values of a)."""
    a = absolute_residual(problem, u)
    averages = standardise(np.vstack([past_averages(a, problem.rows), entity_averages(a, problem)]))
    controls = len(splines.clipped)
    b = np.vstack([splines.clipped, splines.linear_splines, averages])
    b -= problem.mean(b)
    group = np.concatenate(
        [np.arange(controls), splines.owner, controls + np.arange(len(averages))]
    )
    fit = group_ridge(b, group, a, _rows_per_shock(problem), problem.weights)
    return 1 / (1 + fit).clip(*_SCALE_RANGE)
