"""Find a frame's entities and dates. The rest of the library calls `find_calendar` alone.

Where the user has not said which column holds the dates, one rule governs the guess: act, or
refuse, only on what is sure. A doubtful guess never reorders the rows and never blocks a fit. It
leaves the rows as given, and warns if it suggests a fault.
"""

from typing import Any

import numpy as np
import pandas as pd

from slpmodels._data import frames
from slpmodels._data.calendar import (
    Calendar,
    Entities,
    RepeatedDateError,
    place_rows,
    read_entities,
)
from slpmodels._data.dates.reading import holds_dates, spells_dates
from slpmodels._data.frames import Source, floats, is_number
from slpmodels._data.guess import names
from slpmodels._data.guess.clues import Clue, Grade, evenness, find_clues, row_steps
from slpmodels._data.guess.doubts import advice_on_repeats, doubts
from slpmodels._data.guess.names import codes_of, is_repeated
from slpmodels._warnings import Remark
from slpmodels.exceptions import DataError, SLPError


def find_calendar(data: pd.DataFrame, time: Any, entity: Any = None) -> Calendar:
    """Index the rows by entity and period.

    Parameters
    ----------
    data : DataFrame
        The user's frame, in any row order.
    time : hashable or None
        The column or index level of the dates. By default they come from the index, from a column
        that surely holds them, or else from the order of the rows.
    entity : hashable or None
        The column or index level of a panel's entities. A two-level index may stand for both.
    """
    if not len(data):
        raise DataError("The data has no rows.")
    dates = None if time is None else frames.named(data, time, "time")
    units = None if entity is None else frames.named(data, entity, "entity")
    if dates and units and dates.where == units.where:
        raise DataError(f"entity and time both name {entity!r}. They must be different columns.")
    levels = frames.index_levels(data)
    if units is None and len(levels) == 2:
        units = _entity_level(levels, dates)
    entities = read_entities(units, len(data))

    others = [level for level in levels if not _is_same(level, units)]
    if dates is None and len(others) == 1 and _is_dated(others[0]):
        dates = others[0]
    with np.errstate(all="ignore"):  # numbers that overflow are no dates, and are refused as such
        if dates is not None:
            return _place(data, dates, entities)
        return _guess(data, others, entities)


def _place(data: pd.DataFrame, dates: Source, entities: Entities) -> Calendar:
    try:
        return place_rows(data, dates, entities)
    except RepeatedDateError as error:
        raise DataError(f"{error} {advice_on_repeats(data, dates, entities)}") from None


def _is_same(level: Source, units: Source | None) -> bool:
    if units is None or units.label is None:
        return level is units
    return bool(level.label == units.label)


def _is_dated(level: Source) -> bool:
    """Tell whether an index level holds the dates, whatever the columns say."""
    if is_number(level.entries):
        return names.mentions_time(level.label)
    return (
        level.entries.dtype.kind == "m" or holds_dates(level.entries) or spells_dates(level.entries)
    )


def _may_be_dated(level: Source, data: pd.DataFrame, entities: Entities) -> bool:
    """Tell whether a level of numbers holds the dates, given that no column does.

    It yields to the columns because it may only number the rows, as after `pandas.concat`.
    """
    if not is_number(level.entries) or len(data) < 2:
        return False
    if entities.names is None:
        return spells_dates(level.entries)
    is_named = level.label is not None and data.index.nlevels == 2
    return (is_named or spells_dates(level.entries)) and is_repeated(codes_of(level))


def _entity_level(levels: list[Source], dates: Source | None) -> Source | None:
    """Return the level of a two-level index that surely holds entities."""
    first, second = levels
    # Years followed by labels may be the seasons of one series, so that order needs more.
    if _holds_entities(first, second, dates):
        return first
    is_clear = names.means_entity(second.label) or holds_dates(first.entries) or dates is not None
    return second if is_clear and _holds_entities(second, first, dates) else None


def _holds_entities(level: Source, other: Source, dates: Source | None) -> bool:
    if _is_dated(level) or (dates is not None and dates.where == level.where):
        return False
    units = codes_of(level)
    if units.max() < 1 or not is_repeated(units):
        return False
    if names.means_entity(level.label):
        return True
    if spells_dates(level.entries) and not names.mentions_time(other.label):
        return False
    is_clock = _is_dated(other) or spells_dates(other.entries)
    is_clock |= dates is not None and dates.where == other.where
    return is_clock and is_repeated(codes_of(dates or other))


