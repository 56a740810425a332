"""The arguments that describe the rows: `weights`, `absorb` and `cluster`."""

import re
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from slpmodels._data.frames import from_other_library
from slpmodels._formula.columns import Column
from slpmodels._formula.evaluator import Evaluator
from slpmodels._formula.parser import encode_quoted
from slpmodels._sample.rows import ENTITY, TIME, Rows, crossed
from slpmodels._sample.specification import Sample, Specification
from slpmodels._typing import Array
from slpmodels.exceptions import DataError, FormulaError

_CROSSING = re.compile(r"[:#^](?![^(]*\))")  # as formulaic, Stata and fixest write it
_ARITHMETIC = re.compile(r"[+*](?![^(]*\))")


def read_variable(role: str, given: Any, evaluator: Evaluator) -> Column | None:
    """Read a number for each row: a column's name, an expression, a Series or an array."""
    if given is None:
        return None
    if isinstance(given, pd.DataFrame | np.ndarray) and given.shape[1:] == (1,):
        given = given.squeeze(axis=1)
    if isinstance(given, str):
        column = _one_column(role, given, evaluator).named(given.strip())
    elif is_list_like(given):
        column = evaluator.scope.outside(given, role)
    else:
        raise TypeError(
            f"{role} must be a column's name, an expression or a Series, not {given!r}."
        )
    if not column.is_numeric:
        raise DataError(f"{role} must hold numbers, and {column.label} does not. Convert it.")
    return column


def _one_column(role: str, text: str, evaluator: Evaluator) -> Column:
    columns = evaluator.columns(text if evaluator.scope.has_column(text) else encode_quoted(text))
    if len(columns) != 1:
        raise FormulaError(f"{role}={text!r} gives {len(columns)} columns. It must give one.")
    return columns[0]


def read_groups(role: str, given: Any, evaluator: Evaluator) -> list[Column]:
    """Read one or more groupings as codes. Each is a name, a crossing of names, or values."""
    if given is None:
        return []
    items = _as_list(role, given, len(evaluator.scope.index))
    columns: list[Column] = []
    for i, item in enumerate(items, start=1):
        if isinstance(item, str):
            column = _crossing(role, item, evaluator)
        else:
            name = getattr(item, "name", None) or (f"{role} {i}" if len(items) > 1 else role)
            column = evaluator.scope.outside(_codes(item), role).named(str(name))
        taken = [ENTITY, TIME] * (role == "absorb") + [each.label for each in columns]
        label = f"{column.label} ({i})" if column.label in taken else column.label
        codes = pd.factorize(np.where(column.missing, -1, column.values))[0]
        columns.append(Column(label, codes, column.missing, column.sources))
    return columns


def _as_list(role: str, given: Any, rows: int) -> list[Any]:
    """Tell a list of groupings from the values of one."""
    given = from_other_library(given)
    if isinstance(given, pd.DataFrame):
        return [values for _, values in given.items()]
    if isinstance(given, np.ndarray) and given.ndim == 2:
        return list(given.T)
    if isinstance(given, list | tuple | set | pd.Index) and (
        len(given) != rows or any(map(is_list_like, islice(given, 1)))
    ):
        items = sorted(given, key=str) if isinstance(given, set) else list(given)
    else:
        items = [given]
    if not all(isinstance(item, str) or is_list_like(item) for item in items):
        raise TypeError(
            f"{role} must be a column's name, a crossing such as 'sector:quarter', a Series, or a "
            f"list of those. A list of values needs one for each of the {rows} rows."
        )
    return items


def _codes(labels: Any) -> Any:
    """Return codes for the labels, with NaN where one is missing. A Series keeps its index."""
    codes = pd.factorize(labels if isinstance(labels, pd.Series) else pd.Series(labels))[0]
    numbers = np.where(codes >= 0, codes, np.nan)
    return pd.Series(numbers, labels.index) if isinstance(labels, pd.Series) else numbers


