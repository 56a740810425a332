"""The data in each plot, and the names given to it, whatever its style."""

from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.colors import to_rgb
from scipy import stats

from tests.support import build, make_d, quietly


@pytest.fixture(scope="module")
def model():
    data = make_d(300).assign(s=np.arange(300) % 3)
    return build(data, "y + z ~ x", [1, 2, 4], state="s", delta=[1, -0.5])


@pytest.fixture(scope="module")
def res(model):
    with quietly():
        return model.fit(recipe="refined")


def named_lines(axis):
    return [line for line in axis.lines if not line.get_label().startswith("_")]


def legend_of(axis):
    legend = axis.get_legend() or next(iter(axis.figure.legends), None)
    return [text.get_text() for text in legend.get_texts()] if legend else []


def edges(band):
    """The lowest and the highest point of a band at each horizon."""
    points = np.concatenate([path.vertices for path in band.get_paths()])
    heights = {h: points[points[:, 0] == h, 1] for h in np.unique(points[:, 0])}
    return [(h, values.min(), values.max()) for h, values in heights.items()]


def assert_drawn(axis, res, paths, levels=(0.68, 0.9)):
    """The axis holds these columns of irf in order, each with its bands in its own colour."""
    lines, bands = named_lines(axis)[: len(paths)], iter(axis.collections)
    errors = res.bse.to_numpy().reshape(res.irf.shape[1], -1)
    assert len(axis.collections) == len(paths) * len(levels)
    for line, j in zip(lines, paths, strict=True):
        path = res.irf.iloc[:, j]
        np.testing.assert_allclose(line.get_xydata(), np.c_[path.index, path])
        for level, band in zip(levels, bands, strict=False):
            limits = stats.norm.interval(level, path, errors[j])
            np.testing.assert_allclose(edges(band), np.column_stack([path.index, *limits]))
            assert 0 < band.get_alpha() < 1
            assert to_rgb(band.get_edgecolor()[0]) == to_rgb(line.get_color())
    assert axis.get_xlim()[0] <= res.irf.index[0] <= res.irf.index[-1] <= axis.get_xlim()[1]
    assert any(list(line.get_ydata()) == [0, 0] for line in axis.lines)


def test_each_outcome_has_all_its_paths(res):
    figure = res.plot()
    for i, axis in enumerate(figure.axes):
        assert axis.get_title() == "yz"[i]
        assert_drawn(axis, res, range(6 * i, 6 * i + 6))
        lines = named_lines(axis)
        labels = [f"s = {s}, shock of {size}" for s in range(3) for size in (1, -0.5)]
        assert [line.get_label() for line in lines] == labels
        assert len({line.get_color() for line in lines}) == 6
    assert legend_of(figure.axes[0]) == labels
    styles = [[line.get_color() for line in named_lines(axis)] for axis in figure.axes]
    assert styles[0] == styles[1]  # so that one legend serves both


def test_a_panel_per_path_beside_its_own_comparison(model, res):
    linear, axes = model.fit("ols"), plt.subplots(3, 4)[1]
    res.plot(ax=axes, compare=linear, levels=[0.99, 0.5])
    for j, axis in enumerate(axes.flat):
        assert_drawn(axis, res, [j], levels=(0.5, 0.99))
        own, compared = named_lines(axis)
        np.testing.assert_allclose(compared.get_xydata(), np.c_[[1, 2, 4], linear.irf.iloc[:, j]])
        outcome, state, size = res.irf.columns[j]
        assert axis.get_title() == outcome
        path = f"s = {state}, shock of {size:g}"
        assert legend_of(axis) == [f"DR-NLO: {path}", f"Linear LP: {path}"]
        assert own.get_color() == named_lines(axes.flat[j % 6])[0].get_color()


@pytest.mark.parametrize("levels", [[0.9], [0.5, 0.9], [0.5, 0.7, 0.9]])
def test_outlines_follow_the_widest_band(d, levels):
    res = build(d, state="z > 0").fit("ols")
    (axis,) = res.plot(levels=levels).axes
    outlines = [line for line in axis.lines if line not in named_lines(axis)]
    drawn = [line.get_ydata() for line in outlines if any(line.get_ydata())]
    limits = res.conf_int(0.1).to_numpy()
    np.testing.assert_allclose(drawn, [*limits[:3].T, *limits[3:].T])


@pytest.mark.parametrize("sizes", [2, 3, 6])
def test_paths_in_one_panel_differ_in_greyscale(d, sizes):
    res = build(d, delta=list(range(1, sizes + 1))).fit("ols")
    lines = named_lines(res.plot(compare=res).axes[0])
    for group in (lines[:sizes], lines[sizes:]):
        assert len({line.get_marker() for line in group}) == sizes


