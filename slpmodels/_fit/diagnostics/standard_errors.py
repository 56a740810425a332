"""What a reader should know of the standard errors, and of an instrument's strength."""

import numpy as np

from slpmodels._fit.diagnostics.report import Report
from slpmodels._inference.first_stage import FirstStage
from slpmodels._typing import Array
from slpmodels._warnings import listed
from slpmodels.exceptions import CovarianceWarning, InstrumentWarning, SampleSizeWarning

INFLUENTIAL = 0.25  # one date's share of the squared influences
UNDERSTATED = 0.5  # "HAC" over "HAC-adj"

WEAK_F = 10.0


def exact_fits(report: Report) -> None:
    """Note the responses that have no error."""
    spec = report.spec
    exact = [
        f"{spec.outcomes[i]} at h = {spec.horizons[h]}{estimate.problem.where}"
        for estimate in report.estimates
        for i, h in np.argwhere(estimate.exact.reshape(len(spec.outcomes), -1))
    ]
    if exact:
        report.note(
            "exact-response",
            f"The shock and the controls determine {listed(exact)}, so that response is exact and "
            "its standard error is 0. Bands and tests pass over it.",
        )


def understated(report: Report, plain: Array, adjusted: Array) -> None:
    """Warn where "HAC" is far below "HAC-adj", given both influences as (parameters, cells)."""
    rows = report.spec.rows
    reported = report.cov_options.joint(plain, rows).std_errors
    better = report.cov_options.joint(adjusted, rows).std_errors
    low = (reported < UNDERSTATED * better).nonzero()[0]
    names = report.spec.param_names() if len(low) else []
    cases = [
        f"{names[j]} has {reported[j]:.3g} against {better[j]:.3g}, mostly because of "
        f"{rows.describe(int(np.abs(adjusted[j]).argmax()))}"
        for j in low[np.argsort(reported[low] / better[low])]
    ]
    report.warn(
        "understated-hac",
        CovarianceWarning,
        "A 'HAC' standard error is less than half of what 'HAC-adj' gives",
        cases,
        "'HAC' ignores that the outcome also moves the fitted sieve: use cov_type='HAC-adj'.",
    )


def few_rows(report: Report) -> None:
    """Warn where the rows are fewer than twice the effects and controls."""
    cases = [
        f"{problem.y.rows.min()} rows for {problem.unpenalised.count} terms{problem.where}"
        for problem in report.problems
        if problem.y.rows.min() < 2 * problem.unpenalised.count
    ]
    cause = "The controls use up over half of the rows at some horizon"
    remedy = "The standard errors are then unreliable. Use fewer controls or shorter horizons."
    report.warn("many-controls", SampleSizeWarning, cause, cases, remedy)


def many_mediators(report: Report, linear_after: int | None) -> None:
    """Warn where the regression that `linear_after` adds uses up over half of the rows."""
    cases = []
    for estimate in report.estimates:
        terms = estimate.diagnostics.propagation_terms[0, 0]
        rows = estimate.problem.y.rows
        worst = (terms / rows).argmax()
        if (2 * terms > rows).any():
            cases.append(f"{terms[worst]} terms for {rows[worst]} rows{estimate.problem.where}")
    cause = f"The regression of linear_after={linear_after} uses up over half of the rows"
    smaller = "a smaller linear_after, " * bool(linear_after)
    remedy = (
        f"It then gains little, and its errors are unreliable. Use {smaller}fewer lags, or a bare "
        "fit()."
    )
    report.warn("many-mediators", SampleSizeWarning, cause, cases, remedy)


def influential_date(report: Report) -> None:
    """Name the date that makes up the largest share of any variance, if that share is large."""
    largest = (INFLUENTIAL, "")
    for estimate in report.estimates:
        problem = estimate.problem
        rows = problem.rows
        shocks = problem.shock_cluster
        for position in np.ndindex(estimate.params.shape):
            psi = estimate.influence[position]
            psi = psi if shocks is None else np.bincount(shocks, psi)
            top = int(max(psi.argmax(), psi.argmin(), key=lambda t: abs(psi[t])))
            if psi[top] ** 2 > largest[0] * (psi @ psi):
                row = top if shocks is None else int((shocks == top).argmax())
                date = rows.dates[rows.period[row]] if problem.common_shock else rows.describe(row)
                outcome, h = divmod(position[2], len(report.spec.horizons))
                of = (
                    f"{report.spec.outcomes[outcome]} at h = "
                    f"{report.spec.horizons[h]}{problem.where}"
                )
                share = float(psi[top] ** 2 / (psi @ psi))
                largest = share, f"{date} makes up {share:.0%} of the variance for {of}"
    if largest[1]:
        text = (
            f"One date weighs heavily: {largest[1]}. See plot_influence(), and fit once more "
            "without it, to see whether your conclusion changes."
        )
        report.note("influential-date", text)


def weak_instrument(report: Report, stage: FirstStage) -> None:
    """Warn where F is below 10, or where the fit's own R_x cannot be told from zero."""
    spec = report.spec
    f_values = stage.F.reshape(spec.shape)
    unclear = stage.unclear().reshape(spec.shape)
    cases = []
    for i in range(len(spec.states)):
        where = f" where {spec.describe_state(i)}" if spec.state else ""
        if f_values[:, i].min() < WEAK_F:
            cases.append(f"the first-stage F is as low as {f_values[:, i].min():.1f}{where}")
        elif sizes := [
            report.size(j) for j in np.flatnonzero(unclear[:, i].any(axis=(0, 2))).tolist()
        ]:
            which = f", for {listed(sizes)}" if len(spec.deltas) > 1 else ""
            cases.append(
                f"its fitted effect on {spec.shock} cannot be told from zero{where}{which}"
            )
    remedy = (
        "The estimates can then be biased, and their usual intervals wrong. Report the "
        "Anderson-Rubin sets, conf_int(weak=True), which stay valid. Those of method='ols', which "
        "assumes a linear economy, are unbounded less often."
    )
    report.warn("weak-instrument", InstrumentWarning, "The instrument is weak", cases, remedy)
