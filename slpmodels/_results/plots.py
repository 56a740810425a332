"""Impulse response plots."""

import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from math import ceil
from typing import TYPE_CHECKING, Any

import numpy as np

from slpmodels._arguments import optional_import
from slpmodels._results.record import Fit
from slpmodels._sample.records import Specification
from slpmodels._typing import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's colours. Lines and markers differ too, for print in greyscale.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_LINES = ("-", (0, (5, 2)), (0, (6, 1.5, 1, 1.5)), (0, (3, 1, 1, 1, 1, 1)), (0, (9, 2)))
_MARKERS = ("o", "s", "^", "D", "v", "P", "X")
_COMPARED_LINES = ((0, (1, 1.2)), (0, (3, 3)), (0, (4, 1, 1, 1)))

Fitted = tuple[Specification, Fit]


@dataclass
class _Path:
    outcome: str
    key: tuple[Any, float]  # its state and size
    label: str
    horizons: list[int]
    index: slice


def _paths(spec: Specification) -> list[_Path]:
    paths, n = [], len(spec.horizons)
    for i, (outcome, state, size) in enumerate(np.ndindex(spec.shape[:3])):
        words = [spec.describe_state(state)] if spec.state else []
        words += [f"shock of {spec.describe_size(size)}"] * (len(spec.deltas) > 1)
        key = spec.states[state], spec.deltas[size]
        index = slice(i * n, (i + 1) * n)
        paths.append(_Path(spec.outcomes[outcome], key, ", ".join(words), spec.horizons, index))
    return paths


def style(j: int) -> dict[str, Any]:
    """Return the colour, line and marker of a panel's j-th path."""
    options = {"color": _COLOURS, "linestyle": _LINES, "marker": _MARKERS}
    return {name: values[j % len(values)] for name, values in options.items()}


def name_fits(fit: Fit, others: list[Fit]) -> list[str]:
    """Name fits by their method, and by whatever else tells them apart."""
    fits = [fit, *others]
    names = [each.label for each in fits]
    described = [{"Recipe": each.recipe} | each.settings for each in fits]
    for setting in dict.fromkeys(setting for each in described for setting in each):
        values = [each.get(setting) for each in described]
        rivals = [{v for v, n in zip(values, names, strict=True) if n == name} for name in names]
        names = [
            f"{name}, {setting.lower()} {value}" if len(rival) > 1 and value else name
            for name, value, rival in zip(names, values, rivals, strict=True)
        ]
    return [f"{name} ({i + 1})" if names.count(name) > 1 else name for i, name in enumerate(names)]


def plot_responses(
    fitted: Fitted,
    name: str,
    bands: Mapping[float, Array],
    compared: Mapping[str, Fitted],
    simultaneous: bool,
    ax: Any,
) -> "Figure":
    """Draw the paths with their `bands`, one per coverage, and the compared fits as lines."""
    spec, fit = fitted
    paths = _paths(spec)
    per_outcome = len(paths) // len(spec.outcomes)
    for other, _ in compared.values():
        _check_comparable(spec, other)
    axes = _axes(ax, len(spec.outcomes), len(paths))
    per_axes = len(paths) // len(axes)

    for i, axis in enumerate(axes):
        own = paths[i * per_axes : (i + 1) * per_axes]
        colours = {}
        for j, path in enumerate(own, start=i * per_axes % per_outcome):
            label = _joined(name if compared else "", path.label) or name
            intervals = [band[path.index] for band in bands.values()]
            colours[path.key] = _draw(axis, path, fit.params, intervals, j, label, per_axes)
        for k, (other_name, (other, other_fit)) in enumerate(compared.items()):
            matching = [path for path in _paths(other) if path.outcome == own[0].outcome]
            matching = [path for path in matching if path.key[1] in {key[1] for key in colours}]
            matching = [path for path in matching if path.key in colours] or matching
            for j, path in enumerate(matching):
                axis.plot(
                    path.horizons,
                    other_fit.params[path.index],
                    color=colours.get(path.key, "black") if per_axes > 1 else "black",
                    linestyle=_COMPARED_LINES[k % len(_COMPARED_LINES)],
                    linewidth=1.5,
                    marker=style(j)["marker"]
                    if len(matching) > 1 or len(path.horizons) == 1
                    else None,
                    markersize=4,
                    markerfacecolor="white",
                    label=literal(_joined(other_name, path.label)),
                )
        _decorate(axis, spec, own[0].outcome)
        if (compared or per_outcome > 1) and (i == 0 or per_axes < per_outcome):
            lines = [line for line in axis.lines if str(line.get_label())[0] != "_"]
            axis.legend(handles=lines, frameon=False, fontsize="small", handlelength=3)

    figure: Any = axes[0].figure
    if ax is None:
        kind = "simultaneous" if simultaneous else "pointwise"
        levels = " and ".join(f"{100 * level:g}%" for level in bands)
        figure.supxlabel(f"Bands: {levels}, {kind}", fontsize="small", color="0.35")
    return figure


