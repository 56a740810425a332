"""From the decoded parts of an older format to those of the next."""

from typing import Any

import numpy as np

from slpmodels._data.dates import from_frequency
from slpmodels._sample.rows import ENTITY, TIME
from slpmodels._sample.specification import Specification

State = dict[str, Any]

_LABELS = {"dr": "DR-NLO", "plugin": "Plug-in", "ols": "Linear LP"}
_SETTINGS = {"dr": ("Sieve", "Riesz", "Folds"), "plugin": ("Sieve",), "ols": ()}


def model_from_format_1(old: State) -> State:
    """Format 1 holds one series, with the shock as the last variable and pandas' frequencies."""
    spec = dict(old["specification"])
    named = spec.pop("dates")  # its style may be a frequency, as some version of pandas spelt it
    converted = from_frequency(named["style"], named["ticks"])
    dates = {"style": converted.style, "ticks": converted.ticks}
    periods = np.arange(len(converted))
    key = {"entity": np.zeros_like(periods), "period": periods, "names": None}
    sample = old["sample"] and {
        "outcomes": old["sample"]["outcomes"],
        "slots": old["sample"]["periods"],
        "shock": old["sample"]["variables"][-1],
        "instruments": old["sample"]["variables"][:0],
        "controls": old["sample"]["variables"][:-1],
        "flexible": old["sample"]["flexible"],
        "groups": old["sample"]["groups"],
    }
    return {"specification": spec, "key": key, "dates": dates, "sample": sample}


def fit_from_format_1(old: State, horizons: int) -> State:
    """Format 1 holds the method's name and every setting, whether or not it was used."""
    fit = old["fit"]
    is_linear = fit["method"] == "ols"
    unchanged = ("params", "influence", "nobs", "periods_used", "notes", "cautions")
    unmeasured = {"imbalance": np.full(len(fit["params"]), np.nan)}
    described = {
        "diagnostics": fit["diagnostics"] | unmeasured,
        "effects": np.ones_like(fit["nobs"]),
        "entities": 1,
        "periods": int(fit["nobs"].max()),
        "label": _LABELS[fit["method"]],
        "recipe": None if is_linear else fit["recipe"],
        "settings": {name: str(fit[name.lower()]) for name in _SETTINGS[fit["method"]]},
    }
    linear = {"params": fit["linear_params"], "influence": fit["linear_influence"]}
    maxlags = None if fit["maxlags"] is None else [fit["maxlags"]] * horizons
    return {
        "fit": {name: fit[name] for name in unchanged} | described,
        "sizes": {},
        "first_stage": None,
        "linear": None if is_linear else linear,
        "errors": {"cov_type": fit["cov_type"], "maxlags": maxlags, "use_correction": False},
    }


def model_from_format_2(old: State) -> State:
    """Format 2 holds two flags for the effects, and notes and warnings without their codes."""
    spec = _with_codes(old["specification"])
    index = old["key"]
    effects = {ENTITY: index["entity"]} if spec.pop("entity_effects", False) else {}
    effects |= {TIME: index["period"]} if spec.pop("time_effects", False) else {}
    return old | {"specification": spec, "key": index | {"effects": effects}}


def fit_from_format_2(old: State, spec: Specification) -> State:
    """Format 2 holds the small-sample factor within the influence, and no count of clusters."""
    fit = _with_codes(old["fit"])
    terms = 1 + len(spec.controls) + len(spec.linear_controls) + 2 * spec.continuous
    is_clustered = old["errors"]["cov_type"] in ("cluster", "two-way") and fit["entities"] > 1
    fit["regressors"] = fit.pop("effects") + terms
    fit["clusters"] = np.full(len(fit["nobs"]), fit["entities" if is_clustered else "periods"])
    fit["correction"] = np.ones(len(fit["nobs"]))
    fit["options"] = _options(fit)
    return old | {"fit": fit, "remainder": None}


def _options(fit: State) -> State | None:
    """Return the arguments that repeat a fit. Those of a sieve or a lasso were not all saved."""
    jackknife = {"yes": True, "no": False}.get(fit["settings"].get("Jackknife"))
    if fit["recipe"] is None:
        return {"method": "ols", "jackknife": jackknife}
    return {"recipe": "balanced", "jackknife": jackknife} if fit["recipe"] == "balanced" else None


def _with_codes(part: State) -> State:
    notes = [("", text, None) for text in part["notes"]]
    warnings = [("", text, category) for category, text in part["cautions"]]
    return part | {"notes": notes, "cautions": warnings}
