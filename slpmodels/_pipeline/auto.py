"""The way in to a fit. It runs the plan that the user named, or lets the data choose one."""

from dataclasses import replace

from slpmodels._algebra.free_terms import ShockDeterminedError
from slpmodels._cautions import Remark
from slpmodels._diagnostics.setting import failed_check
from slpmodels._pipeline import plans
from slpmodels._pipeline.arguments import Arguments
from slpmodels._pipeline.binary import with_levels
from slpmodels._pipeline.problems import Subsample, subsamples
from slpmodels._pipeline.run import run
from slpmodels._results.record import Fit
from slpmodels._sample.records import Sample, Specification
from slpmodels.exceptions import IdentificationError, LimitError, SampleSizeError


def fit_sample(
    spec: Specification, sample: Sample, arguments: Arguments, parts: list[Subsample] | None = None
) -> Fit:
    """Fit a model, whose subsamples may be at hand. Warnings are returned in the record."""
    if arguments.plan in ("auto", "balanced"):
        spec = with_levels(spec, sample)
    if parts is None or spec.levels:
        parts = subsamples(spec, sample)
    if arguments.plan != "auto":
        return run(spec, sample, parts, arguments, plans.PLANS[arguments.plan](spec, arguments))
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
            "The default chose the balanced recipe, since the paper's setting does not hold: "
            f"{reason}. To pin it, pass recipe='balanced'.",
        )
    )
    return fit
