"""Run a plan on every subsample, check the estimates, and lay them out by parameter."""

from functools import cache, partial

import numpy as np

from slpmodels._data.panel_index import PanelIndex
from slpmodels._estimators.instrumented import Instrumented
from slpmodels._estimators.linear import Linear
from slpmodels._estimators.problem import Estimate, Estimator, Problem
from slpmodels._estimators.wrappers import InBatches
from slpmodels._fit.covariance import choose_covariance, count, covariance_checks
from slpmodels._fit.diagnostics import columns
from slpmodels._fit.diagnostics.report import Report
from slpmodels._fit.diagnostics.standard_errors import exact_fits, understated, weak_instrument
from slpmodels._fit.first_stages import first_stage
from slpmodels._fit.options import Arguments
from slpmodels._fit.plans import Plan
from slpmodels._fit.problems import Subsample, by_parameter, on_calendar, subsamples
from slpmodels._fit.record import Fit, Paths
from slpmodels._fit.requirements import check_requirements
from slpmodels._linalg.unpenalised import ShockDeterminedError
from slpmodels._sample.specification import Sample, Specification
from slpmodels._typing import Array
from slpmodels.exceptions import IdentificationError

_INSTRUMENTED = {"Linear LP": "2SLS"}


def run(
    spec: Specification, sample: Sample, parts: list[Subsample], arguments: Arguments, plan: Plan
) -> Fit:
    """Fit the parts of a sample by a plan."""
    cov_options = choose_covariance(spec, arguments, plan.cov_type)
    estimator = _wrapped(plan.estimator, spec)
    check_requirements(spec, sample, parts, estimator)
    estimates = [_estimate(spec, estimator, part.problem) for part in parts]
    paths = _paths(spec, parts, estimates)

    report = Report(spec, estimates)
    stage = first_stage(spec, parts, estimates, cov_options)
    if stage:
        weak_instrument(report, stage)  # first, since it is the cause of other warnings
    for check in [exact_fits, *plan.checks, *covariance_checks(spec, cov_options)]:
        check(report)
    if adjusted := [estimate.adjusted for estimate in estimates if estimate.adjusted is not None]:
        understated(report, cov_options, paths.influence, on_calendar(spec, parts, adjusted))

    counts = [count(part.problem, cov_options) for part in parts]
    used = _rows_used(spec, parts)
    linear = None
    if plan.linear:
        linear = cache(partial(_linear_paths, spec, sample, _wrapped(plan.linear, spec)))
    return Fit(
        spec=spec,
        params=paths.params,
        influence=paths.influence,
        linear=linear,
        nobs=by_parameter(spec, [part.problem.y.rows for part in parts]),
        regressors=by_parameter(spec, [each.regressors for each in counts]),
        clusters=by_parameter(spec, [each.clusters for each in counts]),
        correction=by_parameter(spec, [each.correction for each in counts]),
        periods_used=(int(used.period.min()), int(used.period.max())),
        entities=int(np.count_nonzero(np.bincount(used.entity))),
        periods=int(np.count_nonzero(np.bincount(used.period))),
        first_stage=stage,
        options=arguments.given | {"recipe": plan.recipe},
        label=_INSTRUMENTED.get(plan.label, f"{plan.label}, IV") if stage else plan.label,
        recipe=plan.recipe,
        settings=plan.settings,
        cov_options=cov_options,
        diagnostics=_diagnostics(spec, estimates) if arguments.diagnostics else {},
        notes=report.notes,
        warnings=report.warnings,
    )


def _wrapped(estimator: Estimator, spec: Specification) -> Estimator:
    if not spec.instruments:
        return InBatches(estimator)
    least_squares = isinstance(estimator, Linear) and not estimator.halves
    return Instrumented(InBatches(estimator), least_squares)


def _estimate(spec: Specification, estimator: Estimator, problem: Problem) -> Estimate:
    try:
        estimate = estimator.estimate(problem)
    except ShockDeterminedError as error:
        rows = str(error) or "on the rows of some outcome and horizon"
        what = (
            f"instrument {' or '.join(spec.instruments)}"
            if spec.instruments
            else f"shock {spec.shock}"
        )
        causes = "the controls and the effects" if spec.effects_count > 1 else "the controls"
        raise IdentificationError(
            f"The {what} is constant, or determined by {causes}, {rows}"
            f"{problem.where}, so the response cannot be identified. It must vary throughout the "
            "sample: pass subset= for the dates on which it does."
        ) from None
    return estimate


def _diagnostics(spec: Specification, estimates: list[Estimate]) -> dict[str, Array]:
    binary = all("events" in estimate.figures for estimate in estimates)
    parts = [columns.columns(estimate, binary) for estimate in estimates]
    return {name: by_parameter(spec, [part[name] for part in parts]) for name in parts[0]}


def _paths(spec: Specification, parts: list[Subsample], estimates: list[Estimate]) -> Paths:
    return Paths(
        params=by_parameter(spec, [estimate.params for estimate in estimates]),
        influence=on_calendar(spec, parts, [estimate.influence for estimate in estimates]),
    )


def _linear_paths(spec: Specification, sample: Sample, estimator: Estimator) -> Paths:
    parts = subsamples(spec, sample)
    return _paths(spec, parts, [_estimate(spec, estimator, part.problem) for part in parts])


def _rows_used(spec: Specification, parts: list[Subsample]) -> PanelIndex:
    """Return the rows that some outcome uses at the shortest horizon."""
    shortest = slice(spec.base, None, len(spec.horizons))
    cells = [part.cells[part.problem.y.present[shortest].any(axis=0)] for part in parts]
    return spec.rows.take(np.concatenate(cells))
