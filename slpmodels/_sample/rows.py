"""Which rows count: `subset`, missing values, and values that are not finite."""

from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype, is_list_like, is_number

from slpmodels._data.key import Key
from slpmodels._formula.columns import Column
from slpmodels._formula.scope import Scope
from slpmodels._typing import Array
from slpmodels.exceptions import DataError


def chosen_periods(subset: Any, scope: Scope) -> Array:
    """Mark the periods whose shocks count."""
    rows = scope.calendar.rows
    if subset is None:
        return np.ones(len(rows), dtype=bool)
    pair = isinstance(subset, tuple) and len(subset) == 2  # more likely a range than two labels
    if pair or not (isinstance(subset, slice) or is_list_like(subset)):
        raise TypeError(
            f"subset must be a boolean mask, a list of index labels or a slice, not {subset!r}. "
            "For example: data.date >= '1985', or with dates in the index slice('1985', '2000')."
        )
    if not isinstance(subset, slice) and infer_dtype(subset, skipna=True) == "boolean":
        mask = scope.outside(subset, "subset")
        chosen = mask.values & ~mask.missing
    else:
        chosen = np.isin(rows, _positions(subset, scope.index, rows[rows >= 0]))
    if not chosen.any():
        raise DataError("subset selects no rows.")
    return chosen


def _positions(labels: Any, index: pd.Index, in_time: Array) -> Array:
    """Return the rows that the labels name. A slice runs forward in time, whatever their order."""
    if isinstance(labels, slice):
        ends = [end for end in (labels.start, labels.stop) if end is not None]
        if index.dtype.kind in "iuf" and not all(map(is_number, ends)):
            raise DataError(
                f"subset={labels} is read on the index, which holds numbers. Use a mask, such as "
                "data.date >= '1985', or put the dates in the index."
            )
    else:
        labels = pd.Index(list(labels))
        if not labels.is_unique:
            raise DataError(
                "subset repeats index labels. If it is a mask of 0 and 1, use .astype(bool)."
            )
    try:
        rows = in_time if isinstance(labels, slice) else np.arange(len(index))
        return pd.Series(rows, index=index[rows]).loc[labels].to_numpy()
    except (KeyError, TypeError) as error:
        raise DataError(f"subset holds labels that the data's index lacks: {error}") from None


def refuse_missing(column: Column, needed: Array, scope: Scope) -> None:
    """Refuse a missing value in a needed period, unless a lag only reached past an end."""
    key = scope.calendar.key
    periods = (column.missing & needed).nonzero()[0]
    culprits = []
    for name, lag in column.sources:
        origins = periods[(periods >= lag) & (periods - lag < len(key))] - lag
        culprits += [(t, name) for t in origins[scope.source(name).missing[origins]][:1]]
    known = (~column.missing).nonzero()[0]
    if not culprits and len(known):
        culprits = [(t, column.label) for t in periods if known[0] < t < known[-1]]
    if culprits:
        period, name = min(culprits)
        raise DataError(
            f"{name} is missing at {key.describe(period)}, and missing='raise'. Fill it in, or "
            "pass missing='drop' to leave out the rows that need it."
        )


def refuse_non_finite(column: Column, needed: Array, key: Key) -> None:
    """Refuse infinite and undefined values in the needed periods."""
    if not column.is_numeric:
        return
    bad = needed & ~(column.missing | np.isfinite(column.values))
    if not np.count_nonzero(bad):
        return
    period = int(bad.argmax())
    lag = column.newest or 0
    origin = f", from the data of {key.describe(period - lag)}" if 0 < lag <= period else ""
    kind = "undefined, as from the log of a negative number"
    if np.isinf(column.values[period]):
        kind = "infinite, as from log(0) or a division by 0"
    raise DataError(
        f"At {key.describe(period)}{origin}, {column.label} is {kind}. Correct the value, or set "
        "it to NaN to treat it as missing."
    )
