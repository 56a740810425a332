"""A fit from start to end: choose a plan, run it on every subsample, and check the estimates."""

from dataclasses import replace
from functools import cache, partial
from math import isclose
from typing import Any

import numpy as np

from slpmodels._estimators.estimate import UNMEASURED, Estimate, Estimator
from slpmodels._estimators.problem import Problem
from slpmodels._fit import plans
from slpmodels._fit.covariance import Counts, choose_covariance, count
from slpmodels._fit.diagnostics import overlap, panels, shocks, standard_errors
from slpmodels._fit.diagnostics.cross_fitting import failed_check
from slpmodels._fit.diagnostics.report import Report
from slpmodels._fit.first_stages import first_stage
from slpmodels._fit.options import Arguments, read_arguments
from slpmodels._fit.problems import (
    Subsample,
    by_parameter,
    check_requirements,
    on_calendar,
    subsamples,
)
from slpmodels._fit.record import Fit, Paths
from slpmodels._inference.joint import CovarianceOptions
from slpmodels._linalg.unpenalised import ShockDeterminedError, two_valued
from slpmodels._sample.groups import with_groups
from slpmodels._sample.specification import Sample, Specification
from slpmodels._typing import Array
from slpmodels._warnings import Remark
from slpmodels.exceptions import IdentificationError, LimitError, SampleSizeError


def fit_sample(
    spec: Specification, sample: Sample, arguments: Arguments, parts: list[Subsample] | None = None
) -> Fit:
    """Fit a model, whose subsamples may be at hand. Warnings are returned in the record."""
    given = spec
    if arguments.plan in ("auto", "balanced"):
        spec = with_levels(spec, sample)
    if arguments.groups is not None:
        spec = with_groups(spec, sample, arguments.groups)
    if parts is None or spec is not given or arguments.linear_after is not None:
        parts = subsamples(spec, sample, arguments.linear_after)
    if arguments.plan != "auto":
        fit = run(spec, sample, parts, arguments, plans.PLANS[arguments.plan](spec, arguments))
        fit.warnings[:0] = arguments.warnings
        return fit
    try:
        reason = failed_check(spec, [part.problem for part in parts])
        if reason is None:
            refined = plans.cross_fitted(spec, replace(arguments, recipe="refined"))
            fit = run(spec, sample, parts, arguments, refined)
            fit.notes.append(
                Remark(
                    "chose-refined",
                    "The default chose the refined recipe, as the data pass the checks of the "
                    "paper's setting. To pin it, pass recipe='refined'.",
                )
            )
            return fit
    except (SampleSizeError, IdentificationError, LimitError, ShockDeterminedError):
        reason = "a sample that cannot be cut into folds, for its size or the shock's timing"
    fit = run(spec, sample, parts, arguments, plans.balanced(spec, arguments))
    fit.notes.append(
        Remark(
            "chose-balanced",
            "The default chose the balanced recipe, since the paper's cross-fitting is not safe "
            f"with {reason}. To pin it, pass recipe='balanced'.",
        )
    )
    return fit


def refit(
    fit: Fit, spec: Specification, sample: Sample, options: dict[str, Any] | None = None
) -> Fit:
    """Fit another sample with a fit's covariance, and with its estimator or else these options."""
    options = options or fit.options
    if options is None:
        raise ValueError(
            "This needs to repeat the fit, and the saved file does not say how it was made. Fit "
            "the model again."
        )
    arguments = replace(read_arguments(**options), covariance=fit.cov_options, diagnostics=False)
    return fit_sample(spec, sample, arguments)


def with_levels(spec: Specification, sample: Sample) -> Specification:
    """Return what the balanced recipe estimates, which differs from `spec` for a binary shock."""
    if spec.instruments or not two_valued(sample.shock):
        return spec
    low = float(sample.shock.min())
    high = float(sample.shock.max())
    fits = spec.deltas == [1.0] or all(isclose(d, high - low, rel_tol=1e-6) for d in spec.deltas)
    if not fits or len(spec.deltas) > 1 or spec.delta_units == "sd":
        raise ValueError(
            f"The shock {spec.shock} is binary, so it can only move from {low:g} to {high:g}. "
            "Leave out delta and delta_units."
        )
    return replace(spec, deltas=[high - low], levels=(low, high))


_INSTRUMENTED = {"Linear LP": "2SLS"}


