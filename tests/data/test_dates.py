import contextlib

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from slpmodels._data.guess import find_calendar
from slpmodels.exceptions import DataError, SLPError, SLPWarning
from tests.support import assert_same, build, codes, fit, make_d, quietly, warns, words

MONTHS = pd.date_range("1974-01-01", periods=200, freq="MS")
QUARTERS = pd.date_range("1974-01-01", periods=200, freq="QS")
YEARS = np.arange(1801, 2001)
M, Q = "1974-02 to 1990-08", "1974Q2 to 2023Q4"


def written(stamps, pattern):
    return [
        pattern.format(t=t, q=t.quarter, roman=["I", "II", "III", "IV"][t.quarter - 1])
        for t in stamps
    ]


MONTHLY_TEXT = (
    "{t:%Y-%m-%d}|{t.month}/1/{t.year}|1/{t.month}/{t.year}|{t:%d.%m.%Y}|{t.year}m{t.month}|"
    "{t:%YM%m}|{t:%Y:%m}|{t:%b %Y}|{t:%B %Y}|{t:%b-%y}|{t:%Y-%m}|{t:%m/%Y}|{t.month}/1/{t:%y}|"
    "{t:%d%b%Y}|{t:%b %d, %Y}|{t:%Y%m}|{t:%Y %b}|{t:%Y-%m-%d %H:%M:%S}| {t:%Y-%m-%d}T00:00:00Z"
)
QUARTERLY_TEXT = (
    "{t.year}Q{q}|{t.year}q{q}|{t.year}-Q{q}|Q{q} {t.year}|{t.year}:{q}|{t.year}:{roman}"
)
SPELLINGS = {
    "month starts": (MONTHS, M),
    "month ends": (MONTHS + pd.offsets.MonthEnd(), M),
    "last business days": (MONTHS + pd.offsets.BMonthEnd(), M),
    "time zone": (MONTHS.tz_localize("America/New_York"), M),
    "periods": (MONTHS.to_period("M"), M),
    "date objects": (MONTHS.date, M),
    "categorical": (pd.Categorical(MONTHS.strftime("%b %Y")), M),
    "197401": (MONTHS.year * 100 + MONTHS.month, M),
    "19740101": (MONTHS.year * 10_000 + MONTHS.month * 100 + 1, M),
    "1974.083": (np.round(1974 + np.arange(200) / 12, 3), M),
    "1974.042": (np.round(1974 + (np.arange(200) + 0.5) / 12, 3), M),
    "1974.01": (MONTHS.year + MONTHS.month / 100, M),
    "single precision": ((1974 + np.arange(200) / 12).astype("float32"), M),
    "quarter starts": (QUARTERS, Q),
    "quarterly periods": (QUARTERS.to_period("Q"), Q),
    "1974.25": (1974 + np.arange(200) / 4, Q),
    "1974.1": (QUARTERS.year + QUARTERS.quarter / 10, Q),
    "19741": (QUARTERS.year * 10 + QUARTERS.quarter, Q),
    "years": (YEARS, "1802 to 2000"),
    "years as floats": (YEARS.astype(float), "1802 to 2000"),
    "years as text": (YEARS.astype(str), "1802 to 2000"),
    "weeks": (pd.date_range("1999-01-01", periods=200, freq="7D"), "1999-01-08 to 2002-10-25"),
    "days": (
        pd.date_range("2020-01-01", periods=200, tz="Europe/Rome"),
        "2020-01-02 to 2020-07-18",
    ),
    "hours": (
        pd.date_range("2020-10-20", periods=200, freq="60min", tz="Europe/Rome"),
        "2020-10-28",
    ),
    **{pattern: (written(MONTHS, pattern), M) for pattern in MONTHLY_TEXT.split("|")},
    **{pattern: (written(QUARTERS, pattern), Q) for pattern in QUARTERLY_TEXT.split("|")},
}


@pytest.fixture(scope="module")
def clean():
    return fit(make_d())


def with_dates(data, spelling, place):
    dates = pd.Index(SPELLINGS[spelling][0])
    if place == "index":
        return data.set_axis(dates), {}
    return data.assign(date=dates), {"time": "date"} if place == "time" else {}


@pytest.mark.parametrize("place", ["index", "time", "column"])
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_newest_first(d, clean, spelling, place):
    data, options = with_dates(d, spelling, place)
    res = fit(data[::-1] if place == "index" else data[::-1].reset_index(drop=True), **options)
    assert_same(res, clean)
    assert SPELLINGS[spelling][1] in words(res)


