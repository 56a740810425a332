"""Score tests of the linear projection against each of a few nonlinear terms."""

import re
from dataclasses import replace
from math import ceil
from typing import NamedTuple

import numpy as np
import pandas as pd

from slpmodels._estimators import linear
from slpmodels._estimators.balanced.shock_model import past_averages
from slpmodels._estimators.problem import Problem
from slpmodels._fit.problems import subsamples
from slpmodels._inference import covariances
from slpmodels._linalg.effects import linked, weighted
from slpmodels._linalg.unpenalised import Unpenalised, rooted, standardise, two_valued
from slpmodels._results.checks.shocks import exogenous, recipients
from slpmodels._sample.rows import ENTITY, crossed
from slpmodels._sample.specification import Sample, Specification
from slpmodels._typing import Array

COLUMNS = ["outcome", "state", "term", "statistic", "pvalue", "horizon"]
_DRAWS = 4_999
_FEWEST_GROUPS = 12  # the signs of fewer can hardly reject
_FEWEST_BLOCKS = 24
_MOST_GROUPS = 2_000  # more are merged, which keeps them independent and bounds the time
_ROUNDING = 1e-7
_LAG = re.compile(r"(?:, |(?<=\.shift\())(\d+)(?=\))")

# By name, (1 + companions, rows): a term, and then what must be taken out of it with the controls.
Terms = dict[str, Array]


class Scores(NamedTuple):
    """The products of each term with the residuals. The first two axes are (terms, lhs)."""

    sums: Array
    by_group: list[Array]  # for each grouping of the rows, with a last axis of groups


def nonlinearity_frame(spec: Specification, sample: Sample) -> pd.DataFrame:
    """Test each term, and all of them together, for each outcome and state."""
    horizons = [h for h in spec.horizons if h >= 0]
    if not horizons:
        raise ValueError(
            "test_nonlinearity() concerns the response, and all the horizons are before the shock. "
            "Fit some from 0 up."
        )
    parts = subsamples(replace(spec, horizons=horizons), sample)
    forms = [exogenous(part.problem) for part in parts]
    absolute = np.empty(len(sample.cells))
    for part, form in zip(parts, forms, strict=True):
        absolute[part.chosen] = np.abs(form.innovation)
    past = past_averages(absolute / absolute.mean() - 1, spec.rows.take(sample.cells))
    lagged = _latest_lags(spec)

    found: dict[str, list[tuple]] = {outcome: [] for outcome in spec.outcomes}
    for i, state in enumerate(spec.states):
        at = 0 if spec.continuous else i
        part, form = parts[at], forms[at]
        terms = _terms(part.problem, form, past[:, part.chosen], lagged)
        if spec.continuous:
            distance = (form.controls[0] - state) / form.controls[0].std()
            terms = {name: np.vstack([f, distance * f]) for name, f in terms.items()}
        if sample.exposure is not None:
            s = standardise(sample.exposure[part.chosen])
            terms = {name: np.vstack([s * f, f]) for name, f in terms.items()}
        groupings, has_periods = _groupings(form)
        scores = _scores(part.problem, form, terms, groupings)
        for j, outcome in enumerate(spec.outcomes):
            path = slice(j * len(horizons), (j + 1) * len(horizons))
            totals = [each[:, path] for each in scores.by_group]
            if has_periods:
                totals[0] = _in_blocks(totals[0])
            tests = _tests(list(terms), horizons, scores.sums[:, path], totals)
            found[outcome] += [(outcome, state, *test) for test in tests]
    return pd.DataFrame([row for rows in found.values() for row in rows], columns=COLUMNS)


