"""A user's script for release 0.1.0. Each study yields named tables, which must never change.

Run as a program, it prints them as JSON: see README.md.
"""

import json
import warnings

import numpy as np
import pandas as pd
import statsmodels.api as sm
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures

import slpmodels
from slpmodels import SemiparametricLP, exceptions, simulation

FORMULA = "y ~ x | lags(x, y, 1)"


def sign_data(nobs=300):
    data = simulation.sign_model().simulate(nobs, 1)
    noise, z = np.random.default_rng(2).standard_normal((2, nobs))
    data = data.assign(g=2 * data.x + 0.5 * data.x.shift().fillna(0) + noise, z=z)
    return data.set_axis(pd.date_range("1980-01-01", periods=nobs, freq="MS"))


def model(data, formula=FORMULA, horizons=2, **options):
    return SemiparametricLP.from_formula(formula, data, horizons=horizons, **options)


def estimates(name, res):
    yield name, res.summary_frame()[["coef", "std_err", "nobs"]]
    yield (
        f"{name}: attributes",
        {key: getattr(res, key) for key in ("nobs", "df_resid", "cov_type")},
    )


def with_diagnostics(name, res):
    yield from estimates(name, res)
    yield f"{name}: diagnostics", res.diagnostics()


def no_recipe_named():
    data = sm.datasets.macrodata.load_pandas().data
    data["gov"] = 100 * np.log(data.realgovt).diff()
    data["gdp"] = 100 * np.log(data.realgdp).diff()
    readme = SemiparametricLP.from_formula("gdp ~ gov | lags(gov, gdp, 4)", data, horizons=4)
    yield from with_diagnostics("readme", readme.fit())
    yield from estimates("sign design", model(simulation.sign_model().simulate(1000, 1)).fit())
    sign = model(sign_data())
    yield from estimates("folds", sign.fit(folds=6))
    yield from estimates("sieve", sign.fit(sieve="spline"))
    yield from estimates("riesz", sign.fit(riesz="spline"))
    yield from with_diagnostics("plugin", sign.fit(method="plugin"))
    yield from with_diagnostics("ols", sign.fit(method="ols"))


def methods_and_recipes():
    sign = model(sign_data())
    for recipe in ("refined", "paper"):
        yield from with_diagnostics(recipe, sign.fit("dr", recipe=recipe))
        for method in ("plugin", "ols"):
            yield from estimates(f"{recipe} {method}", sign.fit(method, recipe=recipe))
        for cov_type in ("HAC", "HAC-adj"):
            res = sign.fit(recipe=recipe, folds=5, cov_type=cov_type, cov_kwds={"maxlags": 3})
            yield from estimates(f"{recipe} {cov_type}", res)


def learners():
    constants = {"penalty": 0.3, "level": 0.05, "floor": 0.1, "constant_weight": 0.5}
    choices = {
        "degree 1": {"sieve_kwds": {"max_degree": 1}, "riesz_kwds": {"degree": 1}},
        "degree 3": {"sieve_kwds": {"max_degree": 3}, "riesz_kwds": {"degree": 3}},
        "constants": {"sieve": "hermite", "riesz": "lasso", "riesz_kwds": constants},
        "splines": {"sieve": "spline", "riesz": "spline"},
        "spline plugin": {"method": "plugin", "sieve": "spline"},
        "scikit-learn": {"sieve": make_pipeline(PolynomialFeatures(2), Ridge()), "folds": 5},
    }
    sign = model(sign_data(), horizons=1)
    for name, options in choices.items():
        yield from with_diagnostics(name, sign.fit(recipe="refined", **options))
        yield from estimates(f"paper {name}", sign.fit(recipe="paper", **options))
    outlier = sign_data()
    outlier.loc["1992-06-01", "x"] = 60.0
    yield from with_diagnostics("repaired", model(outlier).fit(recipe="refined"))


