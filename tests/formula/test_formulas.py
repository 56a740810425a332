import contextlib

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from slpmodels import SemiparametricLP
from slpmodels.exceptions import DataError, FormulaError, IdentificationError, SLPError
from tests.support import assert_same, build, fit, make_d, quietly, words

# Each term, and the same thing computed by pandas. z has one missing value.
TERMS = {
    "lag(diff(z))": lambda d: d.z.diff().shift(),
    "diff(z, k=3)": lambda d: d.z.diff(3),
    "lags(np.exp(z), 2)": lambda d: np.exp(pd.concat([d.z.shift(1), d.z.shift(2)], axis=1)),
    "lag(lags(z, 2), 2)": lambda d: pd.concat([d.z.shift(3), d.z.shift(4)], axis=1),
    "I(lag(z) > 0)": lambda d: (d.z > 0).astype(float).where(d.z.notna()).shift(),
    "I((z > 0) + (z > 1))": lambda d: (1.0 * (d.z > 0) + (d.z > 1)).where(d.z.notna()),
    "I(-1 < z < 1 and not z > 0.5)": lambda d: 1.0 * d.z.between(-1, 0.5) + 0 * d.z,
    "np.where(z > 0, z, 0)": lambda d: d.z.clip(lower=0),
    "np.where(z > -2, z, np.nan)": lambda d: d.z.where(d.z > -2),
    "np.where(z > 0, np.log(z), 0)": lambda d: np.log(d.z.abs()) * (d.z > 0),
    "center(z)": lambda d: d.z,
    "scale(z)": lambda d: d.z,
    "I(z - np.mean(z))": lambda d: d.z,
    "poly(z, 2)": lambda d: pd.concat([d.z, d.z**2], axis=1),
    "bs(z, df=3)": lambda d: pd.concat([d.z, d.z**2, d.z**3], axis=1),
    "{z ** 2}": lambda d: d.z**2,
    "z:lag(y)": lambda d: d.z * d.y.shift(),
    "z * lag(y)": lambda d: pd.concat([d.z, d.y.shift(), d.z * d.y.shift()], axis=1),
    "I(x.shift(2))": lambda d: d.x.shift(2),
    "I(z.fillna(0))": lambda d: d.z.fillna(0),
    "I(z.gt(0))": lambda d: 1.0 * d.z.gt(0) + 0 * d.z,
    "np.nan_to_num(z)": lambda d: d.z.fillna(0),
    "np.isnan(z)": lambda d: d.z.isna(),
    "lag(y.rolling(4).mean())": lambda d: d.y.rolling(4).mean().shift(),
    "positive(z)": lambda d: d.z.clip(lower=0),
    "both(z)": lambda d: pd.concat([d.z, d.z.abs()], axis=1),
    "trend(2)": lambda d: pd.DataFrame(np.arange(200.0)[:, None] ** [1, 2]),
    "C(q)": lambda d: pd.concat([1.0 * (d.q == k) + 0 * d.q for k in (1, 2)], axis=1),
    "C(q, contr.sum)": lambda d: pd.concat([1.0 * (d.q == k) + 0 * d.q for k in (1, 2)], axis=1),
    "lag(C(q))": lambda d: pd.concat([1.0 * (d.q == k) + 0 * d.q for k in (1, 2)], axis=1).shift(),
    "C(q):z": lambda d: pd.concat([(d.q == k) * d.z + 0 * d.q for k in range(3)], axis=1),
    "season": lambda d: pd.concat([1.0 * (d.q == k) + 0 * d.q for k in (1, 2)], axis=1),
    "I(season == 'a')": lambda d: 1.0 * (d.q == 0) + 0 * d.q,
    "I(date >= '1980')": lambda d: 1.0 * (d.date >= "1980"),
    "I(date.dt.month in [1, 2])": lambda d: 1.0 * (d.date.dt.month <= 2),
}
FUNCTIONS = {"positive": lambda v: np.where(v > 0, v, 0), "both": lambda v: {"a": v, "b": abs(v)}}


@pytest.mark.parametrize("term", TERMS)
def test_a_term_equals_the_columns_computed_beforehand(d, term):
    d["q"] = np.where(np.arange(200) == 30, np.nan, np.arange(200) % 3)
    d["season"] = d.q.map({0: "a", 1: "b", 2: "c"})
    d["date"] = pd.date_range("1974", periods=200, freq="MS")
    d.loc[100, "z"] = np.nan
    model = SemiparametricLP.from_formula(f"y ~ x | {term}", d, horizons=2, eval_env=FUNCTIONS)
    expected = SemiparametricLP(d.y, d.x, TERMS[term](d), horizons=2)
    assert_same(model.fit("ols"), expected.fit("ols"))


def test_labels_and_the_callers_names(d):
    p = 2  # noqa: F841
    model = build(d, "diff(y) ~ x | lags(x, np.abs(y), p) | trend()")
    assert model.endog_names == "diff(y)"
    assert model.exog_names == [
        *["x", "lag(x, 1)", "lag(x, 2)", "lag(np.abs(y), 1)", "lag(np.abs(y), 2)", "trend(1)"]
    ]


@pytest.mark.parametrize(
    "name", ["GDP growth", "é (%)", "a|b~c", "1y", "it's", "class", "lag", "µ"]
)
def test_back_quoted_names(d, name):
    res = fit(
        d.rename(columns={"y": name}),
        f"`{name}` ~ x | lags(x, `{name}`, 1)",
        state=f"lag(`{name}`) > 0",
    )
    assert_same(res, fit(d, state="lag(y) > 0"))
    assert f"Response of {name} to" in words(res)


