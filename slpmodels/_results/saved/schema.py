"""What a saved model and a saved fit hold, and how that maps to the working records.

The names here are those of the file. To change what is saved, raise `FORMAT` and add a step to
`migrations.py`.
"""

from dataclasses import replace
from typing import Any

from slpmodels._data.dates import Dates
from slpmodels._data.key import Key
from slpmodels._inference.first_stage import FirstStage
from slpmodels._inference.joint import Errors
from slpmodels._results.record import Fit, Paths
from slpmodels._results.saved import migrations
from slpmodels._results.saved.plain import decode, encode
from slpmodels._sample.records import Sample, Specification

FORMAT = 2

State = dict[str, Any]

_SPECIFICATION = (
    *("formula", "outcomes", "shock", "controls", "linear_controls"),
    *("state", "states", "continuous", "deltas", "delta_units", "shock_sd"),
    *("horizons", "cumulative", "lags", "candidates", "notes", "cautions"),
    *("entity", "entity_effects", "time_effects", "effects_count", "instruments", "average"),
)
_KEY = ("entity", "period", "names")
_DATES = ("style", "ticks")
_SAMPLE = ("outcomes", "slots", "shock", "instruments", "controls", "flexible", "groups")
_FIT = (
    *("params", "influence", "nobs", "effects", "periods_used", "entities", "periods"),
    *("label", "recipe", "settings"),
    *("diagnostics", "notes", "cautions"),
)
_SIZES = ("deltas", "levels")  # a binary shock's are the fit's own
_FIRST_STAGE = ("coef", "std_err", "F", "gaps", "slopes", "covariances")
_PATHS = ("params", "influence")
_ERRORS = ("cov_type", "maxlags", "use_correction")


def write_model(spec: Specification, sample: Sample | None) -> State:
    """Return a model as plain data."""
    model = {
        "specification": _fields(spec, _SPECIFICATION),
        "key": _fields(spec.key, _KEY),
        "dates": _fields(spec.key.dates, _DATES),
        "sample": sample and _fields(sample, _SAMPLE),
    }
    return _versioned(model)


def read_model(state: State) -> tuple[Specification, Sample | None]:
    """Rebuild a model of any format."""
    model = _decoded(state)
    if state["format"] == 1:
        model = migrations.model_from_format_1(model)
    key = Key(**model["key"], dates=Dates(**model["dates"]))
    spec = Specification(**model["specification"], key=key)
    return spec, model["sample"] and Sample(**model["sample"])


def write_fit(fit: Fit) -> State:
    """Return a fit as plain data."""
    parts = {
        "fit": _fields(fit, _FIT),
        "linear": fit.linear and _fields(fit.linear(), _PATHS),
        "errors": _fields(fit.errors, _ERRORS),
        "first_stage": fit.first_stage and _fields(fit.first_stage, _FIRST_STAGE),
        "sizes": _fields(fit.spec, _SIZES),
    }
    return _versioned(parts)


def read_fit(state: State, spec: Specification) -> Fit:
    """Rebuild a fit of any format, given its model's specification."""
    parts = _decoded(state)
    if state["format"] == 1:
        parts = migrations.fit_from_format_1(parts, len(spec.horizons))
    linear = parts["linear"] and Paths(**parts["linear"])
    return Fit(
        **parts["fit"],
        spec=replace(spec, **parts["sizes"]),
        linear=linear and (lambda: linear),
        first_stage=parts["first_stage"] and FirstStage(**parts["first_stage"]),
        errors=Errors(**parts["errors"]),
    )


def _fields(record: Any, names: tuple[str, ...]) -> State:
    return {name: getattr(record, name) for name in names}


def _versioned(parts: State) -> State:
    return {"format": FORMAT} | {name: encode(part) for name, part in parts.items()}


def _decoded(state: State) -> State:
    if state["format"] > FORMAT:
        raise ValueError(
            f"This file has format {state['format']}, and this slpmodels reads up to {FORMAT}. "
            "Upgrade slpmodels to open it."
        )
    return {name: decode(part) for name, part in state.items()}
