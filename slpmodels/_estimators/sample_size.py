"""Whether a problem has the rows that an estimator needs."""

import numpy as np

from slpmodels._estimators.cross_fitted.folds import neighbours_left_out
from slpmodels._estimators.problem import Needs, Problem
from slpmodels._typing import Array

SPARE_ROWS = 10  # training rows beyond the unpenalised terms


def training_rows(problem: Problem, needs: Needs, present: Array) -> Array:
    """Return the fewest rows that any fold trains on, for each of (lhs, rows)."""
    rows = np.array([np.count_nonzero(target) for target in present])
    if not needs.folds:
        return rows
    in_time = np.argsort(problem.rows.period, kind="stable")
    splits = neighbours_left_out(problem.rows.period[in_time], min(needs.folds, len(problem) + 4))
    before = np.zeros((len(present), len(problem) + 1), dtype=np.int32)
    present[:, in_time].cumsum(axis=1, out=before[:, 1:])
    starts = [split.left_out.start for split in splits]
    stops = [split.left_out.stop for split in splits]
    return rows - (before[:, stops] - before[:, starts]).max(axis=1)


def unpenalised_terms(problem: Problem, needs: Needs, present: Array) -> Array:
    """Count the unpenalised terms, with the effects, for each of (lhs, rows)."""
    effects = problem.factors.on_halves if needs.halves else problem.factors.on
    return np.array([needs.terms + effects(rows).count for rows in present])


def enough_rows(problem: Problem, needs: Needs, present: Array) -> bool:
    """Tell whether every one of (lhs, rows) has its spare rows."""
    spare = training_rows(problem, needs, present) - SPARE_ROWS
    most_terms = (
        needs.terms + 3 * problem.unpenalised.effects.count
    )  # counting each horizon's is slow
    return bool(
        spare.min() >= most_terms or (spare >= unpenalised_terms(problem, needs, present)).all()
    )
