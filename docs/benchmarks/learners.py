"""Coverage and RMSE of the learners, on designs where the truth is known.

    python docs/benchmarks/learners.py                   # every case
    python docs/benchmarks/learners.py policy kink --replications 200

Needs the `parallel` and `sklearn` extras.
"""

import argparse

from designs import DESIGNS
from sklearn.ensemble import ExtraTreesRegressor

from slpmodels import simulation

DEFAULT, LINEAR = {"default": {}}, {"linear LP": {"method": "ols"}}
RECIPES = DEFAULT | {"paper": {"recipe": "paper"}} | LINEAR
SPLINES = DEFAULT | {"splines": {"sieve": "spline", "riesz": "spline"}} | LINEAR
TREES = DEFAULT | {"extra trees": {"sieve": ExtraTreesRegressor(20, min_samples_leaf=5)}}
NONLINEAR = ["volatile", "policy", "kink", "flattening", "clustered"]

# design, rows, lags, longest horizon, estimators, replications
CASES = {
    "persistent": (DESIGNS["persistent"], 300, 6, 6, RECIPES, 1000),
    "rare": (DESIGNS["rare"], 500, 4, 6, RECIPES, 1000),
    **{name: (DESIGNS[name], 1000, 1, 6, SPLINES, 1000) for name in NONLINEAR},
    **{f"{name}-6": (DESIGNS[name], 1000, 6, 6, SPLINES, 300) for name in NONLINEAR},
    "sign": (simulation.sign_model(), 500, 1, 2, TREES, 300),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("cases", nargs="*", default=list(CASES), help=", ".join(CASES))
    parser.add_argument("--replications", type=int)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()

    print("| Design | T | Lags | Samples | Estimator | Mean coverage | Worst | RMSE | Failed |")
    print("| --- " * 9 + "|")
    for case in options.cases:
        model, rows, lags, horizons, estimators, replications = CASES[case]
        replications = options.replications or replications
        table = simulation.monte_carlo(
            model,
            f"y ~ x | lags(x, y, {lags})",
            estimators,
            nobs=rows,
            horizons=horizons,
            replications=replications,
            seed=options.seed,
            n_jobs=options.jobs,
            progress=False,
        ).table
        for name, part in table.groupby("estimator", sort=False):
            print(
                f"| {case.partition('-')[0]} | {rows} | {lags} | {replications} | {name} "
                f"| {part.coverage.mean():.3f} | {part.coverage.min():.3f} "
                f"| {part.rmse.mean():.3f} | {part.failed.max()} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
