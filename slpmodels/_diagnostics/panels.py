"""What can go wrong in a panel: few periods, few clusters, and clusters that share their shock."""

import numpy as np

from slpmodels._diagnostics.report import Report
from slpmodels._estimators.problem import Problem
from slpmodels._typing import Array
from slpmodels.exceptions import CovarianceWarning, PanelWarning

FEW_CLUSTERS = 15
_SHARE_OF_PERIODS = 1 / 6


def _short_panels(report: Report) -> tuple[list[str], int]:
    """Describe each state that is too short for its horizons. Also return the longest safe one."""
    cases = []
    safe = longest = max(map(abs, report.spec.horizons))
    for estimate in report.estimates:
        rows = np.bincount(estimate.problem.key.entity)
        periods = np.median(rows[rows > 0])
        entities = np.count_nonzero(rows)
        if longest > _SHARE_OF_PERIODS * periods and entities > periods:
            safe = min(safe, int(_SHARE_OF_PERIODS * periods))
            cases.append(
                f"{entities} entities have a median of {periods:g} usable periods"
                f"{estimate.problem.where}"
            )
    return cases, safe


def short_panel(report: Report) -> None:
    """Warn where the bias from entity effects outlasts the jackknife."""
    cases, safe = _short_panels(report)
    report.warn(
        PanelWarning,
        f"Entity effects bias the responses beyond h = {safe}, even with the jackknife, since the "
        "panel is short",
        cases,
        f"Pass horizons={safe}; or entity_effects=False, if the shock is unrelated to what sets "
        "the entities apart.",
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
        f"{report.moved} is the same for all entities in each period{problem.where}"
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
