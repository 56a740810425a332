"""The functions that a formula knows."""

from collections.abc import Callable
from dataclasses import replace
from functools import reduce
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from formulaic.transforms import TRANSFORMS
from scipy import special

from slpmodels._data.calendar import Calendar
from slpmodels._data.panel_index import PanelIndex
from slpmodels._formula.columns import Column
from slpmodels._limits import MAX_DEGREE, check_control_count
from slpmodels._typing import Array
from slpmodels._warnings import Remark
from slpmodels.exceptions import FormulaError, LimitError, SampleSizeError

_LONGEST_LAG = 12  # that a criterion considers, unless max= says otherwise
_LONGEST_RANGE = 10**6


def lag(panel_index: PanelIndex, a: Any, k: Any = 1) -> list[Column]:
    """Return `a` dated k periods earlier. A negative k gives a lead."""
    k = _count("lag(a, k)", k, least=None)
    return [_lagged(column, range(k, k + 1), panel_index)[0] for column in _columns("lag(a, k)", a)]


def lags(calendar: Calendar, *arguments: Any, p: Any = None, max: Any = None) -> list[Column]:
    """Return lags 1 to p of each argument. A criterion in place of p chooses it, up to `max`."""
    usage = "lags(a, b, ..., p)"
    panel_index = calendar.panel_index
    if p is None and arguments:
        *rest, p = arguments
        arguments = tuple(rest)
    criterion = p.lower() if isinstance(p, str) else None
    if criterion in CRITERIA:
        p = _count("lags(..., max=p)", _LONGEST_LAG if max is None else max, least=1)
    elif criterion is not None or max is not None:
        raise FormulaError(
            f"{usage} ends with a whole number, or with 'aic', 'bic' or 'hqic'. Only those three "
            "take max=, as in lags(x, y, 'aic', max=8)."
        )
    p = _count(usage, p, least=0)
    columns = [column for argument in arguments or [None] for column in _columns(usage, argument)]
    check_control_count(p * len(columns), len(panel_index), f"lags(..., {p})", "Use fewer lags.")
    if criterion:
        distinct = {column.label: column for column in columns}
        longest = p
        p = choose_order(list(distinct.values()), criterion, longest, panel_index)
        text = (
            f"{criterion.upper()} chose {p} lag{'s' * (p > 1)} of {', '.join(distinct)}, "
            f"out of at most {longest}."
        )
        calendar.remark(Remark("lag-order", text))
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


def logistic(v: Array, gamma: float) -> Array:
    """Return 1/(1 + exp(γ·v)) of the standardised v, which is near 1 where v is low."""
    if not isinstance(gamma, Real) or not np.isfinite(gamma):
        raise FormulaError("logistic(v, gamma) ends with a number, as in logistic(lag(y), 1.5).")
    v = np.where(np.isfinite(v), v, np.nan)
    known = v[~np.isnan(v)]
    if len(known) < 2 or np.ptp(known) == 0:
        raise FormulaError("logistic(v, gamma) standardises v, so v must be a column that varies.")
    return special.expit(-gamma * (v - known.mean()) / known.std(ddof=1))


def _range(*ends: int) -> tuple[int, ...]:
    if len(range(*ends)) > _LONGEST_RANGE:
        raise LimitError(f"range() is limited to {_LONGEST_RANGE:,} numbers. Use < and > instead.")
    return tuple(range(*ends))


# Of formulaic's transforms, only those that our tests hold to an independent value.
SPLINES = {name: TRANSFORMS[name] for name in ("poly", "bs", "cr", "cs", "cc")}
_NAMES = "center scale standardize log log2 log10 exp exp2 contr Treatment Sum Helmert Diff Poly"
BORROWED = {name: TRANSFORMS[name] for name in _NAMES.split()}
FUNCTIONS: dict[str, Any] = {
    **SPLINES,
    **BORROWED,
    "round": np.round,
    **{function.__name__: function for function in (abs, float, int, len, list, logistic)},
    "exp10": special.exp10,
    "max": lambda a, b, *others: reduce(np.maximum, [a, b, *others]),
    "min": lambda a, b, *others: reduce(np.minimum, [a, b, *others]),
    "range": _range,
}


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