@given(
    order=st.permutations(range(200)),
    gone=st.sets(st.integers(1, 198), min_size=1, max_size=5),
    spelling=st.sampled_from(list(SPELLINGS)),
    place=st.sampled_from(["index", "time", "column"]),
)
def test_in_any_order_a_removed_row_is_a_blank_row(order, gone, spelling, place):
    data, options = with_dates(make_d(), spelling, place)
    blank = make_d()
    blank.iloc[list(gone)] = np.nan
    with warns("gaps", f" {len(gone)} period"):
        res = fit(data.iloc[[row for row in order if row not in gone]], **options)
    assert_same(res, fit(blank))


def test_a_gap_in_an_integer_index(d):
    with warns("gaps", "row 100") as caught:
        res = fit(d.drop(100))
    d.loc[100] = np.nan
    assert_same(res, fit(d))
    assert [w.filename.endswith("support.py") for w in caught] == [True]


def test_trading_days(d, clean):
    days = pd.bdate_range("2021-01-04", periods=203).delete([10, 60, 61])
    res = fit(d.set_axis(days))
    assert_same(res, clean)
    assert "date-spacing" in codes(res)
    assert " 3 other days" in words(res)
    with warns("gaps", "20 periods"):
        fit(d.set_axis(pd.bdate_range("2021-01-04", periods=220).delete(slice(50, 70))))


def test_a_panel_without_entity_is_refused(dated):
    panel = pd.concat({"a": dated, "b": dated}, names=["unit", "date"])
    with pytest.raises(DataError, match=r"1974-01 appears twice.*panel: pass entity='unit'"):
        fit(panel.reset_index())
    with pytest.raises(DataError, match=r"1974-01 appears twice. Drop the repeated rows"):
        fit(panel.droplevel("unit"))


def test_year_and_month_columns_show_the_order(d, clean):
    data = d.assign(year=MONTHS.year, month=MONTHS.month)[::-1].reset_index(drop=True)
    assert_same(fit(data), clean)
    assert_same(fit(data.set_index(["year", "month"])), clean)
    with warns("suspected-dates", "'year'"):
        build(data.drop(columns="month"))


def test_a_sort_by_date_is_confirmed_by_the_column(d, clean):
    data = d.assign(when=MONTHS)[::-1].reset_index(drop=True).sort_values("when")
    assert_same(fit(data), clean)


def test_an_index_out_of_order(d):
    with pytest.raises(DataError, match=r"sort_index.*reset_index.*time="):
        fit(d[::-1])


@pytest.mark.parametrize(
    "columns",
    [
        {"vintage": pd.Timestamp("2020-01-01")},
        {"quarter": np.arange(200) % 4 + 1},
        {"year": MONTHS.year},
        {"lists": [[1, 2]] * 200},
        {"empty": pd.array([None] * 200, "Float64")},
        {"half": np.full(200, 2000, dtype="float16")},
        {"level": 1500 + np.random.default_rng(0).integers(0, 900, 200)},
        {"time": np.random.default_rng(0).uniform(30, 40, 200)},
    ],
    ids=lambda columns: next(iter(columns)),
)
def test_columns_that_are_not_the_dates(d, clean, columns):
    assert_same(fit(pd.DataFrame(columns, index=d.index).join(d)), clean)


def test_labels_that_are_not_dates(d, clean):
    assert_same(fit(d.set_axis([f"obs{i}" for i in range(200)])), clean)


def test_date_columns_that_disagree(d):
    with pytest.raises(DataError, match=r"disagree.*time="):
        fit(d.assign(a=MONTHS, b=MONTHS[::-1]))


def test_day_first_or_month_first_cannot_be_told(d):
    dates = [f"{month}/{day}/2001" for month in range(1, 13) for day in range(1, 13)]
    with pytest.raises(DataError, match="day-first or month-first"):
        fit(d[:144].set_axis(dates))


@pytest.mark.parametrize("cell", ["Source: BLS", "1974-13-01", "1974-02-30"])
def test_a_cell_that_is_no_date_is_named(d, cell):
    dates = written(MONTHS, "{t:%Y-%m-%d}")
    dates[7] = cell
    with pytest.raises(DataError, match=f"'{cell}' in column 'date'.*drop\\(index=7\\)"):
        fit(d.assign(date=dates))


