"""Coverage and RMSE of the cross-fitted recipes and their learners, where the truth is known.

    python docs/benchmarks/learners.py                   # every case
    python docs/benchmarks/learners.py policy kink --replications 50

The samples are the first ones of `recipes.py`. Needs the `sklearn` extra.
"""

import pandas as pd
import recipes
import study
from sklearn.ensemble import ExtraTreesRegressor

PAPER = {"paper": {"recipe": "paper"}}
SPLINES = {"refined, splines": {"recipe": "refined", "sieve": "spline", "riesz": "spline"}}
FOREST = ExtraTreesRegressor(20, min_samples_leaf=5)
TREES = {"refined, extra trees": {"recipe": "refined", "sieve": FOREST}}

CASES = {
    **{name: (recipes.CASES[name], PAPER) for name in ("persistent", "rare")},
    **{name: (recipes.CASES[name], SPLINES) for name in recipes.NONLINEAR},
    **{f"{name}-6": (recipes.CASES[f"{name}-6"], SPLINES) for name in recipes.NONLINEAR},
    "sign": (recipes.CASES["sign"]._replace(horizons=2), TREES),
}


def main():
    options = study.command_line(__doc__, CASES, replications=300).parse_args()
    tables = {name: recipes.compare(*CASES[name], options.replications) for name in options.cases}
    table = pd.concat(tables, names=["Design", "Estimator"])
    study.print_measures(table, ["coverage", "worst", "rmse"])


if __name__ == "__main__":
    main()
