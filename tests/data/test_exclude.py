"""An excluded date is the same as a blank row."""

import numpy as np
import pandas as pd
import pytest

from slpmodels._data.guess import find_calendar
from slpmodels._sample.selection import exclude
from slpmodels.exceptions import DataError


def excluded(data, dates):
    return exclude(data, find_calendar(data, None), dates)[1]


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
