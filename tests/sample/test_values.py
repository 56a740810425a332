import io
import re
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from slpmodels.exceptions import DataError, IdentificationError, SampleSizeError
from tests.support import assert_same, build, fit, make_d, quietly, warns, words


def test_true_responses(d):
    for cumulative, truth in ((False, [1, 0.5, 0]), (True, [1, 1.5, 1.5])):
        res = fit(d, cumulative=cumulative)
        assert (abs(res.params - truth) < 3 * res.bse).all()
    assert "Cumulative response of y" in words(res)


def test_a_missing_shock(dated):
    dated.iloc[100, 0] = np.nan
    res = fit(dated)
    assert res.summary_frame().nobs.tolist() == [197, 196, 195]
    assert "Rows dropped: 3 " in words(res)
    with pytest.raises(DataError, match="x is missing at 1982-05"):
        build(dated, missing="raise")


def test_raise_passes_over_the_ends_and_unused_rows(d):
    formula = "diff(y) ~ x | lags(diff(z), 3) + lag(y.rolling(8).mean())"
    assert_same(fit(d, formula, missing="raise"), fit(d, formula))
    d.loc[10, "y"] = np.nan
    assert fit(d, subset=d.index > 50, missing="raise").nobs == 149
    with pytest.raises(DataError, match="y is missing at row 10"):
        build(d, "y ~ x", subset=d.index < 9, missing="raise")


def test_a_cumulative_outcome_needs_every_period(d):
    d.loc[100, "y"] = np.nan
    assert fit(d, "y ~ x", cumulative=True).summary_frame().nobs.tolist() == [199, 197, 195]


@pytest.mark.parametrize("marker", [".", "NA", "#N/A", "", "  ", None])
@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_numbers_held_as_text(d, marker, dtype):
    text = d.map(lambda value: f" {value!r}").astype(object)
    text.loc[100], d.loc[100] = marker, np.nan
    formula = "y ~ x | z + lag(y)"
    assert_same(fit(text.astype(dtype), formula), fit(d, formula))


@pytest.mark.parametrize("cell", ["1,5", "1,234.5", "3.2%", "oops", "1_0"])
@pytest.mark.parametrize("column", ["x", "z"])
def test_a_cell_that_is_not_a_plain_number(dated, cell, column):
    dated[column] = dated[column].astype(str)
    dated.loc["1975-03-01", column] = cell
    with pytest.raises(DataError, match=f"'{column}' holds '{cell}' at 1975-03"):
        build(dated, "y ~ x | z")


def test_a_column_of_decimal_commas_is_not_a_category(d):
    with pytest.raises(DataError, match="decimal=','"):
        build(d.assign(z=d.z.map("{:.1f}".format).str.replace(".", ",")), "y ~ x | z")


@pytest.mark.parametrize(
    "dtype",
    [
        "Float64",
        "Int64",
        "float32",
        "int16",
        object,
        "double[pyarrow]",
        "int32[pyarrow]",
        "Sparse[float]",
    ],
)
def test_dtypes(d, dtype):
    d = (1000 * d).round()
    formula = "y ~ x | lags(x, y, 1) + I(z * z)"
    assert_same(fit(d.astype(dtype), formula), fit(d, formula))


def test_nullable_missing_values_and_decimals(d):
    d.loc[50, "x"] = np.nan
    assert_same(fit(d.convert_dtypes()), fit(d))
    assert_same(fit(d.convert_dtypes(dtype_backend="pyarrow")), fit(d))
    assert_same(fit(d.assign(y=d.y.map(Decimal))), fit(d))


@pytest.mark.parametrize(
    "formula", ["np.log(p) ~ x", "y ~ np.log(p)", "y ~ x | lags(np.log(p), 2)"]
)
@pytest.mark.parametrize(("value", "kind"), [(0, "infinite"), (-1, "undefined")])
def test_values_that_are_not_finite(dated, formula, value, kind):
    dated["p"] = np.exp(dated.z)
    dated.loc["1980-06-01", "p"] = value
    with pytest.raises(DataError, match=rf"1980-06.*np\.log\(p\).* is {kind}"):
        build(dated, formula)


def test_shocks_that_identify_nothing(d):
    for shock, message in [
        (3.0, "is constant"),
        (d.y.shift() * 2 + d.z, "determined by the controls"),
        (d.x > 0, "binary.*no recipe.*method='ols'"),
        (d.x.where(d.index < 30, 0.0), "constant.*all rows but row 1 to row 40"),
    ]:
        with pytest.raises(IdentificationError, match=message):
            build(d.assign(x=shock), "y ~ x | lag(y) + z").fit(recipe="refined")


def test_ols_accepts_a_binary_shock(d):
    difference = d.y[d.x > 0].mean() - d.y[d.x <= 0].mean()
    assert fit(d, "y ~ I(x > 0)", "ols").params["h0"] == pytest.approx(difference)


