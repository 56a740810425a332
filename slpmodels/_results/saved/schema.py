"""What a saved model and a saved fit hold, and how that maps to the working records.

Each part maps a name in the file to the attribute that holds it today. So an attribute can be
renamed without touching the format. To change what is saved, see docs/contributing.md.
"""

from dataclasses import replace
from typing import Any

from slpmodels._data.dates import Dates
from slpmodels._fit.record import Fit, Paths, Step, Transformed, steps
from slpmodels._inference.first_stage import FirstStage
from slpmodels._inference.joint import CovarianceOptions
from slpmodels._results.saved import migrations
from slpmodels._results.saved.plain import decode, encode
from slpmodels._sample.rows import Rows
from slpmodels._sample.specification import Sample, Specification
from slpmodels._warnings import Remark
from slpmodels.exceptions import SLPError

FORMAT = 3

State = dict[str, Any]
Names = dict[str, str]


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
