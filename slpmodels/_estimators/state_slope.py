"""An instrument with a continuous state ω: take the effect's slope in ω out of R_y.

If the effect θ and the first stage both vary with ω, R_y is their product, which the few terms in ω
cannot follow. So for the response at a value a, the outcome is y − γ (ω − a) x, where γ is the
slope of θ from two-stage least squares for x and x·ω. In the product, x is net of the controls, so
that a level and its change give one answer where the lag is a control.
"""

from dataclasses import replace

import numpy as np

from slpmodels._estimators.averages import SplineInState
from slpmodels._estimators.contrasts import Shift
from slpmodels._estimators.estimate import Estimate, Stage
from slpmodels._estimators.linear import Linear
from slpmodels._estimators.problem import Problem
from slpmodels._linalg.left_hand_sides import LeftHandSides
from slpmodels._typing import Array


def with_product(form: Problem, problem: Problem, for_least_squares: bool) -> Problem:
    """Add x·ω to the left-hand sides of a reduced form, before x."""
    if not problem.has_state:
        return form
    net = problem.beside_state(problem.shock) if for_least_squares else problem.innovation
    product = problem.contrast.regressor(net - net.mean()) * problem.contrast.average.basis[1]
    y = problem.y
    values = np.vstack([y.values, product * y.masks, form.y.values[len(y) :]])
    mask_of = np.concatenate([form.y.mask_of, np.arange(len(y.masks))])
    return form.but(y=LeftHandSides(values, y.masks, mask_of))


def _parts(form: Estimate, problem: Problem) -> list[Stage]:
    """Return R_y, R_xω and R_x, on the rows of each outcome and horizon."""
    y = problem.y
    x_omega = len(y) + y.mask_of
    return [
        Stage(form.params[:, :, lhs], form.influence[:, :, lhs])
        for lhs in (np.arange(len(y)), x_omega, x_omega + len(y.masks))
    ]


def slope_in_state(form: Problem, problem: Problem) -> Stage | None:
    """Solve R_y = θ₀ R_x + γ R_xω by least squares, at a low and a high ω. Return γ."""
    spline = problem.contrast.average
    if not isinstance(spline, SplineInState):
        return None
    omega = spline.basis[1]
    ends = [spline.basis[:, side].mean(axis=1) for side in (omega < 0, omega >= 0)]
    unit = problem.contrast.instead(Shift(np.ones(1), replace(spline, at=np.column_stack(ends))))
    linear = Linear().estimate(with_product(form, problem, True).but(contrast=unit))
    y, x_omega, x = _parts(linear, problem)
    system = np.stack([x.params, x_omega.params], axis=-1)  # (1, states, lhs, 2)
    inverse = np.linalg.pinv(system.swapaxes(1, 2))  # (1, lhs, 2, states)
    theta_0, gamma = np.einsum("djka,daj->kdj", inverse, y.params)[:, :, None]
    gap = y.influence - theta_0[..., None] * x.influence - gamma[..., None] * x_omega.influence
    return Stage(gamma, np.einsum("dja,dajt->djt", inverse[:, :, 1], gap)[:, None])


def net_of_slope(form: Estimate, problem: Problem, gamma: Stage | None) -> Estimate:
    """Undo `with_product`, with R_y − γ (R_xω − a R_x) in place of R_y at each value a."""
    spline = problem.contrast.average
    if gamma is None or not isinstance(spline, SplineInState):
        return form
    y, x_omega, x = _parts(form, problem)
    a = spline.at[1][:, None]
    bend = x_omega.params - a * x.params
    bend_influence = x_omega.influence - a[..., None] * x.influence
    net_influence = y.influence - gamma.params[..., None] * bend_influence
    net_influence -= bend[..., None] * gamma.influence

    kept: Array = np.r_[: len(problem.y), -len(problem.y.masks) : 0]
    arrays = {name: values[:, :, kept] for name, values in form.arrays().items()}
    arrays["params"][:, :, : len(problem.y)] = y.params - gamma.params * bend
    arrays["influence"][:, :, : len(problem.y)] = net_influence
    lhs = form.problem.y
    moved = form.problem.but(y=LeftHandSides(lhs.values[kept], lhs.masks, lhs.mask_of[kept]))
    diagnostics = form.diagnostics.map(lambda values: values[:, :, kept])
    return form.but(arrays, problem=moved, exact=form.exact[kept], diagnostics=diagnostics)
