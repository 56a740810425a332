"""The bias that entity effects cause in a short panel."""

import numpy as np

from slpmodels._estimators.problem import Problem
from slpmodels._fit.diagnostics.report import Report
from slpmodels.exceptions import PanelWarning


def entity_effects(report: Report, jackknife: bool, is_conventional: bool) -> None:
    """Check a model with entity effects. The bias of conventional least squares is only noted."""
    if report.spec.entity_effects and not is_conventional:
        short_panel(report)
    if report.spec.entity_effects and not jackknife:
        without_jackknife(report)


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
    problems = report.problems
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
    many = [_describe(problem) for problem in report.problems if np.greater(*_shape(problem))]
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
