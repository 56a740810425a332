"""Coverage on panels with weights, clusters, clean controls, exposure, events and instruments.

python docs/benchmarks/applied_panels.py                   # every case
python docs/benchmarks/applied_panels.py weighted exposure --replications 100
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import study
from designs import f, mean_effect, student
from scipy.signal import lfilter
from scipy.special import expit

from slpmodels import SemiparametricLP

FORMULA = "y ~ x | lags(x, y, 2)"
H = np.arange(5)
PERSISTENCE = 0.6
DECAY = PERSISTENCE**H
BURN_IN = 50
KINK = mean_effect(1.0)


def autoregression(impulses, rho=PERSISTENCE):
    return lfilter([1], [1, -rho], impulses)


def background(rng, shape):
    """Draw an effect for each entity, one for each period, and noise."""
    return rng.standard_normal((shape[0], 1)) + 0.7 * student(rng, shape[1]) + student(rng, shape)


# Each design returns its columns, as arrays that broadcast to (entities, periods).


def weighted(rng, shape):
    """Draw lognormal weights, and an effect that rises with the entity's weight."""
    a = rng.standard_normal((shape[0], 1))
    x = student(rng, shape)
    y = autoregression((1 + 0.5 * a) * f(x) + background(rng, shape))
    return {"x": x, "y": y, "weight": np.exp(0.7 * a)}


