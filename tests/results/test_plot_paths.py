"""The data in a plot of paths: lines, compared fits, and bands that may be broken or unbounded."""

from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from scipy import stats

from slpmodels._results import frames
from tests.results.reading import edges, legend_of, named_lines, ticks, verticals
from tests.results.staged import instrumented, linear, staged
from tests.support import build, fit, make_d, quietly

ALL, NONE = (-np.inf, np.inf), (np.nan, np.nan)


@pytest.fixture(scope="module")
def model():
    data = make_d(300).assign(s=np.arange(300) % 3)
    return build(data, "y + z ~ x", [1, 2, 4], state="s", delta=[1, -0.5])


@pytest.fixture(scope="module")
def res(model):
    with quietly():
        return model.fit(recipe="refined")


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


@pytest.mark.parametrize("other", [{"delta_units": "sd"}, {"cumulative": True}])
def test_unlike_fits_are_refused_in_either_order(d, other):
    fits = build(d).fit("ols"), build(d, **other).fit("ols")
    for first, second in (fits, fits[::-1]):
        with pytest.raises(ValueError, match="the same"):
            first.plot(compare=second)


@pytest.mark.parametrize("simultaneous", [False, True])
def test_a_panel_per_outcome_with_both_bands(d, simultaneous):
    res = fit(d, "y + z ~ x")
    axes = res.plot(simultaneous=simultaneous).axes
    assert [axis.get_title() for axis in axes] == ["y", "z"]
    np.testing.assert_allclose(named_lines(axes[1])[0].get_ydata(), res.irf.z)
    for band, alpha in zip(axes[0].collections, (0.32, 0.1), strict=True):
        heights = band.get_paths()[0].vertices[:, 1]
        assert heights.max() == pytest.approx(res.conf_int(alpha, simultaneous)[1]["h0[y]"])
    assert axes[0].get_xlim() == (0, 2)
    assert (axes[0].get_xticks() % 1 == 0).all()


def test_paths_and_compared_fits_differ_without_colour(d):
    model = build(d, state="z > 0", delta=[1, -1])
    lines = named_lines(model.fit().plot(compare=model.fit("ols")).axes[0])
    assert len({(line.get_marker(), line.get_markerfacecolor() == "white") for line in lines}) == 8
    assert lines[-1].get_label() == "Linear LP: z > 0 is True, shock of -1"


@pytest.mark.parametrize("options", [{"delta": 0.5}, {"cumulative": True}, {"formula": "z ~ x"}])
def test_fits_that_cannot_be_compared(d, options):
    with pytest.raises(ValueError, match="Give both the same"):
        fit(d).plot(compare=fit(d, **options))


def test_a_compared_fit_appears_only_beside_its_own_size(d):
    axes = plt.subplots(2)[1]
    fit(d, delta=[1, -1]).plot(ax=axes, compare=fit(d, method="ols"))
    assert [len(named_lines(axis)) for axis in axes] == [2, 1]


def test_a_compared_fit_shows_its_band(d):
    res, other = build(d).fit("ols"), build(d, "y ~ x").fit("ols")
    for wanted in (False, True):
        lines = res.plot(compare=other, compare_bands=wanted).axes[0].lines
        drawn = [list(line.get_ydata()) for line in lines]
        for limit in other.conf_int(0.1).T.to_numpy():
            assert (pytest.approx(list(limit)) in drawn) == wanted


