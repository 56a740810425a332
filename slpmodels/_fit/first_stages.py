"""From an instrumented estimate's stages to the few numbers that the results keep."""

import math
from dataclasses import fields
from typing import Any

import numpy as np

from slpmodels._estimators.estimate import Estimate, Stage, Stages
from slpmodels._fit.covariance import count
from slpmodels._fit.problems import Subsample, by_parameter
from slpmodels._inference.first_stage import FirstStage, gaps_and_slopes, squared_t, wald
from slpmodels._inference.joint import CovarianceOptions
from slpmodels._sample.specification import Specification
from slpmodels._typing import Array


def first_stage(
    spec: Specification,
    parts: list[Subsample],
    estimates: list[Estimate],
    cov_options: CovarianceOptions,
) -> FirstStage | None:
    """Gather the first stages of all subsamples, if there are instruments."""
    stages = [
        _of_subsample(spec, part, estimate, estimate.stages, cov_options)
        for part, estimate in zip(parts, estimates, strict=True)
        if estimate.stages
    ]
    if not stages:
        return None
    columns = ([getattr(stage, field.name) for stage in stages] for field in fields(FirstStage))
    laid_out: list[Any] = [None if c[0] is None else by_parameter(spec, c) for c in columns]
    return FirstStage(*laid_out)


def _of_subsample(
    spec: Specification,
    part: Subsample,
    estimate: Estimate,
    stages: Stages,
    cov_options: CovarianceOptions,
) -> FirstStage:
    """Return a first stage whose arrays start with (deltas, states, lhs).

    The instruments' series are laid on the cells for one response at a time, as they may be many.
    """
    shape = estimate.params.shape
    k = len(stages.first)
    factor = np.sqrt(count(part.problem, cov_options, more_regressors=k - 1).correction)

    def on_cells(influence: Array) -> Array:
        laid_out = np.zeros((math.prod(influence.shape[:-1]), len(spec.rows)))
        laid_out[:, part.cells] = influence.reshape(len(laid_out), -1)
        return laid_out

    def of_each(stages: list[Stage], at: tuple[int, ...]) -> Array:
        # A binary instrument has one move, whatever the sizes.
        series = [np.broadcast_to(each.influence, estimate.influence.shape)[at] for each in stages]
        return on_cells(factor[at[2]] * np.array(series))

    linear = cov_options.joint(on_cells(factor[:, None] * stages.of_index.influence), spec.rows)
    std_err = np.broadcast_to(linear.std_errors.reshape(shape[1:]), shape)
    deltas = part.problem.contrast.deltas[:, None, None]
    ratio = estimate.params / deltas
    of_y = np.stack([stage.params for stage in stages.of_y], axis=-1)
    of_x = np.stack([stage.params for stage in stages.of_x], axis=-1)
    coef = np.broadcast_to(stages.of_index.params, shape)
    stage = FirstStage(
        coef=coef,
        std_err=std_err,
        F=squared_t(coef, std_err),
        gaps=of_y - ratio[..., None] * of_x,
        slopes=of_x / deltas[..., None],
    )
    if k == 1:
        of_slope = on_cells((factor / deltas)[..., None] * stages.of_x[0].influence)
        errors = cov_options.joint(of_slope, spec.rows).std_errors.reshape(shape)
        stage.influence = of_slope.reshape(*shape, -1)
        stage.strength = squared_t(stage.slopes[..., 0], errors)
        return stage

    covariance = linear.covariance
    of_index = linear.bandwidths.reshape(shape[1:])
    for where in np.ndindex(shape[1:]):
        pi = np.array([each.params[0][where] for each in stages.first])
        of_pi = covariance.matrix(of_each(stages.first, (0, *where)), of_index.item(where))
        stage.F[(slice(None), *where)] = wald(pi, of_pi) / k
    bandwidths = cov_options.bandwidths(on_cells(estimate.influence), covariance).reshape(shape)
    stage.strength = np.empty(shape)
    stage.covariances = np.empty((*shape, 2 * k, 2 * k))
    for at in np.ndindex(shape):
        x = of_each(stages.of_x, at)
        gaps = (of_each(stages.of_y, at) - ratio[at] * x) * ~estimate.exact[at[2]]
        slopes = x / deltas[at[0]]
        own = covariance.matrix(slopes, of_index.item(at[1:]))
        both = np.vstack([gaps, slopes])
        stage.strength[at] = wald(stage.slopes[at], own)
        stage.covariances[at] = gaps_and_slopes(covariance, both, bandwidths.item(at), own)
    return stage
