"""Place each entity's rows on one calendar, without holes."""

import re
import unicodedata
from dataclasses import dataclass, field, replace
from itertools import pairwise
from numbers import Real

import numpy as np
import pandas as pd

from slpmodels._data import frames
from slpmodels._data.dates import Dates
from slpmodels._data.dates.reading import read_dates
from slpmodels._data.dates.spacing import EVENTS, Spacing, space
from slpmodels._data.dates.text import NotADateError
from slpmodels._data.frames import Source, floats, is_number, tidy_label
from slpmodels._data.panel_index import PanelIndex
from slpmodels._limits import MAX_PERIODS_PER_ROW
from slpmodels._typing import Array
from slpmodels._warnings import Remark, listed, warning
from slpmodels.exceptions import (
    DataError,
    DateWarning,
    GapWarning,
    LimitError,
    PanelWarning,
    SLPError,
)


class RepeatedDateError(DataError):
    """Two rows have the same entity and date. What to do about it depends on the other columns."""


@dataclass
class Calendar:
    """The cells of a frame, and what its user should know about how they were found.

    Parameters
    ----------
    rows : (cells,) array
        Each cell's row of the data, or -1 if it has none.
    panel_index : PanelIndex
        Each cell's entity and period.
    notes, warnings : list
        Remarks for the summary, and warnings.
    entity_label : str or None
        The name of the column that holds a panel's entities.
    source : Source or None
        The entries that hold the dates, or None if the rows are only numbered.
    excluded : array
        The cells in which every variable counts as missing.
    """

    rows: Array
    panel_index: PanelIndex
    notes: list[Remark] = field(default_factory=list)
    warnings: list[Remark] = field(default_factory=list)
    entity_label: str | None = None
    source: Source | None = None
    excluded: Array = field(default_factory=lambda: np.empty(0, dtype=np.int64))

    def __len__(self) -> int:
        return len(self.rows)

    def remark(self, remark: Remark) -> None:
        """Add a note or a warning, unless it is there already."""
        remarks = self.warnings if remark.category else self.notes
        if remark not in remarks:
            remarks.append(remark)

    def gaps(self) -> Array:
        """Return the first cell of each run of cells without a row."""
        absent = self.rows < 0
        return np.flatnonzero(absent[1:] & ~absent[:-1]) + 1


@dataclass
class Entities:
    """The entity of each row of the data, or -1. A single series has no names and no source."""

    codes: Array
    names: list[str] | None = None
    source: Source | None = None


def read_entities(source: Source | None, rows: int) -> Entities:
    """Code the entities in the order of their names, so that the order of rows plays no part."""
    if source is None:
        return Entities(np.zeros(rows, dtype=np.int64))
    codes, distinct = frames.factorize(source)
    if distinct.dtype.kind == "i":
        labels = distinct.to_numpy(np.int64)
    else:
        labels = _labels(distinct.tolist())
    ordered, rank = np.unique(labels, return_inverse=True)
    written = [str(label) for label in ordered.tolist()]
    return Entities(np.append(rank, -1).astype(np.int64)[codes], written, source)


def _labels(entries: list[object]) -> Array:
    """Return whole numbers as such, and anything else as text without spaces around it."""
    tidy = [int(c) if isinstance(c, float) and c.is_integer() else c for c in entries]
    if all(isinstance(entry, Real) for entry in tidy):
        return np.array(tidy, dtype=object)
    return np.array([tidy_label(str(entry)) for entry in tidy], dtype=str)


def numbered_rows(count: int) -> Calendar:
    """Return the calendar of one series whose rows are known to be consecutive periods."""
    rows = np.arange(count)
    return Calendar(rows, PanelIndex(np.zeros_like(rows), rows, Dates("row", rows), names=None))


