"""How often the 5% tests of `test_nonlinearity` reject, with and without a nonlinearity.

    python docs/benchmarks/checks.py                   # every simulated case
    python docs/benchmarks/checks.py linear common --replications 100
    python docs/benchmarks/checks.py --real FOLDER     # the placebo on real specifications
    python docs/benchmarks/checks.py --warnings        # two warnings, on the designs of recipes.py

FOLDER is as for `specifications.py`.
"""

import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import panels
import recipes
import specifications
import study
from designs import DESIGNS, feedback, pair, skewed_shocks
from scipy.signal import lfilter

from slpmodels import SemiparametricLP
from slpmodels.exceptions import SLPWarning
from slpmodels.simulation import StructuralModel, sign_model

TERMS = ["sign", "size", "volatility", "lags", "any"]
ROTATIONS = 40
CODES = ["missed-cubic", "volatility-regimes"]


def outcome(v, e):
    return 0.5 * v["x"] + 0.7 * v.lag("y") + e


TURBULENT = StructuralModel(
    {
        "s": lambda v, e: 0.95 * v.lag("s") + 0.2 * e,
        "x": lambda v, e: np.exp(v["s"]) * e,
        "y": lambda v, e: outcome(v, np.exp(v["s"]) * e),
    },
    shock="x",
)
SKEWED = pair(
    lambda v, e: 0.2 * v.lag("x") + e,
    lambda v, e: v["x"] + v.lag("y") + e,
    distribution={"x": skewed_shocks, "y": skewed_shocks},
)
CONFOUNDED = StructuralModel(
    {
        "z": lambda v, e: e,
        "c": lambda v, e: e,
        "x": lambda v, e: 0.5 * v["z"] + 0.5 * np.maximum(v["z"], 0) + v["c"] + 0.5 * e,
        "y": lambda v, e: outcome(v, v["c"] + e),
    },
    shock="z",
)
SIZE_EFFECT = pair(lambda v, e: e, lambda v, e: 2 * np.tanh(v["x"]) + 0.5 * v.lag("y") + e)
SIGN_EFFECT = pair(lambda v, e: e, lambda v, e: np.maximum(v["x"], 0) + 0.5 * v.lag("y") + e)
STATE_EFFECT = pair(
    lambda v, e: feedback(v) + e,
    lambda v, e: (0.5 + 0.4 * np.tanh(v.lag("y"))) * v["x"] + 0.5 * v.lag("y") + e,
)


def series(design, seed, rows=400, formula="y ~ x | lags(x, y, 4)", **options):
    data = design.simulate(rows, seed=[rows, seed])
    return SemiparametricLP.from_formula(formula, data, horizons=12, **options)


def events(seed):
    rng = np.random.default_rng(seed)
    x = 1.0 * (rng.random(400) < 0.1)
    data = pd.DataFrame({"x": x, "y": lfilter([1], [1, -0.7], x + rng.standard_normal(400))})
    return SemiparametricLP.from_formula("y ~ x | lags(x, y, 4)", data, horizons=12)


def as_panel(formula, columns, **options):
    entity, period = np.indices(columns["y"].shape)
    columns = columns | {"entity": entity, "period": period}
    data = pd.DataFrame({name: values.ravel() for name, values in columns.items()})
    return SemiparametricLP.from_formula(
        formula, data, entity="entity", time="period", horizons=4, **options
    )


def panel(draw, entities, periods, seed, **options):
    """Simulate a design of `panels.py`, with a linear response in place of its kink."""
    rng = np.random.default_rng([entities, periods, seed])
    parts = draw(rng, entities, panels.BURN_IN + periods)
    x = parts.scale * parts.epsilon
    effects = rng.standard_normal((entities, 1)) + 0.7 * rng.standard_normal(x.shape[1])
    y = lfilter([1], [1, -panels.PERSISTENCE], 0.5 * x + effects + parts.noise)
    s = np.broadcast_to(rng.uniform(0.2, 2, (entities, 1)), x.shape)
    columns = {name: v[:, panels.BURN_IN :] for name, v in {"x": x, "y": y, "s": s}.items()}
    return as_panel(panels.FORMULA, columns, **options)


def skewed_panel(rng, entities, periods):
    return panels.Draw(*skewed_shocks(rng, (2, entities, periods)))


