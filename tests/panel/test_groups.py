"""`absorb`, `weights` and `cluster`, against published tables and regressions on dummies."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from slpmodels import SemiparametricLP
from slpmodels.exceptions import DataError, FormulaError, IdentificationError
from tests.panels import FORMULA, build_panel, dummies, fit_panel, make_panel, spelt_out
from tests.support import assert_same, build, codes, quietly, warns

OLS = {"method": "ols", "cov_type": "cluster"}
NESTED = OLS | {"cov_kwds": {"use_correction": "nested"}}


@pytest.fixture
def firms():
    data = make_panel(48, 20)
    rng = np.random.default_rng(1)
    return data.assign(
        sector=data.id % 4,
        region=data.id // 3,
        shelf=rng.integers(5, size=len(data)),
        size=rng.integers(1, 4, size=len(data)),
    )


@pytest.fixture
def published(public_data):
    return json.loads((public_data / "panels/published_groups.json").read_text())


@pytest.mark.parametrize("weights", ["popwt", None])
@pytest.mark.parametrize("column", [0, 1, 2])
def test_the_castle_doctrine(public_data, published, weights, column):
    data = pd.read_csv(public_data / "panels/castle.csv")
    controls = " | " + " + ".join(data.columns[-12:]) if column == 2 else ""
    effects = {"absorb": "region:year"} if column else {"time_effects": True}
    with quietly():
        lp = build(
            data,
            "l_homicide ~ cdl" + controls,
            0,
            entity="sid",
            time="year",
            weights=weights,
            **effects,
        )
        res = lp.fit(**NESTED)
    expected = published["castle_weighted" if weights else "castle_unweighted"]
    assert res.params["h0"] == pytest.approx(expected["coef"][column], abs=expected["within"])
    assert res.bse["h0"] == pytest.approx(expected["std_err"][column], abs=expected["within"])
    assert res.nobs == 550


def test_country_by_election_effects(public_data, published):
    with quietly():
        res = build(
            pd.read_csv(public_data / "panels/regions_groups.csv"),
            "diff(votes) ~ [cut ~ bartik] | lags(diff(votes), cut, growth, 2)",
            horizons=4,
            entity="region",
            time="year",
            entity_effects=False,
            absorb="country:election",
            cumulative=True,
        ).fit(**OLS)
    expected = published["regions_country_election"]
    np.testing.assert_allclose(res.params, expected["coef"], atol=expected["within"])
    np.testing.assert_allclose(res.bse, expected["std_err"], atol=expected["within"])
    assert (expected["nobs"] - res.summary_frame().nobs).tolist() == [20, 20, 20, 20, 19]


def test_three_sets_with_weights_and_clusters(firms):
    options = {"absorb": ["sector:year", "shelf"], "weights": "size", "cluster": "region"}
    res = fit_panel(firms, fit=OLS, **options)
    rows = spelt_out(firms, 2).dropna().reset_index()
    d = dummies(rows.id, 10 * rows.year + rows.sector, rows.shelf)
    u, singular, _ = np.linalg.svd(d, full_matrices=False)
    x = np.column_stack([rows[["x", "x1", "y1"]], u[:, singular > 1e-8]])
    kwds = {"groups": rows.region, "use_correction": False}
    expected = sm.WLS(rows.lead.values, x, rows["size"]).fit(cov_type="cluster", cov_kwds=kwds)
    assert res.params["h2"] == pytest.approx(expected.params[0], rel=1e-8)
    assert res.bse["h2"] == pytest.approx(expected.bse[0], rel=1e-8)


@pytest.mark.parametrize("fit", [OLS, {}, {"linear_after": 0}], ids=str)
def test_the_same_model_in_other_words(firms, fit):
    expected = fit_panel(firms, fit=fit, time_effects=True, weights="size", cluster="region")
    firms = firms.assign(big=1e9 * firms["size"], name="r" + firms.region.astype(str))
    assert_same(
        fit_panel(firms, fit=fit, absorb="year", weights="big", cluster="name"), expected, 1e-6
    )
    by_values = {"absorb": [firms.year], "weights": firms["size"][::-1]}
    for groups in (firms.name[::-1], firms.region.to_numpy()):
        assert_same(
            fit_panel(firms, fit=fit | {"cov_kwds": {"groups": groups}}, **by_values),
            expected,
            1e-6,
        )
    assert_same(
        fit_panel(firms, fit=fit, weights=np.full(len(firms), 3)), fit_panel(firms, fit=fit), 1e-6
    )


def test_a_weight_of_two_is_a_row_that_is_there_twice(firms):
    twice = pd.concat([firms, firms[firms.id < 9].eval("id = id + 100")])
    res = fit_panel(
        firms, "y ~ [x ~ z + w] | lag(y)", OLS, weights="1 + (id < 9)", time_effects=True
    )
    expected = fit_panel(twice, "y ~ [x ~ z + w] | lag(y)", OLS, time_effects=True)
    np.testing.assert_allclose(res.params, expected.params)


def test_weights_that_drop_a_row_or_are_refused(firms):
    firms["size"] = firms["size"].astype(float)
    firms.loc[[5, 6], "size"] = [0, np.nan]
    res = fit_panel(firms, weights="size")
    assert "zero-weights" in codes(res)
    assert_same(res, fit_panel(firms, weights="size", subset=firms["size"] > 0))
    for bad in (-1, np.inf):
        firms.loc[7, "size"] = bad
        with pytest.raises(DataError, match=f"at 0, {firms.year[7]}"):
            build_panel(firms, weights="size")


def test_singletons_are_dropped_repeatedly():
    data = make_panel(10, 10, ragged=False)
    data["a"] = data["b"] = data.year % 2
    data.loc[[3, 14], "a"] = 7  # row 14 is alone there once row 3 is gone
    data.loc[3, "b"] = 7
    res = fit_panel(data, "y ~ x", OLS, absorb=["a", "b"], horizons=0)
    assert res.nobs == 98
    assert "singletons" in codes(res)


def test_effects_on_one_series(sign):
    sign["month"] = sign.index % 12
    expected = build(sign, FORMULA + " | C(month)").fit("ols", cov_type="HC3")
    assert_same(build(sign, absorb="month").fit("ols", cov_type="HC3"), expected)
    lags = pd.concat([sign.x.shift(), sign.y.shift()], axis=1)
    arrays = SemiparametricLP(sign.y, sign.x, lags, absorb=sign.month.values, horizons=2)
    assert_same(arrays.fit("ols", cov_type="HC3"), expected)


def test_the_set_that_absorbs_the_shock_is_named(firms):
    firms["x"] = firms.groupby(["sector", "year"]).x.transform("mean")
    with pytest.raises(IdentificationError, match="Leave 'sector:year' out"):
        build_panel(firms, absorb=["shelf", "sector:year"])


def test_an_absorbed_instrument_among_three(firms):
    firms["common"] = np.sin(firms.year)
    with pytest.raises(IdentificationError, match=r"instrument common .* Leave it out\.$"):
        build_panel(firms, "y ~ [x ~ z + common + w]", time_effects=True)


def test_a_constant_per_entity_changes_nothing(firms):
    moved = firms.eval("y = y + 40 * sin(id)").eval("x = x + 9 * cos(id)")
    for state in ({}, {"state": "w", "state_at": 0}):
        assert_same(fit_panel(moved, **state), fit_panel(firms, **state), 1e-6)


def regional_policy(regional_error):
    rng = np.random.default_rng(0)
    start = rng.integers(3, 30, 40).repeat(5)
    error = rng.standard_normal((40, 20))
    for t in range(1, 20):
        error[:, t] += 0.8 * error[:, t - 1]
    i, t = np.indices((200, 20))
    x = 1.0 * (t >= start[:, None])
    y = x + regional_error * error.repeat(5, axis=0) + rng.standard_normal(x.shape)
    return pd.DataFrame({"id": i.ravel(), "year": t.ravel(), "x": x.ravel(), "y": y.ravel()}).eval(
        "region = id // 5"
    )


def test_a_policy_set_by_region_asks_for_clusters():
    options = {"entity": "id", "time": "year", "time_effects": True, "horizons": 0}
    with warns("shared-paths"):
        by_entity = build(regional_policy(1), "y ~ x", **options).fit("ols")
    with quietly():
        by_region = build(regional_policy(1), "y ~ x", cluster="region", **options).fit("ols")
        independent = build(regional_policy(0), "y ~ x", **options).fit("ols")
    assert by_region.bse["h0"] > 1.2 * by_entity.bse["h0"]
    assert "shared-paths" not in codes(by_region) | codes(independent)


@pytest.mark.parametrize("fit", [{"method": "ols"}, {}], ids=str)
def test_groups_are_saved_with_the_results(firms, fit):
    model = build_panel(firms)
    with quietly():
        res = model.fit(**fit, cov_kwds={"groups": firms.region})
        assert_same(model.fit(**fit), fit_panel(firms, fit=fit))
    expected = fit_panel(firms, fit=fit, cluster="region")
    for _ in range(2):
        assert_same(pickle.loads(pickle.dumps(res)), expected)
        res.remove_data()


@pytest.mark.parametrize("groups", [5, [], "region", [np.ones(3), np.ones(4)]], ids=str)
def test_groups_that_are_no_values(firms, groups):
    with pytest.raises((TypeError, DataError), match=r"groups (takes|has)"):
        fit_panel(firms, fit={"cov_kwds": {"groups": groups}})


def test_names_in_any_collection(firms):
    expected = fit_panel(firms, fit=OLS, absorb=["shelf", "year"])
    for names in ({"shelf", "year"}, pd.Index(["shelf", "year"])):
        assert_same(fit_panel(firms, fit=OLS, absorb=names), expected)
    with pytest.raises(FormulaError, match="lacks a name"):
        build_panel(firms, absorb="shelf:")


def test_absorbed_entities_are_entity_effects(firms):
    firms["name"] = "firm " + firms.id.astype(str)
    assert_same(fit_panel(firms, absorb="name", entity_effects=False), fit_panel(firms), 1e-6)
    with pytest.raises(IdentificationError, match="Leave 'name' out"):
        build_panel(firms, "y ~ region", absorb="name", entity_effects=False)


def test_the_largest_weights_do_not_overflow(firms):
    huge = fit_panel(firms, fit=OLS, weights="1e307 * size")
    assert_same(huge, fit_panel(firms, fit=OLS, weights="size"))


@pytest.mark.parametrize("role", ["weights", "absorb"])
@pytest.mark.parametrize(
    ("text", "is_moved"),
    [("y > 0", True), ("x > 0", True), ("lag(w, -1) > 0", True), ("lag(y) > 0", False)],
)
def test_what_the_shock_can_move(firms, role, text, is_moved):
    res = fit_panel(firms, "y ~ x", OLS, **{role: text})
    assert (f"moved-{role}" in codes(res)) == is_moved


def test_population_may_weight_an_outcome_per_head(firms):
    assert "moved-weights" not in codes(fit_panel(firms, "I(y / size) ~ x", weights="size"))


def test_a_base_year_for_each_country_changes_nothing(public_data):
    data = pd.read_csv(public_data / "panels/distress.csv")
    rebased = data.assign(gdp=data.gdp - data.groupby("country").gdp.transform("first"))
    options = {"entity": "country", "time": "halfyear", "time_effects": True, "horizons": [10]}
    with quietly():
        fits = [
            build(each, "gdp ~ distress | lags(gdp, distress, 4)", **options).fit()
            for each in (data, rebased)
        ]
    assert_same(*fits, 1e-6)
