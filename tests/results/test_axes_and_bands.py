"""The horizontal axis of a plot of paths, and bands that are broken, unbounded or very wide."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.collections import LineCollection

from slpmodels._inference.first_stage import FirstStage
from tests.results.staged import instrumented, linear, staged
from tests.results.test_data_drawn import edges, named_lines
from tests.support import make_d, quietly

ALL, NONE = (-np.inf, np.inf), (np.nan, np.nan)


def verticals(axis):
    return [line.get_xdata()[0] for line in axis.lines if list(line.get_ydata()) == [0, 1]]


def ticks(axis):
    left, right = axis.get_xlim()
    return [tick for tick in axis.get_xticks() if left <= tick <= right]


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
        monkeypatch.setattr(FirstStage, "weak_sets", lambda *_: np.array(sets, dtype=float))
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
    ("freq", "steps"),
    [
        ("M", {8: 1, 9: 2, 16: 2, 24: 3, 30: 6, 48: 6, 50: 10, 80: 10}),
        ("Q", {8: 1, 16: 2, 20: 4, 32: 4, 40: 8, 64: 8, 70: 10, 80: 10}),
        ("D", {8: 1, 16: 2, 20: 5, 40: 5, 45: 10, 80: 10}),
    ],
)
def test_ticks_divide_the_year(freq, steps):
    data = make_d().set_axis(pd.period_range("1950", periods=200, freq=freq))
    (axis,) = linear(data=data).plot().axes
    for last, step in steps.items():
        axis.set_xlim(0, last)
        assert ticks(axis) == list(range(0, last + 1, step))


@pytest.mark.parametrize(("count", "every"), [(16, 1), (17, 2), (32, 2), (33, 3)])
def test_a_long_path_has_at_most_16_markers(count, every):
    (axis,) = linear(horizons=count - 1, delta=[1, 2]).plot(levels=0.9).axes
    assert [line.get_markevery() for line in named_lines(axis)] == [every] * 2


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
    assert 1.5 * area.get_alpha() < bars.get_alpha() < 0.6  # a thin mark needs more ink
    assert not hatched(axis)
    assert axis.figure.texts[0].get_text() == "Bands: 90%, Anderson-Rubin. Gaps: empty."

    (only,) = with_sets(instrumented(1), [NONE, (-1, 1)]).collections
    (lone,) = with_sets(instrumented(0), [(-1, 1)]).collections
    assert all(isinstance(each, LineCollection) for each in (only, lone))
    assert lone.get_linewidth() > only.get_linewidth() == bars.get_linewidth()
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
