"""Panels, names and legends in all figures."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text

from slpmodels import simulation
from slpmodels._results.plots.canvas import wrapped
from tests.results.reading import legend_of, named_lines
from tests.results.staged import linear, outcomes, staged
from tests.support import build, make_d, quietly


@pytest.fixture(scope="module")
def many():
    return outcomes(10)


@pytest.fixture(scope="module")
def res():
    return linear()


def first(many, count, **options):
    return many.plot(outcomes=[f"y{i}" for i in range(count)], levels=0.9, **options)


def inches(artist):
    return artist.get_window_extent().transformed(artist.figure.dpi_scale_trans.inverted())


def rivals(res, count, length):
    return {f"{i:0{length}}": res for i in range(count)}


@pytest.mark.parametrize(
    ("count", "grid", "under", "beside"),
    [
        (1, (1, 1), [0], [0]),
        (2, (1, 2), [0, 1], [0]),
        (3, (1, 3), [0, 1, 2], [0]),
        (4, (2, 2), [2, 3], [0, 2]),
        (5, (2, 3), [2, 3, 4], [0, 3]),
        (10, (4, 3), [7, 8, 9], [0, 3, 6, 9]),
    ],
)
def test_a_grid_is_labelled_on_its_outside(many, count, grid, under, beside):
    axes = first(many, count).axes
    assert [axis.get_subplotspec().get_geometry() for axis in axes] == [
        (*grid, i, i) for i in range(count)
    ]
    assert [i for i, axis in enumerate(axes) if axis.get_xlabel()] == under
    assert [i for i, axis in enumerate(axes) if axis.get_ylabel()] == beside


def test_each_of_the_users_axes_is_labelled(many):
    figure, axes = plt.subplots(2, 2, figsize=(7, 5))
    first(many, 4, ax=axes)
    assert all(axis.get_xlabel() and axis.get_ylabel() for axis in axes.flat)
    assert (figure.texts, figure.legends, list(figure.get_size_inches())) == ([], [], [7, 5])


@pytest.mark.parametrize("ax", [[], "left", [None]])
def test_ax_must_hold_axes(res, ax):
    with pytest.raises(TypeError, match="matplotlib Axes"):
        res.plot(ax=ax)


@pytest.mark.parametrize(
    ("text", "width", "lines"),
    [
        ("aaa bbb ccc", 11, ["aaa bbb ccc"]),
        ("aaa bbb ccc ddd", 11, ["aaa bbb", "ccc ddd"]),
        ("aaa bbb ccc ddd", 12, ["aaa bbb", "ccc ddd"]),
        ("aaaa bbb c d", 10, ["aaaa", "bbb c d"]),
        ("a b c d e f g h i j k l", 21, ["a b c d e f", "g h i j k l"]),
        ("a b c d e f g h i j k l m", 9, ["a b c d e", "f g h i j", "k l m"]),
        ("aaaaaaa b", 7, ["aaaaaaa", "b"]),
        ("aaaaaaaaaaaa b", 5, ["aaaaaaaaaaaa", "b"]),
        ("aaaaaaaaaaaa", 2, ["aaaaaaaaaaaa"]),
        ("a\nb c", 20, ["a", "b c"]),
    ],
)
def test_wrapped_lines_are_even_and_keep_words_whole(text, width, lines):
    assert wrapped(text, width).splitlines() == lines


@pytest.mark.parametrize(("count", "length"), [(4, 9), (1, 110), (40, 50)])
def test_a_figure_is_wide_enough_for_its_legend(res, count, length):
    figure = res.plot(compare=rivals(res, count, length))
    figure.draw_without_rendering()
    (legend,) = figure.legends
    assert 0 <= inches(legend).x0 < inches(legend).x1 <= figure.get_figwidth()


@pytest.mark.parametrize("size", [12, 16])
def test_a_legend_in_capitals_and_a_larger_font_is_not_cut_off(size):
    labels = {True: "ZERO LOWER BOUND", False: "NORMAL TIMES (ZLB)"}
    with plt.rc_context({"font.size": size}):
        figure = linear(state="z > 0", delta=[1, -1]).plot(labels=labels)
        figure.draw_without_rendering()
    assert 0 <= inches(figure.legends[0]).x0 < inches(figure.legends[0]).x1 <= figure.get_figwidth()


@pytest.mark.parametrize(("width", "length"), [(8, 9), (4, 9), (4, 30)])
def test_a_legend_inside_sits_over_the_data(res, width, length):
    figure, axis = plt.subplots(figsize=(width, 3), dpi=72)
    res = staged(res, [3, -2, 1], 0.5)
    res.plot(ax=axis, compare=rivals(res, 3, length))
    figure.draw_without_rendering()
    legend = axis.get_legend()
    box, data = legend.get_window_extent(), axis.dataLim.transformed(axis.transData)
    assert all(axis.bbox.contains(*corner) for corner in box.corners())
    assert box.y0 > data.y1
    assert axis.get_autoscaley_on()  # so that the user can draw more
    assert not legend.get_in_layout()


def test_limits_with_room_for_the_legend_are_kept(res):
    axis = plt.subplots()[1]
    axis.set_ylim(-1, 50)
    res.plot(ax=axis, compare=res)
    assert axis.get_ylim() == (-1, 50)


def test_a_tall_legend_goes_beside_its_panel(res):
    figure, axis = plt.subplots(figsize=(3, 2))
    res.plot(ax=axis, compare=rivals(res, 5, 20))
    figure.draw_without_rendering()
    box, panel = inches(axis.get_legend()), inches(axis)
    assert box.x0 >= panel.x1
    assert axis.get_ylim() == res.plot().axes[0].get_ylim()


def test_a_legend_is_placed_after_the_users_layout(res):
    figure, axis = plt.subplots(figsize=(3.1, 3), layout="constrained")
    figure.suptitle("A\ntall\ntitle")
    res.plot(ax=axis, compare=rivals(res, 2, 20))
    figure.draw_without_rendering()
    data = axis.dataLim.transformed(axis.transData)
    assert axis.get_legend().get_window_extent().y0 > data.y1


def test_a_legend_is_repeated_only_where_it_says_more():
    res = outcomes(3, state="z > 0")
    states = ["z > 0 is False", "z > 0 is True"]
    axes = plt.subplots(3, figsize=(8, 9))[1]
    res.plot(ax=axes)
    assert list(map(legend_of, axes)) == [states, [], []]

    res = outcomes(3)
    for compared, expected in [("y0", [2, 0, 0]), ("y1", [1, 2, 0])]:
        axes = plt.subplots(3, figsize=(8, 9))[1]
        other = linear(f"{compared} ~ x", data=make_d().rename(columns={"y": compared}))
        res.plot(ax=axes, compare={"other": other})
        assert [len(legend_of(axis)) for axis in axes] == expected


def test_a_panel_per_path_names_each_path():
    axes = plt.subplots(2, 2)[1]
    outcomes(2, delta=[1, 2]).plot(ax=axes)
    assert list(map(legend_of, axes.flat)) == [["shock of 1"], ["shock of 2"]] * 2


@pytest.fixture(scope="module")
def quarterly_model():
    data = make_d(300).set_axis(pd.period_range("1950Q1", periods=300, freq="Q"))
    return build(data, "y + z ~ x", state="lag(z) > 0", delta=[1, -0.5, 0.25])


@pytest.fixture(scope="module")
def quarterly(quarterly_model):
    with quietly():
        return quarterly_model.fit(recipe="refined")


def test_outcomes_and_labels(quarterly):
    labels = {"z": "Noise", "x": "news", "lag(z) > 0": "Boom", False: "Bust"}
    first, second = quarterly.plot(outcomes=["z", "y"], labels=labels).axes
    assert (first.get_title(), second.get_title()) == ("Noise", "y")
    assert "news" in first.get_ylabel()
    assert legend_of(first)[::3] == ["Bust, shock of 1", "Boom is True, shock of 1"]
    np.testing.assert_allclose([line.get_ydata() for line in named_lines(first)], quarterly.irf.z.T)


@pytest.mark.parametrize("panels", [0, 1, 6])
def test_legends_cover_no_data(quarterly_model, quarterly, panels):
    ax = plt.subplots(panels, figsize=(6, 3 * panels), sharey=True)[1] if panels else None
    figure = quarterly.plot(outcomes="y", compare=quarterly_model.fit("ols"), ax=ax)
    figure.canvas.draw()
    for axis in figure.axes:
        legend = axis.get_legend() or figure.legends[0]
        assert not legend.get_window_extent().overlaps(axis.dataLim.transformed(axis.transData))


@pytest.mark.parametrize(
    ("dates", "unit"),
    [
        (pd.period_range("1800", periods=200, freq="Y"), "years"),
        (pd.period_range("1800", periods=200, freq="Q"), "quarters"),
        (pd.date_range("1990", periods=200, freq="MS"), "months"),
        (pd.date_range("1990", periods=200, freq="2MS"), "periods of 2 months"),
        (pd.date_range("1990", periods=200, freq="W"), "weeks"),
        (pd.date_range("1990", periods=200, freq="D"), "days"),
        (pd.date_range("1990", periods=200, freq="B"), "trading days"),
        (pd.date_range("1990", periods=200, freq="60min"), "hours"),
        (pd.RangeIndex(200), "periods"),
    ],
)
def test_the_horizon_has_its_unit_and_the_influences_their_dates(d, dates, unit):
    res = build(d.set_axis(dates)).fit("ols")
    assert res.plot().axes[0].get_xlabel() == f"Horizon ({unit})"
    names = [text.get_text() for text in res.plot_influence(1).axes[0].texts]
    assert res.diagnostics().top_date["h1"] in names


def test_plots_that_cannot_be_drawn(d, quarterly):
    with pytest.raises(ValueError, match="one shock size"):
        build(d).fit("ols").plot_sizes(0)
    for plot in (quarterly.plot_sizes, quarterly.plot_influence):
        with pytest.raises(ValueError, match="Horizon 9 was not fitted"):
            plot(9)
        with pytest.raises(ValueError, match="Give one per"):
            plot(0, ax=plt.subplots(3)[1])
    assert len(plt.get_fignums()) == 2


def assert_literal(figure, count):
    figure.canvas.draw()  # which fails on bad maths
    texts = {text.get_text() for text in figure.findobj(Text)}
    assert sum(r"\$\bad\$" in text for text in texts) >= count


def test_names_stay_text_in_every_figure(quarterly):
    labels = {name: f"_{i}$\\bad$" for i, name in enumerate(["y", "x", True, "Linear LP"])}
    options = {"outcomes": "y", "labels": labels}
    assert_literal(quarterly.plot(compare={"_$\\bad$": quarterly}, **options), 4)
    assert_literal(quarterly.plot_sizes(0, **options), 4)
    assert_literal(quarterly.plot_influence(0, **options), 4)


def test_names_stay_text_in_a_study():
    estimators = {"_$\\bad$": {"method": "ols"}}
    options = {"nobs": 60, "replications": 3, "horizons": 0, "progress": False}
    study = simulation.monte_carlo(simulation.sign_model(), "y ~ x", estimators, **options)
    figure = study.plot()
    assert_literal(figure, 1)
    assert len(figure.legends[0].get_texts()) == 1
