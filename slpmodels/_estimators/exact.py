"""Targets that the degree-1 terms determine. A sieve leaves those to the linear projection."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from slpmodels._algebra.ridge import Design, Ridge
from slpmodels._estimators import linear
from slpmodels._estimators.problem import Estimate, Problem
from slpmodels._typing import Array


class ExactFits(NamedTuple):
    """The positions of the exact targets, and their responses as (sizes, points, targets)."""

    targets: Array
    params: Array

    def settle(self, estimate: Estimate) -> None:
        """Give an estimate these responses, without error."""
        estimate.exact[self.targets] = True
        estimate.params[:, :, self.targets] = self.params
        estimate.influence[:, :, self.targets] = 0.0
        if estimate.adjusted is not None:
            estimate.adjusted[:, :, self.targets] = 0.0


def exact_fits(problem: Problem) -> ExactFits:
    """Find the exact targets."""
    candidates = _may_be_exact(problem).nonzero()[0]
    if not len(candidates):
        return ExactFits(candidates, np.empty((*problem.shape[:2], 0)))
    fit = linear.Linear().estimate(replace(problem, y=problem.y.select(candidates)))
    return ExactFits(candidates[fit.exact], fit.params[:, :, fit.exact])


def _may_be_exact(problem: Problem) -> Array:
    """Screen all targets with one regression: an exact fit is exact on the rows that all share."""
    shared = np.logical_and.reduce(problem.y.patterns)
    if np.count_nonzero(shared) <= linear.degree_1_terms(problem) + 1:
        return np.ones(len(problem.y), dtype=bool)
    design = Design(linear.dictionary(problem)[0], penalty=np.empty(0))
    regression = Ridge(design, problem.factors.on(shared))
    y = regression.effects.absorb(problem.y.values)
    explained = y @ design.b.T @ regression.whitener().T
    rss = np.einsum("jt,jt->j", y, y) - np.einsum("jk,jk->j", explained, explained)
    return rss <= 1e-6 * np.einsum("jt,jt->j", problem.y.values, problem.y.values)
