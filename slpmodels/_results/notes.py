"""The notes under a summary, which say what its numbers are."""

from slpmodels._cautions import listed
from slpmodels._results import counts
from slpmodels._results.record import Fit
from slpmodels._sample.records import Specification, write_values


def notes(fit: Fit) -> list[str]:
    """Return the notes, each as one paragraph."""
    spec = fit.spec
    lines = [*_variables(spec), _meaning(spec), *_pretrends(spec)]
    dropped = spec.candidates - counts.rows_used(fit)
    if dropped > 0:
        alone = ", or their entity has no other row" if spec.entity_effects else ""
        lines.append(
            f"{dropped} of {spec.candidates} rows are dropped, because a lag or a value is "
            f"missing{alone}. Longer horizons lose more: see nobs."
        )
    return [*lines, *(note.text for note in [*spec.notes, *fit.notes])]


def _variables(spec: Specification) -> list[str]:
    if spec.formula:
        return [f"Formula: {spec.formula}"]
    kinds = {"Controls": spec.controls, "Linear-only controls": spec.linear_controls}
    return [f"{kind}: {listed(names, 12)}." for kind, names in kinds.items() if names]


def _meaning(spec: Specification) -> str:
    """Say what a response is, and what one standard deviation is."""
    outcome = "the outcome summed from t to t+h" if spec.cumulative else "the outcome at t+h"
    start = f"A response is the average change in {outcome}"
    net = ", net of the effects," if spec.entity_effects or spec.time_effects else ""
    if spec.levels is not None:
        low, high = write_values(list(spec.levels))
        rows = f"the rows where it is {high}" if spec.average == "treated" else "all rows"
        return (
            f"{start} when {spec.shock} at t is {high} and not {low}. The average is over {rows}."
        )
    if spec.instruments:
        names = listed(spec.instruments)
        cause = names if len(spec.instruments) == 1 else f"the first-stage index of {names}"
        return (
            f"{start} when {cause} moves at t, scaled so that {spec.shock} at t rises by the "
            f"shock's size. One standard deviation of the part of {spec.shock} that this "
            f"moves{net} is {spec.shock_sd:.5g}."
        )
    return (
        f"{start} when {spec.shock} at t is raised by the shock's size. One standard deviation of "
        f"its innovation{net} is {spec.shock_sd:.5g}."
    )


def _pretrends(spec: Specification) -> list[str]:
    if spec.horizons[0] >= 0:
        return []
    outcome = "the outcome is dated before the shock"
    if spec.cumulative:
        outcome = "the outcome is the level at t+h less the level at t-1, which is 0 at h = -1"
    return [
        f"At a negative horizon, {outcome}. The shock cannot move it, so a response other than "
        "zero is a pre-trend: see test_pretrends()."
    ]
