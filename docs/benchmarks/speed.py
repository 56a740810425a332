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


def against_peers(data):
    loop, default, refined, paper = seconds(
        lambda: statsmodels_loop(data, 6),
        lambda: ours(data, 6),
        lambda: ours(data, 6, recipe="refined"),
        lambda: ours(data, 6, recipe="paper"),
        rounds=50,
    )
    report("Default fit / statsmodels loop", default, loop)
    report('`recipe="refined"` / statsmodels loop', refined, loop)
    report('`recipe="paper"` / statsmodels loop', paper, loop)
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


def with_an_instrument(data):
    noisy = data.assign(z=data.v0 + np.random.default_rng(0).standard_normal(len(data)))
    for name, options in {"default": {}, '`"ols"`': {"method": "ols"}}.items():
        plain = partial(ours, noisy, 6, **options)
        report(f"Instrumented / plain, {name}", *seconds(partial(plain, shock="[v0 ~ z]"), plain))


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
        with_an_instrument(data)
        growth_in_rows(arguments.rows, "auto")
        growth_in_rows(arguments.rows, "balanced")
    threads(data)
    report("`import slpmodels` / its dependencies", *import_seconds()[::-1])


if __name__ == "__main__":
    main()
