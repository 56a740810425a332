"""Whether a binary shock occurs often enough, and on rows like those where it does not."""

import numpy as np

from slpmodels._estimators.balanced.binary import LIMIT
from slpmodels._estimators.problem import Problem
from slpmodels._fit.diagnostics.report import Check, Report, count_events
from slpmodels._linalg.unpenalised import two_valued
from slpmodels.exceptions import OverlapWarning, SampleSizeWarning

FEW_EVENTS = 15
MOST_AT_A_LIMIT = 0.1


def _binary(report: Report) -> list[Problem]:
    return [problem for problem in report.problems if two_valued(problem.shock)]


def few_events(report: Report) -> None:
    """Warn where either value is rare."""
    cases = [
        f"{report.moved} takes its {value} value only {count} times{problem.where}"
        for problem in _binary(report)
        for value, level in (("higher", problem.shock.max()), ("lower", problem.shock.min()))
        if (count := count_events(problem, problem.shock == level).min()) < FEW_EVENTS
    ]
    remedy = (
        "The response rests on those few, and its standard error is unreliable. Use more data or "
        "fewer states, or report the events one by one."
    )
    cause = "There are too few events at some horizon"
    report.warn("few-events", SampleSizeWarning, cause, cases, remedy)


def lasting_events(report: Report) -> None:
    """Say when the shock stays at its higher value, so that its rows are not separate events."""
    few = []
    lasting = []
    for problem in _binary(report):
        events = count_events(problem, problem.shock > problem.shock.min()).max()
        spells = _spells(problem)
        case = f"{report.moved} is high {events} times, in {spells} spells{problem.where}"
        if spells < FEW_EVENTS and not report.has_warned("few-events"):
            few.append(case)
        if 2 * spells < events:
            lasting.append(case)
    cause = "The events come in few spells, so the standard errors are unreliable"
    remedy = "Use more data, or report the spells one by one."
    report.warn("few-spells", SampleSizeWarning, cause, few, remedy)
    if lasting:
        remedy = f"For the effect of a switch, pass a subset such as 'lag({report.moved}) == 0'"
        remedy += ", or clean_controls=True." if report.spec.rows.is_panel else "."
        report.note("lasting-shock", f"The shock lasts: {'; '.join(lasting)}. {remedy}")


CHECKS: list[Check] = [few_events, lasting_events]


def _spells(problem: Problem) -> int:
    """Count the runs of periods with the higher value. Entities that share one count once."""
    high = problem.shock > problem.shock.min()
    follows = (np.diff(problem.rows.entity) == 0) & (np.diff(problem.rows.period) == 1)
    starts = high & ~np.r_[False, high[:-1] & follows]
    cluster = problem.shock_cluster
    return int(starts.sum()) if cluster is None else len(np.unique(cluster[starts]))


def no_overlap(report: Report) -> None:
    """Warn where the controls all but decide the shock.

    The effect on the treated needs no events among the rows that are unlikely to have one.
    """
    cases = []
    seldom_treated = True
    on_treated = report.spec.average == "treated"
    for estimate in report.estimates:
        treated = estimate.diagnostics.treated_at_upper_limit.max()
        share = treated if on_treated else estimate.diagnostics.at_a_limit.max()
        if share > MOST_AT_A_LIMIT:
            cases.append(
                f"on {share:.0%} of the {'treated ' * on_treated}rows{estimate.problem.where}"
            )
            seldom_treated &= treated <= MOST_AT_A_LIMIT
    remedy = "Keep to the rows on which either value could occur, with subset=."
    if seldom_treated and not report.spec.instruments:
        remedy += " Or pass average='treated', which asks only about the rows with an event."
    cause = (
        f"There is no overlap, so the response is extrapolated. The propensity of {report.moved} "
        f"is within {LIMIT} of 0 or 1"
    )
    report.warn("no-overlap", OverlapWarning, cause, cases, remedy)
