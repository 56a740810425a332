"""`linear_after`, against check values, a slow twin and its two identities."""

import numpy as np
import pandas as pd
import pytest

from slpmodels import SemiparametricLP
from tests.balanced_twin import balanced, residual
from tests.support import assert_same, build, codes, make_d, quietly, warns

OIL = ("us_monthly", "lip ~ oil_news | lags(loil, lip, unemp, lcpi, 12)", 0.5)
GAS = ("gasoline_growth", "headline ~ gas | lags(gas, headline, core, 6)", 1)
FORMULA = "y ~ x | lags(x, y, 2)"
WHITE = {"cov_kwds": {"maxlags": 0}}


@pytest.mark.parametrize(
    ("model", "last", "coef", "std_err"),
    [
        (OIL, 0, [-0.0913, -0.4533, -0.4764], [0.1092, 0.1633, 0.1548]),
        (OIL, 1, [-0.1008, -0.4211, -0.4508], [0.0741, 0.1600, 0.1635]),
        (GAS, 1, [0.00386, -0.00129], [0.00458, 0.00366]),
    ],
)
def test_the_check_values(public_data, model, last, coef, std_err):
    name, formula, delta = model
    data = pd.read_csv(public_data / f"specifications/{name}.csv", index_col=0)
    with quietly():
        lp = build(data, formula, [2, 12, 24][: len(coef)], delta=delta)
        res = lp.fit(linear_after=last)
    np.testing.assert_array_less(np.abs(res.params - coef), 0.05 * np.array(std_err))
    np.testing.assert_allclose(res.bse, std_err, rtol=0.05)


def spelt_out(data, h, last, cumulative=False):
    """Return the usable rows' x, controls and lead, and X with NaN where M is missing."""
    z = pd.concat([data[name].shift(k) for name in "xy" for k in (1, 2)], axis=1)
    m = [data.y.shift(-j) for j in range(last + 1)] + [z.shift(-j - 1) for j in range(last + 1)]
    lead = sum(data.y.shift(-j) for j in range(0 if cumulative else h, h + 1))
    usable = z.notna().all(axis=1) & data.x.notna()
    regressors = pd.concat([z, data.x, *m], axis=1).assign(one=1.0)
    return [each[usable].to_numpy() for each in (data.x, z, lead, regressors)], usable


@pytest.mark.parametrize(("last", "cumulative"), [(0, False), (1, True), (2, False)])
def test_against_the_twin(sign, last, cumulative):
    sign.loc[100, "x"] = np.nan
    (x, z, lead, regressors), usable = spelt_out(sign, 4, last, cumulative)
    rows = ~np.isnan(lead) & ~np.isnan(regressors).any(axis=1)
    hat = regressors[rows] @ np.linalg.pinv(regressors[rows], 1e-10)
    fitted = np.full(len(x), np.nan)
    fitted[rows] = hat @ lead[rows]
    e = (lead - fitted)[rows]
    period = np.flatnonzero(usable)
    estimate, psi, w = balanced(fitted, x, z, period=period)
    psi = psi[rows] + hat @ w[rows] * e / (1 - hat.diagonal())

    res = build(sign, FORMULA, 4, cumulative=cumulative).fit(linear_after=last, **WHITE)
    assert res.params["h4"] == pytest.approx(estimate, rel=1e-6)
    assert res.bse["h4"] == pytest.approx(np.linalg.norm(psi - psi.mean()), rel=1e-6)
    assert res.summary_frame().nobs["h4"] == rows.sum()

    unrestricted = balanced(np.where(rows, lead, np.nan), x, z, period=period)[0]
    assert res.params["h4"] + res._fit.remainder.params[4] == pytest.approx(unrestricted, rel=1e-6)
    u = residual(x[rows], np.column_stack([z[rows], np.ones(rows.sum())]))
    assert res._fit.linear().params[4] == pytest.approx(u @ fitted[rows] / (u @ u))


@pytest.mark.filterwarnings("ignore::slpmodels.exceptions.OverlapWarning")
def test_the_first_horizons_are_the_balanced_recipes(sign):
    model = build(sign, FORMULA, [-4, 0, 1, 2], delta=[1, -1], state="lag(y) > 0")
    frames = [
        model.fit(**how).summary_frame() for how in ({"linear_after": 1}, {"recipe": "balanced"})
    ]
    pd.testing.assert_frame_equal(*(frame[frame.horizon <= 1] for frame in frames))
    assert_same(model.fit(linear_after=10**9), model.fit(recipe="balanced"))


def test_another_outcome_changes_nothing(sign):
    sign["w"] = sign.y.shift(-1).mask(sign.index % 17 == 0)
    both = build(sign, "w + y ~ x | lags(x, y, 2)", 4).fit(linear_after=1)
    alone = build(sign, FORMULA, 4).fit(linear_after=1)
    np.testing.assert_allclose(both.params[5:], alone.params)
    np.testing.assert_allclose(both.bse[5:], alone.bse)


def test_the_shock_as_its_own_instrument(sign):
    instrumented = build(sign.eval("z = 2 * x"), "y ~ [x ~ z] | lags(x, y, 2)", 4).fit(
        linear_after=1
    )
    plain = build(sign, FORMULA, 4).fit(linear_after=1)
    assert_same(instrumented, plain, 1e-6)
    np.testing.assert_allclose(instrumented._fit.remainder.params, plain._fit.remainder.params)


def test_too_many_mediators_and_the_advice():
    model = build(make_d(80), "y ~ x | lags(x, y, z, 4)", 12, delta=0.3)
    with warns("many-mediators"):
        model.fit(linear_after=8)
    assert "many-mediators" not in codes(model.fit(linear_after=1))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"linear_after": -1}, "at least 0"),
        ({"linear_after": 1.5}, "whole number"),
        ({"linear_after": True}, "whole number"),
        ({"linear_after": 1, "recipe": "paper"}, "not cross-fitted"),
        ({"linear_after": 1, "folds": 5}, "not cross-fitted"),
        ({"linear_after": 1, "method": "ols"}, "linear at every horizon"),
    ],
)
def test_bad_arguments(d, options, words):
    with pytest.raises((ValueError, TypeError), match=words):
        SemiparametricLP(d.y, d.x, horizons=2).fit(**options)
