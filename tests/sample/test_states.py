import numpy as np
import pandas as pd
import pytest

from slpmodels import SemiparametricLP
from slpmodels.exceptions import DataError, FormulaError
from tests.support import assert_same, build, fit, warns


def test_a_state_is_a_subset_with_the_leads_of_the_full_series(d):
    res = fit(d, state="lag(diff(y)) > 0")
    rising = fit(d, subset=d.y.diff().shift() > 0)
    np.testing.assert_allclose(res.irf[True], rising.params)
    np.testing.assert_allclose(res.bse.iloc[3:], rising.bse)


def test_a_missing_state_is_not_false(d):
    assert fit(d, "y ~ x", state="lag(y, 5) > 0").nobs == 195


@pytest.mark.parametrize(
    ("convert", "values"),
    [
        (lambda high: high, [False, True]),
        (lambda high: high.astype(object), [False, True]),
        (lambda high: high.astype("boolean"), [False, True]),
        (lambda high: high * 1.0, [0, 1]),
        (lambda high: high / 2, [0.0, 0.5]),
        (lambda high: high.map({False: "bust", True: "growth"}), ["bust", "growth"]),
        (
            lambda high: pd.Categorical.from_codes(high * 1, ["low", "high", "unused"]),
            ["low", "high"],
        ),
    ],
)
def test_kinds_of_discrete_state(d, convert, values):
    res = fit(d.assign(s=convert(d.z > 0)), state="s")
    assert_same(res, fit(d, state="z > 0"))
    assert res.summary_frame().state.unique().tolist() == values


def test_a_series_is_aligned_by_its_index(dated):
    high = dated.z > 0
    assert_same(fit(dated, state=high[::-1]), fit(dated, state="z > 0"))
    assert_same(fit(dated, subset=high[::-1]), fit(dated, subset=high.to_numpy()))
    assert fit(dated, state=high[50:]).nobs == 150
    with pytest.raises(DataError, match="cannot be aligned"):
        build(dated, state=high.reset_index(drop=True))


def test_kinds_of_subset(dated):
    late = dated.index >= "1980"
    expected = fit(dated, subset=late)
    assert expected.nobs == late.sum()  # the first row's lag comes from outside the subset
    for subset in (
        list(late),
        dated.index[late],
        slice("1980", None),
        pd.array(np.where(late, True, None), "boolean"),
    ):
        assert_same(fit(dated, subset=subset), expected)
    assert_same(fit(dated[::-1], subset=late[::-1]), expected)


@pytest.mark.parametrize(
    ("subset", "message"),
    [
        ([True, False], "200 rows"),
        ([5, 900], "900"),
        (np.arange(200) % 2, "astype"),
        ([False] * 200, "no rows"),
        (0.5, "mask"),
        (("1980", "1985"), "slice"),
        (slice("1985", None), "only numbered"),
    ],
)
def test_subset_errors(d, subset, message):
    with pytest.raises((DataError, TypeError), match=message):
        build(d, subset=subset)


@pytest.mark.parametrize(
    ("state", "message"),
    [
        ("y > 0", r"lag\(y\)"),
        ("x > 0", r"lag\(x\)"),
        ("lag(z, -1) > 0", "after the shock"),
        ("boom", r"correlated.*lag\(boom\)"),
    ],
)
def test_a_state_that_the_shock_can_move(d, state, message):
    with warns("moved-state", message):
        build(d.assign(boom=d.y > 0), state=state)


def test_a_state_that_never_changes(d):
    with warns("constant-state", "False"):
        build(d, state="z > 100")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"state": "z"}, r"state='z > .*state_at=\["),
        ({"state": "z", "state_at": 9}, "outside the observed range"),
        ({"state": "z > 0", "state_at": 0}, "is discrete"),
        ({"state_at": 0}, "needs a state"),
    ],
)
def test_continuous_state_errors(d, options, message):
    with pytest.raises(ValueError, match=message):
        build(d, **options)


@pytest.mark.parametrize("state", ["zz > 0", "z = 1", "lags(z, 2)", "1 > 0", ""])
def test_states_that_cannot_be_read(d, state):
    with pytest.raises(FormulaError):
        build(d, state=state)


