"""Dates are compared as dates, whatever their spelling, and a year or a month means all of it."""

import datetime

import numpy as np
import pandas as pd
import pytest

from slpmodels._data.guess import find_calendar
from slpmodels._formula.evaluator import Evaluator
from slpmodels._formula.scope import Scope
from slpmodels._sample.selection import chosen_periods
from slpmodels.exceptions import DataError, FormulaError
from tests.data.test_dates import SPELLINGS, M, Q
from tests.support import assert_same, build, codes, fit, warns

MONTHLY = [name for name, (_, sample) in SPELLINGS.items() if sample == M]
QUARTERLY = [name for name, (_, sample) in SPELLINGS.items() if sample == Q]
US = "{t.month}/1/{t.year}"


def chosen(data, subset, time=None):
    """The periods that count, from 0 in January 1974."""
    scope = Scope(data, find_calendar(data, time), {"data": data})
    return np.flatnonzero(chosen_periods(subset, Evaluator(scope))).tolist()


def dated_as(d, spelling):
    return d.assign(date=SPELLINGS[spelling][0])[::-1].reset_index(drop=True)


@pytest.mark.parametrize("spelling", MONTHLY)
def test_months_in_every_spelling(d, spelling):
    data = dated_as(d, spelling)
    assert chosen(data.set_index("date"), slice("1975", "1976")) == list(range(12, 36))
    for subset, expected in [
        (slice("1975m3", "1976Q2"), range(14, 30)),
        ("date == '1974-03'", [2]),
        ("'1975' < date <= 'Feb 1976'", [24, 25]),
        ("date in ['1974-02', '1974Q4']", [1, 9, 10, 11]),
        ("date.between('1974-11', '1975')", range(10, 24)),
    ]:
        assert chosen(data, subset) == list(expected)


@pytest.mark.parametrize("spelling", QUARTERLY)
def test_quarters_in_every_spelling(d, spelling):
    data = dated_as(d, spelling)
    assert chosen(data, slice("1975", "1976-06")) == list(range(4, 10))
    assert chosen(data, slice(1975, 1976)) == list(range(4, 12))
    assert chosen(data, "date == '1975Q3'") == [6]


def test_the_column_decides_what_its_own_spelling_means(d):
    assert chosen(dated_as(d, "{t.year}:{q}"), "date == '1975:3'") == [6]
    assert chosen(dated_as(d, "{t:%d.%m.%Y}"), "date == '01.03.1975'") == [14]
    assert chosen(dated_as(d, US), "date <= '3/1/1974'") == [0, 1, 2]
    for date in ("1975:3", "3/1/1975", "soon"):
        with pytest.raises(DataError, match="is not a date, or may be read in two ways"):
            chosen(dated_as(d, "month ends"), slice(date, None))


def test_a_month_is_not_a_fiscal_year(d):
    data = d.set_axis(pd.date_range("2000-01-01", periods=200, freq="MS"))
    assert chosen(data, slice("2000-01", "2001-02")) == list(range(14))


def test_other_ends_and_other_dates(d, dated):
    assert chosen(dated, slice(pd.Timestamp("1974-02-01"), datetime.date(1974, 4, 1))) == [1, 2, 3]
    assert chosen(dated, slice(None, pd.Period("1974Q3"), 3)) == [0, 3, 6]
    assert chosen(dated.shift(27, freq="D"), "data.index == '1974-03'") == [2]
    parts = d.assign(year=dated.index.year, month=dated.index.month)
    assert chosen(parts, slice("1974-12", "1975-01")) == [11, 12]
    assert chosen(dated_as(d, US), "(date.dt.month == 2) & (date < '1976')") == [1, 13]
    fiscal = d.set_axis(pd.period_range("1975Q1", periods=200, freq="Q-MAR"))
    assert chosen(fiscal, slice("1974-07", "1975Q3")) == [1, 2]


