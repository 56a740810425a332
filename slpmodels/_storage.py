"""Saved models and results: plain data under a format version.

A saved file names the public classes and nothing else, not even numpy's. To change a record's
fields, raise `FORMAT` and convert the older fields in `unpack`.
"""

import datetime
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np
import pandas as pd

from slpmodels._data.dates import Dates
from slpmodels._fitting.record import Fit
from slpmodels._sample.records import Sample, Specification

FORMAT = 1
_RECORDS: dict[str, type] = {
    "dates": Dates,
    "fit": Fit,
    "sample": Sample,
    "specification": Specification,
}


def pack(**records: Any) -> dict[str, Any]:
    """Return the records as plain data."""
    return {"format": FORMAT} | {name: _plain(record) for name, record in records.items()}


def unpack(state: dict[str, Any], name: str) -> Any:
    """Rebuild one record of what `pack` returned."""
    if state["format"] > FORMAT:
        raise ValueError(
            f"This file has format {state['format']}, and this slpmodels reads up to {FORMAT}. "
            "Upgrade slpmodels to open it."
        )
    return _rebuilt(state[name])


def _plain(value: Any) -> Any:
    """Leave scalars and lists as they are, and write anything else as a tuple (kind, ...)."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or type(value) in (bool, int, float, str):
        return value
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, tuple):
        return "tuple", _plain(list(value))
    if isinstance(value, dict):
        return "dict", {key: _plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray) and value.dtype == object:
        return "objects", _plain(value.tolist())
    if isinstance(value, np.ndarray):
        return "array", value.dtype.str, value.shape, value.tobytes()
    if is_dataclass(value) and type(value) in _RECORDS.values():
        kind = next(name for name, record in _RECORDS.items() if record is type(value))
        return kind, {field.name: _plain(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, pd.Interval):
        return "interval", _plain([value.left, value.right, value.closed])
    if isinstance(value, pd.Period):
        return "period", value.ordinal, value.freqstr
    if isinstance(value, datetime.datetime):
        return "timestamp", value.isoformat()
    return str(value)  # any other label of a state


def _rebuilt(value: Any) -> Any:
    match value:
        case list():
            return [_rebuilt(item) for item in value]
        case ("tuple", items):
            return tuple(_rebuilt(items))
        case ("objects", items):
            return np.array(_rebuilt(items), dtype=object)
        case ("array", dtype, shape, raw):
            return np.frombuffer(raw, dtype=dtype).reshape(shape).copy()
        case ("interval", items):
            return pd.Interval(*_rebuilt(items))
        case ("period", ordinal, frequency):
            return pd.Period(ordinal=ordinal, freq=frequency)
        case ("timestamp", text):
            return pd.Timestamp(text)
        case (kind, dict(items)):
            build = dict if kind == "dict" else _RECORDS[kind]
            return build(**{key: _rebuilt(item) for key, item in items.items()})
    return value
