"""What the estimators that fit a sieve on a shifted shock have in common."""

import numpy as np

from slpmodels._algebra.free_terms import two_valued
from slpmodels._estimators.folds import REMEMBERED, layout_of
from slpmodels._estimators.linear import degree_1_terms
from slpmodels._estimators.problem import Needs, Problem
from slpmodels._learners.protocols import Learner
from slpmodels._limits import check_terms
from slpmodels.exceptions import IdentificationError

_SMALLER = (
    "Move controls to the formula's third part, where they enter linearly only; lower the "
    "degree; or use recipe='refined', which fits its dictionaries to the sample."
)


def sieve_needs(
    problem: Problem, folds: int, rows: int, sieve: Learner, riesz: Learner | None = None
) -> Needs:
    """Say what a fit on so many training `rows` takes, and refuse a dictionary that is too long."""
    layout = layout_of(problem, problem.kept)
    sieve_terms = sieve.terms(layout, rows)
    riesz_terms = riesz.terms(layout, rows) if riesz else 0
    check_terms(sieve_terms, "The sieve's dictionary", _SMALLER)
    check_terms(riesz_terms, "The Riesz representer's dictionary", _SMALLER)
    terms = max(sieve_terms, riesz_terms)
    remembered = min(folds * terms * len(problem), REMEMBERED)
    dictionaries = remembered + 4 * terms**2
    factorisations = (4 + folds) * len(problem.y) * sieve_terms**2
    return Needs(
        degree_1_terms(problem),
        folds,
        values=dictionaries + factorisations + 6 * problem.values_per_series,
        values_per_size=2 * terms * len(problem),  # with the dictionary itself
    )


def require_density(problem: Problem) -> None:
    """Refuse a shock that takes two values."""
    if two_valued(problem.shock) and np.ptp(problem.shock):
        raise IdentificationError(
            f"The shock, or its instrument, is binary{problem.where}, and shifting it by delta "
            "leads to values that are never observed. The default fit takes one that is binary on "
            "all the rows: call fit() with no recipe, folds or learners. So does method='ols'."
        )
