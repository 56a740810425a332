"""A contrast has the standard error that it would have if it were fitted as an outcome."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

from tests.support import build, quietly, warns


def twins(entities=40, periods=20, seed=0, strength=1.0):
    """y and g move together, and their gap has a slope of its own in each entity."""
    rng = np.random.default_rng(seed)
    index = pd.MultiIndex.from_product([range(entities), range(1990, 1990 + periods)])
    data = pd.DataFrame(rng.standard_normal((len(index), 5)), index, list("zvefq"))
    slope = rng.standard_normal(entities).repeat(periods)
    data["x"] = strength * data.z + data.v
    data["g"] = data.x + 3 * data.e
    data["y"] = data.g + 0.15 * slope * data.x + 0.1 * data.f
    return data.assign(gap=data.y - data.g).rename_axis(["id", "year"])


def ols(data, formula, fit, horizons=2, **options):
    with quietly():
        return build(data, formula, horizons, **options).fit("ols", **fit)


COVARIANCES = [
    {},
    {"cov_kwds": {"maxlags": 2}},
    {"cov_kwds": {"maxlags": lambda h: 3 * h, "use_correction": True}},
    {"cov_type": "cluster", "cov_kwds": {"use_correction": True}},
    {"cov_type": "HAC", "cov_kwds": {"maxlags": lambda h: 3 * h}},
]


@pytest.mark.parametrize("options", COVARIANCES)
def test_t_and_wald_tests(options):
    both, alone = (ols(twins(), f"{outcomes} ~ x", options) for outcomes in ("y + g", "gap"))
    equations = [f"h{h}[y] = h{h}[g]" for h in range(3)]
    np.testing.assert_allclose(both.t_test(equations).sd, alone.bse)
    expected = alone.wald_test(np.eye(3)).statistic
    assert both.wald_test(equations).statistic == pytest.approx(expected)


@pytest.mark.parametrize("options", COVARIANCES)
def test_paths_in_two_states(options):
    """The response is a line in the state, so any two points test its slope."""
    near, far = (ols(twins(), "y ~ x", options, state="q", state_at=[1, at]) for at in (1.01, -1))
    assert near.test_state_dependence().statistic.item() == pytest.approx(
        far.test_state_dependence().statistic.item()
    )


@pytest.mark.parametrize("seed", range(5))
def test_the_two_way_matrix_nearly_gives_the_contrast_too(seed):
    """A matrix cannot give the largest of three variances in every direction."""
    res = ols(twins(100, 30, seed), "y + g ~ x", {"cov_kwds": {"maxlags": 2}})
    weights = pd.Series({"h0[y]": 1, "h0[g]": -1})
    assert np.sqrt(res.cov_params(weights)) == pytest.approx(res.t_test(weights).sd, rel=0.05)


@pytest.mark.parametrize("options", COVARIANCES[1:])
@pytest.mark.parametrize("seed", range(3))
def test_an_anderson_rubin_set_ends_where_its_contrast_turns_significant(options, seed):
    data = twins(seed=seed, strength=0.25).eval("y = y + 2 * x + z * q")
    for h, ends in enumerate(ols(data, "y ~ [x ~ z]", options).conf_int(weak=True).to_numpy()):
        for end in ends:
            data["rest"] = data.groupby("id").y.shift(-h) - end * data.x
            at_h = options.get("cov_kwds", {}).copy()
            if callable(at_h.get("maxlags")):
                at_h["maxlags"] = at_h["maxlags"](h)
            reduced = ols(data, "rest ~ z", options | {"cov_kwds": at_h}, 0)
            assert reduced.pvalues.item() == pytest.approx(0.05)


@pytest.mark.parametrize("entities", [1, 20])
@pytest.mark.parametrize("instruments", ["z", "z + q"])
def test_a_set_is_unbounded_just_where_f_is_insignificant(entities, instruments):
    data = twins(entities, 300 // entities, strength=0.2)
    data["y"] = data.y.rolling(8, min_periods=1).sum()
    data[["z", "q"]] = data[["z", "q"]].rolling(3, min_periods=1).mean()
    res = ols(data.droplevel(0) if entities == 1 else data, f"y ~ [x ~ {instruments}]", {})
    k = len(instruments.split("+"))
    for name, pvalue in res.first_stage().F.map(lambda f: stats.chi2.sf(k * f, k)).items():
        assert np.isinf(res.conf_int(0.999 * pvalue, weak=True).loc[name]).all()
        assert np.isfinite(res.conf_int(1.001 * pvalue, weak=True).loc[name]).all()


def test_an_unbounded_set_beside_a_significant_f_is_explained():
    with quietly():
        model = build(twins(1, 200, strength=0.4).droplevel(0), "y ~ [x ~ z]", 0)
        res, linear = model.fit(), model.fit("ols")
    alpha = 1.01 * stats.chi2.sf(res.first_stage().F.item(), 1)
    with warns("unbounded-set", "h0.*method='ols'"):
        assert np.isinf(res.conf_int(alpha, weak=True)).all(axis=None)
    assert np.isfinite(linear.conf_int(alpha, weak=True)).all(axis=None)


@pytest.mark.parametrize(("cov_type", "df"), [("cluster", 29), ("two-way", 11), ("HAC", 269)])
def test_t_has_the_clusters_less_one(cov_type, df):
    res = ols(twins(30, 12), "y ~ x", {"cov_type": cov_type})
    res.use_t = True
    assert res.df_resid == 300 - 30 - 1
    np.testing.assert_allclose(res.conf_int()[1], res.params + stats.t.isf(0.025, df) * res.bse)
    assert res.t_test("h1").df_denom == res.f_test("h0, h1").df_denom == df
    res.df_resid = 5
    np.testing.assert_allclose(res.pvalues, 2 * stats.t.sf(res.tvalues.abs(), 5))


@pytest.mark.parametrize(
    "arguments",
    [
        {"r_matrix": [1.0, -2, 0]},
        {"r_matrix": np.array([[1.0, -2, 0], [0, 1, 1]])},
        {"r_matrix": np.eye(3)[:2], "other": np.ones((1, 3))},
        {"column": 1},
        {"column": [2, 0], "scale": 3.0},
        {"r_matrix": np.ones((1, 3)), "cov_p": np.diag([1.0, 2, 3])},
    ],
)
def test_cov_params_takes_the_arguments_of_statsmodels(d, arguments):
    res = ols(d, "y ~ x", {})
    theirs = sm.OLS(d.y.to_numpy(), d.to_numpy()).fit(cov_type="HC0")._results
    theirs.cov_params_default = res.cov_params().to_numpy()
    expected = theirs.cov_params(**arguments)
    assert np.shape(res.cov_params(**arguments)) == np.shape(expected)
    np.testing.assert_allclose(res.cov_params(**arguments), expected)


def test_cov_params_by_name_and_its_refusals(d):
    res = ols(d, "y ~ x", {})
    assert res.cov_params(column="h1") == pytest.approx(res.bse["h1"] ** 2)
    for arguments, message in [
        ({"column": 3}, "from 0 to 2"),
        ({"column": "h9"}, "no parameter 'h9'"),
        ({"column": 0, "r_matrix": np.eye(3)}, "not both"),
        ({"other": np.eye(3)}, "Pass r_matrix"),
        ({"cov_p": np.eye(2)}, "3 rows"),
    ]:
        with pytest.raises(ValueError, match=message):
            res.cov_params(**arguments)
