"""The results behave as statsmodels' own, and work in its tools."""

import copy
import io
import pickle

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats
from statsmodels.iolib import summary, summary2

from slpmodels import SemiparametricLPResults
from tests.support import build, make_d


def saved_and_loaded(res):
    file = io.BytesIO()
    res.save(file)
    file.seek(0)
    return SemiparametricLPResults.load(file)


CLONES = [copy.copy, copy.deepcopy, lambda value: pickle.loads(pickle.dumps(value))]


def test_use_t_agrees_with_statsmodels():
    d = make_d(30)
    res = build(d, "y ~ x | z", [2]).fit("ols", cov_kwds={"maxlags": 2})
    res.use_t = True
    regression = sm.OLS(d.y.shift(-2), sm.add_constant(d[["x", "z"]]), missing="drop")
    theirs = regression.fit(cov_type="HAC", cov_kwds={"maxlags": 2}, use_t=True)
    row = res.summary_frame(0.1).iloc[0]
    for pvalue in (res.pvalues["h2"], row.pvalue, res.t_test("h2").pvalue):
        assert pvalue == pytest.approx(theirs.pvalues["x"])
    for limits in (res.conf_int(0.1), res.conf_int(0.1, True), [row.lower, row.upper]):
        np.testing.assert_allclose(np.ravel(limits), theirs.conf_int(0.1).loc["x"])
    assert res.wald_test("h2").pvalue == pytest.approx(theirs.wald_test("x", scalar=True).pvalue)
    assert res.t_test("h2", use_t=False).distribution == "norm"
    assert res.wald_test("h2", use_f=False).distribution == "chi2"
    assert "P>|t|" in str(res.summary())


def test_use_t_reaches_bands_ratios_and_whole_path_tests(d):
    res = build(d, "y + x ~ x", [0], state="z > 0").fit("ols")
    res.use_t = True
    res.df_resid = 5
    test = res.test_state_dependence().iloc[0]
    assert test.pvalue == pytest.approx(2 * stats.t.sf(test.statistic, 5))
    ratio = res.ratio("y", "x").iloc[0]
    assert ratio.upper - ratio.coef == pytest.approx(stats.t.isf(0.025, 5) * ratio.std_err)

    res = build(d, "z ~ x", 3).fit("ols")
    res.use_t = True
    res.df_resid = 5
    multiple = ((res.conf_int(0.1, True)[1] - res.params) / res.bse).iloc[0]
    correlation = res.cov_params() / np.outer(res.bse, res.bse)
    draws = stats.multivariate_t(shape=correlation, df=5).rvs(100_000, random_state=1)
    assert (np.abs(draws).max(axis=1) > multiple).mean() == pytest.approx(0.1, abs=0.005)


@pytest.mark.parametrize("clone", [*CLONES, saved_and_loaded])
def test_users_attributes_survive(d, clone):
    model = build(d)
    model.source = "survey"
    res = model.fit("ols")
    res.label = "a"
    res._results._tags = ("array", {"b": np.arange(2)})
    res.use_t = True
    res.df_resid = 7
    twin = clone(res)
    assert (twin.label, twin.model.source, twin._tags[1]["b"].sum()) == ("a", "survey", 1)
    np.testing.assert_allclose(twin.pvalues, 2 * stats.t.sf(abs(res.tvalues), 7))
    twin.use_t = False
    twin.label = "b"
    assert (res.use_t, res.label) == (True, "a")


@pytest.mark.parametrize("clone", CLONES)
def test_attributes_of_the_model_and_the_bare_results_survive(d, clone):
    model = build(d)
    model.last = model.fit("ols")._results
    model.last.label = "a"
    assert clone(model).last.label == clone(model.last).label == "a"


@pytest.fixture(params=["y ~ x | lags(x, y, 1)", "y + z ~ x"])
def res(request, d):
    return build(d, request.param).fit("ols")


def test_summary_params_and_its_frame(res):
    frame = summary.summary_params_frame(res)
    assert frame.coef.to_dict() == res.params.to_dict()
    rows = summary.summary_params(res).data[1:]
    assert {row[0]: float(row[1]) for row in rows} == pytest.approx(dict(res.params), abs=1e-4)


def test_the_model_that_was_fitted_keeps_its_names(d):
    model = build(d, "y + z ~ x | lag(y)")
    model.fit("ols").remove_data()
    assert (model.endog_names, model.exog_names) == (["y", "z"], ["x", "lag(y, 1)"])
    assert model.exog.shape == (199, 2)


def test_summary2(res):
    table = summary2.Summary()
    table.add_base(res)
    assert table.tables[1]["Coef."].to_dict() == res.params.to_dict()
    assert res.params.index[-1] in table.as_text()


def test_summary_col_with_several_outcomes(d):
    res = build(d, "y + z ~ x").fit("ols")
    table = summary2.summary_col(res).tables[0]
    assert table.columns.tolist() == ["y, z"]
    assert table.loc["h1[z]"].item().strip() == f"{res.params['h1[z]']:.4f}"


def test_stargazer(res):
    table = pytest.importorskip("stargazer.stargazer").Stargazer([res, res])
    for text in (table.render_html(), table.render_latex()):
        assert f"Dependent variable: {res.model.endog_names}" in text
        assert all(f"({error:.3f})" in text for error in res.bse)
