"""Save results under one set of dependencies, and check them under another.

python .ci/across_versions.py save FOLDER
python .ci/across_versions.py check FOLDER
"""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from slpmodels import SemiparametricLP, SemiparametricLPResults

YEARS = 150
ENTITIES = 20


def simulate(rows):
    """Return an outcome y, a shock x, its instrument z, and noise r."""
    names = ["z", "v", "e", "r"]
    data = pd.DataFrame(np.random.default_rng(0).standard_normal((rows, 4)), columns=names)
    data["x"] = data.z + 0.5 * data.v
    data["y"] = data.x + 0.5 * data.v + data.e
    return data


def fits():
    """Return fits whose labels hold the types that pandas has renamed."""
    years = pd.period_range("1870", periods=YEARS, freq="Y")
    annual = simulate(YEARS).set_axis(years)
    annual["vintage"] = pd.PeriodIndex(np.where(annual.r > 0, "2001", "2002"), freq="Y")
    index = pd.MultiIndex.from_product([[f"c{i}" for i in range(ENTITIES)], years])
    panel = simulate(len(index)).set_axis(index)
    build = SemiparametricLP.from_formula
    return {
        "annual": build("y ~ x | lags(x, y, 1)", annual, horizons=2).fit(),
        "period_states": build("y ~ x | lag(y)", annual, state="vintage", horizons=2).fit(),
        "panel_iv": build("y ~ [x ~ z] | lag(y)", panel, time_effects=True, horizons=2).fit(),
    }


def contents(res):
    """Return the numbers and the words that a user reads from a result."""
    frame = res.summary_frame()
    numbers = {
        "frame": frame.drop(columns="state").select_dtypes("number"),
        "covariance": res.cov_params(),
        "diagnostics": res.diagnostics().select_dtypes("number"),
        "refit": res.model.fit().params,
    }
    if "[" in res.model.formula:
        numbers["first stage"] = res.first_stage().select_dtypes("number")
        numbers["weak"] = res.conf_int(weak=True)
    words = {
        "names": list(frame.index),
        "states": [f"{type(state).__name__} {state}" for state in frame.state.tolist()],
        "summary": str(res.summary()).split(),
    }
    return {name: np.asarray(part, dtype=float).tolist() for name, part in numbers.items()}, words


def save(folder):
    """Write each result, and beside it what it shows."""
    folder.mkdir(exist_ok=True)
    for name, res in fits().items():
        res.save(folder / f"{name}.pickle")
        (folder / f"{name}.json").write_text(json.dumps(contents(res)))
        print(f"{name}: saved under pandas {pd.__version__}")


def check(folder):
    """Open each result, and fail unless it shows what it showed when it was saved."""
    for name in fits():
        numbers, words = contents(SemiparametricLPResults.load(folder / f"{name}.pickle"))
        saved_numbers, saved_words = json.loads((folder / f"{name}.json").read_text())
        np.testing.assert_equal(words, saved_words, err_msg=name)
        for part, saved in saved_numbers.items():
            np.testing.assert_allclose(
                numbers[part], saved, rtol=1e-7, atol=1e-10, err_msg=f"{name}: {part}"
            )
        print(f"{name}: the same under pandas {pd.__version__}")


if __name__ == "__main__":
    {"save": save, "check": check}[sys.argv[1]](Path(sys.argv[2]))
