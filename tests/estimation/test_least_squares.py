"""The options of least squares: named terms, White's errors and a smooth transition."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from linearmodels.iv import IV2SLS
from scipy.special import expit

from slpmodels.exceptions import DataError, FormulaError, IdentificationError
from tests.support import assert_same, build, warns


@pytest.fixture
def rows(sign):
    rng = np.random.default_rng(0)
    sign["F"] = expit(rng.standard_normal(len(sign)))
    sign["z"] = sign.x + rng.standard_normal(len(sign))
    sign["t"] = np.arange(len(sign)) ** 2 / 1e5
    return sign.assign(x1=sign.x.shift(), y1=sign.y.shift(), lead=sign.y.shift(-2))


@pytest.mark.parametrize("cov_type", ["HC0", "HC1", "HC3"])
def test_whites_errors_are_statsmodels(rows, cov_type):
    rows["late"] = rows.index >= 398  # a control that only the impact horizon has
    res = build(rows, "y ~ x | lags(x, y, 1) | late").fit("ols", cov_type=cov_type)
    expected = smf.ols("lead ~ x + x1 + y1", rows).fit(cov_type=cov_type)
    assert res.bse["h2"] == pytest.approx(expected.bse.x)


def test_leverage_under_another_covariance(rows):
    ols = smf.ols("lead ~ x + x1 + y1", rows).fit()
    psi = (
        np.linalg.pinv(ols.model.exog)[1]
        * ols.resid.values
        / (1 - ols.get_influence().hat_matrix_diag)
    )
    res = build(rows).fit("ols", cov_kwds={"leverage": True, "maxlags": 1})
    assert res.bse["h2"] ** 2 == pytest.approx(psi @ psi + psi[1:] @ psi[:-1])


def kink(x):
    return np.maximum(x, 0)


@pytest.mark.parametrize(
    ("term", "f"),
    [
        ("sign", lambda x, u, y1: np.abs(u)),
        ("size", lambda x, u, y1: u * np.abs(u)),
        ("max(x, 0)", lambda x, u, y1: kink(x)),
        ("kink(x)", lambda x, u, y1: kink(x)),
        ("x * lag(y)", lambda x, u, y1: x * y1),
    ],
)
def test_a_named_term_against_statsmodels(rows, term, f):
    rows["u"] = smf.ols("x ~ x1 + y1", rows).fit().resid
    rows = rows.assign(f=f(rows.x, rows.u, rows.y1), after=f(rows.x - 2, rows.u - 2, rows.y1))
    res = build(rows, delta=[1, -2]).fit("ols", nonlinear=term, cov_type="HC0")
    rows = rows.dropna()
    x = sm.add_constant(rows[["x", "f", "x1", "y1"]])
    ols = sm.OLS(rows.lead, x).fit()
    m_f = rows.after - rows.f
    moments = np.array([0, -2, m_f.mean(), 0, 0])
    psi = moments @ np.linalg.pinv(x) * ols.resid + ols.params.f * (m_f - m_f.mean()) / len(rows)
    assert res.params["h2[delta=-2]"] == pytest.approx(moments @ ols.params)
    assert res.bse["h2[delta=-2]"] == pytest.approx(np.linalg.norm(psi))
    assert_same(pickle.loads(pickle.dumps(res)), res)


@pytest.mark.parametrize(
    ("term", "error", "words"),
    [
        ("lag(y) ** 2", FormulaError, "does not involve"),
        ("x * lag(y, -1)", FormulaError, "looks ahead"),
        ("x * y.shift(-1)", FormulaError, "looks ahead"),
        ("x * y", FormulaError, "neither the current shock"),
        ("x * lag(y, 2)", FormulaError, "neither the current shock"),
        ("sing", FormulaError, "Did you mean 'sign'"),
        ("np.abs(x - x.mean())", FormulaError, "other rows"),
        ("np.log(9 - x)", DataError, "not finite for the shock plus 8"),
        ("2 * x + lag(y)", IdentificationError, "determined"),
        (["np.abs(x)", "max(x, 0)"], IdentificationError, r"term max\(x, 0\) is determined"),
        (3, TypeError, "'sign', 'size'"),
    ],
)
def test_a_bad_term(rows, term, error, words):
    with pytest.raises(error, match=words):
        build(rows, delta=8).fit("ols", nonlinear=term)


@pytest.mark.parametrize(
    ("formula", "options", "words"),
    [
        ("y ~ [x ~ z]", {"method": "ols", "nonlinear": "sign"}, "instrument"),
        ("y ~ x", {"nonlinear": "sign"}, r"fit\('ols'"),
        ("y ~ x", {"cov_type": "HC3"}, "for method='ols'"),
        ("y ~ x", {"cov_kwds": {"leverage": True}}, "for method='ols'"),
        ("y ~ x", {"method": "ols", "cov_type": "HC1", "cov_kwds": {"maxlags": 2}}, "bandwidth"),
    ],
)
def test_options_that_do_not_go_together(rows, formula, options, words):
    with pytest.raises(ValueError, match=words):
        build(rows, formula).fit(**options)


def test_options_that_least_squares_ignores(rows):
    with warns("ignored-options", "recipe=, folds="):
        res = build(rows).fit("ols", recipe="paper", folds=5)
    assert_same(res, build(rows).fit("ols"))


@pytest.mark.parametrize("shock", ["x", "[x ~ z]"])
def test_a_transition_is_the_fully_interacted_regression(rows, shock):
    model = build(rows, f"y ~ {shock} | lags(x, y, 1) | t", transition="F")
    res = model.fit("ols", cov_type="HC1")
    rows = rows.dropna().assign(one=1.0)

    def both(*names):
        return np.column_stack([rows[name] * f for name in names for f in (1 - rows.F, rows.F)])

    instruments = both("x" if shock == "x" else "z")
    expected = IV2SLS(rows.lead, both("one", "x1", "y1", "t"), both("x"), instruments)
    expected = expected.fit(debiased=True)
    np.testing.assert_allclose(res.params[["h2[0]", "h2[1]"]], expected.params[-2:])
    np.testing.assert_allclose(res.bse[["h2[0]", "h2[1]"]], expected.std_errors[-2:])


def test_the_default_finds_a_kink_that_varies_with_the_transition():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.standard_normal((8000, 3)), columns=[*"xve"])
    data = data.assign(F=expit(2 * data.v)).eval("y = F * abs(x) + 0.3 * e")
    res = build(data, horizons=0, transition="F").fit(recipe="balanced")
    np.testing.assert_array_less(np.abs(res.params - [0, 0.3688]), 3 * res.bse)
    assert res.bse.max() < 0.03


def test_a_bad_transition(rows):
    with pytest.raises(DataError, match="between 0 and 1"):
        build(rows, transition="2 * F")
    with pytest.raises(ValueError, match="takes the place of state"):
        build(rows, transition="F", state="F > 0.5")
    with warns("moved-state"):
        build(rows, transition="logistic(y, 3)")


def test_a_named_term_has_the_leverage_correction_unless_a_covariance_is_named(rows):
    def fit(**options):
        return build(rows).fit("ols", nonlinear="sign", **options)

    assert_same(fit(), fit(cov_type="HAC", cov_kwds={"leverage": True}))
    assert_same(fit(cov_kwds={"leverage": False}), fit(cov_type="HAC"))
    assert (fit().bse > fit(cov_type="HAC").bse).all()


def test_the_largest_of_three(rows):
    nested = build(rows).fit("ols", nonlinear="np.maximum(np.maximum(x, 0), lag(y))")
    assert_same(build(rows).fit("ols", nonlinear="max(x, 0, lag(y))"), nested)


def test_a_term_with_the_users_function_is_saved(rows):
    def kink(v):
        return np.maximum(v, 0)

    res = build(rows).fit("ols", nonlinear="kink(x)")
    loaded = pickle.loads(pickle.dumps(res))
    assert_same(loaded, build(rows).fit("ols", nonlinear="max(x, 0)"))
    assert loaded.test_linearity().equals(res.test_linearity())


def test_a_named_term_is_averaged_over_the_treated(rows):
    rows["b"] = 1.0 * (rows.z + rows.x > 0)
    res = build(rows, "y ~ b | z", 0, average="treated").fit("ols", nonlinear="b * z")
    b = smf.ols("y ~ b * z", rows).fit().params
    assert res.params.item() == pytest.approx(b["b"] + b["b:z"] * rows.z[rows.b == 1].mean())


@pytest.mark.parametrize("cov_type", ["HC0", "HC1", "HC3"])
def test_whites_errors_with_weights_and_effects(rows, cov_type):
    rows["month"] = rows.index % 12
    res = build(rows, weights=rows[["F"]].to_numpy(), absorb="month").fit("ols", cov_type=cov_type)
    known = rows.dropna()
    expected = smf.wls("lead ~ x + x1 + y1 + C(month)", known, weights=known.F).fit(
        cov_type=cov_type
    )
    assert (res.params["h2"], res.bse["h2"]) == pytest.approx((expected.params.x, expected.bse.x))


def test_a_term_of_several_columns(rows):
    with pytest.raises(FormulaError, match="Cannot evaluate"):
        build(rows).fit("ols", nonlinear="np.array([x**2, x**3])")
