"""Time and memory of a fit, as ratios taken in one run.

    python docs/benchmarks/speed.py [gasoline.csv]

The CSV holds the FRED series CUSR0000SETB01, CPIAUCSL and CPILFESL. Without it, simulated data of
the same size stand in. Needs the `parallel` extra, for threadpoolctl.
"""

import argparse
import importlib.util
import itertools
import subprocess
import sys
import warnings
from functools import partial

import numpy as np
import pandas as pd
import statsmodels.api as sm
from threadpoolctl import threadpool_limits
from timing import peak_megabytes, print_header, report, seconds

from slpmodels import SemiparametricLP
from slpmodels.exceptions import SLPWarning

PADDING = itertools.count()


def simulated(rows, variables):
    """Draw a stable VAR(1), in which v0 moves the others on impact."""
    shocks = np.random.default_rng(0).standard_normal((rows, variables))
    shocks[:, 1:] += 0.5 * shocks[:, :1]
    frame = pd.DataFrame(shocks).ewm(alpha=0.6).mean()
    return frame.add_prefix("v")


def gasoline(path):
    levels = pd.read_csv(path, index_col=0, parse_dates=True)
    growth = 100 * np.log(levels[["CUSR0000SETB01", "CPIAUCSL", "CPILFESL"]]).diff()
    return growth.loc["1974-01":"2026-04"].set_axis(["v0", "v1", "v2"], axis=1)


def ours(data, lags, outcomes="v1", shock="v0", horizons=12, variables=3, **options):
    names = ", ".join(data.columns[:variables])
    # Parsed formulas are cached. A new spelling each time keeps the parsing in the timing.
    padding = " " * (next(PADDING) % 300)
    formula = f"{outcomes} ~ {shock} | lags({names}, {lags}){padding}"
    return SemiparametricLP.from_formula(formula, data, horizons=horizons).fit(**options).bse


def with_lags(data, lags):
    lagged = [data.shift(k).add_suffix(f"_{k}") for k in range(1, lags + 1)]
    return pd.concat([data.v0, *lagged], axis=1)


def statsmodels_loop(data, lags):
    exog = sm.add_constant(with_lags(data, lags))
    models = (sm.OLS(data.v1.shift(-h), exog, missing="drop") for h in range(13))
    return [m.fit(cov_type="HAC", cov_kwds={"maxlags": h + 1}).bse for h, m in enumerate(models)]


def statsmodels_local_projections(data, lags):
    return sm.tsa.LocalProjections(data.dropna(), shock_idx=0, lags=lags, horizons=12).fit()


def double_ml(data, lags):
    import doubleml
    from sklearn.linear_model import LinearRegression

    exog = with_lags(data, lags)
    for h in range(13):
        rows = exog.assign(y=data.v1.shift(-h)).dropna()
        learners = LinearRegression(), LinearRegression()
        doubleml.DoubleMLPLR(doubleml.DoubleMLData(rows, "y", "v0"), *learners, n_folds=10).fit()


def import_seconds():
    code = (
        "import time; a = time.perf_counter(); import statsmodels.api, pandas, formulaic;"
        "b = time.perf_counter(); import slpmodels; print(b - a, time.perf_counter() - b)"
    )
    runs = [subprocess.check_output([sys.executable, "-c", code]).split() for _ in range(5)]
    return np.median(np.array(runs, dtype=float), axis=0)


def with_instrument(data):
    return data.assign(z=data.v0 + np.random.default_rng(0).standard_normal(len(data)))


