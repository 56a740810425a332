"""What can go wrong in a panel: few periods, few clusters, and clusters that share their shock."""

import numpy as np

from slpmodels._estimators.draws import is_common
from slpmodels._estimators.problem import Problem
from slpmodels._fit.diagnostics.report import Report
from slpmodels._typing import Array
from slpmodels.exceptions import CovarianceWarning, PanelWarning

FEW_CLUSTERS = 15


def _shape(problem: Problem) -> tuple[int, float]:
    """Return the number of entities, and the median of their usable periods."""
    rows = np.bincount(problem.rows.entity)
    return int(np.count_nonzero(rows)), float(np.median(rows[rows > 0]))


def _describe(problem: Problem) -> str:
    entities, periods = _shape(problem)
    return f"{entities} entities have a median of {periods:g} usable periods{problem.where}"


def _safe_horizon(entities: int, periods: float) -> float:
    """Return the longest horizon at which the jackknife suffices, or -1."""
    # It leaves a bias of order 1/T², which an error of order 1/√(NT) hides while N < T³.
    if entities > periods**3 / 2:
        return -1
    return periods // 6 if entities > periods else np.inf


def short_panel(report: Report) -> None:
    """Warn where the bias from entity effects outlasts the jackknife."""
    longest = max(map(abs, report.spec.horizons))
    problems = [estimate.problem for estimate in report.estimates]
    short = [problem for problem in problems if _safe_horizon(*_shape(problem)) < longest]
    safe = min((int(_safe_horizon(*_shape(problem))) for problem in short), default=longest)
    cases = list(map(_describe, short))
    reach = f"beyond h = {safe}" if safe >= 0 else "at every horizon"
    remedy = f"Pass horizons={safe}; or" if safe >= 0 else "Use more periods; or pass"
    if safe > 0 > min(report.spec.horizons):
        reach = f"beyond h = ±{safe}"
        remedy = f"Report the horizons from {-safe} to {safe}; or pass"
    report.warn(
        "short-panel",
        PanelWarning,
        f"Entity effects bias the responses {reach}, even with the jackknife, since the panel is "
        "short",
        cases,
        f"{remedy} entity_effects=False, if the shock is unrelated to what sets entities apart.",
    )


def without_jackknife(report: Report) -> None:
    """Note where the bias from entity effects is likely to show, as nothing corrects it."""
    many = [
        _describe(estimate.problem)
        for estimate in report.estimates
        if np.greater(*_shape(estimate.problem))
    ]
    remedy = "jackknife=True removes most of that at short horizons."
    if many:
        report.note(
            "no-jackknife",
            f"Entity effects bias the responses in a short panel: {'; '.join(many)}. {remedy}",
        )
    if min(report.spec.horizons) < 0:
        report.note(
            "biased-pretrends",
            f"Entity effects bias the pre-trends, so their test rejects too often. {remedy}",
        )


def _fewest(problem: Problem, codes: Array) -> int:
    return min(int(np.count_nonzero(np.bincount(codes, rows))) for rows in problem.y.masks)


def clustered_by_entity(report: Report) -> None:
    """Warn where clustering by entity alone cannot be trusted."""
    problems = [estimate.problem for estimate in report.estimates]
    remedy = "Leave cov_type out, for errors that allow for both entities and periods."
    counts = [(_fewest(problem, problem.rows.entity), problem.where) for problem in problems]
    if min(counts)[0] < 2:
        raise ValueError(f"There is one entity to cluster by{min(counts)[1]}. {remedy}")
    few = [f"{count} entities{where}" for count, where in counts if count < FEW_CLUSTERS]
    report.warn(
        "few-clusters",
        CovarianceWarning,
        "Clustered errors are too small with few clusters",
        few,
        remedy,
    )
    common = [
        f"{report.moved} is the same for {'all' if problem.common_shock else 'groups of'} entities "
        f"in each period{problem.where}"
        for problem in problems
        if problem.mean_cluster_size > 1
    ]
    cause = "Errors clustered by entity are far too small for a common shock"
    report.warn("common-shock-clustered", CovarianceWarning, cause, common, remedy)


def few_periods(report: Report) -> None:
    """Warn where Driscoll-Kraay errors rest on few sums."""
    problems = [estimate.problem for estimate in report.estimates]
    problems = [problem for problem in problems if not problem.common_shock]  # see `few_draws`
    counts = [(_fewest(problem, problem.rows.period), problem.where) for problem in problems]
    report.warn(
        "few-periods",
        CovarianceWarning,
        "Driscoll-Kraay errors are too small with few periods",
        [f"{count} periods{where}" for count, where in counts if count < FEW_CLUSTERS],
        "Leave cov_type out, for errors that allow for both entities and periods.",
    )


def few_draws(report: Report) -> None:
    """Warn where a common shock has few periods, beside the controls that are common too."""
    cases = []
    for problem in (estimate.problem for estimate in report.estimates):
        if problem.common_shock:
            periods = _fewest(problem, problem.rows.period)
            common = sum(is_common(problem.rows, z) for z in problem.controls[problem.kept])
            if periods - 2 * common < FEW_CLUSTERS:
                cases.append(f"{periods} periods and {common} common controls{problem.where}")
    report.warn(
        "few-common-shocks",
        CovarianceWarning,
        "The errors are too small where a common shock has few periods",
        cases,
        "Use fewer common controls, or the default fit, whose errors allow for this.",
    )