def test_slices_of_other_labels_stay_on_the_index(d):
    assert chosen(d.assign(year=1801 + d.index), slice(5, 7)) == [5, 6, 7]
    labelled = d.assign(year=1801 + d.index).set_axis([f"obs{i}" for i in d.index])
    assert chosen(labelled, slice("obs9", "obs11")) == [9, 10, 11]
    for window in (slice("1995", None), slice(None, 1995)):
        with pytest.raises(DataError, match=r"needs dates.*time="):
            chosen(d, window)
    with pytest.raises(DataError, match="holds plain numbers"):
        chosen(d.assign(t=d.index), slice("1995-01", None))


def test_a_state_and_a_dummy_by_date(d):
    data = dated_as(d, US)
    res = fit(data, "y ~ x | 1 | I(date == '1981-09')", "ols", state="date >= '1980-01'")
    d = d.assign(once=d.index == 92, late=d.index >= 72)
    assert_same(res, fit(d, "y ~ x | 1 | once", "ols", state="late"))


@pytest.mark.parametrize("subset", ["z", "lags(z > 0, 2)", "date"])
def test_a_subset_that_is_no_condition(d, subset):
    with pytest.raises(FormulaError, match="must be true or false"):
        chosen(dated_as(d, US), subset)


@pytest.mark.parametrize("argument", ["subset", "state"])
@pytest.mark.parametrize(("spelling", "date"), [(US, "1980"), ("{t.year}m{t.month}", "1980m6")])
def test_a_mask_made_by_comparing_text(d, argument, spelling, date):
    data = dated_as(d, spelling)
    with warns("dates-as-text") as caught:
        res = fit(data, method="ols", **{argument: data.date >= date})
    assert len(caught) == 1
    assert "dates-as-text" in codes(res)


def test_masks_that_are_right_give_no_warning(d):
    iso = dated_as(d, "{t:%Y-%m}")
    assert len(build(iso, subset=iso.date >= "1980").endog) == 128
    assert len(build(dated_as(d, US), "y ~ x", subset=(d.z > 0).values).endog) == (d.z > 0).sum()


@pytest.mark.parametrize("spelling", ["periods", "month ends", "{t:%b %Y}", "197401"])
def test_a_period_keeps_its_anchor(d, spelling):
    data = dated_as(d, spelling)
    quarter = pd.Period("1976Q1", "Q-MAR")  # April to June 1975
    assert chosen(data, slice(quarter, quarter + 1)) == list(range(15, 21))
    assert chosen(data, "date == pd.Period('1975', pd.offsets.YearEnd(month=6))") == list(
        range(6, 18)
    )


def test_a_period_among_periods_of_another_anchor(d):
    fiscal = d.set_axis(pd.period_range("1975Q1", periods=200, freq="Q-MAR"))
    assert chosen(fiscal, slice(pd.Period("1975Q2", "Q-MAR"), pd.Period("1975Q1"))) == [1, 2, 3]


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/New_York"])
@pytest.mark.parametrize("held", ["zoned", "text", "naive", "utc", "utc text"])
@pytest.mark.parametrize("write", [str, pd.Timestamp.isoformat, pd.Timestamp])
def test_ends_with_a_utc_offset(dated, zone, held, write):
    local = dated.index.tz_localize(zone)
    utc = local.tz_convert("UTC")
    forms = {"zoned": local, "text": local.astype(str), "naive": dated.index, "utc": utc}
    data = dated.set_axis(forms.get(held, utc.astype(str)))
    assert chosen(data, slice(write(local[72]), write(local[78]))) == list(range(72, 79))


@pytest.mark.parametrize(
    "subset", [slice(None, "1995"), slice(None, 1995), slice("1980", None), "ym == '1995'"]
)
def test_a_year_is_not_compared_with_a_count_of_months(d, subset):
    d["ym"] = 360 + d.index
    with pytest.raises(DataError, match=r"plain numbers|selects no rows"):
        chosen(d, subset)
    assert chosen(d.set_index("ym"), slice(None, 362)) == [0, 1, 2]
