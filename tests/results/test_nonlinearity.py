"""`test_nonlinearity()`: its statistic against a slow twin, and what it finds."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.signal import lfilter

from slpmodels import SemiparametricLP
from slpmodels._results.checks import nonlinearity
from tests.panels import dummies, fit_panel, make_panel, spelt_out
from tests.support import build, quietly

FORMULA = "y ~ x | lags(x, y, 2)"
TERMS = ["sign", "size", "volatility", "lag(x, 1)", "lag(y, 1)", "any"]


def simulate(effect, rows=600):
    x, e, w = np.random.default_rng(0).standard_normal((3, rows))
    return pd.DataFrame(
        {"x": x, "w": w, "y": lfilter([1], [1, -0.5], effect(x, np.roll(w, 1)) + e)}
    )


def frame_of(data, formula=FORMULA, **options):
    with quietly():
        result = build(data, formula, **options).fit("ols")
    return result.test_nonlinearity()


def pvalues(frame):
    return frame.set_index("term").pvalue


@pytest.mark.parametrize(
    ("effect", "found", "absent"),
    [
        (lambda x, w: np.maximum(x, 0), "sign", "size"),
        (lambda x, w: 2 * np.tanh(2 * x), "size", "sign"),
        (lambda x, w: x * w / 2, "lag(w, 1)", "sign"),
    ],
)
def test_it_names_the_nonlinearity(effect, found, absent):
    frame = frame_of(simulate(effect), "y ~ x | lags(x, y, w, 2)").set_index("term")
    assert frame.pvalue[found] <= frame.pvalue["any"] < 0.005
    assert frame.pvalue[absent] > 0.05
    assert frame.horizon[found] == 0
    assert frame.statistic["any"] == frame.statistic[found]


def test_it_finds_an_effect_that_falls_with_volatility():
    data = simulate(lambda x, w: 0 * x)
    is_calm = np.arange(len(data)) // 100 % 2
    data["x"] *= 2 - 1.5 * is_calm
    data["y"] += 2 * is_calm * data.x
    assert pvalues(frame_of(data))["volatility"] < 0.005


def test_the_statistic_is_a_score_test_with_weights_and_effects(monkeypatch):
    monkeypatch.setattr(nonlinearity, "_FEWEST_GROUPS", 15)  # so that only the entities count
    data = make_panel(20, 12, ragged=False).assign(w=lambda d: 1 + d.w**2)
    frame = fit_panel(data, horizons=0, weights="w", time_effects=True).test_nonlinearity()

    rows = spelt_out(data, 0).reset_index()
    controls = np.column_stack([rows.x1, rows.y1, dummies(rows.id), dummies(rows.year)[:, 1:]])
    u = sm.WLS(rows.x, controls, rows.w).fit().resid
    root = np.sqrt(rows.w)
    projection = sm.OLS(root * rows.lead, np.c_[controls, u] * root.to_numpy()[:, None]).fit()
    z = rows.y1 - rows.groupby("id").y1.transform(lambda own: own.expanding().mean())
    term = u * z.clip(*z.quantile([0.025, 0.975]))
    products = root * sm.WLS(term, np.c_[controls, u], rows.w).fit().resid * projection.resid
    unshrunk = products / np.sqrt(1 - projection.get_influence().hat_matrix_diag)
    t = products.sum() / np.linalg.norm(unshrunk.groupby(rows.id).sum())
    assert frame.set_index("term").statistic["lag(y, 1)"] == pytest.approx(abs(t))


def test_its_rows_and_that_an_outcome_changes_no_other():
    data = simulate(lambda x, w: x)
    options = {"state": "lag(w) > 0", "delta": [1, -1], "horizons": [-2, 0, 3]}
    both = frame_of(data, "w + y ~ x | lag(y, 2) + lags(x, y, 2) | trend()", **options)
    assert both.columns.tolist() == ["outcome", "state", "term", "statistic", "pvalue", "horizon"]
    assert both.outcome.tolist() == ["w"] * 12 + ["y"] * 12
    assert both.state.tolist() == ([False] * 6 + [True] * 6) * 2
    assert set(both.term) == set(TERMS)
    assert set(both.horizon) <= {0, 3}
    alone = frame_of(data, "y ~ x | lag(y, 2) + lags(x, y, 2) | trend()", **options)
    pd.testing.assert_frame_equal(both[12:].reset_index(drop=True), alone)


def test_units_and_a_linear_response_do_not_matter():
    data = simulate(lambda x, w: np.abs(x) / 5)
    formula = "y ~ x | lags(x, w, 2)"
    other = data.assign(x=-1e6 * data.x + 7, y=1e-6 * (data.y + 9 * data.x), w=data.w + 1e3)
    expected = frame_of(data, formula, horizons=0)
    pd.testing.assert_frame_equal(frame_of(other, formula, horizons=0), expected, rtol=1e-6)


@pytest.mark.parametrize(
    "options",
    [
        {"state": "I(lag(w) > 0)"},
        {"state": "lag(w)", "state_at": [-1, 1]},
        {"transition": "logistic(lag(w), -3)"},
    ],
)
def test_a_kink_is_found_in_its_own_state(options):
    frame = frame_of(simulate(lambda x, w: 2 * np.abs(x) * (w > 0), 1000), **options)
    low, high = frame[frame.term == "sign"].itertuples()
    assert high.pvalue < 0.005
    assert low.statistic < high.statistic / 2


def test_a_continuous_state_is_part_of_the_linear_projection():
    data = simulate(lambda x, w: x * w)
    frame = frame_of(data, "y ~ x | lags(y, w, 1)", state="lag(w)", state_at=[0])
    assert "lag(w, 1)" not in set(frame.term)
    assert pvalues(frame)["any"] > 0.05


def test_a_nonlinear_first_stage_is_no_nonlinear_response():
    z, c, e = np.random.default_rng(0).standard_normal((3, 1000))
    data = pd.DataFrame({"z": z, "z2": np.roll(e, 50), "x": 2 * np.maximum(z, 0) + c})
    data["y"] = data.x + c + e
    assert pvalues(frame_of(data, "y ~ z"))["sign"] < 0.005
    assert pvalues(frame_of(data, "y ~ [x ~ z]"))["any"] > 0.05
    kinked = data.assign(x=z + c, y=2 * np.abs(z + c) + c + e)
    assert pvalues(frame_of(kinked, "y ~ [x ~ z + z2]"))["sign"] < 0.005


def test_with_exposure_only_the_differences_between_entities_count():
    data = make_panel(periods=200, common=True).assign(s=lambda d: d.id / 8)

    def sign(data):
        result = fit_panel(data, exposure="s", fit={"method": "ols"})
        return pvalues(result.test_nonlinearity())["sign"]

    assert sign(data) > 0.05  # every entity has the same kink
    assert sign(data.assign(y=data.y + data.s * data.x.abs())) < 0.005


@pytest.mark.parametrize("options", [{}, {"cluster": "pair"}])
def test_copies_of_a_series_add_no_evidence(options):
    data = simulate(lambda x, w: np.abs(x) / 5, 200).assign(year=np.arange(200))
    panel = pd.concat(data.assign(id=i, pair=i // 2) for i in range(30))
    copies = fit_panel(panel, FORMULA, {"method": "ols"}, **options).test_nonlinearity()
    np.testing.assert_allclose(copies.statistic, frame_of(data).statistic, rtol=0.1)


def test_terms_without_meaning_have_no_row():
    data = simulate(lambda x, w: x)
    assert frame_of(data.assign(x=data.x > 1)).term.tolist() == TERMS[2:]
    assert "size" not in set(frame_of(data.assign(x=np.sign(data.x.round()))).term)
    exact = frame_of(data, "x ~ x | lag(y)", horizons=0)
    assert exact.term.tolist() == ["any"]
    assert exact.pvalue.isna().all()


def test_controls_that_were_lagged_beforehand_each_have_a_row():
    data = simulate(lambda x, w: x * w)
    model = SemiparametricLP(data.y, data.x, data[["w"]].shift(), horizons=0)
    assert pvalues(model.fit("ols").test_nonlinearity())["w"] < 0.005
    shifted = frame_of(data, "y ~ x | w.shift(2) + w.shift(1) + lag(y):lag(w)")
    assert shifted.term.tolist()[3:] == ["w.shift(1)", "any"]


def test_it_needs_a_horizon_after_the_shock(d):
    with pytest.raises(ValueError, match="before the shock"):
        frame_of(d, horizons=[-4, -3])
