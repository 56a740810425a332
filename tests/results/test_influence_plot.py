"""Stems, circles and names in the plot of each date's contribution."""

from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.dates import date2num
from matplotlib.text import Text

from slpmodels._fit.record import Paths
from slpmodels._results.plots import influence
from tests.results.staged import linear, staged
from tests.results.test_axes_and_bands import ticks
from tests.results.test_data_drawn import legend_of
from tests.support import make_d

MONTHS = pd.period_range("1974-01", periods=200, freq="M")


def row(values, periods):
    full = np.zeros((1, periods))
    full[0, list(values)] = list(values.values())
    return full


def plotted(values, index=MONTHS, circles=None, **options):
    """The panel of a fit whose influences are these, by period, and otherwise 0."""
    res = linear(horizons=0, data=make_d(len(index)).set_axis(index), time=index.name)
    fields = {"influence": row(values, len(index))}
    if circles:
        fields |= {"label": "Own", "linear": lambda: Paths(np.zeros(1), row(circles, len(index)))}
    return staged(res, **fields).plot_influence(0, **options).axes[0]


def stems(axis):
    return [(x, low, high) for (x, low), (_, high) in axis.collections[0].get_segments()]


@pytest.mark.parametrize(
    ("index", "x", "label"),
    [
        (pd.RangeIndex(60), 7, "Row"),
        (pd.Index(np.arange(10, 310, 5), name="t"), 45, "Period"),
        (pd.period_range("1950Q1", periods=60, freq="Q"), 1951.75, "Date"),
        (pd.date_range("2001-03-01", periods=60), date2num(np.datetime64("2001-03-08")), "Date"),
    ],
)
def test_a_stem_stands_at_its_date(index, x, label):
    axis = plotted({7: -2.0}, index)
    assert stems(axis) == [(x, -2, 0)]
    assert axis.get_xlabel() == label


@pytest.mark.parametrize(
    ("years", "step"), [(6, 1), (7, 2), (12, 2), (14, 5), (30, 5), (35, 10), (60, 10)]
)
def test_years_are_marked_in_round_steps(years, step):
    axis = plotted({0: 1.0})
    axis.set_xlim(1980, 1980 + years)
    assert ticks(axis) == list(range(1980, 1981 + years, step))
    axis.set_xlim(1979.8, 1980.6)
    assert ticks(axis) == [1980]
    assert axis.xaxis.get_major_formatter()(1980.0) == "1980"


@pytest.mark.parametrize("periods", [60, 400, 3000])
def test_daily_dates_have_a_few_ticks(periods):
    axis = plotted({0: 1.0, periods - 1: 1.0}, pd.date_range("2001-03-01", periods=periods))
    assert 3 <= len(ticks(axis)) <= 9


@pytest.mark.parametrize(
    ("periods", "expected"),
    [
        (20, [(0, 0, 1), (1, -2, 0), (5, 0, 3), (19, -4, 0)]),
        (21, [(0, -2, 1), (4, 0, 3), (20, -4, 0)]),
        (40, [(0, -2, 1), (4, 0, 3), (38, -4, 0)]),
        (41, [(0, -2, 1), (3, 0, 3), (39, -4, 0)]),
    ],
)
def test_a_long_sample_is_drawn_in_runs(monkeypatch, periods, expected):
    monkeypatch.setattr(influence, "_MOST_STEMS", 20)
    values = {0: 1.0, 1: -2.0, 5: 3.0, periods - 1: -4.0}
    assert stems(plotted(values, pd.RangeIndex(periods))) == expected


@pytest.mark.parametrize(
    ("periods", "on_top"), [(50, True), (99, True), (100, False), (300, False)]
)
def test_circles_are_the_linear_projections_and_give_way_to_many_stems(periods, on_top):
    axis = plotted({3: 1.0, 9: 2.0}, pd.RangeIndex(periods), {3: 1.0, 4: -1.0, 9: 0.5})
    circles, zero = axis.lines
    assert sorted(circles.get_xydata().tolist()) == [[3, 1], [4, -1], [9, 0.5]]
    assert legend_of(axis) == ["Own", "Linear LP"]
    own = axis.collections[0].get_zorder()
    assert zero.get_zorder() < circles.get_zorder() != own
    assert (circles.get_zorder() > own) == on_top
    assert 0 < 3 * circles.get_markeredgewidth() < circles.get_markersize()  # so they stay hollow


