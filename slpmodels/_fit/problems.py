"""From a sample to one workable problem per discrete state, and back to parameters."""

from bisect import bisect_left
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from math import ceil, prod

import numpy as np

from slpmodels._estimators.averages import Average, Mean, SplineInState
from slpmodels._estimators.contrasts import ByExposure, Shift, Switch
from slpmodels._estimators.estimate import (
    SPARE_ROWS,
    Estimator,
    Needs,
    enough_rows,
    training_rows,
    unpenalised_terms,
)
from slpmodels._estimators.problem import Contrast, Mediators, Problem
from slpmodels._linalg.effects import weighted
from slpmodels._linalg.left_hand_sides import LeftHandSides
from slpmodels._sample import leads
from slpmodels._sample.leads import on_own_rows
from slpmodels._sample.rows import Rows
from slpmodels._sample.specification import Sample, Specification
from slpmodels._typing import Array
from slpmodels.exceptions import IdentificationError, SampleSizeError

_SCANNED_HORIZONS = 100


@dataclass
class Subsample:
    """One discrete state's problem, its positions among the usable rows, and their cells."""

    problem: Problem
    chosen: Array | slice
    cells: Array


def subsamples(
    spec: Specification, sample: Sample, linear_after: int | None = None
) -> list[Subsample]:
    """Split the sample by its discrete state."""
    if spec.state is None or spec.continuous:
        return [_subsample(spec, sample, slice(None), "", linear_after)]
    return [
        _subsample(
            spec, sample, sample.groups == i, f" where {spec.describe_state(i)}", linear_after
        )
        for i in range(len(spec.states))
    ]


def _subsample(
    spec: Specification, sample: Sample, chosen: Array | slice, where: str, linear_after: int | None
) -> Subsample:
    cells = sample.cells[chosen]
    rows = spec.rows.take(cells)
    mediators = None
    lacking = None
    if linear_after is not None and linear_after < spec.horizons[-1]:
        is_later = np.array(spec.horizons) > linear_after
        outcome_of = np.where(is_later, np.arange(len(spec.outcomes))[:, None], -1).ravel()
        mediators = Mediators(leads.mediators(spec, sample, cells, linear_after), outcome_of)
        needs_them = is_later | spec.common_sample
        lacking = (mediators.incomplete[:, None] & needs_them[:, None]).reshape(-1, len(cells))
    problem = Problem(
        rows=rows,
        shock=sample.shock[chosen],
        instruments=sample.instruments[:, chosen],
        controls=sample.controls[:, chosen],
        flexible=sample.flexible,
        has_state=spec.continuous,
        y=LeftHandSides.from_leads(leads.on_own_rows(spec, sample, chosen, rows, lacking)),
        contrast=_contrast(spec, sample, chosen, rows),
        where=where,
        net_products=bool(spec.instruments and not spec.transition and not spec.exposure),
        mediators=mediators,
    )
    return Subsample(problem, chosen, cells)


def _contrast(spec: Specification, sample: Sample, chosen: Array | slice, rows: Rows) -> Contrast:
    """Return how the shock moves, and how the rows are averaged."""
    among = weighted(np.ones(len(rows)), rows.factors.weights)
    if spec.exposure:  # the periods count equally
        among /= np.bincount(rows.period, among)[rows.period]
    if spec.average == "treated":
        among *= sample.shock[chosen] == sample.shock.max()
    average: Average = Mean(among)
    if spec.continuous:
        curve = SplineInState.line if spec.transition else SplineInState.of
        average = curve(sample.controls[0, chosen], np.array(spec.states), among)
    kind = Switch if spec.levels else Shift
    if sample.exposure is None:
        return kind(spec.shifts, average)
    exposure = sample.exposure[chosen]
    if rows.is_common(exposure):
        raise IdentificationError(
            f"The exposure {spec.exposure} is the same for all entities of one state, so there is "
            "nothing to compare there. Choose another state."
        )
    return ByExposure(spec.shifts, average, kind, exposure - exposure.mean())


@lru_cache(maxsize=8)
def _positions(shape: tuple[int, int, int, int], parts: int) -> list[Array]:
    """Return, for each subsample, the parameter that each of (deltas, states, lhs) is."""
    _, states, sizes, _ = shape
    by_size_and_state = np.arange(prod(shape)).reshape(shape).transpose(2, 1, 0, 3)
    return np.split(by_size_and_state.reshape(sizes, states, -1), parts, axis=1)


