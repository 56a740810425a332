"""Tests of whole paths, by their largest |t|."""

from collections.abc import Iterator
from itertools import combinations, product
from math import comb
from typing import Any

import numpy as np
import pandas as pd

from slpmodels._fit.record import Paths, is_multiplier, require_untransformed, steps
from slpmodels._inference.joint import max_t_test, without_noise
from slpmodels._limits import check_values
from slpmodels._results.hypotheses.wald import rounding
from slpmodels._results.responses import Responses, horizon_labels
from slpmodels._sample.specification import Specification
from slpmodels._typing import Array
from slpmodels._warnings import emit, warning
from slpmodels.exceptions import StateWarning

_STATE = 1  # axes of the parameters
_SIZE = 2
_VALUES_PER_ROW = 100  # of a table, while its rows are Python objects

Path = tuple[int, ...]  # its outcome, state and size
Row = dict[str, Any]


def linearity(responses: Responses) -> pd.DataFrame:
    """Compare each path with the linear local projection."""
    fit = responses.fit
    if fit.linear is None:
        raise ValueError(
            "This fit is the linear local projection, so linearity holds by construction. Test "
            "it on a fit with method='dr'."
        )
    linear = fit.linear()
    gap = Paths(fit.params - linear.params, fit.influence - linear.influence)
    return _test_gap(responses, gap, _from_impact(fit.spec))


def propagation(responses: Responses) -> pd.DataFrame:
    """Test that the unrestricted responses equal those that are linear after some horizon."""
    fit = responses.fit
    require_untransformed(fit, "test_propagation()")
    if fit.linear_after is None or fit.remainder is None:
        raise ValueError(
            "This fit does not assume that the response becomes linear after some horizon, so "
            "there is nothing to test. Test it on a fit such as fit(linear_after=1)."
        )
    tested = np.flatnonzero(np.array(fit.spec.horizons) > fit.linear_after)
    if not len(tested):
        raise ValueError(
            f"No horizon is above linear_after={fit.linear_after}, so the assumption is not used "
            "and there is nothing to test. Fit longer horizons, or lower linear_after."
        )
    return _test_gap(responses, fit.remainder, tested)


def _test_gap(responses: Responses, gap: Paths, tested: Array) -> pd.DataFrame:
    """Test that each path's gap to another estimate is zero."""
    fit = responses.fit
    positions = responses.positions()
    rows = []
    for path in np.ndindex(positions.shape[:3]):
        # The whole path goes in, since each horizon may have its own maxlags.
        joint = fit.joint(gap.influence[positions[path]], positions[path])
        index = positions[path][tested]
        errors = responses.joint.std_errors[index]
        covariance = without_noise(joint.of(tested), errors)
        slack = rounding(fit.params[index], errors)
        verdict = _verdict(responses, tested, gap.params[index], covariance, slack)
        rows.append(_keys(fit.spec, path) | verdict)
    return _comparison_table(rows)


def state_dependence(responses: Responses) -> pd.DataFrame:
    """Compare the paths of each pair of states."""
    states = responses.spec.states
    if any(step.name == "states" for step in steps(responses.spec)):
        raise ValueError(
            "These results are the difference between the states. Test it on the results from "
            "before difference(), or see whether conf_int(simultaneous=True) holds zero."
        )
    if len(states) < 2:
        raise ValueError(
            "There is one state, so there is nothing to compare. Pass state= to the model, such "
            "as state='lag(y) > 0', or several values in state_at= for a continuous state."
        )
    return _pairwise(responses, _STATE, states, np.ones(len(states)))


def proportionality(responses: Responses) -> pd.DataFrame:
    """Compare response/δ for each pair of sizes."""
    deltas = responses.spec.deltas
    if len(deltas) < 2:
        raise ValueError(
            "There is one shock size, so there is nothing to compare. Pass several to the model, "
            "such as delta=[1, -1] or delta=[1, 2]."
        )
    if responses.fit.linear is None:
        raise ValueError(
            "In a linear local projection, proportionality holds by construction. Test it on a "
            "fit with method='dr'."
        )
    if any(step.name == "fits" and not step.values[-1] for step in steps(responses.spec)):
        raise ValueError(
            "The two fits' sizes are not in the same proportions, so their difference has no one "
            "size to be proportional to. Test each fit, or give both the same delta=."
        )
    if any(note.code == "one-curve" for note in responses.fit.notes):
        text = (
            "This fit takes the sign and size effects to be the same at every value of the state, "
            "so each row tests those common effects, and none says whether they hold at its own "
            "value. To test them by state, split the sample with a discrete state."
        )
        emit([warning("one-curve-test", StateWarning, text)])
    weights = np.ones(len(deltas)) if is_multiplier(responses.spec) else 1 / np.array(deltas)
    return _pairwise(responses, _SIZE, deltas, weights)


