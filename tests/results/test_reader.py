"""Labels in a hypothesis are aligned, and any input gives a result or one of our errors."""

import numpy as np
import pandas as pd
import patsy
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from slpmodels._results.hypotheses.restrictions import read_hypothesis
from slpmodels.exceptions import FormulaError
from tests.support import build, make_d

RES = build(make_d(), "y ~ x").fit("ols")
W = pd.Series({"h2": 0, "h1": 0, "h0": 1})
NAMES = ["pre1[a]", "h0[a]", "h1[a]", "h10[a]", "h1[(0, 9], delta=1.5]", "h1[a b]", "h1[ab]"]


@pytest.mark.parametrize(
    "weights",
    [
        W,
        [W],
        W[["h0"]],
        [W[["h0", "h2"]]],
        W.to_frame().T,
        [W.to_frame().T],
        [W.to_dict()],
        W.astype("Int64"),
        pd.Series([1, 0, 0]),
        pd.DataFrame([[1, 0, 0]]),
    ],
)
def test_labels_are_aligned_in_every_form(weights):
    assert RES.t_test(weights).tvalue.item() == pytest.approx(RES.tvalues["h0"])
    expected = (RES.params["h0"] - 1) / RES.bse["h0"]
    assert RES.t_test((weights, 1)).tvalue.item() == pytest.approx(expected)
    assert RES.wald_test((weights, 1)).statistic == pytest.approx(expected**2)


def test_rows_with_different_labels_and_a_labelled_q():
    expected = RES.t_test("h2 = 0.1, h0 - h1 = 0.4").tvalue
    rows = [pd.Series({"h2": 1}), pd.Series({"h1": -1, "h0": 1})]
    frame = pd.DataFrame(rows, index=["late", "fall"]).fillna(0)
    for hypothesis in [
        (rows, [0.1, 0.4]),
        ([rows[0], [1, -1, 0]], [0.1, 0.4]),
        (frame, pd.Series({"fall": 0.4, "late": 0.1})),
        patsy.DesignInfo(["h2", "h1", "h0"]).linear_constraint("h2 = 0.1, h0 - h1 = 0.4"),
    ]:
        np.testing.assert_allclose(RES.t_test(hypothesis).tvalue, expected)


@pytest.mark.parametrize(
    ("hypothesis", "message"),
    [
        (W.rename({"h2": "h3"}), "no parameter 'h3'"),
        (([W.rename({"h2": "x"})], 1), "no parameter 'x'"),
        (pd.Series([1, 0, 0], index=[2, 1, 0]), "no parameter 2"),
        (W.to_frame("weights"), "no parameter 'weights'"),
        (pd.concat([W, W]), "twice"),
        ((W.to_frame("a").T, pd.Series({"b": 1})), "same index"),
        ((np.eye(3), [1, 2]), "3 rows"),
        ("1e-300 * h0 = 0", "Rescale"),
        ("h0 / 0 = 1", "finite|Cannot read"),
        (" + ".join(["h0"] * 5000), "too long"),
    ],
    ids=range(10),
)
def test_what_cannot_be_aligned_is_refused(hypothesis, message):
    with pytest.raises(FormulaError, match=message):
        RES.t_test(hypothesis)


def test_a_spelling_that_fits_two_names_is_refused():
    with pytest.raises(FormulaError, match="could be"):
        read_hypothesis("h1[ a b ] = 0", NAMES)


@given(st.lists(st.tuples(st.integers(1, 9), st.sampled_from(NAMES)), min_size=1, max_size=6))
def test_a_sum_of_names_gives_its_weights(terms):
    read = read_hypothesis(" + ".join(f"{k} * {name}" for k, name in terms) + " = 2", NAMES)
    found = dict(zip(read.index, read.matrix[0], strict=True))
    for j, name in enumerate(NAMES):
        assert found.get(j, 0) == sum(k for k, each in terms if each == name)
    assert read.target.tolist() == [2]


PIECES = [*"+-*/()[]=,. \n_'e", "h0", "h1", "h2", "h12", "pre1", "==", "0", "2", "1e999", "1e-300"]
TEXT = st.lists(st.sampled_from(PIECES) | st.text(max_size=2), max_size=12).map("".join)
NUMBERS = st.floats() | st.integers() | st.booleans() | st.complex_numbers() | st.none()
LABELLED = st.dictionaries(st.sampled_from(["h0", "h1", "h2", "x", 0]), NUMBERS | TEXT, max_size=3)
ROWS = st.lists(st.floats() | st.integers(-2, 2), min_size=3, max_size=3)
ANYTHING = st.recursive(
    TEXT | NUMBERS | ROWS | LABELLED | LABELLED.map(lambda d: pd.Series(d, dtype=object)),
    lambda inner: st.lists(inner, max_size=3) | st.tuples(inner, inner),
    max_leaves=6,
)


def check_result_or_our_error(hypothesis):
    try:
        test = RES.t_test(hypothesis)
    except FormulaError:
        return
    assert np.isfinite(test.effect).all()
    assert np.isfinite(test.sd).all()
    try:
        pvalue = RES.wald_test(hypothesis).pvalue
    except ValueError as error:
        if "by construction" not in str(error):
            raise
    else:
        assert 0 <= pvalue <= 1


@settings(max_examples=200)
@given(TEXT | ANYTHING)
def test_any_input_gives_a_result_or_one_of_our_errors(hypothesis):
    check_result_or_our_error(hypothesis)