def test_blank_rows_at_the_end(d, clean):
    for data in (d, d.assign(date=written(MONTHS, "{t:%Y-%m}"))):
        res = fit(data.reindex(range(205)), missing="raise")
        assert_same(res, clean)
        assert "Rows dropped: 1 " in words(res)


def test_values_without_a_date(d):
    with pytest.raises(DataError, match=r"Row 5 .* no date"):
        fit(d.assign(date=MONTHS.where(np.arange(200) != 5)), time="date")


def test_fred_md(public_data):
    data = pd.read_csv(public_data / "as_downloaded/2026-02-MD.csv")
    formula = "diff(np.log(INDPRO)) ~ diff(FEDFUNDS) | lags(diff(FEDFUNDS), 2)"
    with pytest.raises(DataError, match=r"'Transform:'.*data.drop\(index=0\)"):
        fit(data, formula)
    assert "Sample: 1959-04" in words(fit(data.drop(index=0), formula, "ols"))


def test_fred_graph(public_data):
    path = public_data / "as_downloaded/fredgraph.csv"
    formula = "diff(np.log(CPIAUCSL)) ~ diff(UNRATE) | lags(diff(UNRATE), 2)"
    parsed = pd.read_csv(path, na_values=".", index_col=0, parse_dates=True)
    assert_same(fit(pd.read_csv(path), formula, "ols"), fit(parsed, formula, "ols"))


@pytest.mark.parametrize(("name", "start"), [("monthly", "1969-02"), ("quarterly", "1969Q2")])
def test_stata_files(public_data, name, start):
    data = pd.read_stata(public_data / f"as_downloaded/RR_monetary_shock_{name}.dta")
    with quietly():
        assert f"Sample: {start}" in words(fit(data, "resid_full ~ resid | lag(resid_full)"))


def reversed_rows(data):
    return data[::-1].reset_index(drop=True)