def _joined(*words: str) -> str:
    return ": ".join(word for word in words if word)


def literal(text: str) -> str:
    """Keep matplotlib from reading a name as maths, or from hiding it for its underscore."""
    return " " * text.startswith("_") + text.replace("$", r"\$")


def _check_comparable(spec: Specification, other: Specification) -> None:
    if not set(spec.outcomes) & set(other.outcomes):
        raise ValueError(
            f"The compared fit lacks the outcomes {spec.outcomes}. Give both the same outcome."
        )
    if spec.shock != other.shock:
        raise ValueError(f"The compared fit is for {other.shock}. Give both the same shock.")
    if spec.cumulative != other.cumulative:
        raise ValueError("Only one of the fits is cumulative. Give both the same cumulative=.")
    same_units = spec.delta_units == other.delta_units
    if not same_units or not set(spec.deltas) & set(other.deltas):
        raise ValueError("The compared fit is for another shock size. Give both the same delta=.")


def _axes(ax: Any, outcomes: int, paths: int) -> list["Axes"]:
    pyplot = optional_import("matplotlib.pyplot", "plot")
    if ax is None:
        rows = ceil(outcomes / 3)
        columns = ceil(outcomes / rows)
        size = (6.0, 4.0) if outcomes == 1 else (4.6 * columns, 3.4 * rows + 0.3)
        figure = pyplot.figure(figsize=size, layout="constrained")
        return [figure.add_subplot(rows, columns, i + 1) for i in range(outcomes)]
    axes = list(np.ravel(ax))
    if not all(isinstance(axis, pyplot.Axes) for axis in axes):
        raise TypeError("ax must be a matplotlib Axes, or several of them.")
    if len(axes) not in (outcomes, paths):
        raise ValueError(
            f"ax holds {len(axes)} axes. Give one per outcome ({outcomes}), or one per response "
            f"path ({paths})."
        )
    return axes


def _draw(
    axis: "Axes", path: _Path, params: Array, bands: list[Array], j: int, label: str, sharing: int
) -> str:
    colour, line, marker = style(j).values()
    h, opacity = path.horizons, (0.22, 0.16) if sharing == 1 else (0.15, 0.08)
    for i, band in enumerate(bands):
        alpha = opacity[i > 0]
        if len(h) == 1:
            axis.vlines(h, *band.T, color=colour, alpha=2 * alpha, linewidth=12)
        else:
            axis.fill_between(h, *band.T, color=colour, alpha=alpha, linewidth=0)
    if sharing > 1:  # in greyscale, overlapping bands are told apart by their edges
        axis.plot(h, bands[-1], color=colour, linestyle=line, linewidth=0.6)
    axis.plot(
        h,
        params[path.index],
        color=colour,
        linestyle=line,
        linewidth=1.8,
        marker=marker if sharing > 1 or len(h) == 1 else None,
        markersize=4,
        markevery=ceil(len(h) / 25),
        label=literal(label),
        zorder=3,
    )
    return colour


def _decorate(axis: "Axes", spec: Specification, outcome: str) -> None:
    ticker = optional_import("matplotlib.ticker", "plot")
    axis.axhline(0, color="0.2", linewidth=0.7, zorder=1)
    last = spec.horizons[-1]
    axis.set_xlim((0, last) if len(spec.horizons) > 1 else (-0.5, last + 0.5))
    locator = ticker.MaxNLocator(nbins=8, steps=[1, 2, 4, 6, 10], integer=True, min_n_ticks=1)
    axis.xaxis.set_major_locator(locator)
    axis.spines[["top", "right"]].set_visible(False)
    size = f" of {spec.describe_size(0)}" if len(spec.deltas) == 1 else ""
    kind = "Cumulative response" if spec.cumulative else "Response"
    axis.set_title(literal(outcome))
    axis.set_xlabel("Horizon")
    label = textwrap.fill(f"{kind} to {spec.shock} shock{size}", 36, break_long_words=False)
    axis.set_ylabel(literal(label))
