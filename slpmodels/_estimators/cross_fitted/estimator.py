"""DR-NLO, with g and α fitted away from each row and its neighbours, and the plug-in estimator."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from slpmodels._estimators.cross_fitted import scores
from slpmodels._estimators.cross_fitted.folds import Folds, Split, neighbours_left_out, whole_sample
from slpmodels._estimators.cross_fitted.hermite import LINEAR_SIEVE
from slpmodels._estimators.cross_fitted.learners import Riesz, RieszFit, Sieve, SieveFit
from slpmodels._estimators.cross_fitted.requirements import exact_fits, sieve_needs
from slpmodels._estimators.cross_fitted.scores import Regression
from slpmodels._estimators.estimate import Diagnostics, Estimate, Needs
from slpmodels._estimators.problem import Problem
from slpmodels._estimators.sample_size import require_density
from slpmodels._parallel import parallel_map
from slpmodels._typing import Array

FAILED_SIEVE = 4.0  # held-out squared error, as a multiple of degree 1's
LOW_KAPPA = 0.1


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
        w = scores.outcome_weights(folds, g.smoothers, averaging_weights, alpha)
        failed = (ratio > FAILED_SIEVE).nonzero()[0]
        if self.repair and len(failed):
            linear = degree_1_regression(folds, failed)
            g.residual[failed] = linear.residual
            g.m_g[:, failed] = linear.m_g
            w[:, :, failed] = scores.outcome_weights(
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
        s = scores.score(g, alpha)
        params = scores.responses(averaging_weights, s)
        s_bar = problem.contrast.average.fitted(s, problem.y.present)
        del s  # on long samples, each array of this size counts
        spread = np.subtract(g.m_g, s_bar, out=g.m_g)
        psi = scores.influence(problem, averaging_weights, spread, w, g.residual)
        exact = np.zeros(len(problem.y), dtype=bool)
        if self.adjusted:
            return Estimate(problem, params, psi, w, exact)
        plain = scores.influence(
            problem,
            averaging_weights,
            spread,
            scores.direct_weights(averaging_weights, alpha),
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
        g = scores.Regression.unfitted(y, sizes)
        g.add_fold(split, self.sieve.fit(folds[0], y), y)

        average = problem.contrast.average
        averaging_weights = average.averaging_weights(y.present)
        alpha = np.zeros((sizes, len(problem)))
        w = scores.outcome_weights(folds, g.smoothers, averaging_weights, alpha) * y.present
        spread = g.m_g - average.fitted(g.m_g, y.present)
        estimate = Estimate(
            problem,
            params=scores.responses(averaging_weights, g.m_g),
            influence=scores.influence(problem, averaging_weights, spread, w, g.residual),
            outcome_weights=w,
            exact=np.zeros(len(y), dtype=bool),
            diagnostics=Diagnostics(sieves=g.tallies(), short_of_rows=np.array(g.short_of_rows)),
        )
        exact_fits(problem).settle(estimate)
        return estimate