def _guess(data: pd.DataFrame, levels: list[Source], entities: Entities) -> Calendar:
    """Date the rows by the surest column, or else take them as given."""
    index = levels[0] if len(levels) == 1 else None
    taken = entities.source.where if entities.source else None
    sources = [column for column in frames.all_columns(data) if column.where != taken]
    if index is None or not is_number(index.entries):
        sources = levels + sources
    clues = find_clues(sources, entities)

    if calendar := _by_dates(data, clues, entities) or _by_counter(data, clues, entities):
        assert calendar.source is not None
        calendar.notes.insert(
            0, Remark("dates-found", f"The dates are read from {calendar.source.where}.")
        )
        return calendar
    if index is not None and _may_be_dated(index, data, entities):
        return _place(data, index, entities)
    calendar = _as_given(data, index, entities)
    calendar.warnings += doubts(clues, sources, entities, has_gaps=len(calendar.gaps()) > 0)
    return calendar


def _attempts(
    data: pd.DataFrame, clues: list[Clue], grade: Grade, entities: Entities
) -> tuple[list[Calendar], list[SLPError]]:
    """Place the rows by each clue of one grade. Return the calendars, and the faults."""
    calendars = []
    faults = []
    for clue in clues:
        if clue.grade is grade:
            try:
                calendars.append(_place(data, clue.source, entities))
            except SLPError as error:
                faults.append(error)
    return calendars, faults


def _disagreeing(calendars: list[Calendar]) -> list[Calendar]:
    return [other for other in calendars if not np.array_equal(other.rows, calendars[0].rows)]


def _by_dates(data: pd.DataFrame, clues: list[Clue], entities: Entities) -> Calendar | None:
    calendars, faults = _attempts(data, clues, Grade.DATES, entities)
    if faults and not calendars:
        if advice := frames.reading_advice(data):
            raise DataError(f"Cannot read the dates. {advice}") from faults[0]
        way_out = "If these are not the rows' dates, pass time= or drop the column."
        raise type(faults[0])(f"{faults[0]} {way_out}")
    if others := _disagreeing(calendars):
        wheres = [
            calendar.source.where for calendar in (calendars[0], others[0]) if calendar.source
        ]
        raise DataError(
            f"Both {' and '.join(wheres)} look like dates, and they disagree on the order or the "
            "gaps. Pass time= to name the date column."
        )
    return calendars[0] if calendars else None


def _by_counter(data: pd.DataFrame, clues: list[Clue], entities: Entities) -> Calendar | None:
    calendars, _ = _attempts(data, clues, Grade.COUNTER, entities)
    if calendars:
        return None if _disagreeing(calendars) else calendars[0]
    # A hint that leaves every row where it is may still lend the rows its dates.
    orderly = [clue for clue in clues if _is_orderly(clue, entities)]
    calendars, _ = _attempts(data, orderly, Grade.HINT, entities)
    return next((calendar for calendar in calendars if not len(calendar.gaps())), None)


def _is_orderly(clue: Clue, entities: Entities) -> bool:
    if not spells_dates(clue.source.entries):
        return False
    return evenness(clue.times) > 0.8 and bool((row_steps(clue.times, entities)[1] > 0).all())


def _as_given(data: pd.DataFrame, index: Source | None, entities: Entities) -> Calendar:
    """Take the rows as periods in the order given, with the gaps that a numbered index shows."""
    if index is None or not is_number(index.entries):
        index = Source(None, frames.THE_INDEX, pd.RangeIndex(len(data)))
    if entities.source is not None:
        return _stacked(data, index, entities)
    entries = index.entries
    if not (entries.is_monotonic_increasing and entries.is_unique):
        at = int((~(np.diff(floats(entries)) > 0)).argmax())
        is_stacked = "" if entries.is_unique else " If this is a panel, pass entity= too."
        raise DataError(
            f"The index is out of order ({entries[at + 1]} follows {entries[at]}), so the order in "
            "time is unclear. Sort with data.sort_index(); or, if the rows are oldest first as "
            "they stand, use data.reset_index(drop=True); or pass time= to name the date column."
            + is_stacked
        )
    return place_rows(data, index, entities, numbered=True)


def _stacked(data: pd.DataFrame, index: Source, entities: Entities) -> Calendar:
    """Count the periods of an undated panel, if its rows leave only one way to do that."""
    counts = np.bincount(entities.codes[entities.codes >= 0])
    steps = row_steps(np.where(entities.codes >= 0, floats(index.entries), np.nan), entities)[1]
    if len(np.unique(counts)) > 1 or len(np.unique(steps)) > 1 or (steps <= 0).any():
        raise DataError(
            "The panel has no dates, and its entities differ in their number of rows, or the index "
            "shows gaps or disorder, so it is unclear which rows share a period. Pass time= to "
            "name a column of dates or of period numbers."
        )
    position = pd.Series(entities.codes).groupby(entities.codes).cumcount()
    calendar = place_rows(data, Source(None, index.where, pd.Index(position)), entities, True)
    calendar.notes.append(
        Remark(
            "undated-panel",
            "The panel has no dates: each entity's rows are taken as the same consecutive periods, "
            "oldest first.",
        )
    )
    return calendar
