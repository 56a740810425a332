"""From a fitted g and α to responses, weights on the outcome, and influences."""

from collections import Counter
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from slpmodels._estimators.cross_fitted.folds import Folds, Split
from slpmodels._estimators.cross_fitted.learners import Fold, SieveFit, Smoother
from slpmodels._estimators.problem import Problem
from slpmodels._linalg.left_hand_sides import LeftHandSides, centre
from slpmodels._typing import Array


@dataclass
class Regression:
    """The sieve g on every row, from the fold that holds that row out.

    Parameters
    ----------
    residual : (lhs, rows) array
        y − g, zero where a lead does not exist.
    m_g : (deltas, lhs, rows) array
        m g.
    linear_error : (lhs,) array
        The held-out sum of squared residuals at degree 1.
    smoothers, chosen : list
        For each fold: how its g depends on y, and the model chosen for each left-hand side.
    short_of_rows : bool
        Whether some fold had too few rows for the whole of degree 2.
    """

    residual: Array
    m_g: Array
    linear_error: Array
    smoothers: list[Smoother] = field(default_factory=list)
    chosen: list[list[str]] = field(default_factory=list)
    short_of_rows: bool = False

    @classmethod
    def unfitted(cls, y: LeftHandSides, sizes: int) -> "Regression":
        """Start with no fold."""
        return cls(np.empty(y.values.shape), np.empty((sizes, *y.values.shape)), np.zeros(len(y)))

    def add_fold(self, split: Split, fit: SieveFit, y: LeftHandSides) -> None:
        """Fill in one fold's held-out rows."""
        held = y.values[:, split.held]
        present = y.present[:, split.held]
        self.residual[:, split.held] = (held - fit.g) * present
        self.m_g[:, :, split.held] = fit.m_g
        linear_residual = (held - fit.g_linear) * present
        self.linear_error += np.einsum("jt,jt->j", linear_residual, linear_residual)
        self.smoothers.append(fit.smoother)
        self.chosen.append(fit.chosen)
        self.short_of_rows |= fit.short_of_rows

    def tallies(self) -> Array:
        """Say, for each left-hand side, how many folds chose each model."""
        return np.array([_tally(names) for names in zip(*self.chosen, strict=True)], dtype=object)


@lru_cache(maxsize=256)
def _tally(chosen: tuple[str, ...]) -> str:
    return ", ".join(f"{name} ({count})" for name, count in Counter(chosen).most_common())


def score(g: Regression, alpha: Array) -> Array:
    """Return s = m g + α·(y − g) as (deltas, lhs, rows), for α of (deltas, rows)."""
    s = alpha[:, None] * g.residual
    s += g.m_g
    return s


def responses(averaging_weights: Array, s: Array) -> Array:
    """Return θ = Σ ℓ s as (deltas, states, lhs), for ℓ of (states, lhs, rows)."""
    return np.einsum("ajt,djt->daj", averaging_weights, s)


def direct_weights(averaging_weights: Array, alpha: Array) -> Array:
    """Return w = ℓ α as (deltas, states, lhs, rows): the weights of the paper's "HAC"."""
    return averaging_weights * alpha[:, None, None]


def outcome_weights(
    folds: Folds, smoothers: list[Smoother], averaging_weights: Array, alpha: Array
) -> Array:
    """Return w = ℓ α + Σ_k b'(B_k'B_k)⁻¹ Σ_{i in k} ℓ (m b − α b): the weights of "HAC-adj".

    The outcome of a row moves the estimate directly, and through the sieve of each fold k that
    trains on it.

    Parameters
    ----------
    folds : Folds
        The splits and their variables.
    smoothers : list of Smoother
        Each fold's terms b, and its (B'B)⁻¹.
    averaging_weights : (states, lhs, rows) array
        ℓ.
    alpha : (deltas, rows) array
        α.

    Returns
    -------
    (deltas, states, lhs, rows) array
        It has no meaning on the rows where a lead does not exist.
    """
    w = direct_weights(averaging_weights, alpha)
    for k, split in enumerate(folds.splits):
        held_out = averaging_weights[:, :, split.held], alpha[:, split.held]
        split.add_to_training(w, _through_the_sieve(folds[k], smoothers[k], *held_out))
    return w


def _through_the_sieve(
    fold: Fold, smoother: Smoother, averaging_weights: Array, alpha: Array
) -> Array:
    """Return b'(B'B)⁻¹ Σ ℓ (m b − α b) on a fold's training rows, from ℓ and α on its own."""
    terms = smoother.terms(fold)
    unbalanced = terms.m_b - alpha[:, None] * terms.b  # (deltas, terms, held-out rows)
    sums = (
        averaging_weights @ unbalanced.transpose(0, 2, 1)[:, None]
    )  # (deltas, states, lhs, terms)
    return terms.b_train.fitted(smoother.solve(sums))


def influence(
    problem: Problem, averaging_weights: Array, spread: Array, w: Array, residual: Array
) -> Array:
    """Return ψ = ℓ·(m g − s̄) + w·(y − g), centred.

    Parameters
    ----------
    problem : Problem
        It says where the leads exist.
    averaging_weights : (states, lhs, rows) array
        ℓ.
    spread : (deltas, lhs, rows) array
        m g − s̄.
    w : (deltas, states, lhs, rows) array
        The weights on the outcome.
    residual : (lhs, rows) array
        y − g.
    """
    psi = averaging_weights * spread[:, None]
    for j in range(len(residual)):  # one at a time, so as not to hold a second array of this size
        psi[:, :, j] += w[:, :, j] * residual[j]
    return centre(psi, problem.y.present)
