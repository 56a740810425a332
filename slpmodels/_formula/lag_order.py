"""The order of a VAR by an information criterion, with gaps and in panels."""

from collections.abc import Callable
from typing import Any

import numpy as np

from slpmodels._data.panel_index import PanelIndex
from slpmodels._formula.columns import Column
from slpmodels._typing import Array
from slpmodels.exceptions import FormulaError, SampleSizeError

# What each coefficient adds to n·log det Σ, on n rows.
CRITERIA: dict[str, Callable] = {
    "aic": lambda n: 2.0,
    "bic": np.log,
    "hqic": lambda n: 2 * np.log(np.log(n)),
}


def choose_order(
    columns: list[Column], criterion: str, longest: int, panel_index: PanelIndex
) -> int:
    """Return the order from 0 to `longest` that minimises the criterion, but at least 1.

    Every order is fitted to the same rows: those that have all `longest` lags.
    """
    for column in columns:
        if not column.is_numeric:
            raise FormulaError(f"{criterion!r} needs numbers, and {column.label} holds none.")
    values = np.array([column.floats() for column in columns])
    cells = _common_sample(values, longest, panel_index)
    # A series that all entities share has one value per period, and not one per row. It gets no
    # equation beside the others, since the rows would count its evidence many times.
    _, first, period = np.unique(panel_index.period[cells], return_index=True, return_inverse=True)
    is_shared: Array = (values[:, cells] == values[:, cells[first][period]]).all(axis=1)
    entity = panel_index.entity[cells]
    if is_shared.all():
        cells = cells[first]
        entity = np.zeros_like(cells)
        is_shared[:] = False
    series = [values[j, cells] for j in np.flatnonzero(is_shared)]
    series += [own[cells - lag] for lag in range(1, longest + 1) for own in values]
    series += [values[j, cells] for j in np.flatnonzero(~is_shared)]
    entity = np.unique(entity, return_inverse=True)[1]
    factor: Any = np.linalg.qr(np.array([_within(own, entity) for own in series]).T, mode="r")

    n = len(cells)
    shared = int(is_shared.sum())
    equations = len(columns) - shared
    price = len(columns) * CRITERIA[criterion](n) / n + _price_of_means(entity)
    scores = [
        _log_det(factor[:, : shared + p * len(columns)], factor[:, -equations:], columns)
        + p * equations * price
        for p in range(longest + 1)
    ]
    return max(int(np.argmin(scores)), 1)


def _common_sample(values: Array, longest: int, panel_index: PanelIndex) -> Array:
    """Return the cells at which every series is known, as are `longest` lags of it."""
    known = np.isfinite(values).all(axis=0)
    cell = np.arange(len(panel_index))
    bounds = panel_index.bounds()
    entry = np.repeat(bounds[:-1], np.diff(bounds))
    depth = cell - np.maximum.accumulate(np.where(known, entry, cell + 1))  # the lags that exist

    def suffices(order: int) -> bool:
        entity = panel_index.entity[depth >= order]
        return len(entity) - len(np.unique(entity)) >= len(values) * (order + 1)

    if not suffices(longest):
        most = next((order for order in range(longest - 1, 0, -1) if suffices(order)), None)
        advice = f"Pass max={most} or less" if most else "Give the number of lags"
        raise SampleSizeError(
            f"Too few rows have {longest} lags of every variable to choose among that many. "
            f"{advice} in lags(...)."
        )
    return np.flatnonzero(depth >= longest)


def _within(series: Array, entity: Array) -> Array:
    """Remove each entity's mean, and the series' units."""
    size = np.abs(series - series[0]).max() or 1.0
    series = (series - series[0]) / size
    return series - (np.bincount(entity, series) / np.bincount(entity))[entity]


def _price_of_means(entity: Array) -> float:
    """Return what one more lag must gain in an equation, to outweigh the bias from entity means.

    Removing a mean over T periods correlates each lag with the error by about −1/T, so that a
    useless lag lowers log det Σ by about 1/T², however many entities there are. That can double
    once other lags are in. One series pays nothing more, since its criterion counts the constant.
    """
    return 2 * (entity.max() / len(entity)) ** 2


def _log_det(regressors: Array, outcomes: Array, columns: list[Column]) -> float:
    """Return the log determinant of the residuals' cross product."""
    residuals = outcomes - regressors @ np.linalg.lstsq(regressors, outcomes, rcond=None)[0]
    spreads = np.linalg.svd(residuals, compute_uv=False)
    if spreads.min() <= 1e-10 * max(float(np.linalg.norm(outcomes)), 1):
        raise FormulaError(
            f"Cannot choose the lags of {', '.join(column.label for column in columns)}: one of "
            "them is constant, or follows exactly from the others and the past. Put that one in "
            "a term of its own, with a number of lags."
        )
    return 2 * float(np.log(spreads).sum())
