import unicodedata

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from slpmodels._data.dates import Dates
from slpmodels._data.guess import find_calendar
from slpmodels._data.panel_index import PanelIndex
from slpmodels.exceptions import DataError, LimitError
from tests.support import make_d

UNIT, PERIOD = np.divmod(np.arange(200), 10)
QUARTERS = pd.period_range("1974Q1", periods=10, freq="Q")[PERIOD]
MONTHS = pd.period_range("1974-01", periods=10, freq="M")[PERIOD]
ENTITIES = {
    "numbers": 5 * UNIT,
    "floats": 5.0 * UNIT,
    "text": [f"c{unit:02}" for unit in UNIT],
    "stray spaces": [f"c{unit:02}{' ' * (i % 2)}" for i, unit in enumerate(UNIT)],
    "categories": pd.Categorical(UNIT, categories=range(30, -1, -1)),
    "nullable": pd.array(UNIT, "Int64"),
}
DATES = {
    "years": 1974 + PERIOD,
    "counter": PERIOD,
    "periods": QUARTERS,
    "text": QUARTERS.astype(str),
    "starts and ends": MONTHS.start_time.where(UNIT % 2 == 0, MONTHS.end_time),
    "trading days": pd.bdate_range("2021-01-04", periods=10)[PERIOD],
}


@pytest.fixture
def p():
    return make_d().assign(id=UNIT, year=1974 + PERIOD)


def assert_whole(calendar, data):
    """The calendar is that of 20 entities by 10 periods, and finds each row of D."""
    assert calendar.panel_index.entity.tolist() == UNIT.tolist()
    assert calendar.panel_index.period.tolist() == PERIOD.tolist()
    assert data.x.to_numpy()[calendar.rows].tolist() == make_d().x.tolist()
    assert not calendar.warnings


@pytest.mark.parametrize("entities", ENTITIES)
@pytest.mark.parametrize("dates", DATES)
def test_any_spelling_in_any_order(entities, dates):
    data = (
        make_d().assign(unit=ENTITIES[entities], date=DATES[dates]).sample(frac=1, random_state=0)
    )
    for frame, time, entity in [
        (data, "date", "unit"),
        (data, None, "unit"),
        (data.set_index("date"), None, "unit"),
        (data.set_index("unit"), "date", "unit"),
        (data.set_index("unit", append=True), None, "unit"),
        (data.set_index(["unit", "date"]), None, None),
        (data.set_index(["unit", "date"]), "date", None),
        (data.set_index(["date", "unit"]), None, None),
    ]:
        calendar = find_calendar(frame, time, entity)
        assert_whole(calendar, data)
        assert calendar.entity_label == "unit"


@pytest.mark.parametrize(
    "levels",
    [
        {"id": UNIT, "wave": PERIOD},
        {"i": UNIT, "t": PERIOD},
        {"id": UNIT, "j": PERIOD},
        {"ifs": 1000 + UNIT, "year": 1974 + PERIOD},
        {"a": ENTITIES["text"], "b": 1974 + PERIOD},
        {"when": QUARTERS, "who": UNIT},
    ],
    ids="-".join,
)
def test_a_two_level_index_needs_no_argument(levels):
    data = make_d().assign(**levels).set_index(list(levels))[::-1]
    assert_whole(find_calendar(data, None), data)


def test_unnamed_levels_and_year_beside_quarter(d):
    unnamed = d.set_axis(pd.MultiIndex.from_arrays([ENTITIES["text"], QUARTERS]))[::-1]
    assert_whole(find_calendar(unnamed, None), unnamed)
    parts = d.assign(id=UNIT, year=QUARTERS.year, quarter=QUARTERS.quarter)[::-1]
    assert_whole(find_calendar(parts, None, "id"), parts)


@given(st.lists(st.tuples(st.integers(0, 4), st.integers(1970, 1977)), unique=True))
def test_a_ragged_panel_has_a_cell_from_each_entitys_first_row_to_its_last(pairs):
    pairs += [(9, year) for year in range(1970, 1978)]
    calendar = find_calendar(pd.DataFrame(pairs, columns=["id", "year"]), "year", "id")
    expected = []
    for unit in sorted({unit for unit, _ in pairs}):
        years = [year for own, year in pairs if own == unit]
        expected += [(unit, year) for year in range(min(years), max(years) + 1)]
    described = [calendar.panel_index.describe(cell) for cell in range(len(calendar))]
    assert described == [f"{unit}, {year}" for unit, year in expected]
    assert calendar.rows.tolist() == [pairs.index(p) if p in pairs else -1 for p in expected]


def test_row_numbers_from_concat_yield_to_a_column_of_dates(p):
    frames = {unit: rows[::-1].reset_index(drop=True) for unit, rows in p.groupby("id")}
    stacked = pd.concat(frames, names=["country", None])
    assert_whole(find_calendar(stacked, None), stacked)
    with pytest.raises(DataError, match="which rows share a period"):
        find_calendar(stacked.drop(columns="year")[:-1], None)


