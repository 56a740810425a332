"""From the terms of a formula to columns of numbers."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

import numpy as np
import pandas as pd
from formulaic.transforms.contrasts import encode_contrasts

from slpmodels._data.panel_index import PanelIndex
from slpmodels._formula.columns import Column
from slpmodels._formula.evaluator import Evaluator
from slpmodels._formula.parser import Term, decode
from slpmodels._limits import check_control_count
from slpmodels._warnings import Remark
from slpmodels.exceptions import DataError, FormulaError

_MANY_DUMMIES = 200


def measured(terms: tuple[Term, ...], role: str, evaluator: Evaluator) -> list[Column]:
    """Evaluate the outcomes, the shock or the instruments. Only instruments may be categories."""
    panel_index = evaluator.scope.calendar.panel_index
    if role == "instrument":
        columns = _expanded(terms, role, evaluator)
    else:
        given = [column for (factor,) in terms for column in evaluator.columns(factor)]
        columns = [_numbers(column, role, panel_index) for column in given]
    if not columns:
        raise FormulaError(f"The formula has no {role}.")
    return list({c.label: replace(c, panel_index=panel_index) for c in columns}.values())


def _numbers(column: Column, role: str, panel_index: PanelIndex) -> Column:
    if column.is_numeric:
        return column
    numbers = column.as_numbers()
    first = int(column.missing.argmin())
    if numbers is None:
        raise DataError(
            f"The {role} {column.label} must hold numbers, but holds {column.values[first]!r} at "
            f"{panel_index.describe(first)}. Convert it, or choose another column."
        )
    if re.search(r"\bC\(", column.label) and len(column.values.categories) > 2:
        raise FormulaError(
            f"The {role} {column.label} is a category, whose codes are not amounts. Leave C() out "
            "to use them as numbers, or make a dummy for one of them, as in I(q == 1)."
        )
    return numbers


def controls(
    terms: tuple[Term, ...], evaluator: Evaluator, besides: Sequence[Column] = ()
) -> list[Column]:
    """Evaluate controls. Categories become dummies, and the factors of a term are multiplied.

    A control that is listed twice, or is among `besides`, is returned once or not at all.
    """
    found = _expanded(terms, "control", evaluator, others=len(besides))
    taken = {column.label for column in besides}
    return list({column.label: column for column in found if column.label not in taken}.values())


def _expanded(
    terms: tuple[Term, ...], role: str, evaluator: Evaluator, others: int = 0
) -> list[Column]:
    calendar = evaluator.scope.calendar
    found: list[Column] = []
    for term in terms:
        given = [evaluator.columns(text) for text in term]
        absorb = _absorb_advice(given) if role == "control" else ""
        factors = [[d for c in factor for d in _dummies(c, term, role, absorb)] for factor in given]
        size = math.prod(map(len, factors))
        remedy = absorb or f"Use fewer {role}s."
        check_control_count(
            others + len(found) + size, len(calendar), f"The list of {role}s", remedy
        )
        if absorb and size >= _MANY_DUMMIES:
            text = f"{':'.join(map(decode, term))} makes {size:,} dummies. {absorb}"
            calendar.remark(Remark("many-dummies", text))
        found += reduce(lambda left, right: [_product(a, b) for a in left for b in right], factors)
    return found


def _absorb_advice(factors: list[list[Column]]) -> str:
    """Say how to absorb a term whose factors are all categories."""
    columns = [column for factor in factors for column in factor]
    if not columns or not all(isinstance(column.values, pd.Categorical) for column in columns):
        return ""
    names = ":".join(re.sub(r"^C\((.*)\)$", r"\1", column.label) for column in columns)
    return f'Fixed effects need no dummies: leave the term out, and pass absorb="{names}".'


def _product(a: Column, b: Column) -> Column:
    with np.errstate(all="ignore"):
        values = a.values.astype(float) * b.values
    return Column(f"{a.label}:{b.label}", values, a.missing | b.missing, a.sources | b.sources)


def _dummies(column: Column, term: Term, role: str, absorb: str) -> list[Column]:
    if column.is_numeric:
        return [column]
    if not isinstance(column.values, pd.Categorical):
        raise FormulaError(
            f"The {role} {column.label} holds dates. Use trend() for a time trend, or a "
            "comparison for a dummy."
        )
    present = ~column.missing
    labels = column.values[present].remove_unused_categories()
    levels = len(labels.categories)
    remedy = f"If it holds numbers, convert it with pandas.to_numeric. {absorb}".strip()
    check_control_count(levels, len(present), f"The category {column.label}", remedy)
    if levels > max(12, len(labels) / 2):
        raise DataError(
            f"{column.label} would be a category with {levels} levels on {len(labels)} rows, "
            f"such as {labels[0]!r}. {remedy}"
        )
    if levels < 2:
        return [Column(column.label, np.ones(len(present)), column.missing, column.sources)]
    # In a product every level is kept: the fit drops those that turn out to be redundant.
    try:
        coded = encode_contrasts(
            pd.Series(labels), column.contrasts, reduced_rank=len(term) == 1, output="pandas"
        )
    except Exception as error:
        raise FormulaError(f"Cannot code the contrasts of {column.label}: {error}") from error
    values = np.zeros((coded.shape[1], len(present)))
    values[:, present] = coded.to_numpy(dtype=float).T
    return [
        Column(f"{column.label}[{level}]", row, column.missing, column.sources)
        for level, row in zip(coded.columns, values, strict=True)
    ]
