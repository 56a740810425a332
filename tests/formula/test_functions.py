"""Lags by a criterion, and each function that a formula offers."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import CubicSpline
from scipy.signal import lfilter
from statsmodels.tsa.api import VAR

from slpmodels._data.guess import find_calendar
from slpmodels._formula.evaluator import Evaluator
from slpmodels._formula.scope import Scope
from slpmodels.exceptions import FormulaError, SampleSizeError, SLPError
from tests.support import assert_same, build, codes, fit, words

CRITERIA = ["aic", "bic", "hqic"]


def columns(data, term, entity=None):
    return Evaluator(Scope(data, find_calendar(data, None, entity), {})).columns(term)


def values(data, term):
    return np.squeeze([column.floats() for column in columns(data, term)]).T


def moving_average(seed, rows=160):
    """No finite order is true, so the criteria choose many different ones."""
    x, e = np.random.default_rng(seed).standard_normal((2, rows))
    y = lfilter([1, 0.1 * (seed % 10)], [1, -0.1 * (seed % 7)], e + x * (seed % 2))
    return pd.DataFrame({"x": x, "y": y})


@pytest.mark.parametrize("criterion", CRITERIA)
def test_the_order_is_that_of_statsmodels(criterion):
    chosen = set()
    for seed in range(24):
        data = moving_average(seed)
        longest, option = (12, "") if seed % 3 else (5, ", max=5")
        expected = VAR(data).select_order(longest).selected_orders[criterion]
        rescaled = data.assign(x=1e9 * data.x, y=1e6 + data.y)
        assert len(columns(rescaled, f"lags(x, y, '{criterion}'{option})")) == 2 * max(expected, 1)
        chosen.add(expected)
    assert len(chosen) >= 3  # or the samples would test little


@pytest.mark.parametrize("seed", range(5, 10))
def test_the_criterion_does_not_jump_gaps(seed):
    data = moving_average(seed).drop([40, 41, 90, 120])
    full = data.reindex(range(160))
    table = pd.concat([full.shift(k) for k in range(7)], axis=1).dropna().to_numpy()
    scores = []
    for p in range(7):
        design = np.c_[np.ones(len(table)), table[:, 2 : 2 + 2 * p]]
        errors = table[:, :2] - design @ np.linalg.pinv(design) @ table[:, :2]
        scores.append(np.linalg.slogdet(errors.T @ errors)[1] + 8 * p / len(table))
    assert len(columns(data, "lags(x, y, 'aic', max=6)")) == 2 * max(np.argmin(scores), 1)


@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.parametrize("coefficients", [[0.5], [0.4, 0.3], [0.5, 0, -0.3]])
def test_entity_means_and_a_common_shock_do_not_pass_for_persistence(criterion, coefficients):
    rng = np.random.default_rng(0)
    unit, period = np.divmod(np.arange(400 * 40), 40)
    x = rng.standard_normal(90)
    y = lfilter([1], [1, *-np.array(coefficients)], x + rng.standard_normal((400, 90)))[:, 50:]
    y += 10 * rng.standard_normal((400, 1))
    data = pd.DataFrame({"id": unit, "t": period, "x": x[50:][period], "y": y.ravel()})
    order = len(columns(data, f"lags(x, y, '{criterion}')", "id")) // 2
    if criterion == "aic":  # it overshoots at times, in any sample size; plain demeaning gives 12
        assert len(coefficients) <= order < 12
    else:
        assert order == len(coefficients)
    alone = max(
        VAR(data[:40].assign(w=x[:40])[["x", "w"]]).select_order(6).selected_orders["aic"], 1
    )
    assert len(columns(data.assign(w=x[period]), "lags(x, w, 'aic', max=6)", "id")) == 2 * alone


def test_the_summary_gives_the_order():
    data = moving_average(8)
    order = VAR(data).select_order(12).selected_orders["aic"]
    res = fit(data, 'y ~ x | lags(x, y, "aic")', "ols")
    assert_same(res, fit(data, f"y ~ x | lags(x, y, {order})", "ols"))
    assert "lag-order" in codes(res)
    assert f"AIC chose {order} lags of x, y" in words(res)


def test_too_few_rows_for_the_longest_order(d):
    with pytest.raises(SampleSizeError, match="max=9 or less"):
        columns(d[:30], "lags(x, y, 'bic')")
    VAR(d[["x", "y"]][:30]).select_order(9)
    assert columns(d[:30], "lags(x, y, 'bic', max=9)")


@pytest.mark.parametrize(
    ("term", "message"),
    [
        ("lags(x, 'sic')", "'aic', 'bic' or 'hqic'"),
        ("lags(x, 4, max=8)", "take max="),
        ("lags(x, 'aic', max=0)", "at least 1"),
        ("lags(x, 'aic', max=10**9)", "limit"),
        ("lags(C(z > 0), 'aic')", "needs numbers"),
        ("lags(x, I(2 * x), 'aic')", "a term of its own"),
        ("lags(x, I(0 * z), 'aic')", "a term of its own"),
        ("logistic(0 * z, 1)", "varies"),
        ("logistic(z, y)", "ends with a number"),
        ("hashed(z, 3)", "no function 'hashed'"),
        ("I(z in range(10**9))", "limited"),
    ],
)
def test_refusals(d, term, message):
    with pytest.raises(SLPError, match=re.escape(message)):
        build(d, f"y ~ x | {term}")


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        ("logistic(z, 1.5)", lambda z: 1 / (1 + np.exp(1.5 * (z - z.mean()) / z.std()))),
        ("logistic(z, gamma=1e4)", lambda z: 1.0 * (z < z.mean()) + 0 * z),
        ("exp10(z)", lambda z: 10**z),
        ("exp2(z)", lambda z: 2**z),
        ("log10(exp(z))", lambda z: z / np.log(10)),
        ("log2(abs(z))", lambda z: np.log(z.abs()) / np.log(2)),
        ("max(z, 0)", lambda z: z.clip(lower=0)),
        ("min(z, 1, -z)", lambda z: -z.abs()),
        ("center(z)", lambda z: z - z.mean()),
        ("scale(z)", lambda z: (z - z.mean()) / z.std()),
        ("standardize(z)", lambda z: (z - z.mean()) / z.std(ddof=0)),
    ],
)
def test_functions_of_one_column(d, term, expected):
    d.loc[100, "z"] = np.nan
    np.testing.assert_allclose(values(d, term), expected(d.z), atol=1e-12)


@pytest.mark.parametrize(
    ("name", "ends"), [("cr", "natural"), ("cs", "natural"), ("cc", "periodic")]
)
def test_cubic_splines_span_those_of_scipy(d, name, ends):
    spline = CubicSpline([d.z.min(), -1, 0.5, d.z.max()], [1, -2, 3, 1], bc_type=ends)(d.z)
    basis = values(d, f"{name}(z, knots=[-1, 0.5])")
    assert basis.shape[1] == (3 if ends == "periodic" else 4)
    np.testing.assert_allclose(basis @ np.linalg.pinv(basis) @ spline, spline, atol=1e-9)


@pytest.mark.parametrize("contrasts", ["Treatment(1)", "Sum", "Helmert", "Diff", "Poly"])
def test_contrasts_change_no_response(d, contrasts):
    d["q"] = d.index % 3
    assert_same(fit(d, f"y ~ x | C(q, {contrasts})", "ols"), fit(d, "y ~ x | C(q)", "ols"))


def test_a_function_is_no_column(d):
    with pytest.raises(FormulaError, match="'range' is not a column"):
        build(d, "y ~ x | lag(range)")