@pytest.mark.parametrize("other", ["CÔTE D'OR", "Côte d’Or", "Côte d'Or."])
def test_an_entity_spelt_in_two_ways(p, other):
    p["id"] = p.id.astype(str).where(p.id > 0, "Côte d'Or")
    p.loc[0, "id"] = unicodedata.normalize("NFD", "Côte d'Or")
    assert len(find_calendar(p, "year", "id").panel_index.names) == 20
    p.loc[0, "id"] = other
    ((code, message, _),) = find_calendar(p, "year", "id").warnings
    assert code == "misspelt-entity"
    assert repr(other) in message
    p.loc[:19, "id"] = ["Côte d'Or"] * 10 + [other] * 10
    assert not find_calendar(p, "year", "id").warnings


def test_half_years_that_count_on_align_the_entities(d):
    calendar = find_calendar(d.assign(id=UNIT, halfyear=37 + PERIOD + UNIT % 2), None, "id")
    assert calendar.panel_index.period.tolist() == (PERIOD + UNIT % 2).tolist()


def test_gaps_name_the_entity(p):
    ((code, message, _),) = find_calendar(p.drop([0, 13, 14, 199]), "year", "id").warnings
    assert code == "gaps"
    assert "1 gap, with 2 periods missing, starting at (1, 1977)" in message
    assert "20 gaps" in find_calendar(p[p.year != 1980], "year", "id").warnings[0][1]


def test_blank_rows_are_ignored(p):
    assert_whole(find_calendar(p.reindex(range(203)), "year", "id"), p)
    indexed = p.set_index(["id", "year"])
    indexed.iloc[8:10] = np.nan
    assert find_calendar(indexed, None).rows.tolist() == [*range(8), *range(10, 200)]


@pytest.mark.parametrize("blank", [np.nan, None, " "])
def test_a_missing_entity_is_named(p, blank):
    p["id"] = p.id.astype(object).where(p.index != 17, blank)
    with pytest.raises(DataError, match=r"Row 17 .* no entity in column 'id'"):
        find_calendar(p, "year", "id")


def test_an_entity_and_date_twice(p):
    with pytest.raises(DataError, match="4, 1976 appears twice"):
        find_calendar(pd.concat([p, p[42:43]]), "year", "id")


@pytest.mark.parametrize(
    ("time", "entity", "message"),
    [
        ("year", None, "1974 appears twice.*panel: pass entity='id'"),
        ("year", "ID", "entity='ID' is not a column.*Did you mean 'id'"),
        ("year", "year", "must be different"),
        ("year", ["id"], "one column"),
    ],
)
def test_bad_arguments(p, time, entity, message):
    with pytest.raises((DataError, TypeError), match=message):
        find_calendar(p, time, entity)


def test_without_dates_only_a_balanced_panel_in_order_is_read(p):
    undated = p.drop(columns="year")
    for data in (undated, undated.iloc[np.argsort(PERIOD, kind="stable")].reset_index(drop=True)):
        calendar = find_calendar(data, None, "id")
        assert_whole(calendar, data)
        assert calendar.notes[0].code == "undated-panel"
    for data in (undated.drop(0), undated[PERIOD != 4], undated[::-1]):
        with pytest.raises(DataError, match=r"which rows share a period. Pass time="):
            find_calendar(data, None, "id")


def test_entities_whose_years_end_in_different_months(p):
    p["end"] = pd.to_datetime({"year": p.year, "month": UNIT % 12 + 1, "day": 28})
    with pytest.raises(LimitError, match=r"common ones.*to_period\('Y'\)"):
        find_calendar(p, "end", "id")
    assert_whole(find_calendar(p.assign(end=p.end.dt.to_period("Y")), "end", "id"), p)


YEARS = Dates("year", 12.0 * np.arange(1974, 1978))
INDEX = PanelIndex(np.array([0, 0, 0, 1, 1]), np.array([0, 1, 2, 2, 3]), YEARS, ["France", "Italy"])


def test_ahead_stays_within_the_entity():
    cells = np.arange(5)
    assert INDEX.ahead(cells, 1).tolist() == [1, 2, -1, 4, -1]
    assert INDEX.ahead(cells, -2).tolist() == [-1, -1, 0, -1, -1]
    assert INDEX.ahead(cells, 10**30).tolist() == [-1] * 5


def test_a_cell_keeps_its_description_when_taken():
    assert INDEX.describe(3) == INDEX.take(np.array([1, 3])).describe(1) == "Italy, 1976"


@pytest.mark.parametrize("late", [UNIT % 3, UNIT == 0])
def test_entities_whose_quarters_end_in_different_months(p, late):
    p["end"] = (QUARTERS.asfreq("M") - np.asarray(late, dtype=int)).end_time.strftime("%Y-%m-%d")
    with pytest.raises(DataError, match=r"to_datetime\(dates\).dt.to_period\('Q'\)"):
        find_calendar(p, "end", "id")
    assert_whole(
        find_calendar(p.assign(end=pd.to_datetime(p.end).dt.to_period("Q")), "end", "id"), p
    )
