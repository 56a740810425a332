"""What a saved model and a saved fit hold, and how that maps to the working records."""

from typing import Any

from slpmodels._data.dates import Dates
from slpmodels._fitting.record import Fit
from slpmodels._results.saved.plain import decode, encode
from slpmodels._sample.records import Sample, Specification

FORMAT = 1

State = dict[str, Any]

_SPECIFICATION = (
    *("formula", "outcomes", "shock", "controls", "linear_controls"),
    *("state", "states", "continuous", "deltas", "delta_units", "shock_sd"),
    *("horizons", "cumulative", "lags", "candidates", "notes", "cautions"),
)
_SAMPLE = ("outcomes", "periods", "variables", "flexible", "groups")
_FIT = (
    *("params", "influence", "linear_params", "linear_influence", "nobs", "periods_used"),
    *("method", "recipe", "folds", "sieve", "riesz", "cov_type", "maxlags"),
    *("diagnostics", "notes", "cautions"),
)


def write_model(spec: Specification, sample: Sample | None) -> State:
    """Return a model as plain data."""
    dates = ("dates", _write(spec.dates, ("style", "ticks")))
    return {
        "format": FORMAT,
        "specification": ("specification", _write(spec, _SPECIFICATION) | {"dates": dates}),
        "sample": None if sample is None else ("sample", _write(sample, _SAMPLE)),
    }


def read_model(state: State) -> tuple[Specification, Sample | None]:
    """Rebuild what `write_model` returned."""
    spec = _read(state, "specification")
    spec["dates"] = Dates(**spec["dates"])
    sample = _read(state, "sample")
    return Specification(**spec), None if sample is None else Sample(**sample)


def write_fit(fit: Fit) -> State:
    """Return a fit as plain data."""
    return {"format": FORMAT, "fit": ("fit", _write(fit, _FIT))}


def read_fit(state: State) -> Fit:
    """Rebuild what `write_fit` returned."""
    return Fit(**_read(state, "fit"))


def _write(record: Any, names: tuple[str, ...]) -> State:
    return {name: encode(getattr(record, name)) for name in names}


def _read(state: State, part: str) -> Any:
    if state["format"] > FORMAT:
        raise ValueError(
            f"This file has format {state['format']}, and this slpmodels reads up to {FORMAT}. "
            "Upgrade slpmodels to open it."
        )
    return decode(state[part])