def regional(policy, rng, shape):
    """Regions of 5 units share a policy and an AR(1) error."""
    regions = (shape[0] // 5, shape[1])
    x = policy(rng, regions).repeat(5, axis=0)
    error = autoregression(student(rng, regions), 0.8).repeat(5, axis=0)
    region = np.arange(shape[0])[:, None] // 5
    return {"x": x, "y": 0.5 * x + error + background(rng, shape), "region": region}


def law(rng, shape):
    """Switch on or off with a chance of 0.1 a year, which makes an AR(1) at 0.8."""
    return np.cumsum(rng.random(shape) < 0.1, axis=1) % 2


def rate(rng, shape):
    return autoregression(student(rng, shape), 0.8)


def staggered(dates, rng, shape):
    """Seven in ten adopt a policy, on one of the dates. The earlier, the larger its effect."""
    cohort = rng.integers(len(dates), size=(shape[0], 1))
    since = np.arange(shape[1]) - BURN_IN - np.array(dates)[cohort]
    x = (since >= 0) & (rng.random((shape[0], 1)) < 0.7)
    effect = np.linspace(2, 0, len(dates))[cohort] * (1 + 0.2 * since)
    return {"x": 1.0 * x, "y": effect * x + autoregression(background(rng, shape))}


def exposed(rng, shape):
    """Leverage scales the effect of a common shock, and that of another common factor."""
    x, factor = student(rng, (2, shape[1]))
    lev = rng.standard_normal((shape[0], 1)) + autoregression(0.3 * student(rng, shape), 0.9)
    impulse = np.roll(lev, 1, axis=1) * (f(x) + 0.3 * factor)
    return {"x": x, "y": autoregression(impulse + background(rng, shape)), "lev": lev}


def events(waves, rng, shape):
    """Let an entity's a move an event's odds and effect, and a period's b its odds and y."""
    a = rng.standard_normal((shape[0], 1))
    b = waves * rng.standard_normal(shape[1])
    x = 1.0 * (rng.random(shape) < expit(-2.5 + 0.8 * a + b))
    return {"x": x, "y": autoregression((-1 - 0.7 * a) * x + a - b + student(rng, shape))}


def effect_on_the_treated(waves):
    """Integrate over a and b, which are normal."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    chance = expit(-2.5 + 0.8 * nodes[:, None] + waves * nodes) @ weights
    return np.average(-1 - 0.7 * nodes, weights=weights * chance)


def instrumented(rng, shape):
    z, confounder = student(rng, (2, *shape))
    x = 0.8 * z + 0.6 * confounder
    return {"x": x, "z": z, "y": autoregression(f(x) + 0.6 * confounder + background(rng, shape))}


def instrumented_effect():
    x = instrumented(np.random.default_rng(0), (500, 1000))["x"]
    return np.mean(f(x + 1) - f(x))


class Case(NamedTuple):
    """A design, its true response, and the arguments of its model."""

    design: Callable
    entities: int
    periods: int
    truth: np.ndarray
    options: dict
    formula: str = FORMULA
    cov_type: str | None = None


BY_REGION = {"cluster": "region"}
TREATED = {"average": "treated"}
ENTITY_EFFECTS_ONLY = {"time_effects": False}
LP_DID = TREATED | {"clean_controls": True, "entity_effects": False, "cumulative": True}
EXPOSURE = {"exposure": "lag(lev)", "delta": [1, -1]}
FEW_COHORTS = Case(
    partial(staggered, [8, 12, 16, 20]), 200, 30, 1 + 0.2 * H, LP_DID, "diff(y) ~ x", "cluster"
)
MANY_COHORTS = FEW_COHORTS._replace(design=partial(staggered, range(5, 25)), entities=50)
CASES = {
    # Under those weights, the mean of a is 0.7.
    "weighted": Case(weighted, 100, 40, 1.35 * KINK * DECAY, {"weights": "weight"}),
    "law": Case(partial(regional, law), 200, 20, 0.5 * 0.8**H, BY_REGION),
    "law-unclustered": Case(partial(regional, law), 200, 20, 0.5 * 0.8**H, {}),
    "rate": Case(partial(regional, rate), 200, 20, 0.5 * 0.8**H, BY_REGION),
    "cohorts-4": FEW_COHORTS,
    "cohorts-4-two-way": FEW_COHORTS._replace(cov_type="two-way"),
    "cohorts-20": MANY_COHORTS,
    "cohorts-20-two-way": MANY_COHORTS._replace(cov_type="two-way"),
    # As x is symmetric, the mean effect of a fall by 1 is that of a rise, less 1.
    "exposure": Case(exposed, 200, 100, np.kron([KINK, KINK - 1], DECAY), EXPOSURE),
    "events": Case(partial(events, 0), 60, 60, -DECAY, ENTITY_EFFECTS_ONLY),
    "events-treated": Case(
        partial(events, 0), 60, 60, effect_on_the_treated(0) * DECAY, ENTITY_EFFECTS_ONLY | TREATED
    ),
    "waves": Case(partial(events, 0.8), 60, 60, -DECAY, {}),
    "instrumented": Case(
        instrumented, 50, 40, instrumented_effect() * DECAY, {}, "y ~ [x ~ z] | lags(x, y, 2)"
    ),
}
ESTIMATORS = {"Linear LP": {"method": "ols"}, "Default": {}, "L = 1": {"linear_after": 1}}


def simulate(case, seed):
    rng = np.random.default_rng([case.entities, case.periods, seed])
    shape = (case.entities, BURN_IN + case.periods)
    entity, period = np.indices(shape)
    columns = case.design(rng, shape) | {"entity": entity, "period": period}
    kept = {name: np.broadcast_to(v, shape)[:, BURN_IN:].ravel() for name, v in columns.items()}
    return pd.DataFrame(kept)


def measure(case, replications):
    """Return a row of measures per estimator, and whether each test of two sizes rejects."""
    options = {"entity": "entity", "time": "period", "time_effects": True, "horizons": H}
    build = partial(SemiparametricLP.from_formula, case.formula, **(options | case.options))
    estimators = {name: how | {"cov_type": case.cov_type} for name, how in ESTIMATORS.items()}
    samples = []
    rejections = []
    for seed in range(replications):
        fits = study.fit_each(build(simulate(case, seed)), estimators)
        samples.append(study.score_each(fits, case.truth))
        if "delta" in case.options:
            rejections.append(study.rejects(fits["Default"][0].test_proportionality()))
    return study.tabulate(samples), rejections


def main():
    options = study.command_line(__doc__, CASES, replications=300).parse_args()
    tables = {}
    for name in options.cases:
        tables[name], rejections = measure(CASES[name], options.replications)
        if rejections:
            print(f"{name}: the default finds the sign effect in {np.mean(rejections):.3f}\n")
    study.print_cells(tables)
    warned = pd.DataFrame({name: table.warned for name, table in tables.items()})
    study.print_table(warned.T.rename_axis("Share that warns"))


if __name__ == "__main__":
    main()
