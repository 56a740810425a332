import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from slpmodels import SemiparametricLP, simulation
from slpmodels._estimators.balanced import leverage
from slpmodels.exceptions import OverlapWarning, SampleSizeError
from tests.balanced_twin import balanced
from tests.reference import andrews, bartlett
from tests.support import assert_same, build, codes, quietly, words

GASOLINE = "headline ~ gas | lags(gas, headline, core, 6)"


def fit(data, formula="y ~ x | lags(x, y, 1)", **options):
    with quietly():
        return build(data, formula, **options).fit(recipe="balanced")


def restless(rows=300, seed=0):
    """The shock's mean and scale both move, and its effect has a kink."""
    model = simulation.StructuralModel(
        {
            "x": lambda v, e: 0.7 * np.abs(v.lag("y")) + np.sqrt(0.3 + 0.3 * v.lag("x") ** 2) * e,
            "y": lambda v, e: -0.6 * np.maximum(v["x"], 0) + 0.4 * v.lag("y") + e,
            "z": lambda v, e: e,
        }
    )
    return model.simulate(rows, seed)


@pytest.mark.parametrize(
    ("file", "formula", "options", "coef", "std_err"),
    [
        ("gasoline_growth", GASOLINE, {}, [0.04933, 0.03057, 0.00182], [0.00393, 0.0052, 0.00733]),
        (
            "gasoline_growth",
            GASOLINE,
            {"state": "lag(headline) > 0.32"},
            [0.04890, 0.04270, 0.01846],
            [0.00707, 0.01017, 0.01371],
        ),
        (
            "us_monthly",
            "lip ~ oil_news | lags(loil, lip, unemp, lcpi, 12)",
            {"delta": 0.5},
            [-0.1832, -0.1202, -0.4071],
            [0.0471, 0.0535, 0.1835],
        ),
        (
            "military_news",
            "y ~ newsy | lags(newsy, y, g, 4) | trend(2)",
            {"delta": 0.06},
            [0.00131, -0.00028, 0.01320],
            [0.00149, 0.00317, 0.01050],
        ),
    ],
)
def test_the_prototypes_values(public_data, file, formula, options, coef, std_err):
    data = pd.read_csv(public_data / f"specifications/{file}.csv", index_col=0)
    res = fit(data, formula, horizons=[0, 1, 12], **options)
    np.testing.assert_allclose((res.params[-3:] - coef) / std_err, 0, atol=0.01)
    np.testing.assert_allclose(res.bse[-3:], std_err, rtol=0.01)


def twin(data, lags, h, rows=True, state_at=None, trend=False, cumulative=False, delta=1.0):
    z = pd.concat([data[v].shift(k) for v in "xy" for k in range(1, lags + 1)], axis=1)
    z = z if state_at is None else pd.concat([data.z, z], axis=1)
    t = np.flatnonzero(z.notna().all(axis=1) & data.x.notna() & rows)
    lead = (data.y.rolling(h + 1).sum() if cumulative else data.y).shift(-h)
    estimate, psi, w = balanced(
        *(v.to_numpy()[t] for v in (lead, data.x, z)),
        linear=t if trend else None,
        period=t,
        delta=delta,
        state_at=state_at,
    )
    series = np.bincount(t, psi)
    return estimate, np.sqrt(bartlett(series, series, andrews(series))), w, data.x.to_numpy()[t]


