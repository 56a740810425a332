"""The sieve g: linear terms, plus penalised splines and shock-by-control interactions."""

from dataclasses import dataclass

import numpy as np

from slpmodels._algebra.blocks import Blockwise
from slpmodels._algebra.targets import Targets
from slpmodels._learners.hermite_sieve import LINEAR_SIEVE
from slpmodels._learners.protocols import SHOCK, Fold, Layout, SieveFit, Smoother, Terms, shifted
from slpmodels._learners.splines import GroupRidge, hinges, knot_count, knots, stack
from slpmodels._typing import Array

_SLOPE_KNOTS = 3  # for the way in which a control changes the shock's slope


@dataclass(frozen=True)
class SplineSieve:
    """g = linear terms + s₀(u₁) + Σ s_j(u_j) + u₁ Σ v_j(u_j), with s and v linear splines."""

    label = "splines, ridge"

    def terms(self, layout: Layout, rows: int) -> int:
        """Count the terms that it would build on this many training rows."""
        levels = (1 + layout.flexible) * knot_count(rows)
        return LINEAR_SIEVE.terms(layout, rows) + levels + layout.flexible * (1 + _SLOPE_KNOTS)

    def fit(self, fold: Fold, y: Targets) -> SieveFit:
        """Fit every target, given on the training rows."""
        g_linear = LINEAR_SIEVE.fit(fold, y).g
        b_train, membership = _basis(fold, fold.train)
        ridge = GroupRidge(b_train, membership, y)
        terms = _terms(fold)
        return SieveFit(
            g=ridge.beta @ terms.b,
            m_g=ridge.beta @ terms.m_b,
            g_linear=g_linear,
            chosen=["splines"] * len(y),
            smoother=Smoother(_terms, ridge.solve),
        )


def _basis(fold: Fold, u: Array) -> tuple[Array, Array]:
    """Return the terms at u, with knots from the training rows, and the groups that they form."""
    flexible = range(fold.layout.flexible)
    free = np.vstack([np.ones(u.shape[1]), u, u[SHOCK] * u[: int(fold.layout.has_state)]])
    levels = [hinges(u[j], knots(fold.train[j])) for j in [SHOCK, *flexible]]
    slopes = [
        u[SHOCK] * np.vstack([u[j], hinges(u[j], knots(fold.train[j], _SLOPE_KNOTS))])
        for j in flexible
    ]
    return stack(free, levels + slopes)


def _terms(fold: Fold) -> Terms:
    b = _basis(fold, fold.u)[0]
    held = b[:, fold.held_rows]
    m_b = np.array([_basis(fold, shifted(fold.held, step))[0] - held for step in fold.steps])
    return Terms(Blockwise.of(b[:, : fold.n]), held, m_b)
