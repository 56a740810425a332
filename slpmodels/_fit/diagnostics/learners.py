"""Whether the sieve and the Riesz representer hold up on held-out rows."""

import numpy as np

from slpmodels._estimators.cross_fitted.estimator import FAILED_SIEVE, LOW_KAPPA
from slpmodels._fit.diagnostics.report import Report
from slpmodels._warnings import listed
from slpmodels.exceptions import LearnerWarning

_UNREPAIRED = "Under recipe='paper' nothing is repaired."
_ADVICE = (
    "Call fit() with recipe='balanced' and no folds or learners: it holds out no rows. Check "
    "those dates too."
)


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
