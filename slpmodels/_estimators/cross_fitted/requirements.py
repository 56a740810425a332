"""What a sieve needs of a problem, and the exact fits that it leaves to least squares."""

from typing import NamedTuple

import numpy as np

from slpmodels._estimators import linear
from slpmodels._estimators.cross_fitted.folds import layout_of
from slpmodels._estimators.cross_fitted.learners import Learner
from slpmodels._estimators.estimate import Estimate, Needs
from slpmodels._estimators.linear import degree_1_terms
from slpmodels._estimators.problem import Problem
from slpmodels._limits import check_sieve, check_terms
from slpmodels._linalg.ridge import Ridge
from slpmodels._typing import Array

_SMALLER = (
    "Move controls to the formula's third part, where they enter linearly only; lower the "
    "degree; or use recipe='refined', which fits its dictionaries to the sample."
)


def sieve_needs(
    problem: Problem, left_out: tuple[slice, ...], sieve: Learner, riesz: Learner | None = None
) -> Needs:
    """Say what a fit takes whose folds leave out these rows, and refuse too long a dictionary."""
    rows = len(problem) - min((block.stop - block.start for block in left_out), default=0)
    layout = layout_of(problem, problem.kept)
    sieve_terms = sieve.terms(layout, rows)
    riesz_terms = riesz.terms(layout, rows) if riesz else 0
    check_terms(sieve_terms, "The sieve's dictionary", _SMALLER)
    check_terms(riesz_terms, "The Riesz representer's dictionary", _SMALLER)
    terms = max(sieve_terms, riesz_terms)
    check_sieve(terms, len(problem), sieve_terms, len(problem.y) * (4 + len(left_out)), _SMALLER)
    return Needs(degree_1_terms(problem), len(left_out), left_out, dictionary=terms)


class ExactFits(NamedTuple):
    """The positions of the exact left-hand sides, and their responses as (deltas, states, lhs)."""

    lhs: Array
    params: Array

    def settle(self, estimate: Estimate) -> None:
        """Give an estimate these responses, without error."""
        estimate.exact[self.lhs] = True
        estimate.params[:, :, self.lhs] = self.params
        estimate.influence[:, :, self.lhs] = 0.0
        if estimate.adjusted is not None:
            estimate.adjusted[:, :, self.lhs] = 0.0


def exact_fits(problem: Problem) -> ExactFits:
    """Find the exact left-hand sides."""
    candidates = _may_be_exact(problem).nonzero()[0]
    if not len(candidates):
        return ExactFits(candidates, np.empty((*problem.shape[:2], 0)))
    fit = linear.Linear().estimate(problem.but(y=problem.y.select(candidates)))
    return ExactFits(candidates[fit.exact], fit.params[:, :, fit.exact])


def _may_be_exact(problem: Problem) -> Array:
    """Screen with one regression: an exact fit is exact on the rows that all horizons share."""
    shared = np.logical_and.reduce(problem.y.masks)
    if np.count_nonzero(shared) <= linear.degree_1_terms(problem) + 1:
        return np.ones(len(problem.y), dtype=bool)
    design = linear.dictionary(problem, {}).design
    regression = Ridge(design, problem.rows.effects_on(shared))
    y = regression.effects.absorb(problem.y.values)
    explained = design.b.cross(y) @ regression.whitener().T
    rss = np.einsum("jt,jt->j", y, y) - np.einsum("jk,jk->j", explained, explained)
    return rss <= 1e-6 * np.einsum("jt,jt->j", problem.y.values, problem.y.values)
