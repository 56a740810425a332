"""A restriction without sampling error rejects if it is false, and is passed over if it holds."""

import numpy as np
import pytest

from tests.support import build, make_d, quietly


def fitted(formula, units=1.0, **options):
    data = make_d(300)
    data["s"] = data.z > 0
    data["doubled"] = units * np.where(data.s, 2 * data.x, data.x)
    data["square"] = units * (data.x + data.x**2)
    with quietly():
        return build(data, formula, **options).fit(recipe="refined")


@pytest.mark.parametrize("units", [1e-10, 1, 1e10])
def test_a_false_one_rejects_in_whole_path_tests(units):
    by_state = fitted("doubled ~ x", units, state="s").test_state_dependence()
    by_size = fitted("square ~ x", units, delta=[1, -1]).test_proportionality()
    for table in (by_state, by_size):
        assert table[["statistic", "pvalue", "horizon"]].to_numpy().tolist() == [[np.inf, 0, 0]]


def test_a_path_of_only_false_ones_rejects():
    assert fitted("doubled ~ x", state="s", horizons=0).test_state_dependence().pvalue.item() == 0


def test_a_true_one_is_passed_over_in_whole_path_tests():
    whole = fitted("x ~ x", state="s", delta=[1, -0.3], horizons=1)
    for table in (whole.test_state_dependence(), whole.test_proportionality()):
        assert (table.horizon == 1).all()
    expected = whole.t_test("h1[False, delta=1] = h1[True, delta=1]").pvalue
    assert whole.test_state_dependence().pvalue[0] == pytest.approx(expected)
    with pytest.raises(ValueError, match="holds by construction"):
        fitted("x ~ x", state="s", horizons=0).test_state_dependence()


@pytest.mark.parametrize("units", [1e-10, 1, 1e10])
@pytest.mark.parametrize("use_t", [False, True])
def test_t_wald_and_f_tests(units, use_t):
    res = fitted("doubled ~ x", units, state="s")
    res.use_t = use_t
    false, true = "h0[True] = h0[False]", "h0[True] = 2 * h0[False]"
    test = res.t_test([false, true, f"h0[False] = {1.0001 * units}", f"h0[False] = {units}"])
    np.testing.assert_array_equal(test.tvalue, [np.inf, np.nan, -np.inf, np.nan])
    np.testing.assert_array_equal(test.pvalue, [0, np.nan, 0, np.nan])
    assert "inf" in str(test)
    for joint in (res.wald_test, res.f_test):
        assert joint(false).pvalue == joint([false, "h1[True] = 0"]).pvalue == 0
        assert joint([true, "h1[True] = 0"]).statistic == pytest.approx(
            res.tvalues["h1[True]"] ** 2
        )


def test_an_exact_zero_holds():
    res = fitted("z ~ x | z", horizons=0)
    assert np.isnan(res.t_test("h0 = 0").pvalue)
    assert res.t_test("h0 = 1e-12").pvalue == 0


def test_a_false_one_that_only_several_imply_is_named():
    res = build(make_d().eval("w = y + x"), "y + w ~ x").fit("ols")
    assert res.wald_test("h0[y] = 1, h0[w] = 2").df_denom == 1
    with pytest.raises(ValueError, match=r"before c1 .* false by construction"):
        res.wald_test("h0[y] = 1, h0[w] = 1")
