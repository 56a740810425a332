"""What is read from a saved file. Run as a program, it writes the files: see README.md."""

import re
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from slpmodels import simulation
from tests.compatibility.script import as_json, model, run

ROWS = 120


def contents(res):
    """Everything but the fit itself must come from the file."""
    yield "frame", res.summary_frame()
    yield "covariance", res.cov_params()
    yield "diagnostics", res.diagnostics()
    yield "bands", res.conf_int(simultaneous=True)
    frame = res.summary_frame()
    if res.diagnostics().kappa.notna().all():
        yield "linearity", res.test_linearity()
    if frame.state.nunique() > 1:
        yield "state dependence", res.test_state_dependence()
    yield (
        "attributes",
        {
            "nobs": res.nobs,
            "df_resid": res.df_resid,
            "cov_type": res.cov_type,
            "formula": res.model.formula,
            "state_types": [type(state).__name__ for state in frame.state.tolist()],
            "sample": re.search(r"Sample:\s+(.+? to .+?)(\s\s|$)", str(res.summary()), re.M)[1],
        },
    )
    if res.model.endog is not None:
        yield "refit", res.model.fit(recipe="refined").summary_frame()


def fits():
    """Yield a name, a fit, and whether to remove its data."""
    data = simulation.sign_model().simulate(ROWS, seed=11)
    data["r"] = np.random.default_rng(12).standard_normal(ROWS)

    def periods(start, frequency):
        return data.set_axis(pd.period_range(start, periods=ROWS, freq=frequency))

    def stamps(start, offset):
        return data.set_axis(pd.date_range(start, periods=ROWS, freq=offset))

    small = partial(model, horizons=1)
    yield "annual_periods", small(periods("1890", "Y")).fit(), False
    yield "annual_dates", small(stamps("1890-12-31", pd.offsets.YearEnd())).fit("ols"), True
    yield "annual_column", small(data.assign(year=np.arange(ROWS) + 1900)).fit("plugin"), False
    yield "quarterly_periods", small(periods("1970Q2", "Q"), state="r > 0").fit(), False
    yield "quarterly_fiscal", small(periods("1970Q2", "Q-MAR")).fit(recipe="paper"), True
    quarters = stamps("1970-04-01", "QS")
    yield "quarterly_dates", small(quarters, state="r", state_at=[-0.5, 0.5]).fit(), True
    months = stamps("1999-03-01", "MS")
    yield "monthly_dates", small(months.drop(months.index[50]), cumulative=True).fit(), False
    yield "monthly_periods", small(periods("1999-03", "M"), delta=[1, -1]).fit(), True
    yield "undated", small(data, delta_units="sd").fit(cov_kwds={"maxlags": 2}), False
    vintages = pd.PeriodIndex(np.where(data.r > 0, "2001", "2002"), freq="Y")
    yield "annual_states", small(data.assign(vintage=vintages), state="vintage").fit(), False


def write(prefix):
    for name, res, remove_data in fits():
        path = Path(f"{prefix}{name}.pickle")
        res.save(path, remove_data=remove_data)
        yield path.name, run(partial(contents, res))


if __name__ == "__main__":
    print(as_json(dict(write(sys.argv[1]))))