def test_a_column_may_share_its_name_with_a_transform(d):
    assert_same(
        fit(d.rename(columns={"y": "C", "z": "trend"}), "C ~ x | lags(x, C, 1) | trend"),
        fit(d, "y ~ x | lags(x, y, 1) | z"),
    )


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("yy ~ x", "'yy' is not a column.*Did you mean 'y'"),
        ("y ~ x | lags(X, 2)", "Did you mean 'x'"),
        ("y ~ x | lagz(x, 2)", "no function 'lagz'.*'lag"),
        ("y ~ x | sqrt(z)", r"np\.sqrt"),
        ("y - lag(y) ~ x", r"I\(y - lag\(y\)\)"),
        ("y / z ~ x", r"I\(y / z\)"),
        ("y * z ~ x", r"I\(y \* z\)"),
        ("100 * y ~ x", r"I\("),
        ("y + 1 ~ x", r"I\(y \+ 1\)"),
        ("y ~ -x", r"I\("),
        ("y ~ x:z", r"I\("),
        ("y ~ x | z**2", r"I\(z \*\* 2\)"),
        ("y ~ x | z^2", r"I\(z \*\* 2\)"),
        ("y ~ x | I(z^2)", r"Write '\*\*'"),
        ("y ~ x | 2:z", r"I\("),
        ("y ~ x | .", r"I\("),
        ("y ~ x | z - 1", "constant is always in"),
        ("y ~ x | lags(x + y, 2)", r"lags\(I\(x \+ y\)"),
        ("y ~ x | L4.y", r"lag\(y, k\)"),
        ("y ~ x | trend", r"trend\(\)"),
        ("ln(y) ~ x", r"log\(p\)"),
        ("y = x", "has '~'"),
        ("y ~ x * z", "state="),
        ("y ~ x + z", "2 shocks"),
        ("y ~ lags(x, 2)", "2 shocks"),
        ("y ~ 1", "no shock"),
        ("~ x", "form"),
        ("y", "form"),
        ("y ~ x | z | z | z", "too many parts"),
        ("y ~ x | lags(x, y)", "ends with a whole number"),
        ("y ~ x | lags('x', 2)", "takes columns"),
        ("y ~ x | lag(x, 1.5)", "whole number"),
        ("y ~ x | lags(x, 2", "Cannot read"),
        ("y ~ x | np.roll(z, 1)", r"Use lag\(\)"),
        ("y ~ x | I(z > 0 & z < 1)", "brackets"),
        ("y ~ x | C(z > 0, levels=[True])", "not among the levels"),
        ("y ~ x | lag(z, -1)", "is a lead"),
        ("y ~ x | 1 | I(z.shift(-2))", "is a lead"),
        ("y ~ x | future", "future is a lead"),
    ],
)
def test_formula_errors(d, formula, message):
    with pytest.raises(FormulaError, match=message):
        build(d.assign(future=d.y.shift(-1)), formula)


@pytest.mark.parametrize(
    "control",
    ["x", "I(x**2)", "x:z", "diff(x)", "lag(x, 0)", "square", "part", "up", "product + z"],
)
def test_a_function_of_the_current_shock(d, control):
    d = d.assign(square=d.x**2, part=d.x.clip(lower=0), up=d.x > 0, product=d.x * d.z)
    with pytest.raises(IdentificationError, match="function of the current shock"):
        build(d, f"y ~ x | {control}")


def test_the_level_behind_a_differenced_shock_may_be_lagged(d):
    d["p"] = d.x.cumsum()
    assert_same(fit(d, "y ~ diff(p) | lag(p)"), fit(d, "y ~ x | lag(p)"))


def test_two_columns_of_one_name(d):
    with pytest.raises(DataError, match="two columns named 'x'"):
        build(pd.concat([d, d.x], axis=1))


PIECES = [
    *"xyz~|+-*/:^().,`'{}[]01 %#\n",
    "lag(",
    "lags(",
    "diff(",
    "trend(",
    "C(",
    "I(",
    "np.log(",
]
ARGUMENTS = st.recursive(
    st.sampled_from(["x", "y", "z", "2", "-1", "0.5", "'a'", "None", "[]", "trend()"]),
    lambda inner: st.builds(
        str.format,
        st.sampled_from(
            [
                "lag({}, {})",
                "lags({}, {})",
                "diff({})",
                "C({})",
                "I({} > {})",
                "I({} / {})",
                "poly({}, {})",
            ]
        ),
        inner,
        inner,
    ),
    max_leaves=4,
)


@settings(max_examples=600)
@given(
    st.one_of(
        st.text(max_size=20),
        st.builds(
            "{}{}".format,
            st.sampled_from(["", "y~", "y~x|", "y~[x~", "y~[x~z]"]),
            st.lists(st.sampled_from(PIECES), max_size=8).map("".join),
        ),
        st.builds("{} ~ {} | {}".format, ARGUMENTS, ARGUMENTS, ARGUMENTS),
        st.builds("y ~ x | {}".format, ARGUMENTS),
        st.builds("y ~ [{} ~ {}]".format, ARGUMENTS, ARGUMENTS),
    )
)
def test_any_text_parses_or_raises_one_of_our_errors(text):
    with contextlib.suppress(SLPError), quietly():
        model = SemiparametricLP.from_formula(text, make_d(60), horizons=1, eval_env=-1)
        assert np.isfinite(model.fit("ols").params).all()


def test_a_users_function_sees_the_datas_labels(dated):
    data = dated.reset_index()[::-1].reset_index(drop=True)

    def less_z(series):
        return series - data.z

    assert_same(build(data, "less_z(y) ~ x").fit(), fit(dated, "I(y - z) ~ x"))


def test_a_trend_is_no_function_of_a_rising_shock(d):
    d["x"], d["time_trend"] = d.x.abs().cumsum(), np.sqrt(d.index)
    assert fit(d, "y ~ x | time_trend", "ols").nobs == 200
