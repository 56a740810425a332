"""DR-NLO, and the plug-in and linear estimators that are its special cases.

With m f = f(x+δ, z) − f(x, z), the score is s = m g + α·(y − g). The plug-in estimator has α = 0
and fits g on all rows. The linear local projection is the plug-in at degree 1.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np

from slpmodels._estimation.averages import Average
from slpmodels._estimation.folds import Scaling
from slpmodels._learners.hermite_sieve import LINEAR_SIEVE
from slpmodels._learners.least_squares import Targets
from slpmodels._learners.protocols import Riesz, Sieve
from slpmodels._typing import Array

FAILED_SIEVE = 4.0  # held-out squared error, as a multiple of degree 1's
BLAMED_ROWS = 3

# Like the built-in map, over folds: it may use several cores and show progress.
FoldMap = Callable[[Callable, list[Scaling]], Iterable]


@dataclass
class Problem:
    """One subsample's targets, shock sizes, and the average to be taken of the score."""

    y: Targets
    deltas: Array
    average: Average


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
    scalings: list[Scaling],
    sieve: Sieve,
    riesz: Riesz,
    *,
    repair: bool,
    plain: bool,
    fold_map: FoldMap,
) -> Estimate:
    """Estimate by DR-NLO. With `repair`, calibrate α and replace a sieve that fails."""
    y, ell = problem.y, problem.average.ell
    representer = _cross_fit_riesz(riesz, scalings, problem.deltas, fold_map)
    if repair:
        representer.alpha *= np.clip(representer.kappa, 0.0, 1.0)[:, None]
    alpha = representer.alpha

    g = _cross_fit_sieve(sieve, scalings, problem.deltas, y, ell, alpha, fold_map)
    failed = (g.error_ratio > FAILED_SIEVE).nonzero()[0]
    g.worst_rows = {j: _largest(g.residual[j] ** 2) for j in failed.tolist()}
    if repair and len(failed):
        linear = _cross_fit_sieve(
            LINEAR_SIEVE, scalings, problem.deltas, y.select(failed), ell[:, failed], alpha, map
        )
        g.residual[failed], g.m_g[:, failed] = linear.residual, linear.m_g
        g.w[:, :, failed] = linear.w
        for j, chosen in zip(failed, linear.chosen, strict=True):
            g.chosen[j] = chosen

    estimate = _average_score(problem, g, alpha, plain)
    estimate.representer = representer
    return estimate


def plug_in(problem: Problem, scaling: Scaling, sieve: Sieve) -> Estimate:
    """Estimate by averaging m g, with g fitted on all rows."""
    y = problem.y
    alpha = np.zeros((len(problem.deltas), y.values.shape[1]))
    g = _cross_fit_sieve(sieve, [scaling], problem.deltas, y, problem.average.ell, alpha, map)
    return _average_score(problem, g, alpha, plain=False)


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


def _cross_fit_riesz(
    riesz: Riesz, scalings: list[Scaling], deltas: Array, fold_map: FoldMap
) -> Representer:
    folds = fold_map(lambda scaling: riesz.fit(scaling.fold(deltas)), scalings)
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


def _cross_fit_sieve(
    sieve: Sieve,
    scalings: list[Scaling],
    deltas: Array,
    y: Targets,
    ell: Array,
    alpha: Array,
    fold_map: FoldMap,
) -> Regression:
    def fit_fold(scaling: Scaling) -> tuple:
        held = scaling.split.held
        fit = sieve.fit(scaling.fold(deltas), scaling.split.training_targets(y))
        # The training rows' y moves the held-out score by b'(B'B)⁻¹ Σ ℓ·(m b − α b).
        imbalance = fit.m_b - alpha[:, None, held] * fit.b
        direction = fit.solve(ell[..., held] @ imbalance.transpose(0, 2, 1)[:, None])
        return fit.g, fit.g_linear, fit.m_g, direction @ fit.b_train, fit.chosen, fit.short_of_rows

    present = y.present
    residual = np.empty_like(y.values)
    m_g = np.empty((len(deltas), *residual.shape))
    w = ell * alpha[:, None, None]
    linear_error = np.zeros(len(residual))
    choices, short_of_rows = [], False
    for scaling, fold in zip(scalings, fold_map(fit_fold, scalings), strict=True):
        held = scaling.split.held
        g, g_linear, m_g[..., held], training_weights, chosen, short = fold
        residual[:, held] = y.values[:, held] - g
        miss = (y.values[:, held] - g_linear) * present[:, held]
        linear_error += np.einsum("jt,jt->j", miss, miss)
        scaling.split.add_to_training(w, training_weights)
        choices.append(chosen)
        short_of_rows |= short
    residual *= present
    w *= present
    error = np.einsum("jt,jt->j", residual, residual)
    error_ratio = error / np.where(linear_error > 0, linear_error, np.inf)
    return Regression(
        residual, m_g, w, error_ratio, list(zip(*choices, strict=True)), short_of_rows
    )


def _largest(values: Array) -> Array:
    top = np.argpartition(values, -BLAMED_ROWS)[-BLAMED_ROWS:]
    return top[np.argsort(-values[top])]
