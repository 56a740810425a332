"""From an instrumented estimate's stages to the few numbers that the results keep."""

from dataclasses import fields

import numpy as np

from slpmodels._estimators.problem import Estimate, Stages
from slpmodels._fit.covariance import count
from slpmodels._fit.problems import Subsample, by_parameter
from slpmodels._inference.first_stage import FirstStage, wald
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
    return FirstStage(*(by_parameter(spec, column) for column in columns))


def _of_subsample(
    spec: Specification,
    part: Subsample,
    estimate: Estimate,
    stages: Stages,
    cov_options: CovarianceOptions,
) -> FirstStage:
    """Return a first stage whose arrays start with (deltas, states, lhs)."""
    shape = estimate.params.shape
    k = len(stages.first)
    factor = np.sqrt(count(part.problem, cov_options, more_regressors=k - 1).correction)[:, None]

    def on_cells(series: list[Array]) -> Array:
        """Lay out series of (..., lhs, rows) as (parameters, series, cells)."""
        laid_out = np.zeros((*series[0].shape[:-1], len(series), len(spec.rows)))
        for i, values in enumerate(series):
            laid_out[..., i, part.cells] = factor * values
        return laid_out.reshape(-1, len(series), len(spec.rows))

    def everywhere(values: Array) -> Array:
        return np.broadcast_to(values.reshape(1, *shape[1:]), shape)

    of_index = on_cells([stages.of_index.influence])[:, 0]
    std_err = cov_options.joint(of_index, spec.rows).std_errors
    pi = np.stack([stage.params.ravel() for stage in stages.first], axis=1)
    covariances = std_err[:, None, None] ** 2
    if k > 1:
        of_each = on_cells([stage.influence for stage in stages.first])
        covariances = cov_options.alongside(of_index, of_each, spec.rows)
    f_values = np.array(list(map(wald, pi, covariances))) / k

    deltas = part.problem.contrast.deltas[:, None, None]
    ratio = estimate.params / deltas
    pairs = list(zip(stages.of_y, stages.of_x, strict=True))
    gaps = [y.params - ratio * x.params for y, x in pairs]
    slopes = [x.params / deltas for _, x in pairs]
    influences = [y.influence - ratio[..., None] * x.influence for y, x in pairs]
    for influence in influences:
        influence[:, :, estimate.exact] = 0.0
    influences += [x.influence / deltas[..., None] for _, x in pairs]
    joint = cov_options.alongside(
        on_cells([estimate.influence])[:, 0], on_cells(influences), spec.rows
    )
    return FirstStage(
        coef=everywhere(stages.of_index.params),
        std_err=everywhere(std_err),
        F=everywhere(f_values),
        gaps=np.stack(gaps, axis=-1),
        slopes=np.stack(slopes, axis=-1),
        covariances=joint.reshape(*shape, 2 * k, 2 * k),
    )
