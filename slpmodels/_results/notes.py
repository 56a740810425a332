"""The notes under a summary, which say what its numbers are."""

from slpmodels._cautions import listed
from slpmodels._results import counts
from slpmodels._results.record import Fit
from slpmodels._sample.records import Specification


def notes(fit: Fit) -> list[str]:
    """Return the notes, each as one paragraph."""
    spec = fit.spec
    lines = [*_variables(spec), _meaning(spec)]
    dropped = spec.candidates - counts.rows_used(fit)
    if dropped > 0:
        lines.append(
            f"{dropped} of {spec.candidates} rows are dropped, because a lag or a value is "
            "missing. Longer horizons lose more: see nobs."
        )
    return [*lines, *spec.notes, *fit.notes]


def _variables(spec: Specification) -> list[str]:
    if spec.formula:
        return [f"Formula: {spec.formula}"]
    kinds = {"Controls": spec.controls, "Linear-only controls": spec.linear_controls}
    return [f"{kind}: {listed(names, 12)}." for kind, names in kinds.items() if names]


def _meaning(spec: Specification) -> str:
    outcome = "the outcome summed from t to t+h" if spec.cumulative else "the outcome at t+h"
    return (
        f"A response is the average change in {outcome} when {spec.shock} at t is raised by the "
        f"shock's size. One standard deviation of its innovation is {spec.shock_sd:.5g}."
    )
