"""Which rows count: `subset`, `exclude`, missing values, and values that are not finite."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype, is_bool, is_list_like, is_number

from slpmodels._arguments import integer
from slpmodels._data.calendar import Calendar, with_blank_rows
from slpmodels._data.dates.reading import WRITTEN_DATE, holds_dates, position, spells_dates
from slpmodels._data.dates.text import is_year
from slpmodels._data.frames import without_index
from slpmodels._data.panel_index import PanelIndex
from slpmodels._formula.columns import Column
from slpmodels._formula.evaluator import Evaluator
from slpmodels._formula.parser import encode_quoted
from slpmodels._formula.scope import Scope
from slpmodels._typing import Array
from slpmodels._warnings import Remark, listed
from slpmodels.exceptions import DataError, FormulaError


def chosen_periods(subset: Any, evaluator: Evaluator) -> Array:
    """Mark the cells whose shocks count.

    `subset` is None, an expression, a boolean mask, a slice of dates, or index labels.
    """
    scope = evaluator.scope
    rows = scope.calendar.rows
    if subset is None:
        return np.ones(len(rows), dtype=bool)
    subset = without_index(subset)
    pair = isinstance(subset, tuple) and len(subset) == 2  # more likely a range than two labels
    if pair or not (isinstance(subset, slice | str) or is_list_like(subset)):
        raise TypeError(
            "subset must be a slice of dates, an expression, a boolean mask or a list of index "
            f"labels, not {subset!r}. For example: slice('1985', '2000'), or 'lag(y) > 0'."
        )
    if isinstance(subset, str):
        condition = read_condition(subset, evaluator)
        chosen = (condition.values == 1) & ~condition.missing
    elif isinstance(subset, slice) and _is_of_dates(subset, scope):
        chosen = _between(subset, scope.calendar)
    elif not isinstance(subset, slice) and infer_dtype(subset, skipna=True) == "boolean":
        mask = scope.outside(subset, "subset")
        chosen = mask.values & ~mask.missing
    else:
        chosen = np.isin(rows, _positions("subset", subset, scope.index, rows[rows >= 0]))
    if not chosen.any():
        raise DataError("subset selects no rows.")
    return chosen


def read_condition(expression: str, evaluator: Evaluator) -> Column:
    """Evaluate a `subset` expression."""
    is_name = evaluator.scope.has_column(expression)
    columns = evaluator.columns(expression if is_name else encode_quoted(expression))
    if len(columns) != 1 or not _is_condition(columns[0]):
        raise FormulaError(
            f"subset={expression!r} must be true or false on each row, as 'lag(y) > 0' is."
        )
    return columns[0]


def _is_condition(column: Column) -> bool:
    return column.is_numeric and bool(np.isin(column.values[~column.missing], (0, 1)).all())


def _is_of_dates(window: slice, scope: Scope) -> bool:
    """Tell whether a slice is of the dates, and not of an index that holds something else."""
    calendar = scope.calendar
    ends = [end for end in (window.start, window.stop) if end is not None]
    index = scope.index
    if calendar.panel_index.is_panel:
        return not any(isinstance(end, tuple) for end in ends)
    if index.dtype.kind not in "iuf":
        if calendar.source is None or any(isinstance(end, tuple) for end in ends):
            return False
        is_dated = isinstance(index, pd.MultiIndex) or holds_dates(index) or spells_dates(index)
        return is_dated or not all(end in index for end in ends)
    if not all(map(is_number, ends)):
        return True
    # Numbers are labels of a numbered index, unless they are years that lie beyond it.
    beyond = [end for end in ends if not index.min() <= end <= index.max()]
    return bool(beyond and is_year(np.array(ends)).all())


def _between(window: slice, calendar: Calendar) -> Array:
    """Mark the cells with a row that is dated within the slice, both ends included."""
    if calendar.source is None:
        raise DataError(
            f"{window} needs dates, and the rows are only numbered. Pass time= to name the column "
            "of dates."
        )
    inside = np.ones(len(calendar.source.entries), dtype=bool)
    if window.start is not None:
        inside &= position(calendar.source, window.start) >= 0
    if window.stop is not None:
        inside &= position(calendar.source, window.stop) <= 0
    chosen = inside[calendar.rows] & (calendar.rows >= 0)
    if window.step is not None:
        step = integer("The step of a slice of dates", window.step, least=1)
        period = calendar.panel_index.period
        chosen &= np.isin(period, np.unique(period[chosen])[::step])
    return chosen


def _positions(argument: str, labels: Any, index: pd.Index, in_time: Array) -> Array:
    """Return the rows that the labels name. A slice runs forward in time, whatever their order."""
    if not isinstance(labels, slice):
        labels = pd.Index(list(labels))
        if not labels.is_unique:
            raise DataError(
                "subset repeats index labels. If it is a mask of 0 and 1, use .astype(bool)."
            )
    try:
        rows = in_time if isinstance(labels, slice) else np.arange(len(index))
        return pd.Series(rows, index=index[rows]).loc[labels].to_numpy()
    except (KeyError, TypeError) as error:
        raise DataError(f"{argument} holds labels that the data's index lacks: {error}") from None


def exclude(data: pd.DataFrame, calendar: Calendar, dates: Any) -> Calendar:
    """Mark the dates at which every variable counts as missing. The data is not changed.

    `dates` is None, a date, a slice, or a list of those. Undated rows are named by index labels.
    """
    if dates is None:
        return calendar
    items = list(without_index(dates)) if is_list_like(dates) else [dates]
    is_pair = isinstance(dates, tuple) and len(dates) == 2 and not isinstance(dates[0], slice)
    if is_pair or any(item is None or is_bool(item) or is_list_like(item) for item in items):
        raise TypeError(
            "exclude must be a date, a slice of dates or a list of those, as in "
            "exclude=['2001-09', slice('2020-03', '2020-12')]."
        )
    if not items:
        return calendar
    cells = np.unique(np.concatenate([_cells_at(item, data.index, calendar) for item in items]))
    runs = _runs_of_dates(cells, calendar.panel_index)
    note = Remark("excluded-dates", f"Every variable counts as missing at these dates: {runs}.")
    calendar = with_blank_rows(calendar, data, calendar.rows[cells])
    return replace(calendar, notes=[*calendar.notes, note])


def _cells_at(date: Any, index: pd.Index, calendar: Calendar) -> Array:
    """Return the cells of one excluded date or slice, which must hold a row."""
    rows = calendar.rows
    window = date if isinstance(date, slice) else slice(date, date)
    is_written = index.dtype.kind in "iuf" and isinstance(window.start or window.stop, WRITTEN_DATE)
    if calendar.source is not None or is_written:
        marked = _between(window, calendar)
    else:
        labels = date if isinstance(date, slice) else [date]
        marked = np.isin(rows, _positions("exclude", labels, index, rows[rows >= 0]))
    if not marked.any():
        dates = calendar.panel_index.dates
        raise DataError(
            f"exclude names {date!r}, where the data has no row. The data runs from {dates[0]} to "
            f"{dates[-1]}. Correct the date, or leave it out."
        )
    return np.flatnonzero(marked)


def _runs_of_dates(cells: Array, panel_index: PanelIndex) -> str:
    """Write the dates of the cells, as in "2001-09, 2020-03 to 2020-12"."""
    dates = panel_index.dates
    periods = np.unique(panel_index.period[cells])
    runs = np.split(periods, np.flatnonzero(np.diff(periods) > 1) + 1)
    written = [dates[run[0]] + f" to {dates[run[-1]]}" * (len(run) > 1) for run in runs]
    return listed(written, most=20)


def refuse_missing(column: Column, needed: Array, scope: Scope) -> None:
    """Refuse a missing value in a needed cell, unless an end or `exclude` caused it."""
    panel_index = scope.calendar.panel_index
    cells = np.flatnonzero(column.missing & needed)
    excluded = scope.calendar.excluded
    culprits = []
    for name, lag in column.sources:
        origins = panel_index.ahead(cells, -lag)
        origins = origins[(origins >= 0) & ~np.isin(origins, excluded)]
        culprits += [(cell, name) for cell in origins[scope.source(name).missing[origins]][:1]]
    if not culprits:
        # A window such as a rolling mean reaches further than its sources show.
        run = np.cumsum(~column.missing)
        for _, lag in column.sources:
            reached = panel_index.ahead(excluded, lag)
            cells = cells[~np.isin(run[cells], run[reached[reached >= 0]])]
        culprits = [(cell, column.label) for cell in _between_known(column, cells, panel_index)[:1]]
    if culprits:
        cell, name = min(culprits)
        raise DataError(
            f"{name} is missing at {panel_index.describe(cell)}, and missing='raise'. Fill it "
            "in, or pass missing='drop' to leave out the rows that need it."
        )


def _between_known(column: Column, cells: Array, panel_index: PanelIndex) -> Array:
    """Return those of the cells that have a known value before and after them in their entity."""
    known = np.flatnonzero(~column.missing)
    entity = np.concatenate(([-1], panel_index.entity[known], [-1]))
    before = known.searchsorted(cells)
    return cells[
        (entity[before] == panel_index.entity[cells])
        & (entity[before + 1] == panel_index.entity[cells])
    ]


def refuse_non_finite(column: Column, needed: Array, panel_index: PanelIndex) -> None:
    """Refuse infinite and undefined values in the needed cells."""
    if not column.is_numeric or np.isfinite(column.values).all():
        return
    bad = needed & ~(column.missing | np.isfinite(column.values))
    if not np.count_nonzero(bad):
        return
    cell = int(bad.argmax())
    (earlier,) = panel_index.ahead(np.array([cell]), -(column.newest or 0))
    origin = f", from the data of {panel_index.describe(earlier)}" if 0 <= earlier < cell else ""
    kind = "undefined, as from the log of a negative number"
    if np.isinf(column.values[cell]):
        kind = "infinite, as from log(0) or a division by 0"
    raise DataError(
        f"At {panel_index.describe(cell)}{origin}, {column.label} is {kind}. Correct the value, "
        "or set it to NaN to treat it as missing."
    )
