"""Time and memory of a panel fit, beside a pyfixest loop, as ratios taken in one run.

    python docs/benchmarks/panel_speed.py

Needs pyfixest, pyhdfe and the `parallel` extra. fastlp-py, which needs Python 3.12, joins if it is
there.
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
from slpmodels._linalg.effects import Factors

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


def firms(count):
    """Give 100 quarters of firms a sector out of 50, and a size that serves as their weight."""
    data = simulated(count, 100)
    size = np.random.default_rng(1).lognormal(size=count)
    return data.assign(sector=data.unit % 50, size=size[data.unit])


def ours(data, method="dr"):
    effects = {"time_effects": True}
    if "sector" in data:
        effects = {"absorb": "sector:time", "weights": "size"}
    model = SemiparametricLP.from_formula(
        "y ~ x | lags(x, y, 2)", data, entity="unit", time="time", **effects
    )
    res = model.fit(method)
    return res.params, res.bse


def pyfixest_loop(data):
    import pyfixest

    by_unit = data.groupby("unit")
    frame = data.assign(**{f"{v}{k}": by_unit[v].shift(k) for v in "xy" for k in (1, 2)})
    effects, weights = ("sector^time", "size") if "sector" in data else ("time", None)
    formula = f"lead ~ x + x1 + x2 + y1 + y2 | unit + {effects}"
    found = []
    for h in range(HORIZONS + 1):
        frame["lead"] = by_unit.y.shift(-h)
        fit = pyfixest.feols(formula, frame, vcov={"CRV1": "unit"}, weights=weights)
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


def firm_panel(count):
    data, tenth = firms(count), firms(count // 10)
    np.testing.assert_allclose(ours(tenth, "ols")[0], pyfixest_loop(tenth)[0], atol=1e-6)
    methods = {"Default": "dr", '`"ols"`': "ols"}
    jobs = [partial(ours, each, method) for method in methods.values() for each in (data, tenth)]
    loop, *times = seconds(partial(pyfixest_loop, data), *jobs, rounds=3)
    for i, name in enumerate(methods):
        pair = slice(2 * i, 2 * i + 2)
        sizes = f"{count:,} firms / {count // 10:,}"
        report(f"{name} / pyfixest loop, {count:,} firms", times[2 * i], loop)
        report(f"{name}, time, {sizes}", *times[pair])
        report(f"{name}, memory, {sizes}", *map(peak_megabytes, jobs[pair]), unit="MB")


def three_sets(workers):
    """Absorb worker, employer and year effects from 5 columns. A tenth of workers move a year."""
    import pyhdfe
    from pyfixest.core.demean import demean

    rng = np.random.default_rng(0)
    worker, year = np.indices((workers, 10)).reshape(2, -1)
    job = np.cumsum((year == 0) | (rng.random(len(year)) < 0.1))
    employer = pd.factorize(rng.integers(workers // 20, size=job[-1] + 1)[job])[0]
    codes = np.column_stack([worker, employer, year])
    values = rng.standard_normal((len(codes), 5))

    def our_solver():
        factors = Factors({"worker": worker, "employer": employer, "year": year})
        return factors.on(np.ones(len(codes), dtype=bool)).absorb(values.T).T

    peers = {
        "pyfixest": lambda: demean(values, codes.astype(np.uint64), np.ones(len(codes)))[0],
        "pyhdfe": lambda: pyhdfe.create(codes, compute_degrees=False).residualize(values),
    }
    for peer in peers.values():
        np.testing.assert_allclose(peer(), our_solver(), atol=1e-4)
    own, *times = seconds(our_solver, *peers.values(), rounds=1)
    for name, time in zip(peers, times, strict=True):
        report(f"Three sets of effects, our solver / {name}", own, time)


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
        against_peers(18, 150, rounds=40)
        against_peers(2000, 100, rounds=9)
        growth_in_rows(options.entities)
        firm_panel(options.entities // 2)
        three_sets(50_000)


if __name__ == "__main__":
    main()
