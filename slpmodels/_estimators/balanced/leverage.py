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

    It is most of a horizon's work. So one series, whose horizon has a row less than the last,
    updates the last one's. And on a long sample, a row whose leverage on all the usable rows is
    slight keeps that value at every horizon.
    """

    def __init__(self, problem: Problem, whole: Ridge) -> None:
        self._problem = problem
        self._whole = whole
        self._on_all_rows: dict[float, Array] = {}
        self._last: dict[float, tuple[Array, Array, Array]] = {}  # present, kept and leverage

    def of(self, ridge: Ridge, whitener: Array, factor: float = 1.0) -> Array:
        """Return each row's leverage, held below 0.9, at one factor on the penalties."""
        present = ridge.effects.present
        if np.count_nonzero(present) < _ROWS_PER_TERM * len(whitener):
            leverage = self._exact(ridge, whitener, factor)
        else:
            leverage = self._on_a_long_sample(ridge, whitener, factor)
        cluster = self._problem.shock_cluster
        if cluster is not None:  # rows that share their shock move the fit together
            leverage = np.bincount(cluster, leverage * present)[cluster]
        return np.minimum(leverage, MOST)

    def _exact(self, ridge: Ridge, whitener: Array, factor: float) -> Array:
        present = ridge.effects.present
        row = self._one_row_lost(ridge, factor)
        if row is None:
            leverage = ridge.leverages(whitener) + ridge.effects.share()  # the constant's own
        else:
            leverage = self._last[factor][-1] + ridge.leverage_from(whitener, row)
        if ridge.effects.size == 1:
            self._last[factor] = present, ridge.kept, leverage
        return leverage

    def _one_row_lost(self, ridge: Ridge, factor: float) -> int | None:
        """Return the row whose absence is all that differs from the last regression, if any."""
        if ridge.effects.size > 1 or factor not in self._last:
            return None
        present, kept, _ = self._last[factor]
        rows = (present != ridge.effects.present).nonzero()[0]
        is_one = len(rows) == 1 and present[rows[0]] and kept.tobytes() == ridge.kept.tobytes()
        return rows[0] if is_one else None

    def _on_a_long_sample(self, ridge: Ridge, whitener: Array, factor: float) -> Array:
        if factor not in self._on_all_rows:
            self._on_all_rows[factor] = self._whole.leverages(self._whole.whitener(factor))
        leverage = self._on_all_rows[factor] * (
            np.count_nonzero(self._whole.effects.present) / np.count_nonzero(ridge.effects.present)
        )
        heavy = (leverage > _SLIGHT).nonzero()[0]
        leverage[heavy] = ridge.leverage(whitener, heavy)
        leverage += ridge.effects.share()
        return leverage
