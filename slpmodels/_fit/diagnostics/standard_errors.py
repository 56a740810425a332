"""What a reader should know of the standard errors, and of an instrument's strength."""

import numpy as np
from scipy.special import chdtri

from slpmodels._fit.diagnostics.report import Report
from slpmodels._inference.first_stage import FirstStage, wald
from slpmodels._inference.joint import CovarianceOptions
from slpmodels._typing import Array
from slpmodels._warnings import listed
from slpmodels.exceptions import CovarianceWarning, InstrumentWarning, SampleSizeWarning

UNDERSTATED = 0.5  # "HAC" over "HAC-adj"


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


def understated(
    report: Report, cov_options: CovarianceOptions, plain: Array, adjusted: Array
) -> None:
    """Warn where "HAC" is far below "HAC-adj", given both influences as (parameters, cells)."""
    panel_index = report.spec.rows
    reported = cov_options.joint(plain, panel_index).std_errors
    better = cov_options.joint(adjusted, panel_index).std_errors
    low = (reported < UNDERSTATED * better).nonzero()[0]
    names = report.spec.param_names() if len(low) else []
    cases = [
        f"{names[j]} has {reported[j]:.3g} against {better[j]:.3g}, mostly because of "
        f"{panel_index.describe(int(np.abs(adjusted[j]).argmax()))}"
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
    """Warn where the rows are fewer than twice the free terms."""
    cases = [
        f"{problem.y.rows.min()} rows for {problem.unpenalised.count} terms{problem.where}"
        for problem in (estimate.problem for estimate in report.estimates)
        if problem.y.rows.min() < 2 * problem.unpenalised.count
    ]
    cause = "The controls use up over half of the rows at some horizon"
    remedy = "The standard errors are then unreliable. Use fewer controls or shorter horizons."
    report.warn("many-controls", SampleSizeWarning, cause, cases, remedy)


WEAK_F = 10.0


def weak_instrument(report: Report, stage: FirstStage) -> None:
    """Warn where F is below 10, or where the fit's own R_x cannot be told from zero."""
    spec = report.spec
    k = len(spec.instruments)
    f_values = stage.F.reshape(spec.shape)
    strength = np.array(list(map(wald, stage.slopes, stage.covariances[:, k:, k:])))
    unclear = strength.reshape(spec.shape) <= chdtri(k, 0.05)
    cases = []
    for i in range(len(spec.states)):
        where = f" where {spec.describe_state(i)}" if spec.state else ""
        if f_values[:, i].min() < WEAK_F:
            cases.append(f"the first-stage F is as low as {f_values[:, i].min():.1f}{where}")
        elif unclear[:, i].any():
            cases.append(f"its fitted effect on {spec.shock} cannot be told from zero{where}")
    remedy = (
        "The estimates can then be biased, and their usual intervals wrong. Report the "
        "Anderson-Rubin sets, conf_int(weak=True), which stay valid. Those of method='ols', which "
        "assumes a linear economy, are unbounded less often."
    )
    report.warn("weak-instrument", InstrumentWarning, "The instrument is weak", cases, remedy)