def _crossing(role: str, text: str, evaluator: Evaluator) -> Column:
    scope = evaluator.scope
    names = [text] if scope.has_column(text) else _crossed_names(role, text)
    columns = [
        scope.column(name, as_labels=True)
        if scope.has_column(name)
        else _one_column(role, f"C({name})", evaluator)
        for name in names
    ]
    codes = crossed([pd.factorize(column.values, use_na_sentinel=False)[0] for column in columns])
    missing = np.logical_or.reduce([column.missing for column in columns])
    sources = frozenset().union(*(column.sources for column in columns))
    return Column(text.strip(), codes, missing, sources)


def _crossed_names(role: str, text: str) -> list[str]:
    if _ARITHMETIC.search(encode_quoted(text)):
        raise FormulaError(
            f"{role}={text!r} would be read as arithmetic. Give several in a list, as in "
            "['region', 'year'], and cross two with a colon, as in 'region:year'."
        )
    names = [part.strip() for part in _CROSSING.split(encode_quoted(text))]
    if not all(names):
        raise FormulaError(f"{role}={text!r} lacks a name. Write 'sector', or 'sector:quarter'.")
    return names


def at_most_two(clusters: list[Any]) -> None:
    """Refuse more than two groupings of clusters."""
    if len(clusters) > 2:
        raise ValueError(
            f"Errors can be clustered by one or two groupings, not {len(clusters)}. Name fewer. "
            "To cross two of them, write 'region:year'."
        )


def refuse_bad_weights(weights: Column, needed: Array, rows: Rows) -> None:
    """Refuse a negative or an infinite weight in a cell that would be used."""
    bad = needed & ~weights.missing & ~(np.isfinite(weights.values) & (weights.values >= 0))
    if bad.any():
        cell = int(bad.argmax())
        raise DataError(
            f"The weight {weights.label} is {weights.values[cell]:g} at {rows.describe(cell)}. "
            "Weights must be finite and not negative. Correct it, or set it to 0 to drop the row."
        )


def with_groups(spec: Specification, sample: Sample, groups: Any) -> Specification:
    """Return the model with the clusters of ``cov_kwds={"groups": ...}``.

    They have a value for each row of the data, or for each usable row in the data's order.
    """
    if sample.data_rows is None or not is_list_like(groups) or not len(groups):
        raise TypeError(
            "groups takes a value for each row of the data that the model was built from. To "
            "cluster by a column's name, or after loading, build the model with cluster=."
        )
    items = _as_list("groups", groups, len(groups))
    at_most_two(items)
    clusters = {}
    for i, item in enumerate(items, start=1):
        codes = np.zeros(len(spec.rows), dtype=np.int64)
        codes[sample.cells] = _on_usable_rows(item, spec, sample)
        name = str(getattr(item, "name", None) or "groups")
        clusters[f"{name} ({i})" if name in clusters else name] = codes
    return replace(spec, rows=replace(spec.rows, clusters=clusters))


def _on_usable_rows(labels: Any, spec: Specification, sample: Sample) -> Array:
    assert sample.data_rows is not None
    index, positions = sample.data_rows
    codes = _codes(labels)
    is_labelled = isinstance(codes, pd.Series) and codes.index.is_unique and index.is_unique
    if is_labelled and index.isin(codes.index).any():
        codes = codes.reindex(index)
    codes = np.asarray(codes)
    if len(codes) == len(index):
        codes = codes[positions]
    elif len(codes) == len(positions):
        codes = codes[np.argsort(np.argsort(positions))]
    else:
        raise DataError(
            f"groups has {len(codes)} values. Give one for each of the data's {len(index)} rows, "
            f"or for each of the {len(positions)} usable rows."
        )
    if np.isnan(codes).any():
        where = spec.rows.describe(sample.cells[np.isnan(codes).argmax()])
        raise DataError(
            f"groups is missing at {where}. Fill it in, or pass it to the model as cluster=, which "
            "drops such rows."
        )
    return codes
