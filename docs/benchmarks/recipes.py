"""Coverage and RMSE of the linear projection and of each recipe, where the truth is known.

python docs/benchmarks/recipes.py                   # every case
python docs/benchmarks/recipes.py garch levels --replications 100
"""

from typing import NamedTuple

import pandas as pd
import study
from designs import DESIGNS

from slpmodels import SemiparametricLP, simulation


class Case(NamedTuple):
    """A design, and how it is fitted."""

    model: simulation.StructuralModel
    rows: int
    lags: int
    horizons: int = 6
    controls: str = "x, y"
    state: str | None = None
    delta: float = 1.0


NONLINEAR = ["volatile", "policy", "kink", "flattening", "clustered"]
CASES = {
    "sign": Case(simulation.sign_model(), 500, 1),
    "state": Case(simulation.state_model(), 500, 1, 8, state="lag(y) > 0"),
    "linear": Case(DESIGNS["linear"], 500, 1),
    "persistent": Case(DESIGNS["persistent"], 300, 6),
    "rare": Case(DESIGNS["rare"], 500, 4),
    **{name: Case(DESIGNS[name], 1000, 1) for name in NONLINEAR},
    **{f"{name}-6": Case(DESIGNS[name], 1000, 6) for name in NONLINEAR},
    "garch": Case(DESIGNS["garch"], 500, 4),
    "levels": Case(DESIGNS["levels"], 400, 12, 24, "x, y, w"),
    "narrative": Case(DESIGNS["narrative"], 400, 4),
    "quadratic": Case(DESIGNS["quadratic"], 500, 2),
    "turbulent": Case(DESIGNS["turbulent"], 500, 4),
    "noisy": Case(DESIGNS["noisy"], 400, 4),
    "skewed": Case(DESIGNS["skewed"], 250, 4, 12),
    "floor": Case(DESIGNS["floor"], 250, 4, 12, "x, y, w"),
}
LIMITS = {
    "cubic": Case(DESIGNS["cubic"], 500, 1, delta=2.0),
    "level-kink": Case(DESIGNS["level kink"], 500, 2),
    "regimes": Case(DESIGNS["regimes"], 500, 4),
}


def models(case, replications):
    """Yield the model of each sample, and the truth."""
    options = {"horizons": case.horizons, "state": case.state, "delta": case.delta}
    truth = case.model.true_response(paths=200_000, **options).response.to_numpy()
    formula = f"y ~ x | lags({case.controls}, {case.lags})"
    for seed in range(replications):
        data = case.model.simulate(case.rows, seed=[case.rows, seed])
        yield SemiparametricLP.from_formula(formula, data, **options), truth


def measure(case, replications):
    """Return a row of measures per estimator."""
    pairs = models(case, replications)
    return study.tabulate([study.score_each(study.fit_each_recipe(m), truth) for m, truth in pairs])


def compare(case, estimators, replications):
    """Return a row of measures for each of some other estimators."""
    pairs = models(case, replications)
    return study.tabulate([study.score_each(study.fit_each(m, estimators), t) for m, t in pairs])


def by_estimator(table, column):
    return table[column].unstack()[study.ESTIMATORS].loc[table.index.unique("Design")]


def print_coverage(table):
    means = by_estimator(table, "coverage")
    worst = by_estimator(table, "worst")
    means.loc["**All**"] = means.mean()
    worst.loc["**All**"] = worst.min()
    study.print_table(means.join(worst.add_suffix(", worst")))


def print_precision(table):
    default = table.xs("Default", level="Estimator")
    linear = table.xs("Linear LP", level="Estimator")
    frame = by_estimator(table, "rmse")
    frame["Default's error over the linear LP's"] = default.std_err / linear.std_err
    frame["Share balanced"] = default.balanced
    frame["Share that warns"] = default.warned
    study.print_table(frame)


def print_limits(table):
    study.print_measures(table, ["coverage", "worst", "impact", "bias", "rmse", "warned"])


def main():
    options = study.command_line(__doc__, CASES | LIMITS).parse_args()
    for cases, printers in ((CASES, [print_coverage, print_precision]), (LIMITS, [print_limits])):
        names = [name for name in options.cases if name in cases]
        if names:
            tables = {name: measure(cases[name], options.replications) for name in names}
            for printer in printers:
                printer(pd.concat(tables, names=["Design", "Estimator"]))


if __name__ == "__main__":
    main()
