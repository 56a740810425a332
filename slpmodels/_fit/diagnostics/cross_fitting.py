"""Whether the paper's setting holds, and whether g and α hold up on held-out rows."""

import numpy as np
from scipy.special import ndtri

from slpmodels._estimators.balanced import shock_model
from slpmodels._estimators.cross_fitted.estimator import FAILED_SIEVE, LOW_KAPPA
from slpmodels._estimators.cross_fitted.folds import neighbours_left_out
from slpmodels._estimators.problem import Problem
from slpmodels._fit.diagnostics.overlap import POINT_MASS, commonest_value
from slpmodels._fit.diagnostics.report import Report
from slpmodels._linalg.splines import quantiles
from slpmodels._linalg.unpenalised import standardise
from slpmodels._linalg.whitening import invert_cholesky
from slpmodels._sample.specification import Specification
from slpmodels._typing import Array
from slpmodels._warnings import listed
from slpmodels.exceptions import LearnerWarning, RecipeWarning

FOLDS = 10
MOST_LEVERAGE = 0.12
MOST_KURTOSIS = 12.0
LEVEL = 0.05
_NOISE = 1e-10  # a sum of squares per row, among terms of variance 1

_UNREPAIRED = "Under recipe='paper' nothing is repaired."
_ADVICE = (
    "Call fit() with recipe='balanced' and no folds or learners: it holds out no rows. Check "
    "those dates too."
)


def failed_check(spec: Specification, problems: list[Problem]) -> str | None:
    """Name and explain the first check that fails in any state, or return None."""
    beyond = {
        "this is a panel": spec.rows.entity[-1] > 0,
        "the shock has an instrument": bool(spec.instruments),
        "the shock is binary": bool(spec.levels),
        "the rows have weights": bool(spec.weights),
        "effects are absorbed": bool(spec.rows.absorbed),
    }
    if any(beyond.values()):
        return f"a model out of the paper's reach, as {' and '.join(filter(beyond.get, beyond))}"
    if any(len(problem) < np.count_nonzero(problem.kept) + FOLDS for problem in problems):
        return "too few rows for folds"
    for check in (_no_density, _heavy_tails, _far_folds, _predictable_shock):
        for problem in problems:
            if reason := check(problem):
                return reason + problem.where
    return None


def pinned_recipe(report: Report, recipe: str) -> None:
    """Warn a user who has pinned a cross-fitted recipe on data that fail a check."""
    if reason := failed_check(report.spec, report.problems):
        report.warn(
            "pinned-recipe",
            RecipeWarning,
            f"The data fail a check of the setting that recipe={recipe!r} is made for",
            [reason],
            "Its estimates can then be biased, or far noisier than they need be. Call fit() "
            "without a recipe, folds or learners, to get the balanced recipe.",
        )


def _no_density(problem: Problem) -> str | None:
    value, share = commonest_value(problem.shock)
    if share <= POINT_MASS:
        return None
    return f"no density, as the shock is {value:g} on {share:.0%} of the rows"


def _heavy_tails(problem: Problem) -> str | None:
    squares = shock_model.standard_innovation(problem) ** 2
    kurtosis = squares @ squares / len(problem)
    if kurtosis <= MOST_KURTOSIS:
        return None
    return f"heavy tails, as the shock's innovation has a kurtosis of {kurtosis:.0f}"


def _far_folds(problem: Problem) -> str | None:
    leverage = held_out_leverage(problem)
    if np.isinf(leverage):
        return "an episode, as some control varies only on dates that a fold leaves out"
    if leverage <= MOST_LEVERAGE:
        return None
    return (
        "extrapolation, as the controls on held-out dates lie far from those that a fold trains "
        f"on (mean leverage {leverage:.2f}, above {MOST_LEVERAGE})"
    )


def held_out_leverage(problem: Problem) -> float:
    """Return the mean of b'(B'B)⁻¹b over the held-out rows, for the free terms b of 10 folds.

    It is infinite if the others determine some term on a fold's training rows B.
    """
    b = np.vstack([np.ones(len(problem)), problem.unpenalised.basis])
    whole = b @ b.T
    total = 0.0
    for split in neighbours_left_out(problem.rows.period, FOLDS):
        left_out = b[:, split.left_out]
        whitener = whole - left_out @ left_out.T
        invert_cholesky(whitener)
        if not (whitener.diagonal() ** -2 > _NOISE * len(problem)).all():
            return np.inf
        total += ((whitener @ b[:, split.held]) ** 2).sum()
    return total / len(problem)


def _predictable_shock(problem: Problem) -> str | None:
    of_size, of_mean = predictability(problem)
    largest = max(of_size.max(initial=0), of_mean.max(initial=0))
    tests = max(len(of_size) + len(of_mean), 1)
    if largest <= -ndtri(LEVEL / 2 / tests):
        return None
    what = "its size can be foreseen" if largest in of_size else "it is nonlinear in the controls"
    return f"a predictable shock, as {what} (|t| = {largest:.1f})"


