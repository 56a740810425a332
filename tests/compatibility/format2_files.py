"""What is read from a file of format 2. Run as a program, it writes the files: see README.md."""

import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from tests.compatibility.script import as_json, model, run


def contents(res):
    yield "frame", res.summary_frame()
    yield "covariance", res.cov_params()
    yield "diagnostics", res.diagnostics()
    yield "bands", res.conf_int(simultaneous=True)
    yield "attributes", {key: getattr(res, key) for key in ("nobs", "cov_type", "recipe")}
    if res.recipe == "balanced":
        yield "linearity", res.test_linearity()
    if res.summary_frame().horizon.min() < 0:
        yield "pre-trends", res.test_pretrends()
    if "[" in res.model.formula:
        yield "first stage", res.first_stage()
        yield "weak", res.conf_int(weak=True)
    if res.model.endog is not None and res.cov_type != "two-way":
        yield "refit", res.model.fit(recipe="balanced").summary_frame()


def simulate(index):
    draws = np.random.default_rng(13).standard_normal((len(index), 5))
    data = pd.DataFrame(draws, index, columns=["z", "q", "v", "e", "r"])
    data["x"] = data.z + 0.5 * data.q + 0.5 * data.v
    data["event"] = data.r > 0.3
    data["y"] = data.x.abs() + data.event + 0.5 * data.v + data.e
    return data


def fits():
    """Yield a name, a fit, and whether to remove its data."""
    series = simulate(pd.period_range("1970Q2", periods=120, freq="Q"))
    years = pd.period_range("1990", periods=16, freq="Y")
    panel = simulate(pd.MultiIndex.from_product([list("abcdefghijklmnop"), years]))
    panel = panel.drop(panel.index[[0, 1, 40]])
    small = partial(model, formula="y ~ x | lag(y)", horizons=1)

    by_state = small(series, state="lag(r)", state_at=[-0.5, 0.5], delta=[1, -1])
    yield "balanced", by_state.fit(recipe="balanced"), False
    pretrends = small(series, horizons=[-3, -2, 0, 1])
    yield "pretrends", pretrends.fit("ols", cov_kwds={"maxlags": lambda h: h + 1}), True
    yield "panel", small(panel, time_effects=True, state="lag(r) > 0").fit(), False
    instrumented = small(panel, formula="y ~ [x ~ z] | lag(y)", cumulative=True)
    yield "panel_instrument", instrumented.fit(cov_type="cluster"), True
    yield "instruments", small(series, formula="y ~ [x ~ z + q] | lag(y)").fit(), False
    yield "treated", small(series, formula="y ~ event | lag(y)", average="treated").fit(), False


def write(folder):
    for name, res, remove_data in fits():
        path = Path(folder) / f"{name}.pickle"
        res.save(path, remove_data=remove_data)
        yield path.name, run(partial(contents, res))


if __name__ == "__main__":
    print(as_json(dict(write(sys.argv[1]))))
