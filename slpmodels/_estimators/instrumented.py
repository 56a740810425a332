"""An instrument, around any estimator: the response of y to it, over the impact response of x."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from slpmodels._estimators.averages import SplineInState
from slpmodels._estimators.contrasts import ByExposure, Shift, Switch
from slpmodels._estimators.estimate import Estimate, Needs, Stage, Stages
from slpmodels._estimators.horizons import settle_exact
from slpmodels._estimators.linear import Linear
from slpmodels._estimators.problem import Contrast, Problem
from slpmodels._estimators.wrappers import Wrapper, horizon_by_horizon
from slpmodels._linalg.effects import weighted
from slpmodels._linalg.left_hand_sides import LeftHandSides
from slpmodels._linalg.unpenalised import rooted, standardise, two_valued
from slpmodels._typing import Array
from slpmodels.exceptions import IdentificationError

_BOTH_WAYS = np.array([0.5, -0.5])  # in standard deviations of the instrument's innovation

_OfInstrument = tuple[Stage, Stage, Stage]  # its linear first stage, R_y and R_x


@dataclass(frozen=True)
class Instrumented(Wrapper):
    """θ(h) = δ · R_y(h) / R_x, where both responses are to the instrument, on the rows of h.

    Parameters
    ----------
    estimator : Estimator
        It estimates R_y and R_x together.
    least_squares : Linear or None
        The same, if it is the plain linear projection. Several instruments are then combined anew
        at each horizon, which makes this exactly two-stage least squares.
    """

    least_squares: Linear | None

    def needs(self, problem: Problem) -> Needs:
        """Say what the fit would take."""
        needs = self.estimator.needs(problem)
        return needs._replace(terms=needs.terms + len(problem.instruments) - 1)

    def estimate(self, problem: Problem) -> Estimate:
        """Fit."""
        several = len(problem.instruments) > 1
        z = problem.instruments[0]
        if several:
            z = first_stage_index(problem, problem.contrast.regressor(problem.shock))
        form = reduced_form(problem, z, problem.controls)
        gamma = slope_in_state(form, problem)
        main = self._fit(form, problem, gamma, new_indexes=several and bool(self.least_squares))
        estimate = ratio_of_responses(problem, main)

        of_index = self._first_stage(main, problem, is_its_own=not several)
        each: Iterable[_OfInstrument] = [(of_index, _of_y(main, problem), _of_x(main, problem))]
        if several:
            each = self._of_each_instrument(form, problem, gamma)
        stages = estimate.stages = Stages(of_index, [], [], [])
        for first, of_y, of_x in each:
            stages.first.append(first)
            stages.of_y.append(_for_each_delta(of_y, problem))
            stages.of_x.append(_for_each_delta(of_x, problem))
        return estimate

    def _of_each_instrument(
        self, form: Problem, problem: Problem, gamma: Stage | None
    ) -> Iterator[_OfInstrument]:
        """Fit each instrument's reduced form, with the others as controls.

        The linear ones are all in one regression, unless the instrument that moves also enters in
        products. Their units differ then, on which no test or confidence set depends.
        """
        has_products = problem.has_state or isinstance(problem.contrast, ByExposure)
        linear = None
        if not has_products:
            regressed = form if self.least_squares else _only_x(form, problem)
            linear = (self.least_squares or Linear()).coefficients(regressed, problem.instruments)
        for j in range(len(problem.instruments)):  # one at a time, to keep the memory linear
            own = linear and Stage(linear.params[j : j + 1], linear.influence[j : j + 1])
            if own and self.least_squares:
                of_x = _of_x(own, problem)
                yield of_x, _of_y(own, problem), of_x
            else:
                one = self._fit(_beside_the_others(problem, j), problem, gamma)
                first = _of_x(own, problem) if own else self._first_stage(one, problem)
                yield first, _of_y(one, problem), _of_x(one, problem)

    def _fit(
        self, form: Problem, problem: Problem, gamma: Stage | None, new_indexes: bool = False
    ) -> Estimate:
        """Fit a reduced form. With `new_indexes`, each horizon combines the instruments anew."""

        def with_its_own_index(part: Problem) -> Estimate:
            index = first_stage_index(part, part.y.values[-1])
            return self.estimator.estimate(part.but(shock=index))

        form = with_product(form, problem, bool(self.least_squares))
        if new_indexes:
            fitted = horizon_by_horizon(form, with_its_own_index, np.arange(len(form)))
        else:
            fitted = self.estimator.estimate(form)
        return net_of_slope(_one_way(fitted, problem), problem, gamma)

    def _first_stage(self, form: Estimate, problem: Problem, is_its_own: bool = True) -> Stage:
        """Return π: the linear response of x to one unit of a reduced form's instrument."""
        if not (self.least_squares and is_its_own):
            unit = problem.contrast.instead(Shift(np.ones(1), problem.contrast.average))
            form = Linear().estimate(_only_x(form.problem, problem).but(contrast=unit))
        of_x = _of_x(form, problem)
        step = form.problem.contrast.deltas[0]
        return Stage(of_x.params[:1] / step, of_x.influence[:1] / step)


