"""The way in to a fit. It runs the plan that the user named, or lets the data choose one."""

from dataclasses import replace
from math import isclose
from typing import Any

from slpmodels._fit import plans
from slpmodels._fit.diagnostics.setting import failed_check
from slpmodels._fit.options import Arguments, read_arguments
from slpmodels._fit.problems import Subsample, subsamples
from slpmodels._fit.record import Fit
from slpmodels._fit.run import run
from slpmodels._linalg.unpenalised import ShockDeterminedError, two_valued
from slpmodels._sample.groups import with_groups
from slpmodels._sample.specification import Sample, Specification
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