@pytest.mark.parametrize(
    ("name", "dates"),
    [
        ("date", [f"FY{year}" for year in YEARS]),
        ("date", [f"{year}-{(year + 1) % 100:02}" for year in YEARS]),
        ("date", [f"{year} [YR{year}]" for year in YEARS]),
        ("date", written(QUARTERS, "{t.year} Quarter {q}")),
        ("date", written(MONTHS, "{t:%A, %B %d, %Y}")),
        ("TIME_PERIOD", 1974 + np.arange(200) / 4),
        ("fiscal_year", YEARS),
        ("yearmon", MONTHS.year * 100 + MONTHS.month),
        ("week", 200101 + np.arange(200) // 52 * 100 + np.arange(200) % 52),
        ("t", np.arange(200)),
    ],
)
def test_other_names_and_spellings_of_a_date_column(d, clean, name, dates):
    assert_same(fit(reversed_rows(d.assign(**{name: dates}))), clean)


@pytest.mark.parametrize(
    "columns",
    [
        {"year": YEARS},
        {"year": QUARTERS.year, "q": QUARTERS.quarter},
        {"Year": MONTHS.year, "Period": MONTHS.strftime("M%m")},
        {"date": MONTHS, "obs": np.arange(200)},
    ],
)
def test_a_date_column_shows_many_gaps(d, columns):
    kept = (d.z < 0.3) | d.index.isin([0, 199])
    with warns("gaps"):
        res = fit(d.assign(**columns)[kept].reset_index(drop=True), method="ols")
    assert_same(res, fit(d.where(kept), method="ols"))


def test_year_month_and_day_columns(d, clean):
    days = pd.date_range("2010", periods=200)
    assert_same(fit(reversed_rows(d.assign(Year=days.year, Month=days.month, Day=days.day))), clean)


def test_a_smooth_series_is_not_taken_for_dates(d, clean):
    assert_same(fit(pd.DataFrame({"pop": 2000 * 0.999**d.index}).join(d)), clean)


def test_a_frame_without_rows(d):
    with pytest.raises(DataError, match="no rows"):
        fit(d[d.z > 99])


@pytest.mark.parametrize("origin", ["1899-12-30", "1960-01-01"])
@pytest.mark.parametrize("dates", [MONTHS, QUARTERS])
def test_serial_days_get_their_conversion(d, clean, origin, dates):
    d["n"] = (dates - pd.Timestamp(origin)).days
    with pytest.raises(
        DataError, match=rf"unit='D'.*'{origin}' for \w+ \(the first is then 1974-01-01"
    ):
        fit(d, time="n")
    assert_same(fit(d.assign(n=pd.to_datetime(d.n, unit="D", origin=origin)), time="n"), clean)


@pytest.mark.parametrize(
    ("start", "frequency", "pattern", "sample"),
    [
        ("2001-03-01", "MS", "%y-%m-%d", "2001-04 to 2017-10"),
        ("1990-01-01", "MS", "%y-%m-%d", "1990-02 to 2006-08"),
        ("2021-03-01", "D", "%y-%m-%d", "2021-03-02 to 2021-09-16"),
        ("2021-03-01", "D", "%d/%m/%y", "2021-03-02 to 2021-09-16"),
        ("2001-03-01", "MS", "%d-%m-%y", "2001-04 to 2017-10"),
    ],
)
def test_three_fields_of_two_digits(d, clean, start, frequency, pattern, sample):
    dates = pd.date_range(start, periods=200, freq=frequency).strftime(pattern)
    res = fit(d.assign(date=dates), time="date")
    assert_same(res, clean)
    assert sample in words(res)


def test_shuffled_two_digit_fields_are_never_taken_for_days():
    dates = pd.date_range("2001-03-01", periods=330, freq="MS").strftime("%y-%m-%d")
    with pytest.raises(DataError, match=r"year-first.*format="):
        fit(make_d(330).assign(date=dates).sample(frac=1, random_state=0), time="date")


@pytest.mark.parametrize("dates", [MONTHS, QUARTERS])
def test_days_and_months_that_pandas_swapped(d, dates):
    swapped = pd.to_datetime(dates.strftime("%d/%m/%Y"), format="%m/%d/%Y")
    with pytest.raises(DataError, match="dayfirst=True"):
        fit(d.set_axis(swapped))


@pytest.mark.parametrize("pattern", ["{0}H{1}", "{0}S{1}", "{0}-h{1}", "H{1} {0}"])
def test_half_years(d, clean, pattern):
    res = fit(d.assign(date=[pattern.format(1920 + i // 2, i % 2 + 1) for i in range(200)])[::-1])
    assert_same(res, clean)
    assert "1920H2 to 2019H2" in words(res)


@pytest.mark.parametrize("blank", [np.nan, "."])
def test_holidays_as_blank_rows_are_named(d, blank):
    data = d.astype(object).assign(date=pd.bdate_range("2021-01-04", periods=200))
    data.loc[[10, 60], ["x", "y", "z"]] = blank
    (note,) = [note for note in find_calendar(data, None).notes if note.code == "blank-days"]
    assert "2021-01-18" in note.text


@pytest.mark.parametrize("form", ["days", "months", "twice in a month"])
@pytest.mark.parametrize("formula", ["y ~ x", "y ~ x | lags(x, 4)"])
def test_a_shock_dated_by_meetings(d, form, formula):
    days = ["01-30", "03-18", "05-02", "06-20", "07-31", "09-19", "11-05", "12-14"]
    if form == "twice in a month":
        days[2] = "04-01"
        days[3] = "04-30"
    dates = [f"{year}-{day}" for year in range(1990, 2015) for day in days]
    d["date"] = [date[:7] for date in dates] if form == "months" else dates
    with pytest.raises((SLPWarning, SLPError), match="sum the shock by period"):
        build(d, formula, time="date")


def test_unevenly_spaced_days_warn(d):
    dates = pd.Timestamp("1990") + pd.to_timedelta(np.tile([16, 22, 27], 67)[:200].cumsum(), "D")
    with warns("uneven-dates"):
        build(d.set_axis(dates))


CELLS = st.one_of(
    st.text(max_size=12),
    st.from_regex(
        r"[0-9]{1,4}[-/.:qmhw ][0-9]{1,2}([-/.][0-9]{1,4})?( [0-9]{2}:[0-9]{2})?", fullmatch=True
    ),
    st.integers(),
    st.floats(),
    st.dates(),
    st.datetimes(),
    st.none(),
)
COLUMNS = st.one_of(
    *(st.lists(cells, min_size=1, max_size=12) for cells in CELLS.element_strategies),
    st.lists(CELLS, min_size=1, max_size=12),
    st.builds(
        lambda spelling, rows, cell: [*pd.Index(SPELLINGS[spelling][0])[rows], *cell],
        st.sampled_from(list(SPELLINGS)),
        st.lists(st.integers(0, 14), min_size=1, max_size=12),
        st.lists(CELLS, max_size=1),
    ),
)


@settings(max_examples=300)
@given(
    cells=COLUMNS,
    name=st.sampled_from(["date", "year", "t", "v"]),
    place=st.sampled_from(["time", "column", "index", "level", "beside month"]),
    entity=st.sampled_from([None, "id"]),
)
def test_any_cells_give_a_calendar_or_one_of_our_errors(cells, name, place, entity):
    data = pd.DataFrame({name: pd.Series(cells, dtype=object), "x": 1.0})
    with contextlib.suppress(OverflowError):
        data = data.infer_objects()
    data["id"] = data.index % 2
    if place == "beside month":
        data["month"] = data.index % 12 + 1
    if place in ("index", "level"):
        with contextlib.suppress(OverflowError):
            data = data.set_index(name if place == "index" else ["id", name])
    with contextlib.suppress(SLPError):
        calendar = find_calendar(data, name if place == "time" else None, entity)
        assert sorted(calendar.rows[calendar.rows >= 0]) == list(range(len(data)))
        assert calendar.panel_index.describe(len(calendar) - 1)


@pytest.mark.parametrize("days", [28, 30, 35, 42, 56, 91, 182, 364])
@pytest.mark.parametrize("holiday", [0, 1])
def test_timestamps_so_many_days_apart(d, clean, days, holiday):
    elapsed = days * np.arange(200) + holiday * (np.arange(200) == 50)
    data = d.set_axis(pd.Timestamp("1801-01-02") + pd.to_timedelta(elapsed, "D"))
    assert_same(fit(data), clean)
    with warns("gaps", "1 period"):
        res = fit(data.drop(data.index[100]))
    assert_same(res, fit(d.drop(100).reindex(d.index)))


@pytest.mark.parametrize("as_text", [False, True])
@pytest.mark.parametrize(("dates", "sample"), [(MONTHS, M), (QUARTERS, Q)])
def test_london_midnights_held_in_utc(d, clean, dates, sample, as_text):
    stamps = dates.tz_localize("Europe/London").tz_convert("UTC")
    data = d.assign(date=stamps.astype(str) if as_text else stamps)
    res = fit(data)
    assert_same(res, clean)
    assert sample in words(res)
    chosen = build(data, subset=slice("1980-04", "1980-07")).endog
    assert list(chosen) == list(d.y[(dates >= "1980-04") & (dates <= "1980-07")])


@pytest.mark.parametrize(("name", "first"), [("week", 1900), ("tw", 2000), ("date", 2080)])
def test_stata_weeks_are_not_years(d, name, first):
    assert (
        find_calendar(d.assign(**{name: first + d.index}), name).panel_index.dates.style == "number"
    )
    assert find_calendar(d.assign(year=first + d.index), None).panel_index.dates.style == "year"


@pytest.mark.parametrize("days", [7, 14])
def test_weekly_serials_with_a_holiday(d, clean, days):
    d["n"] = 36_532 + days * d.index - (d.index == 50)
    with pytest.raises(DataError, match=r"unit='D'.*'1899-12-30' for Excel"):
        fit(d, time="n")
    assert_same(fit(d.assign(n=pd.to_datetime(d.n, unit="D", origin="1899-12-30"))), clean)


def test_two_meetings_in_one_month(d):
    d["date"] = MONTHS[np.sort(np.r_[np.arange(199), 30])].strftime("%Y-%m")
    with pytest.raises(DataError, match=r"1976-07 appears twice.*sum the shock by period"):
        fit(d)
    assert fit(d.groupby("date").sum()).nobs == 198


@pytest.mark.parametrize("entity", [None, "firm"])
@pytest.mark.parametrize("repeats", [1, 200])
def test_repeats_that_differ_in_one_column(dated, entity, repeats):
    dated = dated.assign(firm="a", revised=False).rename_axis("date").reset_index()
    with pytest.raises(DataError, match=r"differ in column 'revised'\."):
        fit(pd.concat([dated, dated[:repeats].assign(revised=True)]), entity=entity)
    twice = pd.concat([dated, dated[:repeats]])
    with pytest.raises(DataError, match="drop_duplicates"):
        fit(twice, entity=entity)
    assert len(build(twice.drop_duplicates(), entity=entity).endog) == 199
