"""What a saved model and a saved fit hold, and how that maps to the working records.

Each part maps a name in the file to the attribute that holds it today. So an attribute can be
renamed without touching the format. To change what is saved, see docs/contributing.md.
"""

import datetime
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from pandas import offsets

from slpmodels._data.dates import Dates
from slpmodels._fit.record import Fit, Paths, Step, Transformed, steps
from slpmodels._inference.first_stage import FirstStage
from slpmodels._inference.joint import CovarianceOptions
from slpmodels._results.saved import migrations
from slpmodels._sample.rows import Rows
from slpmodels._sample.specification import Sample, Specification
from slpmodels._warnings import Remark
from slpmodels.exceptions import SLPError

FORMAT = 3

State = dict[str, Any]
Names = dict[str, str]

_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_WEEKDAYS = ("MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN")
# Our word; every spelling that pandas has had; and the offset for a multiple n and an anchor.
_UNITS = {
    "year": ("A|Y", lambda n, end: offsets.YearEnd(n, month=_MONTHS.index(end) + 1)),
    "quarter": ("Q", lambda n, end: offsets.QuarterEnd(n, startingMonth=_MONTHS.index(end) + 1)),
    "month": ("M", lambda n, _: offsets.MonthEnd(n)),
    "week": ("W", lambda n, end: offsets.Week(n, weekday=_WEEKDAYS.index(end))),
    "weekday": ("B", lambda n, _: offsets.BusinessDay(n)),
    "day": ("D", lambda n, _: offsets.Day(n)),
    "hour": ("H|h", lambda n, _: offsets.Hour(n)),
    "minute": ("T|min", lambda n, _: offsets.Minute(n)),
    "second": ("S|s", lambda n, _: offsets.Second(n)),
    "millisecond": ("L|ms", lambda n, _: offsets.Milli(n)),
    "microsecond": ("U|us", lambda n, _: offsets.Micro(n)),
    "nanosecond": ("N|ns", lambda n, _: offsets.Nano(n)),
}


def _names(same: str, **renamed: str) -> Names:
    """Map the names in the file to attributes. Those listed in `same` are alike in both."""
    return {name: name for name in same.split()} | renamed


_SPECIFICATION = _names(
    "formula outcomes shock controls linear_controls state states continuous deltas delta_units "
    "shock_sd horizons cumulative lags candidates notes entity effects_count instruments average "
    "weights exposure transition clean_controls common_sample",
    cautions="warnings",
)
_ROWS = _names("entity period names weights effects clusters")
_DATES = _names("style ticks")
_SAMPLE = _names(
    "outcomes shock instruments controls flexible groups exposure clean_until flexible_paths",
    slots="cells",
)
_FIT = _names(
    "params influence nobs regressors clusters correction periods_used entities periods label "
    "recipe settings diagnostics notes options linear_after nonlinear persistence",
    cautions="warnings",
)
_SIZES = _names("deltas levels")  # a binary shock's are the fit's own
_FIRST_STAGE = _names("coef std_err F gaps slopes covariances influence")
_PATHS = _names("params influence")
_COVARIANCE = _names("cov_type maxlags use_correction leverage")


def write_model(spec: Specification, sample: Sample | None) -> State:
    """Return a model as plain data."""
    model = {
        "specification": _write(spec, _SPECIFICATION),
        "key": _write(spec.rows, _ROWS),
        "dates": _write(spec.rows.dates, _DATES),
        "sample": sample and _write(sample, _SAMPLE),
    }
    return _versioned(model)


def read_model(state: State) -> tuple[Specification, Sample | None]:
    """Rebuild a model of any format."""
    model = _decoded(state)
    if state["format"] == 1:
        model = migrations.model_from_format_1(model)
    if state["format"] <= 2:
        model = migrations.model_from_format_2(model)
    rows = Rows(**_read(model["key"], _ROWS), dates=Dates(**_read(model["dates"], _DATES)))
    spec = Specification(**_read(model["specification"], _SPECIFICATION), rows=rows)
    return spec, model["sample"] and Sample(**_read(model["sample"], _SAMPLE))


def write_fit(fit: Fit) -> State:
    """Return a fit as plain data."""
    parts = {
        "fit": _write(fit, _FIT) | {"options": _plain_options(fit.options)},
        "linear": fit.linear and _write(fit.linear(), _PATHS),
        "remainder": fit.remainder and _write(fit.remainder, _PATHS),
        "errors": _write(fit.cov_options, _COVARIANCE),
        "first_stage": fit.first_stage and _write(fit.first_stage, _FIRST_STAGE),
        "sizes": _write(fit.spec, _SIZES),
        "steps": steps(fit.spec),
    }
    # A transform may change any part of its model's specification.
    own = write_model(fit.spec, None) if steps(fit.spec) else None
    return _versioned(parts) | {"transformed": own}