def place_rows(
    data: pd.DataFrame, source: Source, entities: Entities, numbered: bool = False
) -> Calendar:
    """Index the rows by their entities and by the dates in `source`.

    Each distinct date is read once. If `numbered`, the source holds row numbers and not dates.
    """
    codes, distinct = frames.factorize(source)
    rows = _keyed_rows(data, source, codes, entities)
    entity = entities.codes
    if len(rows) < len(data):
        codes = codes[rows]
        entity = entity[rows]
    try:
        dates = _row_numbers(distinct) if numbered else read_dates(distinct, source.label)
        spacing = space(dates, codes[entity == np.bincount(entity).argmax()])
    except NotADateError as error:
        raise _not_a_date(data, source, rows[codes == error.position][0]) from None
    except SLPError as error:
        raise type(error)(f"Cannot use the dates in {source.where}: {error}.") from None

    by_row = PanelIndex(entity, spacing.periods[codes], spacing.dates, entities.names)
    position = by_row.entity * len(spacing.dates) + by_row.period
    if (position[1:] <= position[:-1]).any():
        order = np.argsort(position, kind="stable")
        twice = np.flatnonzero(np.diff(position[order]) == 0)
        if len(twice):
            pair = order[twice[0] : twice[0] + 2]
            as_read = Dates(dates.style, dates.ticks[codes[pair]])
            raise _twice(source, by_row.take(pair), as_read)
        by_row = by_row.take(order)
        rows = rows[order]

    calendar = _fill_cells(*_without_blank_ends(data, rows, by_row))
    _refuse_staggered(by_row, source)
    calendar.source = None if numbered else source
    calendar.entity_label = None if entities.source is None else str(entities.source.label)
    _add_remarks(calendar, spacing, data, source)
    if entities.source and not is_number(entities.source.entries):
        calendar.warnings += _spelling_warnings(by_row, entities.source)
    return calendar


def _row_numbers(entries: pd.Index) -> Dates:
    return Dates(
        "row", floats(entries) if entries.dtype.kind == "f" else entries.to_numpy(np.int64)
    )


def _keyed_rows(data: pd.DataFrame, source: Source, codes: Array, entities: Entities) -> Array:
    """Return the rows that have a date and an entity. Any other must be blank."""
    if codes.min() >= 0 and entities.codes.min() >= 0:
        return np.arange(len(codes))
    for part, column, own in (("date", source, codes), ("entity", entities.source, entities.codes)):
        lacking = np.flatnonzero(own < 0)
        blank = frames.blank_rows(data, lacking)
        if column is not None and len(blank) < len(lacking):
            raise DataError(
                f"Row {np.setdiff1d(lacking, blank)[0]} of the data, counting from 0, has values "
                f"but no {part} in {column.where}. Fill in its {part}, or drop the row."
            )
    rows = np.flatnonzero((codes >= 0) & (entities.codes >= 0))
    if not len(rows):
        raise DataError("The data has no rows.")
    return rows


def _not_a_date(data: pd.DataFrame, source: Source, row: int) -> DataError:
    (entry,) = source.entries[row : row + 1].tolist()
    (label,) = data.index[row : row + 1].tolist()
    return DataError(
        f"{entry!r} in {source.where} is not a date like the others. Correct it, or drop its row "
        f"with data.drop(index={label!r})."
    )


def _twice(source: Source, pair: PanelIndex, dates: Dates) -> DataError:
    """Explain why two rows, with these cells and dates as read, cannot share a cell."""
    start = f"Cannot use the dates in {source.where}:"
    if dates[0] != dates[1]:
        owner = "" if pair.names is None else f" for {pair.names[pair.entity[0]]}"
        clash = f"{dates[0]} and {dates[1]} fall in the same period{owner}"
        return DataError(f"{start} {clash}. Keep one row per period. {EVENTS}.")
    return RepeatedDateError(f"{start} {pair.describe(0)} appears twice.")


