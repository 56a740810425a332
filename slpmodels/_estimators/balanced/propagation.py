"""``linear_after=L``: past the horizon L, least squares carries the effect on.

Its step 2 regresses y(t+h) on X, which is the mediators M and every unpenalised term. The balanced
recipe then takes the fitted value ŷ in place of the outcome.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from slpmodels._estimators.balanced.leverage import Leverage
from slpmodels._estimators.horizons import HorizonFit
from slpmodels._estimators.problem import Problem
from slpmodels._linalg.blocks import Blockwise
from slpmodels._linalg.effects import Effects, weighted
from slpmodels._linalg.ridge import Design, Ridge
from slpmodels._linalg.unpenalised import Unpenalised
from slpmodels._typing import Array


class _Projection(NamedTuple):
    """The regression of one outcome's leads on X."""

    lhs: Array  # which of the horizon's left-hand sides, as a mask
    regression: Ridge
    leverage: Array  # k


@dataclass
class Step2:
    """ŷ and e on one horizon's rows, as (lhs, rows). Up to the horizon L, ŷ is y itself."""

    fitted: Array
    residual: Array
    projections: list[_Projection]

    def complete(self, fit: HorizonFit) -> HorizonFit:
        """Add (P w)·e / (1 − k) to the influence of the fit of ŷ, and find the remainder Σ w·e."""
        w = fit.outcome_weights
        of_remainder = np.zeros(fit.influence.shape)
        for lhs, regression, k in self.projections:
            flat = w.reshape(-1, w.shape[-1])
            beta = regression.coefficients(regression.whitener(), regression.design.b.cross(flat))
            projected = weighted(regression.fitted(beta), regression.design.weights).reshape(
                w.shape
            )
            e = self.residual[lhs] / (1 - k)
            fit.influence[:, :, lhs] += projected * e
            of_remainder[:, :, lhs] = (w - projected) * e
            fit.terms[lhs] = regression.kept.sum() + regression.effects.count
        return fit._replace(
            rss=fit.rss + np.einsum("jt,jt->j", self.residual, self.residual),
            remainder=w[:, :, 0] @ self.residual.T,
            remainder_influence=of_remainder,
        )


class Propagation:
    """Each outcome's X, on the rows where its mediators exist."""

    def __init__(self, problem: Problem, design: Design) -> None:
        assert problem.mediators
        self._mediators = problem.mediators
        unpenalised = design.b[: design.unpenalised]
        self._regressors: dict[int, tuple[Design, Leverage]] = {}
        for outcome in set(self._mediators.outcome_of.tolist()) - {-1}:
            m = self._mediators.values[outcome]
            effects = problem.rows.effects_on(~np.isnan(m).any(axis=0))
            x = np.vstack([unpenalised, _new_variables(m, problem.controls, effects.present)])
            basis = Blockwise.of(Unpenalised(x, effects).basis)
            of_outcome = Design(basis, np.empty(0), problem.weights)
            self._regressors[outcome] = of_outcome, Leverage(problem, Ridge(of_outcome, effects))

    def regress(self, effects: Effects, lhs: Array, y: Array) -> Step2:
        """Regress some left-hand sides y, from which the effects are absorbed, on X."""
        outcome_of = self._mediators.outcomes(lhs)
        fitted = y.copy()
        projections = []
        for outcome in set(outcome_of.tolist()) - {-1}:
            design, leverage = self._regressors[outcome]
            regression = Ridge(design, effects)
            whitener = regression.whitener()
            own = outcome_of == outcome
            fitted[own] = regression.fitted(regression.coefficients(whitener, design.cross(y[own])))
            projections.append(_Projection(own, regression, leverage.of(regression, whitener)))
        return Step2(fitted, y - fitted, projections)


def _new_variables(m: Array, controls: Array, present: Array) -> Array:
    """Leave out the many mediators that repeat a control or each other, which is quick to see."""
    seen = {z.tobytes() for z in controls[:, present]}
    new = list({v.tobytes(): v for v in m[:, present] if v.tobytes() not in seen}.values())
    variables = np.zeros((len(new), len(present)))
    for variable, values in zip(variables, new, strict=True):
        variable[present] = values - values.mean()
    return variables
