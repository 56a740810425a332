"""What can go wrong in a panel: few periods, few clusters, and clusters that share their shock."""

import numpy as np

from slpmodels._diagnostics.report import Report
from slpmodels._estimators.problem import Problem
from slpmodels._typing import Array
from slpmodels.exceptions import CovarianceWarning, PanelWarning

FEW_CLUSTERS = 15


def _short_panels(report: Report) -> tuple[list[str], int]:
    """Describe each state that is too short for its horizons. Also return the longest safe one."""
    cases = []
    longest = max(map(abs, report.spec.horizons))
    safe = longest
    for estimate in report.estimates:
        rows = np.bincount(estimate.problem.key.entity)
        periods = np.median(rows[rows > 0])
        entities = int(np.count_nonzero(rows))
        own_safe = _safe_horizon(entities, periods)
        if longest > own_safe:
            safe = min(safe, int(own_safe))
            cases.append(
                f"{entities} entities have a median of {periods:g} usable periods"
                f"{estimate.problem.where}"
            )
    return cases, safe


def _safe_horizon(entities: int, periods: float) -> float:
    """Return the longest horizon at which the jackknife suffices, or -1."""
    # It leaves a bias of order 1/T², which an error of order 1/√(NT) hides while N < T³.
    if entities > periods**3 / 2:
        return -1
    return periods // 6 if entities > periods else np.inf


def short_panel(report: Report) -> None:
    """Warn where the bias from entity effects outlasts the jackknife."""
    cases, safe = _short_panels(report)
    reach = f"beyond h = {safe}" if safe >= 0 else "at every horizon"
    remedy = f"Pass horizons={safe}; or" if safe >= 0 else "Use more periods; or pass"
    report.warn(
        PanelWarning,
        f"Entity effects bias the responses {reach}, even with the jackknife, since the panel is "
        "short",
        cases,
        f"{remedy} entity_effects=False, if the shock is unrelated to what sets entities apart.",
    )


def short_panel_note(report: Report) -> None:
    """Say the same of the conventional projection, which a user may want all the same."""
    if cases := _short_panels(report)[0]:
        report.notes.append(
            f"Entity effects bias the responses in a short panel: {'; '.join(cases)}. "
            "jackknife=True removes most of that at short horizons."
        )


def _fewest(problem: Problem, codes: Array) -> int:
    return min(int(np.count_nonzero(np.bincount(codes, rows))) for rows in problem.y.patterns)


def clustered_by_entity(report: Report) -> None:
    """Warn where clustering by entity alone cannot be trusted."""
    problems = [estimate.problem for estimate in report.estimates]
    remedy = "Leave cov_type out, for errors that allow for both entities and periods."
    counts = [(_fewest(problem, problem.key.entity), problem.where) for problem in problems]
    if min(counts)[0] < 2:
        raise ValueError(f"There is one entity to cluster by{min(counts)[1]}. {remedy}")
    few = [f"{count} entities{where}" for count, where in counts if count < FEW_CLUSTERS]
    report.warn(CovarianceWarning, "Clustered errors are too small with few clusters", few, remedy)
    common = [
        f"{report.moved} is the same for {'all' if problem.common_shock else 'groups of'} entities "
        f"in each period{problem.where}"
        for problem in problems
        if problem.rows_per_draw > 1
    ]
    cause = "Errors clustered by entity are far too small for a common shock"
    report.warn(CovarianceWarning, cause, common, remedy)


def few_periods(report: Report) -> None:
    """Warn where Driscoll-Kraay errors rest on few sums."""
    problems = [estimate.problem for estimate in report.estimates]
    counts = [(_fewest(problem, problem.key.period), problem.where) for problem in problems]
    report.warn(
        CovarianceWarning,
        "Driscoll-Kraay errors are too small with few periods",
        [f"{count} periods{where}" for count, where in counts if count < FEW_CLUSTERS],
        "Leave cov_type out, for errors that allow for both entities and periods.",
    )
