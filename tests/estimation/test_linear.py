"""Fits that least squares can reproduce: continuous states, the plug-in, and exact responses."""

import json

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.interpolate import CubicSpline

from tests.estimation import twin
from tests.support import build, quietly, words


def natural_splines(values, knots):
    """scipy's natural cubic splines through the knots, continued as lines."""
    spline = CubicSpline(knots, np.eye(3), bc_type="natural")
    inside = np.clip(values, knots[0], knots[-1])
    return spline(inside) + spline(inside, 1) * (values - inside)[:, None]


@pytest.mark.parametrize("ties", [None, "low", "high"])
def test_a_continuous_state_is_an_interaction(ties):
    data = twin.curved_data()
    data["x"] -= 0.5 * data.z  # a state must not move with the shock
    data["z"] = 50 + 3 * data.z.clip(*{None: (), "low": (0.3,), "high": (None, -0.3)}[ties])
    points = data.z.quantile([0.05, 0.95]).to_numpy()
    res = build(data, "y ~ x", [1], state="z", state_at=points, delta=2).fit("ols")
    x, z, lead = data.x.to_numpy()[:-1], data.z.to_numpy()[:-1], data.y.to_numpy()[1:]
    regression = sm.OLS(lead, np.column_stack([np.ones(159), z, x, x * z])).fit()
    for point, (name, estimate) in zip(points, res.params.items(), strict=True):
        contrast = 2 * np.array([0, 0, 1, point])
        influence = contrast @ np.linalg.pinv(regression.model.exog) * regression.resid
        assert estimate == pytest.approx(contrast @ regression.params)
        assert res.bse[name] == pytest.approx(twin.standard_error(influence))
    assert (res.nobs, res.df_resid) == (159, regression.df_resid)


@pytest.mark.parametrize("ties", [None, "low", "high"])
def test_a_curved_plug_in_is_smoothed_over_the_state(ties):
    data = twin.curved_data()
    data["x"] -= 0.5 * data.z  # a state must not move with the shock
    data["z"] = data.z.clip(*{None: (), "low": (0.3,), "high": (None, -0.3)}[ties])
    data["y"] += data.x**2 + data.z**2
    points = data.z.quantile([0.02, 0.98]).to_numpy()
    res = build(data, "y ~ x", 0, state="z", state_at=points).fit("plugin", recipe="paper")
    x, z = data.x.to_numpy(), data.z.to_numpy()
    b, moved = (twin.sieves(shock, z, "paper")["degree 2"] for shock in (x, x + 1))
    m_g = (moved - b) @ sm.OLS(data.y.to_numpy(), b).fit().params
    if ties:  # two knots coincide, so the spline is a line
        expected = np.polyval(np.polyfit(z, m_g, 1), points)
    else:
        knots = np.percentile(z, [10, 50, 90])
        expected = (
            sm.OLS(m_g, natural_splines(z, knots)).fit().predict(natural_splines(points, knots))
        )
    np.testing.assert_allclose(res.params, expected)


@pytest.mark.parametrize("recipe", ["paper", "refined"])
def test_the_plug_in_averages_a_shifted_regression(recipe):
    data = twin.curved_data()
    data["y"] += data.x**2
    res = build(data, "y ~ x | z", 0, delta=-0.5).fit("plugin", recipe=recipe)
    x, z, y = data.x.to_numpy(), data.z.to_numpy(), data.y.to_numpy()
    u = x - np.polyval(np.polyfit(z, x, 1), z)
    name, beta = twin.best_sieve(twin.sieves(u, z, recipe), y, slice(None))
    b, moved = (twin.sieves(shock, z, recipe)[name] for shock in (u, u - 0.5))
    m_g, w = (moved - b) @ beta, (moved - b).mean(axis=0) @ np.linalg.pinv(b)
    influence = (m_g - m_g.mean()) / 160 + w * (y - b @ beta)
    assert res.params["h0"] == pytest.approx(m_g.mean())
    assert res.bse["h0"] == pytest.approx(twin.standard_error(influence))
    assert res.diagnostics().sieves["h0"] == f"{name} (1)"


@pytest.mark.parametrize("slope", [-2, 0, 1e-6, 0.4, 0.6, 1, 1 + 1e-6, 3])
@pytest.mark.parametrize("units", [1e-5, 1e5])
def test_an_exact_response_is_its_slope(slope, units):
    data = units * twin.curved_data()
    data["q"] = slope * data.x + 0.7 * data.z
    res = build(data, "q ~ x | z", 0, delta=[0.3 * units, -units]).fit(recipe="paper")
    expected = [slope * 0.3 * units, -slope * units]
    np.testing.assert_allclose(res.params, expected, rtol=0 if slope in (0, 1) else 1e-8)
    assert not res.bse.any()
    assert slope != 0 or not np.signbit(res.params).any()


@pytest.mark.parametrize("units", [1e-5, 1e5])
def test_a_nearly_exact_response_keeps_its_error(units):
    data = twin.curved_data()
    data["y"] = units * (data.x + 1e-6 * data.y)
    expected = twin.standard_error(twin.linear_projection(data, 0).influence)
    assert build(data, "y ~ x | z", 0).fit("ols").bse["h0"] == pytest.approx(
        expected, rel=1e-5, abs=0
    )


@pytest.mark.parametrize("recipe", ["paper", "refined"])
@pytest.mark.parametrize("extra", ["| constant + z", "| z + twice", "| z | twice + constant"])
def test_a_redundant_control_changes_nothing(recipe, extra):
    data = twin.curved_data()
    data["constant"], data["twice"] = 0.1 + np.arange(160) % 2 * 2e-17, 2 * data.z + 1
    with quietly():
        res = build(data, f"y ~ x {extra}", 0).fit(recipe=recipe, **twin.UNPENALISED)
    expected = twin.cross_fitted(data, 0, recipe=recipe)
    assert res.params["h0"] == pytest.approx(expected.estimate)


@pytest.mark.parametrize("method", ["dr", "plugin", "ols"])
@pytest.mark.parametrize("learners", [("hermite", "lasso"), ("spline", "spline")])
def test_settings_read_from_a_file_are_the_same_settings(method, learners):
    options = {"method": method, "recipe": "paper", "cov_type": "HAC", "folds": 4}
    options |= {"sieve": learners[0], "riesz": learners[1]}
    model = build(twin.curved_data(), "y ~ x | z", 0)
    with quietly():
        typed, read = model.fit(**options), model.fit(**json.loads(json.dumps(options)))
    assert read.summary_frame().equals(typed.summary_frame())
    assert words(read) == words(typed)


def test_an_identity_stored_to_ten_decimals_is_exact():
    data = twin.curved_data()
    data["q"] = (data.x + data.z).round(10)
    res = build(data, "q ~ x | z", 0).fit("ols")
    assert (res.params["h0"], res.bse["h0"]) == (1, 0)
