"""Whether the standard errors rest on enough independent shocks: enough dates, and clusters."""

import numpy as np
import pandas as pd

from slpmodels._estimators.problem import Problem
from slpmodels._fit.covariance import CLUSTERED
from slpmodels._fit.diagnostics.report import Check, Report
from slpmodels._linalg.effects import Factors, is_nested, weighted
from slpmodels._linalg.splines import quantiles
from slpmodels._linalg.unpenalised import Unpenalised, two_valued
from slpmodels._sample.rows import ENTITY, TIME, crossed
from slpmodels._typing import Array
from slpmodels._warnings import listed
from slpmodels.exceptions import CovarianceWarning, SampleSizeWarning

FEW = 15  # clusters, or periods
FEW_CARRIERS = 5  # dates or clusters that hold the share below of the shock's variation
CARRIED = 0.9
_TWO_WAY = "Use cov_type='two-way', for errors that allow for both entities and periods."


def _fewest(problem: Problem, codes: Array) -> int:
    """Count the levels at the horizon with the fewest rows."""
    return int(np.count_nonzero(np.bincount(codes, _sparsest(problem))))


def _sparsest(problem: Problem) -> Array:
    return problem.y.masks[problem.y.mask_of[problem.y.rows.argmin()]]


def _carriers(problem: Problem, codes: Array) -> Array | None:
    """Return a row from each of the levels that carry the shock, if they are few among many."""
    u = problem.contrast.regressor(problem.innovation)
    carried = weighted(u * u, problem.weights) * _sparsest(problem)
    variation = np.bincount(codes, carried)
    largest = np.argsort(-variation)[: FEW_CARRIERS - 1]
    count = 1 + np.count_nonzero(variation[largest].cumsum() < CARRIED * variation.sum())
    if count >= FEW_CARRIERS or 3 * count > np.count_nonzero(variation):
        return None
    return np.array([(codes == level).argmax() for level in largest[:count]])


def _off_its_median(shock: Array) -> Array:
    return shock != quantiles(shock, np.array([0.5]))


def _with_a_shock(problem: Problem, codes: Array) -> Array | None:
    """Return a row from each level in which the shock leaves its usual value, if they are few."""
    shocked = _off_its_median(problem.shock) & _sparsest(problem)
    levels = np.flatnonzero(np.bincount(codes, shocked))
    if not 0 < len(levels) < FEW or 2 * len(levels) > _fewest(problem, codes):
        return None
    return np.array([(codes == level).argmax() for level in levels])


def _shared_shocks(problem: Problem) -> Array | None:
    """Return the shock clusters, unless they join only entities that never have a shock."""
    cluster = problem.shock_cluster
    if cluster is None:
        return None
    shocked = _off_its_median(problem.shock)
    return cluster if np.bincount(cluster, shocked).max() > 1 or problem.common_shock else None


def _is_mostly_common(problem: Problem) -> bool:
    """Tell whether the periods' means hold a third of the shock's variation, and not by chance."""
    rows = problem.rows
    if rows.entity[-1] == rows.entity[0]:
        return False
    u = problem.innovation
    totals = np.bincount(rows.period, u)
    between = totals**2 @ (1 / np.maximum(np.bincount(rows.period), 1))
    return problem.common_shock or bool(3 * between > u @ u and totals @ totals > 3 * (u @ u))


def few_dates(report: Report) -> None:
    """Warn where a handful of dates carry the shock, however long the sample is."""
    if report.has_warned("few-events", "few-spells"):
        return
    cases = []
    for problem in report.problems:
        rows = problem.rows
        carriers = _carriers(problem, rows.period)
        if carriers is None and not two_valued(problem.shock):  # whose events are counted already
            carriers = _with_a_shock(problem, rows.period)
        if carriers is not None:
            dates = [rows.dates[period] for period in np.sort(rows.period[carriers])]
            cases.append(f"{listed(dates)}{problem.where}")
    cause = f"A few dates hold nearly all of the variation in {report.moved}"
    remedy = (
        "Whatever else happened on those dates passes for the response, and the standard errors "
        "cannot allow for that. Use a sample with more shocks, or report these dates one by one."
    )
    report.warn("few-dates", SampleSizeWarning, cause, cases, remedy)


def few_clusters(report: Report) -> None:
    """Warn where the clusters, or those that carry the shock, are few."""
    cov_type = report.cov_options.cov_type
    named = report.spec.rows.clusters
    if cov_type != "cluster" and not (cov_type == "two-way" and named):
        return
    cases = []
    for problem in report.problems:
        groupings = {f"clusters of {name}": codes for name, codes in problem.rows.clusters.items()}
        for name, codes in (groupings or {"entities": problem.rows.entity}).items():
            count = _fewest(problem, codes)
            if count < 2:
                one = "entity" if name == "entities" else "group"
                remedy = "Name finer clusters." if named else _TWO_WAY
                raise ValueError(f"There is one {one} to cluster by{problem.where}. {remedy}")
            carriers = _carriers(problem, codes)
            if carriers is None:
                carriers = _with_a_shock(problem, codes)
            if count < FEW:
                cases.append(f"{count} {name}{problem.where}")
            elif carriers is not None:
                cases.append(f"{len(carriers)} of {count} {name} carry the shock{problem.where}")
    remedy = _TWO_WAY
    if named:
        remedy = "Set use_t = True on the results, and compare with the errors of finer clusters."
    cause = "Clustered errors are too small with few clusters"
    report.warn("few-clusters", CovarianceWarning, cause, cases, remedy)


