"""The covariance that a fit uses, and the counts behind its small-sample factor."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from slpmodels import _arguments as check
from slpmodels._estimators.linear import degree_1_terms
from slpmodels._estimators.problem import Problem
from slpmodels._fit.options import Arguments
from slpmodels._inference.covariances import COVARIANCES, small_sample_factor
from slpmodels._inference.joint import CovarianceOptions
from slpmodels._linalg.effects import Factors, is_nested
from slpmodels._sample.specification import Specification
from slpmodels._typing import Array

CLUSTERED = ("cluster", "two-way")


def choose_covariance(
    spec: Specification, arguments: Arguments, of_one_series: str
) -> CovarianceOptions:
    """Return the covariance that the user named, or else the default."""
    if arguments.covariance:
        return arguments.covariance
    rows = spec.rows
    default = "two-way" if rows.is_panel else of_one_series
    # Under clean controls, the periods' sums would take the cohorts' different effects for noise.
    if len(rows.clusters) > rows.is_panel or spec.clean_controls is not False:
        default = "cluster"
    cov_type = arguments.cov_type or default
    _refuse_unsuitable(spec, arguments, cov_type)
    leverage = arguments.leverage or cov_type == "HC3"
    return CovarianceOptions(
        cov_type, _maxlags(spec, arguments), arguments.use_correction, leverage
    )


def _refuse_unsuitable(spec: Specification, arguments: Arguments, cov_type: str) -> None:
    rows = spec.rows
    if cov_type in CLUSTERED and not (rows.is_panel or rows.clusters):
        raise ValueError(
            f"cov_type={cov_type!r} is for panels. Pass entity= or cluster= to the model, or use "
            "'HAC-adj' or 'HAC' for one series."
        )
    if cov_type == "two-way" and len(rows.clusters) > 1:
        raise ValueError(
            "cov_type='two-way' joins one set of clusters to the periods, and there are two. Use "
            "cov_type='cluster' to cluster by both, or name one."
        )
    if cov_type.startswith("HC") and rows.entity[-1] > 0:
        raise ValueError(
            f"cov_type={cov_type!r} is for one series: it takes a panel's rows as independent. "
            "Leave cov_type out, or use 'cluster', with cov_kwds={'leverage': True} if you wish."
        )
    if arguments.maxlags is not None and (cov_type == "cluster" or cov_type.startswith("HC")):
        kind = "Clustered" if cov_type == "cluster" else cov_type
        raise ValueError(f"{kind} errors have no bandwidth. Leave maxlags out, or change cov_type.")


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

    regressors: Array  # with the effects
    clusters: Array  # G
    correction: Array  # the factor on the variance


def count(
    problem: Problem,
    options: CovarianceOptions,
    more_regressors: int = 0,
    terms: Array | None = None,
) -> Counts:
    """Count the terms and the clusters on each horizon's rows.

    The (lhs,) `terms` are those that a least-squares fit kept. By default they are counted here.
    """
    if terms is None:
        terms = np.full(len(problem.y), degree_1_terms(problem) + more_regressors)
    covariance = COVARIANCES[options.cov_type](problem.rows)
    groupings = replace(problem.rows, weights=None, effects={})
    clusters = problem.y.rows.copy()
    if problem.rows.is_panel or options.cov_type in CLUSTERED:
        of_masks = [covariance.clusters(groupings.take(m.nonzero()[0])) for m in problem.y.masks]
        clusters = np.array(of_masks)[problem.y.mask_of]

    correction = np.ones(len(problem.y))
    if options.use_correction or options.cov_type == "HC1":
        nested = _nested_effects(problem, options)
        for present, lhs in problem.y.by_mask():
            j = lhs[0]
            effects = problem.rows.effects_on(present).count - nested.on(present).count + 1
            regressors = terms[j] + effects
            correction[lhs] = small_sample_factor(clusters[j], problem.y.rows[j], regressors)
    return Counts(terms + problem.unpenalised.effects.count, clusters, correction)


def _nested_effects(problem: Problem, options: CovarianceOptions) -> Factors:
    """Return the effects that count in K as a mere constant: under "nested", those in clusters."""
    rows = problem.rows
    if options.use_correction != "nested" or options.cov_type not in CLUSTERED:
        return Factors()
    return Factors(
        {
            name: codes
            for name, codes in rows.effects.items()
            if any(is_nested(codes, clusters) for clusters in rows.cluster_codes)
        }
    )
