"""Coverage and RMSE under `linear_after`, and how often `test_propagation()` rejects.

python docs/benchmarks/propagation.py                   # every case
python docs/benchmarks/propagation.py hump delayed --replications 100
"""

import numpy as np
import pandas as pd
import recipes
import study
from designs import DESIGNS

from slpmodels import simulation

ESTIMATORS = {
    "Linear LP": {"method": "ols"},
    "Balanced": {"recipe": "balanced"},
    "L = 0": {"linear_after": 0},
    "L = 1": {"linear_after": 1},
}


def case(model, rows=400, **options):
    return recipes.Case(model, rows, lags=4, horizons=12, **options)


CASES = {
    "feedback": case(DESIGNS["feedback"]),
    "sign": case(simulation.sign_model()),
    "state": case(simulation.state_model(), state="lag(y) > 0"),
    "garch": case(DESIGNS["garch"]),
    "levels": case(DESIGNS["levels"], controls="x, y, w"),
    "narrative": case(DESIGNS["narrative"]),
    "hump": case(DESIGNS["hump"], controls="x, y, w"),
    "traps": case(DESIGNS["traps"]),
    "delayed": case(DESIGNS["delayed"]),
    "repeated": case(DESIGNS["repeated"]),
    "lasting": case(DESIGNS["lasting"]),
    "cycle": case(DESIGNS["cycle"]),
    "lower-bound": case(DESIGNS["lower bound"]),
    "hidden-stock": case(DESIGNS["hidden stock"]),
    "overheating": case(DESIGNS["overheating"]),
}


def measure(case, replications):
    """Return a row of measures per estimator, and the share of tests of L = 1 that reject."""
    samples = []
    rejections = []
    for model, truth in recipes.models(case, replications):
        fits = study.fit_each(model, ESTIMATORS)
        samples.append(study.score_each(fits, truth))
        rejections.append(study.rejects(fits["L = 1"][0].test_propagation()))
    return study.tabulate(samples), np.mean(rejections)


def main():
    options = study.command_line(__doc__, CASES, replications=400).parse_args()
    measured = {name: measure(CASES[name], options.replications) for name in options.cases}
    study.print_cells({name: table for name, (table, _) in measured.items()})
    rows = {
        name: {
            "RMSE of L = 1 over the linear LP's": table.rmse["L = 1"] / table.rmse["Linear LP"],
            "Share of tests that reject": rejected,
        }
        for name, (table, rejected) in measured.items()
    }
    study.print_table(pd.DataFrame(rows).T.rename_axis("Design"))


if __name__ == "__main__":
    main()
