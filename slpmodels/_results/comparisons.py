"""Whole-path tests and ratios: comparisons between response paths."""

from dataclasses import replace
from itertools import combinations, product
from typing import Any

import numpy as np
import pandas as pd

from slpmodels._arguments import nearest
from slpmodels._cautions import caution, emit, listed
from slpmodels._inference.joint import JointCovariance, without_noise
from slpmodels._inference.max_t import max_t_test
from slpmodels._results.frames import KEYS, estimate_frame
from slpmodels._results.record import Fit
from slpmodels._sample.records import Specification
from slpmodels._typing import Array
from slpmodels.exceptions import RatioWarning

_STATE, _SIZE = 1, 2  # axes of the parameters


def _positions(spec: Specification) -> Array:
    return np.arange(np.prod(spec.shape)).reshape(spec.shape)


def _row(spec: Specification, path: tuple[int, ...], **more: Any) -> dict[str, Any]:
    values = [spec.outcomes[path[0]], spec.states[path[1]], spec.deltas[path[2]]]
    return dict(zip(KEYS, values, strict=False)) | more


def _verdict(spec: Specification, effect: Array, covariance: Array) -> dict[str, Any]:
    statistic, pvalue, at = max_t_test(effect, covariance)
    horizon = None if at is None else spec.horizons[at]
    return {"statistic": statistic, "pvalue": pvalue, "horizon": horizon}


def _table(rows: list[dict[str, Any]]) -> pd.DataFrame:
    if all(row["horizon"] is None for row in rows):
        raise ValueError(
            "The compared paths differ without error, so this holds or fails by construction: the "
            "responses are exact, or the plug-in sieve chose degree 1. Use method='dr'."
        )
    return pd.DataFrame(rows)


def linearity(spec: Specification, fit: Fit, joint: JointCovariance) -> pd.DataFrame:
    """Compare each path with the linear local projection."""
    if fit.linear is None:
        raise ValueError(
            "This fit is the linear local projection, so linearity holds by construction. Test "
            "it on a fit with method='dr'."
        )
    linear = fit.linear()
    rows = []
    for path in np.ndindex(spec.shape[:3]):
        index = _positions(spec)[path]
        gap = fit.joint(fit.influence[index] - linear.influence[index])
        covariance = without_noise(gap.of(np.arange(len(index))), joint.errors[index])
        effect = fit.params[index] - linear.params[index]
        rows.append(_row(spec, path, **_verdict(spec, effect, covariance)))
    return _table(rows)


def state_dependence(spec: Specification, fit: Fit, joint: JointCovariance) -> pd.DataFrame:
    """Compare the paths of each pair of states."""
    if len(spec.states) < 2:
        raise ValueError(
            "There is one state, so there is nothing to compare. Pass state= to the model, such "
            "as state='lag(y) > 0', or several values in state_at= for a continuous state."
        )
    return _pairwise(spec, fit, joint, _STATE, spec.states, np.ones(len(spec.states)))


def proportionality(spec: Specification, fit: Fit, joint: JointCovariance) -> pd.DataFrame:
    """Compare response/δ for each pair of sizes."""
    if len(spec.deltas) < 2:
        raise ValueError(
            "There is one shock size, so there is nothing to compare. Pass several to the model, "
            "such as delta=[1, -1] or delta=[1, 2]."
        )
    if fit.linear is None:
        raise ValueError(
            "In a linear local projection, proportionality holds by construction. Test it on a "
            "fit with method='dr'."
        )
    return _pairwise(spec, fit, joint, _SIZE, spec.deltas, 1 / np.array(spec.deltas))


def _pairwise(
    spec: Specification, fit: Fit, joint: JointCovariance, axis: int, values: list, weights: Array
) -> pd.DataFrame:
    rows, positions, identity = [], _positions(spec), np.eye(len(spec.horizons))
    others = range(spec.shape[_STATE + _SIZE - axis])
    pairs = combinations(range(len(values)), 2)
    for outcome, other, (a, b) in product(range(len(spec.outcomes)), others, pairs):
        paths = [(outcome, i, other) if axis == _STATE else (outcome, other, i) for i in (a, b)]
        index = np.concatenate([positions[path] for path in paths])
        matrix = np.hstack([weights[a] * identity, -weights[b] * identity])
        verdict = _verdict(spec, matrix @ fit.params[index], joint.of_contrasts(matrix, index))
        rows.append(_row(spec, paths[0], against=values[b], **verdict))
    return _table(rows)


def ratio(
    spec: Specification, fit: Fit, joint: JointCovariance, outcomes: tuple[str, str], alpha: float
) -> pd.DataFrame:
    """Divide one outcome's response by another's, with errors by the delta method."""
    if len(spec.outcomes) < 2:
        raise ValueError("A ratio needs two outcomes. Put both in the formula: 'y + g ~ x | ...'.")
    top, bottom = (_positions(spec)[_outcome(spec, name)].ravel() for name in outcomes)
    if top[0] == bottom[0]:
        raise ValueError("The numerator and the denominator are the same outcome. Choose two.")
    divisor = np.where(fit.params[bottom] != 0, fit.params[bottom], np.nan)
    coef = fit.params[top] / divisor
    variance = [
        joint.of_contrasts(np.array([[1.0, -value]]), np.array(pair))[0, 0]
        for value, *pair in zip(coef, top, bottom, strict=True)
    ]
    std_err = np.sqrt(variance) / np.abs(divisor)

    single = replace(spec, outcomes=["/".join(outcomes)])
    nobs = np.minimum(fit.nobs[top], fit.nobs[bottom])
    frame = estimate_frame(single, coef, std_err, nobs, alpha)
    below = estimate_frame(single, fit.params[bottom], joint.errors[bottom], nobs, alpha)
    doubtful = frame.index[(below.lower <= 0) & (below.upper >= 0)]
    if len(doubtful):
        message = (
            f"The {100 * (1 - alpha):g}% interval of the denominator, the response of "
            f"{outcomes[1]}, holds zero at {listed(list(doubtful))}. The ratio and its standard "
            "error are unreliable there: report the two responses instead."
        )
        emit([caution(RatioWarning, message)])
    return frame


def _outcome(spec: Specification, name: Any) -> int:
    def plain(text: Any) -> str:
        return "".join(str(text).replace("`", "").split())

    for known, typed in ((spec.outcomes, name), (list(map(plain, spec.outcomes)), plain(name))):
        if typed in known:
            return known.index(typed)
    raise ValueError(f"There is no outcome {name!r}. {nearest(name, spec.outcomes)}")
