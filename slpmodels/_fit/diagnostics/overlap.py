"""Whether the data hold the shocks, or the events, that the response asks about."""

import numpy as np

from slpmodels._estimators.balanced.binary import LIMIT
from slpmodels._estimators.problem import Problem
from slpmodels._fit.diagnostics.report import Check, Report, count_events
from slpmodels._linalg.unpenalised import two_valued
from slpmodels._typing import Array
from slpmodels.exceptions import OverlapWarning, SampleSizeWarning

FEW_EVENTS = 15
MOST_AT_A_LIMIT = 0.1

POINT_MASS = 0.2  # share of the shock at one value
MOST_IMBALANCE = 0.2
LARGE_SIZE = 3.0  # standard deviations
OUT_OF_RANGE = 0.1  # share of the innovations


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


def commonest_value(shock: Array) -> tuple[float, float]:
    """Return the shock's commonest value, and its share of the rows."""
    values, counts = np.unique(shock, return_counts=True)
    return values[counts.argmax()] + 0.0, counts.max() / len(shock)


def _point_masses(report: Report) -> list[str]:
    cases = []
    for problem in report.problems:
        value, share = commonest_value(problem.shock)
        if share > POINT_MASS and problem.contrast.needs_density:
            cases.append(
                f"{report.moved} is {value:g} on {share:.0%} of the rows{problem.where}, and "
                "the estimate leans on its largest moves, at "
                f"{problem.name_largest(np.abs(problem.shock - value))}"
            )
    return cases


def point_mass(report: Report) -> None:
    """Warn of a shock without a density."""
    cause = "The theory needs a shock with a density"
    report.warn(
        "no-density", OverlapWarning, cause, _point_masses(report), "Compare with method='ols'."
    )


def often_one_value(report: Report) -> None:
    """Note a shock that is often zero."""
    if cases := _point_masses(report):
        report.note("often-one-value", "; ".join(cases) + ".")


def extrapolation(report: Report, most: float) -> None:
    """Warn where δ moves more than the share `most` of the innovations out of their range."""
    spec = report.spec
    in_sd = spec.shifts / spec.shock_sd
    cases = []
    largest = 1.0  # in standard deviations, of the sizes that would pass
    for problem in report.problems:
        shares = problem.contrast.out_of_range(problem)
        for i in (shares > most).nonzero()[0].tolist():
            delta = problem.contrast.deltas[i]
            largest = min(largest, abs(in_sd[i] * _room(problem, delta, most) / delta))
            cases.append(
                f"{report.size(i)} ({in_sd[i]:.3g} standard deviations) moves {shares[i]:.0%} of "
                f"the innovations in {report.moved}{problem.where} outside their observed range, "
                f"whose edge is at {problem.name_largest(np.sign(delta) * problem.innovation)}"
            )
    remedy = "Report method='ols', since even a small delta passes the edge."
    if largest >= 0.01:
        size = np.floor(100 * largest) / 100
        remedy = f"Use a smaller delta, such as delta={size:g} with delta_units='sd'."
    report.warn("extrapolated", OverlapWarning, "The response is extrapolated", cases, remedy)


def rare_size(report: Report) -> None:
    """Warn of a large δ that few innovations reach, though an outlier keeps it within range."""
    cases = []
    for problem in report.problems:
        within_range = problem.contrast.out_of_range(problem) <= OUT_OF_RANGE  # never, if binary
        for i in within_range.nonzero()[0].tolist():
            delta = problem.contrast.deltas[i]
            in_sd = abs(delta) / problem.innovation_sd
            as_large = np.count_nonzero(problem.innovation / delta >= 1) / problem.mean_cluster_size
            if in_sd > LARGE_SIZE and as_large < FEW_EVENTS:
                cases.append(
                    f"{report.size(i)} moves {report.moved}{problem.where} by {in_sd:.3g} standard "
                    f"deviations, and only {as_large:.0f} innovations are as large. The largest "
                    f"are at {problem.name_largest(problem.innovation / delta)}"
                )
    remedy = "Use a smaller delta, such as delta=1 with delta_units='sd'."
    report.warn("rare-size", OverlapWarning, "The response rests on a few outliers", cases, remedy)


def partly_extrapolated(report: Report, most: float) -> None:
    """Note a share out of range that is too small for a sieve's warning, but can bias it."""
    share = max(problem.contrast.out_of_range(problem).max() for problem in report.problems)
    if OUT_OF_RANGE < share <= most:
        report.note(
            "partly-extrapolated",
            f"The shock moves up to {share:.0%} of the innovations outside their observed range. "
            "The sieve extrapolates there, and may be biased: compare with a smaller delta.",
        )


def _room(problem: Problem, delta: float, most: float) -> float:
    """Return how far the innovations can move with δ before the share `most` is out of range."""
    towards_edge = np.sign(delta) * problem.innovation
    return towards_edge.max() - np.quantile(towards_edge, 1 - most, method="higher")


def _is_persistent(problem: Problem) -> bool:
    """Tell whether the shock's own past explains it, and not just many controls on few rows."""
    x = problem.shock
    follows = (np.diff(problem.rows.entity) == 0) & (np.diff(problem.rows.period) == 1)
    changes = np.diff(x)[follows]
    return bool(problem.innovation_sd <= x.std() / 2 and changes @ changes < len(changes) * x.var())


def _of_a_level(report: Report) -> str:
    """Explain that the kinks of a persistent shock are in its level, where few users mean them."""
    if not any(map(_is_persistent, report.problems)):
        return ""
    return (
        f"The controls explain most of {report.moved}, and the kink would be in its level. If you "
        "would expect one only in its change, write it as diff(...). "
    )


def imbalance(report: Report) -> None:
    """Warn where the weights would miss a kink in the shock's effect."""
    cases = []
    for problem, found in zip(report.problems, report.imbalance, strict=True):
        worst = found.max(axis=(1, 2))
        for i in (worst > MOST_IMBALANCE).nonzero()[0].tolist():
            cases.append(
                f"imbalance is up to {worst[i]:.2f} for {report.size(i)}{problem.where}, mostly "
                f"because of {problem.name_largest(np.abs(problem.innovation))}"
            )
    report.warn(
        "imbalance",
        OverlapWarning,
        "The data cannot rule out a bias, if the shock's effect has a kink",
        cases,
        "A change of slope by 1 would move the response by that share of delta. "
        f"{_of_a_level(report)}Leave the largest shocks out with subset=, to see how much rests on "
        "them. If delta is several standard deviations, try a smaller one. Or report the linear "
        "projection, method='ols', as the answer that assumes no kink.",
    )
