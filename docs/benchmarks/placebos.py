"""What each assumption buys on the real specifications that have no state.

    python docs/benchmarks/placebos.py FOLDER [--replications 40]

FOLDER and the placebo are those of `specifications.py`.
"""

from functools import partial
from pathlib import Path

import forms
import numpy as np
import pandas as pd
import specifications
import study

ESTIMATORS = {
    "Linear LP": {"method": "ols"},
    "Linear LP, HC0": {"method": "ols", "cov_type": "HC0"},
    "Linear LP, HC3": {"method": "ols", "cov_type": "HC3"},
    "Linear LP, leverage": {"method": "ols", "cov_kwds": {"leverage": True}},
    "Sign term": forms.named("sign", leverage=False),
    "Sign term, leverage": forms.named("sign", leverage=True),
    "L = 0": {"linear_after": 0},
    "L = 1": {"linear_after": 1},
    "Balanced": {"recipe": "balanced"},
}
fit_all = partial(study.fit_each, estimators=ESTIMATORS)


def measure(spec, count):
    """Return a row of measures per estimator, and the share of tests of L = 1 that reject."""
    samples = []
    rejections = []
    for model in specifications.placebo_models(spec, count):
        fits = fit_all(model)
        samples.append(study.score_each(fits, 0.0))
        rejections.append(study.rejects(fits["L = 1"][0].test_propagation()))
    placebo = study.tabulate(samples)
    columns = {
        "Standard error": specifications.relative_errors(spec, fit_all),
        "Placebo coverage": placebo.coverage,
        "Placebo RMSE": placebo.rmse / placebo.rmse["Linear LP"],
    }
    return pd.DataFrame(columns), np.mean(rejections)


def main():
    parser = study.command_line(__doc__, replications=40)
    parser.add_argument("folder", type=Path)
    options = parser.parse_args()
    tables = {}
    rejected = {}
    for name, spec in specifications.read(options.folder).items():
        if "state" not in spec.options:
            tables[name], rejected[name] = measure(spec, options.replications)
    table = pd.concat(tables, names=["Specification", "Estimator"])
    summaries = {"Standard error": "median", "Placebo coverage": "mean", "Placebo RMSE": "median"}
    study.print_table(table.groupby(level="Estimator", sort=False).agg(summaries))
    of_l1 = table.xs("L = 1", level="Estimator").assign(Rejections=pd.Series(rejected))
    study.print_table(of_l1, digits=2)
    print(f"Share of all placebo tests that reject: {of_l1.Rejections.mean():.3f}")


if __name__ == "__main__":
    main()