def by_parameter(spec: Specification, values: list[Array]) -> Array:
    """Put each subsample's (deltas, states, lhs, ...) in the order of the parameters."""
    ordered = np.empty((prod(spec.shape), *values[0].shape[3:]), dtype=values[0].dtype)
    for positions, part in zip(_positions(spec.shape, len(values)), values, strict=True):
        ordered[positions] = part
    return ordered


def on_calendar(spec: Specification, parts: list[Subsample], series: list[Array]) -> Array:
    """Put each subsample's (deltas, states, lhs, rows) in (parameters, cells), with zeros."""
    total = np.zeros((prod(spec.shape), len(spec.rows)))
    for positions, part, values in zip(
        _positions(spec.shape, len(parts)), parts, series, strict=True
    ):
        for parameter, row in zip(
            positions.ravel(), values.reshape(positions.size, -1), strict=True
        ):
            total[parameter][part.cells] = row
    return total


def check_requirements(
    spec: Specification,
    sample: Sample,
    parts: list[Subsample],
    estimator: Estimator,
    linear_after: int | None,
) -> None:
    """Refuse a fit with too few rows."""
    needs = [estimator.needs(part.problem) for part in parts]
    for part, its_needs in zip(parts, needs, strict=True):
        problem = part.problem
        if not enough_rows(problem, its_needs, problem.y.masks):
            longest = min(map(partial(_longest_horizon, spec, sample, linear_after), parts, needs))
            raise _too_few_rows(spec, problem, its_needs, longest)
        if its_needs.folds and its_needs.folds > (
            periods := np.count_nonzero(np.bincount(problem.rows.period))
        ):
            raise SampleSizeError(
                f"folds={its_needs.folds} exceeds the {periods} usable periods{problem.where}. "
                "Use fewer folds."
            )


def _longest_horizon(
    spec: Specification, sample: Sample, linear_after: int | None, part: Subsample, needs: Needs
) -> int:
    """Return the longest `horizons` that has enough rows, or -1."""
    problem = part.problem

    def fails(h: int) -> bool:
        is_later = linear_after is not None and h > linear_after
        lacking = problem.mediators.incomplete if problem.mediators and is_later else None
        y = on_own_rows(replace(spec, horizons=[h]), sample, part.chosen, problem.rows, lacking)
        return not enough_rows(problem, needs, ~np.isnan(y))

    # With gaps, a short horizon can fail where a longer one works. Far out, rows only dwindle.
    for h in range(_SCANNED_HORIZONS):
        if fails(h):
            return h - 1
    return bisect_left(range(len(spec.rows) + 1), True, lo=_SCANNED_HORIZONS, key=fails) - 1


def _too_few_rows(
    spec: Specification, problem: Problem, needs: Needs, longest: int
) -> SampleSizeError:
    present = problem.y.present
    training = training_rows(problem, needs, present)
    terms = unpenalised_terms(problem, needs, present)
    worst = int(np.lexsort((present.sum(axis=1), training - terms))[0])
    outcome, h = divmod(worst, len(spec.horizons))
    needed = terms[worst] + SPARE_ROWS
    message = (
        f"Too few rows for {spec.outcomes[outcome]} at horizon {spec.horizons[h]}{problem.where}: "
        f"there are {present[worst].sum()} (of {len(problem)} usable rows)"
    )
    if needs.folds:
        message += (
            f", and one fold trains on {training[worst]} of them. Each fold needs {needed} "
            f"({terms[worst]} terms + {SPARE_ROWS}), which takes about "
            f"{ceil(needed * needs.folds / (needs.folds - 3))} rows if they are spread over the "
            "sample. "
        )
    else:
        message += f", and the fit needs {needed} ({terms[worst]} terms + {SPARE_ROWS}). "
    if spec.horizons[h] < 0:
        message += "Use fewer negative horizons."
    elif spec.common_sample and spec.horizons[-1] > 0:
        message += "The common sample is that of the longest horizon: use fewer horizons."
    elif longest >= 0:
        message += f"The longest horizon that would work is {longest}: pass horizons={longest}."
    else:
        message += "No horizon would work: use fewer controls or more data"
        message += ", or a state with more rows." if problem.where else "."
    if problem.mediators and problem.mediators.outcome_of[worst] >= 0:
        message += " A smaller linear_after, or none, may lose fewer rows to missing values."
    if needs.halves:
        message += " jackknife=False needs fewer rows."
    if present[outcome * len(spec.horizons) + spec.base].mean() < 0.7 and 0 in spec.horizons:
        message += " The outcome is missing on many usable rows: pass subset= for its dates."
    return SampleSizeError(message)
