"""Multipliers and normalised paths, against two-stage least squares."""

import numpy as np
import pandas as pd
import pytest
from linearmodels.iv import IV2SLS
from scipy import stats

from slpmodels.exceptions import IdentificationError
from tests.inference.test_contrasts import twins
from tests.support import assert_same, build, codes, make_d, quietly, warns

FISCAL = "y + g ~ newsy | lags(newsy, y, g, 4)"
KERNEL = {"cov_kwds": {"maxlags": 4}}


def spending(rows=200):
    """x moves g by 1 and then by 0.5, w is an instrument for x, and y is 2g and noise."""
    data = make_d(rows)
    noise = np.random.default_rng(1).standard_normal((3, rows))
    return (
        data.assign(g=data.y + noise[0], w=data.x + noise[1])
        .eval("y = 2 * g + z")
        .assign(v=data.x + noise[2])
    )


def ols(data, formula="y + g ~ x", horizons=2, fit=KERNEL, **options):
    with quietly():
        return build(data, formula, horizons, **{"cumulative": True} | options).fit("ols", **fit)


@pytest.fixture(scope="module")
def slack(ramey_zubairy):
    return ols(ramey_zubairy, FISCAL, 20, state="lag(unemp) >= 6.5")


@pytest.mark.parametrize("h", [0, 7, 15])
@pytest.mark.parametrize("state", [False, True])
def test_a_multiplier_is_ramey_and_zubairys_2sls(ramey_zubairy, slack, h, state):
    data = ramey_zubairy
    lags = pd.concat([data[["newsy", "y", "g"]].shift(k) for k in range(1, 5)], axis=1).to_numpy()
    sums = data[["y", "g"]].rolling(h + 1).sum().shift(-h).to_numpy()
    rows = np.column_stack([sums, data.newsy, np.ones(len(data)), lags])
    used = ~np.isnan(rows).any(axis=1) & (data.unemp.shift() >= 6.5).eq(state).to_numpy()
    rows = np.where(used[:, None], rows, 0.0)  # so that the kernel sees the calendar
    model = IV2SLS(rows[:, 0], rows[:, 3:], rows[:, 1], rows[:, 2])
    expected = model.fit(cov_type="kernel", bandwidth=4)
    first = IV2SLS(rows[:, 1], rows[:, 2:], None, None).fit(cov_type="kernel", bandwidth=4)
    with quietly():
        res = slack.multiplier("y", "g")
    name = f"h{h}[{state}]"
    assert res.params[name] == pytest.approx(expected.params.iloc[-1])
    assert res.bse[name] == pytest.approx(expected.std_errors.iloc[-1])
    assert res.first_stage().F[name] == pytest.approx(first.tstats.iloc[0] ** 2)
    assert res.summary_frame().nobs[name] == used.sum()


def test_state_dependence_is_then_that_of_the_multipliers(public_data, slack):
    table = pd.read_csv(public_data / "published/rz_multipliers_slack6.5.csv")
    with warns("weak-divisor", r"of g, holds zero at .*h0\[True\]"):
        res = slack.multiplier("y", "g")
    gap = res.difference()
    np.testing.assert_allclose(gap.params, table.multrec1 - table.multexp1, atol=2e-5)
    assert res.test_state_dependence().statistic.item() == pytest.approx(gap.tvalues.abs().max())
    assert gap.pvalues[["h7", "h15"]].min() > 0.8


@pytest.mark.parametrize("data", [spending(), twins(strength=0.3)], ids=["series", "panel"])
def test_fiellers_set_ends_where_the_contrast_turns_significant(data):
    both = ols(data, horizons=1)
    with quietly():
        sets = both.multiplier("y", "g").conf_int(0.1, weak=True)
        scaled = both.normalize("g", to=-3).conf_int(0.1, weak=True)
    for end in sets.loc["h1"]:
        assert both.t_test({"h1[y]": f"{end} * h1[g]"}).pvalue == pytest.approx(0.1)
    for end in scaled.loc["h1[y]"]:
        assert both.t_test({"-3 * h1[y]": f"{end} * h0[g]"}).pvalue == pytest.approx(0.1)
    assert scaled.loc["h0[g]"].tolist() == [-3, -3]


def test_a_weak_divisor_warns_and_its_set_is_unbounded():
    res = ols(spending(), "y + z ~ x", 0)
    for transform in (lambda: res.multiplier("y", "z"), lambda: res.normalize("z")):
        with warns("weak-divisor", "of z, holds zero at h0.*weak=True"):
            weak = transform()
        assert "weak-divisor" in codes(weak)
        assert weak.conf_int(weak=True).iloc[0].tolist() == [-np.inf, np.inf]
    assert "weak-divisor" not in codes(res)


def test_the_multiplier_does_not_depend_on_the_other_horizons():
    many, one = (ols(spending(), horizons=h, fit={}).ratio("y", "g") for h in (8, [2]))
    pd.testing.assert_frame_equal(many.loc[["h2"]], one)
    frame = ols(spending(), horizons=8, fit={}).multiplier("y", "g").summary_frame()
    pd.testing.assert_frame_equal(frame, many)


