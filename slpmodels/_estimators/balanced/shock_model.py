"""Steps 1 to 3: the shock's innovation, its nonlinear mean and its scale. They never see y."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from slpmodels._data.panel_index import PanelIndex
from slpmodels._estimators.problem import Problem
from slpmodels._linalg.group_ridge import group_ridge
from slpmodels._linalg.splines import linear_splines, quantiles, usable
from slpmodels._linalg.unpenalised import standardise
from slpmodels._typing import Array

DECAYS = (0.0, 0.7, 0.93)
_LARGEST_SIZE = 4.0
_SCALE_RANGE = (0.5, 3.0)
_CLIP_AND_KNOTS = np.array([0.025, 0.25, 0.5, 0.75, 0.975])


class ControlSplines(NamedTuple):
    """The flexible controls, standardised and clipped, and their hinges."""

    clipped: Array  # (controls, rows)
    linear_splines: Array  # (hinges, rows)
    owner: Array  # (hinges,): the control of each


def flexible_controls(problem: Problem) -> Array:
    """Return the flexible controls that are not redundant, standardised, as (controls, rows)."""
    return standardise(
        problem.controls[: problem.flexible][problem.unpenalised.kept[: problem.flexible]]
    )


def control_splines(problem: Problem) -> ControlSplines:
    """Clip each control at its 2.5% and 97.5% quantiles, and take its hinges at 3 knots."""
    controls = flexible_controls(problem)
    points = quantiles(controls, _CLIP_AND_KNOTS)
    lowest = points[:, :1]
    highest = points[:, -1:]
    knots = points[:, 1:-1]
    clipped = controls.clip(lowest, highest)
    owner, position = usable(knots, lowest, highest).nonzero()
    return ControlSplines(clipped, linear_splines(clipped[owner], knots[owner, position]), owner)


def standard_innovation(problem: Problem) -> Array:
    """Step 1. Return u₀: the shock's residual on the free terms, with variance 1."""
    return problem.innovation / problem.innovation_sd


def nonlinear_mean(problem: Problem, splines: ControlSplines, u0: Array) -> Array:
    """Step 2. Return μ: the fit of u₀ on the controls' hinges, beyond the free terms."""
    splines_of_controls = problem.unpenalised.residual(splines.linear_splines)
    return group_ridge(splines_of_controls, splines.owner, u0, problem.mean_cluster_size)


def absolute_residual(u: Array) -> Array:
    """Return size = a / mean a − 1, with a = min(|u| / mean |u|, 4)."""
    a = np.abs(u)
    a = np.minimum(a / a.mean(), _LARGEST_SIZE)
    return a / a.mean() - 1


def past_averages(size: Array, panel_index: PanelIndex) -> Array:
    """Return m(t) = λ m(t−1) + (1 − λ) size(t−1) for each decay λ, as (decays, rows).

    It runs in calendar time within each entity, with size = 0 in a period that has no row.
    """
    same_entity = panel_index.entity[1:] == panel_index.entity[:-1]
    skipped = np.where(same_entity, panel_index.period[1:] - panel_index.period[:-1] - 1, 0)
    m = np.zeros((len(DECAYS), len(size)))
    for i, decay in enumerate(DECAYS):
        carried = same_entity * (decay ** np.arange(skipped.max() + 1))[skipped]
        m[i, 1:] = (1 - decay) * carried * size[:-1]
        # The recursion is a linear system with ones on its diagonal, and −λ^gap below them.
        bands = np.zeros((2, len(size)), order="F")
        bands[1, :-1] = -decay * carried
        m[i] = lapack.dtbtrs(bands, m[i], uplo="L", diag="U")[0]
    return m


def entity_averages(size: Array, problem: Problem) -> Array:
    """Return the mean of size over the entity's other rows, as (1, rows), or as (0, rows).

    It has no use for a common shock. Nor has it where the entities are so alike that it falls as
    a row's own size rises, as it must with one entity: it would then give that size away.
    """
    entity = problem.rows.entity
    others = (np.bincount(entity) - 1)[entity]
    means = (np.bincount(entity, size)[entity] - size) / np.maximum(others, 1)
    useful = not problem.common_shock and means @ size > 0
    return means[None] if useful else np.empty((0, len(size)))


def inverse_scale(problem: Problem, splines: ControlSplines, u: Array) -> Array:
    """Step 3. Return r = 1 / (1 + the fit of size on the controls and on other rows' sizes)."""
    size = absolute_residual(u)
    averages = standardise(
        np.vstack([past_averages(size, problem.rows), entity_averages(size, problem)])
    )
    controls = len(splines.clipped)
    b = np.vstack([splines.clipped, splines.linear_splines, averages])
    b -= b.mean(axis=1, keepdims=True)
    group = np.concatenate(
        [np.arange(controls), splines.owner, controls + np.arange(len(averages))]
    )
    fit = group_ridge(b, group, size, problem.mean_cluster_size)
    return 1 / (1 + fit).clip(*_SCALE_RANGE)
