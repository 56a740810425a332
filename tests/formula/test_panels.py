"""Nothing that looks along time crosses from one entity to the next."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from slpmodels._data.guess import find_calendar
from slpmodels._formula.evaluator import Evaluator
from slpmodels._formula.scope import Scope
from slpmodels._sample import selection
from slpmodels._sample.arrays import as_frame
from slpmodels.exceptions import DataError, FormulaError
from tests.support import make_d

NAMES = {
    "earlier": lambda series: series.shift(),
    "first": lambda series: series.iloc[0],
    "both": lambda series: {"a": series.shift(), "b": series.diff()},
    "lfilter": lfilter,
}


@pytest.fixture
def p():
    """Entities of 10 years that enter in different years, sorted, with some values missing."""
    unit, period = np.divmod(np.arange(200), 10)
    data = make_d().assign(id=unit, year=1974 + period + unit % 3)
    data.loc[[10, 25], "z"] = np.nan
    return data


def evaluator(data):
    return Evaluator(Scope(data, find_calendar(data, "year", "id"), NAMES | {"data": data}))


def values(data, term):
    return np.squeeze([column.floats() for column in evaluator(data).columns(term)])


WITHIN = {
    "lag(z, 2)": lambda g: g.z.shift(2),
    "lag(z, -1)": lambda g: g.z.shift(-1),
    "lags(diff(z), 1)": lambda g: g.z.diff().shift(),
    "lag(C(year)) == 1976": lambda g: 1.0 * (g.year.shift() == 1976) + 0 * g.year.shift(),
    "z.shift(2)": lambda g: g.z.shift(2),
    "data.z.shift()": lambda g: g.z.shift(),
    "y.pct_change()": lambda g: g.y / g.y.shift() - 1,
    "z.rolling(3).mean()": lambda g: g.z.rolling(3).mean(),
    "y.ewm(span=3).mean()": lambda g: g.y.ewm(span=3).mean(),
    "y.expanding().max()": lambda g: g.y.cummax(),
    "y.cumsum()": lambda g: g.y.cumsum(),
    "y.transform('cumsum')": lambda g: g.y.cumsum(),
    "y.values.cumsum()": lambda g: g.y.cumsum(),
    "z.ffill()": lambda g: g.z.ffill(),
    "z.interpolate()": lambda g: g.z.interpolate(),
    "np.cumsum(z)": lambda g: g.z.cumsum(),
    "np.maximum.accumulate(y.values)": lambda g: g.y.cummax(),
    "lfilter([1], [1, -1], y)": lambda g: g.y.cumsum(),
    "earlier(y)": lambda g: g.y.shift(),
    "y - first(y)": lambda g: g.y - g.y.iloc[0],
    "y - y.iloc[0]": lambda g: g.y - g.y.iloc[0],
    "both(y)": lambda g: pd.concat([g.y.shift(), g.y.diff()], axis=1),
}
POOLED = {
    "trend()": lambda p: p.year - 1973,
    "y - y.mean()": lambda p: p.y - p.y.mean(),
    "z - np.median(z)": lambda p: p.z - p.z.median(),
    "center(z)": lambda p: p.z - p.z.mean(),
    "y.rank(pct=True)": lambda p: p.y.rank(pct=True),
    "y.groupby(year).transform('mean')": lambda p: p.groupby("year").y.transform("mean"),
    "pd.qcut(y, 4, labels=False)": lambda p: pd.qcut(p.y, 4, labels=False),
}


@pytest.mark.parametrize("term", WITHIN)
def test_what_looks_along_time_stays_within_entities(p, term):
    expected = pd.concat([WITHIN[term](group) for _, group in p.groupby("id")])
    np.testing.assert_allclose(values(p.sample(frac=1, random_state=0), term).T, expected)


@pytest.mark.parametrize("term", POOLED)
def test_what_ignores_order_sees_the_whole_panel(p, term):
    np.testing.assert_allclose(values(p.sample(frac=1, random_state=0), term), POOLED[term](p))


@pytest.mark.parametrize("term", ["lag(y)", "y.shift()", "y.rolling(2).sum()", "np.cumsum(y)"])
def test_an_absent_row_is_a_blank_row(p, term):
    blank = p.assign(y=p.y.where(p.index != 44))
    np.testing.assert_array_equal(values(p.drop(44), term), values(blank, term))


@pytest.mark.parametrize(
    "term", ["y.groupby(id // 2).shift()", "y.groupby(year).transform('cumsum')", "data.shift().y"]
)
def test_what_cannot_be_cut_by_entity_is_refused(p, term):
    with pytest.raises(FormulaError, match="from one entity into the next"):
        values(p, term)


def test_the_summary_says_where_a_function_saw_one_entity(p):
    reader = evaluator(p)
    for term in ("earlier(y)", "earlier(y) > 0", "np.log(y)"):
        reader.columns(term)
    assert [note.code for note in reader.scope.calendar.notes] == ["within-entity"]


@pytest.mark.parametrize(
    ("subset", "expected"),
    [
        ("year % 2 == 0", lambda p: p.year % 2 == 0),
        ("lag(z) < 9", lambda p: p.groupby("id").z.shift().notna()),
        (slice("1976", "1980"), lambda p: p.year.between(1976, 1980)),
        (slice(1980, None), lambda p: p.year >= 1980),
        ([3, 17], lambda p: p.index.isin([3, 17])),
    ],
)
def test_subsets(p, subset, expected):
    assert selection.chosen_periods(subset, evaluator(p[::-1])).tolist() == list(expected(p))


def test_refusals_name_the_entity_and_pass_over_its_ends(p):
    reader = evaluator(p)
    everywhere = np.ones(200, dtype=bool)
    for term in ("lag(y, 2)", "y.rolling(3).mean()"):
        selection.refuse_missing(reader.columns(term)[0], everywhere, reader.scope)
    with pytest.raises(DataError, match="z is missing at 1, 1975"):
        selection.refuse_missing(reader.columns("lag(z)")[0], everywhere, reader.scope)
    (infinite,) = reader.columns("lag(1 / (year + id - 1980))")
    with pytest.raises(DataError, match="At 0, 1981, from the data of 0, 1980"):
        selection.refuse_non_finite(infinite, everywhere, reader.scope.calendar.panel_index)


def test_arrays_of_a_panel(p):
    indexed = p.set_index(["id", "year"])
    for y, x, z, keys in [
        (p.y, p.x, p.z, {"time": p.year, "entity": p.id}),
        (p.y.values, p.x.values, p.z.values, {"time": p.year.values, "entity": p.id.values}),
        (indexed.y, indexed.x[::-1], indexed.z.dropna(), {"time": None}),
        (indexed.y, indexed.x, indexed.z, {"time": "year", "entity": "id"}),
    ]:
        formula, frame, time, entity = as_frame(y, x, None, None, instruments=z, **keys)
        reader = Evaluator(Scope(frame, find_calendar(frame, time, entity), {}))
        assert reader.scope.calendar.panel_index.describe(10) == "1, 1975"
        np.testing.assert_array_equal(reader.columns(formula.shock[0])[0].floats(), p.x)
        np.testing.assert_array_equal(reader.columns(formula.instruments[0][0])[0].floats(), p.z)