def _latest_lags(spec: Specification) -> dict[str, int]:
    """Return the position among the controls of each variable's most recent lag, by its label.

    If the user lagged the data beforehand, no label shows a lag, and each control is a variable.
    """
    labels = dict(enumerate(spec.controls + spec.linear_controls, start=spec.continuous))
    plain = {j: z for j, z in labels.items() if not re.search(r":|\b(C|trend)\(", z)}
    lags = {j: z for j, z in plain.items() if re.search(r"\b(lag|shift)\(", z)}
    if not lags:
        return {z: j for j, z in plain.items() if z in spec.controls}
    variables: dict[str, list[tuple[int, int]]] = {}
    for j, label in lags.items():
        periods = sum(map(int, _LAG.findall(label)))
        variables.setdefault(_LAG.sub("", label), []).append((periods, j))
    return {labels[j]: j for _, j in map(min, variables.values())}


def _terms(problem: Problem, form: Problem, past: Array, lagged: dict[str, int]) -> Terms:
    """Return the candidates, given the (decays, rows) moving averages of past |u|."""
    u = form.innovation / form.innovation_sd
    values = min(len(np.unique(each.shock)) for each in (problem, form))
    terms = {}
    # Where volatility persists, so does |u|, and its products with the residuals would too.
    if values > 2:
        terms["sign"] = np.vstack([np.abs(u), past])
    if values > 3:
        terms["size"] = np.vstack([u * np.abs(u), past])
    terms["volatility"] = np.vstack([u * past[-1], past[-1]])

    rows = form.rows
    for label, j in lagged.items():
        z = standardise(form.controls[j])
        if form.has_state and abs(z @ standardise(form.controls[0])) > (1 - _ROUNDING) * len(z):
            continue  # the linear projection already has the shock times the state
        state = z
        if ENTITY in rows.effects and not two_valued(z):
            state, z = _from_own_level(z, rows.entity)
        clipped = state.clip(*np.quantile(state, [0.025, 0.975]))
        if clipped.std() > _ROUNDING:
            terms[label] = np.vstack([u * clipped, z])
    return terms


def _from_own_level(z: Array, entity: Array) -> tuple[Array, Array]:
    """Return z less its entity's mean so far, and less its entity's mean over all periods.

    An entity's base year or currency must not matter. Only the first may multiply the shock, which
    moves the later values that the second holds.
    """
    within = z - pd.Series(z).groupby(entity).transform("mean").to_numpy()
    by_entity = pd.Series(within).groupby(entity)
    return within - (by_entity.cumsum() / (by_entity.cumcount() + 1)).to_numpy(), within


def _groupings(form: Problem) -> tuple[list[Array], bool]:
    """Return the ways to group the rows for the bootstrap, and whether the first is by period."""
    rows = form.rows
    shared = recipients(rows, form.shock)
    clusters = rows.cluster_codes
    if form.shock_cluster is not None:
        clusters = [linked([codes, shared]) for codes in clusters]
    moves = np.abs(form.innovation) > _ROUNDING * form.innovation_sd

    def has_enough(codes: Array) -> bool:
        return len(np.unique(codes[moves])) >= _FEWEST_GROUPS

    clusters = [codes for codes in clusters if has_enough(codes)]
    has_periods = has_enough(rows.period)
    if not (clusters or has_periods):
        clusters = [crossed([shared, rows.period])]
    clusters = [pd.factorize(codes)[0] % _MOST_GROUPS for codes in clusters]
    return [rows.period - rows.period.min()] * has_periods + clusters, has_periods


