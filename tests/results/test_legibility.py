"""Estimates stand out from bands and guides, and lines can be told apart without colour."""

from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
import pytest

from slpmodels._inference.first_stage import FirstStage
from tests.results.staged import instrumented, linear
from tests.results.test_data_drawn import named_lines
from tests.support import build, make_d, quietly


@pytest.fixture(scope="module")
def res():
    with quietly():
        return build(make_d(), "y ~ x", [-1, 0, 1], state="z > 0", delta=[-1, 1]).fit("plugin")


def dashes(line):
    """The lengths that are on and off in turn, which matplotlib has no getter for."""
    offset, pattern = line._unscaled_dash_pattern
    assert offset == 0  # so that the line starts at its first estimate
    assert min(pattern or [1]) >= 1  # anything shorter than the line is wide is lost in print
    return tuple(pattern or ())


def is_guide(line):
    return line.get_transform() != line.axes.transData


@pytest.mark.parametrize("kind", ["paths", "sizes"])
def test_estimates_lie_over_comparisons_and_those_over_guides(res, kind):
    if kind == "paths":
        figure = res.plot(compare=linear(horizons=1, delta=[-1, 1]), compare_bands=True)
    else:
        figure = res.plot_sizes(0)
    (axis,) = figure.axes
    guides = list(filter(is_guide, axis.lines))
    compared = [line for line in named_lines(axis) if line.get_label().startswith("Linear")]
    own = [line for line in named_lines(axis) if line not in compared]
    own += [line for line in axis.lines if kind == "sizes" and line.get_linewidth() > 1.5]
    outlines = [line for line in axis.lines if line not in guides + compared + own]
    assert (len(guides), len(compared), len(outlines)) == (2, 2, 12 if kind == "paths" else 4)

    layers = [[each.get_zorder() for each in group] for group in (guides, compared, own)]
    assert max(band.get_zorder() for band in axis.collections) <= min(layers[0])
    assert max(layers[0]) < min(layers[1]) <= max(layers[1]) < min(layers[2])
    thinnest = min(line.get_linewidth() for line in own + compared)
    assert all(0.25 < line.get_linewidth() < thinnest / 2 for line in guides + outlines)
    for line in named_lines(axis):
        assert 2 * line.get_linewidth() < line.get_markersize() < 3 * line.get_linewidth()
    assert all(not band.get_linewidth().any() for band in axis.collections)
    assert [name for name, spine in axis.spines.items() if spine.get_visible()] == [
        "left",
        "bottom",
    ]


def test_the_divider_is_dashed_and_the_zero_line_is_not(res):
    divider, zero = filter(is_guide, res.plot().axes[0].lines)
    assert dashes(divider)
    assert not dashes(zero)


def test_no_two_lines_have_the_same_dashes():
    res, other = linear(delta=[1, 2, 3, 4, 5]), linear()
    lines = named_lines(res.plot(compare=[other] * 3, levels=0.9).axes[0])
    assert len(lines) == 8
    assert not dashes(lines[0])
    assert all(dashes(a) != dashes(b) for a, b in combinations(lines, 2))


def test_styles_start_again_when_they_run_out():
    res = linear(delta=list(range(1, 17)))
    lines = named_lines(res.plot(compare=[linear()] * 8, levels=0.9).axes[0])
    looks = {(line.get_color(), dashes(line), line.get_marker()) for line in lines[:16]}
    assert len(looks) == 16
    compared = list(map(dashes, lines[16:]))
    assert compared == (compared[:3] * 3)[:8]


def test_bands_fade_outwards_and_where_they_share_a_panel():
    res, levels = linear(delta=[1, 2]), [0.5, 0.7, 0.9]
    shared = res.plot(levels=levels).axes[0]
    alone = res.plot(levels=levels, ax=plt.subplots(2)[1]).axes[0]
    pale, full = (
        np.array([band.get_alpha() for band in axis.collections[:3]]) for axis in (shared, alone)
    )
    assert (pale < full).all()
    for inner, middle, outer in (pale, full):
        assert 0.5 > inner > middle == outer > 0.03
    assert (len(alone.lines), len(shared.lines)) == (2, 7)  # only shared bands have outlines


def test_an_unbounded_set_is_tinted_like_a_band_and_has_no_border(monkeypatch):
    sets = np.array([(0, 1), (0, 1), (-np.inf, np.inf)])
    monkeypatch.setattr(FirstStage, "weak_sets", lambda *_: sets)
    (axis,) = instrumented().plot(weak=True, levels=0.9).axes
    tint, hatching = axis.patches
    assert tint.get_alpha() == axis.collections[0].get_alpha() < hatching.get_alpha() < 1
    assert tint.get_linewidth() == hatching.get_linewidth() == 0


def test_a_legends_handle_shows_a_whole_cycle_of_dashes():
    figure = linear(delta=[1, 2, 3, 4, 5]).plot()
    (legend,) = figure.legends
    longest = max(sum(dashes(line)) * line.get_linewidth() for line in named_lines(figure.axes[0]))
    assert legend.handlelength * legend.get_texts()[0].get_fontsize() > longest
    assert not legend.get_frame_on()