def states():
    data = simulation.state_model().simulate(500, seed=2)
    data["third"] = np.array(["low", "mid", "high"])[np.arange(500) % 3]
    interaction = simulation.interaction_model().simulate(400, seed=3)
    models = {
        "boolean": model(data, state="lag(y) > 0"),
        "text": model(data, state=data.third, horizons=1),
        "continuous": model(interaction, state="r", state_at=[-1, 0.5]),
    }
    for name, each in models.items():
        res = each.fit(recipe="refined")
        yield from with_diagnostics(name, res)
        yield f"{name}: irf", res.irf
        yield f"{name}: state dependence", res.test_state_dependence()
        yield from estimates(f"{name} paper", each.fit(recipe="paper"))
        yield from estimates(f"{name} ols", each.fit("ols"))
        yield from estimates(f"{name} plugin", each.fit("plugin"))


def samples():
    data = sign_data()
    holes = data.drop(data.index[[40, 41, 150]])
    holes.loc[holes.index[200], "y"] = np.nan
    quarters = pd.period_range("1940Q1", periods=len(data), freq="Q")
    in_a_column = data.reset_index(drop=True).assign(when=quarters).iloc[::-1]
    models = {
        "sizes": model(data, delta=[1, -1, 0.5]),
        "sd": model(data, delta=[1, -2], delta_units="sd"),
        "cumulative": model(data, cumulative=True, horizons=[0, 3, 6]),
        "mask": model(data, subset=data.index >= "1985"),
        "labels": model(data, subset=data.index[:220]),
        "gaps": model(holes),
        "cumulative gaps": model(holes, cumulative=True),
        "time": model(in_a_column, time="when"),
        "no controls": model(data, "y ~ x", missing="raise"),
        "transforms": model(data, "diff(y) ~ x | lag(x, 2) + np.tanh(lag(y)) | trend(2) + z"),
        "own function": model(data, "y ~ x | f(z)", eval_env={"f": np.abs}),
        "exact": model(data, "y + x ~ x | lags(x, y, 1)"),
    }
    for name, each in models.items():
        res = each.fit(recipe="refined")
        yield from estimates(name, res)
        yield f"{name}: dates", res.diagnostics()[["top_date", "top_share"]]
    exact = models["exact"].fit(recipe="paper")
    yield "exact: frame", exact.summary_frame()
    yield "exact: bands", exact.conf_int(simultaneous=True)
    yield "exact: linearity", exact.test_linearity()
    binary = data.assign(x=1.0 * (data.x > 0))
    yield from estimates("binary shock", model(binary).fit("ols"))


def contrast(test, *more):
    return {key: np.ravel(getattr(test, key)) for key in ("statistic", "pvalue", *more)}


def inference():
    formula = "y + g ~ x | lags(x, y, 1)"
    options = {"state": "z > 0", "delta": [1, -1], "horizons": 1, "cumulative": True}
    res = model(sign_data(500), formula, **options).fit(recipe="refined")
    yield "frame", res.summary_frame(0.1)
    for name in ("params", "bse", "tvalues", "pvalues", "irf"):
        yield name, getattr(res, name)
    yield "covariance", res.cov_params()
    yield "intervals", res.conf_int()
    yield "bands", res.conf_int(0.1, True)
    yield "linearity", res.test_linearity()
    yield "state dependence", res.test_state_dependence()
    yield "proportionality", res.test_proportionality()
    yield "ratio", res.ratio("y", "g", 0.1)
    text = "h1[y, True, delta=1] = h1[y, False, delta=1], 2 * h0[g, True, delta=-1] = -4"
    pair = np.eye(16)[:3], [0.1, 0.2, 0.3]
    for name, hypothesis in {"text": text, "matrix": pair[0], "pair": pair}.items():
        yield f"z {name}", contrast(res.t_test(hypothesis), "effect", "sd")
        yield f"t {name}", contrast(res.t_test(hypothesis, use_t=True), "df_denom")
        yield f"wald {name}", contrast(res.wald_test(hypothesis), "df_denom")
        yield f"f {name}", contrast(res.f_test(hypothesis), "df_num", "df_denom")
    yield "wald options", contrast(res.wald_test(text, use_f=True, scalar=False))


