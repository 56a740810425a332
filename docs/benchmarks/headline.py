"""The README's table: the linear projection, the default and `linear_after=1` on six designs.

    python docs/benchmarks/headline.py [--replications 400]

The designs and their samples are those of `propagation.py`.
"""

import pandas as pd
import propagation
import recipes
import study

ESTIMATORS = {'`fit("ols")`': {"method": "ols"}, "`fit()`": {}}
ESTIMATORS["`fit(linear_after=1)`"] = {"linear_after": 1}
CASES = {
    "feedback": "A linear economy",
    "sign": "Rises and falls differ",
    "state": "The effect depends on the state",
    "garch": "The shock's volatility moves",
    "narrative": "A shock that is often zero",
    "delayed": "A kink four periods later, which breaks `linear_after=1`",
}


def measure(name, replications):
    """Return a cell per estimator: mean coverage / worst horizon; RMSE."""
    table = recipes.compare(propagation.CASES[name], ESTIMATORS, replications)
    return table.apply("{0.coverage:.2f} / {0.worst:.2f}; {0.rmse:.3f}".format, axis=1)


def main():
    options = study.command_line(__doc__, replications=400).parse_args()
    rows = {label: measure(name, options.replications) for name, label in CASES.items()}
    study.print_table(pd.DataFrame(rows).T.rename_axis("Design"))


if __name__ == "__main__":
    main()
