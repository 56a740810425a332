"""The forms that the panel arguments may take, and the mistakes that they name."""

import numpy as np
import pytest

from slpmodels.exceptions import DataError, FormulaError, IdentificationError, SampleSizeError
from tests.panels import build_panel, fit_panel, make_panel
from tests.support import assert_same, build

OLS = {"method": "ols", "cov_type": "cluster"}
DID = {"entity_effects": False, "time_effects": True, "cumulative": True}


@pytest.fixture(scope="module")
def data():
    rows = make_panel(ragged=False, common=True).sample(frac=1, random_state=0)
    return rows.assign(pair=rows.id // 2, word="a", on=1.0 * (rows.year > 1981 + rows.id % 2))


@pytest.mark.parametrize("form", [lambda v: v, np.asarray], ids=["frame", "array"])
def test_two_groupings_as_columns_of_values(data, form):
    named = fit_panel(data, fit=OLS, cluster=["pair", "year"])
    assert_same(fit_panel(data, fit=OLS, cluster=form(data[["pair", "year"]])), named)


def test_groups_for_the_usable_rows_are_in_the_order_of_the_data(data):
    groups = data.pair[data.year > 1980].to_numpy()
    res = fit_panel(data, fit=OLS | {"cov_kwds": {"groups": groups}})
    assert_same(res, fit_panel(data, fit=OLS, cluster="pair"))


def test_a_missing_group_is_named(data):
    groups = data.pair.mask(data.id.eq(3) & data.year.eq(1990))
    with pytest.raises(DataError, match="missing at 3, 1990"):
        fit_panel(data, fit=OLS | {"cov_kwds": {"groups": groups}})


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"weights": 2}, TypeError, "a column's name"),
        ({"weights": "word"}, DataError, "must hold numbers"),
        ({"weights": "lags(w, 2)"}, FormulaError, "gives 2 columns"),
        ({"weights": "0 * w"}, SampleSizeError, "0 or missing on every"),
        ({"absorb": [1, 2]}, TypeError, "one for each of the 480 rows"),
        ({"absorb": "pair + year"}, FormulaError, "in a list"),
        ({"cluster": ["pair", "year", "id"]}, ValueError, "not 3"),
        ({"exposure": "year"}, IdentificationError, "nothing to compare"),
        ({"exposure": "w", "subset": "year < 1985"}, SampleSizeError, "4 for 1 common"),
        ({"transition": "0 * lag(w) + 0.5"}, DataError, "never changes"),
    ],
)
def test_a_mistake_is_named(data, options, error, words):
    with pytest.raises(error, match=words):
        build_panel(data, **options)


def test_clean_controls_need_a_switch_after_a_long_enough_past(data):
    with pytest.raises(SampleSizeError, match="No entity switches"):
        build_panel(data, "diff(y) ~ on", clean_controls=5, **DID)


@pytest.mark.parametrize("option", [{"clean_controls": True}, {"exposure": "w"}], ids=str)
def test_a_comparison_of_entities_needs_a_panel(data, option):
    series = data[data.id == 0].sort_values("year")[["y", "w"]].reset_index(drop=True)
    with pytest.raises(ValueError, match="needs a panel"):
        build(series.assign(on=1.0 * (series.index > 10)), "y ~ on", **option)