@pytest.mark.parametrize(
    ("rows", "lags", "options"),
    [
        (300, 2, {}),
        (300, 1, {"delta": -4.0}),  # the cap binds
        (300, 1, {"cumulative": True, "trend": True}),
        (300, 1, {"state_at": 0.7}),
        (150, 1, {"state_at": 0.7}),  # too few rows for the curves to vary with the state
        (70, 12, {}),  # more hinges than rows
    ],
)
def test_against_the_twin(rows, lags, options):
    data = restless(rows)
    data.loc[40, "x"] = data.loc[60, "y"] = np.nan if rows > 100 else 0.0
    given = {key: value for key, value in options.items() if key != "trend"}
    given |= {"state": "z"} if "state_at" in options else {}
    formula = f"y ~ x | lags(x, y, {lags})" + " | trend()" * ("trend" in options)
    res = fit(data, formula, horizons=[0, 3], **given)
    for h in (0, 3):
        expected = twin(data, lags, h, **options)[:2]
        assert (res.params[f"h{h}"], res.bse[f"h{h}"]) == pytest.approx(expected, rel=1e-6)


def test_states_sizes_and_diagnostics_against_the_twin():
    data = restless(400)
    res = fit(data, "z + y ~ x | lags(x, y, 1)", state="lag(z) > 0", delta=[0.5, -3])
    for delta in (0.5, -3):
        estimate, error, w, x = twin(data, 1, 2, rows=data.z.shift() > 0, delta=delta)
        name = f"h2[y, True, delta={delta}]"
        assert (res.params[name], res.bse[name]) == pytest.approx((estimate, error), rel=1e-6)
        knots = np.median(x) + x.std() * np.array([[-1], [-0.5], [0], [0.5], [1]])
        moved = (abs(x + delta - knots) - abs(x - knots))[:, w != 0].mean(axis=1)
        row = res.diagnostics().loc[name]
        assert row.imbalance == pytest.approx(
            abs(abs(x - knots) @ w - moved).max() / abs(2 * delta)
        )
        assert row.effective_nobs == pytest.approx(abs(w).sum() ** 2 / (w @ w))
        assert row.max_alpha == pytest.approx(row.nobs * abs(w).max())
        assert row[["kappa", "riesz_terms", "sieves", "error_ratio"]].isna().all()


units = st.sampled_from([1.0, -1.0, 1e-9, -3e9])


@given(seed=st.integers(0, 999), x=units, y=units, z=units, order=st.permutations(range(3)))
def test_units_signs_and_the_order_of_controls_change_nothing(seed, x, y, z, order):
    data = restless(150, seed).assign(s=lambda d: d.z > 1)
    controls = ["lags(x, y, 1)", "z", "lag(I(1.0 * s))"]
    expected = fit(data, "y ~ x | " + " + ".join(controls))
    changed = data.assign(x=x * (data.x + 50), y=y * data.y, z=z * (data.z - 1e3))
    res = fit(changed, "y ~ x | " + " + ".join(controls[i] for i in order), delta=x)
    assert_same(res, expected, 1e-6, scale=y)


@given(seed=st.integers(0, 999), slope=st.floats(-5, 5), delta=st.sampled_from([0.3, -6]))
def test_a_linear_outcome_is_fitted_exactly(seed, slope, delta):
    data = restless(120, seed)
    data["w"] = 3 + slope * data.x - 2 * data.z + data.y.shift()
    res = fit(data, "w + x ~ x | z + lags(x, y, 1)", delta=delta, horizons=1)
    assert res.params["h0[w]"] == pytest.approx(slope * delta, abs=1e-7)
    assert res.params["h0[x]"] == delta
    assert res.bse[res.bse == 0].index.tolist() == ["h0[w]", "h0[x]"]


@pytest.mark.parametrize("part", ["+", "|"])
@pytest.mark.parametrize("date", [100, 198])  # at h = 2, the late dummy is zero on every row
def test_a_dummy_takes_out_an_outlier(d, part, date):
    spoilt = d.assign(y=d.y + 50 * (d.index == date), once=d.index == date)
    res = build(spoilt, f"y ~ x | lag(x) {part} once", delta=0.5).fit()
    clean = fit(d, "y ~ x | lag(x)", delta=0.5)
    assert res.params["h0"] == pytest.approx(clean.params["h0"], abs=0.5 * clean.bse["h0"])
    assert res.bse["h0"] == pytest.approx(clean.bse["h0"], rel=0.1)
    assert "an episode" in words(res)


