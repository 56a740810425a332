"""Size and power of the whole-path tests, and coverage of bands and of a continuous state.

    python docs/benchmarks/inference.py [--replications 2000] [--recipe balanced]

All use one lag, horizons 0 to 6 and the 5% level. Needs the `parallel` extra.
"""

from functools import partial

import pandas as pd
import study
from designs import DESIGNS
from joblib import Parallel, delayed

from slpmodels import SemiparametricLP, simulation

FORMULA, HORIZONS = "y ~ x | lags(x, y, 1)", 6
SIGN, STATE = simulation.sign_model(), simulation.state_model()
# With equal coefficients in both regimes, the response is the same in any state.
STATELESS = simulation.state_model(phi=(0.0, 0.0), beta=(1.0, 1.0), gamma=(0.5, 0.5))


def fit(model, nobs, seed, recipe, **options):
    data = model.simulate(nobs, seed=[nobs, seed])
    projection = SemiparametricLP.from_formula(FORMULA, data, horizons=HORIZONS, **options)
    return study.fit(projection, recipe=recipe)[0]


def rejects(table):
    return table.pvalue.iloc[0] < 0.05


def misses(res, truth):
    band = res.conf_int(simultaneous=True).to_numpy()[: len(truth)]
    return ((truth < band[:, 0]) | (truth > band[:, 1])).any()


def replicate(nobs, recipe, truths, seed):
    linear = fit(DESIGNS["linear"], nobs, seed, recipe, delta=[1, -1])
    sign = fit(SIGN, nobs, seed, recipe, delta=[1, -1])
    same = fit(STATELESS, nobs, seed, recipe, state="lag(y) > 0")
    different = fit(STATE, nobs, seed, recipe, state="lag(y) > 0")
    return {
        "Sup-t band misses, sign design": misses(sign, truths["sign"]),
        "Sup-t band misses, state design (recession)": misses(different, truths["state"]),
        "Linearity: size": rejects(linear.test_linearity()),
        "Linearity: power, sign design": rejects(sign.test_linearity()),
        "Proportionality: size": rejects(linear.test_proportionality()),
        "Proportionality: power, sign design": rejects(sign.test_proportionality()),
        "State dependence: size": rejects(same.test_state_dependence()),
        "State dependence: power, state design": rejects(different.test_state_dependence()),
    }


def rates(nobs, replications, recipe="auto", jobs=1):
    """Return how often each band misses and each test rejects."""
    by_state = STATE.true_response(horizons=HORIZONS, state="lag(y) > 0")
    truths = {
        "sign": SIGN.true_response(horizons=HORIZONS).response.to_numpy(),
        "state": by_state.response[~by_state.state].to_numpy(),
    }
    task = delayed(partial(replicate, nobs, recipe, truths))
    return pd.DataFrame(Parallel(jobs)(map(task, range(replications)))).mean()


def interaction_coverage(nobs, replications, recipe="auto", jobs=1):
    """Return the pointwise coverage at r = -1, 0 and 1, for every horizon."""
    return simulation.monte_carlo(
        simulation.interaction_model(),
        FORMULA,
        {recipe: {"recipe": recipe}},
        nobs=nobs,
        replications=replications,
        state="r",
        state_at=[-1, 0, 1],
        horizons=HORIZONS,
        n_jobs=jobs,
        progress=False,
    ).table.coverage


def main():
    parser = study.command_line(__doc__, replications=2000)
    parser.add_argument("--recipe", default="auto")
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()

    columns = []
    for nobs in (500, 1000):
        column = rates(nobs, options.replications, options.recipe, options.jobs)
        coverage = interaction_coverage(nobs, options.replications, options.recipe, options.jobs)
        column["Continuous state: mean coverage"] = coverage.mean()
        column["Continuous state: worst coverage"] = coverage.min()
        columns.append(column)
    table = pd.concat(columns, axis=1, keys=["T = 500", "T = 1000"])
    study.print_table(table.rename_axis("Rate"))


if __name__ == "__main__":
    main()
