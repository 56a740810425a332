"""Whether a problem has the rows, and the values of the shock, that an estimator needs."""

import numpy as np

from slpmodels._estimators.estimate import Needs
from slpmodels._estimators.problem import Problem
from slpmodels._linalg.unpenalised import two_valued
from slpmodels._typing import Array
from slpmodels.exceptions import IdentificationError

SPARE_ROWS = 10  # training rows beyond the unpenalised terms


def training_rows(problem: Problem, needs: Needs, present: Array) -> Array:
    """Return the fewest rows that any fold trains on, for each of (lhs, rows)."""
    rows = np.array([np.count_nonzero(target) for target in present])
    if not needs.folds:
        return rows
    in_time = np.argsort(problem.rows.period, kind="stable")
    before = np.zeros((len(present), len(problem) + 1), dtype=np.int32)
    present[:, in_time].cumsum(axis=1, out=before[:, 1:])
    starts = [block.start for block in needs.left_out]
    stops = [block.stop for block in needs.left_out]
    return rows - (before[:, stops] - before[:, starts]).max(axis=1)


def unpenalised_terms(problem: Problem, needs: Needs, present: Array) -> Array:
    """Count the unpenalised terms, with the effects, for each of (lhs, rows)."""
    return np.array(
        [needs.terms + problem.rows.effects_on(rows, needs.halves).count for rows in present]
    )


def enough_rows(problem: Problem, needs: Needs, present: Array) -> bool:
    """Tell whether every one of (lhs, rows) has its spare rows."""
    spare = training_rows(problem, needs, present) - SPARE_ROWS
    # Counting each horizon's own terms is slow, so a bound on them is tried first.
    most_terms = needs.terms + 3 * problem.unpenalised.effects.count
    return bool(
        spare.min() >= most_terms or (spare >= unpenalised_terms(problem, needs, present)).all()
    )


def require_density(problem: Problem) -> None:
    """Refuse to shift a shock that takes two values."""
    if not (two_valued(problem.shock) and np.ptp(problem.shock)):
        return
    remedy = "Call fit() with no recipe, folds or learners, which moves it between its two values."
    if problem.where:
        remedy = (
            "If it is binary in every state, call fit() with no recipe, folds or learners. If not, "
            "choose a state with more shocks, or leave this one out with subset=."
        )
    raise IdentificationError(
        f"The shock, or its instrument, is binary{problem.where}, and shifting it by delta leads "
        f"to values that are never observed. {remedy} Or pass method='ols'."
    )
