"""The paper's two Monte Carlo studies, under its recipe and ours, beside the linear projection.

    python docs/examples/studies.py sign                       # 20,000 replications per size
    python docs/examples/studies.py state                      # 30,000
    python docs/examples/studies.py state --replications 200   # a quick look

Needs the `plot` and `parallel` extras.
"""

import argparse
import time
from pathlib import Path

from slpmodels import simulation

STUDIES = {
    "sign": {"model": simulation.sign_model(), "horizons": 6},
    "state": {"model": simulation.state_model(), "horizons": 8, "state": "lag(y) > 0"},
}
FOLDS = {"sign": 20, "state": 10}
REPLICATIONS = {"sign": 20_000, "state": 30_000}
ESTIMATORS = ["default", "refined", "paper", "linear"]
MEASURES = ["median_bias", "median_abs_bias", "rmse", "coverage"]


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("study", choices=STUDIES)
    parser.add_argument("--replications", type=int, help="per sample size; by default the paper's")
    parser.add_argument("--estimators", nargs="+", choices=ESTIMATORS, default=ESTIMATORS)
    parser.add_argument("--trim", type=float, default=0.01, help="at each end, as in the paper")
    parser.add_argument("--jobs", type=int, default=-1, help="cores; by default all")
    parser.add_argument("--output", type=Path, default=Path(), help="folder for table and plots")
    options = parser.parse_args()

    name, start = options.study, time.perf_counter()
    arguments = {
        recipe: {"recipe": recipe, "folds": FOLDS[name]} for recipe in ("refined", "paper")
    }
    arguments |= {"default": {}, "linear": {"method": "ols"}}
    results = simulation.monte_carlo(
        formula="y ~ x | lags(x, y, 1)",
        estimators={key: arguments[key] for key in options.estimators},
        replications=options.replications or REPLICATIONS[name],
        trim=options.trim,
        n_jobs=options.jobs,
        **STUDIES[name],
    )
    table = results.table
    keys = ["state"] * (name == "state") + ["estimator", "nobs"]
    means = table.groupby(keys, sort=False)[
        [*MEASURES, "coverage_untrimmed", "failed", "warned"]
    ].mean()
    print("Means over horizons:")
    print(means.round(3).to_string())
    print(f"{(time.perf_counter() - start) / 60:.1f} minutes")

    options.output.mkdir(parents=True, exist_ok=True)
    table.to_csv(options.output / f"{name}.csv", index=False, float_format="%.5g")
    for measure in MEASURES:
        results.plot(measure).savefig(options.output / f"{name}_{measure}.png", dpi=100)


if __name__ == "__main__":
    main()