def test_a_compared_path_takes_the_colour_of_its_match(model, res):
    linear = model.fit("ols")
    for i, axis in enumerate(res.plot(compare=linear).axes):
        lines = named_lines(axis)
        drawn = np.array([line.get_ydata() for line in lines[6:]])
        np.testing.assert_allclose(drawn.T, linear.irf["yz"[i]])
        assert [line.get_color() for line in lines[6:]] == [line.get_color() for line in lines[:6]]


def test_a_fit_without_states_is_drawn_beside_every_state(d):
    pooled, axes = build(d, horizons=5).fit("ols"), plt.subplots(2)[1]
    build(d, state="z > 0").fit("ols").plot(ax=axes, compare={"pooled": pooled})
    for axis in axes:
        assert named_lines(axis)[1].get_label() == "pooled"
        np.testing.assert_allclose(
            named_lines(axis)[1].get_xydata(), np.c_[range(6), pooled.params]
        )


def test_compared_fits_are_named_by_what_sets_them_apart(d):
    model = build(d)
    res, linear = model.fit(recipe="refined"), model.fit("ols")
    others = [model.fit(recipe="paper"), linear, linear]
    (axis,) = res.plot(compare=others).axes
    names = legend_of(axis)
    assert "refined" in names[0]
    assert "paper" in names[1]
    assert names[2:] == ["Linear LP (3)", "Linear LP (4)"]
    for line, each in zip(named_lines(axis), [res, *others], strict=True):
        np.testing.assert_allclose(line.get_ydata(), each.params)
    (axis,) = res.plot(compare={"_mine": linear}).axes
    assert [name.strip() for name in legend_of(axis)] == ["DR-NLO", "_mine"]
    with pytest.raises(TypeError, match="compare"):
        res.plot(compare=[linear, "ols"])


@pytest.mark.parametrize("horizons", [[0], [3], [0, 1]])
def test_the_shortest_paths_can_be_seen(d, horizons):
    res = build(d, horizons=horizons).fit("ols")
    (axis,) = res.plot(compare=res).axes
    assert_drawn(axis, res, [0])
    if len(horizons) == 1:
        assert all(max(band.get_linewidth()) > 0 for band in axis.collections)
        assert all(line.get_marker() != "None" for line in named_lines(axis))
        assert axis.get_xlim()[0] < horizons[0] < axis.get_xlim()[1]


@pytest.mark.parametrize("outcomes", [1, 2, 4, 5, 7])
def test_no_panel_covers_another(d, outcomes):
    names = [f"y{i}" for i in range(outcomes)]
    data = d.assign(**{name: d.y + i * d.z for i, name in enumerate(names)})
    res = build(data, f"{' + '.join(names)} ~ x").fit("ols")
    axes = res.plot().axes
    assert [axis.get_title() for axis in axes] == names
    for j, axis in enumerate(axes):
        assert_drawn(axis, res, [j])
        assert not legend_of(axis)
    assert all(0.75 < axis.bbox.width / axis.bbox.height < 3 for axis in axes)
    assert not any(a.get_position().overlaps(b.get_position()) for a, b in combinations(axes, 2))


@pytest.mark.parametrize("cumulative", [False, True])
@pytest.mark.parametrize("simultaneous", [False, True])
def test_the_labels_say_what_is_drawn(d, cumulative, simultaneous):
    res = build(d, delta=0.5, delta_units="sd", cumulative=cumulative).fit("ols")
    figure = res.plot(levels=[0.8, 0.95], simultaneous=simultaneous)
    label = " ".join(figure.axes[0].get_ylabel().split())
    assert ("Cumulative" in label) == cumulative
    assert "0.5 s.d." in label
    caption = " ".join(text.get_text() for text in figure.texts)
    assert " 80% and 95%" in caption
    assert ("simultaneous" in caption) == simultaneous


def test_a_long_name_stays_whole(d):
    name = "growth_of_real_government_spending_per_head_of_population"
    (axis,) = build(d.assign(**{name: d.x}), f"y ~ {name}").fit("ols").plot().axes
    assert name in axis.get_ylabel()


def test_several_sizes_are_not_labelled_as_one(d):
    (axis,) = build(d, delta=[0.5, 0.7]).fit("ols").plot().axes
    assert "0.5" not in axis.get_ylabel()
    assert legend_of(axis) == ["shock of 0.5", "shock of 0.7"]


@pytest.mark.parametrize(
    "other", [{"delta_units": "sd"}, {"cumulative": True}, {"formula": "y ~ z"}]
)
def test_unlike_fits_are_refused_in_either_order(d, other):
    fits = build(d).fit("ols"), build(d, **other).fit("ols")
    for first, second in (fits, fits[::-1]):
        with pytest.raises(ValueError, match="the same"):
            first.plot(compare=second)
