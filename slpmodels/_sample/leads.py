"""The outcome at each horizon."""

import numpy as np

from slpmodels._data.panel_index import PanelIndex
from slpmodels._typing import Array


def leads(
    outcomes: Array, panel_index: PanelIndex, cells: Array, horizons: list[int], cumulative: bool
) -> Array:
    """Return y(t+h), or y(t) + ... + y(t+h), with NaN where it does not exist.

    The sum is the level at t+h less the level at t−1, for a negative h too.

    Parameters
    ----------
    outcomes : (outcomes, cells) array
        NaN where missing.
    panel_index : PanelIndex
        The whole panel index.
    cells : (rows,) array
        The cells t.
    horizons : list of int
        The horizons h.
    cumulative : bool
        Whether to sum.

    Returns
    -------
    (outcomes · horizons, rows) array
    """
    found = np.empty((len(outcomes), len(horizons), len(cells)))
    for i, h in enumerate(horizons):
        end = panel_index.ahead(cells, h + 1 if cumulative and h < 0 else h)
        if not cumulative:
            values = outcomes.take(end, axis=1)
        elif h >= 0:
            values = _window_sums(outcomes, h + 1).take(cells, axis=1)
        else:
            values = -_window_sums(outcomes, -h - 1).take(end, axis=1)
        found[:, i] = np.where(end >= 0, values, np.nan)
    return found.reshape(-1, len(cells))


def _window_sums(y: Array, length: int) -> Array:
    """Return the sum of `length` cells from each cell on, for (outcomes, cells).

    Windows are built by doubling. Differences of running totals would be quicker, but one huge
    value would then wipe out the digits of every later sum.
    """
    if length == 0:
        return np.zeros_like(y)
    half = _window_sums(y, length // 2)
    sums = half + _ahead(half, length // 2)
    return sums + _ahead(y, length - 1) if length % 2 else sums


def _ahead(y: Array, k: int) -> Array:
    moved = np.full_like(y, np.nan)
    moved[:, : max(y.shape[1] - k, 0)] = y[:, k:]
    return moved
