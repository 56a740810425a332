"""Each column of diagnostics(), against the twin or a closed form."""

import re
from collections import Counter
from itertools import product

import numpy as np
import pytest
import statsmodels.api as sm

from tests.estimation import twin
from tests.support import build, quietly


def effective_rows(w):
    return np.abs(w).sum() ** 2 / (w @ w)


@pytest.mark.parametrize("recipe", ["paper", "refined"])
@pytest.mark.parametrize("cov_type", ["HAC", "HAC-adj"])
def test_a_cross_fitted_estimate(recipe, cov_type):
    data = twin.curved_data()
    model = build(data, "y + g ~ x | z", horizons=[0, 2], delta=[0.5, -1])
    with quietly():
        res = model.fit(recipe=recipe, folds=7, cov_type=cov_type, **twin.UNPENALISED)
    for outcome, delta, h in product("yg", (0.5, -1), (0, 2)):
        name = f"h{h}[{outcome}, delta={delta}]"
        row = res.diagnostics().loc[name]
        expected = twin.cross_fitted(data, h, outcome, delta, recipe, folds=7)
        influence = expected.plain_influence if cov_type == "HAC" else expected.influence
        assert res.params[name] == pytest.approx(expected.estimate)
        assert res.bse[name] == pytest.approx(twin.standard_error(influence))
        assert (row.outcome, row.delta, row.horizon, row.nobs) == (outcome, delta, h, 160 - h)
        assert row.kappa == pytest.approx(expected.kappa)
        assert row.max_alpha == pytest.approx(np.abs(expected.alpha).max())
        assert row.effective_nobs == pytest.approx(effective_rows(expected.w))
        assert row.error_ratio == pytest.approx(expected.error_ratio)
        tally = Counter(expected.chosen).most_common()
        assert row.sieves == ", ".join(f"{sieve} ({count})" for sieve, count in tally)
        assert row.top_date == str(data.index[np.abs(influence).argmax()])
        assert row.top_share == pytest.approx((influence**2).max() / (influence @ influence))


@pytest.mark.parametrize("scale", [1e-4, 1e4])
def test_a_linear_projection(scale):
    data = twin.curved_data()
    data["y"] *= scale
    row = build(data, "y ~ x | z", horizons=[1], delta=scale).fit("ols").diagnostics().iloc[0]
    expected = twin.linear_projection(data, 1, delta=scale)
    squares = expected.influence**2
    assert row.effective_nobs == pytest.approx(effective_rows(expected.w))
    assert row.top_share == pytest.approx(squares.max() / squares.sum())
    assert row[["kappa", "max_alpha", "riesz_terms", "error_ratio"]].isna().all()


@pytest.mark.parametrize("recipe", ["paper", "refined"])
def test_units_change_no_diagnostic(recipe):
    data = twin.curved_data()
    columns = ["kappa", "effective_nobs", "riesz_terms", "error_ratio", "top_share"]
    tables = [
        build(k * data, "y ~ x | z", delta=k).fit(recipe=recipe).diagnostics()[columns]
        for k in (1, 1e-4)
    ]
    np.testing.assert_allclose(*tables, rtol=1e-6)


def test_a_tiny_shift_is_calibrated_like_any_other():
    data = twin.curved_data()
    res = build(data, "y ~ x | z", 0, delta=1e-3).fit(recipe="refined", **twin.UNPENALISED)
    assert res.diagnostics().kappa["h0"] == pytest.approx(twin.cross_fitted(data, 0).kappa)


def test_riesz_terms_is_the_mean_over_folds():
    data = twin.curved_data()
    data["early"] = data.g.where(np.arange(160) < 20, 0.0)  # two of 8 folds never see it vary
    with quietly():
        res = build(data, "y ~ x | z | early", 0).fit(recipe="paper", folds=8, **twin.UNPENALISED)
    slopes = (2 * 2 + 6 * 3) / 8
    # The variables are centred, so the constant's coefficient is zero up to rounding.
    assert slopes <= res.diagnostics().riesz_terms["h0"] <= slopes + 1
    assert res.diagnostics().riesz_terms["h0"] % 1 > 0


def test_out_of_range_counts_shifted_innovations():
    data = twin.curved_data()
    data["high"] = data.z > 0
    with quietly():
        res = build(data, "y ~ x | z", 0, delta=[2, -1], state="high").fit("plugin")
    for row in res.diagnostics().itertuples():
        rows = data[data.high == row.state]
        innovation = sm.OLS(rows.x, sm.add_constant(rows.z)).fit().resid
        inside = (innovation + row.delta).between(innovation.min(), innovation.max())
        assert row.out_of_range == pytest.approx(1 - inside.mean())


def test_an_exact_response_has_no_influential_date():
    table = build(twin.curved_data(), "x ~ x | z", 1).fit(recipe="refined").diagnostics()
    assert table.loc["h0", ["error_ratio", "top_date", "top_share"]].isna().all()
    assert re.fullmatch(r"\d{4}-\d\d", table.top_date["h1"])
