"""Means, differences, bias corrections and smoothing, against the formulas written out."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar

from tests.inference.test_contrasts import twins
from tests.support import assert_same, build, codes, quietly, warns
from tests.transforms.test_ratios import KERNEL, spending


def ols(data, formula="y ~ x | lag(y)", horizons=4, fit=KERNEL, **options):
    with quietly():
        return build(data, formula, horizons, **options).fit("ols", **fit)


def assert_mapped(res, base, matrix):
    np.testing.assert_allclose(res.params, matrix @ base.params, atol=1e-12)
    np.testing.assert_allclose(res.cov_params(), base.cov_params(matrix), atol=1e-12)


@pytest.mark.parametrize("fit", [{}, {"cov_kwds": {"maxlags": lambda h: 2 * h}}])
@pytest.mark.parametrize("data", [spending(), twins()], ids=["series", "panel"])
def test_a_mean_is_the_response_of_the_mean_outcome(data, fit):
    subset = np.arange(len(data)) % 20 < 17
    mean = ols(data, "y ~ x", 3, fit, subset=subset, cumulative=False).average(3)
    summed = ols(data, "y ~ x", [3], fit, subset=subset, cumulative=True)
    assert_same(summed, mean, scale=4)
    assert (mean.params.index.item(), mean.summary_frame().horizon.item()) == ("mean", "0 to 3")
    assert mean.t_test("mean = 0").tvalue == pytest.approx(mean.tvalues.item())


def test_a_mean_takes_the_horizons_named_and_their_fewest_rows():
    res = ols(spending(), "y + g ~ x", range(-3, 4))
    mean = res.average([-3, 1, 3])
    np.testing.assert_allclose(mean.params, res.irf.loc[[-3, 1, 3]].mean())
    assert mean.summary_frame().nobs.to_dict() == {"mean[y]": 197, "mean[g]": 197}
    assert res.average([-3, -2]).test_pretrends().horizon.tolist() == ["-3, -2"] * 2
    assert_same(res.average(2), res.average(range(3)))


def test_the_difference_between_states_is_the_interaction():
    data = spending().eval("s = z > 0")
    gap = ols(data, "y ~ x", 0, state="s").difference()
    exog = sm.add_constant(data[["x", "s"]].assign(xs=data.x * data.s).astype(float))
    expected = sm.OLS(data.y, exog).fit(cov_type="HAC", **KERNEL)
    assert gap.params.item() == pytest.approx(expected.params["xs"])
    assert gap.bse.item() == pytest.approx(expected.bse["xs"])
    assert (gap.nobs, gap.summary_frame().state.item()) == (200, "True - False")
    assert ols(data, "y ~ x", 0, state="z", state_at=[0, 1]).difference().nobs == 200


def test_the_difference_between_two_shocks_has_their_joint_covariance():
    data = spending()
    gap = ols(data, "y ~ w | v", 0).difference(ols(data, "y ~ v | w", 0))
    expected = sm.OLS(data.y, sm.add_constant(data[["w", "v"]])).fit(cov_type="HAC", **KERNEL)
    assert gap.params.item() == pytest.approx(expected.t_test("w - v").effect.item())
    assert gap.bse.item() == pytest.approx(expected.t_test("w - v").sd.item())


@pytest.mark.parametrize("fit", [{}, {"cov_type": "cluster"}, {"cov_type": "HAC"}], ids=str)
@pytest.mark.parametrize("split", ["id < 25", "id % 3 > 0 | year < 2000"])
def test_two_panels_may_have_different_cells(fit, split):
    data = twins().reset_index()
    masks = [data.eval(split), data.eval("id >= 15 & (id < 30 | year > 1994)")]
    options = {"formula": "y ~ x", "horizons": 0, "fit": fit, "entity": "id", "time": "year"}
    first, second = (ols(data[mask], **options) for mask in masks)
    whole = [ols(data, subset=mask.to_numpy(), **options) for mask in masks]
    gap = first.difference(second)
    assert_same(gap, whole[0].difference(whole[1]))
    assert_same(pickle.loads(pickle.dumps(gap)), gap)
    assert_same(second.difference(first), gap, scale=-1)


def test_a_fit_less_itself_is_exactly_zero():
    gap = ols(spending()).difference(ols(spending()))
    assert not gap.params.any()
    assert not gap.bse.any()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"data": spending()[:150]}, "different calendars.*subset="),
        ({"horizons": 3}, "different horizons: 0 to 4, and 0 to 3"),
        ({"formula": "g ~ x"}, "different outcomes"),
        ({"state": "z > 0"}, "different states"),
        ({"delta": [1, 2]}, "different numbers of sizes"),
        ({"cumulative": True}, "cumulative="),
    ],
)
def test_fits_that_do_not_match(change, message):
    with pytest.raises(ValueError, match=message):
        ols(spending()).difference(ols(**{"data": spending()} | change))


def test_other_differences_that_are_refused():
    res = ols(twins())
    with pytest.raises(ValueError, match="same cov_type"):
        res.difference(ols(twins(), fit={"cov_type": "cluster"}))
    with pytest.raises(ValueError, match="two states, and this fit has 1"):
        res.difference()
    with pytest.raises(TypeError, match="other must be results"):
        res.difference([res])
    with pytest.raises(ValueError, match="different horizons: 1, 4, and 2, 4"):
        res.average([1, 4]).difference(res.average([2, 4]))


def test_the_published_check_values_of_the_bias_correction(public_data):
    data = pd.read_csv(public_data / "specifications/us_monthly.csv", index_col=0)
    res = ols(data, "lip ~ oil_news | lags(loil, lip, unemp, lcpi, 12)", 24, delta=0.5)
    names = ["h2", "h12", "h24"]
    np.testing.assert_allclose(res.params[names], [-0.05613, -0.41589, -0.46970], atol=6e-6)
    corrected = res.bias_corrected().params[names]
    np.testing.assert_allclose(corrected, [-0.05836, -0.44004, -0.54166], atol=6e-6)


def corrected_by_hand(path, controls):
    z = controls - controls.mean()
    n = len(z.dropna())

    def covariance(j):
        pairs = pd.concat([z, z.shift(-j)], axis=1).dropna().to_numpy()
        return pairs[:, : z.shape[1]].T @ pairs[:, z.shape[1] :] / (len(pairs) - 1)

    a = [1 + np.trace(np.linalg.solve(covariance(0), covariance(j))) for j in range(len(path))]
    c = []
    for h, value in enumerate(path):
        c.append(value + sum(a[j] * c[h - j] for j in range(1, h + 1)) / (n - h))
    return np.array(c)


@pytest.mark.parametrize("cumulative", [False, True])
def test_the_bias_correction_with_gaps_trends_and_pretrends(cumulative):
    data = spending().assign(level=lambda d: d.z.cumsum(), q=np.arange(200) % 4)
    data.loc[[30, 77], "level"] = np.nan
    formula = "y ~ x | lag(level) + lag(v) | trend(2) + C(q)"
    res = ols(data, formula, range(-2, 5), cumulative=cumulative)
    controls = data[["level", "v"]].shift().where(data.level.shift().notna())
    steps = np.eye(5) - cumulative * np.eye(5, k=-1)
    matrix = np.eye(7)
    matrix[2:, 2:] = np.linalg.solve(steps, corrected_by_hand(steps, controls))
    assert_mapped(res.bias_corrected(), res, matrix)


def test_the_bias_correction_without_controls_or_data():
    res = ols(spending(), "y ~ x", 1)
    expected = [res.params["h0"], res.params["h1"] + res.params["h0"] / 199]
    np.testing.assert_allclose(res.bias_corrected().params, expected)
    res = ols(spending(), "y + g ~ x | lags(y, g, 2)")
    expected = res.bias_corrected().normalize("g")
    assert_same(pickle.loads(pickle.dumps(res)).bias_corrected().normalize("g"), expected)
    scaled = res.normalize("g")
    scaled.remove_data()
    assert_same(pickle.loads(pickle.dumps(scaled)).bias_corrected(), expected)


def test_correcting_a_cross_fitted_path_warns_where_it_matters():
    data = spending().assign(level=lambda d: (d.x + d.z).ewm(alpha=0.03).mean())
    with quietly():
        model = build(data, "level ~ x | lags(level, x, 2)", 12)
        refined, balanced = (model.fit(recipe=name) for name in ("refined", "balanced"))
        transient = build(data, "z ~ x | lag(z)").fit(recipe="refined")
    with warns("corrected-cross-fit", "recipe='balanced'"):
        refined.bias_corrected()
    assert "corrected-cross-fit" not in codes(balanced.bias_corrected()) | codes(
        transient.bias_corrected()
    )


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ols(twins()), "jackknife=True"),
        (lambda: ols(spending(), state="z > 0"), "without state="),
        (lambda: ols(spending(), horizons=[0, 1, 3]), "has 0, 1, 3. Fit with horizons=3"),
        (lambda: ols(spending(), horizons=[-2]), "every earlier one"),
        (lambda: ols(spending()).bias_corrected(), "already"),
        (lambda: ols(spending()).average(2), "on the fit first"),
        (lambda: ols(spending()).normalize("y", 1), "on the fit first"),
        (lambda: ols(spending(), "y + g ~ x", 1).multiplier("y", "g"), "on the fit first"),
    ],
)
def test_what_cannot_be_corrected(make, message):
    with quietly(), pytest.raises(ValueError, match=message):
        make().bias_corrected()


def smoother(variances, penalty):
    second = np.diff(np.eye(len(variances)), 2, axis=0)
    weights = np.diag(1 / variances)
    return np.linalg.solve(weights + penalty * second.T @ second, weights)


def test_smoothing_leaves_exact_responses_and_pretrends():
    res = ols(spending(), "x ~ x", range(-2, 7))
    matrix = np.eye(9)
    matrix[3:, 3:] = smoother(res.bse.to_numpy()[3:] ** 2, 50)
    assert_mapped(res.smooth(50), res, matrix)
    assert_same(res.smooth(0), res)


def test_the_default_penalty_is_a_tenth_of_the_best():
    data = spending(400).assign(y=lambda d: d.x.rolling(5).mean().rolling(5).sum() + 2 * d.z)
    res = ols(data, horizons=12)
    params, covariance = res.params.to_numpy(), res.cov_params().to_numpy()

    def risk(log_penalty):
        matrix = smoother(covariance.diagonal(), np.exp(log_penalty))
        fit = (matrix @ params - params) ** 2 + 2 * (matrix @ covariance).diagonal()
        return (fit / covariance.diagonal()).sum()

    best = np.exp(minimize_scalar(risk, bounds=(0, 12), method="bounded").x)
    assert_same(res.smooth(), res.smooth(best / 10), 1e-3)


@given(st.sets(st.integers(0, 20), min_size=3, max_size=8), st.sampled_from([1e-8, 1, 1e8]))
def test_a_huge_penalty_gives_a_line_in_the_horizon(horizons, units):
    res = ols(spending().eval(f"y = {units} * y"), horizons=sorted(horizons))
    line = np.polyfit(sorted(horizons), res.params, 1, w=1 / res.bse)
    smoothed = res.smooth(1e14 / units**2).params
    np.testing.assert_allclose(smoothed, np.polyval(line, sorted(horizons)), atol=1e-6 * units)
    assert_same(res.smooth(), ols(spending(), horizons=sorted(horizons)).smooth(), 1e-6, units)


def test_what_cannot_be_smoothed_or_averaged():
    res = ols(spending())
    for call, message in [
        (lambda: res.smooth(-1), "at least 0"),
        (lambda: ols(spending(), horizons=1).smooth(), "at least three"),
        (lambda: res.average([3, 9]), "Horizon 9 was not fitted"),
        (lambda: res.average([]), "is empty"),
        (lambda: res.average(2).average(2), "means already"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
