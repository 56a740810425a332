"""Each way to write a restriction, and restrictions that depend on each other."""

import numpy as np
import pandas as pd
import pytest

from slpmodels.exceptions import FormulaError
from tests.support import build, make_d


@pytest.fixture(scope="module")
def res():
    return build(make_d(), "y ~ x", 3).fit("ols")


def wald(res, matrix, target):
    gap = matrix @ res.params.to_numpy() - target
    return gap @ np.linalg.solve(matrix @ res.cov_params().to_numpy() @ matrix.T, gap)


@pytest.mark.parametrize(
    "hypothesis",
    [
        "h3 = 0.5, h1 = 0.5",
        ("h3 = 0.5", "h1 = 0.5"),
        {"h3": 0.5, "h1": 0.5},
        (np.eye(4)[[3, 1]], 0.5),
        (np.eye(4)[[3, 1]], [0.5, 0.5]),
    ],
)
def test_every_form_tests_the_same_thing(res, hypothesis):
    names = ["h3", "h1"]
    test = res.t_test(hypothesis)
    np.testing.assert_allclose(test.effect, res.params[names])
    np.testing.assert_allclose(test.tvalue, (res.params[names] - 0.5) / res.bse[names])
    expected = wald(res, np.eye(4)[[3, 1]], 0.5)
    assert res.wald_test(hypothesis).statistic == pytest.approx(expected)
    assert res.f_test(hypothesis).statistic == pytest.approx(expected / 2)


@pytest.mark.parametrize("columns", [["h2", "h0"], ["h2", "h0", "h3", "h1"]])
def test_a_frame_is_read_by_its_labels(res, columns):
    frame = pd.DataFrame([np.arange(1.0, len(columns) + 1)], columns=columns)
    assert res.t_test(frame).effect.item() == pytest.approx(frame.iloc[0] @ res.params[columns])


@pytest.mark.parametrize("hypothesis", [[1, np.inf, 0, 0], ([1, 0, 0, 0], np.nan)])
def test_a_restriction_must_be_finite(res, hypothesis):
    with pytest.raises(FormulaError):
        res.t_test(hypothesis)


def test_names_that_begin_alike_are_told_apart():
    data = make_d()
    data["s"] = np.where(data.z > 0, "a b", "ab")
    res = build(data, "y ~ x", [1, 10], state="s", delta=[1.5, 1.55, 15]).fit("ols")
    for name in res.params.index:
        assert res.t_test(f"2 * {name} = 1").effect.item() == 2 * res.params[name]
    res = build(data, "y ~ x", [1], delta=[1.5, 15]).fit("ols")
    assert res.t_test("h1[delta=1.50] = 0").effect.item() == res.params.iloc[0]
    assert res.t_test("h1[delta=15.00] = 0").effect.item() == res.params.iloc[1]
    with pytest.raises(FormulaError, match=r"'h1\[delta=150\]'"):
        res.t_test("h1[delta=150] = 0")


@pytest.mark.parametrize("distance", [0, 1, 1e4])
def test_an_implied_restriction_is_passed_over_and_a_contrary_one_refused(res, distance):
    a, b = res.params["h1"] + distance * res.bse["h1"], res.params["h2"] - distance * res.bse["h2"]
    matrix = np.array([[0, 1, 0, 0], [0, 0, 1, 0], [0, 2, -3, 0], [0, 0, 0, 1.0]])
    target = np.array([a, b, 2 * a - 3 * b, 0.1])
    expected = wald(res, matrix[[0, 1, 3]], target[[0, 1, 3]])
    unit = max(1, distance) * res.t_test(matrix[2]).sd.item() * np.eye(4)[2]
    for sign in (1, -1):
        test = res.wald_test((matrix, target + sign * 1e-5 * unit))
        assert (test.statistic, test.df_denom) == pytest.approx((expected, 3))
        with pytest.raises(ValueError, match="contradict"):
            res.wald_test((matrix, target + sign * 0.05 * unit))


def test_nearly_dependent_restrictions_both_count(res):
    matrix = np.array([[0, 1, 0, 0], [0, 1, 0.01, 0]])
    test = res.wald_test(matrix)
    assert (test.statistic, test.df_denom) == pytest.approx((wald(res, np.eye(4)[1:3], 0), 2))


@pytest.mark.parametrize("units", [1e-8, 1, 1e8])
def test_a_small_difference_has_an_error_and_rounding_has_none(units):
    data = make_d()
    data["y"] *= units
    data["near"], data["same"] = data.y + 1e-4 * units * data.z, data.y / 3
    data["gap"] = data.near - data.y
    res = build(data, "y + near + same + gap ~ x", 0).fit("ols", cov_kwds={"maxlags": 2})
    assert res.t_test("h0[near] = h0[y]").sd.item() == pytest.approx(res.bse["h0[gap]"], 1e-4, 0)
    assert res.t_test("3 * h0[same] = h0[y]").sd.item() == 0
