"""Where a fit starts to be refused, and the counts and dates that the refusal gives."""

import re

import numpy as np
import pytest

from slpmodels.exceptions import DataError, IdentificationError, LimitError, SampleSizeError
from tests.estimation import twin
from tests.panels import make_panel
from tests.support import build, make_d, quietly

NEEDED = 3 + 10  # a constant, x and z, and the spare rows


def fewest_training_rows(rows, h, folds):
    block = np.arange(rows) * folds // rows
    return min(np.count_nonzero(np.abs(block[: rows - h] - k) > 1) for k in range(folds))


def numbers(error):
    return [int(number) for number in re.findall(r"-?\d+", str(error.value))]


@pytest.mark.parametrize("folds", [4, 7, 10])
def test_the_longest_horizon_that_the_folds_allow(folds):
    data = make_d(83)
    longest = max(h for h in range(83) if fewest_training_rows(83, h, folds) >= NEEDED)
    with quietly():
        res = build(data, "y ~ x | z", [longest]).fit(folds=folds)
    assert res.nobs == 83 - longest
    for h in (longest + 1, longest + 6):
        with pytest.raises(SampleSizeError, match=f"horizons={longest}\\b") as error:
            build(data, "y ~ x | z", [0, 1, h]).fit(folds=folds)
        enough = int(np.ceil(NEEDED / (1 - 3 / folds) - 1e-9))
        expected = {h, 83 - h, 83, fewest_training_rows(83, h, folds), NEEDED, 3, 10, enough}
        assert set(numbers(error)) == expected | {longest}
        assert "subset=" not in str(error.value)


@pytest.mark.parametrize("method", ["ols", "plugin"])
def test_the_fewest_rows_without_folds(method):
    data = make_d(NEEDED)
    with quietly():
        assert build(data, "y ~ x | z", 0).fit(method).nobs == NEEDED
    with pytest.raises(SampleSizeError, match=r"horizons=0\b") as error:
        build(data, "y ~ x | z", 1).fit(method)
    assert set(numbers(error)) == {1, NEEDED - 1, NEEDED, 3, 10, 0}
    for rows in (4, 5, NEEDED - 1):
        with pytest.raises(SampleSizeError, match=f"{NEEDED} .*No horizon") as error:
            build(data[:rows], "y ~ x | z", 0).fit(method)
        assert "state" not in str(error.value)


@pytest.mark.parametrize(("known", "advised"), [(69, True), (70, False)])
def test_the_refusal_names_the_outcome_that_is_short(known, advised):
    data = make_d(100)
    data["short"] = (data.y + data.z).where(data.index < known)
    data["other"] = data.y - data.z
    with pytest.raises(SampleSizeError, match="short at horizon 60") as error:
        build(data, "y + other + short ~ x | z", [0, 2, 5, 60]).fit("ols")
    assert f"horizons={known - NEEDED}" in str(error.value)
    assert ("subset=" in str(error.value)) == advised


def test_as_many_folds_as_rows():
    data = twin.curved_data(40)
    model = build(data, "y ~ x | z", 0)
    with quietly():
        res = model.fit(recipe="paper", folds=40, sieve_kwds={"max_degree": 2}, **twin.UNPENALISED)
    assert res.params["h0"] == pytest.approx(twin.cross_fitted(data, 0, folds=40).estimate)
    with pytest.raises(SampleSizeError, match=r"41 .* 40 "):
        model.fit(folds=41)


def test_maxlags_must_be_less_than_the_periods():
    model = build(make_d(300))
    with pytest.raises(ValueError, match="300"):
        model.fit("ols", cov_kwds={"maxlags": 300})


def test_the_fold_in_which_the_shock_is_constant_is_named():
    data = twin.curved_data()
    data["x"] = data.x.where((np.arange(160) >= 50) & (np.arange(160) < 90), 0.0)
    with pytest.raises(IdentificationError, match=f"{data.index[48]} to {data.index[95]}"):
        build(data, "y ~ x | z").fit(recipe="refined")


@pytest.mark.parametrize("sign", [1, -1])
def test_a_state_value_seen_only_where_a_lead_is_missing(sign):
    data = make_d()
    data["z"] = data.z.clip(-2, 2)
    data.loc[197, "z"] = 3.0 * sign
    data["w"] = data.y + data.z
    data.loc[199, "w"] = np.nan

    def fit(points):
        return build(data, "y + w ~ x", [0, 1, 2], state="z", state_at=points).fit("ols")

    assert fit([-2, 2]).nobs == 200
    with pytest.raises(DataError, match=r"-2 to 2\b.* w .*horizon 2"):
        fit([0, 2.5 * sign])


