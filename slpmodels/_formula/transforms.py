"""The formula transforms that know about time, and C()."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from slpmodels._data.panel_index import PanelIndex
from slpmodels._formula.columns import Column
from slpmodels._limits import MAX_DEGREE, check_control_count
from slpmodels.exceptions import FormulaError, LimitError, SampleSizeError


def lag(panel_index: PanelIndex, a: Any, k: Any = 1) -> list[Column]:
    """Return `a` dated k periods earlier. A negative k gives a lead."""
    k = _count("lag(a, k)", k, least=None)
    return [_lagged(column, range(k, k + 1), panel_index)[0] for column in _columns("lag(a, k)", a)]


def lags(panel_index: PanelIndex, *arguments: Any, p: Any = None) -> list[Column]:
    """Return lags 1 to p of each argument."""
    usage = "lags(a, b, ..., p)"
    if p is None and arguments:
        *rest, p = arguments
        arguments = tuple(rest)
    p = _count(usage, p, least=0)
    columns = [column for argument in arguments or [None] for column in _columns(usage, argument)]
    check_control_count(p * len(columns), len(panel_index), f"lags(..., {p})", "Use fewer lags.")
    return [
        lagged for column in columns for lagged in _lagged(column, range(1, p + 1), panel_index)
    ]


def diff(panel_index: PanelIndex, a: Any, k: Any = 1) -> list[Column]:
    """Return the change in `a` over k periods."""
    k = _count("diff(a, k)", k, least=1)
    changes = []
    for column in _columns("diff(a, k)", a):
        if not column.is_numeric:
            raise FormulaError(f"diff() needs numbers, and {column.label} holds none.")
        (before,) = _lagged(column, range(k, k + 1), panel_index)
        change = column.values.astype(float) - before.values
        label = f"diff({column.label}{f', {k}' if k > 1 else ''})"
        missing = column.missing | before.missing
        sources = column.sources | before.sources
        changes.append(Column(label, change, missing, sources))
    return changes


def trend(panel_index: PanelIndex, degree: Any = 1) -> list[Column]:
    """Return a polynomial in calendar time, without its constant."""
    degree = _count("trend(degree)", degree, least=1)
    if degree > MAX_DEGREE:
        raise LimitError(f"trend({degree}) is past the limit of degree {MAX_DEGREE}. Lower it.")
    length = len(panel_index.dates)
    # Time counts from 1. Orthogonal higher powers span the same trends, and keep their digits.
    powers = np.polynomial.legendre.legvander(np.linspace(-1, 1, length), degree).T
    powers[1] = np.arange(1, length + 1)
    complete = np.zeros(len(panel_index), dtype=bool)
    return [
        Column(f"trend({d})", powers[d, panel_index.period], complete) for d in range(1, degree + 1)
    ]


def categorical(a: Any, contrasts: Any = None, *, levels: Any = None) -> list[Column]:
    """Read the values of `a` as categories."""
    found = []
    for column in _columns("C(a)", a):
        entries = pd.Series(column.values).where(~column.missing)
        if entries.dtype.kind == "f" and (entries.dropna() % 1 == 0).all():
            entries = entries.astype("Int64")
        if levels is not None and len(others := entries[~entries.isin(levels) & ~column.missing]):
            raise FormulaError(
                f"{column.label} holds {others.tolist()[0]!r}, which is not among the levels "
                "given to C(). Add it, or leave levels= out."
            )
        values = pd.Categorical(entries, categories=levels)
        found.append(
            replace(column, label=f"C({column.label})", values=values, contrasts=contrasts)
        )
    return found


def _lagged(column: Column, lags: range, panel_index: PanelIndex) -> list[Column]:
    if not lags:
        return []
    if abs(lags[-1]) >= len(panel_index.dates):
        raise SampleSizeError(
            f"A lag of {lags[-1]:,} of {column.label} leaves no rows: the data has "
            f"{len(panel_index.dates):,} periods. Use a shorter lag."
        )
    return column.lagged(lags, panel_index)


def _count(usage: str, value: Any, least: int | None) -> int:
    whole = isinstance(value, int | np.integer) and not isinstance(value, bool)
    if not whole or (least is not None and value < least):
        bound = "" if least is None else f" of at least {least}"
        given = "a column" if isinstance(value, list) else repr(value)
        raise FormulaError(f"{usage} ends with a whole number{bound}, not {given}.")
    return int(value)


def _columns(usage: str, value: Any) -> list[Column]:
    if not isinstance(value, list):
        raise FormulaError(
            f"{usage} takes columns, not {value!r}. Write their names without quotes, or in back "
            "quotes."
        )
    return value