def predictability(problem: Problem) -> tuple[Array, Array]:
    """Return |Σp| / √Σp² for the products p that test the shock's scale, and for its mean."""
    u0 = shock_model.standard_innovation(problem)
    size = shock_model.absolute_residual(problem, u0)
    controls = standardise(problem.controls[problem.unpenalised.kept])
    splines_of_controls = np.abs(controls - quantiles(controls, np.array([0.5])))
    of_size = []
    for predictors in (
        controls,
        splines_of_controls,
        shock_model.past_averages(size, problem.rows),
    ):
        predictors -= predictors.mean(axis=1, keepdims=True)
        of_size.append(_t_values(predictors, size))
    del controls
    return np.concatenate(of_size), _t_values(problem.unpenalised.residual(splines_of_controls), u0)


def _t_values(predictors: Array, target: Array) -> Array:
    squares = np.einsum("jt,jt,t->j", predictors, predictors, target * target)
    real = squares > _NOISE**2 * len(target)
    return np.abs(predictors @ target)[real] / np.sqrt(squares[real])


def failed_representer(report: Report, repaired: bool) -> None:
    """Warn where κ is low."""
    cases = []
    for estimate in report.estimates:
        kappa = estimate.diagnostics.kappa[:, 0]
        for i in np.flatnonzero(kappa.min(axis=1) < LOW_KAPPA).tolist():
            worst = (i, 0, kappa[i].argmin())
            blame = f"mostly because of {estimate.diagnostics.kappa_blame[worst]}"
            if not estimate.diagnostics.riesz_terms[worst]:
                blame = "as the lasso kept no term"
            where = estimate.problem.where
            cases.append(f"kappa is {kappa[i].min():.2g} for {report.size(i)}{where}, {blame}")
    cause = (
        f"The Riesz representer fails on held-out rows (kappa is below {LOW_KAPPA}, and should "
        "be near 1)"
    )
    shrunk = "It was shrunk to match, so the estimate rests on the sieve alone."
    report.warn(
        "failed-representer",
        LearnerWarning,
        cause,
        cases,
        f"{shrunk if repaired else _UNREPAIRED} {_ADVICE}",
    )


def failed_sieve(report: Report, repaired: bool) -> None:
    """Warn where the sieve does far worse than a line."""
    spec = report.spec
    cases = []
    for estimate in report.estimates:
        by_outcome = (len(spec.outcomes), len(spec.horizons))
        ratios = estimate.diagnostics.error_ratio[0, 0].reshape(by_outcome)
        blames = estimate.diagnostics.sieve_blame[0, 0].reshape(by_outcome)
        for outcome, ratio, blame in zip(spec.outcomes, ratios, blames, strict=True):
            failed = (ratio > FAILED_SIEVE).nonzero()[0]
            if len(failed):
                worst = np.nanargmax(ratio)
                horizons = listed([spec.horizons[h] for h in failed])
                cases.append(
                    f"up to {ratio[worst]:,.1f} times for {outcome}{estimate.problem.where} at h = "
                    f"{horizons}, mostly because of {blame[worst]}"
                )
    cause = (
        f"The sieve fails on held-out rows (its squared error is over {FAILED_SIEVE:g} times a "
        "linear fit's)"
    )
    done = "Degree 1 replaced it there." if repaired else _UNREPAIRED
    report.warn("failed-sieve", LearnerWarning, cause, cases, f"{done} {_ADVICE}")


def short_of_rows(report: Report, square: bool) -> None:
    """Note that the whole of degree 2 could not compete. With `square`, u₁² still could."""
    if any(estimate.diagnostics.short_of_rows.any() for estimate in report.estimates):
        choice = "chooses between degree 1 and degree 1 plus the shock's square"
        report.note(
            "small-sieve",
            "There are too few rows for the whole of degree 2 to compete in the sieve, which "
            f"{choice if square else 'is then linear'}.",
        )


def one_curve_for_all_states(report: Report) -> None:
    """Note that the balanced recipe had no room for a nonlinearity that varies with the state."""
    problem = report.problems[0]
    if not problem.has_state or problem.contrast.is_flexible_by_state(problem):
        return
    shocks = "rows" if problem.shock_cluster is None else "independent shocks"
    cause = f"With only {problem.effective_shocks:.0f} {shocks}"
    report.note(
        "one-curve",
        f"{'With an exposure' if report.spec.exposure else cause}, only the shock's linear effect "
        "varies with the state, and its sign and size effects are taken to be the same at every "
        "value. If they differ, the responses are biased: split the sample to check.",
    )


def close_folds(report: Report) -> None:
    """Note that training and held-out rows share data."""
    spec = report.spec
    apart = min(int(estimate.diagnostics.distance.min()) for estimate in report.estimates)
    if apart < max(map(abs, spec.horizons)) + spec.lags:
        report.note(
            "close-folds",
            f"Training and held-out rows are as few as {apart} periods apart, less than "
            f"h + lags from h = {max(apart - spec.lags + 1, 0)} on, so they share data there.",
        )
