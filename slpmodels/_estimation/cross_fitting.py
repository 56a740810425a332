"""Cross-fitting: g and α on every row, each from the fold that holds that row out."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from slpmodels._algebra.targets import Targets
from slpmodels._estimation.folds import Split
from slpmodels._learners.protocols import Fold, RieszFit, Sieve
from slpmodels._typing import Array

BLAMED_ROWS = 3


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


class FoldFit(NamedTuple):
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


def fit_fold(
    fold: Fold, split: Split, sieve: Sieve, alphas: list[RieszFit], y: Targets, ell: Array
) -> FoldFit:
    """Fit g on a fold whose α is known."""
    fit = sieve.fit(fold, split.training_targets(y))
    ell = ell[..., split.held]
    ell_alpha = ell * np.array([each.alpha for each in alphas])[:, None, None]
    # The training rows' y moves the held-out score by b'(B'B)⁻¹ Σ ℓ·(m b − α b).
    sums = np.array([ell @ fit.m_b.transpose(0, 2, 1)[:, None], -ell_alpha @ fit.b.T])
    parts = fit.g, fit.g_linear, fit.m_g, fit.chosen, fit.short_of_rows
    return FoldFit(alphas, *parts, ell_alpha, fit.b_train, fit.solve(sums))


def join_folds(
    splits: list[Split], fits: Iterable[FoldFit], y: Targets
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


def join_representers(folds: list[list[RieszFit]]) -> Representer:
    """Join each fold's α, and measure κ."""
    by_size = list(zip(*folds, strict=True))
    alpha = np.array([np.concatenate([fit.alpha for fit in fits]) for fits in by_size])
    m_alpha = np.array([np.concatenate([fit.m_alpha for fit in fits]) for fits in by_size])
    energy = (alpha**2).sum(axis=1)
    return Representer(
        alpha=alpha,
        kappa=m_alpha.sum(axis=1) / np.where(energy > 0, energy, np.inf),
        terms=np.array([sum(fit.terms for fit in fits) / len(fits) for fits in by_size]),
        worst_rows=np.array([largest_rows(excess) for excess in alpha**2 - m_alpha]),
    )


def largest_rows(values: Array) -> Array:
    """Return the few rows with the largest values."""
    top = np.argpartition(values, -BLAMED_ROWS)[-BLAMED_ROWS:]
    return top[np.argsort(-values[top])]