def pretrends(responses: Responses) -> pd.DataFrame:
    """Test that each path is zero at its negative horizons."""
    spec = responses.spec
    tested = np.flatnonzero(np.array(spec.horizons) < 0)
    advice = f"such as horizons=range({-spec.lags - 4}, {max(*spec.horizons, 0) + 1})"
    if not len(tested):
        raise ValueError(
            "There is no negative horizon, so there is no pre-trend to test. Pass some to the "
            f"model, {advice}."
        )
    positions = responses.positions()[..., tested]
    identity = np.eye(len(tested))
    rows = [
        _keys(spec, path) | _test_contrasts(responses, tested, identity, positions[path])
        for path in np.ndindex(spec.shape[:3])
    ]
    if all(row["horizon"] is None for row in rows):
        raise ValueError(
            "Every pre-trend is exactly zero by construction: the controls hold those lags of the "
            "outcome, or it is pre1 of a cumulative response. Add horizons from before the longest "
            f"lag among the controls, {advice}."
        )
    return pd.DataFrame(rows)


def _from_impact(spec: Specification) -> Array:
    """Return where on a path the horizons are not negative."""
    tested = np.flatnonzero(np.array(spec.horizons) >= 0)
    if not len(tested):
        raise ValueError(
            "This test leaves negative horizons out, and the fit has no others. Add some to "
            "horizons=, or use test_pretrends()."
        )
    return tested


def _pairwise(responses: Responses, axis: int, values: list[Any], weights: Array) -> pd.DataFrame:
    spec = responses.spec
    count = comb(len(values), 2) * spec.shape[0] * spec.shape[_STATE + _SIZE - axis]
    remedy = f"The test would compare {count:,} pairs of paths. Fit fewer states or sizes."
    check_values(count, _VALUES_PER_ROW, remedy)
    tested = _from_impact(spec)
    positions = responses.positions()[..., tested]
    identity = np.eye(len(tested))
    rows = []
    for first, second in _pairs(spec, axis):
        index = np.concatenate([positions[first], positions[second]])
        matrix = np.hstack([weights[first[axis]] * identity, -weights[second[axis]] * identity])
        verdict = _test_contrasts(responses, tested, matrix, index)
        rows.append(_keys(spec, first) | {"against": values[second[axis]]} | verdict)
    return _comparison_table(rows)


def _pairs(spec: Specification, axis: int) -> Iterator[tuple[Path, Path]]:
    """Yield each two paths that differ only along this axis."""
    others = range(spec.shape[_STATE + _SIZE - axis])
    for outcome, other in product(range(len(spec.outcomes)), others):
        along = range(spec.shape[axis])
        paths = [(outcome, i, other) if axis == _STATE else (outcome, other, i) for i in along]
        yield from combinations(paths, 2)


def _test_contrasts(responses: Responses, tested: Array, matrix: Array, index: Array) -> Row:
    """Test that `matrix` @ params[index] is zero. It has a row per tested horizon."""
    params = responses.fit.params[index]
    slack = np.abs(matrix) @ rounding(params, responses.joint.std_errors[index])
    covariance = responses.joint.of_contrasts(matrix, index)
    return _verdict(responses, tested, matrix @ params, covariance, slack)


def _verdict(
    responses: Responses, tested: Array, effect: Array, covariance: Array, slack: Array
) -> Row:
    statistic, pvalue, at = max_t_test(effect, covariance, slack, responses.df)
    horizon = None if at is None else horizon_labels(responses.spec)[tested[at]]
    return {"statistic": statistic, "pvalue": pvalue, "horizon": horizon}


def _keys(spec: Specification, path: Path) -> Row:
    outcome, state, size = path
    return {
        "outcome": spec.outcomes[outcome],
        "state": spec.states[state],
        "delta": spec.deltas[size],
    }


def _comparison_table(rows: list[Row]) -> pd.DataFrame:
    if all(row["horizon"] is None for row in rows):
        raise ValueError(
            "The compared paths are equal without error, so this holds by construction: the "
            "responses are exact, or the fit is linear in the shock, as when the plug-in sieve "
            "chose degree 1. There is nothing to test."
        )
    return pd.DataFrame(rows)
