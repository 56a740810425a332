"""Coverage with an instrumented shock, and of Anderson-Rubin sets.

python docs/benchmarks/instruments.py                   # every case
python docs/benchmarks/instruments.py weak weak-5 --replications 100
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
import study
from designs import f, student
from scipy.signal import lfilter

from slpmodels import SemiparametricLP

PERSISTENCE = 0.6
DECAY = PERSISTENCE ** np.arange(5)  # of the response, over horizons 0 to 4
BURN_IN = 50
ESTIMATORS = {"2SLS": {"method": "ols"}, "Default": {}, "L = 1": {"linear_after": 1}}


class Case(NamedTuple):
    """A design. The instruments share equally in a correlation of `strength` with the shock."""

    rows: int
    strength: float
    effect: Callable
    instruments: int = 1


CASES = {
    "strong-500": Case(500, 0.8, f),
    "strong-2000": Case(2000, 0.8, f),
    "weak": Case(300, 0.15, lambda x: 0.5 * x),
    "weak-5": Case(300, 0.15, lambda x: 0.5 * x, instruments=5),
}


def simulate(case, seed):
    rng = np.random.default_rng([case.rows, seed])
    z = student(rng, (case.instruments, BURN_IN + case.rows))
    confounder, noise = student(rng, (2, BURN_IN + case.rows))
    index = z.sum(axis=0) / np.sqrt(case.instruments)
    x = case.strength * index + np.sqrt(1 - case.strength**2) * confounder
    y = lfilter([1], [1, -PERSISTENCE], case.effect(x) + 0.6 * confounder + noise)
    return pd.DataFrame(z.T).add_prefix("z").assign(x=x, y=y).iloc[BURN_IN:]


def true_response(case):
    x = simulate(case._replace(rows=1_000_000), 0).x
    return (case.effect(x + 1) - case.effect(x)).mean() * DECAY


def measure(case, replications):
    """Return a row of measures per estimator and kind of interval."""
    instruments = " + ".join(f"z{i}" for i in range(case.instruments))
    formula = f"y ~ [x ~ {instruments}] | lags(x, y, 2)"
    truth = true_response(case)
    samples = []
    for seed in range(replications):
        data = simulate(case, seed)
        model = SemiparametricLP.from_formula(formula, data, horizons=len(DECAY) - 1)
        scores = {}
        for name, fit in study.fit_each(model, ESTIMATORS).items():
            scores[name] = study.score(*fit, truth)
            scores[f"{name}, Anderson-Rubin"] = study.score(*fit, truth, weak=True)
        samples.append(scores)
    return study.tabulate(samples)


def main():
    options = study.command_line(__doc__, CASES, replications=400).parse_args()
    tables = {name: measure(CASES[name], options.replications) for name in options.cases}
    table = pd.concat(tables, names=["Design", "Interval"])
    study.print_measures(table, ["coverage", "worst", "rmse", "unbounded", "warned"])


if __name__ == "__main__":
    main()
