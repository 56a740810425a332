"""The covariance that a fit uses, and its small-sample factor."""

from typing import NamedTuple

import numpy as np

from slpmodels import _arguments as check
from slpmodels._estimators.linear import degree_1_terms
from slpmodels._estimators.problem import Problem
from slpmodels._fit.diagnostics import panels
from slpmodels._fit.diagnostics.report import Check
from slpmodels._fit.options import Arguments
from slpmodels._inference.covariances import COVARIANCES, small_sample_factor
from slpmodels._inference.joint import CovarianceOptions
from slpmodels._sample.specification import Specification
from slpmodels._typing import Array

_PANEL_CHECKS: dict[str, list[Check]] = {
    "two-way": [],
    "cluster": [panels.clustered_by_entity],
    "HAC": [panels.few_periods],
    "HAC-adj": [panels.few_periods],
}


def choose_covariance(
    spec: Specification, arguments: Arguments, of_one_series: str
) -> CovarianceOptions:
    """Return the covariance that the user named, or else the default."""
    if arguments.covariance:
        return arguments.covariance
    cov_type = arguments.cov_type or ("two-way" if spec.rows.is_panel else of_one_series)
    if not spec.rows.is_panel and cov_type in ("two-way", "cluster"):
        raise ValueError(
            f"cov_type={cov_type!r} is for panels. Pass entity= to the model, or use 'HAC-adj' or "
            "'HAC' for one series."
        )
    return CovarianceOptions(cov_type, _maxlags(spec, arguments), arguments.use_correction)


def covariance_checks(spec: Specification, cov_options: CovarianceOptions) -> list[Check]:
    """Return the checks of whether the covariance suits the data."""
    return _PANEL_CHECKS[cov_options.cov_type] if spec.rows.is_panel else []


def _maxlags(spec: Specification, arguments: Arguments) -> list[int] | None:
    rule = arguments.maxlags
    if rule is None:
        return None
    lags = [rule(abs(h)) if callable(rule) else rule for h in spec.horizons]
    lags = [check.integer("maxlags", value, least=0) for value in lags]
    periods = len(spec.rows.dates)
    if max(lags) >= periods:
        raise ValueError(f"maxlags must be less than the {periods} periods of the data.")
    return lags


class Counts(NamedTuple):
    """What the degrees of freedom and the small-sample factor rest on. Each is (lhs,)."""

    regressors: Array  # K
    clusters: Array  # G
    correction: Array  # the factor on the variance


def count(problem: Problem, options: CovarianceOptions, more_regressors: int = 0) -> Counts:
    """Count the linear projection's terms and the clusters, on each horizon's rows."""
    covariance = COVARIANCES[options.cov_type](problem.rows)
    terms = degree_1_terms(problem) + more_regressors
    clusters = np.empty(len(problem.y), dtype=int)
    factors = np.ones(len(problem.y))
    for present, lhs in problem.y.by_mask():
        rows = problem.rows.take(present)
        clusters[lhs] = g = covariance.clusters(rows)
        if options.use_correction:
            factors[lhs] = small_sample_factor(
                g, len(rows), terms + problem.factors.on(present).count
            )
    return Counts(np.array(terms + problem.unpenalised.effects.count), clusters, factors)
