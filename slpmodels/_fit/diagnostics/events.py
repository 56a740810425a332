"""Whether a binary shock occurs often enough, and on rows like those where it does not."""

import numpy as np

from slpmodels._estimators.balanced.binary import LIMIT
from slpmodels._estimators.contrasts import Switch
from slpmodels._estimators.problem import Problem
from slpmodels._fit.diagnostics.report import Report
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
    report.warn(
        "few-events", SampleSizeWarning, "There are too few events at some horizon", cases, remedy
    )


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
    report.warn("no-overlap", OverlapWarning, cause, cases, remedy)


def lasting_events(report: Report) -> None:
    """Say when the shock stays at its higher value, so that its rows are not separate events."""
    remedy = f"For the effect of a switch, pass a subset such as 'lag({report.moved}) == 0'."
    few = []
    lasting = []
    for estimate in report.estimates:
        problem = estimate.problem
        if isinstance(problem.contrast, Switch):
            events = estimate.figure("events").max()
            spells = _spells(problem)
            case = f"{report.moved} is high {events} times, in {spells} spells{problem.where}"
            rarer = min(estimate.figure(name).min() for name in ("events", "non_events"))
            if spells < FEW_EVENTS <= rarer:  # else `few_events` has warned
                few.append(case)
            if 2 * spells < events:
                lasting.append(case)
    cause = "The events come in few spells, so the standard errors are unreliable"
    report.warn(
        "few-spells",
        SampleSizeWarning,
        cause,
        few,
        "Use more data, or report the spells one by one.",
    )
    if lasting:
        report.note("lasting-shock", f"The shock lasts: {'; '.join(lasting)}. {remedy}")


def _spells(problem: Problem) -> int:
    """Count the runs of periods with the higher value. Entities that share one count once."""
    panel_index = problem.rows
    high = problem.shock > problem.shock.min()
    follows = (np.diff(panel_index.entity) == 0) & (np.diff(panel_index.period) == 1)
    starts = high & ~np.r_[False, high[:-1] & follows]
    return (
        int(starts.sum())
        if problem.shock_cluster is None
        else len(np.unique(problem.shock_cluster[starts]))
    )
