"""Responses over horizons."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import ceil
from typing import TYPE_CHECKING, Any

import numpy as np

from slpmodels._arguments import optional_import
from slpmodels._results.plots.canvas import (
    Bands,
    Canvas,
    Entries,
    check_paths,
    compared_line,
    draw_bands,
    draw_edges,
    literal,
    style,
)
from slpmodels._results.responses import Responses
from slpmodels._results.wording import Wording, horizon_unit, joined
from slpmodels._sample.specification import Specification
from slpmodels._typing import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_TICK_STEPS = {"months": [1, 2, 3, 6, 10], "quarters": [1, 2, 4, 8, 10]}
_REACH = 6  # in standard errors


@dataclass
class _Path:
    outcome: str
    state: Any
    size: float
    number: int  # among the paths of its outcome
    label: str
    horizons: list[int]
    params: Array  # (horizons,)
    errors: Array  # (horizons,)
    limits: Array  # (levels, horizons, 2)


def plot_paths(
    fits: list[tuple[str, Responses]],
    outcomes: list[str],
    labels: Any,
    bands: Bands,
    compare_bands: bool,
    ax: Any,
) -> "Figure":
    """Draw the first of the named fits with its bands, and the others as lines."""
    (name, responses), *compared = fits
    spec = responses.spec
    for _, other in compared:
        _check_comparable(spec, other.spec, outcomes)
    count = sum(_paths_per_outcome(each.spec) for _, each in fits) * len(outcomes)
    check_paths(count, "Choose some with outcomes=, or draw many sizes with plot_sizes().")
    paths = _paths(name if compared else "", responses, outcomes, labels, bands)
    others = []
    for other_name, other in compared:
        levels = bands.levels[-1:] if compare_bands else []
        widest = Bands(levels, bands.simultaneous, bands.weak and bool(other.spec.instruments))
        others.append(_paths(other_name, other, outcomes, labels, widest))

    canvas = Canvas(ax, len(outcomes))
    if len(canvas.axes) not in (len(outcomes), len(paths)):
        raise ValueError(
            f"ax holds {len(canvas.axes)} axes. Give one per outcome ({len(outcomes)}), or one per "
            f"response path ({len(paths)})."
        )
    per_panel = len(paths) // len(canvas.axes)
    panels = [paths[start : start + per_panel] for start in range(0, len(paths), per_panel)]
    unit = horizon_unit(spec.rows.dates)
    needs_legend = bool(compared) or spec.state is not None or len(spec.deltas) > 1
    legends: list[Entries] = []
    for axis, own in zip(canvas.axes, panels, strict=True):
        entries = _draw_panel(axis, own, others, name)
        _set_horizons(axis, spec.horizons, unit)
        if bands.weak:
            _crop_wide_sets(axis, own, entries.values())
        is_repeat = (
            len(panels) == len(outcomes) and bool(legends) and entries.keys() <= legends[0].keys()
        )
        legends.append(entries if needs_legend and not is_repeat else {})

    words = Wording(spec, labels)
    titles = [words.variable(own[0].outcome) for own in panels]
    canvas.label(titles, f"Horizon ({unit})", f"{words.response()} to {words.shock()}")
    caption = bands.caption()
    if any(np.isinf(path.limits).any() for path in paths):
        caption += " Hatched: unbounded."
    if any(np.isnan(path.limits).any() for path in paths):
        caption += " Gaps: empty."
    if compared and compare_bands:
        caption += f" Thin lines: the {100 * bands.levels[-1]:g}% bands."
    return canvas.finish(legends, caption)


def _paths_per_outcome(spec: Specification) -> int:
    return len(spec.states) * len(spec.deltas)


def _paths(
    name: str, responses: Responses, outcomes: list[str], labels: Any, bands: Bands
) -> list[_Path]:
    spec = responses.spec
    words = Wording(spec, labels)
    positions = responses.positions()
    limits = bands.limits(responses).reshape(-1, positions.size, 2)
    paths = []
    for outcome in (each for each in outcomes if each in spec.outcomes):
        for number, (state, size) in enumerate(np.ndindex(spec.shape[1:3])):
            index = positions[spec.outcomes.index(outcome), state, size]
            path = _Path(
                outcome=outcome,
                state=spec.states[state],
                size=spec.deltas[size],
                number=number,
                label=joined(": ", words.variable(name), words.path(state, size)),
                horizons=spec.horizons,
                params=responses.fit.params[index],
                errors=responses.joint.std_errors[index],
                limits=limits[:, index],
            )
            paths.append(path)
    return paths


def _draw_panel(axis: "Axes", own: list[_Path], others: list[list[_Path]], name: str) -> Entries:
    lines = [_draw_own(axis, path, name, alone=len(own) == 1) for path in own]
    colours = {(path.state, path.size): style(path.number)["color"] for path in own}
    for k, paths in enumerate(others):
        matching = _matching(paths, own)
        for j, path in enumerate(matching):
            colour = colours.get((path.state, path.size), "black") if len(own) > 1 else "black"
            is_marked = len(matching) > 1 or len(path.horizons) == 1
            marker = style(j)["marker"] if is_marked else None
            look = {"color": colour, "linestyle": compared_line(k), "marker": marker}
            for band in path.limits:
                draw_edges(axis, path.horizons, band, look)
            lines.append(_line(axis, path, path.label, markerfacecolor="white", **look))
    return {line.get_label(): line for line in lines}


def _matching(paths: list[_Path], own: list[_Path]) -> list[_Path]:
    """Return the paths of a panel's outcome and sizes: those in its states, if there are any."""
    sizes = {path.size for path in own}
    states = {path.state for path in own}
    alike = [path for path in paths if path.outcome == own[0].outcome and path.size in sizes]
    return [path for path in alike if path.state in states] or alike


