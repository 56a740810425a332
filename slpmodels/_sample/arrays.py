"""The array constructor's inputs as a frame and a formula, so that both take the same path."""

from typing import Any

import numpy as np
import pandas as pd

from slpmodels._data.frames import from_other_library
from slpmodels._formula.parser import Formula, encode, several_shocks
from slpmodels.exceptions import DataError


def as_frame(
    endog: Any,
    shock: Any,
    controls: Any,
    linear_controls: Any,
    time: Any,
    entity: Any = None,
    instruments: Any = None,
) -> tuple[Formula, pd.DataFrame, str | None, str | None]:
    """Return the formula, the frame, and the names of its dates and of its entities.

    `time` and `entity` hold a value per row, or name a level of the inputs' index.
    """
    keys = {"time": time, "entity": entity}
    levels = {role: value for role, value in keys.items() if isinstance(value, str)}
    given = {
        "endog": _table(endog, "endog", "y"),
        "shock": _table(shock, "shock", "x"),
        "controls": _table(controls, "controls", "z"),
        "linear_controls": _table(linear_controls, "linear_controls", "w"),
        "instruments": _table(instruments, "instruments", "instrument"),
    }
    given |= {role: _table(value, role, role) for role, value in keys.items() if role not in levels}
    if instruments is not None and not given["instruments"][0]:
        raise TypeError("instruments has no column. Give at least one, or leave it out.")
    for role in ("endog", "shock"):
        if not given[role][0]:
            raise TypeError(f"{role} must be an array, a Series or a DataFrame with a column.")
    index = _common_index({role: table for role, table in given.items() if table[0]})

    frame: dict[str, pd.Series] = {}
    names: dict[str, list[str]] = {role: [] for role in given}
    for role, (columns, indexed) in given.items():
        for label, entries in columns:
            aligned = (
                entries.reindex(index) if indexed and not entries.index.equals(index) else entries
            )
            aligned = aligned.reset_index(drop=True)
            # y and y.shift(1) share a name, but are different columns.
            name = label
            copies = 1
            while name in frame and not frame[name].equals(aligned):
                copies += 1
                name = f"{label} ({copies})"
            frame[name] = aligned
            names[role].append(name)
    if len(names["shock"]) > 1:
        raise several_shocks(names["shock"])
    terms = {role: tuple((encode(name),) for name in found) for role, found in names.items()}
    formula = Formula(
        terms["endog"],
        terms["shock"][0],
        terms["controls"],
        terms["linear_controls"],
        terms["instruments"],
    )
    time_name = _key_name("time", levels, names, index)
    entity_name = _key_name("entity", levels, names, index)
    return formula, pd.DataFrame(frame).set_axis(index), time_name, entity_name


def _key_name(
    role: str, levels: dict[str, str], names: dict[str, list[str]], index: pd.Index
) -> str | None:
    """Return the name of the index level or the column that holds the dates or the entities."""
    if role in levels:
        if levels[role] not in index.names:
            raise TypeError(
                f"{role}={levels[role]!r} is no level of the inputs' index. Give a value per row. "
                "To name columns of a DataFrame, use SemiparametricLP.from_formula."
            )
        return levels[role]
    if len(names[role]) > 1:
        raise TypeError(f"{role} must be one column, not {len(names[role])}.")
    return next(iter(names[role]), None)


Table = tuple[list[tuple[str, pd.Series]], bool]  # named columns, and whether they have an index


def _table(values: Any, role: str, stem: str) -> Table:
    if values is None:
        return [], False
    is_indexed = isinstance(values, pd.DataFrame | pd.Series)
    values = from_other_library(values)
    if isinstance(values, pd.DataFrame):
        return [(str(name), entries) for name, entries in values.items()], is_indexed
    if isinstance(values, np.ma.MaskedArray):
        values = np.ma.filled(values.astype(float), np.nan)
    if np.ndim(values) == 1:
        name = getattr(values, "name", None)
        series = pd.Series(values)
        return [(stem if name in (None, "") else str(name), series)], is_indexed
    if np.ndim(values) != 2:
        raise TypeError(
            f"{role} must be an array, a Series or a DataFrame with a row per period. To name "
            "columns of a DataFrame, use SemiparametricLP.from_formula."
        )
    table = np.asarray(values)
    numbered = table.shape[1] > 1
    return [
        (f"{stem}{j + 1 if numbered else ''}", pd.Series(c)) for j, c in enumerate(table.T)
    ], False


def _common_index(tables: dict[str, Table]) -> pd.Index:
    """Align pandas objects by their labels. Arrays have none, so all must then have equal rows."""
    indexes = [columns[0][1].index for columns, indexed in tables.values() if indexed]
    lengths = {role: len(columns[0][1]) for role, (columns, _) in tables.items()}
    if all(index.equals(indexes[0]) for index in indexes):
        if len(set(lengths.values())) > 1:
            counts = ", ".join(f"{role} has {length}" for role, length in lengths.items())
            raise DataError(f"The inputs differ in rows: {counts}. Give each one row per period.")
        return indexes[0] if indexes else pd.RangeIndex(lengths["endog"])
    union = max(indexes, key=len)
    alignable = len(indexes) == len(tables)
    for index in indexes:
        alignable = alignable and index.nlevels == union.nlevels and index.is_unique
        alignable = alignable and index.isin(union).any()
        if alignable and not index.isin(union).all():
            union = union.union(index)
    if not alignable:
        raise DataError(
            "The inputs have different indexes, and cannot be aligned. Give them all one index."
        )
    return union
