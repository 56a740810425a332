import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from slpmodels import simulation
from slpmodels._estimators import wrappers
from slpmodels._estimators.cross_fitted import folds as folds_module
from slpmodels._estimators.cross_fitted.folds import neighbours_left_out
from slpmodels._linalg import blocks
from tests.reference import dr_nlo
from tests.support import assert_same, build, codes, make_d, quietly

both_recipes = pytest.mark.parametrize("recipe", ["refined", "paper"])


def lagged(data, p=1, names="xy"):
    return np.column_stack([data[name].shift(k) for name in names for k in range(1, p + 1)])


def check(result, name, data, z, h, outcome="y", **options):
    estimate, error = dr_nlo(data[outcome].to_numpy(), data.x.to_numpy(), z, h, **options)
    assert result.params[name] == pytest.approx(estimate, abs=1e-6 * error)
    assert result.bse[name] == pytest.approx(error, rel=1e-6)


@both_recipes
@pytest.mark.parametrize("cov_type", ["HAC", "HAC-adj"])
def test_outcomes_sizes_and_missing_values(sign, recipe, cov_type):
    sign["w"] = sign.y**2
    sign.loc[[100, 250], "w"] = sign.loc[30, "x"] = np.nan
    model = build(sign, "y + w ~ x | lags(x, y, 1)", horizons=3, delta=[1, -0.5])
    with quietly():
        res = model.fit(recipe=recipe, cov_type=cov_type, folds=7)
    options = {"recipe": recipe, "cov_type": cov_type, "k": 7}
    check(res, "h0[y, delta=1]", sign, lagged(sign), 0, **options)
    check(res, "h3[w, delta=-0.5]", sign, lagged(sign), 3, "w", delta=-0.5, **options)


@both_recipes
def test_discrete_state_and_linear_controls(recipe):
    data = simulation.state_model().simulate(500, seed=2)
    res = build(data, "y ~ x | lags(x, y, 1) | trend()", state="lag(y) > 0").fit(recipe=recipe)
    rows, trend = (data.y.shift() <= 0).to_numpy(), np.arange(500.0)[:, None]
    check(res, "h2[False]", data, lagged(data), 2, rows=rows, linear=trend, recipe=recipe)


@both_recipes
def test_continuous_state(recipe):
    data = simulation.interaction_model().simulate(400, seed=3)
    res = build(data, state="r", state_at=[-1, 0.5]).fit(recipe=recipe)
    z = np.column_stack([data.r, lagged(data)])
    check(res, "h1[0.5]", data, z, 1, state_at=0.5, recipe=recipe)


@both_recipes
def test_degree_three(recipe):
    data = simulation.sign_model(f=lambda x: x**3, phi=(0, 0)).simulate(400, seed=4)
    with quietly():
        res = build(data).fit(recipe=recipe, sieve_kwds={"max_degree": 3}, riesz_kwds={"degree": 3})
    assert "degree 3" in res.diagnostics().sieves["h0"]
    check(res, "h0", data, lagged(data), 0, degree=3, recipe=recipe)


@pytest.mark.parametrize("p", [4, 34])
def test_dictionaries_cut_to_the_sample(p):
    data = simulation.sign_model().simulate(200 if p == 4 else 400, seed=5)
    with quietly():
        res = build(data, f"y ~ x | lags(x, y, {p})").fit(folds=5)
    if p == 4:
        check(res, "h1", data, lagged(data, p), 1, k=5)
    else:  # past the size at which the factorisation works in blocks
        design = np.column_stack([np.ones(400), data.x, lagged(data, p)])[p:-1]
        slope = np.linalg.lstsq(design, data.y[p + 1 :], rcond=None)[0][1]
        assert res.model.fit("ols").params["h1"] == pytest.approx(slope)


@both_recipes
def test_a_dummy_whose_square_is_dropped(sign, recipe):
    sign["q"] = (np.arange(400) % 3 == 0).astype(float)
    res = build(sign, "y ~ x | q + lags(x, y, 1)").fit(recipe=recipe)
    check(res, "h1", sign, np.column_stack([sign.q, lagged(sign)]), 1, recipe=recipe)


def test_badly_scaled_and_nearly_collinear_controls(sign):
    noise = np.random.default_rng(0).standard_normal(400)
    sign["a"], sign["b"] = 1e9 * sign.y.shift(), 1e3 + sign.y.shift() + 1e-3 * noise
    res = build(sign, "y ~ x | lag(x) + a | b").fit()
    z = np.column_stack([sign.x.shift(), sign.a / 1e9])
    check(res, "h2", sign, z, 2, linear=sign[["b"]].to_numpy() - 1e3)


def test_a_failed_sieve_is_replaced(sign):
    sign.loc[200, "x"] = 60.0
    with quietly():
        res = build(sign).fit(recipe="refined")
    assert "failed-sieve" in codes(res)
    assert res.diagnostics().error_ratio["h0"] > 4
    assert res.diagnostics().sieves["h0"] == "degree 1 (10)"
    check(res, "h0", sign, lagged(sign), 0)


@given(rows=st.integers(40, 500), folds=st.integers(4, 40))
def test_no_training_row_is_in_a_held_out_block_or_its_neighbours(rows, folds):
    block = np.arange(rows) * folds // rows
    for k, split in enumerate(neighbours_left_out(np.arange(rows), folds)):
        assert np.arange(rows)[split.held].tolist() == np.flatnonzero(block == k).tolist()
        assert (
            split.training(np.arange(rows)).tolist() == np.flatnonzero(abs(block - k) > 1).tolist()
        )


powers = st.integers(-9, 9).map(lambda k: 10.0**k)
FITS = [{}, {"recipe": "paper"}, {"method": "ols"}, {"method": "plugin"}]
FITS += [{"sieve": "spline", "riesz": "spline"}]


@given(a=powers, b=powers, shift=st.sampled_from([0, 1e6]), options=st.sampled_from(FITS))
def test_units_change_nothing(a, b, shift, options):
    data = make_d()
    moved = pd.DataFrame({"x": a * (data.x + shift), "y": b * (data.y - shift)})
    expected = build(data, delta_units="sd").fit(**options)
    assert_same(build(moved, delta_units="sd").fit(**options), expected, 1e-5, scale=b)
    assert_same(build(moved, delta=a).fit(**options), build(data).fit(**options), 1e-5, scale=b)


@pytest.mark.parametrize(
    "options", [{"recipe": "refined"}, {"recipe": "paper"}, {"method": "plugin"}], ids=str
)
def test_a_long_samples_blocks_change_nothing(sign, monkeypatch, options):
    model = build(sign.assign(q=sign.index % 2), "y + x ~ x | lags(x, y, 1) + q", delta=[1, -1])
    expected = model.fit(**options)
    monkeypatch.setattr(blocks, "_ROWS", 70)
    monkeypatch.setattr(blocks, "_HELD_WHOLE", 0)
    monkeypatch.setattr(folds_module, "REMEMBERED", 0)
    monkeypatch.setattr(wrappers, "_BATCH_VALUES", 0)
    res = model.fit(**options)
    assert_same(res, expected, 1e-7)
    pd.testing.assert_frame_equal(res.diagnostics(), expected.diagnostics())


def test_an_outcome_with_many_holes(sign):
    sign["w"] = sign.y.mask(np.random.default_rng(0).random(len(sign)) < 0.3)
    res = build(sign, "w ~ x | lags(x, y, 1)", horizons=3).fit(recipe="refined")
    check(res, "h3", sign, lagged(sign), 3, "w", recipe="refined", cov_type="HAC-adj", k=10)
