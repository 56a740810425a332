"""What is read from a file of format 3. Run as a program, it writes the files: see README.md."""

import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from tests.compatibility.format2_files import simulate
from tests.compatibility.script import as_json, model, run


def contents(res, *methods):
    yield "frame", res.summary_frame()
    yield "covariance", res.cov_params()
    yield "bands", res.conf_int(simultaneous=True)
    yield "attributes", {key: getattr(res, key) for key in ("nobs", "cov_type", "recipe")}
    for method in methods:
        yield method, READERS[method](res)


READERS = {
    "diagnostics": lambda res: res.diagnostics(),
    "propagation": lambda res: res.test_propagation(),
    "nonlinearity": lambda res: res.test_nonlinearity(),
    "weak": lambda res: res.conf_int(weak=True),
    "average": lambda res: res.average([0, 1]).summary_frame(),
    "refit": lambda res: res.model.fit("ols").summary_frame(),
}
# What each file can be asked for, beside what all can.
METHODS = {
    "linear_after": ["diagnostics", "propagation", "nonlinearity", "refit"],
    "nonlinear": ["diagnostics", "average"],
    "multiplier": ["weak"],
    "transition": [],
    "smoothed": ["average"],
    "exposure": ["diagnostics", "refit"],
    "clusters": ["diagnostics", "average"],
    "clean_controls": ["diagnostics", "refit"],
}


def fits():
    """Yield a name, a fit, and whether to remove its data."""
    series = simulate(pd.period_range("1970Q2", periods=120, freq="Q"))
    series["F"] = 1 / (1 + np.exp(series.r))
    years = pd.period_range("1990", periods=20, freq="Y")
    panel = simulate(pd.MultiIndex.from_product([list("abcdefghijklmnop"), years]))
    entity, year = panel.index.codes
    panel["group"] = entity % 4
    panel["year"] = year
    panel["size"] = np.exp(panel.q)
    panel["common"] = panel.z.to_numpy()[year]
    panel["policy"] = year >= 6 + entity
    small = partial(model, formula="y ~ x | lag(y)", horizons=1)

    lags = "y ~ x | lags(y, x, 'bic', max=3)"
    excluded = small(series, formula=lags, horizons=3, exclude=slice("1980Q1", "1980Q4"))
    yield "linear_after", excluded.fit(linear_after=1), False
    named = small(series, delta=[1, -1]).fit("ols", nonlinear="sign", cov_type="HC3")
    yield "nonlinear", named, True
    both = partial(small, series, formula="y + x ~ z | lag(y)")
    yield "multiplier", both(cumulative=True).fit("ols").multiplier("y", "x"), True
    yield "transition", both(transition="lag(F)").fit().normalize("x").difference(), False
    yield "smoothed", small(series, horizons=5).fit("ols").bias_corrected().smooth(), True
    options = {"exposure": "lag(r)", "absorb": "group:year", "weights": "lag(size)"}
    yield "exposure", small(panel, formula="y ~ common | lag(y)", **options).fit(), False
    clustered = small(panel, cluster=["group", "year"], common_sample=True)
    yield "clusters", clustered.fit("ols", cov_kwds={"use_correction": "nested"}), True
    options = {"entity_effects": False, "time_effects": True, "cumulative": True}
    did = small(
        panel, formula="diff(y) ~ policy", clean_controls=True, average="treated", **options
    )
    yield "clean_controls", did.fit(), False


def write(folder):
    for name, res, remove_data in fits():
        path = Path(folder) / f"{name}.pickle"
        res.save(path, remove_data=remove_data)
        yield path.name, run(partial(contents, res, *METHODS[name]))


if __name__ == "__main__":
    print(as_json(dict(write(sys.argv[1]))))
