"""The outcome at each horizon."""

import numpy as np

from slpmodels._data.panel_index import Key
from slpmodels._typing import Array


def leads(outcomes: Array, key: Key, slots: Array, horizons: list[int], cumulative: bool) -> Array:
    """Return y(t+h), or y(t) + ... + y(t+h), with NaN where it does not exist.

    The sum is the level at t+h less the level at t−1, for a negative h too.

    Parameters
    ----------
    outcomes : (outcomes, slots) array
        NaN where missing.
    key : Key
        The whole key.
    slots : (rows,) array
        The slots t.
    horizons : list of int
        The horizons h.
    cumulative : bool
        Whether to sum.

    Returns
    -------
    (outcomes · horizons, rows) array
    """
    found = np.empty((len(outcomes), len(horizons), len(slots)))
    for i, h in enumerate(horizons):
        end = key.ahead(slots, h + 1 if cumulative and h < 0 else h)
        if not cumulative:
            values = outcomes.take(end, axis=1)
        elif h >= 0:
            values = _window_sums(outcomes, h + 1).take(slots, axis=1)
        else:
            values = -_window_sums(outcomes, -h - 1).take(end, axis=1)
        found[:, i] = np.where(end >= 0, values, np.nan)
    return found.reshape(-1, len(slots))


def _window_sums(y: Array, length: int) -> Array:
    """Return the sum of `length` slots from each slot on, for (outcomes, slots).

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
