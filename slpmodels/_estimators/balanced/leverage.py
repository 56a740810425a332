"""The leverage by which step 7 scales up each residual."""

from typing import NamedTuple

import numpy as np

from slpmodels._estimators.problem import Problem
from slpmodels._linalg.effects import weighted
from slpmodels._linalg.ridge import Ridge
from slpmodels._typing import Array

MOST = 0.9
_SLIGHT = 0.002  # a leverage that moves a residual by less than this share
_ROWS_PER_TERM = 1000  # from here on, nearly every leverage is slight
_FEW_ROWS = 8


class _Known(NamedTuple):
    """One series' leverages at some horizon. An absent row has that of a new observation."""

    mass: Array
    kept: Array
    leverage: Array


class Leverage:
    """The diagonal of the ridge fit's hat matrix, on each horizon's rows.

    It is most of a horizon's work. So one series, whose horizons differ in only a few rows,
    updates the last one's. And on a long sample, a row whose leverage on all the usable rows is
    slight keeps that value at every horizon.
    """

    def __init__(self, problem: Problem, whole: Ridge) -> None:
        self._problem = problem
        self._whole = whole
        self._on_all_rows: dict[float, Array] = {}
        self._last: dict[float, _Known] = {}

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
        effects = ridge.effects
        if effects.size > 1:
            return ridge.leverages(whitener) + effects.share()  # the constant's own
        last = self._last.get(factor)
        leverage = _updated(last, ridge, whitener) if last else None
        if leverage is None:
            of_constant = weighted(
                np.full(len(effects.mass), 1 / effects.total_mass), effects.weights
            )
            leverage = ridge.leverages(whitener) + of_constant
        self._last[factor] = _Known(effects.mass, ridge.kept, leverage)
        return leverage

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


def _updated(last: _Known, ridge: Ridge, whitener: Array) -> Array | None:
    """Update the last leverages, if the rows that came or went are few and none is dominant."""
    gained = ridge.effects.mass - last.mass
    rows = gained.nonzero()[0]
    if not 0 < len(rows) <= _FEW_ROWS or last.leverage[rows].max() > MOST:
        return None
    if last.kept.tobytes() != ridge.kept.tobytes():
        return None
    return last.leverage + ridge.leverage_change(whitener, rows, gained[rows])
