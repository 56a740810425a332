"""Which functions and methods may see a whole panel at once.

Only those that are known to ignore the order of the rows may. Any other could look along time, so
it sees one entity at a time.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

_STATISTICS = "mean median std var min max sum prod quantile any all"
_METHODS = frozenset(
    f"""{_STATISTICS} count size nunique skew kurt mode corr cov rank groupby unique value_counts
    abs add sub mul div truediv floordiv mod pow round clip between isin eq ne lt le gt ge
    where mask map isna isnull notna notnull combine_first fillna replace astype copy
    dt str cat values to_numpy""".split()
)
_NUMPY = frozenset(
    f"""{_STATISTICS} amin amax average percentile ptp count_nonzero unique nanmean nanmedian nanstd
    nanvar nanmin nanmax nansum nanquantile nanpercentile where select clip round around isin
    isclose digitize nan_to_num sinc array asarray column_stack ones_like zeros_like""".split()
)
_PANDAS = frozenset({"cut", "qcut", "isna", "notna", "to_numeric", "to_datetime", "get_dummies"})


def pools_function(function: Callable) -> bool:
    """Tell whether a function ignores the order of the rows."""
    library = str(getattr(function, "__module__", "")).partition(".")[0]
    name = getattr(function, "__name__", "")
    if isinstance(function, np.ufunc) or library in ("formulaic", "builtins"):
        return True
    return name in {"numpy": _NUMPY, "pandas": _PANDAS}.get(library, ())


def pools_method(owner: Any, name: str, arguments: list[Any], keywords: dict[str, Any]) -> bool:
    """Tell whether a method or an attribute of a pandas object ignores the order of the rows."""
    if not isinstance(owner, list) and not is_table(owner):
        return True  # what `dt`, `str` and `cat` offer works entry by entry
    if name == "transform" and arguments:
        return isinstance(arguments[0], str) and arguments[0] in _METHODS
    return name in _METHODS and keywords.get("method") in (None, "average", "min", "max", "dense")


def is_table(value: Any) -> bool:
    """Tell whether a value is a frame, or groups of rows, which cannot be cut by entity."""
    grouped = pd.api.typing.SeriesGroupBy | pd.api.typing.DataFrameGroupBy
    return isinstance(value, pd.DataFrame | grouped)
