"""Whether a binary shock occurs often enough, and on rows like those where it does not."""

from slpmodels._diagnostics.report import Report
from slpmodels._estimators.balanced.binary import LIMIT
from slpmodels.exceptions import OverlapWarning, SampleSizeWarning

FEW_EVENTS = 15
MOST_AT_A_LIMIT = 0.1


def few_events(report: Report) -> None:
    """Warn where either value is rare."""
    cases = [
        f"{report.moved} takes its {value} value only {count} times{estimate.problem.where}"
        for estimate in report.estimates
        for value, name in (("higher", "events"), ("lower", "non_events"))
        if (count := estimate.figure(name).min()) < FEW_EVENTS
    ]
    remedy = (
        "The response rests on those few, and its standard error is unreliable. Use more data or "
        "fewer states, or report the events one by one."
    )
    report.warn(SampleSizeWarning, "There are too few events at some horizon", cases, remedy)


def no_overlap(report: Report) -> None:
    """Warn where the controls all but decide the shock.

    The effect on the treated needs no events among the rows that are unlikely to have one.
    """
    cases = []
    seldom_treated = True
    for estimate in report.estimates:
        upper = estimate.figure("at_upper_limit").max()
        treated = estimate.figure("treated_at_upper_limit").max()
        share = upper + estimate.figure("at_lower_limit").max()
        rows = "rows"
        if report.spec.average == "treated":
            share = treated
            rows = "treated rows"
        if share > MOST_AT_A_LIMIT:
            cases.append(f"on {share:.0%} of the {rows}{estimate.problem.where}")
            seldom_treated &= treated <= MOST_AT_A_LIMIT
    remedy = "Keep to the rows on which either value could occur, with subset=."
    if seldom_treated and not report.spec.instruments:
        remedy += " Or pass average='treated', which asks only about the rows with an event."
    cause = (
        f"There is no overlap, so the response is extrapolated. The propensity of {report.moved} "
        f"is within {LIMIT} of 0 or 1"
    )
    report.warn(OverlapWarning, cause, cases, remedy)
