"""The leverage by which step 7 scales up each residual."""

import numpy as np

from slpmodels._estimators.problem import Problem
from slpmodels._linalg.blocks import blocks
from slpmodels._linalg.ridge import Ridge
from slpmodels._typing import Array

MOST = 0.9
_SLIGHT = 0.002  # a leverage that moves a residual by less than this share
_ROWS_PER_TERM = 1000  # from here on, nearly every leverage is slight


class Leverage:
    """The diagonal of the ridge fit's hat matrix, on each horizon's rows.

    It is most of a horizon's work. So on a long sample, a row whose leverage on all the usable
    rows is slight keeps that value at every horizon.
    """

    def __init__(self, problem: Problem, whole: Ridge) -> None:
        self._problem = problem
        self._whole = whole
        self._on_all_rows: dict[float, Array] = {}

    def of(self, ridge: Ridge, whitener: Array, factor: float) -> Array:
        """Return each row's leverage, held below 0.9, at one factor on the penalties."""
        present = ridge.effects.present
        rows = np.count_nonzero(present)
        if rows < _ROWS_PER_TERM * len(whitener):
            leverage = _of_every_row(ridge, whitener)
        else:
            if factor not in self._on_all_rows:
                self._on_all_rows[factor] = _of_every_row(self._whole, self._whole.whitener(factor))
            leverage = self._on_all_rows[factor] * (len(present) / rows)
            heavy = (leverage > _SLIGHT).nonzero()[0]
            leverage[heavy] = ridge.leverage(whitener, heavy)
        leverage += 1 / rows  # the constant's own
        draw = self._problem.shock_cluster
        if draw is not None:  # rows that share their shock move the fit together
            leverage = np.bincount(draw, leverage * present)[draw]
        return np.minimum(leverage, MOST)


def _of_every_row(ridge: Ridge, whitener: Array) -> Array:
    rows = len(ridge.effects.present)
    return np.concatenate([ridge.leverage(whitener, block) for block in blocks(rows)])