def shared_across_clusters(report: Report) -> None:
    """Warn where the clusters are taken as independent, although they share their shocks."""
    if report.cov_options.cov_type != "cluster":
        return
    cases = []
    for problem in report.problems:
        is_common = _is_mostly_common(problem)
        shared = problem.rows.period if is_common else _shared_shocks(problem)
        if shared is not None and not any(is_nested(shared, c) for c in problem.rows.cluster_codes):
            much = "" if problem.shock_cluster is not None else "much "
            who = "all" if is_common else "groups of"
            cases.append(
                f"{report.moved} is {much}the same for {who} entities in each period{problem.where}"
            )
    by = listed(list(report.spec.rows.clusters)) or "entity"
    cause = f"Errors clustered by {by} are far too small for a common shock"
    remedy = f"{_TWO_WAY} Where groups share the shock, name them in cluster=."
    report.warn("common-shock-clustered", CovarianceWarning, cause, cases, remedy)


def few_periods(report: Report) -> None:
    """Warn where a panel's errors rest on the sums of a few periods."""
    common: list[str] = []
    others: list[str] = []
    for problem in report.problems:
        periods = _fewest(problem, problem.rows.period) if problem.rows.is_panel else FEW
        if periods < FEW:
            cases = common if _is_mostly_common(problem) else others
            cases.append(f"{periods} periods{problem.where}")
    if not report.has_warned("few-common-shocks"):
        cause = f"{report.moved} is largely common to the entities, and the periods are few"
        remedy = (
            "Each period is then one shock, however many entities there are, and every kind of "
            "standard error is unreliable. Use more periods, or, where the shock also differs "
            "between entities, pass time_effects=True."
        )
        report.warn("few-common-shocks", CovarianceWarning, cause, common, remedy)
    if report.cov_options.cov_type.startswith("HAC"):
        cause = "Driscoll-Kraay errors are too small with few periods"
        report.warn("few-periods", CovarianceWarning, cause, others, _TWO_WAY)


def few_common_shocks(report: Report) -> None:
    """Warn where common controls use up a common shock's periods, and no leverage allows for it."""
    cases = []
    for problem in report.problems:
        if problem.common_shock:
            periods = _fewest(problem, problem.rows.period)
            common = sum(problem.rows.is_common(z) for z in problem.controls if np.ptp(z))
            if periods - 2 * common < FEW <= periods:
                cases.append(f"{periods} periods and {common} common controls{problem.where}")
    report.warn(
        "few-common-shocks",
        CovarianceWarning,
        "The errors are too small where a common shock has few periods",
        cases,
        "Use fewer common controls, or the default fit, whose errors allow for this.",
    )


def shared_paths(report: Report) -> None:
    """Warn where groups of entities share a path of the shock, and the user named no clusters."""
    is_by_entity = report.cov_options.cov_type in CLUSTERED and not report.spec.rows.clusters
    if not is_by_entity or report.has_warned("common-shock-clustered"):
        return
    cases = [
        f"{np.count_nonzero(np.bincount(problem.rows.entity))} entities have "
        f"{len(np.unique(paths))} different paths of {report.moved}{problem.where}"
        for problem in report.problems
        if (paths := _shared_paths(problem, report.spec.base)) is not None
    ]
    cause = "Groups of entities share their shocks, so the standard errors may be far too small"
    remedy = "If the shock is set by a group, such as a region, pass that column as cluster=."
    report.warn("shared-paths", CovarianceWarning, cause, cases, remedy)


def _shared_paths(problem: Problem, lhs: int) -> Array | None:
    """Return each row's group of entities with the same path, if such groups matter."""
    rows = problem.rows
    x = problem.shock - problem.shock.min()
    if problem.common_shock:
        return None
    # Two paths have the same sum under these irregular weights only if they are the same.
    irregular = np.cos(np.arange(len(rows.dates)))[rows.period]
    paths = pd.factorize(np.bincount(rows.entity, x * irregular)[rows.entity])[0]
    if problem.shock_cluster is not None:
        return None if _shared_shocks(problem) is None else paths
    if 2 * (paths.max() + 1) > np.count_nonzero(np.bincount(rows.entity)):
        return None
    # Independent entities also adopt a policy on the same date. Only their outcomes can tell.
    untreated = problem.y.present[lhs] & (x == 0)
    effects = Factors({ENTITY: rows.entity, TIME: rows.period} | rows.effects).on(untreated)
    e = Unpenalised(problem.controls, effects).residual(problem.y.values[lhs])
    e *= (np.bincount(rows.entity, x) > 0)[rows.entity]  # those that adopt at some date
    together = crossed([paths, rows.period])
    squares = np.bincount(together, e * e)
    products = np.bincount(together, e) ** 2 - squares
    by_chance = np.sqrt(2 * max(squares @ squares - (e**4).sum(), 0))
    is_real = squares.sum() > 1e-12 * problem.y.values[lhs] @ problem.y.values[lhs]
    return paths if is_real and products.sum() > max(squares.sum() / 2, 4 * by_chance) else None


CHECKS: list[Check] = [few_dates, few_clusters, shared_across_clusters, few_periods, shared_paths]