def staggered(seed, entities=60, periods=20):
    """Switch a policy on for good in half of the entities, with the same effect in each."""
    rng = np.random.default_rng(seed)
    x = 1.0 * (np.arange(periods) >= rng.integers(4, 2 * periods - 4, (entities, 1)))
    y = x + lfilter([1], [1, -0.8], rng.standard_normal(x.shape)) + rng.standard_normal(periods)
    options = {"clean_controls": True, "entity_effects": False, "time_effects": True}
    return as_panel("diff(y) ~ x | lag(diff(y))", {"x": x, "y": y}, cumulative=True, **options)


LINEAR = {
    "linear": partial(series, DESIGNS["linear"]),
    "100-rows": partial(series, DESIGNS["linear"], rows=100),
    "rare": partial(series, DESIGNS["rare"]),
    "turbulent": partial(series, TURBULENT),
    "unit-root": partial(series, SKEWED, rows=250, formula="y ~ x | lags(x, y, 12)"),
    "no-controls": partial(series, TURBULENT, formula="y ~ x"),
    "two-states": partial(series, DESIGNS["linear"], state="lag(y) > 0"),
    "continuous": partial(series, DESIGNS["linear"], state="lag(y)", state_at=[-1, 1]),
    "instrument": partial(series, CONFOUNDED, formula="y ~ [x ~ z] | lags(x, y, 4)"),
    "binary": events,
    "countries": partial(panel, panels.own_shocks, 18, 100, time_effects=True),
    "weighted": partial(panel, panels.own_shocks, 150, 30, time_effects=True, weights="s"),
    "short": partial(panel, skewed_panel, 400, 10, time_effects=True),
    "common": partial(panel, panels.common_shock, 30, 120),
    "exposure": partial(panel, panels.common_shock, 30, 120, time_effects=True, exposure="s"),
    "groups": partial(panel, panels.group_shocks, 60, 60, time_effects=True),
    "shift-share": partial(panel, panels.shift_share, 60, 60, time_effects=True),
    "clean-controls": staggered,
}
NONLINEAR = {
    "sign-effect": partial(series, SIGN_EFFECT),
    "size-effect": partial(series, SIZE_EFFECT),
    "state-effect": partial(series, STATE_EFFECT),
    "garch": partial(series, DESIGNS["garch"]),
    "papers-sign": partial(series, sign_model()),
}
CASES = LINEAR | NONLINEAR


def rejections(models):
    """Return the share of p-values below 5% for each term. The lagged variables are pooled."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SLPWarning)
        tests = pd.concat(model.fit("ols").test_nonlinearity() for model in models)
    terms = tests.term.where(tests.term.isin(TERMS), "lags").to_numpy()
    return (tests.pvalue <= 0.05).groupby(terms).mean().reindex(TERMS)


def on_real_data(folder):
    """Return the rejection rates when the shock is rotated in time, and so has no effect."""
    rates = {
        name: rejections(map(spec.model, specifications.rotations(spec, ROTATIONS)))
        for name, spec in specifications.read(folder).items()
    }
    table = pd.DataFrame(rates).T
    return pd.concat([table, table.mean().to_frame("Mean").T]).rename_axis("Specification")


def warned(model):
    """Tell which of CODES the default fit warns of, and whether it warns at all."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SLPWarning)
        model.fit()
    codes = {getattr(each.message, "code", None) for each in caught}
    return {code: code in codes for code in CODES} | {"Any warning": bool(codes)}


def warning_rates(replications):
    """Return the share of samples that warn, on each design."""
    rates = {}
    for name, case in (recipes.LIMITS | recipes.CASES).items():
        formula = f"y ~ x | lags({case.controls}, {case.lags})"
        options = {"horizons": case.horizons, "state": case.state, "delta": case.delta}
        samples = (case.model.simulate(case.rows, seed=seed) for seed in range(replications))
        models = (SemiparametricLP.from_formula(formula, data, **options) for data in samples)
        rates[name] = pd.DataFrame(map(warned, models)).mean()
    return pd.DataFrame(rates).T.rename_axis("Design")


def main():
    parser = study.command_line(__doc__, CASES, replications=500)
    parser.add_argument("--real", type=Path)
    parser.add_argument("--warnings", action="store_true")
    options = parser.parse_args()
    if options.warnings:
        study.print_table(warning_rates(options.replications))
        return
    if options.real:
        study.print_table(on_real_data(options.real))
        return
    seeds = range(options.replications)
    rates = {name: rejections(map(CASES[name], seeds)) for name in options.cases}
    study.print_table(pd.DataFrame(rates).T.rename_axis("Design"))


if __name__ == "__main__":
    main()
