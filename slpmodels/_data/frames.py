"""Whatever table the user has, as a pandas DataFrame."""

from collections.abc import Mapping
from typing import Any

import pandas as pd


def as_pandas(data: Any) -> pd.DataFrame:
    """Return the data as a DataFrame with one level of column names."""
    if isinstance(data, Mapping) or getattr(getattr(data, "dtype", None), "names", None):
        data = pd.DataFrame(data)
    if not isinstance(data, pd.DataFrame):
        raise TypeError(f"data must be a pandas DataFrame, not {type(data).__name__}.")
    if isinstance(data.columns, pd.MultiIndex):
        raise TypeError("data has several levels of column names. Flatten them to one.")
    return data
