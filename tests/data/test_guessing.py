"""A doubtful guess never reorders rows and never blocks a fit."""

import numpy as np
import pandas as pd
import pytest

from slpmodels._data.guess import find_calendar
from slpmodels.exceptions import DataError
from tests.support import assert_same, codes, fit, make_d, warns

I = np.arange(200)  # noqa: E741
MONTHS = pd.date_range("1989-10-01", periods=200, freq="MS")
WEEKS = pd.date_range("2001-01-05", periods=200, freq="7D")
SERIALS = (
    pd.bdate_range("2021-01-04", periods=202).delete([9, 70]) - pd.Timestamp("1899-12-30")
).days
WORDED = [f"trimestre {i % 4 + 1} de {1950 + i // 4}" for i in I]
RANDOM = np.random.default_rng(0)


def reverse(data):
    return data[::-1].reset_index(drop=True)


def as_given(data):
    return fit(data[["x", "y"]].reset_index(drop=True), method="ols")


@pytest.mark.parametrize(
    "columns",
    [
        {"payrolls": 1500 + 7 * I % 200},
        {"overtime": 1500 + 7 * I % 200},
        {"level": 1500 + RANDOM.permutation(200)},
        {"birth_year": RANDOM.integers(1940, 1990, 200)},
        {"time": RANDOM.integers(0, 50, 200)},
        {"year": WEEKS.year, "month": WEEKS.month, "week": WEEKS.isocalendar().week.to_numpy()},
        {"year": WEEKS.year, "month": WEEKS.month, "week": (WEEKS.day + 6) // 7},
        {"year": 1801 + I, "q": RANDOM.integers(1, 4, 200)},
        {"year": (50 + I // 2) % 100},
        {"month": MONTHS.month, "regime": np.where(I < 80, "peg", "float")},
        {"year": MONTHS.year, "mes": MONTHS.month},
        {"Date": (MONTHS - pd.Timestamp("1899-12-30")).days},
        {"country": "France", "Unnamed: 0": I},
    ],
    ids=lambda columns: "-".join(columns),
)
def test_innocent_columns_are_passed_over_in_silence(d, columns):
    assert_same(fit(d.assign(**columns), method="ols"), as_given(d))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: reverse(d.assign(date=WORDED)), "'date' .* reversed"),
        (lambda d: d.set_axis(WORDED)[::-1], "the index .* reversed"),
        (lambda d: reverse(d.assign(v1=1974 + I / 4)), "'v1' .* reversed"),
        (lambda d: reverse(d.assign(month=MONTHS.month)), "'month' .* reversed"),
        (lambda d: d.assign(year_built=1800 + 7 * I % 200), "'year_built' .* out of order"),
        (lambda d: d.assign(year=RANDOM.permutation(MONTHS.year)), "'year' .* out of order"),
        (lambda d: d.assign(v1=1974 + RANDOM.permutation(200) / 4), "'v1' .* out of order"),
        (lambda d: d.assign(month=RANDOM.permutation(200)), "'month' .* out of order"),
        (lambda d: d.assign(elapsed=pd.to_timedelta(I[::-1], "D")), "'elapsed' .* reversed"),
        (lambda d: d.assign(t=I % 100), "'t' .* out of order, from row 100"),
        (lambda d: d.assign(v1=1800 + I + (I > 50)), "'v1' .* gap .* row 51"),
        (
            lambda d: d.assign(quarter=(I + (I > 50)) % 4 + 1),
            "'quarter' .* gap .* row 51",
        ),
        (lambda d: d.assign(year=1950 + (I + (I > 50)) // 4), "gap among the 3 rows from row 48"),
        (lambda d: d.assign(id=I // 10, wave=I % 10), "pass entity='id'"),
        (lambda d: d.assign(i=I % 20, wave=I // 20), "pass entity='i'"),
        (lambda d: d.assign(who=(I // 10).astype(str), j=I % 10), "pass entity='who'"),
        (lambda d: d.assign(firm_id=I // 10), "pass entity='firm_id'"),
        (lambda d: d.assign(year=1900 + I // 2, state=["AL", "AK"] * 100), "pass entity='state'"),
        (lambda d: d.set_index([I // 10, I % 10]), "index level 0 .* entity="),
    ],
)
def test_a_suggestion_warns_and_leaves_the_rows_as_given(d, change, message):
    data = change(d)
    code = "suspected-panel" if "entity=" in message else "suspected-dates"
    with warns(code, message) as caught:
        res = fit(data, method="ols")
    assert len(caught) == 1
    assert_same(res, as_given(data))
    assert code in codes(res)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"year": ["Transform:", *map(str, 1802 + I[1:])]}, "'Transform:' in column 'year'"),
        ({"year": 1900 + I // 2, "country": ["a", "b"] * 100}, "pass entity='country'"),
        ({"year": 1900 + I % 10, "ifs": 100 + I // 10}, "pass entity='ifs'"),
        ({"year": 1900 + I % 20 // 12, "month": I % 20 % 12 + 1, "i": I // 20}, "entity='i'"),
        ({"year": 1801 + I - (I > 50)}, "1851 appears twice"),
        ({"year": MONTHS.year + (MONTHS.month >= 10), "month": MONTHS.month}, "fiscal year"),
        ({"year": (MONTHS.year - (MONTHS.month < 4))[::-1], "month": MONTHS.month[::-1]}, "fiscal"),
        ({"year": 1950 + (I + 1) // 4, "quarter": I % 4 + 1}, "fiscal year"),
        ({"year": 1950 + I // 13, "month": I % 13 + 1}, r"'1950-13'.*drop\(index=12\)"),
        ({"Year": 1950 + I // 13, "Period": [f"M{i % 13 + 1:02}" for i in I]}, "'1950-M13'"),
        ({"year": 1950 + I // 5, "quarter": I % 5 + 1}, "'1950Q5'"),
        ({"date": 195001 + I // 13 * 100 + I % 13}, "195013 in column 'date'"),
    ],
)
def test_a_fault_in_what_can_only_be_dates_is_refused(d, columns, message):
    with pytest.raises(DataError, match=message):
        fit(d.assign(**columns))


def test_a_month_counter_shows_a_gap(d):
    with warns("gaps", "460"):
        res = fit(d.assign(ym=360 + I).drop(100).reset_index(drop=True), method="ols")
    assert_same(res, as_given(d.drop(100).reindex(I)))


def test_serials_of_trading_days_newest_first(d):
    res = fit(reverse(d.assign(Date=SERIALS)), method="ols")
    assert_same(res, as_given(d))
    assert "date-spacing" in codes(res)


def test_years_descending_and_months_ascending(d):
    data = d.assign(year=MONTHS.year, month=MONTHS.month)
    data = data.sort_values(["year", "month"], ascending=[False, True], ignore_index=True)
    assert_same(fit(data, method="ols"), as_given(d))


@pytest.mark.parametrize("name", ["fyear", "YearMonth", "datadate", "survey_year", "obs date"])
def test_names_made_of_words_about_time(name):
    assert find_calendar(reverse(make_d().assign(**{name: 1801 + I})), None).rows[0] == 199


def test_counters_that_disagree_only_warn(d):
    with warns("suspected-dates", "'time'"):
        assert_same(fit(d.assign(t=I, time=I[::-1]), method="ols"), as_given(d))


@pytest.mark.parametrize(
    "levels",
    [
        {"year": MONTHS.year, "month": MONTHS.month},
        {"regime": np.where(I < 80, "peg", "float"), "date": MONTHS},
        {None: I, "date": MONTHS},
        {"country": ["France"] * 200, "year": 1801 + I},
    ],
)
def test_two_index_levels_of_one_series(d, levels):
    index = pd.MultiIndex.from_arrays(list(levels.values()), names=list(levels))
    calendar = find_calendar(d.set_axis(index)[::-1], None)
    assert not calendar.panel_index.is_panel
    assert calendar.rows.tolist() == I[::-1].tolist()


@pytest.mark.parametrize(
    "columns",
    [
        {"Jahr": MONTHS.year, "Monat": MONTHS.month},
        {"anno": 1950 + I // 4, "trimestre": I % 4 + 1},
        {"Jahr": MONTHS.year},
        {"v1": WEEKS.year, "v2": WEEKS.isocalendar().week.to_numpy(int)},
    ],
    ids="-".join,
)
def test_years_and_their_parts_under_any_name(d, columns):
    data = d.assign(**columns)
    assert_same(fit(data, method="ols"), as_given(d))
    with warns("suspected-dates", f"'{next(iter(columns))}'.* reversed"):
        fit(reverse(data), method="ols")


@pytest.mark.parametrize("rows", [RANDOM.permutation(200), np.delete(I, 90), I[:20][::-1]])
def test_other_faults_in_years_and_months_under_any_name(d, rows):
    data = d.assign(Jahr=MONTHS.year, Monat=MONTHS.month).iloc[rows].reset_index(drop=True)
    assert [found.code for found in find_calendar(data, None).warnings] == ["suspected-dates"]