def _without_blank_ends(
    data: pd.DataFrame, rows: Array, by_row: PanelIndex
) -> tuple[Array, PanelIndex]:
    """Leave out the blank rows at the end of each entity. Both inputs are sorted."""
    bounds = by_row.bounds()
    if not by_row.is_panel and data.shape[1] and _is_filled(data.iat[rows[-1], -1]):
        return rows, by_row  # one entry settles the usual case
    if not len(frames.blank_rows(data, rows[bounds[1:] - 1])):
        return rows, by_row
    return _up_to_last_filled(rows, by_row, np.isin(rows, frames.blank_rows(data, rows)))


def _up_to_last_filled(
    rows: Array, by_row: PanelIndex, is_blank: Array
) -> tuple[Array, PanelIndex]:
    bounds = by_row.bounds()
    position = np.arange(len(rows))
    last = np.maximum.reduceat(np.where(is_blank, 0, position), bounds[:-1])
    kept = position <= np.repeat(np.maximum(last, bounds[:-1]), np.diff(bounds))
    return rows[kept], by_row.take(kept)


def with_blank_rows(calendar: Calendar, data: pd.DataFrame, blank: Array) -> Calendar:
    """Return the calendar that the data would have if every variable were missing in some rows."""
    is_column = calendar.source is not None and calendar.source.where.startswith("column")
    if not is_column and calendar.entity_label not in [str(name) for name in data.columns]:
        # Nothing at all is left in those rows, so they are ignored at the end of an entity.
        cells = np.flatnonzero(calendar.rows >= 0)
        rows = calendar.rows[cells]
        by_row = calendar.panel_index.take(cells)
        cut = _fill_cells(*_up_to_last_filled(rows, by_row, np.isin(rows, blank)))
        calendar = replace(calendar, rows=cut.rows, panel_index=cut.panel_index)
    return replace(calendar, excluded=np.flatnonzero(np.isin(calendar.rows, blank)))


def _is_filled(entry: object) -> bool:
    return isinstance(entry, float) and not np.isnan(entry)


def _fill_cells(rows: Array, by_row: PanelIndex) -> Calendar:
    """Give each entity a cell for every period from its first row to its last."""
    bounds = by_row.bounds()
    first = by_row.period[bounds[:-1]]
    last = by_row.period[bounds[1:] - 1]
    lengths = last - first + 1
    dates = Dates(by_row.dates.style, by_row.dates.ticks[: last.max() + 1])
    _refuse_sparse(by_row, lengths)
    present = by_row.entity[bounds[:-1]]
    names = None if by_row.names is None else [by_row.names[code] for code in present.tolist()]
    entity = np.repeat(np.arange(len(lengths), dtype=np.int64), lengths)
    if len(entity) == len(rows):  # no gaps
        return Calendar(rows, PanelIndex(entity, by_row.period, dates, names))

    # Cell s of an entity is its period s - shift.
    shift = lengths.cumsum() - lengths - first
    by_cell = np.full(len(entity), -1)
    by_cell[by_row.period + np.repeat(shift, np.diff(bounds))] = rows
    period = np.arange(len(entity)) - shift[entity]
    return Calendar(by_cell, PanelIndex(entity, period, dates, names))


def _refuse_staggered(by_row: PanelIndex, source: Source) -> None:
    """Refuse entities that are all observed once a quarter or a year, but in different months."""
    dates = by_row.dates
    if not by_row.is_panel or dates.style not in ("month", "quarter", "half") or len(dates) < 2:
        return
    steps = np.diff(by_row.period)[np.diff(by_row.entity) == 0]
    if not len(steps) or np.mean(steps == 1) > 0.1:
        return
    months = np.median(steps) * (dates.ticks[1] - dates.ticks[0])
    if months in (3, 12):
        unit, code = ("quarter", "Q") if months == 3 else ("year", "Y")
        raise DataError(
            f"The entities have a row per {unit}, but their {unit}s end in different months in "
            f"{source.where}. Give them common dates, as with "
            f"pandas.to_datetime(dates).dt.to_period({code!r})."
        )