def _draw_own(axis: "Axes", path: _Path, name: str, alone: bool) -> Any:
    look = style(path.number)
    draw_bands(axis, path.horizons, path.limits, look, alone)
    if alone and len(path.horizons) > 1:
        look["marker"] = None
    return _line(axis, path, path.label or name, zorder=3, **look)


def _line(axis: "Axes", path: _Path, label: str, **look: Any) -> Any:
    (line,) = axis.plot(
        path.horizons,
        path.params,
        linewidth=1.7,
        markersize=4,
        markevery=ceil(len(path.horizons) / 16),
        label=literal(label),
        **look,
    )
    return line


def _crop_wide_sets(axis: "Axes", own: list[_Path], lines: Iterable[Any]) -> None:
    """Let a nearly unbounded set run off the panel, so that it does not flatten the lines."""
    reach = _REACH * max(path.errors.max() for path in own)
    heights = np.concatenate([line.get_ydata() for line in lines])
    low, high = axis.get_ylim()
    lowest = min(heights.min() - reach, 0)
    highest = max(heights.max() + reach, 0)
    if reach > 0 and (low < lowest or high > highest):
        axis.set_ylim(min(max(low, lowest), 0), max(min(high, highest), 0))


def _set_horizons(axis: "Axes", horizons: list[int], unit: str) -> None:
    ticker = optional_import("matplotlib.ticker", "plot")
    first = min(horizons[0], 0)
    margin = 0.5 if len(horizons) == 1 else 0
    axis.set_xlim(first - margin, horizons[-1] + margin)
    steps = _TICK_STEPS.get(unit, [1, 2, 5, 10])
    locator = ticker.MaxNLocator(nbins=8, steps=steps, integer=True, min_n_ticks=1)
    axis.xaxis.set_major_locator(locator)
    if horizons[0] < 0 <= horizons[-1]:  # the pre-trends are to its left
        axis.axvline(-0.5, color="0.45", linewidth=0.7, linestyle=(0, (4, 3)), zorder=1)


def _check_comparable(spec: Specification, other: Specification, outcomes: list[str]) -> None:
    if not set(outcomes) & set(other.outcomes):
        raise ValueError(
            f"The compared fit lacks the outcomes {outcomes}. Give both the same outcome."
        )
    if spec.shock != other.shock:
        raise ValueError(f"The compared fit is for {other.shock}. Give both the same shock.")
    if spec.cumulative != other.cumulative:
        raise ValueError("Only one of the fits is cumulative. Give both the same cumulative=.")
    if "sd" in (spec.delta_units, other.delta_units) and spec.instruments != other.instruments:
        raise ValueError(
            "One standard deviation is that of what the instruments move, so the fits are for "
            "different sizes. Give both the same delta= in the shock's own units."
        )
    same_units = spec.delta_units == other.delta_units
    if not same_units or not set(spec.deltas) & set(other.deltas):
        raise ValueError("The compared fit is for another shock size. Give both the same delta=.")
