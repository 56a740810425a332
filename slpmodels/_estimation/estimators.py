"""DR-NLO, and the plug-in and linear estimators that are its special cases.

With m f = f(x+δ, z) − f(x, z), the score is s = m g + α·(y − g). The plug-in estimator has α = 0
and fits g on all rows. The linear local projection is the plug-in at degree 1.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from slpmodels._estimation.averages import Average
from slpmodels._estimation.folds import Split
from slpmodels._learners.hermite_sieve import LINEAR_SIEVE
from slpmodels._learners.least_squares import Targets
from slpmodels._learners.protocols import Fold, Riesz, RieszFit, Sieve
from slpmodels._typing import Array

FAILED_SIEVE = 4.0  # held-out squared error, as a multiple of degree 1's
BLAMED_ROWS = 3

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
class Representer:
    """α on every row, fitted away from that row."""

    alpha: Array  # (sizes, rows)
    kappa: Array  # Σ m α / Σ α², which is 1 for the true α
    terms: Array  # the mean number of terms over folds
    worst_rows: Array  # the rows that lower κ most


@dataclass
class Regression:
    """g on every row, fitted away from that row."""

    residual: Array  # (targets, rows)
    m_g: Array  # (sizes, targets, rows)
    w: Array  # the estimate's weights on y: (sizes, points, targets, rows)
    error_ratio: Array  # the squared error over degree 1's
    chosen: list[tuple[str, ...]]  # by target, then fold
    short_of_rows: bool
    worst_rows: dict[int, Array] = field(default_factory=dict)  # of each target that fails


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

    def fit_fold(split: Split) -> _FoldFit:
        fold = problem.fold(split)
        return _fit_fold(fold, split, sieve, riesz.fit(fold), y, ell)

    g, riesz_fits, w_alpha = _gather(splits, fold_map(fit_fold, splits), y)
    representer = _representer(riesz_fits)

    failed = (g.error_ratio > FAILED_SIEVE).nonzero()[0]
    g.worst_rows = {j: _largest(g.residual[j] ** 2) for j in failed.tolist()}
    if repair and len(failed):
        some, their_ell = y.select(failed), ell[:, failed]
        refits = (
            _fit_fold(problem.fold(split), split, LINEAR_SIEVE, alphas, some, their_ell)
            for split, alphas in zip(splits, riesz_fits, strict=True)
        )
        linear, _, w_alpha[:, :, failed] = _gather(splits, refits, some)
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


class _FoldFit(NamedTuple):
    """What one fold adds. The weights on y are in two parts, since κ scales only the second."""

    alphas: list[RieszFit]
    g: Array
    g_linear: Array
    m_g: Array
    chosen: list[str]
    short_of_rows: bool
    ell_alpha: Array  # on the held-out rows
    b_train: Array
    directions: Array  # (B'B)⁻¹ Σ ℓ m b, and −(B'B)⁻¹ Σ ℓ α b


def _fit_fold(
    fold: Fold, split: Split, sieve: Sieve, alphas: list[RieszFit], y: Targets, ell: Array
) -> _FoldFit:
    fit = sieve.fit(fold, split.training_targets(y))
    ell = ell[..., split.held]
    ell_alpha = ell * np.array([each.alpha for each in alphas])[:, None, None]
    # The training rows' y moves the held-out score by b'(B'B)⁻¹ Σ ℓ·(m b − α b).
    sums = np.array([ell @ fit.m_b.transpose(0, 2, 1)[:, None], -ell_alpha @ fit.b.T])
    parts = fit.g, fit.g_linear, fit.m_g, fit.chosen, fit.short_of_rows
    return _FoldFit(alphas, *parts, ell_alpha, fit.b_train, fit.solve(sums))


def _gather(
    splits: list[Split], fits: Iterable[_FoldFit], y: Targets
) -> tuple[Regression, list[list[RieszFit]], Array]:
    """Join the folds. Return g, each fold's α, and the part of the weights that α scales."""
    residual, linear_error = y.values.copy(), np.zeros(len(y.values))
    alphas: list[list[RieszFit]] = []
    choices, short_of_rows = [], False
    present, remaining = y.present, iter(fits)
    for split in splits:
        fit, held = next(remaining), split.held
        if not alphas:
            m_g = np.empty((len(fit.m_g), *residual.shape))
            w, w_alpha = weights = np.zeros((*fit.directions.shape[:-1], residual.shape[1]))
        miss = (residual[:, held] - fit.g_linear) * present[:, held]
        linear_error += np.einsum("jt,jt->j", miss, miss)
        residual[:, held] -= fit.g
        m_g[..., held] = fit.m_g
        w_alpha[..., held] += fit.ell_alpha
        split.add_to_training(weights, fit.directions, fit.b_train)
        alphas.append(fit.alphas)
        choices.append(fit.chosen)
        short_of_rows |= fit.short_of_rows
        del fit  # so that two folds' dictionaries are never held at once
    next(remaining, None)  # lets a progress bar finish
    residual *= present
    weights *= present
    error = np.einsum("jt,jt->j", residual, residual)
    error_ratio = error / np.where(linear_error > 0, linear_error, np.inf)
    chosen = list(zip(*choices, strict=True))
    return Regression(residual, m_g, w, error_ratio, chosen, short_of_rows), alphas, w_alpha


def _average_score(problem: Problem, g: Regression, alpha: Array, plain: bool) -> Estimate:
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


def _representer(folds: list[list[RieszFit]]) -> Representer:
    by_size = list(zip(*folds, strict=True))
    alpha = np.array([np.concatenate([fit.alpha for fit in fits]) for fits in by_size])
    m_alpha = np.array([np.concatenate([fit.m_alpha for fit in fits]) for fits in by_size])
    energy = (alpha**2).sum(axis=1)
    return Representer(
        alpha=alpha,
        kappa=m_alpha.sum(axis=1) / np.where(energy > 0, energy, np.inf),
        terms=np.array([sum(fit.terms for fit in fits) / len(fits) for fits in by_size]),
        worst_rows=np.array([_largest(excess) for excess in alpha**2 - m_alpha]),
    )


def _largest(values: Array) -> Array:
    top = np.argpartition(values, -BLAMED_ROWS)[-BLAMED_ROWS:]
    return top[np.argsort(-values[top])]
