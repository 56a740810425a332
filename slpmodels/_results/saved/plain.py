"""Values as plain Python data, so that a saved file names no class, not even numpy's."""

import datetime
from typing import Any

import numpy as np
import pandas as pd

from slpmodels._results.saved import periods


def encode(value: Any) -> Any:
    """Leave scalars and lists as they are, and write anything else as a tuple (kind, ...)."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or type(value) in (bool, int, float, str):
        return value
    if isinstance(value, list):
        return [encode(item) for item in value]
    if isinstance(value, tuple):
        return "tuple", encode(list(value))
    if isinstance(value, dict):
        return "dict", {key: encode(item) for key, item in value.items()}
    if isinstance(value, np.ndarray) and value.dtype == object:
        return "objects", encode(value.tolist())
    if isinstance(value, np.ndarray):
        return "array", value.dtype.str, value.shape, value.tobytes()
    if isinstance(value, pd.Interval):
        return "interval", encode([value.left, value.right, value.closed])
    if isinstance(value, pd.Period):
        return "period", value.ordinal, *periods.spell_out(value.freqstr)
    if isinstance(value, datetime.datetime):
        return "timestamp", value.isoformat()
    return str(value)  # any other label of a state


def decode(value: Any) -> Any:
    """Undo `encode`. A dict may be tagged with the name of its part of the schema."""
    match value:
        case list():
            return [decode(item) for item in value]
        case ("tuple", items):
            return tuple(decode(items))
        case ("objects", items):
            return np.array(decode(items), dtype=object)
        case ("array", dtype, shape, raw):
            return np.frombuffer(raw, dtype=dtype).reshape(shape).copy()
        case ("interval", items):
            return pd.Interval(*decode(items))
        case ("period", ordinal, multiple, unit, anchor):
            return periods.period(ordinal, multiple, unit, anchor)
        case ("period", ordinal, frequency):  # format 1
            return periods.period(ordinal, *periods.spell_out(frequency))
        case ("timestamp", text):
            return pd.Timestamp(text)
        case (_, dict(items)):
            return {key: decode(item) for key, item in items.items()}
    return value
