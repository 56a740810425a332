"""What a reader should know of the standard errors."""

import numpy as np

from slpmodels._cautions import listed
from slpmodels._diagnostics.report import Report
from slpmodels._inference.joint import Errors
from slpmodels._typing import Array
from slpmodels.exceptions import CovarianceWarning, SampleSizeWarning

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


def understated(report: Report, errors: Errors, plain: Array, adjusted: Array) -> None:
    """Warn where "HAC" is far below "HAC-adj", given both influences as (parameters, slots)."""
    key = report.spec.key
    reported = errors.joint(plain, key).errors
    better = errors.joint(adjusted, key).errors
    low = (reported < UNDERSTATED * better).nonzero()[0]
    names = report.spec.param_names() if len(low) else []
    cases = [
        f"{names[j]} has {reported[j]:.3g} against {better[j]:.3g}, mostly because of "
        f"{key.describe(int(np.abs(adjusted[j]).argmax()))}"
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
        f"{problem.y.rows.min()} rows for {problem.free.count} terms{problem.where}"
        for problem in (estimate.problem for estimate in report.estimates)
        if problem.y.rows.min() < 2 * problem.free.count
    ]
    cause = "The controls use up over half of the rows at some horizon"
    remedy = "The standard errors are then unreliable. Use fewer controls or shorter horizons."
    report.warn("many-controls", SampleSizeWarning, cause, cases, remedy)
