"""Before anything is fitted, refuse a sample that cannot give the responses asked for."""

from bisect import bisect_left
from dataclasses import replace
from functools import partial
from math import ceil

import numpy as np

from slpmodels._estimators.estimate import Estimator, Needs
from slpmodels._estimators.problem import Problem
from slpmodels._estimators.sample_size import (
    SPARE_ROWS,
    enough_rows,
    training_rows,
    unpenalised_terms,
)
from slpmodels._fit.problems import Subsample
from slpmodels._sample.leads import on_own_rows
from slpmodels._sample.specification import Sample, Specification
from slpmodels.exceptions import SampleSizeError

_SCANNED_HORIZONS = 100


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
