"""The response against the shock's size, and each date's contribution to its error."""

from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.dates import date2num
from matplotlib.text import Text

from slpmodels._fit.record import Paths
from slpmodels._results.plots import at_horizon
from tests.results.reading import edges, legend_of, named_lines, ticks, verticals
from tests.results.staged import linear, staged
from tests.support import build, make_d, quietly

MONTHS = pd.period_range("1974-01", periods=200, freq="M")


def curved(delta, **options):
    with quietly():
        return build(make_d(), "y ~ x", 0, delta=delta, **options).fit("plugin")


@pytest.mark.parametrize(
    ("delta", "straight"),
    [
        ([0.25, 0.5], [0, 0.25, 0.5]),
        ([2, 2.5, 3], [0, 2, 2.5, 3]),
        ([-0.5, -0.25], [-0.5, -0.25, 0]),
        ([-3, -2], [-3, -2, 0]),
        ([-0.5, 0.25], [-0.5, 0.25]),
        ([-2, -0.5, 3], [-2, -0.5, 3]),
        ([-0.5, 1, 2, 3], [-0.5, 1, 2, 3]),
    ],
)
def test_curve_band_and_line_pass_through_the_origin(delta, straight):
    res = staged(curved(delta), np.square(delta), np.abs(delta))
    (axis,) = res.plot_sizes(0, levels=0.95).axes
    x = np.array(sorted([0, *delta]))
    curve, (marks, line) = axis.lines[0], named_lines(axis)
    np.testing.assert_allclose(curve.get_xydata(), np.c_[x, x**2])
    np.testing.assert_allclose(marks.get_xydata(), np.c_[delta, np.square(delta)])
    assert (curve.get_marker(), marks.get_linestyle()) == ("None", "None")
    margin = 1.959964 * abs(x)
    expected = np.c_[x, x**2 - margin, x**2 + margin]
    np.testing.assert_allclose(edges(axis.collections[0]), expected, atol=1e-6)

    data = make_d()
    slope = np.polyfit(data.x, data.y, 1)[0]
    np.testing.assert_allclose(line.get_xydata(), np.outer(straight, [1, slope]))
    assert (line.get_color(), line.get_marker()) == ("black", "None")
    assert verticals(axis) == [0]


def test_each_states_line_looks_like_its_curve():
    res = curved([-1, 1], state="z > 0")
    (axis,) = res.plot_sizes(0).axes
    lines = named_lines(axis)
    looks = [(line.get_color(), line.get_marker()) for line in lines]
    assert looks[0] == looks[1] != looks[2] == looks[3]
    names = [f"{fit}: z > 0 is {s}" for s in (False, True) for fit in ("Plug-in", "Linear LP")]
    assert legend_of(axis) == names


@pytest.mark.parametrize(("units", "word"), [("shock", "own units"), ("sd", "s.d.")])
def test_the_axes_give_the_units_and_the_horizon(units, word):
    figure = linear(delta=[1, 2], delta_units=units).plot_sizes(2, labels={"x": "news"})
    (axis,) = figure.axes
    assert axis.get_xlabel() == f"Shock in news ({word})"
    assert axis.get_ylabel() == "Response at horizon 2"
    assert figure.texts[0].get_text() == "Bands: 68% and 90%, pointwise."


def test_sizes_beside_the_straight_line():
    model = build(make_d(300), "y + z ~ x", state="lag(z) > 0", delta=[1, -0.5, 0.25])
    with quietly():
        res = model.fit(recipe="refined")
    (axis,) = res.plot_sizes(1, outcomes="y", levels=0.9).axes
    lines = iter(named_lines(axis))
    for state, band in zip((False, True), axis.collections, strict=True):
        own, linear = (
            each.summary_frame(0.1)
            .query(f"outcome == 'y' & horizon == 1 & state == {state}")
            .sort_values("delta")
            for each in (res, model.fit("ols"))
        )
        np.testing.assert_allclose(next(lines).get_xydata(), own[["delta", "coef"]])
        np.testing.assert_allclose(next(lines).get_xydata(), linear[["delta", "coef"]])
        limits = own[["delta", "lower", "upper"]].to_numpy()
        np.testing.assert_allclose(edges(band), np.insert(limits, 1, 0, axis=0))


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
    monkeypatch.setattr(at_horizon, "_MOST_STEMS", 20)
    values = {0: 1.0, 1: -2.0, 5: 3.0, periods - 1: -4.0}
    assert stems(plotted(values, pd.RangeIndex(periods))) == expected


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
        assert clearance > 0
    for (a, left), (b, right) in combinations(zip(names, boxes, strict=True), 2):
        if a.xy[1] * b.xy[1] > 0:
            assert right.x0 > left.x1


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


def test_circles_are_the_linear_projections():
    axis = plotted({3: 1.0, 9: 2.0}, pd.RangeIndex(50), {3: 1.0, 4: -1.0, 9: 0.5})
    assert sorted(axis.lines[0].get_xydata().tolist()) == [[3, 1], [4, -1], [9, 0.5]]
    assert legend_of(axis) == ["Own", "Linear LP"]


def test_influences_are_those_of_least_squares(dated):
    (axis,) = build(dated, "y ~ x", 0).fit("ols").plot_influence(0).axes
    x, y = (dated[name] - dated[name].mean() for name in "xy")
    expected = x * (y - x * (x @ y) / (x @ x)) / (x @ x)
    stems = np.array(axis.collections[0].get_segments())
    np.testing.assert_allclose(stems[:, :, 1].sum(axis=1), expected)
    np.testing.assert_allclose(stems[:, 0, 0], 1974 + np.arange(200) / 12)
    named = {text.get_text(): text.xy[1] for text in axis.texts}
    largest = expected.abs().nlargest(3).index
    assert named == pytest.approx({f"{date:%Y-%m}": expected[date] for date in largest})


def test_an_exact_response_has_no_influence(d):
    (axis,) = build(d, "x ~ x").fit(recipe="refined").plot_influence(0).axes
    assert [text.get_text() for text in axis.texts] == ["An exact response: no error"]