def test_a_slice_runs_forward_in_time(dated):
    window = slice("1976-01", "1988-12")
    shuffled = dated.to_period("M").sample(frac=1, random_state=0)
    assert_same(fit(shuffled, subset=window), fit(dated, subset=window))


@pytest.mark.parametrize(
    ("state", "same_as"),
    [
        ("date >= '1982-01-01'", "late"),
        ("data.index.year > 1981", "late"),
        ("late.astype(int)", "late"),
        ("(lag(y) > 0).astype(int)", "lag(y) > 0"),
        ("earlier(y) > 0", "lag(y) > 0"),
        ("code == '1'", "late"),
        ("np.log(z) > -0.5", "logged > -0.5"),
    ],
)
def test_ways_to_write_a_state(dated, state, same_as):
    data = dated.assign(date=dated.index.astype(str), late=dated.index.year > 1981)
    data = data.assign(code=(1 * data.late).astype(str), logged=np.log(data.z.where(data.z > 0)))
    names = {"data": data, "earlier": lambda series: series.shift()}
    models = [
        SemiparametricLP.from_formula("y ~ x", data, state=s, horizons=1, eval_env=names)
        for s in (state, same_as)
    ]
    assert_same(models[0].fit("ols"), models[1].fit("ols"))


def test_labels_that_mean_missing_among_numbers_are_kept(d):
    assert fit(d.assign(s=np.where(d.z > 0, "+", "-")), "y ~ x", state="s").nobs == 200


def test_a_misspelt_label(d):
    with pytest.raises(FormulaError, match=r"never takes the value 'bom'. Did you mean 'boom'"):
        build(d.assign(s=np.where(d.z > 0, "boom", "bust")), state="s == 'bom'")


def test_a_centred_average_looks_ahead(d):
    with warns("moved-state"):
        build(d, state="lag(y.rolling(7, center=True).mean()) > 0")


def test_a_point_seen_only_where_the_outcome_is_missing(d):
    with pytest.raises(DataError, match="y is known at horizon 0"):
        fit(d.assign(y=d.y.where(d.z < 1)), "y ~ x", state="z", state_at=1.5)


def test_a_state_of_zeros_and_ones_has_no_values_in_between(d):
    with pytest.raises(DataError, match="s is discrete"):
        build(d.assign(s=1.0 * (d.z > 0)), state="s", state_at=[0, 0.5, 1])


@pytest.mark.parametrize("level", [0, 1e6])
def test_the_limits_that_the_error_prints_are_accepted(d, level):
    d["s"] = level + d.z.where(d.index != 199, 9.0) / 3  # the largest value has no lead
    with pytest.raises(DataError, match="outside the observed range") as error:
        build(d, state="s", state_at=level + 50)
    limits = str(error.value).split(", ")[1].partition(". ")[0].split(" to ")
    res = fit(d, method="ols", state="s", state_at=list(map(float, limits)))
    np.testing.assert_allclose(res.irf.loc[0], 1, atol=0.5)


def test_the_ends_of_a_probability_are_accepted(d):
    d["p"] = np.random.default_rng(1).permutation(np.linspace(0.002, 0.998, 200))
    res = fit(d.assign(y=d.x * d.p), method="ols", state="p", state_at=[0, 1])
    np.testing.assert_allclose(res.irf.loc[0], [0, 1], atol=1e-9)
    with pytest.raises(DataError, match=r"state_at=1\.1 is outside"):
        build(d, state="p", state_at=[0, 1.1])


@pytest.mark.parametrize("state", ["x > 0", "positive", "np.sign(x)"])
def test_a_state_made_of_the_shock_points_to_two_sizes(d, state):
    with warns("moved-state", r"delta=\[1, -1\].*test_proportionality\(\)"):
        build(d.assign(positive=d.x > 0), state=state)
    with pytest.raises(ValueError, match=r"shock itself.*delta=\[1, -1\]"):
        build(d, state="x", state_at=0)


def test_a_subset_that_the_shock_can_move(d):
    for condition in ("y > 0", "lag(y, -1) > 0", "diff(y) > 0"):
        with warns("moved-subset", r"lag\(y\)"):
            build(d, "diff(y) + x ~ x", subset=condition)
    assert fit(d, subset="(lag(y) > 0) & (abs(x) < 2)", method="ols").params["h0"] == pytest.approx(
        1, abs=0.05
    )
