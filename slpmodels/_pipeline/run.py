"""Fit every subsample, and lay the results out by parameter."""

from dataclasses import replace
from functools import cache, partial

import numpy as np

from slpmodels._algebra.free_terms import ShockDeterminedError
from slpmodels._diagnostics import errors as error_checks
from slpmodels._diagnostics import figures, setting
from slpmodels._diagnostics.report import Report
from slpmodels._estimators.problem import Estimate, Estimator, Problem
from slpmodels._inference.joint import Errors
from slpmodels._pipeline import plans
from slpmodels._pipeline.arguments import Arguments
from slpmodels._pipeline.plans import Plan
from slpmodels._pipeline.problems import Subsample, by_parameter, on_calendar, subsamples
from slpmodels._pipeline.requirements import check_requirements
from slpmodels._results.record import Fit, Paths
from slpmodels._sample.records import Sample, Specification
from slpmodels.exceptions import IdentificationError, LimitError, SampleSizeError


def fit_sample(spec: Specification, sample: Sample, arguments: Arguments) -> Fit:
    """Fit a model. Warnings are returned in the record, not raised."""
    parts = subsamples(spec, sample)
    if arguments.plan != "auto":
        return _run(spec, sample, parts, arguments, plans.PLANS[arguments.plan](arguments))
    try:
        reason = setting.failed_check([part.problem for part in parts])
        if reason is None:
            refined = plans.cross_fitted(replace(arguments, recipe="refined"))
            fit = _run(spec, sample, parts, arguments, refined)
            fit.notes.append(
                "The default chose the refined recipe, as the data pass the checks of the paper's "
                "setting. To pin it, pass recipe='refined'."
            )
            return fit
    except (SampleSizeError, IdentificationError, LimitError, ShockDeterminedError):
        reason = "a sample that cannot be cut into folds, for its size or the shock's timing"
    fit = _run(spec, sample, parts, arguments, plans.balanced(arguments))
    fit.notes.append(
        f"The default chose the balanced recipe, since the paper's setting does not hold: "
        f"{reason}. To pin it, pass recipe='balanced'."
    )
    return fit


def _run(
    spec: Specification, sample: Sample, parts: list[Subsample], arguments: Arguments, plan: Plan
) -> Fit:
    errors = Errors(arguments.cov_type or plan.cov_type, _maxlags(spec, arguments))
    check_requirements(spec, sample, parts, plan.estimator)
    estimates = [_estimate(spec, plan.estimator, part.problem) for part in parts]
    paths = _paths(spec, parts, estimates)

    report = Report(spec, estimates)
    for estimate in estimates:
        figures.add_common_figures(estimate)
    for check in [error_checks.exact_fits, *plan.checks]:
        check(report)
    if adjusted := [e.adjusted for e in estimates if e.adjusted is not None]:
        error_checks.understated(
            report, errors, paths.influence, on_calendar(spec, parts, adjusted)
        )

    columns = [figures.columns(estimate) for estimate in estimates]
    used = np.concatenate([_periods_used(spec, part.problem) for part in parts])
    return Fit(
        spec=spec,
        params=paths.params,
        influence=paths.influence,
        linear=cache(partial(_linear_paths, spec, sample, plan.linear)) if plan.linear else None,
        nobs=by_parameter(spec, [part.problem.y.rows for part in parts]),
        periods_used=(int(used.min()), int(used.max())),
        label=plan.label,
        recipe=plan.recipe,
        settings=plan.settings,
        errors=errors,
        diagnostics={name: by_parameter(spec, [c[name] for c in columns]) for name in columns[0]},
        notes=report.notes,
        cautions=report.cautions,
    )


def _maxlags(spec: Specification, arguments: Arguments) -> list[int] | None:
    if arguments.maxlags is None:
        return None
    periods = len(spec.key.dates)
    if arguments.maxlags >= periods:
        raise ValueError(f"maxlags must be less than the {periods} periods of the data.")
    return [arguments.maxlags] * len(spec.horizons)


def _estimate(spec: Specification, estimator: Estimator, problem: Problem) -> Estimate:
    try:
        return estimator.estimate(problem)
    except ShockDeterminedError as error:
        rows = str(error) or "on the rows of some outcome and horizon"
        raise IdentificationError(
            f"The shock {spec.shock} is constant, or determined by the controls, {rows}"
            f"{problem.where}, so its response cannot be identified. It must vary throughout the "
            "sample: pass subset= for the dates on which it does."
        ) from None


def _paths(spec: Specification, parts: list[Subsample], estimates: list[Estimate]) -> Paths:
    return Paths(
        params=by_parameter(spec, [estimate.params for estimate in estimates]),
        influence=on_calendar(spec, parts, [estimate.influence for estimate in estimates]),
    )


def _linear_paths(spec: Specification, sample: Sample, estimator: Estimator) -> Paths:
    parts = subsamples(spec, sample)
    return _paths(spec, parts, [_estimate(spec, estimator, part.problem) for part in parts])


def _periods_used(spec: Specification, problem: Problem) -> np.ndarray:
    """Return the period of each row that some outcome uses at the shortest horizon."""
    return problem.key.period[problem.y.present[:: len(spec.horizons)].any(axis=0)]