def read_fit(state: State, spec: Specification) -> Fit:
    """Rebuild a fit of any format, given its model's specification."""
    parts = _decoded(state)
    if state["format"] == 1:
        parts = migrations.fit_from_format_1(parts, len(spec.horizons))
    if state["format"] <= 2:
        parts = migrations.fit_from_format_2(parts, spec)
    if state.get("transformed"):
        done = [Step(*step) for step in parts["steps"]]
        spec = Transformed.of(read_model(state["transformed"])[0], done)
    linear = parts["linear"] and Paths(**_read(parts["linear"], _PATHS))
    stage = parts["first_stage"]
    return Fit(
        **_read(parts["fit"], _FIT),
        spec=replace(spec, **_read(parts["sizes"], _SIZES)),
        remainder=parts["remainder"] and Paths(**_read(parts["remainder"], _PATHS)),
        linear=linear and (lambda: linear),
        first_stage=stage and FirstStage(**_read(stage, _FIRST_STAGE)),
        cov_options=CovarianceOptions(**_read(parts["errors"], _COVARIANCE)),
    )


def _plain_options(options: State | None) -> State | None:
    """Leave out the caller's namespace. Without its learner, the fit cannot be repeated at all."""
    if options is None or not isinstance(options.get("sieve"), str | None):
        return None
    return {name: value for name, value in options.items() if name != "names"}


def _write(record: Any, names: Names) -> State:
    return {saved: getattr(record, attribute) for saved, attribute in names.items()}


def _read(part: State, names: Names) -> State:
    """Return a part by attribute. What an older format lacks is left to the record's default."""
    remarks = {
        saved: [Remark(*remark) for remark in part[saved]]
        for saved in ("notes", "cautions")
        if saved in part
    }
    return {names[saved]: value for saved, value in (part | remarks).items()}


def _versioned(parts: State) -> State:
    return {"format": FORMAT} | {name: encode(part) for name, part in parts.items()}


def _decoded(state: State) -> State:
    if state["format"] > FORMAT:
        raise SLPError(
            f"This file has format {state['format']}, and this slpmodels reads up to {FORMAT}. "
            "Upgrade slpmodels to open it."
        )
    return {name: decode(part) for name, part in state.items()}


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
    if isinstance(value, Mapping):
        return "dict", {key: encode(item) for key, item in value.items()}
    if isinstance(value, np.ndarray) and value.dtype == object:
        return "objects", encode(value.tolist())
    if isinstance(value, np.ndarray):
        return "array", value.dtype.str, value.shape, value.tobytes()
    if isinstance(value, pd.Interval):
        return "interval", encode([value.left, value.right, value.closed])
    if isinstance(value, pd.Period):
        return "period", value.ordinal, *spell_out(value.freqstr)
    if isinstance(value, datetime.datetime):
        zone = getattr(value.tzinfo, "key", None) or getattr(value.tzinfo, "zone", None)
        return "timestamp", value.isoformat(), zone
    if isinstance(value, datetime.timedelta):
        return "timedelta", pd.Timedelta(value).isoformat()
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
            return _interval(*decode(items))
        case ("period", ordinal, multiple, unit, anchor):
            return period(ordinal, multiple, unit, anchor)
        case ("period", ordinal, frequency):  # format 1
            return period(ordinal, *spell_out(frequency))
        case ("timestamp", text, str(zone)):
            return pd.Timestamp(text).tz_convert(zone)
        case ("timestamp", text, *_):
            return pd.Timestamp(text)
        case ("timedelta", text):
            return pd.Timedelta(text)
        case (_, dict(items)):
            return {key: decode(item) for key, item in items.items()}
    return value


def _interval(left: Any, right: Any, closed: Any) -> pd.Interval:
    if isinstance(left, str):  # formats 1 and 2 hold lengths of time as text
        return pd.Interval(pd.Timedelta(left), pd.Timedelta(right), closed)
    if isinstance(left, pd.Timestamp) and left.tzinfo:  # summer time may give them two offsets
        right = right.tz_convert(left.tzinfo)
    return pd.Interval(left, right, closed)


def spell_out(frequency: str) -> tuple[int, str, str]:
    """Turn a frequency of any pandas, such as "2A-JUN", into (2, "year", "JUN")."""
    counted, _, anchor = frequency.partition("-")
    letters = counted.lstrip("0123456789")
    unit = next(word for word, (names, _) in _UNITS.items() if re.fullmatch(names, letters))
    return int(counted.removesuffix(letters) or 1), unit, anchor


def period(ordinal: int, multiple: int, unit: str, anchor: str) -> pd.Period:
    """Rebuild a period from its ordinal and what `spell_out` returned."""
    return pd.Period(ordinal=ordinal, freq=_UNITS[unit][1](multiple, anchor))
