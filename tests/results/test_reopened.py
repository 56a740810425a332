"""Results that were saved and opened again show what they showed before."""

import datetime
import pickle
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text

from slpmodels import table
from slpmodels._results.saved.schema import decode, encode
from tests.results.reading import named_lines
from tests.support import ROOT, build, make_d, quietly

PANEL = {"entity": "i", "time": "t"}


def reopened(res):
    return pickle.loads(pickle.dumps(res))


def texts(figure):
    return [text.get_text() for text in figure.findobj(Text)]


@pytest.mark.parametrize(
    ("formula", "model", "options"),
    [
        ("gdp ~ x", {"delta": [1, 2], "delta_units": "sd"}, {"method": "ols"}),
        ("gdp ~ x", PANEL, {"method": "ols", "cov_type": "cluster"}),
        ("gdp ~ event", {"average": "treated"}, {}),
    ],
)
def test_tables_and_plots_are_the_same(formula, model, options):
    data = make_d().rename(columns={"y": "gdp"}).eval("event = 1 * (x > 0)")
    data = data.assign(i=np.arange(200) % 20, t=np.arange(200) // 20)
    with quietly():
        res = build(data, formula, 1, **model).fit(**options)
    twin = reopened(res)
    assert str(twin.summary()) == str(res.summary())
    assert table(twin).as_latex() == table(res).as_latex()
    paths = res.irf.shape[1]
    assert len(named_lines(res.plot(compare=twin).axes[0])) == 2 * paths
    if paths > 1:
        assert texts(twin.plot_sizes(0)) == texts(res.plot_sizes(0))


@pytest.mark.parametrize(
    ("label", "restored"),
    [
        (datetime.datetime(2001, 3, 1, 12), pd.Timestamp("2001-03-01 12:00")),
        (pd.Interval(0, 1, "left"), pd.Interval(0, 1, "left")),
        (("a", 1), ("a", 1)),
        (Decimal("1.5"), "1.5"),
    ],
)
def test_a_states_label_comes_back_as_itself_or_as_text(label, restored):
    assert decode(encode(label)) == restored


def test_a_fit_of_format_1_is_described_as_one_series():
    with open(ROOT / "tests/results/format1.pickle", "rb") as file:
        res = pickle.load(file)
    assert res.recipe == "refined"
    assert "Driscoll" not in str(res.summary())
    assert len(res.model._sample.instruments) == 0
