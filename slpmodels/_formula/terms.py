"""From the terms of a formula to columns of numbers."""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np
import pandas as pd
from formulaic.transforms.contrasts import encode_contrasts

from slpmodels._formula.columns import Column
from slpmodels._formula.evaluator import Evaluator
from slpmodels._formula.parser import Term
from slpmodels._limits import check_control_count
from slpmodels.exceptions import DataError, FormulaError

_FEWER = "Use fewer controls."


def measured(terms: tuple[Term, ...], role: str, evaluator: Evaluator) -> list[Column]:
    """Evaluate the outcomes or the shock, which must be numbers."""
    columns = [column for (factor,) in terms for column in evaluator.columns(factor)]
    if not columns:
        raise FormulaError(f"The formula has no {role}.")
    for i, column in enumerate(columns):
        if column.is_numeric:
            continue
        entries = pd.Series(column.values)
        if (
            not isinstance(column.values, pd.Categorical)
            or column.values.categories.dtype.kind not in "iuf"
        ):
            first = int(column.missing.argmin())
            raise DataError(
                f"The {role} {column.label} must hold numbers, but holds {entries[first]!r} at "
                f"{evaluator.scope.calendar.panel_index.describe(first)}. Convert it, or "
                "choose another column."
            )
        numbers = entries.astype(float).to_numpy()
        columns[i] = Column(column.label, numbers, column.missing, column.sources)
    return list({column.label: column for column in columns}.values())


def controls(
    terms: tuple[Term, ...], evaluator: Evaluator, besides: Sequence[Column] = ()
) -> list[Column]:
    """Evaluate controls. Categories become dummies, and the factors of a term are multiplied.

    A control that is listed twice, or is among `besides`, is returned once or not at all.
    """
    found: list[Column] = []
    for term in terms:
        factors = [
            [dummy for column in evaluator.columns(text) for dummy in _dummies(column, term)]
            for text in term
        ]
        count = len(found) + math.prod(map(len, factors))
        check_control_count(
            len(besides) + count, len(evaluator.scope.calendar), "The list of controls", _FEWER
        )
        found += reduce(lambda left, right: [_product(a, b) for a in left for b in right], factors)
    taken = {column.label for column in besides}
    return list({column.label: column for column in found if column.label not in taken}.values())


def _product(a: Column, b: Column) -> Column:
    with np.errstate(all="ignore"):
        values = a.values.astype(float) * b.values
    return Column(f"{a.label}:{b.label}", values, a.missing | b.missing, a.sources | b.sources)


def _dummies(column: Column, term: Term) -> list[Column]:
    if column.is_numeric:
        return [column]
    if not isinstance(column.values, pd.Categorical):
        raise FormulaError(
            f"The control {column.label} holds dates. Use trend() for a time trend, or a "
            "comparison for a dummy."
        )
    present = ~column.missing
    labels = column.values[present].remove_unused_categories()
    levels = len(labels.categories)
    remedy = "If it holds numbers, convert it with pandas.to_numeric."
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