def test_stems_thin_as_dates_crowd_but_stay_visible():
    axes = [plotted({3: 1.0}, pd.RangeIndex(periods)) for periods in (20, 40, 80, 160, 400, 800)]
    widths = [axis.collections[0].get_linewidth()[0] for axis in axes]
    assert widths[0] == widths[1] > widths[2] > widths[3] > widths[4] == widths[5] > 0.5
    assert widths[2] == pytest.approx(2 * widths[3])
    assert 0.25 < 80 * widths[2] / (72 * axes[2].bbox.width / axes[2].figure.dpi) < 0.75


@pytest.mark.parametrize(
    "largest",
    [
        {1: 3.0, 2: 5.0, 3: 4.0},
        {196: -0.3, 197: -0.5, 198: -0.4},
        {100: 30.0, 101: 50.0, 102: -40.0},
        {1: 3.0, 197: 5.0, 198: 4.0},
    ],
)
@pytest.mark.parametrize("width", [3.5, 8])
def test_names_stay_in_the_panel_and_clear_of_each_other_and_the_data(largest, width):
    figure, axis = plt.subplots(figsize=(width, 3))
    plotted({0: 0.1, 199: -0.1} | largest, ax=axis)
    figure.draw_without_rendering()
    names = sorted(axis.texts, key=lambda text: text.get_text())
    assert [text.get_text() for text in names] == [str(MONTHS[t]) for t in largest]
    points = [(1974 + t / 12, value) for t, value in largest.items()]
    np.testing.assert_allclose([text.xy for text in names], points)

    boxes = [Text.get_window_extent(text) for text in names]  # without their lines
    assert all(axis.bbox.contains(*corner) for box in boxes for corner in box.corners())
    low, high = min(-0.1, *largest.values()), max(0.1, *largest.values())
    for text, box in zip(names, boxes, strict=True):
        data = box.transformed(axis.transData.inverted())
        clearance = data.y0 - high if text.xy[1] > 0 else low - data.y1
        assert 0.02 < clearance / (high - low) < 0.1
        assert abs(box.x0 + box.width / 2 - axis.transData.transform(text.xy)[0]) < 4 * box.width
        assert 0 < text.arrow_patch.get_linewidth() < axis.collections[0].get_linewidth()[0]
    for (a, left), (b, right) in combinations(zip(names, boxes, strict=True), 2):
        if a.xy[1] * b.xy[1] > 0:
            assert right.x0 - left.x1 > 0.1 * left.width
    assert np.ptp(axis.get_ylim()) < 1.45 * (high - low)


def test_names_with_room_stand_right_over_their_stems():
    axis = plotted({0: 1.0, 50: 4.0, 100: 5.0, 150: -6.0, 199: -1.0})
    assert len(axis.texts) == 3
    assert all(text.xyann[0] == text.xy[0] for text in axis.texts)
    above, level, below = (text.xyann[1] for text in axis.texts)
    assert above == level
    assert above - 5 == pytest.approx(-6 - below)
    assert axis.dataLim.y1 - above == pytest.approx(below - axis.dataLim.y0)
    assert 0 < axis.dataLim.y1 - above < (above - 5) / 2


@pytest.mark.parametrize(
    ("wanted", "centres"),
    [
        ([11, 12], [12.5, 16.5]),
        ([50, 51], [50, 54]),
        ([98, 99], [94.5, 98.5]),
        ([30, 60], [30, 60]),
    ],
)
def test_crowded_names_are_moved_until_they_just_touch(wanted, centres):
    assert influence._spread(np.array(wanted), np.array([5, 3]), 10, 100).tolist() == centres


def test_a_date_without_influence_is_not_named():
    assert [text.get_text() for text in plotted({12: 0.5}).texts] == ["1975-01"]


def test_the_note_of_an_exact_response_is_in_the_panel():
    axis = plotted({5: 0.0})
    axis.figure.draw_without_rendering()
    assert all(axis.bbox.contains(*c) for c in axis.texts[0].get_window_extent().corners())


def test_each_panel_is_titled_by_its_path():
    res = linear("y + z ~ x", state="z > 0", delta=[1, -2])
    figure = res.plot_influence(1, outcomes="z", labels={True: "high", False: "low"})
    titles = [f"z: {state}, shock of {size}" for state in ("low", "high") for size in (1, -2)]
    assert [axis.get_title() for axis in figure.axes] == titles
    assert " ".join(figure.axes[0].get_ylabel().split()).endswith("error at horizon 1")
    assert figure.texts[0].get_text() == "Response to a shock in x."
    errors = [np.linalg.norm(np.array(stems(axis))[:, 1:]) for axis in figure.axes]
    np.testing.assert_allclose(errors, res.summary_frame().query("horizon == 1").std_err[4:])