def first_stage_index(problem: Problem, x: Array) -> Array:
    """Combine the instruments as the linear first stage of the (rows,) regressor x does.

    The index is scaled so that its innovation has variance 1.
    """
    z = standardise(problem.instruments)
    innovations = rooted(
        problem.unpenalised.residual(problem.contrast.regressor(z)), problem.weights
    )
    pi = np.linalg.lstsq(innovations.T, rooted(x - x.mean(), problem.weights), rcond=None)[0]
    return pi @ z / np.sqrt(np.mean((pi @ innovations) ** 2))


def reduced_form(problem: Problem, z: Array, controls: Array) -> Problem:
    """Make the (rows,) instrument z the shock, and add x as an outcome on each horizon's rows."""
    y = problem.y
    x = problem.contrast.regressor(problem.shock - problem.shock.mean())
    mask_of = np.concatenate([y.mask_of, np.arange(len(y.masks))])
    lhs = LeftHandSides(np.vstack([y.values, x * y.masks]), y.masks, mask_of)
    form = problem.but(shock=z, controls=controls, y=lhs)
    form.contrast = problem.contrast.instead(_move(form, problem))
    return form


def _only_x(form: Problem, problem: Problem) -> Problem:
    """Keep, of a reduced form's left-hand sides, only x on each horizon's rows."""
    masks = problem.y.masks
    return form.but(y=LeftHandSides(form.y.values[-len(masks) :], masks, np.arange(len(masks))))


def _beside_the_others(problem: Problem, j: int) -> Problem:
    """Return the reduced form of one instrument, with the others as linear controls."""
    others = np.delete(problem.instruments, j, axis=0)
    return reduced_form(problem, problem.instruments[j], np.vstack([problem.controls, others]))


def _move(form: Problem, problem: Problem) -> Contrast:
    """Move the instrument by δ/π, so that x moves by about δ.

    A binary instrument moves from its lower value to its higher. No move of an instrument takes a
    binary x from 0 to 1, so there it moves a little each way.
    """
    x = problem.shock - problem.shock.mean()
    u = weighted(form.innovation, problem.weights)
    if abs(u @ x) <= 1e-12 * np.linalg.norm(u) * np.linalg.norm(x):
        raise IdentificationError(
            f"An instrument has a first-stage coefficient of exactly 0{problem.where}, so it "
            "identifies nothing. Leave it out, or choose one that moves the shock."
        )
    average = problem.contrast.average
    if two_valued(form.shock):
        return Switch.of(form.shock, average)
    if two_valued(x):
        return Shift(_BOTH_WAYS * form.innovation_sd, average)
    pi = u @ x / (u @ form.innovation)
    return Shift(problem.contrast.deltas / pi, average)


def _one_way(form: Estimate, problem: Problem) -> Estimate:
    """Where the instrument moved each way, return half the difference between its responses."""
    moved = form.problem
    if two_valued(moved.shock) or not two_valued(problem.shock):
        return form
    arrays = {name: (both[:1] - both[1:]) / 2 for name, both in form.arrays().items()}
    arrays["outcome_weights"] = form.outcome_weights[:1]  # the diagnostics are of the move up
    upwards = moved.but(contrast=replace(moved.contrast, deltas=moved.contrast.deltas[:1]))
    return form.but(arrays, problem=upwards, diagnostics=form.diagnostics.map(lambda v: v[:1]))


def _for_each_delta(stage: Stage, problem: Problem) -> Stage:
    """Repeat the responses to a binary instrument, which has one move for every δ."""
    return Stage(*(np.broadcast_to(each, problem.shape + each.shape[3:]) for each in stage))


def _of_y(form: Estimate | Stage, problem: Problem) -> Stage:
    return Stage(form.params[:, :, : len(problem.y)], form.influence[:, :, : len(problem.y)])


def _of_x(form: Estimate | Stage, problem: Problem) -> Stage:
    """Return R_x on the rows of each of the problem's left-hand sides."""
    position = problem.y.mask_of - len(problem.y.masks)  # x comes last
    return Stage(form.params[:, :, position], form.influence[:, :, position])


def ratio_of_responses(problem: Problem, form: Estimate) -> Estimate:
    """Return θ = δ R_y / R_x, with the influence δ (ψ_y − ψ_x R_y/R_x) / R_x."""
    y = _of_y(form, problem)
    x = _of_x(form, problem)
    ratio = y.params / x.params
    gap = y.influence - ratio[..., None] * x.influence
    scale = problem.contrast.deltas[:, None, None] / x.params
    lhs = slice(len(problem.y))
    estimate = Estimate(
        form.problem.but(y=problem.y),  # the diagnostics are the instrument's
        params=scale * y.params,
        influence=scale[..., None] * gap,
        outcome_weights=form.outcome_weights[:, :, lhs],
        exact=_sum_of_squares(gap) <= 1e-16 * _sum_of_squares(y.influence),
        diagnostics=form.diagnostics.map(lambda values: values[:, :, lhs]),
    )
    if form.remainder is not None and form.remainder_influence is not None:
        estimate.remainder = scale * form.remainder[:, :, lhs]
        estimate.remainder_influence = scale[..., None] * form.remainder_influence[:, :, lhs]
    settle_exact(estimate, problem)
    return estimate


def _sum_of_squares(influence: Array) -> Array:
    return np.einsum("dajt,dajt->j", influence, influence)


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
