"""An instrument, around any estimator: the response of y to it, over the impact response of x."""

from dataclasses import dataclass, replace

import numpy as np

from slpmodels._estimators.contrasts import Shift, Switch
from slpmodels._estimators.horizons import exact_responses
from slpmodels._estimators.linear import Linear
from slpmodels._estimators.problem import Estimate, Estimator, Needs, Problem, Stage, Stages
from slpmodels._estimators.state_slope import EXTRA_POINTS, net_of_slope, slope_in_state, widened
from slpmodels._estimators.wrappers import horizon_by_horizon
from slpmodels._linalg.left_hand_sides import LeftHandSides
from slpmodels._linalg.unpenalised import standardise, two_valued
from slpmodels._typing import Array
from slpmodels.exceptions import IdentificationError


@dataclass(frozen=True)
class Instrumented:
    """θ(h) = δ · R_y(h) / R_x, where both responses are to the instrument, on the rows of h.

    Parameters
    ----------
    estimator : Estimator
        It estimates R_y and R_x together.
    least_squares : bool
        Whether it is the plain linear projection. Several instruments are then combined anew at
        each horizon, which makes this exactly two-stage least squares.
    """

    estimator: Estimator
    least_squares: bool

    def needs(self, problem: Problem) -> Needs:
        """Say what the fit would take."""
        needs = self.estimator.needs(problem)
        k = len(problem.instruments)
        points = problem.contrast.average.points
        series = (5 + 9 * k) * problem.values_per_series
        if problem.has_state:  # more points, and half as many left-hand sides again
            series = 3 * series * (points + EXTRA_POINTS) // (2 * points)
        values = needs.values + series
        return needs._replace(terms=needs.terms + k - 1, values=values)

    def estimate(self, problem: Problem) -> Estimate:
        """Fit."""
        each = [_one_at_a_time(problem, j) for j in range(len(problem.instruments))]
        forms = [self.estimator.estimate(widened(form, problem)) for form in each]
        main = forms[0] if len(forms) == 1 else self._of_the_index(problem)
        if problem.has_state:
            gamma = slope_in_state(main, problem)
            main = net_of_slope(main, problem, gamma)
            forms = [net_of_slope(form, problem, gamma) for form in forms]
        estimate = ratio_of_responses(problem, main)

        first = forms if self.least_squares else [_first_stage(form, problem) for form in each]
        of_index = first[0] if len(first) == 1 else _first_stage(main.problem, problem)
        estimate.stages = Stages(
            of_index=_slope(of_index, problem),
            first=[_slope(stage, problem) for stage in first],
            of_y=[_of_y(form, problem) for form in forms],
            of_x=[_of_x(form, problem) for form in forms],
        )
        return estimate

    def _of_the_index(self, problem: Problem) -> Estimate:
        index = first_stage_index(problem, problem.shock)
        form = widened(reduced_form(problem, index, problem.controls), problem)
        if not self.least_squares:
            return self.estimator.estimate(form)

        def with_its_own_index(part: Problem) -> Estimate:
            x = part.y.values[-1]
            return self.estimator.estimate(replace(part, shock=first_stage_index(part, x)))

        return horizon_by_horizon(form, with_its_own_index)


def first_stage_index(problem: Problem, x: Array) -> Array:
    """Combine the instruments as the linear first stage of the (rows,) x does.

    The index is scaled so that its innovation has variance 1.
    """
    z = standardise(problem.instruments)
    innovations = problem.unpenalised.residual(z)
    pi = np.linalg.lstsq(innovations.T, x - x.mean(), rcond=None)[0]
    return pi @ z / (pi @ innovations).std()


def reduced_form(problem: Problem, z: Array, controls: Array) -> Problem:
    """Make the (rows,) instrument z the shock, and add x as a target on each horizon's rows.

    z moves by δ/π, so that x moves by about δ. A binary z moves from its lower value to its higher.
    """
    y = problem.y
    x = problem.shock - problem.shock.mean()
    mask_of = np.concatenate([y.mask_of, np.arange(len(y.masks))])
    lhs = LeftHandSides(np.vstack([y.values, x * y.masks]), y.masks, mask_of)
    form = replace(problem, shock=z, controls=controls, y=lhs)
    moved = form.innovation @ x
    if abs(moved) <= 1e-12 * np.linalg.norm(form.innovation) * np.linalg.norm(x):
        raise IdentificationError(
            f"An instrument has a first-stage coefficient of exactly 0{problem.where}, so it "
            "identifies nothing. Leave it out, or choose one that moves the shock."
        )
    pi = moved / (form.innovation @ form.innovation)
    average = problem.contrast.average
    form.contrast = (
        Switch.of(z, average) if two_valued(z) else Shift(problem.contrast.deltas / pi, average)
    )
    return form


def _one_at_a_time(problem: Problem, j: int) -> Problem:
    """Return the reduced form of one instrument, with the others as linear controls."""
    others = np.delete(problem.instruments, j, axis=0)
    controls = np.vstack([problem.controls, others]) if len(others) else problem.controls
    return reduced_form(problem, problem.instruments[j], controls)


def _first_stage(form: Problem, problem: Problem) -> Estimate:
    """Fit a reduced form's x alone, by least squares, at one size."""
    masks = problem.y.masks
    x = LeftHandSides(form.y.values[len(problem.y) :], masks, np.arange(len(masks)))
    contrast = Shift(np.ones(1), problem.contrast.average)
    return Linear().estimate(replace(form, y=x, contrast=contrast))


def _of_y(form: Estimate, problem: Problem) -> Stage:
    return Stage(form.params[:, :, : len(problem.y)], form.influence[:, :, : len(problem.y)])


def _of_x(form: Estimate, problem: Problem) -> Stage:
    """Return R_x on the rows of each of the problem's left-hand sides."""
    position = problem.y.mask_of - len(problem.y.masks)  # x comes last
    return Stage(form.params[:, :, position], form.influence[:, :, position])


def _slope(stage: Estimate, problem: Problem) -> Stage:
    """Return π: the linear response of x to one unit of the instrument."""
    of_x = _of_x(stage, problem)
    step = stage.problem.contrast.deltas[0]
    return Stage(of_x.params[:1] / step, of_x.influence[:1] / step)


def ratio_of_responses(problem: Problem, form: Estimate) -> Estimate:
    """Return θ = δ R_y / R_x, with the influence δ (ψ_y − ψ_x R_y/R_x) / R_x."""
    y = _of_y(form, problem)
    x = _of_x(form, problem)
    ratio = y.params / x.params
    deltas = problem.contrast.deltas[:, None, None]
    params = deltas * ratio
    gap = y.influence - ratio[..., None] * x.influence
    influence = (deltas / x.params)[..., None] * gap

    exact = _sum_of_squares(gap) <= 1e-16 * _sum_of_squares(y.influence)
    variation = np.einsum("jt,jt->j", problem.y.values, problem.y.values)
    params[:, :, exact] = exact_responses(problem, params[:, :, exact], variation[exact])
    influence[:, :, exact] = 0.0

    lhs = slice(len(problem.y))
    figures = {name: form.figure(name)[:, :, lhs] for name in form.figures}
    moved = replace(form.problem, y=problem.y)  # the diagnostics are the instrument's
    return Estimate(moved, params, influence, form.weights[:, :, lhs], exact, figures)


def _sum_of_squares(influence: Array) -> Array:
    return np.einsum("dajt,dajt->j", influence, influence)
