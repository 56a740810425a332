"""Where a hypothesis stops being readable, exact or testable."""

import numpy as np
import pandas as pd
import pytest

from slpmodels.exceptions import FormulaError
from tests.results.staged import linear, outcomes, staged
from tests.support import build, make_d, quietly


@pytest.fixture(scope="module")
def res():
    return staged(linear(horizons=3), [1, 2, 3, 4], 0.5)


@pytest.mark.parametrize(("weight", "value"), [(1e50, 0), (1e-50, 0), (1, -1e50), (1, 1e-300)])
def test_numbers_up_to_1e50_are_read(res, weight, value):
    test = res.t_test(([0, weight, 0, 0], value))
    assert test.tvalue.item() == pytest.approx((2 - value / weight) / 0.5)


@pytest.mark.parametrize(
    ("weight", "value"), [(1.1e50, 0), (-0.9e-50, 0), (1, 1.1e50), (1, -1.1e50), (1e-300, 1)]
)
def test_more_extreme_numbers_are_refused(res, weight, value):
    with pytest.raises(FormulaError, match="extreme size"):
        res.t_test(([[1, 0, 0, 0], [0, weight, 0, 0]], [0, value]))


def test_a_row_of_zeros_is_exact():
    res = linear(horizons=0)
    test = res.t_test(([[0], [0]], [0, 1]))
    np.testing.assert_array_equal(test.tvalue, [np.nan, -np.inf])


@pytest.mark.parametrize(
    ("hypothesis", "message"),
    [
        (np.ones((1, 1, 4)), "it has 3 dimensions"),
        (np.ones((2, 3)), r"it has 3 columns.*'h0 = 0'.* with 4 columns"),
        (np.ones((2, 5)), "it has 5 columns"),
        ((np.ones((2, 4)), [1, 2, 3]), r"R has 2 rows, and q has the shape \(3,\)"),
        ((np.ones((2, 4)), [[1, 2]]), r"the shape \(1, 2\)"),
        ((np.ones((2, 4)), []), r"the shape \(0,\)"),
        ("1 = 2", "names no parameter. Try 'h0 = 0'"),
        ("h10 = 1", "no parameter 'h10'"),
        ("h01 = 1", "no parameter 'h01'"),
        ("h0 + h9[a] = 1", r"no parameter 'h9\[a\]'"),
        ([[1, 2], [3]], "not a table of numbers"),
        ([{"h0": 10**400}], "not a table of numbers"),
        ([{"h0": {}}], "not a table of numbers"),
        (np.ones(4) * 1j, "not a table of real numbers"),
        ("h0 / 0 = 1", "Cannot read|not finite"),
        ("(" * 2000 + "h0" + " + h1)" * 2000, "too long"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_refusal_says_what_is_wrong(res, hypothesis, message):
    with pytest.raises(FormulaError, match=message):
        res.t_test(hypothesis)


def test_only_a_tuple_of_two_is_a_pair(res):
    rows = np.eye(4).tolist()
    assert res.t_test(tuple(rows[:3])).effect.tolist() == [1, 2, 3]
    assert res.t_test(tuple(rows[1:2])).effect.tolist() == [2]
    assert res.t_test(rows[:2]).effect.tolist() == [1, 2]
    assert res.t_test((rows[:2], [[1], [3]])).tvalue == pytest.approx([0, -2])


def test_blocks_of_labelled_rows_are_stacked_in_order(res):
    frame = pd.DataFrame([[1, 1], [2, 0], [0, 5]], columns=["h3", "h0"])
    test = res.t_test([{"h1": 10}, frame, frame[:2], {"h2": -1}])
    assert test.effect.tolist() == [20, 5, 8, 5, 5, 8, -3]


def test_numbered_labels_are_read_by_position(res):
    weights = pd.DataFrame(np.eye(4)[:2], index=["b", "a"])
    for frame, values in [
        (weights, pd.Series([1, 3])),
        (weights.reset_index(drop=True), pd.Series([1, 3], ["b", "a"])),
        (weights, pd.Series([3, 1], ["a", "b"])),
        (weights.set_axis(["a", "a"]), pd.Series([1, 3], ["a", "a"])),
    ]:
        assert res.t_test((frame, values)).tvalue == pytest.approx([0, -2])
    for labels in (["a"], ["a", "b", "c"]):
        with pytest.raises(FormulaError, match="labels of q"):
            res.t_test((weights, pd.Series(1, labels)))


def test_hundreds_of_restrictions_keep_their_order(res):
    weights = np.outer(np.arange(1, 451), [0, 1, 0, 0])
    assert res.t_test(weights).effect.tolist() == list(range(2, 902, 2))


def test_weights_for_hundreds_of_parameters():
    res = staged(linear(horizons=0, delta=np.linspace(0.1, 1, 300)), np.arange(300))
    assert res.t_test(np.eye(300)[-1]).effect.item() == 299


def test_an_exact_response_may_be_off_by_rounding(res):
    exact = staged(res, [300, 2, 3, 4], [0, 0, 0.5, 0.5])
    assert np.isnan(exact.t_test("h0 = 300.0000029").tvalue)
    assert exact.t_test("h0 = 300.0000031").tvalue == -np.inf
    test = exact.wald_test("h0 = 1, h1 = 2, h2 = 0, h3 = 0")
    assert (test.statistic, test.df_denom) == (np.inf, 3)  # the true exact one does not count


@pytest.mark.parametrize(("gap", "z"), [(5.8e-5, np.nan), (6.2e-5, np.inf)])
def test_an_exact_contrast_may_be_off_by_a_sliver_of_its_terms_errors(gap, z):
    res = staged(linear("y + I(2 * y) ~ x", 0), [gap, 0], 3)
    np.testing.assert_array_equal(res.t_test([1, -1]).tvalue.item(), z)


def test_every_pair_is_compared_once_and_by_its_own_numbers():
    data = make_d().assign(s=np.arange(200) % 3)
    with quietly():
        res = build(data, "y + z ~ x", 0, state="s", delta=[2, -1, 0.5, 1]).fit(recipe="balanced")
    for test, count in [(res.test_state_dependence(), 24), (res.test_proportionality(), 36)]:
        assert len(test.drop_duplicates(["outcome", "state", "delta", "against"])) == count
        for row in test.iloc[::5].itertuples():
            own = f"h0[{row.outcome}, {row.state}, delta={row.delta:g}]"
            if count == 24:
                equation = f"{own} = h0[{row.outcome}, {row.against}, delta={row.delta:g}]"
            else:
                other = f"h0[{row.outcome}, {row.state}, delta={row.against:g}]"
                equation = f"{own} / {row.delta} = {other} / {row.against}"
            assert row.statistic == pytest.approx(abs(res.t_test(equation).tvalue.item()), 1e-3)


def test_a_ratio_takes_the_fewer_rows_and_two_different_outcomes():
    data = make_d().assign(g=lambda d: (d.y + d.x).where(d.index >= 20))
    res = linear("y + g ~ x", 0, data)
    assert res.ratio("y", "g").nobs.item() == res.ratio("g", "y").nobs.item() == 180
    with pytest.raises(ValueError, match="the same outcome"):
        outcomes(3).ratio("y2", "y2")
