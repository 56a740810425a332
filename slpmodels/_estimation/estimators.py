"""DR-NLO, and the plug-in and linear estimators that are its special cases.

With m f = f(x+δ, z) − f(x, z), the score is s = m g + α·(y − g). The plug-in estimator has α = 0
and fits g on all rows. The linear local projection is the plug-in at degree 1.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from slpmodels._algebra.targets import Targets
from slpmodels._estimation.averages import Average
from slpmodels._estimation.cross_fitting import (
    FoldFit,
    Regression,
    Representer,
    fit_fold,
    join_folds,
    join_representers,
    largest_rows,
)
from slpmodels._estimation.folds import Split
from slpmodels._learners.hermite_sieve import LINEAR_SIEVE
from slpmodels._learners.protocols import Fold, Riesz, Sieve
from slpmodels._typing import Array

FAILED_SIEVE = 4.0  # held-out squared error, as a multiple of degree 1's

# Like the built-in map, over folds: it may use several cores and show progress.
FoldMap = Callable[[Callable, list[Split]], Iterable]


@dataclass
class Problem:
    """One subsample's targets, shock sizes, and the average to be taken of the score."""

    y: Targets
    deltas: Array
    average: Average
    fold: Callable[[Split], Fold]  # the standardised variables of a split


@dataclass
class Estimate:
    """Responses of shape (sizes, points, targets), and what it took to get them."""

    params: Array
    influence: Array  # for "HAC-adj"
    plain_influence: Array | None  # for "HAC", where that was asked for and differs
    regression: Regression
    representer: Representer | None = None


def doubly_robust(
    problem: Problem,
    splits: list[Split],
    sieve: Sieve,
    riesz: Riesz,
    *,
    repair: bool,
    plain: bool,
    fold_map: FoldMap,
) -> Estimate:
    """Estimate by DR-NLO. With `repair`, calibrate α and replace a sieve that fails."""
    y, ell = problem.y, problem.average.ell

    def both_learners(split: Split) -> FoldFit:
        fold = problem.fold(split)
        return fit_fold(fold, split, sieve, riesz.fit(fold), y, ell)

    g, riesz_fits, w_alpha = join_folds(splits, fold_map(both_learners, splits), y)
    representer = join_representers(riesz_fits)

    failed = (g.error_ratio > FAILED_SIEVE).nonzero()[0]
    g.worst_rows = {j: largest_rows(g.residual[j] ** 2) for j in failed.tolist()}
    if repair and len(failed):
        some, their_ell = y.select(failed), ell[:, failed]
        refits = (
            fit_fold(problem.fold(split), split, LINEAR_SIEVE, alphas, some, their_ell)
            for split, alphas in zip(splits, riesz_fits, strict=True)
        )
        linear, _, w_alpha[:, :, failed] = join_folds(splits, refits, some)
        g.residual[failed], g.m_g[:, failed] = linear.residual, linear.m_g
        g.w[:, :, failed] = linear.w
        for j, chosen in zip(failed, linear.chosen, strict=True):
            g.chosen[j] = chosen
    if repair:
        kappa = np.clip(representer.kappa, 0.0, 1.0)
        representer.alpha *= kappa[:, None]
        w_alpha *= kappa[:, None, None, None]
    g.w = g.w + w_alpha
    del w_alpha

    estimate = _average_score(problem, g, representer.alpha, plain)
    estimate.representer = representer
    return estimate


def plug_in(problem: Problem, fold: Fold, sieve: Sieve) -> Estimate:
    """Estimate by averaging m g, with g fitted on all rows."""
    y, ell = problem.y, problem.average.ell
    fit = sieve.fit(fold, y)
    w = fit.solve(ell @ fit.m_b.transpose(0, 2, 1)[:, None]) @ fit.b_train
    w *= y.present
    residual = (y.values - fit.g) * y.present
    chosen: list[tuple[str, ...]] = [(name,) for name in fit.chosen]
    g = Regression(residual, fit.m_g, w, np.full(len(chosen), np.nan), chosen, fit.short_of_rows)
    del fit
    return _average_score(problem, g, np.zeros((len(problem.deltas), 1)), plain=False)


def _average_score(problem: Problem, g: Regression, alpha: Array, plain: bool) -> Estimate:
    """Return Σ ℓ s, and ψ = ℓ·(m g − fitted s) + w·(y − g). Under "HAC", w is ℓ α."""
    ell, present = problem.average.ell, problem.y.present
    correction = alpha[:, None] * g.residual
    score = g.m_g + correction
    params = np.einsum("ajt,djt->daj", ell, score)
    spread = ell * (g.m_g - problem.average.fitted(score))[:, None]
    del score

    def influence(weighted_residual: Array) -> Array:
        series = weighted_residual
        series += spread
        series -= series.sum(axis=-1, keepdims=True) / present.sum(axis=-1, keepdims=True)
        series *= present
        return series

    plain_influence = influence(ell * correction[:, None]) if plain else None
    return Estimate(params, influence(g.w * g.residual), plain_influence, g)
