"""The outcome at each horizon, on the rows that the horizon may use."""

import numpy as np

from slpmodels._data.panel_index import PanelIndex
from slpmodels._limits import check_control_count
from slpmodels._sample.clean_controls import in_mixed_periods
from slpmodels._sample.rows import Rows
from slpmodels._sample.specification import Sample, Specification
from slpmodels._typing import Array


def on_own_rows(
    spec: Specification,
    sample: Sample,
    chosen: Array | slice,
    rows: Rows,
    lacking: Array | None = None,
) -> Array:
    """Return the leads of some usable rows as (lhs, rows), with NaN wherever a horizon drops one.

    Parameters
    ----------
    chosen, rows
        Which of the sample's rows, and what they are.
    lacking : (lhs, rows) boolean array, optional
        Further rows to drop.
    """
    y = leads(sample.outcomes, spec.rows, sample.cells[chosen], spec.horizons, spec.cumulative)
    if lacking is not None:
        y[lacking] = np.nan
    if sample.clean_until is not None:
        y[sample.clean_until[chosen] < np.tile(spec.horizons, len(spec.outcomes))[:, None]] = np.nan
    for lead in y:
        if sample.clean_until is not None and spec.average == "treated":
            switches = sample.shock[chosen] == 1
            lead[~in_mixed_periods(~np.isnan(lead), switches, rows.period)] = np.nan
        if rows.absorbed:
            lead[~rows.without_singletons(~np.isnan(lead))] = np.nan
    return y


def mediators(spec: Specification, sample: Sample, cells: Array, last: int) -> list[Array]:
    """Return each outcome's M, as (variables, rows), with NaN where a value is missing.

    It holds the outcome at t, ..., t+L, and the flexible controls at t+1, ..., t+L+1.
    """
    if sample.flexible_paths is None:
        raise ValueError(
            "linear_after needs the controls at later dates, which this file was saved without. "
            "Build the model from the data again."
        )
    count = (last + 1) * (1 + len(sample.flexible_paths))
    check_control_count(count, len(cells), f"linear_after={last}", "Use a smaller linear_after.")
    controls = leads(sample.flexible_paths, spec.rows, cells, list(range(1, last + 2)), False)
    return [
        np.vstack([leads(y[None], spec.rows, cells, list(range(last + 1)), False), controls])
        for y in sample.outcomes
    ]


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
        found[:, i] = values
        found[:, i, (end < 0).nonzero()[0]] = np.nan
    return found.reshape(len(outcomes) * len(horizons), len(cells))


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
