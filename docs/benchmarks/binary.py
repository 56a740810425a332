"""Coverage with a binary shock, for the effect on all rows and on the treated.

python docs/benchmarks/binary.py                   # every case
python docs/benchmarks/binary.py crisis --replications 100
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
import study
from designs import student
from scipy import stats
from scipy.signal import lfilter
from scipy.special import expit

from slpmodels import SemiparametricLP

FORMULA = "y ~ x | lags(x, y, w, 2)"
PERSISTENCE = 0.5
DECAY = PERSISTENCE ** np.arange(5)  # of the response, over horizons 0 to 4
BURN_IN = 50
ESTIMATORS = {"Linear LP": {"method": "ols"}, "Default": {}, "L = 1": {"linear_after": 1}}


class Case(NamedTuple):
    """A design, in which last period's w moves both the event's odds and its effect."""

    rows: int
    log_odds: float
    slope: float
    mean_effect: float

    def propensity(self, w):
        """Return the chance of an event."""
        return expit(self.log_odds + self.slope * w)

    def effect(self, w):
        """Return its effect on impact."""
        return self.mean_effect - 0.8 * w


CASES = {"policy-change": Case(500, -1.0, 0.9, -1.0), "crisis": Case(1500, -3.2, 0.8, -2.0)}


def simulate(case, seed):
    rng = np.random.default_rng([case.rows, seed])
    periods = BURN_IN + case.rows
    w = lfilter([0.6], [1, -0.8], rng.standard_normal(periods))
    last_w = np.r_[0, w[:-1]]
    x = 1.0 * (rng.random(periods) < case.propensity(last_w))
    impulse = case.effect(last_w) * x + 0.5 * np.maximum(last_w, 0) ** 2 + student(rng, periods)
    y = lfilter([1], [1, -PERSISTENCE], impulse)
    return pd.DataFrame({"x": x, "y": y, "w": w}).iloc[BURN_IN:]


def true_responses(case):
    """Integrate over w, which is standard normal."""
    treated = stats.norm.expect(lambda w: case.effect(w) * case.propensity(w))
    treated /= stats.norm.expect(case.propensity)
    return {"all": case.mean_effect * DECAY, "treated": treated * DECAY}


def measure(case, replications):
    """Return a row of measures per estimator and average."""
    truths = true_responses(case)
    samples = []
    for seed in range(replications):
        data = simulate(case, seed)
        scores = {}
        for average, truth in truths.items():
            model = SemiparametricLP.from_formula(
                FORMULA, data, horizons=len(DECAY) - 1, average=average
            )
            for name, fit in study.fit_each(model, ESTIMATORS).items():
                scores[f"{name}, {average}"] = study.score(*fit, truth)
        samples.append(scores)
    return study.tabulate(samples)


def main():
    options = study.command_line(__doc__, CASES, replications=400).parse_args()
    tables = {name: measure(CASES[name], options.replications) for name in options.cases}
    table = pd.concat(tables, names=["Design", "Fit and average"])
    study.print_measures(table, ["coverage", "worst", "rmse", "warned"])


if __name__ == "__main__":
    main()