def arrays_and_positions():
    data = sign_data()
    lagged = data[["x", "y"]].shift().add_prefix("last_")
    models = {
        "numpy": SemiparametricLP(data.y.to_numpy(), data.x.to_numpy(), lagged.to_numpy()),
        "pandas": SemiparametricLP(
            data[["y", "g"]], data.x, lagged, linear_controls=data.z, state=data.z > 0, horizons=1
        ),
        "keywords": SemiparametricLP(
            endog=data.y.to_numpy(),
            shock=data.x.to_numpy(),
            controls=None,
            state=data.z.to_numpy(),
            state_at=0.5,
            horizons=[1, 2],
            delta=2,
            delta_units="sd",
            cumulative=True,
            subset=np.arange(len(data)) > 20,
            time=data.index,
            missing="drop",
        ),
        "formula": SemiparametricLP.from_formula(FORMULA, data, data.index < "2000"),
    }
    for name, each in models.items():
        yield from estimates(name, each.fit("dr", recipe="refined", n_jobs=1, progress=False))
        for side in ("endog", "exog"):
            values = getattr(each, side)
            ends = np.ravel([values[0], values[-1], np.nanmean(values, axis=0)])
            names = getattr(each, f"{side}_names")
            yield f"{name}: {side}", {"shape": values.shape, "ends": ends, "names": names}
        yield f"{name}: formula", {"formula": each.formula}


def simulations():
    equations = {"x": lambda v, e: e, "y": lambda v, e: np.abs(v["x"]) + 0.5 * v.lag("y", 2) + e}
    own = simulation.StructuralModel(equations, shock="x", lags=2, distribution="gaussian")
    designs = {
        "own": own,
        "sign": simulation.sign_model(f=np.abs, phi=(0.1, 0), df=6),
        "state": simulation.state_model(),
        "interaction": simulation.interaction_model(),
    }
    for name, design in designs.items():
        yield f"{name}: sample", design.simulate(3, 7)
        yield f"{name}: truth", design.true_response("y", horizons=2, delta=[1, -1], paths=500)
    options = {"horizons": 1, "paths": 500, "seed": 3}
    yield "by state", designs["state"].true_response(state="lag(y) > 0", cumulative=True, **options)
    yield "fixed shock", own.true_response(fixed_shock=0.0, **options)
    estimators = {name: {"recipe": name} for name in ("refined", "paper")}
    estimators["linear"] = {"method": "ols"}
    options = {"nobs": 150, "replications": 6, "horizons": 0, "seed": 4, "progress": False}
    study = simulation.monte_carlo(simulation.sign_model(), FORMULA, estimators, **options)
    yield "monte carlo", study.table.drop(columns="warned")  # a later release may warn more
    yield "failures", {"count": len(study.failures), "alpha": study.alpha}


def public_names():
    names = {
        slpmodels: "SemiparametricLP SemiparametricLPResults SemiparametricLPResultsWrapper",
        simulation: "MonteCarloResults StructuralModel monte_carlo",
    }
    for module, listed in names.items():
        yield module.__name__, {name: callable(getattr(module, name)) for name in listed.split()}
    bases = [ValueError, exceptions.SLPError, UserWarning, exceptions.SLPWarning]
    yield (
        "exceptions",
        {
            name: [issubclass(getattr(exceptions, name), base) for base in bases]
            for name in exceptions.__all__
        },
    )


STUDIES = [
    no_recipe_named,
    methods_and_recipes,
    learners,
    states,
    samples,
    inference,
    arrays_and_positions,
    simulations,
    public_names,
]


def plain(value):
    """A number, text or None. Twelve digits are more than the comparison needs."""
    if pd.isna(value):
        return None
    if isinstance(value, float):
        return float(f"{value:.12g}")
    if isinstance(value, np.generic):
        return value.item()
    return value if isinstance(value, int | str) else str(value)


def columns(table):
    """A table as lists by column, with its row labels under "index"."""
    if isinstance(table, pd.Series):
        table = table.to_frame("values")
    if isinstance(table, pd.DataFrame):
        table = {"index": table.index} | dict(table.items())
    listed = {key: np.atleast_1d(np.array(values, dtype=object)) for key, values in table.items()}
    return {str(key): [plain(value) for value in values] for key, values in listed.items()}


def run(study):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", exceptions.SLPWarning)
        return {name: columns(table) for name, table in study()}


def as_json(groups):
    """JSON with a line per table."""

    def lines(tables):
        return ",\n".join(f" {json.dumps(key)}: {json.dumps(tables[key])}" for key in tables)

    return "{" + ",\n".join(f'"{name}": {{\n{lines(groups[name])}\n}}' for name in groups) + "}"


if __name__ == "__main__":
    print(as_json({study.__name__: run(study) for study in STUDIES}))
