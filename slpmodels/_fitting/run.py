"""Fit every subsample, and lay the results out by parameter and calendar period."""

from typing import Any

import numpy as np

from slpmodels._estimation.settings import Settings
from slpmodels._fitting import trust
from slpmodels._fitting.record import Fit
from slpmodels._fitting.subsample import Subsample
from slpmodels._sample.records import Sample, Specification
from slpmodels._typing import Array


def fit_sample(spec: Specification, sample: Sample, settings: Settings) -> Fit:
    """Fit a model. Warnings are returned in the record, not raised."""
    if settings.maxlags is not None and settings.maxlags >= len(spec.dates):
        raise ValueError(f"maxlags must be less than the {len(spec.dates)} periods of the data.")
    groups = 1 if spec.continuous else len(spec.states)
    parts = [Subsample(spec, sample, group, settings) for group in range(groups)]
    for part in parts:
        part.estimate()

    influence = _on_calendar(spec, parts, [part.result.influence for part in parts])
    linear_influence = influence
    cautions = []
    if settings.method != "ols":
        linear_influence = _on_calendar(spec, parts, [part.linear_influence for part in parts])
        cautions += trust.overlap_cautions(parts, spec)
        cautions += trust.learner_cautions(parts, spec, settings)
    if settings.method == "dr" and settings.cov_type == "HAC":
        plain = _on_calendar(spec, parts, [part.result.plain_influence for part in parts])
        cautions += trust.covariance_cautions(plain, influence, spec, settings.maxlags)
        influence = plain

    diagnostics = [trust.diagnostics(part, spec) for part in parts]
    used = [part.periods[part.y.present[:: len(spec.horizons)].any(axis=0)] for part in parts]
    return Fit(
        params=_by_parameter(spec, [part.result.params for part in parts]),
        influence=influence,
        linear_params=_by_parameter(spec, [part.linear_params for part in parts]),
        linear_influence=linear_influence,
        nobs=_by_parameter(spec, [part.y.present.sum(axis=1) for part in parts]),
        periods_used=(int(min(t[0] for t in used)), int(max(t[-1] for t in used))),
        method=settings.method,
        recipe=settings.recipe_name,
        folds=settings.folds,
        sieve=settings.sieve.label,
        riesz=settings.riesz.label,
        cov_type=settings.cov_type,
        maxlags=settings.maxlags,
        diagnostics={
            key: _by_parameter(spec, [d[key] for d in diagnostics]) for key in diagnostics[0]
        },
        notes=trust.notes(parts, spec, settings),
        cautions=cautions,
    )


def _by_parameter(spec: Specification, values: list[Array]) -> Array:
    """From (sizes, points, targets) for each subsample to the order of the parameters."""
    outcomes, states, sizes, horizons = spec.shape
    stacked = np.empty((sizes, states, outcomes * horizons), dtype=values[0].dtype)
    points = states // len(values)
    for i, part in enumerate(values):
        stacked[:, i * points : (i + 1) * points] = part
    return stacked.reshape(sizes, states, outcomes, horizons).transpose(2, 1, 0, 3).ravel()


def _on_calendar(spec: Specification, parts: list[Subsample], series: list[Any]) -> Array:
    """From series on each subsample's rows to (parameters, periods), with zeros between."""
    outcomes, states, sizes, horizons = spec.shape
    total = np.zeros((*spec.shape, len(spec.dates)))
    points = states // len(parts)
    for i, (part, values) in enumerate(zip(parts, series, strict=True)):
        values = values.reshape(sizes, points, outcomes, horizons, -1).transpose(2, 1, 0, 3, 4)
        total[:, i * points : (i + 1) * points, :, :, part.periods] = values
    return total.reshape(-1, len(spec.dates))