def run(
    spec: Specification,
    sample: Sample,
    parts: list[Subsample],
    arguments: Arguments,
    plan: plans.Plan,
) -> Fit:
    """Fit the parts of a sample by a plan."""
    cov_options = choose_covariance(spec, arguments, plan.cov_type)
    estimator = plans.wrapped(plan.estimator, plan, spec, arguments)
    check_requirements(spec, sample, parts, estimator, arguments.linear_after)
    estimates = [_estimate(spec, estimator, part.problem) for part in parts]
    stage = first_stage(spec, parts, estimates, cov_options)

    jackknife = plans.uses_jackknife(spec, arguments, by_default=plan.has_jackknife)
    report = Report(spec, estimates, cov_options)
    if stage:
        standard_errors.weak_instrument(report, stage)  # first, as it causes other warnings
    for check in [standard_errors.exact_fits, *plan.checks, *overlap.CHECKS, *shocks.CHECKS]:
        check(report)
    panels.entity_effects(report, jackknife, is_conventional=not (plan.recipe or jackknife))
    standard_errors.many_mediators(report, arguments.linear_after)
    diagnostics = {}
    if arguments.diagnostics:
        standard_errors.influential_date(report)
        diagnostics = {name: by_parameter(spec, each) for name, each in report.columns().items()}

    paths = _paths(spec, parts, estimates)
    if adjusted := [each.adjusted for each in estimates if each.adjusted is not None]:
        standard_errors.understated(report, paths.influence, on_calendar(spec, parts, adjusted))
    linear = None
    if plan.linear:
        projection = plans.wrapped(plan.linear, plan, spec, arguments)
        linear = cache(partial(_linear_paths, spec, sample, arguments.linear_after, projection))
    counts = [_count(*pair, cov_options) for pair in zip(parts, estimates, strict=True)]
    used = _rows_used(spec, parts)
    periods = spec.rows.period[used]
    return Fit(
        spec=spec,
        params=paths.params,
        influence=paths.influence,
        linear=linear,
        nobs=by_parameter(spec, [part.problem.y.rows for part in parts]),
        regressors=by_parameter(spec, [each.regressors for each in counts]),
        clusters=by_parameter(spec, [each.clusters for each in counts]),
        correction=by_parameter(spec, [each.correction for each in counts]),
        periods_used=(int(periods.min()), int(periods.max())),
        entities=int(np.count_nonzero(np.bincount(spec.rows.entity[used]))),
        periods=int(np.count_nonzero(np.bincount(periods))),
        first_stage=stage,
        options=arguments.given | {"recipe": plan.recipe},
        label=_INSTRUMENTED.get(plan.label, f"{plan.label}, IV") if stage else plan.label,
        recipe=plan.recipe,
        settings=plan.settings
        | ({"Jackknife": "yes" if jackknife else "no"} if spec.entity_effects else {}),
        cov_options=cov_options,
        diagnostics=diagnostics,
        notes=report.notes,
        warnings=report.warnings,
        linear_after=arguments.linear_after,
        remainder=_remainder(spec, parts, estimates),
        nonlinear=arguments.nonlinear,
    )


def _estimate(spec: Specification, estimator: Estimator, problem: Problem) -> Estimate:
    try:
        return estimator.estimate(problem)
    except ShockDeterminedError as error:
        rows = str(error) or "on the rows of some outcome and horizon"
        instruments = " or ".join(spec.instruments)
        what = f"instrument {instruments}" if instruments else f"shock {spec.shock}"
        causes = "the controls and the effects" if spec.effects_count > 1 else "the controls"
        remedy = (
            "Some period must have both a switcher and a clean comparison: use fewer horizons."
            if spec.clean_controls
            else "It must vary throughout the sample: pass subset= for the dates on which it does, "
            "or use fewer horizons."
        )
        raise IdentificationError(
            f"The {what} is constant, or determined by {causes}, {rows}"
            f"{problem.where}, so the response cannot be identified. {remedy}"
        ) from None


def _count(part: Subsample, estimate: Estimate, options: CovarianceOptions) -> Counts:
    terms = estimate.diagnostics.terms
    return count(part.problem, options, terms=None if terms is UNMEASURED else terms[0, 0])


def _paths(spec: Specification, parts: list[Subsample], estimates: list[Estimate]) -> Paths:
    return Paths(
        params=by_parameter(spec, [estimate.params for estimate in estimates]),
        influence=on_calendar(spec, parts, [estimate.influence for estimate in estimates]),
    )


def _remainder(
    spec: Specification, parts: list[Subsample], estimates: list[Estimate]
) -> Paths | None:
    if estimates[0].remainder is None:
        return None
    arrays = [estimate.arrays() for estimate in estimates]
    return Paths(
        params=by_parameter(spec, [each["remainder"] for each in arrays]),
        influence=on_calendar(spec, parts, [each["remainder_influence"] for each in arrays]),
    )


def _linear_paths(
    spec: Specification, sample: Sample, linear_after: int | None, estimator: Estimator
) -> Paths:
    parts = subsamples(spec, sample, linear_after)
    return _paths(spec, parts, [_estimate(spec, estimator, part.problem) for part in parts])


def _rows_used(spec: Specification, parts: list[Subsample]) -> Array:
    """Return the cells that some outcome uses at the shortest horizon."""
    shortest = slice(spec.base, None, len(spec.horizons))
    return np.concatenate([p.cells[p.problem.y.present[shortest].any(axis=0)] for p in parts])