def against_peers(data):
    noisy = with_instrument(data)
    jobs = {
        "Default fit": partial(ours, data, 6),
        '`"ols"`': partial(ours, data, 6, method="ols"),
        "`linear_after=1`": partial(ours, data, 6, linear_after=1),
        "Instrumented default fit": partial(ours, noisy, 6, shock="[v0 ~ z]"),
        'Instrumented `"ols"`': partial(ours, noisy, 6, shock="[v0 ~ z]", method="ols"),
        '`recipe="refined"`': partial(ours, data, 6, recipe="refined"),
        '`recipe="paper"`': partial(ours, data, 6, recipe="paper"),
    }
    loop, *times = seconds(partial(statsmodels_loop, data, 6), *jobs.values(), rounds=100)
    for name, time in zip(jobs, times, strict=True):
        report(f"{name} / statsmodels loop", time, loop)
    wide = simulated(620, 6)
    times = seconds(lambda: ours(wide, 12, variables=6), lambda: statsmodels_loop(wide, 12))
    report("6 variables, 12 lags / statsmodels loop", *times)
    if hasattr(sm.tsa, "LocalProjections"):
        times = seconds(lambda: ours(data, 6), lambda: statsmodels_local_projections(data, 6))
        report("Default fit / `LocalProjections`", *times)
    if importlib.util.find_spec("doubleml"):
        times = seconds(lambda: ours(data, 6), lambda: double_ml(data, 6), rounds=3)
        report("Default fit / DoubleML", *times)


def against_itself(data):
    many = data.join(simulated(len(data), 12).iloc[:, 3:].set_axis(data.index))
    one, ten, long = seconds(
        lambda: ours(many, 6),
        lambda: ours(many, 6, outcomes=" + ".join(["v1", *many.columns[3:]])),
        lambda: ours(many, 6, horizons=48),
    )
    report("10 outcomes / 1", ten, one)
    report("48 horizons / 12", long, one)


def growth_in_instruments(method, count):
    """Compare the memory with `count` instruments and with a quarter of them, on 3,000 rows."""
    data = simulated(3000, 2 + count)
    shocks = [f"[v0 ~ {' + '.join(data.columns[2 : 2 + k])}]" for k in (count, count // 4)]
    jobs = [partial(ours, data, 2, shock=shock, variables=2, method=method) for shock in shocks]
    what = f'Memory, `"{method}"`, {count} instruments / {count // 4}'
    report(what, *map(peak_megabytes, jobs), unit="MB")


def growth_in_rows(largest, recipe):
    sizes = [10**k for k in range(4, 7) if 10**k <= largest]
    jobs = [partial(ours, simulated(rows, 2), 4, variables=2, recipe=recipe) for rows in sizes]
    times = seconds(*jobs, rounds=3)
    peaks = [peak_megabytes(job) for job in jobs]
    for i in range(1, len(sizes)):
        rows = f"`{recipe}`, {sizes[i]:,} rows / {sizes[i - 1]:,}"
        report(f"Time, {rows}", times[i], times[i - 1])
        report(f"Memory, {rows}", peaks[i], peaks[i - 1], "MB")


def threads(data):
    wide, long = simulated(620, 6), simulated(20_000, 2)
    jobs = {
        "default fit": lambda: ours(data, 6),
        '`recipe="paper"`': lambda: ours(data, 6, recipe="paper"),
        "6 variables": lambda: ours(wide, 12, variables=6),
        "20,000 rows": lambda: ours(long, 4, variables=2),
    }
    for name, job in jobs.items():
        with threadpool_limits(1):
            single = seconds(job, rounds=15)[0]
        report(f"Default BLAS threads / one, {name}", seconds(job, rounds=15)[0], single)


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("csv", nargs="?", help="the gasoline series")
    parser.add_argument("--rows", type=int, default=10**6, help="the longest sample to try")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", SLPWarning)
    data = gasoline(arguments.csv) if arguments.csv else simulated(628, 3)
    print_header()
    with threadpool_limits(1):
        against_peers(data)
        against_itself(data)
        growth_in_rows(arguments.rows, "auto")
        growth_in_rows(arguments.rows, "balanced")
        growth_in_instruments("ols", 400)
        growth_in_instruments("dr", 100)
    threads(data)
    report("`import slpmodels` / its dependencies", *import_seconds()[::-1])


if __name__ == "__main__":
    main()
