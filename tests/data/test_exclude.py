"""An excluded date is the same as a blank row."""

import numpy as np
import pandas as pd
import pytest

from slpmodels import SemiparametricLP
from slpmodels._data.guess import find_calendar
from slpmodels._sample.selection import exclude
from slpmodels.exceptions import DataError
from tests.support import assert_same, codes, fit, quietly


def excluded(data, dates):
    return exclude(data, find_calendar(data, None), dates)


@pytest.mark.parametrize(
    ("dates", "cells"),
    [
        (None, []),
        ([], []),
        ("1974-03", [2]),
        (1975, range(12, 24)),
        (pd.Timestamp("1974-02-01"), [1]),
        (pd.period_range("1974Q2", periods=2, freq="Q"), range(3, 9)),
        (slice("1950", "1974-02"), [0, 1]),
        (["1974Q1", slice("1974-03", "1974-05"), "1975-01"], [0, 1, 2, 3, 4, 12]),
    ],
)
def test_ways_to_name_the_dates(dated, dates, cells):
    assert excluded(dated[::-1], dates).excluded.tolist() == list(cells)


def test_undated_rows_are_named_by_their_labels(d):
    assert excluded(d[50:], [60, slice(70, 71)]).excluded.tolist() == [10, 20, 21]
    with pytest.raises(DataError, match="exclude holds labels that the data's index lacks"):
        excluded(d, 900)


def test_the_note_lists_the_dates(dated):
    (note,) = excluded(dated, ["1980", "1975-03"]).notes
    assert note.code == "excluded-dates"
    assert "1975-03, 1980-01 to 1980-12" in note.text


@pytest.mark.parametrize("dates", ["2020", ["1980", "1973-12"], slice("1985", "1980")])
def test_a_date_outside_the_data(dated, dates):
    with pytest.raises(DataError, match=r"has no row\. The data runs from 1974-01 to 1990-08"):
        excluded(dated, dates)


@pytest.mark.parametrize("dates", [("1980", "1985"), np.arange(200) < 5, [["1980"]]])
def test_what_is_no_date(dated, dates):
    with pytest.raises(TypeError, match="a slice of dates"):
        excluded(dated, dates)


COVID = slice("1980-03", "1980-12")


def blanked(data, dates=COVID):
    blank = data.copy()
    blank.loc[dates] = np.nan
    return blank


@pytest.mark.parametrize("method", ["ols", "dr"])
@pytest.mark.parametrize("dates", [COVID, slice(None, "1974-06"), slice("1990", None)])
@pytest.mark.parametrize(
    ("formula", "options"),
    [
        ("y ~ x | lags(x, y, 2) | trend()", {"cumulative": True, "delta_units": "sd"}),
        ("y ~ x | lags(x, y, 'aic') + logistic(lag(z), 1.5)", {}),
        ("diff(y) ~ [x ~ I(x + z)] | lag(y.rolling(3).mean())", {"horizons": [-2, 0, 3]}),
    ],
)
def test_excluding_is_blanking(dated, formula, options, dates, method):
    dated.loc[dates] *= 1e3
    with quietly():
        expected = fit(blanked(dated, dates), formula, method, **options)
        res = fit(dated, formula, method, exclude=dates, missing="raise", **options)
    assert_same(res, expected)
    assert codes(res) == codes(expected) | {"excluded-dates"}


def test_a_series_from_outside_is_excluded_too(dated):
    def model(outside, **options):
        names = {"w": outside.z}
        return SemiparametricLP.from_formula(
            "y ~ x | lag(w)",
            state=outside.z,
            state_at=0,
            weights=1 + outside.z.abs(),
            horizons=2,
            eval_env=names,
            **options,
        )

    res = model(dated, data=dated, exclude=COVID).fit("ols")
    assert_same(res, model(blanked(dated), data=blanked(dated)).fit("ols"))


def test_a_panel_loses_the_date_in_every_entity(d):
    p = d.assign(id=d.index // 20, year=2005 + d.index % 20)
    blank = p.assign(x=p.x.mask(p.year == 2020), y=p.y.mask(p.year == 2020))
    res = fit(p, method="ols", entity="id", exclude=2020)
    assert_same(res, fit(blank, method="ols", entity="id"))
    assert res.nobs == 170


def test_a_missing_value_beside_an_excluded_date_is_still_refused(dated):
    dated.loc["1980-02", "y"] = np.nan
    with pytest.raises(DataError, match="y is missing at 1980-02"):
        fit(dated, exclude=COVID, missing="raise")