def _refuse_sparse(by_row: PanelIndex, lengths: Array) -> None:
    """Refuse a panel whose entities are not observed at the frequency of their joint calendar."""
    cells = int(lengths.sum())
    if by_row.is_panel and cells > MAX_PERIODS_PER_ROW * len(by_row):
        raise LimitError(
            f"The panel's {len(by_row):,} rows are spread over {cells:,} periods of its entities; "
            f"the limit is {MAX_PERIODS_PER_ROW} periods per row. One period is "
            f"{by_row.dates[0]} to {by_row.dates[1]}. If entities mark the same year or quarter by "
            "different dates, give them common ones, as with dates.dt.to_period('Y') or 'Q'."
        )


def _add_remarks(calendar: Calendar, spacing: Spacing, data: pd.DataFrame, source: Source) -> None:
    if spacing.note:
        calendar.notes.append(Remark("date-spacing", spacing.note))
    if spacing.dates.style == "day":
        calendar.notes += _blank_days(calendar, data, source)
    if spacing.is_uneven:
        message = (
            f"The dates in {source.where} are unevenly spaced, so the periods that lags and "
            f"horizons count differ in length. {EVENTS}."
        )
        calendar.warnings.append(warning("uneven-dates", DateWarning, message))
    if len(calendar.gaps()):
        calendar.warnings.append(_gap_warning(calendar))


def _spelling_warnings(by_row: PanelIndex, units: Source) -> list[Remark]:
    """Warn of two names that differ only in case or punctuation, and share no period with a row."""
    assert by_row.names is not None
    seen: dict[str, tuple[str, Array]] = {}
    for start, stop in pairwise(by_row.bounds().tolist()):
        name = by_row.names[by_row.entity[start]]
        letters = re.sub(r"\W", "", unicodedata.normalize("NFKC", name).casefold())
        other, periods = seen.setdefault(letters, (name, by_row.period[start:stop]))
        if other != name and not np.isin(by_row.period[start:stop], periods).any():
            message = (
                f"{other!r} and {name!r} in {units.where} are fitted as two entities, but look "
                "like one that is spelt in two ways, since no period has both. If so, give them "
                "one spelling."
            )
            return [warning("misspelt-entity", PanelWarning, message)]
    return []


def _blank_days(calendar: Calendar, data: pd.DataFrame, source: Source) -> list[Remark]:
    keys = [c for c in data.columns if c == source.label or str(c) == calendar.entity_label]
    blank = frames.blank_rows(data, calendar.rows[calendar.rows >= 0], keys)
    if not len(blank):
        return []
    first = calendar.panel_index.describe(int((calendar.rows == blank[0]).argmax()))
    text = (
        f"There are {len(blank)} blank rows, the first at {first}. Each also loses the rows whose "
        "lags or leads need it. If they are holidays, drop them, so that the trading days around "
        "them are consecutive."
    )
    return [Remark("blank-days", text)]


def _gap_warning(calendar: Calendar) -> Remark:
    gaps = calendar.gaps()
    absent = int(np.count_nonzero(calendar.rows < 0))
    starts = [calendar.panel_index.describe(cell) for cell in gaps[:5]]
    if calendar.panel_index.is_panel:
        starts = [f"({start})" for start in starts]
    starts += [""] * (len(gaps) - len(starts))  # these are only counted
    message = (
        f"The dates have {len(gaps)} gap{'s' * (len(gaps) > 1)}, with {absent} "
        f"period{'s' * (absent > 1)} missing, starting at {listed(starts)}. "
        "Each counts as a blank row, so lags and leads do not jump it. To use part of the sample, "
        "pass all the data with subset= or state= rather than removing rows."
    )
    if calendar.source is not None and len(gaps) > (len(calendar) - absent) / 5:
        message += f" {EVENTS}."
    if calendar.panel_index.is_panel and absent > len(calendar) / 2:
        message += " If entities mark the same period by different dates, give them common ones, "
        message += "as with dates.dt.to_period('Q')."
    return warning("gaps", GapWarning, message)
