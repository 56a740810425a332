"""Coverage on simulated panels.

python docs/benchmarks/panels.py                   # every case
python docs/benchmarks/panels.py countries short --replications 100
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
import study
from designs import f, mean_effect, student
from scipy.signal import lfilter

from slpmodels import SemiparametricLP

FORMULA = "y ~ x | lags(x, y, 2)"
PERSISTENCE = 0.6
DECAY = PERSISTENCE ** np.arange(5)  # of the response, over horizons 0 to 4
BURN_IN = 50
GROUP = 10  # entities


class Draw(NamedTuple):
    """The parts of y = gain·f(scale·ε) + 0.6 lag(y) + noise + effects, by (entity, period)."""

    epsilon: np.ndarray
    noise: np.ndarray
    scale: np.ndarray | float = 1.0
    gain: np.ndarray | float = 1.0
    expected_gain: np.ndarray | float = 1.0


def own_shocks(rng, entities, periods):
    return Draw(*student(rng, (2, entities, periods)), np.resize([0.7, 1.3], (entities, 1)))


def common_shock(rng, entities, periods):
    return Draw(np.tile(student(rng, periods), (entities, 1)), student(rng, (entities, periods)))


def group_shocks(rng, entities, periods):
    """Give the entities of a group the same shock, and a part of their noise in common."""
    epsilon, shared = student(rng, (2, entities // GROUP, periods)).repeat(GROUP, axis=1)
    return Draw(epsilon, 0.7 * shared + student(rng, (entities, periods)))


def shift_share(rng, entities, periods):
    """Scale one shock, and one source of noise, by each entity's exposure."""
    exposure = np.linspace(0.5, 1.5, entities)[:, None]
    epsilon, shared = student(rng, (2, 1, periods))
    return Draw(epsilon, 0.7 * exposure * shared + student(rng, (entities, periods)), exposure)


def unequal_effects(rng, entities, periods):
    """Draw gains of mean 1, which are lower where the shocks are larger."""
    draw = own_shocks(rng, entities, periods)
    expected = 2 - draw.scale
    gain = expected + 0.5 * rng.standard_normal((entities, 1))
    return draw._replace(gain=gain, expected_gain=expected)


class Case(NamedTuple):
    """A design, and the fits to compare on it."""

    draw: Callable
    entities: int
    periods: int
    estimators: dict
    time_effects: bool = True


BASIC = {"Linear LP": {"method": "ols"}, "Default": {}, "L = 1": {"linear_after": 1}}
JACKKNIFE = BASIC | {"No jackknife": {"jackknife": False}}
COVARIANCES = {"By entity": {"cov_type": "cluster"}, "Driscoll-Kraay": {"cov_type": "HAC"}}
CASES = {
    "countries": Case(own_shocks, 18, 100, JACKKNIFE),
    "common": Case(common_shock, 60, 120, JACKKNIFE | COVARIANCES, time_effects=False),
    "regions": Case(own_shocks, 150, 30, JACKKNIFE | COVARIANCES),
    "short": Case(own_shocks, 400, 12, JACKKNIFE),
    "groups": Case(group_shocks, 60, 60, BASIC | COVARIANCES),
    "shift-share": Case(shift_share, 60, 60, BASIC | COVARIANCES),
    "unequal": Case(unequal_effects, 40, 60, BASIC | COVARIANCES),
}


def simulate(case, seed):
    """Return a panel, and the draw behind it."""
    rng = np.random.default_rng([case.entities, case.periods, seed])
    periods = BURN_IN + case.periods
    draw = case.draw(rng, case.entities, periods)
    x = draw.scale * draw.epsilon
    effects = rng.standard_normal((case.entities, 1)) + 0.7 * student(rng, periods)
    y = lfilter([1], [1, -PERSISTENCE], draw.gain * f(x) + effects + draw.noise)
    index = pd.MultiIndex.from_product(
        [range(case.entities), range(case.periods)], names=["entity", "period"]
    )
    columns = {"x": x[:, BURN_IN:].ravel(), "y": y[:, BURN_IN:].ravel()}
    return pd.DataFrame(columns, index).reset_index(), draw


def measure(case, replications):
    """Return a row of measures per estimator.

    The truth is the mean response in the population from which the entities are drawn. The column
    `sampled` is the coverage of the mean response of the entities in the sample.
    """
    unit_effects = mean_effect(simulate(case, 0)[1].scale)
    samples = []
    sampled = []
    for seed in range(replications):
        data, draw = simulate(case, seed)
        model = SemiparametricLP.from_formula(
            FORMULA,
            data,
            entity="entity",
            time="period",
            time_effects=case.time_effects,
            horizons=len(DECAY) - 1,
        )
        fits = study.fit_each(model, case.estimators)
        for scores, gain in ((samples, draw.expected_gain), (sampled, draw.gain)):
            truth = np.mean(gain * unit_effects) * DECAY
            scores.append(study.score_each(fits, truth))
    return study.tabulate(samples).assign(sampled=study.tabulate(sampled).coverage)


def main():
    options = study.command_line(__doc__, CASES, replications=300).parse_args()
    tables = {name: measure(CASES[name], options.replications) for name in options.cases}
    table = pd.concat(tables, names=["Design", "Fit"])
    study.print_measures(table, ["coverage", "worst", "rmse", "warned"])
    if "unequal" in tables:
        study.print_table(table.sampled["unequal"].to_frame("Coverage of the sample's own mean"))


if __name__ == "__main__":
    main()
