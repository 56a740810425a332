"""Responses over other responses: multipliers, and paths that are normalised."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from slpmodels import _arguments as check
from slpmodels._fit.record import Fit, Paths, Step, scaled_by, steps
from slpmodels._fit.run import refit
from slpmodels._inference.first_stage import FirstStage, squared_t
from slpmodels._results.frames import estimate_frame
from slpmodels._results.responses import (
    Responses,
    find_outcome,
    horizon_labels,
    position_of_horizon,
)
from slpmodels._results.transforms.jacobian import (
    transform,
    weighted_sums,
    without_sets,
)
from slpmodels._sample.specification import Sample
from slpmodels._typing import Array
from slpmodels._warnings import Remark, emit, listed, warning
from slpmodels.exceptions import IdentificationError, RatioWarning


def multiplier(responses: Responses, sample: Sample | None, outcomes: tuple[Any, Any]) -> Fit:
    """Divide one outcome's response by another's, on the rows that both have."""
    responses, step, pairs = _on_common_rows(responses, sample, outcomes)
    remedy = "Leave those horizons out of the model, or divide by another outcome."
    _refuse_zero(responses.fit, pairs[..., 1], remedy)
    fit = _divide(responses.fit, step, pairs, 1.0, pairs, outcomes=["/".join(step.values)])
    fit.first_stage = _first_stage(responses.fit, fit, pairs, 1.0)
    fit.warnings += _weak_divisor(responses, pairs[..., 1])
    return fit


def ratio(
    responses: Responses, sample: Sample | None, outcomes: tuple[Any, Any], alpha: float
) -> pd.DataFrame:
    """Tabulate a multiplier, with NaN where its divisor is exactly 0."""
    common, step, pairs = _on_common_rows(responses, sample, outcomes)
    fit = _divide(common.fit, step, pairs, 1.0, pairs, outcomes=["/".join(step.values)])
    errors = np.where(np.isnan(fit.params), np.nan, fit.joint(fit.influence).std_errors)
    weak = _weak_divisor(common, pairs[..., 1], alpha)
    emit([each for each in [*fit.warnings, *weak] if each not in responses.fit.warnings])
    return estimate_frame(fit.spec, fit.params, errors, fit.nobs, alpha, responses.df)


def normalize(responses: Responses, outcome: Any, horizon: Any, to: Any) -> Fit:
    """Scale the paths of each state and size, so that one response is `to`·δ/δ₁."""
    spec = responses.spec
    outcome = find_outcome(outcome, spec.outcomes)
    at = position_of_horizon(horizon, spec)
    if check.number("to", to) == 0:
        raise ValueError("to=0 would make every response 0. Pass the size that you want to show.")
    top = responses.positions()
    anchors = top[spec.outcomes.index(outcome), :, :, at]
    _refuse_zero(responses.fit, anchors, "Choose another outcome, or a later horizon.")
    pairs = np.stack(np.broadcast_arrays(top, anchors[..., None]), axis=-1)
    sizes = np.array(spec.deltas)[:, None] / spec.deltas[0]
    targets = np.broadcast_to(float(to) * sizes, top.shape).ravel()
    step = Step("normalized", [outcome, horizon_labels(spec)[at], float(to)])
    fit = _divide(responses.fit, step, pairs, targets, top[..., None])
    fit.first_stage = _first_stage(responses.fit, fit, pairs, targets)
    fit.warnings += _weak_divisor(responses, anchors)
    return fit


def _divide(
    fit: Fit, step: Step, pairs: Array, targets: Array | float, sources: Array, **changes: Any
) -> Fit:
    """Return target · θ[top] / θ[bottom], for pairs of positions along the last axis."""

    def mapping(params: Array) -> tuple[Array, Any]:
        top, bottom = params[pairs.reshape(-1, 2).T]
        bottom = np.where(bottom != 0, bottom, np.nan)
        values = targets * (top / bottom)
        gradient = np.nan_to_num(np.column_stack([targets / bottom, -values / bottom]))
        return values, weighted_sums(gradient, pairs, len(params))

    return transform(fit, step, mapping, sources, **changes)


def _first_stage(old: Fit, new: Fit, pairs: Array, targets: Array | float) -> FirstStage:
    """Return the divisor's strength, and what the sets for a weak one need.

    Where the responses are ratios already, as under an instrument, their own divisor cancels. What
    then counts is the denominator times that divisor: its response to the instrument.
    """
    top, bottom = pairs.reshape(-1, 2).T
    influence = np.sqrt(old.correction[bottom, None]) * old.influence[bottom]
    divisor = Paths(old.params[bottom], influence)
    stage = old.first_stage
    if stage is not None and not influence.any():
        return stage.rescaled(top, targets / divisor.params)
    if stage is not None and stage.influence is not None:
        slopes = stage.slopes[top]
        influence = slopes * influence + divisor.params[:, None] * stage.influence[top]
        return _stage_of_divisor(new, Paths(slopes[:, 0] * divisor.params, influence))
    own = _stage_of_divisor(new, divisor)
    return without_sets(own) if scaled_by(old.spec) or old.spec.instruments else own


def _stage_of_divisor(fit: Fit, divisor: Paths) -> FirstStage:
    """Return the strength of each parameter's divisor, and what Fieller's sets need."""
    errors = fit.joint(divisor.influence).std_errors
    return FirstStage(
        coef=divisor.params,
        std_err=errors,
        F=squared_t(divisor.params, errors),
        gaps=np.zeros((len(errors), 1)),
        slopes=divisor.params[:, None],
        influence=divisor.influence,
    )


def _refuse_zero(fit: Fit, divisors: Array, remedy: str) -> None:
    zeros = divisors[fit.params[divisors] == 0]
    if len(zeros):
        names = fit.spec.param_names()
        raise IdentificationError(
            f"The divisor is exactly 0 at {listed([names[j] for j in zeros])}, so the ratio does "
            "not exist. That happens where the controls hold the outcome, and at pre1 of a "
            f"cumulative response. {remedy}"
        )


def _weak_divisor(responses: Responses, divisors: Array, alpha: float = 0.05) -> list[Remark]:
    """Warn where the intervals of these responses, which are of one outcome, hold zero."""
    lower, upper = responses.intervals(alpha).T
    doubtful = [j for j in divisors.ravel() if lower[j] <= 0 <= upper[j]]
    if not doubtful:
        return []
    spec = responses.spec
    outcome = spec.outcomes[doubtful[0] // responses.positions()[0].size]
    names = replace(spec, outcomes=[outcome]).param_names()
    message = (
        f"The {100 * (1 - alpha):g}% interval of the denominator, the response of {outcome}, holds "
        f"zero at {listed([names[j % len(names)] for j in doubtful])}. The ratio and its standard "
        "error are unreliable there. Report Fieller's sets, which stay valid: call "
        "conf_int(weak=True) on the results of multiplier() or normalize()."
    )
    return [warning("weak-divisor", RatioWarning, message)]


def _on_common_rows(
    responses: Responses, sample: Sample | None, outcomes: tuple[Any, Any]
) -> tuple[Responses, Step, Array]:
    """Return responses in which two outcomes share their rows, and the pairs of their positions."""
    fit = responses.fit
    spec = fit.spec
    if len(spec.outcomes) < 2:
        raise ValueError("A ratio needs two outcomes. Put both in the formula: 'y + g ~ x | ...'.")
    names = [find_outcome(name, spec.outcomes) for name in outcomes]
    if names[0] == names[1]:
        raise ValueError("The numerator and the denominator are the same outcome. Choose two.")
    both = [spec.outcomes.index(name) for name in names]
    pairs = np.stack(list(responses.positions()[both]), axis=-1)[None]
    step = Step("multiplier", names)
    if all(_share_rows(fit, *pair) for pair in pairs.reshape(-1, 2)):
        return responses, step, pairs
    if sample is None or steps(spec) or fit.options is None:
        raise ValueError(
            f"The responses of {names[0]} and {names[1]} come from different rows, so their ratio "
            "is not a multiplier, and these results cannot be fitted again on the rows that both "
            "have. Call multiplier() directly on a new fit, before remove_data(). Or set each of "
            "the two outcomes to NaN wherever the other is missing, and fit again."
        )
    values = sample.outcomes.copy()
    values[both] = np.where(np.isnan(values[both]).any(axis=0), np.nan, values[both])
    common = refit(fit, spec, replace(sample, outcomes=values))
    text = f"{names[0]} and {names[1]} were fitted again, on the rows that both have."
    common.notes.append(Remark("common-rows", text))
    # A warning comes once for each cause, though its figures may differ on these rows.
    known = {each.code for each in fit.warnings}
    common.warnings = fit.warnings + [each for each in common.warnings if each.code not in known]
    return Responses(common, common.joint(common.influence), responses.df), step, pairs


def _share_rows(fit: Fit, first: int, second: int) -> bool:
    """Whether two responses have as many rows, and neither rests on one that the other lacks."""
    size = np.abs(fit.influence[[first, second]])
    largest = size.max(axis=1, keepdims=True)
    is_own = (size > 1e-9 * largest) & (size[::-1] == 0)
    # An exact response shows no rows, and one that was normalised shows its divisor's too.
    is_comparable = largest.all() and not scaled_by(fit.spec)
    return fit.nobs[first] == fit.nobs[second] and not (is_comparable and is_own.any())
