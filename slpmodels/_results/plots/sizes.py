"""Responses over the shock's size, at one horizon."""

from math import ceil
from typing import TYPE_CHECKING, Any

import numpy as np

from slpmodels._results.plots.bands import Bands, draw_bands
from slpmodels._results.plots.canvas import (
    Canvas,
    Entries,
    check_paths,
    compared_line,
    literal,
    style,
)
from slpmodels._results.responses import Responses
from slpmodels._results.wording import Wording, joined
from slpmodels._typing import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_sizes(
    responses: Responses, horizon: int, outcomes: list[str], labels: Any, bands: Bands, ax: Any
) -> "Figure":
    """Draw a panel per outcome, with a curve and the linear projection's line for each state."""
    spec = responses.spec
    fit = responses.fit
    if spec.levels:
        raise ValueError("A binary shock has one size, so there is no curve to draw. Use plot().")
    if len(spec.deltas) < 2:
        raise ValueError(
            "There is one shock size, so there is no curve to draw. Pass several to the model, "
            "such as delta=[-2, -1, -0.5, 0.5, 1, 2] with delta_units='sd'."
        )
    check_paths(2 * len(outcomes) * len(spec.states), "Choose some with outcomes=.")
    words = Wording(spec, labels)
    order = np.argsort(spec.deltas)
    sizes = np.array(spec.deltas)[order]
    positions = responses.positions()[:, :, order, spec.horizons.index(horizon)]
    limits = bands.limits(responses)
    alone = len(spec.states) == 1

    canvas = Canvas(ax, len(outcomes))
    canvas.require(len(outcomes), "outcome")
    legends = []
    for axis, outcome in zip(canvas.axes, outcomes, strict=True):
        entries: Entries = {}
        for state, index in enumerate(positions[spec.outcomes.index(outcome)]):
            look = style(state)
            label = literal(joined(": ", words.variable(fit.label), words.state(state)))
            draw_bands(
                axis, _with_zero(sizes, sizes), _with_zero(limits[:, index], sizes), look, alone
            )
            entries[label] = _draw_curve(axis, sizes, fit.params[index], look, label)
            if fit.linear is not None:
                label = literal(joined(": ", words.linear(), words.state(state)))
                colour = "black" if alone else look["color"]
                look = {"color": colour, "marker": None if alone else look["marker"]}
                entries[label] = _draw_line(axis, sizes, fit.linear().params[index], look, label)
        axis.axvline(0, color="0.2", linewidth=0.7, zorder=1)
        legends.append(entries)

    units = "s.d." if spec.delta_units == "sd" else "own units"
    across = f"Shock in {words.variable(spec.shock)} ({units})"
    titles = [words.variable(outcome) for outcome in outcomes]
    canvas.label(titles, across, f"{words.response()} at horizon {horizon}")
    return canvas.finish(legends, bands.caption())


def _with_zero(values: Array, sizes: Array) -> Array:
    """Add the point at which no shock has no response, to (sizes,) or (levels, sizes, 2) values."""
    return np.insert(values, np.searchsorted(sizes, 0), 0.0, axis=min(values.ndim - 1, 1))


def _draw_curve(axis: "Axes", sizes: Array, params: Array, look: dict[str, Any], label: str) -> Any:
    """Join the estimates through the origin, and mark only them."""
    x = _with_zero(sizes, sizes)
    (curve,) = axis.plot(x, _with_zero(params, sizes), linewidth=1.7, zorder=3, **look)
    curve.set_marker("None")
    every = ceil(len(sizes) / 25)
    (marks,) = axis.plot(
        sizes, params, markersize=4, markevery=every, label=label, zorder=3, **look
    )
    marks.set_linestyle("none")
    return curve, marks


def _draw_line(axis: "Axes", sizes: Array, params: Array, look: dict[str, Any], label: str) -> Any:
    """Draw the linear projection, from the origin if all sizes have one sign."""
    if sizes[0] * sizes[-1] > 0:
        params = _with_zero(params, sizes)
        sizes = _with_zero(sizes, sizes)
    (line,) = axis.plot(
        sizes,
        params,
        linestyle=compared_line(0),
        linewidth=1.5,
        markersize=4,
        markevery=[0, len(sizes) - 1],
        markerfacecolor="white",
        label=label,
        **look,
    )
    return line
