"""Linear maps of each path: its mean, its bias correction, and its smoothing."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy import linalg, sparse

from slpmodels import _arguments as check
from slpmodels._fit.record import Fit, Step, averaged, steps
from slpmodels._results.responses import Responses, choose_horizons, describe_horizons
from slpmodels._results.transforms.jacobian import transform_linearly, weighted_sums
from slpmodels._sample.specification import Sample, Specification
from slpmodels._typing import Array
from slpmodels._warnings import Remark, listed, warning
from slpmodels.exceptions import RecipeWarning

UNDERSMOOTHING = 0.1  # of the penalty with the least risk, whose intervals cover too little
_HARMLESS = 0.2  # a bias of so many standard errors lowers 95% coverage by half a point
_DETERMINISTIC = re.compile(r"\b(trend|C)\(|\w\[.*\]$|\)\[.*\]$")  # the last two are dummies


def average(responses: Responses, horizons: Any) -> Fit:
    """Take each path's mean over some horizons, or over those from 0 up to a number."""
    spec = responses.spec
    if averaged(spec):
        raise ValueError("These results are means already. Call average() on the whole paths.")
    if horizons is None:
        raise TypeError("horizons must list the horizons to average, such as range(12, 24).")
    chosen = choose_horizons(horizons, spec.horizons)
    if not isinstance(horizons, Iterable):
        chosen = [h for h in chosen if h >= min(horizons, 0)]
    sources = responses.positions()[..., None, np.searchsorted(spec.horizons, chosen)]
    matrix = weighted_sums(np.array(1 / len(chosen)), sources, len(responses.fit.params))
    step = Step("average", chosen)
    return transform_linearly(responses.fit, step, matrix, sources, horizons=chosen[-1:])


def bias_corrected(responses: Responses, persistence: Array | None) -> Fit:
    """Apply Herbst and Johannsen's correction, given its a(j)."""
    spec = responses.spec
    if reason := _why_no_correction(spec):
        raise ValueError(reason)
    if persistence is None:
        raise ValueError(
            "The correction needs the controls, and this file was saved without its data by an "
            "earlier release. Fit the model again."
        )
    positions = responses.positions()
    blocks = [
        linalg.block_diag(np.eye(spec.base), _correction(persistence, n, spec.cumulative))
        for n in responses.fit.nobs[positions[..., spec.base]].ravel()
    ]
    step = Step("bias-corrected", [])
    fit = transform_linearly(responses.fit, step, sparse.block_diag(blocks), positions[..., None])
    moves = np.abs(fit.params - responses.fit.params) > _HARMLESS * responses.joint.std_errors
    if "Folds" in fit.settings and moves.any():
        message = (
            f"The {fit.recipe} recipe is cross-fitted, so it lacks the bias towards zero that this "
            "correction removes, and correcting it can add a bias. Correct a fit with "
            "recipe='balanced', linear_after= or method='ols'."
        )
        fit.warnings.append(warning("corrected-cross-fit", RecipeWarning, message))
    return fit


def _correction(persistence: Array, n: int, cumulative: bool) -> Array:
    """Return the matrix that takes θ to c, where c(h) = θ(h) + Σ a(j) c(h − j) / (n − h)."""
    count = len(persistence) + 1
    if n < count:
        raise ValueError(
            f"The correction needs more rows ({n}) than horizons ({count}). Fit fewer horizons."
        )
    identity = np.eye(count)
    earlier = linalg.toeplitz(np.r_[0, persistence], np.zeros(count))
    matrix = np.linalg.solve(identity - earlier / (n - np.arange(count))[:, None], identity)
    return (matrix @ (identity - np.eye(count, k=-1))).cumsum(axis=0) if cumulative else matrix


def persistence_of_controls(spec: Specification, sample: Sample | None) -> Array | None:
    """Return a(j) = 1 + trace(S(0)⁻¹ S(j)) from j = 1, or None if the correction does not apply."""
    if sample is None or _why_no_correction(spec):
        return None
    names = [*spec.controls, *spec.linear_controls]
    z = sample.controls[[not _DETERMINISTIC.search(name) for name in names]]
    z = z[np.ptp(z, axis=1) > 0]
    z = (z - z.mean(axis=1, keepdims=True)) / z.std(axis=1, keepdims=True)
    # In a basis where S(0) is the identity, the trace is a sum of autocovariances.
    values, vectors = np.linalg.eigh(z @ z.T / (len(sample.cells) - 1))
    kept = values > 1e-12
    basis = np.zeros((kept.sum(), len(spec.rows)))
    basis[:, sample.cells] = (vectors[:, kept] / np.sqrt(values[kept])).T @ z
    used = np.bincount(sample.cells, minlength=len(spec.rows))
    lags = range(1, spec.horizons[-1] + 1)
    products = np.array([np.einsum("kt,kt->", basis[:, :-j], basis[:, j:]) for j in lags])
    pairs = np.array([used[:-j] @ used[j:] for j in lags])
    return 1 + products / np.maximum(pairs - 1, 1)


