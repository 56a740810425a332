import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from tests.support import build, fit, quietly

PRICES = "headline + core ~ gas | lags(gas, headline, core, 6)"
FISCAL = "y + g ~ newsy | lags(newsy, y, g, 4)"

# name: rows, then (estimate, standard error) under the paper's recipe and the refined one
CASES = {
    "prices": {
        "h0[headline]": (615, (0.04675, 0.00192), (0.04666, 0.00215)),
        "h1[headline]": (614, (0.02398, 0.00449), (0.02143, 0.00431)),
        "h2[headline]": (614, (-0.00162, 0.00311), (0.00171, 0.00540)),
        "h1[core]": (614, (0.00303, 0.00142), (0.00275, 0.00243)),
    },
    "states": {
        "h0[headline, True]": (249, (0.04934, 0.00340), (0.04857, 0.00393)),
        "h0[headline, False]": (366, (0.04524, 0.00212), (0.04473, 0.00232)),
    },
    "sales": {
        "h0": (590, (0.623, 1.011), (0.676, 1.282)),
        "h12": (584, (-5.425, 1.999), (-4.099, 2.125)),
    },
    "military": {"h8[y]": (492, (104.5 * 0.06, 89.9 * 0.06), (0.2205 * 0.06, 0.0917 * 0.06))},
}


@pytest.fixture(scope="module")
def models(growth, ramey_zubairy):
    prices, sales = growth.loc["1974-01":"2026-04"], growth.loc["1974-01":"2026-03"]
    return {
        "prices": build(prices, PRICES, 12),
        "states": build(prices, PRICES, 12, state="lag(headline) > 0.32"),
        "sales": build(
            sales, "sales ~ real | lags(real, sales, 6)", 12, cumulative=True, delta_units="sd"
        ),
        "military": build(ramey_zubairy, FISCAL, 12, delta=0.06),
    }


@pytest.mark.parametrize("recipe", ["paper", "refined"])
@pytest.mark.parametrize("case", CASES)
def test_values_of_an_independent_prototype(models, case, recipe):
    with quietly():
        frame = models[case].fit(recipe=recipe).summary_frame()
    for name, (rows, paper, refined) in CASES[case].items():
        estimate, error = paper if recipe == "paper" else refined
        assert frame.nobs[name] == rows
        assert frame.coef[name] == pytest.approx(estimate, abs=0.01 * error)
        assert frame.std_err[name] == pytest.approx(error, rel=0.01)


@pytest.mark.parametrize("case", ["prices", "states", "sales"])
def test_the_applications_raise_no_warning_by_default(models, case):
    assert "Warnings" not in str(models[case].fit().summary())


def test_one_standard_deviation(models):
    res = models["sales"].fit("ols")
    assert "3.9615" in str(res.summary())
    assert res.params["h12"] == pytest.approx(-1.325, abs=5e-4)


def test_linear_responses_and_errors(public_data, ramey_zubairy):
    table = pd.read_csv(public_data / "published/rz_linear_irfs.csv")
    model = build(ramey_zubairy, FISCAL, 20)
    for outcome in "yg":
        np.testing.assert_allclose(model.fit("ols").irf[outcome], table[outcome], atol=1e-6)
        for bandwidth, rows in table.groupby(f"bw_{outcome}"):
            res = model.fit("ols", cov_kwds={"maxlags": int(bandwidth) - 1})
            ours = res.summary_frame().loc[[f"h{h}[{outcome}]" for h in rows.h]]
            np.testing.assert_allclose(ours.std_err, rows[f"se_{outcome}"], atol=1e-6)
            assert ours.nobs.tolist() == rows.nobs.tolist()


@pytest.mark.filterwarnings(
    "ignore::slpmodels.exceptions.SampleSizeWarning"
)  # the slump's shocks are those of 1936 to 1940
def test_state_dependent_responses(public_data, ramey_zubairy):
    table = pd.read_csv(public_data / "published/llss_state_irfs_threshold11.97.csv")
    irf = fit(ramey_zubairy, FISCAL, "ols", horizons=20, state="lag(unemp) > 11.97").irf
    for outcome in "yg":
        np.testing.assert_allclose(irf[outcome, True], table[f"b{outcome}rec"], atol=1e-6)
        np.testing.assert_allclose(irf[outcome, False], table[f"b{outcome}exp"], atol=1e-6)


@pytest.mark.parametrize(
    ("file", "state", "tolerance"),
    [
        ("rz_multipliers_slack6.5.csv", "lag(unemp) >= 6.5", 1e-5),
        ("llss_multipliers_threshold11.97.csv", "lag(unemp) > 11.97", 1e-4),
    ],
)
def test_multipliers(public_data, ramey_zubairy, file, state, tolerance):
    table = pd.read_csv(public_data / "published" / file)
    with quietly():
        whole, split = (
            fit(ramey_zubairy, FISCAL, "ols", horizons=20, cumulative=True, state=s).ratio("y", "g")
            for s in (None, state)
        )
    np.testing.assert_allclose(whole.coef, table.multlin1, atol=tolerance)
    np.testing.assert_allclose(split.coef[split.state], table.multrec1, atol=tolerance)
    np.testing.assert_allclose(split.coef[~split.state], table.multexp1, atol=tolerance)


@pytest.mark.parametrize("maxlags", [0, 5])
@pytest.mark.parametrize("cumulative", [False, True])
def test_statsmodels_ols_with_hac(sign, maxlags, cumulative):
    res = build(sign, delta=-2, cumulative=cumulative).fit("ols", cov_kwds={"maxlags": maxlags})
    exog = sm.add_constant(pd.concat([sign.x, sign.shift().add_suffix("1")], axis=1))
    lead = sum(sign.y.shift(-h) for h in range(3)) if cumulative else sign.y.shift(-2)
    ols = sm.OLS(lead, exog, missing="drop").fit(cov_type="HAC", cov_kwds={"maxlags": maxlags})
    assert res.params["h2"] == pytest.approx(-2 * ols.params["x"])
    assert res.bse["h2"] == pytest.approx(2 * ols.bse["x"])


def test_the_linear_projection_with_a_continuous_state(d):
    res = build(d, state="z", state_at=[0, 1.5]).fit("ols", cov_kwds={"maxlags": 3})
    exog = sm.add_constant(d[["x", "z"]].assign(xz=d.x * d.z, a=d.x.shift(), b=d.y.shift()))
    ols = sm.OLS(d.y.shift(-1), exog, missing="drop").fit(cov_type="HAC", cov_kwds={"maxlags": 3})
    expected = ols.t_test("x + 1.5 * xz")
    assert res.params["h1[1.5]"] == pytest.approx(expected.effect.item())
    assert res.bse["h1[1.5]"] == pytest.approx(expected.sd.item())


def test_the_plug_in_on_a_quadratic(d):
    d["y"] = d.x**2 + 0.1 * d.z
    res = fit(d, "y ~ x", "plugin", horizons=0)
    a, b, _ = np.polyfit(d.x, d.y, 2)
    assert res.params["h0"] == pytest.approx(a * (2 * d.x.mean() + 1) + b)
    assert res.bse["h0"] == pytest.approx(2 * a * d.x.std() / np.sqrt(200), rel=0.1)


def test_one_standard_deviation_is_the_residual_standard_error(sign):
    scale = sm.OLS(sign.x, sm.add_constant(sign.shift()), missing="drop").fit().scale
    in_sd, in_units = (
        fit(sign, method="ols", state="lag(y) > 0", delta_units=u) for u in ("sd", "shock")
    )
    np.testing.assert_allclose(in_sd.params, np.sqrt(scale) * in_units.params)