@pytest.mark.parametrize("options", [{}, {"recipe": "paper"}, {"method": "ols"}])
def test_redundant_controls_change_nothing(d, options):
    d = d.assign(copy=3 * d.y.shift() - d.x.shift() + 1, one=0.1)
    model = build(d, "y ~ x | lags(x, y, 1) + lag(y) + copy + one | lag(x)")
    assert_same(model.fit(**options), build(d).fit(**options))


@pytest.mark.parametrize("row", [100, 199])
@pytest.mark.parametrize("part", ["+", "|"])
@pytest.mark.parametrize("recipe", ["refined", "paper"])
def test_a_dummy_that_is_zero_on_some_training_rows(d, row, part, recipe):
    model = build(d.assign(once=d.index == row), f"y ~ x | lags(x, y, 1) {part} once")
    with warns("pinned-recipe"):
        res = model.fit(recipe=recipe)
    np.testing.assert_allclose(res.params, fit(d).params, atol=0.05)


@pytest.mark.parametrize("recipe", [None, "refined"])
def test_too_few_rows_names_the_longest_horizon_that_works(recipe):
    data = make_d(55)
    with pytest.raises(
        SampleSizeError, match=r"there are 6 .* needs 14 .* horizons=(\d+)"
    ) as error:
        build(data, horizons=48).fit(recipe=recipe)
    longest = int(str(error.value).rpartition("=")[2].rstrip("."))
    with quietly():
        assert build(data, horizons=longest).fit(recipe=recipe).nobs == 54
    with pytest.raises(SampleSizeError):
        build(data, horizons=longest + 1).fit(recipe=recipe)


def test_too_few_rows_in_a_state_or_an_outcome(d):
    with pytest.raises(SampleSizeError, match=r"where rare is True: there are 12 .*No horizon"):
        fit(d.assign(rare=d.index % 16 == 8), state="rare")
    with pytest.raises(SampleSizeError, match=r"for late .* there are 40 .*subset="):
        build(d.assign(late=d.z.where(d.index >= 160)), "y + late ~ x").fit(recipe="refined")
    with pytest.raises(SampleSizeError, match="there are 1 "):
        fit(d[:4])
    with pytest.raises(SampleSizeError, match="z is missing in every period"):
        fit(d.assign(z=np.nan), "y ~ x | z")


def test_text_is_no_outcome(d):
    with pytest.raises(DataError, match="must hold numbers, but holds 'a'"):
        build(d.assign(y=["a", "b"] * 100))


def test_the_data_is_not_changed_or_kept(d):
    before = d.copy()
    model = build(d, state="lag(y) > 0")
    first = model.fit()
    pd.testing.assert_frame_equal(d, before)
    d.iloc[:] = 0.0
    assert model.fit().params.equals(first.params)


def test_stray_spaces_in_a_file(d):
    labels = np.where(d.z > 0, "high", "low")
    untidy = d.assign(s=np.char.add(labels, np.where(d.index % 2, " ", ""))).add_prefix(" ")
    assert_same(fit(untidy, state="s"), fit(d.assign(s=labels), state="s"))


def test_a_file_read_with_the_wrong_separator(d):
    with pytest.raises(ValueError, match="sep=';'"):
        build(pd.read_csv(io.StringIO(d.to_csv(sep=";", index=False))))


@pytest.mark.parametrize("dtype", [object, "category"])
@pytest.mark.parametrize("numbers", [3, 60])
@pytest.mark.parametrize("marker", ["(S)", "withheld", "x"])
def test_a_column_that_is_mostly_an_unknown_marker(d, marker, numbers, dtype):
    d["z"] = d.z.astype(str).where(d.index < numbers, marker).astype(dtype)
    with pytest.raises(DataError, match=f"'z' holds '{re.escape(marker)}' at row {numbers}"):
        build(d, "y ~ x | z")


@pytest.mark.parametrize("marker", ["…", "n.d.", "(D)"])
def test_a_column_that_is_mostly_a_known_marker(d, marker):
    text = d.assign(z=d.z.astype(str).where(d.index < 60, marker))
    d["z"] = d.z.where(d.index < 60)
    assert_same(fit(text, "y ~ x | z", "ols"), fit(d, "y ~ x | z", "ols"))


def test_categories_with_a_number_among_them(d):
    d["size"] = np.array(["small", "large", "0"])[d.index % 3]
    assert build(d, "y ~ x | size").exog_names == ["x", "size[large]", "size[small]"]


@pytest.mark.parametrize("again", ["+ lag(x)", "| lag(x)", "+ lag(y, 1) | lags(x, y, 1)"])
def test_a_control_listed_twice_counts_once(d, again):
    model = build(d, f"y ~ x | lags(x, y, 1) {again}")
    assert model.exog_names == ["x", "lag(x, 1)", "lag(y, 1)"]


def test_an_accent_stored_in_two_ways_is_one_label(d):
    d["s"] = np.array(["Zürich", "Zu\u0308rich", "Bern"])[d.index % 3]
    assert build(d, "y ~ x | s").exog_names == ["x", "s[Zürich]"]