def _why_no_correction(spec: Specification) -> str | None:
    if spec.rows.entity[-1] > 0:
        return (
            "The correction is for one series. In a panel, remove the bias from the entity effects "
            "with fit(jackknife=True)."
        )
    if spec.state is not None or spec.weights:
        what = "weights=" if spec.state is None else "transition=" if spec.transition else "state="
        return (
            "The correction is derived for one path over all rows, weighted equally. Fit the model "
            f"without {what}."
        )
    for step in steps(spec):
        if step.name == "bias-corrected":
            return "These results are corrected already. Use them as they are."
        is_at_impact = step.name == "normalized" and step.values[1] == 0  # which it leaves alone
        if step.name != "smoothed" and not is_at_impact:
            return (
                "The correction is for the responses of one fit, which these results no longer "
                "are. Call bias_corrected() on the fit first, and then transform what it returns."
            )
    if spec.horizons[spec.base :] != list(range(max(spec.horizons[-1], 0) + 1)):
        return (
            "The correction at each horizon needs every earlier one from 0, and the fit has "
            f"{describe_horizons(spec.horizons)}. Fit with horizons={max(spec.horizons[-1], 1)}."
        )
    return None


def smooth(responses: Responses, penalty: Any) -> Fit:
    """Shrink each path towards a straight line, by a penalty on its second differences."""
    spec = responses.spec
    penalty = None if penalty is None else check.number("penalty", penalty, least=0)
    horizons = np.array(spec.horizons)
    positions = responses.positions()
    blocks = []
    penalties = []
    for path in positions.reshape(-1, len(horizons)):
        free = (horizons >= 0) & (responses.joint.std_errors[path] > 0)
        block = np.eye(len(path))
        if free.sum() >= 3:
            block[np.ix_(free, free)], used = _smoother(
                responses.fit.params[path[free]],
                responses.joint.of(path[free]),
                horizons[free],
                penalty,
            )
            penalties.append(f"{used:.3g}")
        blocks.append(block)
    if not penalties:
        raise ValueError(
            "Smoothing needs a path with at least three responses that are neither exact nor at a "
            "negative horizon. Fit more horizons, and smooth before you average."
        )
    step = Step("smoothed", [penalty])
    fit = transform_linearly(responses.fit, step, sparse.block_diag(blocks), positions[..., None])
    if penalty is None:
        text = f"The smoothing penalty was chosen from the data, path by path: {listed(penalties)}."
        fit.notes.append(Remark("chose-penalty", text))
    return fit


def _smoother(
    params: Array, covariance: Array, horizons: Array, penalty: float | None
) -> tuple[Array, float]:
    """Return S = (W + λ D'D)⁻¹ W, and λ.

    In standard errors, S shrinks each right singular vector of D by a factor of its own.
    """
    sd = np.sqrt(covariance.diagonal())
    slopes = np.diff(np.eye(len(sd)), axis=0) / np.diff(horizons)[:, None]
    second = 2 * np.diff(slopes, axis=0) / (horizons[2:] - horizons[:-2])[:, None]
    _, singular, directions = np.linalg.svd(second * sd, full_matrices=False)
    roughness = singular**2
    if penalty is None:
        signal = (directions @ (params / sd)) ** 2
        noise = np.einsum("ij,ij->i", directions @ (covariance / np.outer(sd, sd)), directions)
        grid = np.geomspace(1e-4 / roughness.max(), 1e6 / roughness.min(), 4000)
        removed = 1 - 1 / (1 + np.outer(grid, roughness))
        risk = removed**2 @ signal - 2 * removed @ noise  # up to a constant
        penalty = UNDERSMOOTHING * float(grid[risk.argmin()])
    removed = 1 - 1 / (1 + penalty * roughness)
    return (np.eye(len(sd)) - directions.T * removed @ directions) * np.outer(sd, 1 / sd), penalty
