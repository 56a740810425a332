"""An instrument with a continuous state ω: take the effect's slope in ω out of R_y.

If the effect θ and the first stage both vary with ω, R_y is their product, which the few terms in ω
cannot follow. So for the response at a point a, the outcome is y − γ (ω − a) x, with γ the slope
of θ. Under least squares this is two-stage least squares for x and x·ω.
"""

from dataclasses import replace

import numpy as np

from slpmodels._estimators.averages import SplineInState
from slpmodels._estimators.problem import Estimate, Problem, Stage
from slpmodels._linalg.left_hand_sides import LeftHandSides

EXTRA_POINTS = 2


def widened(form: Problem, problem: Problem) -> Problem:
    """Add to a reduced form the left-hand sides x·ω, before x, and a low and a high point of ω."""
    spline = problem.contrast.average
    if not isinstance(spline, SplineInState):
        return form
    omega = spline.basis[1]
    low = spline.basis[:, omega < 0].mean(axis=1)
    high = spline.basis[:, omega >= 0].mean(axis=1)
    average = replace(spline, at=np.column_stack([spline.at, low, high]))

    y = problem.y
    x = form.y.values[len(y) :]
    mask_of = np.concatenate([form.y.mask_of, np.arange(len(x))])
    lhs = LeftHandSides(np.vstack([y.values, x * omega, x]), y.masks, mask_of)
    return replace(form, y=lhs, contrast=replace(form.contrast, average=average))


def _parts(wide: Estimate, problem: Problem, points: slice) -> list[Stage]:
    """Return R_y, R_xω and R_x at some points, on the rows of each outcome and horizon."""
    y = problem.y
    x_omega = len(y) + y.mask_of
    return [
        Stage(wide.params[:, points, lhs], wide.influence[:, points, lhs])
        for lhs in (np.arange(len(y)), x_omega, x_omega + len(y.masks))
    ]


def slope_in_state(wide: Estimate, problem: Problem) -> Stage:
    """Solve R_y = θ₀ R_x + γ R_xω at the low and the high point. Return γ, at one point."""
    y, x_omega, x = _parts(wide, problem, slice(-EXTRA_POINTS, None))
    system = np.stack([x.params, x_omega.params], axis=-1)  # (deltas, states, lhs, 2)
    inverse = np.linalg.pinv(system.swapaxes(1, 2))  # (deltas, lhs, 2, states)
    theta_0, gamma = np.einsum("djka,daj->kdj", inverse, y.params)[:, :, None]
    gap = y.influence - theta_0[..., None] * x.influence - gamma[..., None] * x_omega.influence
    return Stage(gamma, np.einsum("dja,dajt->djt", inverse[:, :, 1], gap)[:, None])


def net_of_slope(wide: Estimate, problem: Problem, gamma: Stage) -> Estimate:
    """Undo `widened`, with R_y − γ (R_xω − a R_x) in place of R_y at each point a."""
    spline = problem.contrast.average
    assert isinstance(spline, SplineInState)
    points = slice(spline.points)
    y, x_omega, x = _parts(wide, problem, points)
    a = spline.at[1][:, None]
    bend = x_omega.params - a * x.params
    bend_influence = x_omega.influence - a[..., None] * x.influence
    net = y.params - gamma.params * bend
    net_influence = y.influence - gamma.params[..., None] * bend_influence
    net_influence -= bend[..., None] * gamma.influence

    kept = np.r_[: len(problem.y), -len(problem.y.masks) : 0]
    sizes = np.arange(len(net)) % len(wide.params)  # a binary instrument has only one
    where = np.ix_(sizes, np.arange(spline.points), kept)
    params = wide.params[where]
    influence = wide.influence[where]
    params[:, :, : len(problem.y)] = net
    influence[:, :, : len(problem.y)] = net_influence

    form = wide.problem
    lhs = LeftHandSides(form.y.values[kept], form.y.masks, form.y.mask_of[kept])
    form = replace(form, y=lhs, contrast=replace(form.contrast, average=spline))
    figures = {name: wide.figure(name)[where] for name in wide.figures}
    return Estimate(form, params, influence, wide.weights[where], wide.exact[kept], figures)
