"""The usable rows: those that are chosen, and on which every regressor is known."""

import numpy as np

from slpmodels._data.calendar import Calendar
from slpmodels._data.dates.spacing import EVENTS
from slpmodels._data.panel_index import PanelIndex
from slpmodels._formula.columns import Column
from slpmodels._formula.scope import Scope
from slpmodels._sample import selection
from slpmodels._sample.options import Options
from slpmodels._typing import Array
from slpmodels._warnings import Remark
from slpmodels.exceptions import SampleSizeError


def usable_cells(
    regressors: list[Column], outcomes: list[Column], chosen: Array, options: Options, scope: Scope
) -> Array:
    """Return the chosen cells in which every regressor is present, and refuse bad values there."""
    panel_index = scope.calendar.panel_index
    usable = chosen & ~np.logical_or.reduce([column.missing for column in regressors])
    for column in [*outcomes, *regressors]:
        if column.missing.all():
            raise SampleSizeError(
                f"There are no usable rows: {column.label} is missing in every period."
                + _blame_gaps(scope.calendar)
            )
    if not usable.any():
        worst = max(regressors, key=lambda column: np.count_nonzero(column.missing & chosen))
        raise SampleSizeError(
            "There are no usable rows: the shock, the controls and the state are never all "
            f"present. {worst.label} is missing most often." + _blame_gaps(scope.calendar)
        )

    reached = _within(usable, panel_index.entity, options.horizons[-1])
    if options.horizons[0] < 0:
        reached |= _within(usable[::-1], panel_index.entity[::-1], -options.horizons[0])[::-1]
    for column in outcomes:
        selection.refuse_non_finite(column, reached, panel_index)
    for column in regressors:
        selection.refuse_non_finite(column, usable, panel_index)
    if options.missing == "raise":
        for column in regressors:
            selection.refuse_missing(column, chosen, scope)
        for column in outcomes:
            selection.refuse_missing(column, reached, scope)
    return usable.nonzero()[0]


def _within(usable: Array, entity: Array, distance: int) -> Array:
    """Mark the cells that lie at most `distance` after a usable one of the same entity."""
    now = np.arange(len(usable))
    latest = np.maximum.accumulate(np.where(usable, now, -1))
    return (latest >= 0) & (now - latest <= distance) & (entity[latest] == entity)


def _blame_gaps(calendar: Calendar) -> str:
    gaps = len(calendar.gaps())
    if not gaps:
        return " Check the data."
    return f" The dates have {gaps} gaps, which lags do not jump. {EVENTS}."


def without_singletons(cells: Array, panel_index: PanelIndex) -> tuple[Array, list[Remark]]:
    """Drop each entity with one usable row, which its own effect fits. Also return a note."""
    entity = panel_index.entity[cells]
    alone = np.bincount(entity)[entity] == 1
    count = np.count_nonzero(alone)
    if count == len(cells):
        raise SampleSizeError(
            "Every entity has at most one usable row, which its own effect would fit. Check "
            "entity= and time=, or pass entity_effects=False."
        )
    who = "1 entity has" if count == 1 else f"{count} entities have"
    note = (
        f"{who} one usable row, which an entity effect would fit exactly. Such rows are left out."
    )
    return cells[~alone], [Remark("singletons", note)] if count else []
