"""The leverage by which step 7 scales up each residual."""

import numpy as np

from slpmodels._estimators.problem import Problem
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

    def of(self, ridge: Ridge, whitener: Array, factor: float = 1.0) -> Array:
        """Return each row's leverage, held below 0.9, at one factor on the penalties."""
        present = ridge.effects.present
        rows = np.count_nonzero(present)
        if rows < _ROWS_PER_TERM * len(whitener):
            leverage = ridge.leverages(whitener)
        else:
            if factor not in self._on_all_rows:
                self._on_all_rows[factor] = self._whole.leverages(self._whole.whitener(factor))
            all_rows = np.count_nonzero(self._whole.effects.present)
            leverage = self._on_all_rows[factor] * (all_rows / rows)
            heavy = (leverage > _SLIGHT).nonzero()[0]
            leverage[heavy] = ridge.leverage(whitener, heavy)
        leverage += ridge.effects.share()  # the constant's own
        cluster = self._problem.shock_cluster
        if cluster is not None:  # rows that share their shock move the fit together
            leverage = np.bincount(cluster, leverage * present)[cluster]
        return np.minimum(leverage, MOST, out=leverage)