def test_a_redundant_control_changes_nothing(d):
    res = fit(d.assign(w=3 * d.z - 1, c=2.0), "y ~ x | z + lag(y) + w + c")
    assert_same(res, fit(d, "y ~ x | z + lag(y)"), 1e-7)


def test_a_long_sample_keeps_slight_leverages(monkeypatch):
    data = restless(45_000)
    quick = fit(data, horizons=[2000])
    monkeypatch.setattr(leverage, "_ROWS_PER_TERM", 10**9)
    assert not quick.bse.equals(fit(data, horizons=[2000]).bse)
    assert_same(quick, fit(data, horizons=[2000]), 1e-3)


def test_it_needs_eleven_more_rows_than_free_terms(d):
    res = fit(d[:30], "y ~ x | lags(x, y, 6)", horizons=0)
    assert "over half of the rows at some horizon: 24 rows for 13 terms" in words(res)
    with pytest.raises(SampleSizeError, match=r"there are 23 .* needs 24 .* horizons=0"):
        build(d[:30], "y ~ x | lags(x, y, 6)", horizons=1).fit()


def test_the_suggested_size_is_within_range(d):
    d["x"] = np.tanh(3 * d.x) / 20
    with pytest.warns(OverlapWarning) as caught:
        build(d).fit(recipe="balanced")
    size = float(str(caught[0].message).partition("such as delta=")[2].split()[0])
    res = fit(d, delta=size, delta_units="sd")
    assert 0.05 < res.diagnostics().out_of_range.max() <= 0.1


def test_a_shock_that_is_often_zero_gets_a_note(d):
    d.loc[::3, "x"] = 0.0
    assert "x is 0 on 33% of the rows" in words(build(d, delta=0.5).fit())


def test_it_finds_the_average_effect_where_the_variance_moves():
    rng = np.random.default_rng(0)
    calm = rng.random(20_000) < 0.5
    x = np.where(calm, 0.5, 1.5) * rng.standard_normal(20_000)
    y = np.where(calm, 2, 1) * x + rng.standard_normal(20_000)
    model = SemiparametricLP(y, x, calm, horizons=0, delta=0.3)
    assert model.fit().params["h0"] == pytest.approx(0.45, abs=0.015)
    assert model.fit("ols").params["h0"] == pytest.approx(0.33, abs=0.015)


def test_the_nonlinearity_may_vary_with_a_continuous_state():
    """On average, shifts of ±1 add 0.6844 and −0.3156 to the max(x, 0) of a standard normal."""
    data = pd.DataFrame(np.random.default_rng(0).standard_normal((10_000, 3)), columns=list("xze"))
    data["y"] = (1 + data.z) * data.x.clip(lower=0) + 0.5 * data.e
    res = fit(data, "y ~ x", state="z", state_at=[-1, 0, 1], delta=[1, -1], horizons=0)
    truth = np.outer([0, 1, 2], [0.6844, -0.3156]).ravel()
    np.testing.assert_allclose(res.params, truth, atol=3 * res.bse.max())
    assert res.bse.max() < 0.025


@pytest.mark.parametrize("rows", [150, 400])
def test_a_note_says_when_only_the_slope_varies_with_the_state(rows):
    res = fit(restless(rows), state="z", state_at=0)
    assert ("one-curve" in codes(res)) == (rows == 150)


@pytest.mark.parametrize("delta", [0.2, -0.2])
def test_max_alpha_counts_weights_of_either_sign(d, delta):
    data = d.assign(x=np.exp(d.x / 2))
    w = balanced(data.y.to_numpy(), data.x.to_numpy(), data[["z"]].to_numpy(), delta=delta)[2]
    res = fit(data, "y ~ x | z", horizons=0, delta=delta)
    assert res.diagnostics().max_alpha.item() == pytest.approx(len(w) * abs(w).max())
