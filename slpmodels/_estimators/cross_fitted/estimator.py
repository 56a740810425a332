"""DR-NLO and the plug-in: from g and α, fitted away from each row, to scores and responses."""

from collections import Counter
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial

import numpy as np

from slpmodels._estimators.cross_fitted.folds import (
    Folds,
    Split,
    exact_fits,
    neighbours_left_out,
    sieve_needs,
    whole_sample,
)
from slpmodels._estimators.cross_fitted.hermite import LINEAR_SIEVE
from slpmodels._estimators.cross_fitted.learners import (
    Fold,
    Riesz,
    RieszFit,
    Sieve,
    SieveFit,
    Smoother,
)
from slpmodels._estimators.estimate import Diagnostics, Estimate, Needs, require_density
from slpmodels._estimators.problem import Problem
from slpmodels._linalg.left_hand_sides import LeftHandSides, centre
from slpmodels._parallel import parallel_map
from slpmodels._typing import Array

FAILED_SIEVE = 4.0  # held-out squared error, as a multiple of degree 1's
LOW_KAPPA = 0.1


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


@dataclass
class Representer:
    """α and m α as (deltas, rows), each from the fold that holds its row out."""

    alpha: Array
    m_alpha: Array
    terms: Array  # (deltas,), on average over the folds


@dataclass(frozen=True)
class CrossFitted:
    """The paper's estimator.

    Parameters
    ----------
    sieve, riesz : Sieve, Riesz
        The learners of g and α.
    folds : int
        K.
    innovation : bool
        Whether u₁ is the shock's innovation, rather than the shock.
    repair : bool
        Whether to calibrate α, and to replace a sieve that fails.
    adjusted : bool
        Whether the influence is that of "HAC-adj", rather than the paper's.
    n_jobs, progress : int, bool
        How to run the folds.
    """

    sieve: Sieve
    riesz: Riesz
    folds: int
    innovation: bool
    repair: bool
    adjusted: bool
    n_jobs: int
    progress: bool

    def needs(self, problem: Problem) -> Needs:
        """Say what the fit would take, and refuse one that is past a limit."""
        splits = neighbours_left_out(
            np.sort(problem.rows.period), min(self.folds, len(problem) + 4)
        )
        left_out = tuple(split.left_out for split in splits)
        return sieve_needs(problem, left_out, self.sieve, self.riesz)._replace(folds=self.folds)

    def estimate(self, problem: Problem) -> Estimate:
        """Fit."""
        require_density(problem)
        exact = exact_fits(problem)
        splits = neighbours_left_out(problem.rows.period, self.folds)
        folds = Folds(problem, splits, self.innovation, self.sieve, self.riesz)
        g, representer = self._cross_fit(folds)
        kappa = calibration(representer)
        ratio = error_ratio(g)
        diagnostics = _diagnostics(folds, g, representer, kappa, ratio)

        alpha = representer.alpha
        if self.repair:
            alpha = alpha * kappa.clip(0.0, 1.0)[:, None]
        averaging_weights = problem.contrast.average.averaging_weights(problem.y.present)
        w = outcome_weights(folds, g.smoothers, averaging_weights, alpha)
        failed = (ratio > FAILED_SIEVE).nonzero()[0]
        if self.repair and len(failed):
            linear = degree_1_regression(folds, failed)
            g.residual[failed] = linear.residual
            g.m_g[:, failed] = linear.m_g
            w[:, :, failed] = outcome_weights(
                folds, linear.smoothers, averaging_weights[:, failed], alpha
            )
            diagnostics.sieves[failed] = linear.tallies()
        w *= problem.y.present

        estimate = self._average_the_score(problem, g, alpha, averaging_weights, w)
        exact.settle(estimate)
        diagnostics = diagnostics._replace(
            max_alpha=np.abs(alpha).max(axis=1)[:, None, None],
            error_ratio=np.where(estimate.exact, np.nan, ratio),
        )
        return replace(estimate, diagnostics=diagnostics)

    def _cross_fit(self, folds: Folds) -> tuple[Regression, Representer]:
        """Fit both learners on each fold's training rows, and keep them on its held-out rows."""
        problem = folds.problem
        sizes = len(problem.contrast.deltas)
        g = Regression.unfitted(problem.y, sizes)
        shape = (sizes, len(problem))
        representer = Representer(np.empty(shape), np.empty(shape), np.zeros(sizes))
        label = f"Folds{problem.where}" if self.progress else None
        fits = parallel_map(partial(self._fit_fold, folds), range(self.folds), self.n_jobs, label)
        for (sieve_fit, riesz_fits), split in zip(fits, folds.splits, strict=True):
            g.add_fold(split, sieve_fit, problem.y)
            for i, fit in enumerate(riesz_fits):
                representer.alpha[i, split.held] = fit.alpha
                representer.m_alpha[i, split.held] = fit.m_alpha
                representer.terms[i] += fit.terms
        representer.terms /= self.folds
        return g, representer

    def _fit_fold(self, folds: Folds, k: int) -> tuple[SieveFit, list[RieszFit]]:
        fold = folds[k]
        riesz_fits = self.riesz.fit(fold)
        return self.sieve.fit(fold, folds.splits[k].training_lhs(folds.problem.y)), riesz_fits

    def _average_the_score(
        self, problem: Problem, g: Regression, alpha: Array, averaging_weights: Array, w: Array
    ) -> Estimate:
        s = score(g, alpha)
        params = responses(averaging_weights, s)
        s_bar = problem.contrast.average.fitted(s, problem.y.present)
        del s  # on long samples, each array of this size counts
        spread = np.subtract(g.m_g, s_bar, out=g.m_g)
        psi = influence(problem, averaging_weights, spread, w, g.residual)
        exact = np.zeros(len(problem.y), dtype=bool)
        if self.adjusted:
            return Estimate(problem, params, psi, w, exact)
        plain = influence(
            problem,
            averaging_weights,
            spread,
            direct_weights(averaging_weights, alpha),
            g.residual,
        )
        return Estimate(problem, params, plain, w, exact, adjusted=psi)


