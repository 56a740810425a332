"""Plots at one horizon: the response over the shock's size, and each date's part in its error."""

from itertools import product
from math import ceil
from typing import TYPE_CHECKING, Any

import numpy as np

from slpmodels._arguments import optional_import
from slpmodels._data.dates import COUNTS, MONTHS_IN, SECONDS_IN, Dates
from slpmodels._data.panel_index import PanelIndex
from slpmodels._fit.record import is_multiplier
from slpmodels._results.frames import by_observation
from slpmodels._results.plots.canvas import (
    Bands,
    Canvas,
    Entries,
    check_paths,
    compared_line,
    draw_bands,
    literal,
    style,
)
from slpmodels._results.responses import Responses, horizon_labels
from slpmodels._results.wording import Wording, joined
from slpmodels._typing import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_NAMED = 3
_MOST_STEMS = 5_000  # more than a figure has dots across
_CHARACTER = 0.06  # inches


def plot_sizes(
    responses: Responses, at: int, outcomes: list[str], labels: Any, bands: Bands, ax: Any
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
    positions = responses.positions()[:, :, order, at]
    limits = bands.limits(responses)
    alone = len(spec.states) == 1
    # No shock has no response, but it has no multiplier at all.
    zero = [] if is_multiplier(spec) else [int(np.searchsorted(sizes, 0))]

    canvas = Canvas(ax, len(outcomes))
    canvas.require(len(outcomes), "outcome")
    legends = []
    for axis, outcome in zip(canvas.axes, outcomes, strict=True):
        entries: Entries = {}
        for state, index in enumerate(positions[spec.outcomes.index(outcome)]):
            look = style(state)
            label = literal(joined(": ", words.fit(fit.label, fit), words.state(state)))
            draw_bands(
                axis, _with_zero(sizes, zero), _with_zero(limits[:, index], zero), look, alone
            )
            entries[label] = _draw_curve(axis, sizes, zero, fit.params[index], look, label)
            if fit.linear is not None:
                label = literal(joined(": ", words.linear(), words.state(state)))
                colour = "black" if alone else look["color"]
                look = {"color": colour, "marker": None if alone else look["marker"]}
                entries[label] = _draw_line(
                    axis, sizes, zero, fit.linear().params[index], look, label
                )
        axis.axvline(0, color="0.2", linewidth=0.7, zorder=1)
        legends.append(entries)

    units = "s.d." if spec.delta_units == "sd" else "own units"
    across = f"Shock in {words.variable(spec.shock)} ({units})"
    titles = [words.variable(outcome) for outcome in outcomes]
    canvas.label(
        titles,
        across,
        joined(", ", f"{words.response()} at horizon {horizon_labels(spec)[at]}", words.per_unit()),
    )
    return canvas.finish(legends, bands.caption(responses))


def _with_zero(values: Array, zero: list[int]) -> Array:
    """Add the origin at these positions, to (sizes,) or (levels, sizes, 2) values."""
    return np.insert(values, zero, 0.0, axis=min(values.ndim - 1, 1))


def _draw_curve(
    axis: "Axes", sizes: Array, zero: list[int], params: Array, look: dict[str, Any], label: str
) -> Any:
    """Join the estimates through the origin, and mark only them."""
    x = _with_zero(sizes, zero)
    (curve,) = axis.plot(x, _with_zero(params, zero), linewidth=1.7, zorder=3, **look)
    curve.set_marker("None")
    every = ceil(len(sizes) / 25)
    (marks,) = axis.plot(
        sizes, params, markersize=4, markevery=every, label=label, zorder=3, **look
    )
    marks.set_linestyle("none")
    return curve, marks


def _draw_line(
    axis: "Axes", sizes: Array, zero: list[int], params: Array, look: dict[str, Any], label: str
) -> Any:
    """Draw the linear projection, from the origin if all sizes have one sign."""
    if sizes[0] * sizes[-1] > 0:
        params = _with_zero(params, zero)
        sizes = _with_zero(sizes, zero)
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


def plot_influence(
    responses: Responses, at: int, outcomes: list[str], labels: Any, ax: Any
) -> "Figure":
    """Draw a panel per path, with a stem for each date."""
    spec = responses.spec
    words = Wording(spec, labels)
    positions = responses.positions()[..., at]
    paths = list(product(outcomes, range(len(spec.states)), range(len(spec.deltas))))
    canvas = Canvas(ax, len(paths))
    canvas.require(len(paths), "response path")
    titles = []
    legends = []
    for axis, (outcome, state, size) in zip(canvas.axes, paths, strict=True):
        parameter = positions[spec.outcomes.index(outcome), state, size]
        titles.append(joined(": ", words.variable(outcome), words.path(state, size)))
        legends.append(_draw_panel(axis, responses, parameter, words))
    across = {"row": "Row", "number": "Period"}.get(spec.rows.dates.style, "Date")
    canvas.label(titles, across, f"Contribution to the error at horizon {horizon_labels(spec)[at]}")
    caption = f"{words.response()} {words.to_shock()}."
    if spec.rows.is_panel and spec.exposure is None:
        caption += " Each date shows its entities' lowest and highest contributions."
    return canvas.finish(legends, caption)


def _draw_panel(axis: "Axes", responses: Responses, parameter: int, words: Wording) -> Entries:
    fit = responses.fit
    influence, panel_index = by_observation(fit.spec, fit.influence[parameter])
    x = _abscissas(axis, panel_index.dates)
    periods, low, high = _extremes(influence, panel_index)
    width = float(np.clip(150 / len(x), 0.8, 2.5))
    stems = axis.vlines(x[periods], low, high, color=style(0)["color"], linewidth=width, zorder=3)
    entries: Entries = {}
    if fit.linear is not None:
        periods, low, high = _extremes(*by_observation(fit.spec, fit.linear().influence[parameter]))
        tips = np.concatenate([low, high])
        dots = np.tile(x[periods], 2)[tips != 0], tips[tips != 0]
        look: dict[str, Any] = {"markersize": 2.5, "markeredgewidth": 0.5, "fillstyle": "none"}
        look["zorder"] = 4 if len(x) < 100 else 1.5  # among many dates they would hide the stems
        (linear,) = axis.plot(*dots, "o", color="0.4", **look)
        entries[literal(words.fit(fit.label, fit))] = stems
        entries[literal(words.linear())] = linear
    if influence.any():
        _name_largest(axis, influence, panel_index, x)
    else:
        axis.text(0.5, 0.6, "An exact response: no error", ha="center", transform=axis.transAxes)
    return entries


def _abscissas(axis: "Axes", dates: Dates) -> Array:
    """Return where each period lies on the horizontal axis, and set that axis' ticks."""
    ticker = optional_import("matplotlib.ticker", "plot")
    calendar = optional_import("matplotlib.dates", "plot")
    if dates.style in SECONDS_IN:
        locator = calendar.AutoDateLocator(minticks=3, maxticks=7)
        axis.xaxis.set_major_locator(locator)
        axis.xaxis.set_major_formatter(calendar.ConciseDateFormatter(locator))
        return calendar.date2num(dates.ticks.astype(np.int64).astype("datetime64[s]"))
    locator = ticker.MaxNLocator(nbins=6, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1)
    axis.xaxis.set_major_locator(locator)
    axis.xaxis.set_major_formatter("{x:.10g}")
    if dates.style in MONTHS_IN:
        return dates.ticks / 12
    return dates.ticks.astype(float) if dates.style in COUNTS else np.arange(len(dates))


def _extremes(influence: Array, panel_index: PanelIndex) -> tuple[Array, Array, Array]:
    """Return the periods that have an influence, and how far it reaches below and above 0.

    A very long sample is taken in runs of periods, which look the same as all their stems.
    """
    run = 1 + (len(panel_index.dates) - 1) // _MOST_STEMS
    low = np.zeros(_MOST_STEMS)
    high = np.zeros(_MOST_STEMS)
    np.minimum.at(low, panel_index.period // run, influence)
    np.maximum.at(high, panel_index.period // run, influence)
    used = np.flatnonzero(high > low)
    return run * used, low[used], high[used]


def _name_largest(axis: "Axes", influence: Array, panel_index: PanelIndex, x: Array) -> None:
    """Write the largest cells' names clear of all data, each with a line to its stem."""
    cells = np.argsort(-np.abs(influence), kind="stable")[:_NAMED]
    cells = cells[np.argsort(panel_index.period[cells], kind="stable")]
    bottom, top = axis.dataLim.intervaly
    gap = 0.09 * (top - bottom)
    left, right = axis.get_xlim()
    per_character = _CHARACTER * (right - left) / (axis.bbox.width / axis.figure.dpi)
    for side, height in ((1, top + gap), (-1, bottom - gap)):
        named = [cell for cell in cells if side * influence[cell] > 0]
        names = [panel_index.describe(cell) for cell in named]
        widths = per_character * np.array([len(name) + 2 for name in names])
        stems = x[panel_index.period[named]]
        centres = _spread(stems, widths, left, right)
        for cell, name, stem, centre in zip(named, names, stems, centres, strict=True):
            axis.annotate(
                literal(name),
                (stem, influence[cell]),
                (centre, height),
                ha="center",
                va="center",
                fontsize="x-small",
                arrowprops={"arrowstyle": "-", "color": "0.5", "linewidth": 0.5, "linestyle": ":"},
            )
            axis.update_datalim([(stem, height + side * gap / 3)])
    axis.autoscale_view()


def _spread(wanted: Array, widths: Array, left: float, right: float) -> Array:
    """Return centres near the sorted `wanted`, so that texts of these widths do not overlap."""
    centres = wanted.astype(float)
    for i, width in enumerate(widths):
        centres[i] = max(centres[i], left + width / 2)
        left = centres[i] + width / 2
    for i, width in reversed(list(enumerate(widths))):
        centres[i] = min(centres[i], right - width / 2)
        right = centres[i] - width / 2
    return centres
