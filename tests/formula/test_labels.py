"""Text that is used as a label stays that text. Only what is used as a number is converted."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from linearmodels.iv import IV2SLS

from slpmodels import SemiparametricLP
from slpmodels.exceptions import DataError, FormulaError, IdentificationError, SLPError
from tests.support import assert_same, build, codes, fit, make_d, quietly

K = np.arange(200) % 4
CODES = np.array(["01", "1", "4900", "6000"])[K]
NAMES = {
    "banned": {"6000", "4900", "9999"},
    "series": pd.Series(["6000", "4900"]),
    "groups": {"01": 1, "1": 0, "4900": 0, "6000": 0},
}


def kept(data, subset):
    """Which of the four codes a subset keeps."""
    names = NAMES | {"data": data}
    model = SemiparametricLP.from_formula("y ~ x", data, subset, horizons=0, eval_env=names)
    return sorted(set(K[np.isin(data.y, model.endog)]))


@pytest.mark.parametrize("dtype", [object, "string", "category", "string[pyarrow]"])
@pytest.mark.parametrize(
    ("subset", "expected"),
    [
        ("~sic.isin(['6000', '4900'])", [0, 1]),
        ("~data.sic.isin(['6000', '4900', '4950'])", [0, 1]),
        ("sic not in banned", [0, 1]),
        ("np.isin(sic, series)", [2, 3]),
        ("sic.ne('01')", [1, 2, 3]),
        ("sic.eq(other='1')", [1]),
        ("~sic.isin(np.array(['1']))", [0, 2, 3]),
        ("'01' == sic", [0]),
        ("lag(sic) == '01'", [1]),
        ("sic.shift(2).isin(['01'])", [2]),
        ("sic.str.startswith('0')", [0]),
        ("sic.str[:2] == '60'", [3]),
        ("sic.astype(str) == '01'", [0]),
        ("sic.map(groups) == 1", [0]),
        ("sic == 1", [0, 1]),
        ("sic > 4000", [2, 3]),
        ("sic.between(4900, 4999)", [2]),
        ("sic.isin(range(6000, 7000))", [3]),
        ("sic not in range(4000, 7000)", [0, 1]),
    ],
)
def test_codes_held_as_text(d, dtype, subset, expected):
    assert kept(d.assign(sic=pd.Series(CODES, dtype=dtype)), subset) == expected


@pytest.mark.parametrize("dtype", [int, "category"])
@pytest.mark.parametrize("subset", ["sic.isin(['6000', '7'])", "sic.eq('6000')", "sic == 6000"])
def test_codes_held_as_numbers(d, dtype, subset):
    assert kept(d.assign(sic=pd.Series(CODES.astype(int), dtype=dtype)), subset) == [3]


def test_codes_with_a_letter_among_them(d):
    d["sic"] = np.array(["10", "20", "30", "3A"])[K]
    assert kept(d, "sic != '3A'") == [0, 1, 2]
    assert kept(d, "sic.isin(['10', 'XX'])") == [0]


@pytest.mark.parametrize("subset", ["sic.ne('001')", "~sic.isin(['04900', '1'])", "sic in ['7']"])
def test_a_label_that_never_occurs(d, subset):
    with pytest.raises(FormulaError, match="never takes the value"):
        kept(d.assign(sic=CODES), subset)


@pytest.mark.parametrize(
    "labels",
    [
        ["01", "1", "2", "10"],
        ["AF", "EU", "NA", "SA"],
        ["N/A", "na", "no", "yes"],
        ["10", "20", "30", "3A"],
        ["2001-01", "2001-02", "2001-05", "2002-01"],
    ],
)
def test_states_and_dummies_keep_their_labels(dated, labels):
    d = dated.assign(s=np.array(labels)[K], k=K)
    for state in ("s", d.s):
        res = fit(d, "y ~ x", "ols", state=state)
        assert res.summary_frame().state.unique().tolist() == labels
        assert_same(res, fit(d, "y ~ x", "ols", state="k"))
    for term in ("C({})", "C(lag({}))"):
        expected = fit(d, f"y ~ x | {term.format('k')}", "ols")
        assert_same(fit(d, f"y ~ x | {term.format('s')}", "ols"), expected)


@pytest.mark.parametrize("labels", [["1", "2", "3", "NA"], ["a", "b", "c", "."]])
def test_a_marker_is_no_label(d, labels):
    d["s"] = np.array(labels)[K]
    assert fit(d, "y ~ x | C(s)", "ols").nobs == fit(d, "y ~ x", "ols", state="s").nobs == 150


def test_a_continuous_state_held_as_text(d):
    expected = fit(d.assign(s=K), method="ols", state="s", state_at=1.5)
    assert_same(fit(d.assign(s=K.astype(str)), method="ols", state="s", state_at=1.5), expected)


@pytest.mark.parametrize("flag", [" e", "p", " (provisional)"])
@pytest.mark.parametrize(("start", "digits"), [(10, 1), (10, 0), (60, 1), (190, 1)])
def test_numbers_that_carry_a_flag(d, flag, start, digits):
    d["z"] = (100 + d.z).round(digits)
    text = d.z.map(f"{{:.{digits}f}}".format) + np.where(d.index >= start, flag, "")
    with pytest.raises(DataError, match=f"{re.escape(flag)}' at row {start}"):
        build(d.assign(z=text), "y ~ x | z")
    if flag != " (provisional)":
        assert_same(fit(d.assign(z=text.str.strip(" %ep")), "y ~ x | z"), fit(d, "y ~ x | z"))


@pytest.mark.parametrize(
    ("term", "instruments"),
    [
        ("C(q)", lambda d: pd.get_dummies(d.q, drop_first=True)),
        ("declared", lambda d: pd.get_dummies(d.q, drop_first=True)),
        ("word", lambda d: pd.get_dummies(d.q, drop_first=True)),
        ("z:C(q)", lambda d: pd.get_dummies(d.q).mul(d.z, axis=0)),
    ],
)
def test_a_category_among_the_instruments_means_dummies(d, term, instruments):
    d = d.assign(q=K, declared=pd.Categorical(K), word=np.array(list("abcd"))[K])
    d["x"] += np.array([0, 3, -2, 1])[K] * (1 + d.z)
    expected = IV2SLS(d.y, np.ones(200), d.x, instruments(d).astype(float)).fit().params["x"]
    with quietly():
        assert fit(d, f"y ~ [x ~ {term}]", "ols").params["h0"] == pytest.approx(expected)


@pytest.mark.parametrize("formula", ["y ~ C(q)", "C(q) ~ x", "y ~ [lag(C(q)) ~ z]"])
def test_a_category_is_no_shock_and_no_outcome(d, formula):
    with pytest.raises(FormulaError, match="is a category"):
        build(d.assign(q=K), formula)


@pytest.mark.parametrize("nulls", ["mask", "encode"])
@pytest.mark.parametrize(
    "convert",
    [
        lambda table: table,
        lambda table: table.to_batches()[0],
        lambda table: table.to_reader(),
        lambda table: table.to_pandas(types_mapper=pd.ArrowDtype),
    ],
)
def test_an_arrow_dictionary_with_a_null(dated, convert, nulls):
    labels = [None, *"ab" * 99, "a"]
    encoded = pa.array(labels).dictionary_encode(null_encoding=nulls)
    table = pa.table(dated.to_dict("list") | {"s": encoded, "date": list(dated.index.date)})
    expected = fit(dated.assign(s=labels), "y ~ x | C(s):z", "ols", state="s")
    assert_same(fit(convert(table), "y ~ x | C(s):z", "ols", state="s"), expected)


@pytest.fixture
def p():
    """Twenty firms in two sectors over 30 years, and a shock that is common to them."""
    firm, year = np.divmod(np.arange(600), 30)
    data = make_d(600).assign(firm=firm, year=1980 + year, sector=firm % 2)
    return data.assign(mp=data.x[year].to_numpy()).set_index(["firm", "year"], drop=False)


def test_a_factor_of_the_shock_may_be_a_control(p):
    res = fit(p, "y ~ I(mp * lag(z)) | mp + lag(z)", "ols")
    p["product"] = p.mp * p.z.groupby(level=0).shift()
    assert_same(res, fit(p, "y ~ product | mp + lag(z)", "ols"))
    with pytest.raises(IdentificationError, match="function of the current shock"):
        build(p, "y ~ I(mp * lag(z)) | mp:lag(z)")


def test_a_dummy_may_stand_beside_its_product_with_the_instrument_or_the_shock(d):
    d = d.assign(q=K, x=d.x + d.z * K, on=K > 1)
    assert len(build(d, "y ~ [x ~ z:C(q)] | C(q)").exog_names) == 4
    assert build(d, "y ~ I(x * on) | on").exog_names == ["I(x * on)", "on"]


def test_codes_have_no_order_as_text(d):
    with pytest.raises(FormulaError, match="without quotes"):
        kept(d.assign(sic=CODES), "sic.between('4000', '4999')")


def test_a_dummy_for_the_rows_with_the_largest_shocks(p):
    p["crisis"] = (p.year == 1990) & (p.sector == 0)
    p["x"] += 20 * p.crisis
    assert build(p, "y ~ x | 1 | C(sector):C(year)").exog.shape == (600, 61)
    assert build(p, "y ~ mp | I(year == 1990)").exog_names == ["mp", "I(year == 1990)"]
    with pytest.raises(IdentificationError, match="function of the current shock"):
        build(p.assign(up=p.mp > 0), "y ~ mp | up")


def test_country_by_year_effects_beside_an_instrument(public_data):
    data = pd.read_csv(public_data / "panels/regions.csv")
    data["country"] = data.region.str[:2]
    formula = "growth ~ [cut ~ bartik] | 1 | C(country):C(year)"
    with quietly():
        model = build(data, formula, horizons=0, entity="region", time="year")
    assert len(model.endog) == len(data.dropna(subset=["cut", "bartik"]))


@pytest.mark.parametrize("term", ["sector^year", "C(sector)^C(year)", "C(sector^year)"])
def test_a_crossing_as_fixest_writes_it(p, term):
    with pytest.raises(FormulaError, match='absorb="sector:year"'):
        build(p, f"y ~ x | 1 | {term}")
    with quietly():
        expected = fit(p, "y ~ x | 1 | C(sector):C(year)", "ols").params
    np.testing.assert_allclose(fit(p, "y ~ x", "ols", absorb="sector:year").params, expected)


def test_hundreds_of_dummies_point_to_absorb(p):
    p["group"] = p.firm // 2
    with quietly():
        assert "many-dummies" in codes(fit(p, "y ~ x | 1 | C(group):C(year)", "ols"))
    p["a"] = p["b"] = np.arange(600) % 100
    with pytest.raises(SLPError, match='absorb="a:b"'):
        build(p, "y ~ x | 1 | C(a):C(b)")


@pytest.mark.parametrize("control", ["max(x, 0)", "np.maximum(x, 0)", "x:z"])
def test_a_function_of_the_shock_points_to_the_arguments_for_it(d, control):
    with pytest.raises(IdentificationError, match=r'nonlinear="max\(x, 0\)".*exposure='):
        build(d, f"y ~ x | {control}")


def test_the_advice_on_functions_of_the_shock_can_be_followed(d, p):
    res = build(d.assign(y=d.x.clip(lower=0) + 0.01 * d.z), "y ~ x").fit(
        "ols", nonlinear="max(x, 0)"
    )
    effect = (d.x + 1).clip(lower=0) - d.x.clip(lower=0)
    assert res.params["h0"] == pytest.approx(effect.mean(), abs=0.01)
    with pytest.raises(FormulaError, match="exposure="):
        build(p, "y ~ mp * lag(z)")
    with quietly():
        exposed = fit(p, "y ~ mp", "ols", exposure="lag(z)", time_effects=True)
        product = fit(p, "y ~ I(mp * lag(z)) | lag(z)", "ols", time_effects=True)
    np.testing.assert_allclose(exposed.params, product.params)