def calibration(representer: Representer) -> Array:
    """Return κ = Σ m α / Σ α² for each size. The true α has 1."""
    energy = (representer.alpha**2).sum(axis=1)
    return representer.m_alpha.sum(axis=1) / np.where(energy > 0, energy, np.inf)


def error_ratio(g: Regression) -> Array:
    """Return each left-hand side's held-out squared error, over that of degree 1."""
    error = np.einsum("jt,jt->j", g.residual, g.residual)
    return error / np.where(g.linear_error > 0, g.linear_error, np.inf)


def degree_1_regression(folds: Folds, lhs: Array) -> Regression:
    """Cross-fit some left-hand sides again, at degree 1, to replace a sieve that failed."""
    y = folds.problem.y.select(lhs)
    g = Regression.unfitted(y, len(folds.problem.contrast.deltas))
    for k, split in enumerate(folds.splits):
        g.add_fold(split, LINEAR_SIEVE.fit(folds[k], split.training_lhs(y)), y)
    return g


def _diagnostics(
    folds: Folds, g: Regression, representer: Representer, kappa: Array, ratio: Array
) -> Diagnostics:
    """Return the diagnostics, and where a learner fails, the rows most to blame."""
    problem = folds.problem
    kappa_blame = np.full(len(kappa), "", dtype=object)
    for i in (kappa < LOW_KAPPA).nonzero()[0]:
        kappa_blame[i] = problem.name_largest(representer.alpha[i] ** 2 - representer.m_alpha[i])
    sieve_blame = np.full(len(ratio), "", dtype=object)
    for j in (ratio > FAILED_SIEVE).nonzero()[0]:
        sieve_blame[j] = problem.name_largest(g.residual[j] ** 2)
    return Diagnostics(
        kappa=kappa[:, None, None],
        kappa_blame=kappa_blame[:, None, None],
        riesz_terms=representer.terms[:, None, None],
        sieves=g.tallies(),
        sieve_blame=sieve_blame,
        short_of_rows=np.array(g.short_of_rows),
        distance=np.array(_distance(problem.rows.period, folds.splits)),
    )


def _distance(period: Array, splits: list[Split]) -> int:
    """Return the fewest periods between a held-out row and one that trains its learners."""
    return int(min(period[s.held.stop] - period[s.held.start - 1] for s in splits[1:-1]))


@dataclass(frozen=True)
class PlugIn:
    """DR-NLO with α = 0 and one fold. With `innovation`, u₁ is the shock's innovation."""

    sieve: Sieve
    innovation: bool

    def needs(self, problem: Problem) -> Needs:
        """Say what the fit would take, and refuse one that is past a limit."""
        return sieve_needs(problem, (), self.sieve)

    def estimate(self, problem: Problem) -> Estimate:
        """Fit."""
        require_density(problem)
        y = problem.y
        sizes = len(problem.contrast.deltas)
        split = whole_sample(len(problem))
        folds = Folds(problem, [split], self.innovation, self.sieve)
        g = Regression.unfitted(y, sizes)
        g.add_fold(split, self.sieve.fit(folds[0], y), y)

        average = problem.contrast.average
        averaging_weights = average.averaging_weights(y.present)
        alpha = np.zeros((sizes, len(problem)))
        w = outcome_weights(folds, g.smoothers, averaging_weights, alpha) * y.present
        spread = g.m_g - average.fitted(g.m_g, y.present)
        estimate = Estimate(
            problem,
            params=responses(averaging_weights, g.m_g),
            influence=influence(problem, averaging_weights, spread, w, g.residual),
            outcome_weights=w,
            exact=np.zeros(len(y), dtype=bool),
            diagnostics=Diagnostics(sieves=g.tallies(), short_of_rows=np.array(g.short_of_rows)),
        )
        exact_fits(problem).settle(estimate)
        return estimate