def hatched(axis):
    """From where to where each hatched strip runs."""
    strips = [p.get_path().get_extents(p.get_patch_transform()) for p in axis.patches]
    spans = [tuple(strip.intervalx) for strip in strips]
    assert spans[::2] == spans[1::2]  # a tint under each hatching
    assert [(p.get_fill(), bool(p.get_hatch())) for p in axis.patches] == [
        (True, False),
        (False, True),
    ] * (len(spans) // 2)
    return spans[::2]


@pytest.fixture
def with_sets(monkeypatch):
    """Plot a fit as if these were its Anderson-Rubin sets."""

    def plot(res, sets, **options):
        monkeypatch.setattr(frames, "weak_sets", lambda *_: np.array(sets, dtype=float))
        with quietly():
            return res.plot(weak=True, levels=0.9, **options).axes[0]

    return plot


@pytest.mark.parametrize(
    ("horizons", "limits", "dividers"),
    [
        ([0], (-0.5, 0.5), []),
        ([3], (-0.5, 3.5), []),
        ([-2], (-2.5, -1.5), []),
        ([0, 1], (0, 1), []),
        ([2, 3, 7], (0, 7), []),
        ([-1, 0], (-1, 0), [-0.5]),
        ([-3, -2, 4], (-3, 4), [-0.5]),
        ([-3, -1], (-3, -1), []),
    ],
)
def test_the_axis_starts_by_impact_and_a_divider_sets_off_pretrends(horizons, limits, dividers):
    (axis,) = linear(horizons=horizons).plot().axes
    assert axis.get_xlim() == limits
    assert verticals(axis) == dividers
    assert ticks(axis)
    assert all(tick % 1 == 0 for tick in ticks(axis))


@pytest.mark.parametrize(
    ("horizons", "delta", "marked"), [(0, 1, True), (1, 1, False), (2, 1, False), (1, [1, 2], True)]
)
def test_markers_appear_only_where_a_line_is_not_enough(horizons, delta, marked):
    res = linear(horizons=horizons, delta=delta)
    (axis,) = res.plot(compare=res, compare_bands=True).axes
    assert {line.get_marker() != "None" for line in named_lines(axis)} == {marked}
    outlines = [line for line in axis.lines if line not in named_lines(axis)]
    assert {line.get_marker() for line in outlines if any(line.get_ydata())} == {
        "None" if horizons else "_"
    }


def test_a_compared_fit_is_black_unless_it_has_a_match_among_several():
    pooled, split = linear(), linear(state="z > 0")
    for own, other in [(pooled, pooled), (pooled, split), (split, pooled)]:
        assert named_lines(own.plot(compare=other).axes[0])[-1].get_color() == "black"
    lines = named_lines(split.plot(compare=split).axes[0])
    assert [line.get_color() for line in lines[2:]] == [line.get_color() for line in lines[:2]]


def test_strips_reach_halfway_to_the_next_horizon(with_sets):
    res = instrumented([1, 2, 5, 8, 12, 13, 20])
    axis = with_sets(res, [ALL, (0, 1), ALL, (0, np.inf), (0, 1), (0, 1), ALL])
    assert hatched(axis) == [(0.5, 1.5), (3.5, 10), (16.5, 20.5)]
    assert axis.figure.texts[0].get_text() == "Bands: 90%, Anderson-Rubin. Hatched: unbounded."


def test_a_set_between_gaps_is_a_bar(with_sets):
    sets = [(-1, 1), NONE, (-2, 2), (-3, 3), NONE, (-4, 4), NONE, NONE, (-5, 5)]
    axis = with_sets(instrumented(8), sets)
    area, bars = axis.collections
    assert edges(area)[1:3] == [(2, -2, 2), (3, -3, 3)]
    assert sorted(np.ptp(path.vertices[:, 0]) for path in area.get_paths()) == [0, 0, 0, 1]
    expected = [[[h, -size], [h, size]] for h, size in [(0, 1), (5, 4), (8, 5)]]
    assert np.array(bars.get_segments()).tolist() == expected
    assert not hatched(axis)
    assert axis.figure.texts[0].get_text() == "Bands: 90%, Anderson-Rubin. Gaps: empty."

    (only,) = with_sets(instrumented(1), [NONE, (-1, 1)]).collections
    (lone,) = with_sets(instrumented(0), [(-1, 1)]).collections
    assert all(isinstance(each, LineCollection) for each in (only, lone))
    assert not with_sets(instrumented(1), [NONE, NONE]).collections


@pytest.mark.parametrize(
    ("params", "widest", "limits"),
    [
        ([1, 2], (-100, 100), (-1.4, 4.4)),  # six of the larger error beyond the line
        ([1, 2], (-100, 3), (-1.4, 4.4)),
        ([5, 7], (-100, 100), (0, 9.4)),
        ([-5, -7], (-100, 100), (-9.4, 0)),
        ([-1, 1], (-2, 4), (-2.3, 3.4)),  # matplotlib's margin is 5%
        ([-1, 1], (-4, 2), (-3.4, 2.3)),
        ([-1, 1], (-2, 2), (-2.2, 2.2)),
    ],
)
def test_a_wide_set_runs_off_the_panel(with_sets, params, widest, limits):
    res = staged(instrumented(1), params, [0.1, 0.4])
    axis = with_sets(res, [widest, widest])
    assert axis.get_ylim() == pytest.approx(limits)
    assert axis.get_autoscaley_on() == (widest == (-2, 2))


@pytest.mark.parametrize("sign", [1, -1])
def test_a_cropped_panel_still_shows_zero(with_sets, sign):
    res = staged(instrumented(1), [5 * sign, 7 * sign], 0.1)
    axis = with_sets(res, [sorted([4 * sign, 100 * sign])] * 2)
    assert axis.get_ylim() == pytest.approx(sorted([0, 7.6 * sign]))


def test_a_set_wholly_below_zero_is_cropped_up_to_zero(with_sets):
    axis = plt.subplots()[1]
    axis.set_ylim(-100, -3)
    with_sets(staged(instrumented(1), [-5, -7], 0.1), [(-100, -4)] * 2, ax=axis)
    assert axis.get_ylim() == pytest.approx((-7.6, 0))


def test_cropping_spares_compared_lines_exact_paths_and_ordinary_bands(with_sets):
    res = staged(instrumented(1), [1, 2], 0.5)
    other = staged(linear(horizons=1), [-20, 30])
    assert with_sets(res, [(-100, 100)] * 2, compare=other).get_ylim() == pytest.approx((-23, 33))
    assert with_sets(staged(res, errors=0), [(1, 1), (2, 2)]).get_ylim()[1] > 2
    assert res.plot(levels=1 - 1e-12).axes[0].get_ylim()[1] > 2 + 7 * 0.5


def test_a_compared_fit_without_instruments_keeps_its_ordinary_band():
    res, other = instrumented(), staged(linear(), [1, 2, 3], 1)
    options = {"compare": other, "levels": [0.5, 0.8, 0.95], "weak": True}
    figure = res.plot(compare_bands=True, **options)
    drawn = [list(line.get_ydata()) for line in figure.axes[0].lines]
    for side in (-1.959964, 1.959964):
        assert pytest.approx([1 + side, 2 + side, 3 + side], abs=1e-6) in drawn
    caption = "Bands: 50% and 80% and 95%, Anderson-Rubin."
    assert figure.texts[0].get_text() == f"{caption} Thin lines: the 95% bands."
    assert res.plot(**options).texts[0].get_text() == caption
    assert "Thin" not in res.plot(compare_bands=True).texts[0].get_text()


def test_captions_give_the_levels_in_full():
    res = linear()
    figure = res.plot(levels=0.975, compare=res, compare_bands=True)
    assert figure.texts[0].get_text() == "Bands: 97.5%, pointwise. Thin lines: the 97.5% bands."


@pytest.mark.parametrize("count", [1, 3, 5])
def test_the_wrong_number_of_axes_is_told_the_right_ones(count):
    res = linear("y + z ~ x", delta=[1, 2])
    axes = plt.subplots(count)[1]
    with pytest.raises(ValueError, match=rf"holds {count} axes.*outcome \(2\).*path \(4\)"):
        res.plot(ax=axes)
    with pytest.raises(ValueError, match=rf"holds {count} axes. Give one per outcome \(2\)"):
        res.plot_sizes(0, ax=axes)


def up(axis):
    return " ".join(axis.get_ylabel().split())


@pytest.mark.parametrize(
    ("options", "size"), [({}, "1"), ({"delta": 0.25}, "0.25"), ({"delta_units": "sd"}, "1 s.d.")]
)
def test_two_shocks_are_named_in_the_legend_and_not_on_the_axis(options, size):
    own, other = linear(), linear("y ~ z", **options)
    (axis,) = own.plot(compare={"Other": other}, labels={"z": "news"}).axes
    assert legend_of(axis) == [
        "Linear LP, to a shock of 1 in x",
        f"Other, to a shock of {size} in news",
    ]
    assert up(axis) == "Response"
    np.testing.assert_allclose(named_lines(axis)[1].get_ydata(), other.params)


@pytest.mark.parametrize(("low", "high"), [(-1, 1), (0, 1), (2, 2.5)])
@pytest.mark.parametrize("options", [{}, {"delta": -1}, {"delta_units": "sd"}])
def test_a_linear_fit_is_drawn_for_a_binary_shocks_move(d, low, high, options):
    data = d.assign(x=np.where(d.x > 0, high, low))
    with quietly():
        binary = build(data, "y ~ x").fit()
    ols = linear(data=data, **options)
    dummy = linear(data=d.assign(x=1.0 * (d.x > 0)))
    (axis,) = ols.plot(compare=binary).axes
    assert_drawn(axis, dummy, [0])
    (reverse,) = binary.plot(compare=ols).axes
    assert_drawn(reverse, binary, [0])
    np.testing.assert_allclose(named_lines(reverse)[1].get_ydata(), dummy.params)
    assert up(axis) == up(reverse) == f"Response to a change from {low} to {high} in x"


@pytest.mark.parametrize(
    ("own", "other", "pace", "unit", "ending"),
    [
        ("Q", "M", 1 / 3, "quarters", ", in months"),
        ("M", "Y", 12, "months", ", in years"),
        ("W", "D", 1 / 7, "weeks", ", in days"),
        ("Q", "Q", 1, "quarters", ""),
        ("M", None, 1, "each fit's own periods", ", in periods"),
    ],
)
def test_another_calendar_is_drawn_in_the_axis_unit(d, own, other, pace, unit, ending):
    def on(freq):
        dates = pd.period_range("1800", periods=200, freq=freq) if freq else d.index
        return linear(data=d.set_axis(dates))

    (axis,) = on(own).plot(compare={"Other": on(other)}).axes
    np.testing.assert_allclose(named_lines(axis)[1].get_xdata(), pace * np.arange(3))
    assert axis.get_xlabel() == f"Horizon ({unit})"
    assert legend_of(axis)[1] == f"Other{ending}"