@pytest.mark.parametrize("method", ["ols", "dr"])
@pytest.mark.parametrize("y_is_missing", [False, True])
def test_a_multiplier_uses_the_rows_that_both_outcomes_have(method, y_is_missing):
    data = spending(400)
    data.loc[:99, "g"] = np.nan
    if y_is_missing:  # in as many other rows
        data.loc[100:199, "y"] = np.nan
    blank = data.copy()
    blank.loc[data.isna().any(axis=1), ["y", "g"]] = np.nan
    with quietly():
        res, common = (build(d, "y + g + z ~ x", 0).fit(method) for d in (data, blank))
    assert_same(res.multiplier("y", "g"), common.multiplier("y", "g"))
    assert "common-rows" in codes(res.multiplier("y", "g"))
    res.remove_data()
    common.remove_data()
    with pytest.raises(ValueError, match=r"different rows.*to NaN"):
        res.ratio("y", "g")
    assert common.ratio("y", "g").nobs.item() == (200 if y_is_missing else 300)


def test_an_instrument_cancels_from_a_multiplier_and_from_its_sets():
    data = spending().eval("w = 0.2 * w + v - x")
    with quietly():
        reduced = ols(data, "y + g ~ w").multiplier("y", "g")
        res = ols(data, "y + g ~ [g ~ w]", delta=-2).multiplier("y", "g")
    assert_same(res, reduced)
    np.testing.assert_allclose(res.conf_int(0.3, weak=True), reduced.conf_int(0.3, weak=True))
    np.testing.assert_allclose(res.first_stage().F, reduced.first_stage().F)


@pytest.mark.parametrize("instruments", ["w", "w + v"])
def test_an_exact_divisor_rescales_the_anderson_rubin_sets(instruments):
    res = ols(spending(), f"y + x ~ [x ~ {instruments}]", delta=2)
    scaled = res.normalize("x", to=-1)
    np.testing.assert_allclose(scaled.conf_int(weak=True), -res.conf_int(weak=True)[[1, 0]] / 2)
    assert scaled.first_stage().F.equals(res.first_stage().F)


def test_normalising_on_impact_is_instrumenting():
    """The sample ends early, so that all horizons have the same rows."""
    options = {"subset": np.arange(200) < 190, "cumulative": False}
    res = ols(spending(), "y + g ~ x", **options).normalize("g", to=0.25)
    expected = ols(spending(), "y + g ~ [g ~ x]", delta=0.25, **options)
    assert_same(res, expected)
    assert_same(res.average([1, 2]), expected.average([1, 2]))
    np.testing.assert_allclose(res.conf_int(weak=True), expected.conf_int(weak=True))
    mean = res.average([1, 2]).conf_int(weak=True)
    np.testing.assert_allclose(mean, expected.average([1, 2]).conf_int(weak=True))
    paths = ols(spending(), "y + g ~ x", **options)
    contrast = f"0.125 * h1[y] + 0.125 * h2[y] = {mean.iloc[0, 0]} * h0[g]"
    assert paths.t_test(contrast).pvalue == pytest.approx(0.05)


def test_each_state_and_size_has_its_own_divisor():
    with quietly():
        res = build(spending(600), "y + g ~ x", 1, state="z > 0", delta=[0.5, -1]).fit()
    scaled = res.normalize("g", 1, to=3)
    assert scaled.irf["g"].loc[1].tolist() == [3, -6, 3, -6]
    assert not scaled.bse.filter(like="h1[g").any()
    np.testing.assert_allclose(scaled.irf["y"], res.irf["y"] / res.irf["g"].loc[1] * [3, -6, 3, -6])


def test_the_tests_of_a_multiplier_compare_multipliers():
    with quietly():
        model = build(spending(600), "y + g ~ x", 0, delta=[1, -1])
        res, linear = (model.fit(m, **KERNEL).multiplier("y", "g") for m in ("dr", "ols"))
    equal = res.t_test("h0[delta=1] = h0[delta=-1]")
    assert res.test_proportionality().statistic.item() == pytest.approx(abs(equal.tvalue.item()))
    np.testing.assert_allclose(res.test_linearity().statistic, res.difference(linear).tvalues.abs())


def test_the_small_sample_factor_and_use_t_carry_over():
    plain, corrected = (
        ols(twins(), fit={"cov_type": "cluster", "cov_kwds": {"use_correction": flag}})
        for flag in (False, True)
    )
    corrected.use_t = True
    res = corrected.multiplier("y", "g")
    factors = (corrected.bse / plain.bse).to_numpy()[:3]
    np.testing.assert_allclose(res.bse, factors * plain.multiplier("y", "g").bse)
    np.testing.assert_allclose(res.pvalues, 2 * stats.t.sf(res.tvalues.abs(), 39))


def test_what_cannot_be_divided():
    res = ols(spending(), horizons=[-1, 0, 1])
    for call in (lambda: res.multiplier("y", "g"), lambda: res.normalize("g", -1)):
        with pytest.raises(IdentificationError, match=r"exactly 0 at pre1\[g\]"):
            call()
    for call, message in [
        (lambda: res.normalize("G"), "Did you mean 'g'"),
        (lambda: res.normalize("g", 5), "Horizon 5 was not fitted"),
        (lambda: res.normalize("g", to=0), "every response 0"),
        (lambda: res.normalize("g", to=np.nan), "must be finite"),
        (lambda: res.multiplier("g", "g"), "the same outcome"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
