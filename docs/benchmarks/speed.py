"""Time and memory of a fit, as ratios taken in one run.

    python docs/benchmarks/speed.py [gasoline.csv]

The CSV holds the FRED series CUSR0000SETB01, CPIAUCSL and CPILFESL. Without it, simulated data of
the same size stand in. Needs the `parallel` extra, for threadpoolctl.
"""

import argparse
import importlib.util
import itertools
import os
import platform
import subprocess
import sys
import time
import tracemalloc

import numpy as np
import pandas as pd
import statsmodels.api as sm
from threadpoolctl import threadpool_limits

from slpmodels import SemiparametricLP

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


def ours(data, lags, outcomes="v1", horizons=12, variables=3, **options):
    names = ", ".join(data.columns[:variables])
    # Parsed formulas are cached. A new spelling each time keeps the parsing in the timing.
    padding = " " * (next(PADDING) % 300)
    formula = f"{outcomes} ~ v0 | lags({names}, {lags}){padding}"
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


def seconds(*jobs, rounds=25):
    """Return each job's median time. The jobs take turns, so that noise hits them alike."""
    times = np.empty((rounds + 1, len(jobs)))
    for turn, (j, job) in itertools.product(range(rounds + 1), enumerate(jobs)):
        start = time.perf_counter()
        job()
        times[turn, j] = time.perf_counter() - start
    return np.median(times[1:], axis=0)


def peak_megabytes(job):
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def import_seconds():
    code = (
        "import time; a = time.perf_counter(); import statsmodels.api, pandas, formulaic;"
        "b = time.perf_counter(); import slpmodels; print(b - a, time.perf_counter() - b)"
    )
    runs = [subprocess.check_output([sys.executable, "-c", code]).split() for _ in range(5)]
    return np.median(np.array(runs, dtype=float), axis=0)


def report(what, value, base, target="", unit="ms"):
    scale = 1000 if unit == "ms" else 1
    figures = f"{value * scale:.1f} / {base * scale:.1f} {unit}"
    print(f"| {what} | {value / base:.2f} | {target} | {figures} |", flush=True)


def against_peers(data):
    loop, refined, paper = seconds(
        lambda: statsmodels_loop(data, 6),
        lambda: ours(data, 6),
        lambda: ours(data, 6, recipe="paper"),
    )
    report("Default fit / statsmodels loop", refined, loop, 0.5)
    report('`recipe="paper"` / statsmodels loop', paper, loop, 2)
    wide = simulated(620, 6)
    times = seconds(lambda: ours(wide, 12, variables=6), lambda: statsmodels_loop(wide, 12))
    report("6 variables, 12 lags / statsmodels loop", *times, 1)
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
    report("10 outcomes / 1", ten, one, 3)
    report("48 horizons / 12", long, one, 2.5)


def growth_in_rows(largest):
    sizes = [10**k for k in range(3, 7) if 10**k <= largest]
    jobs = [lambda data=simulated(rows, 2): ours(data, 4, variables=2) for rows in sizes]  # noqa: B008
    times = [
        seconds(job, rounds=max(3, min(25, 10**6 // n)))[0]
        for n, job in zip(sizes, jobs, strict=True)
    ]
    peaks = [peak_megabytes(job) for job in jobs]
    for i in range(1, len(sizes)):
        report(f"Time, {sizes[i]:,} rows / {sizes[i - 1]:,}", times[i], times[i - 1], 12)
        report(f"Memory, {sizes[i]:,} rows / {sizes[i - 1]:,}", peaks[i], peaks[i - 1], 12, "MB")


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
        report(f"Default BLAS threads / one, {name}", seconds(job, rounds=15)[0], single, "about 1")


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("csv", nargs="?", help="the gasoline series")
    parser.add_argument("--rows", type=int, default=10**6, help="the longest sample to try")
    arguments = parser.parse_args()
    data = gasoline(arguments.csv) if arguments.csv else simulated(628, 3)
    print(
        f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}, "
        f"numpy {np.__version__}, statsmodels {sm.__version__}\n"
    )
    print("| Comparison | Ratio | Target | Measured |\n| --- | --- | --- | --- |")
    with threadpool_limits(1):
        against_peers(data)
        against_itself(data)
        growth_in_rows(arguments.rows)
    threads(data)
    report("`import slpmodels` / its dependencies", *import_seconds()[::-1], 0.1)
    print(
        "\nOur job runs from from_formula to bse: 10 folds, two learners and 13 horizons. The"
        "\nstatsmodels loop builds the lags and fits 13 linear regressions with HAC errors."
        "\nLocalProjections fits the linear projection of all three variables, on complete rows."
        "\nDoubleML fits a partially linear model per horizon, with linear learners, 10 random"
        "\nfolds and errors for independent data."
    )


if __name__ == "__main__":
    main()
