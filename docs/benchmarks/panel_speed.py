"""Time and memory of a panel fit, beside a pyfixest loop, as ratios taken in one run.

    python docs/benchmarks/panel_speed.py

Needs pyfixest and the `parallel` extra. fastlp-py, which needs Python 3.12, joins if it is there.
"""

import argparse
import importlib.util
import warnings
from functools import partial

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits
from timing import peak_megabytes, print_header, report, seconds

from slpmodels import SemiparametricLP

HORIZONS = 12


def simulated(entities, periods):
    """Draw a panel with both effects, in which the shock's effect has a kink."""
    rng = np.random.default_rng(0)
    x, y = rng.standard_normal((2, entities, periods))
    y += np.maximum(x, 0) + rng.standard_normal((entities, 1)) + rng.standard_normal(periods)
    for t in range(1, periods):
        y[:, t] += 0.6 * y[:, t - 1]
    unit, time = np.indices(x.shape)
    return pd.DataFrame(
        {"unit": unit.ravel(), "time": time.ravel(), "x": x.ravel(), "y": y.ravel()}
    )


def ours(data, method="dr"):
    model = SemiparametricLP.from_formula(
        "y ~ x | lags(x, y, 2)", data, entity="unit", time="time", time_effects=True
    )
    res = model.fit(method)
    return res.params, res.bse


def pyfixest_loop(data):
    import pyfixest

    by_unit = data.groupby("unit")
    frame = data.assign(**{f"{v}{k}": by_unit[v].shift(k) for v in "xy" for k in (1, 2)})
    found = []
    for h in range(HORIZONS + 1):
        frame["lead"] = by_unit.y.shift(-h)
        fit = pyfixest.feols(
            "lead ~ x + x1 + x2 + y1 + y2 | unit + time", frame, vcov={"CRV1": "unit"}
        )
        found.append((fit.coef()["x"], fit.se()["x"]))
    return np.array(found).T


def fastlp(data):
    from fastlp import LocalProjection

    names = {"outcome": "y", "shock": "x", "unit": "unit", "time": "time", "cluster": "unit"}
    projection = LocalProjection(horizons=HORIZONS, covariance="cluster")
    projection.fit(data, outcome_lags=2, shock_lags=2, fixed_effects=["unit", "time"], **names)
    return projection.to_frame()


def against_peers(entities, periods, rounds):
    data = simulated(entities, periods)
    np.testing.assert_allclose(ours(data, "ols")[0], pyfixest_loop(data)[0], atol=1e-6)
    jobs = [partial(ours, data), partial(ours, data, "ols"), partial(pyfixest_loop, data)]
    if importlib.util.find_spec("fastlp"):
        jobs.append(partial(fastlp, data))
    default, linear, loop, *others = seconds(*jobs, rounds=rounds)
    size = f"{entities:,} × {periods}"
    report(f"Default / pyfixest loop, {size}", default, loop)
    report(f'`"ols"` / pyfixest loop, {size}', linear, loop)
    for other in others:
        report(f"Default / fastlp, {size}", default, other)
        report(f'`"ols"` / fastlp, {size}', linear, other)


def growth_in_rows(entities):
    jobs = [partial(ours, simulated(count, 100)) for count in (entities, entities // 10)]
    sizes = f"{entities:,} entities / {entities // 10:,}"
    report(f"Time, {sizes}", *seconds(*jobs, rounds=1))
    report(f"Memory, {sizes}", *map(peak_megabytes, jobs), unit="MB")


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--entities", type=int, default=20_000, help="the largest panel to try")
    options = parser.parse_args()
    warnings.simplefilter("ignore")  # pyfixest reports the rows that it drops
    print_header()
    with threadpool_limits(1):
        against_peers(18, 150, rounds=15)
        against_peers(2000, 100, rounds=5)
        growth_in_rows(options.entities)


if __name__ == "__main__":
    main()