def _scores(problem: Problem, form: Problem, terms: Terms, groupings: list[Array]) -> Scores:
    """Multiply each term, net of the controls and the shock, by the linear projection's residuals.

    With instruments Z the residuals are those of two-stage least squares. Otherwise Z is X.
    """
    b = linear.dictionary(form, {})
    controls = b.design.b[: b.with_shock.start]
    instruments = b.design.b[b.with_shock]
    if form is not problem:
        b = linear.dictionary(problem, {})
    shocks = b.design.b[b.with_shock]
    weights = problem.weights

    shape = (len(terms), len(problem.y))
    scores = Scores(np.zeros(shape), [np.zeros((*shape, g.max() + 1)) for g in groupings])
    for present, lhs in problem.y.by_mask():
        known = Unpenalised(controls, problem.rows.effects_on(present))
        x, z, y = (
            rooted(known.residual(each), weights)
            for each in (shocks, instruments, problem.y.values[lhs])
        )
        inverse = np.linalg.pinv(x @ z.T)
        e = y - y @ z.T @ inverse @ x
        e[_is_rounding(e, problem.y.values[lhs])] = 0.0
        leverage = known.effects.leverage() + (z * np.linalg.pinv(z.T)).sum(axis=0)
        leverage += weighted((known.basis**2).sum(axis=0), weights) / len(problem)
        unshrunk = e / np.sqrt(1 - leverage.clip(max=0.9))
        for k, term in enumerate(terms.values()):
            f = rooted(known.residual(term), weights)
            f -= f @ x.T @ inverse.T @ z
            f[_is_rounding(f, term)] = 0.0
            f = f[0] - np.linalg.lstsq(f[1:].T, f[0], rcond=_ROUNDING)[0] @ f[1:]
            if _is_rounding(f, term[0]):
                continue
            scores.sums[k, lhs] = e @ f
            for totals, codes in zip(scores.by_group, groupings, strict=True):
                totals[k, lhs] = [np.bincount(codes, f * each) for each in unshrunk]
    return scores


def _is_rounding(residual: Array, values: Array) -> Array:
    return np.linalg.norm(residual, axis=-1) <= _ROUNDING * np.linalg.norm(values, axis=-1)


def _in_blocks(by_period: Array) -> Array:
    """Sum (terms, horizons, periods) over blocks, as long as the most persistent term needs."""
    bandwidth = max(np.median(covariances.bandwidths(term)) for term in by_period)
    used = np.flatnonzero(by_period.any(axis=(0, 1)))
    longest = max(len(used) // _FEWEST_BLOCKS, 1)
    length = max(min(ceil(bandwidth), longest), ceil(len(used) / _MOST_GROUPS), 1)
    return np.add.reduceat(by_period, used[::length], axis=-1) if len(used) else by_period


def _tests(names: list[str], horizons: list[int], sums: Array, totals: list[Array]) -> list[tuple]:
    """Return each term's name, largest |t|, p-value and horizon, and last those of all terms.

    The rows may depend on each other in several ways, so each test takes its largest p-value.
    """
    testable = np.flatnonzero(totals[0].any(axis=(1, 2)))
    if not len(testable):
        return [("any", np.nan, np.nan, np.nan)]
    bootstraps = [_bootstrap(sums[testable], each[testable]) for each in totals]
    chosen = {names[k]: slice(i, i + 1) for i, k in enumerate(testable)}
    tests = []
    for name, some in [*chosen.items(), ("any", slice(None))]:
        candidates = []
        for t, draws in bootstraps:
            largest = t[some].max()
            exceeding = np.count_nonzero(draws[some].max(axis=0) >= largest * (1 - _ROUNDING))
            at = t[some].max(axis=0).argmax()
            candidates.append((name, largest, (1 + exceeding) / (1 + _DRAWS), horizons[at]))
        tests.append(max(candidates, key=lambda test: (test[2], -test[1])))
    return tests


def _bootstrap(sums: Array, totals: Array) -> tuple[Array, Array]:
    """Return |t| as (terms, horizons), and (terms, draws) of its largest under random signs."""
    sd = np.linalg.norm(totals, axis=-1)
    sd[sd == 0] = np.inf
    heads = np.random.default_rng(0).integers(2, size=(totals.shape[-1], _DRAWS), dtype=bool)
    signs = np.where(heads, 1.0, -1.0)
    draws = [np.abs(term @ signs).max(axis=0) for term in totals / sd[..., None]]
    return np.abs(sums) / sd, np.array(draws)
