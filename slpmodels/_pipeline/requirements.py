"""Before anything is fitted: refuse a sample that cannot give the responses asked for."""

from bisect import bisect_left
from math import ceil

import numpy as np

from slpmodels._estimators.folds import neighbours_left_out
from slpmodels._estimators.problem import Estimator, Needs, Problem
from slpmodels._pipeline.problems import Subsample
from slpmodels._sample.leads import leads
from slpmodels._sample.records import Sample, Specification
from slpmodels._typing import Array
from slpmodels.exceptions import DataError, SampleSizeError

SPARE_ROWS = 10  # training rows beyond the unpenalised terms
_SCANNED_HORIZONS = 100


def check_requirements(
    spec: Specification, sample: Sample, parts: list[Subsample], estimator: Estimator
) -> None:
    """Refuse too few rows, too many terms, or a point of the state that is out of range."""
    needs = [estimator.needs(part.problem) for part in parts]
    for part, its_needs in zip(parts, needs, strict=True):
        problem = part.problem
        if not _enough_rows(problem, its_needs, problem.y.patterns):
            longest = min(
                _longest_horizon(spec, sample, *pair) for pair in zip(parts, needs, strict=True)
            )
            raise _too_few_rows(spec, problem, its_needs, longest)
        if its_needs.folds and its_needs.folds > (periods := len(np.unique(problem.key.period))):
            raise SampleSizeError(
                f"folds={its_needs.folds} exceeds the {periods} usable periods{problem.where}. "
                "Use fewer folds."
            )
        if spec.continuous:
            _check_points(spec, problem)


def _training_rows(problem: Problem, needs: Needs, present: Array) -> Array:
    """Return the fewest rows that any fold trains on, for each of (targets, rows)."""
    rows = np.count_nonzero(present, axis=1)
    if not needs.folds:
        return rows
    in_time = np.argsort(problem.key.period, kind="stable")
    splits = neighbours_left_out(problem.key.period[in_time], min(needs.folds, len(problem) + 4))
    before = np.zeros((len(present), len(problem) + 1), dtype=np.int32)
    present[:, in_time].cumsum(axis=1, out=before[:, 1:])
    starts = [split.left_out.start for split in splits]
    stops = [split.left_out.stop for split in splits]
    return rows - (before[:, stops] - before[:, starts]).max(axis=1)


def _terms(problem: Problem, needs: Needs, present: Array) -> Array:
    """Count the unpenalised terms, with the effects, for each of (targets, rows)."""
    return np.full(len(present), needs.terms + 1)


def _enough_rows(problem: Problem, needs: Needs, present: Array) -> bool:
    needed = _terms(problem, needs, present) + SPARE_ROWS
    return bool((_training_rows(problem, needs, present) >= needed).all())


def _longest_horizon(spec: Specification, sample: Sample, part: Subsample, needs: Needs) -> int:
    """Return the longest `horizons` that has enough rows, or -1."""

    def fails(h: int) -> bool:
        y = leads(sample.outcomes, spec.key, part.slots, [h], spec.cumulative)
        return not _enough_rows(part.problem, needs, ~np.isnan(y))

    # With gaps, a short horizon can fail where a longer one works. Far out, rows only dwindle.
    for h in range(_SCANNED_HORIZONS):
        if fails(h):
            return h - 1
    return bisect_left(range(len(spec.key) + 1), True, lo=_SCANNED_HORIZONS, key=fails) - 1


def _too_few_rows(
    spec: Specification, problem: Problem, needs: Needs, longest: int
) -> SampleSizeError:
    present = problem.y.present
    training = _training_rows(problem, needs, present)
    terms = _terms(problem, needs, present)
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
    if longest >= 0:
        message += f"The longest horizon that would work is {longest}: pass horizons={longest}."
    else:
        message += "No horizon would work: use fewer controls or more data"
        message += ", or a state with more rows." if problem.where else "."
    if present[outcome * len(spec.horizons)].mean() < 0.7 and spec.horizons[0] == 0:
        message += " The outcome is missing on many usable rows: pass subset= for its dates."
    return SampleSizeError(message)


def _check_points(spec: Specification, problem: Problem) -> None:
    """Refuse a point that the state reaches only on rows where some lead is missing."""
    for present, targets in problem.y.by_pattern():
        state = problem.controls[0, present]
        if state.min() > min(spec.states) or state.max() < max(spec.states):
            outcome, h = divmod(targets[0], len(spec.horizons))
            raise DataError(
                f"state_at is outside the observed range of {spec.state}, {state.min():g} to "
                f"{state.max():g}, on the rows where {spec.outcomes[outcome]} is known at horizon "
                f"{spec.horizons[h]}. Choose values within it."
            )
