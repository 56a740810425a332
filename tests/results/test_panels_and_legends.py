"""Where a figure's panels, titles and legends go."""

import matplotlib.pyplot as plt
import numpy as np
import pytest

from slpmodels._results.plots.canvas import wrapped
from tests.results.staged import linear, outcomes, staged
from tests.results.test_data_drawn import legend_of
from tests.support import make_d

LONG = "Growth of real spending per head on durable goods"  # 49 characters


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


def shape(legend):
    """The rows and the columns of a legend that has been drawn."""
    boxes = [text.get_window_extent() for text in legend.get_texts()]
    columns = [round(box.x0) for box in boxes]
    return max(map(columns.count, columns)), len(set(columns))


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


def test_a_figure_grows_by_a_panel_for_each_row_and_column(many):
    alone, *grids = (first(many, count).get_size_inches() for count in (1, 2, 3, 4, 9))
    assert 5.5 <= alone[0] <= 6.5  # the text block of a page
    assert 1.3 < alone[0] / alone[1] < 1.7
    panel = np.array([grids[1][0] - grids[0][0], grids[2][1] - grids[0][1]])
    assert 1.2 < panel[0] / panel[1] < 1.6
    margins = np.array(grids) - panel * [(2, 1), (3, 1), (2, 2), (3, 3)]
    np.testing.assert_allclose(margins, [margins[0]] * 4)
    assert ((margins > 0.2) & (margins < 1)).all()


@pytest.mark.parametrize(("count", "lines"), [(1, 1), (2, 2), (3, 2)])
def test_text_wraps_sooner_in_a_grid(many, count, lines):
    figure = first(many, count, labels={"y0": LONG, "x": "oil news"})
    axis = figure.axes[0]
    for text, whole in [(axis.get_title(), LONG), (axis.get_ylabel(), "shock of 1 in oil news")]:
        assert len(text.splitlines()) == lines
        assert " ".join(text.split()).endswith(whole)
    figure.draw_without_rendering()
    assert inches(axis.title).width < inches(axis).width
    assert inches(axis.yaxis.label).height < inches(axis).height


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
        ("aaa b c d", 5, ["aaa b", "c d"]),
        ("aaa bb c d", 6, ["aaa bb", "c d"]),
        ("aaa b c dd", 7, ["aaa b", "c dd"]),
        ("aa b c d", 6, ["aa b", "c d"]),
        ("aa b c", 4, ["aa", "b c"]),
        ("a\nb c", 20, ["a", "b c"]),
    ],
)
def test_wrapped_lines_are_even_and_keep_words_whole(text, width, lines):
    assert wrapped(text, width).splitlines() == lines


def test_a_long_caption_fills_the_width_and_no_more():
    res = linear(delta=[1, 2])
    assert "\n" not in res.plot_influence(0, labels={"x": LONG}).texts[0].get_text()
    figure = res.plot_influence(0, labels={"x": " ".join([LONG] * 4)})
    figure.draw_without_rendering()
    assert 0.5 < inches(figure.texts[0]).width / figure.get_figwidth() < 1


@pytest.mark.parametrize(
    ("count", "length", "expected"),
    [(1, 3, (1, 2)), (4, 9, (2, 3)), (7, 7, (2, 4)), (5, 23, (3, 2)), (2, 50, (3, 1))],
)
def test_a_legend_above_takes_the_columns_that_fit(res, count, length, expected):
    bare, figure = res.plot(), res.plot(compare=rivals(res, count, length))
    for each in (bare, figure):
        each.draw_without_rendering()
    (legend,), (axis,) = figure.legends, figure.axes
    assert shape(legend) == expected
    assert figure.get_figwidth() == bare.get_figwidth()
    assert 0 <= inches(legend).x0 < inches(legend).x1 <= figure.get_figwidth()
    assert inches(legend).y0 >= inches(axis.title).y1
    assert inches(axis).height == pytest.approx(inches(bare.axes[0]).height, abs=0.25)
    added = figure.get_figheight() - bare.get_figheight()
    assert added == pytest.approx(inches(legend).height, abs=0.15)


@pytest.mark.parametrize(("count", "length", "columns"), [(1, 110, 1), (40, 50, 2)])
def test_a_figure_widens_for_a_legend_that_cannot_fit(res, count, length, columns):
    figure = res.plot(compare=rivals(res, count, length))
    figure.draw_without_rendering()
    (legend,) = figure.legends
    assert shape(legend)[1] == columns
    assert 0 < figure.get_figwidth() - inches(legend).width < 0.25


@pytest.mark.parametrize("size", [12, 16])
def test_a_legend_in_capitals_and_a_larger_font_is_not_cut_off(size):
    labels = {True: "ZERO LOWER BOUND", False: "NORMAL TIMES (ZLB)"}
    with plt.rc_context({"font.size": size}):
        figure = linear(state="z > 0", delta=[1, -1]).plot(labels=labels)
        figure.draw_without_rendering()
    assert 0 <= inches(figure.legends[0]).x0 < inches(figure.legends[0]).x1 <= figure.get_figwidth()


@pytest.mark.parametrize(
    ("width", "length", "expected"), [(8, 9, (1, 4)), (4, 9, (2, 2)), (4, 30, (4, 1))]
)
def test_a_legend_inside_sits_just_over_the_data(res, width, length, expected):
    figure, axis = plt.subplots(figsize=(width, 3), dpi=72)
    res = staged(res, [3, -2, 1], 0.5)
    res.plot(ax=axis, compare=rivals(res, 3, length))
    figure.draw_without_rendering()
    legend = axis.get_legend()
    assert shape(legend) == expected
    box, data = legend.get_window_extent(), axis.dataLim.transformed(axis.transData)
    assert all(axis.bbox.contains(*corner) for corner in box.corners())
    assert 0.01 < (box.y0 - data.y1) / axis.bbox.height < 0.08
    assert axis.get_autoscaley_on()  # so that the user can draw more
    assert not legend.get_in_layout()


def test_a_legend_wider_than_its_panel_has_one_column(res):
    figure, axis = plt.subplots(figsize=(2, 4))
    res.plot(ax=axis, compare=rivals(res, 1, 40))
    figure.draw_without_rendering()
    assert shape(axis.get_legend()) == (2, 1)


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
    assert 0 <= box.x0 - panel.x1 < 0.2
    assert 0 <= panel.y1 - box.y1 < 0.2
    assert axis.get_ylim() == res.plot().axes[0].get_ylim()


def test_a_legend_is_placed_after_the_users_layout(res):
    figure, axis = plt.subplots(figsize=(3.1, 3), layout="constrained")
    figure.suptitle("A\ntall\ntitle")
    res.plot(ax=axis, compare=rivals(res, 2, 20))
    figure.draw_without_rendering()
    data = axis.dataLim.transformed(axis.transData)
    assert 0.01 < (axis.get_legend().get_window_extent().y0 - data.y1) / axis.bbox.height < 0.07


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