@pytest.mark.parametrize("learner", ["sieve", "riesz"])
def test_a_dictionary_past_the_limit(learner):
    """Degree 20 in four variables has 10,626 terms."""
    options = {"sieve": {"max_degree": 20}, "riesz": {"degree": 20}}
    model = build(make_d(50_000), "y ~ x | z + lags(x, y, 1)", 0)
    with pytest.raises(LimitError, match=f"(?i){learner}.* 10,626 "):
        model.fit(recipe="paper", **{f"{learner}_kwds": options[learner]})


def test_a_dictionary_too_large_for_the_rows():
    """Degree 15 in four variables has 3,876 terms, which is 5 GB on a fold's 160,000 rows."""
    model = build(make_d(200_000), "y ~ x | z + lags(x, y, 1)", 0)
    with pytest.raises(LimitError, match="third part"):
        model.fit(recipe="paper", riesz_kwds={"degree": 15})


def test_too_many_targets_for_a_large_sieve():
    """Degree 9 in four variables has 715 terms, and each target holds their square."""
    model = build(make_d(5000), "y + z ~ x | lags(x, y, z, 1)", 499)
    with pytest.raises(LimitError, match=r"GB of memory.*fewer horizons"):
        model.fit("plugin", sieve_kwds={"max_degree": 9})


@pytest.mark.parametrize(
    "options",
    [
        {"sieve_kwds": {"max_degree": 0}},
        {"riesz_kwds": {"degree": 0}},
        {"riesz_kwds": {"degree": 1.5}},
        {"riesz_kwds": {"level": 1.5}},
        {"riesz_kwds": {"floor": -0.5}},
        {"cov_kwds": {"maxlags": -1}},
        {"sieve": "forest"},
        {"sieve": "wavelet"},
        {"sieve": "spline", "sieve_kwds": {"max_degree": 2}},
        {"riesz": "spline", "riesz_kwds": {"degree": 2}},
    ],
)
def test_settings_out_of_range(d, options):
    with pytest.raises((TypeError, ValueError), match=r"degree|level|floor|maxlags|sieve"):
        build(d).fit(recipe="refined", **options)


@pytest.mark.parametrize("method", ["dr", "ols"])
@pytest.mark.parametrize(("shock", "named"), [("x", "shock x"), ("[z ~ x]", "instrument x")])
def test_a_shock_that_varies_only_after_the_last_horizons_rows(d, method, shock, named):
    d.loc[:189, "x"] = 0
    model = build(d, f"y ~ {shock} | lag(y)", horizons=12)
    message = f"{named} is constant, or determined by the controls, on the rows of some outcome"
    with pytest.raises(IdentificationError, match=message):
        model.fit(method)


@pytest.mark.parametrize("method", ["dr", "ols"])
def test_a_shock_that_changes_only_between_the_jackknifes_halves(method):
    data = make_panel(30, 20, ragged=False)
    data["x"] = (data.year >= 1990) * data.groupby("id").x.transform("first")
    model = build(data, "y ~ x", horizons=0, entity="id", time="year")
    with pytest.raises(IdentificationError, match="and the effects, within the halves"):
        model.fit(method, jackknife=True)
    with quietly():
        assert model.fit(method, jackknife=False).bse["h0"] > 0


def test_a_continuous_state_costs_the_linear_projection_one_more_row():
    options = {"state": "z", "state_at": 0}
    with quietly():
        assert build(make_d(NEEDED + 1), "y ~ x", 0, **options).fit("ols").nobs == NEEDED + 1
    with pytest.raises(SampleSizeError):
        build(make_d(NEEDED), "y ~ x", 0, **options).fit("ols")


def test_the_longest_horizon_allows_for_missing_mediators():
    data = make_d(60)
    data.loc[::6, "y"] = np.nan
    with pytest.raises(SampleSizeError, match=r"pass horizons=6\. A smaller linear_after"):
        build(data, "y ~ x", 8, delta=0.2).fit(linear_after=6)
    with quietly():
        assert len(build(data, "y ~ x", 6).fit(linear_after=6).params) == 7
        assert len(build(data, "y ~ x", 8).fit(linear_after=1).params) == 9


def test_a_common_sample_that_the_longest_horizon_uses_up():
    with pytest.raises(SampleSizeError, match=r"common sample .* use fewer horizons"):
        build(make_d(60), "y ~ x | lags(x, y, 4)", 40, common_sample=True).fit("ols")
    assert build(make_d(60), "y ~ x | lags(x, y, 4)", 20, common_sample=True).fit("ols").nobs == 36
