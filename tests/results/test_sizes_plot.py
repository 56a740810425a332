"""The response against the shock's size."""

import numpy as np
import pytest

from tests.results.staged import linear, staged
from tests.results.test_axes_and_bands import verticals
from tests.results.test_data_drawn import edges, legend_of, named_lines
from tests.support import build, make_d, quietly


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
    assert line.get_markevery() == [0, len(straight) - 1]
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
    first_compared = named_lines(res.plot(compare=res).axes[0])[-1]
    assert lines[1]._unscaled_dash_pattern == first_compared._unscaled_dash_pattern


@pytest.mark.parametrize(("count", "every"), [(25, 1), (26, 2), (51, 3)])
def test_at_most_25_sizes_are_marked(count, every):
    (axis,) = linear(horizons=0, delta=np.linspace(0.1, 1, count)).plot_sizes(0).axes
    assert [line.get_markevery() for line in named_lines(axis)] == [every]


@pytest.mark.parametrize(("units", "word"), [("shock", "own units"), ("sd", "s.d.")])
def test_the_axes_give_the_units_and_the_horizon(units, word):
    figure = linear(delta=[1, 2], delta_units=units).plot_sizes(2, labels={"x": "news"})
    (axis,) = figure.axes
    assert axis.get_xlabel() == f"Shock in news ({word})"
    assert axis.get_ylabel() == "Response at horizon 2"
    assert figure.texts[0].get_text() == "Bands: 68% and 90%, pointwise."
