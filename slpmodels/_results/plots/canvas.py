"""A figure's panels, lines and bands, with legends that never cover the data."""

import textwrap
from dataclasses import dataclass
from math import ceil
from typing import TYPE_CHECKING, Any

import numpy as np

from slpmodels import _arguments as check
from slpmodels._results import frames
from slpmodels._results.responses import Responses
from slpmodels._typing import Array
from slpmodels.exceptions import LimitError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_PATHS = 1_000
MAX_PANELS = 100
_LEGEND: dict[str, Any] = {"frameon": False, "fontsize": "small", "handlelength": 3}
_HANDLE_AND_GAPS = 6  # of a legend's entry, in font sizes
_ROW = 0.19  # inches
_MOST_LEGEND_ROWS = 40

Entries = dict[str, Any]  # a legend's artists, by their labels


def check_paths(count: int, remedy: str) -> None:
    """Refuse a figure with more lines than anyone could read."""
    if count > MAX_PATHS:
        raise LimitError(
            f"The plot would have {count:,} lines; the limit is {MAX_PATHS:,}. {remedy}"
        )


class Canvas:
    """The user's axes, or else a new figure with so many panels."""

    def __init__(self, ax: Any, panels: int) -> None:
        pyplot = check.optional_import("matplotlib.pyplot", "plot")
        self._is_ours = ax is None
        self._columns = 1
        if ax is None:
            self.axes: list[Axes] = self._new_axes(pyplot, panels)
        else:
            self.axes = list(np.ravel(ax))
        if not self.axes or not all(isinstance(axis, pyplot.Axes) for axis in self.axes):
            raise TypeError("ax must be a matplotlib Axes, or several of them.")
        self.figure: Any = self.axes[0].figure

    def _new_axes(self, pyplot: Any, panels: int) -> list["Axes"]:
        if panels > MAX_PANELS:
            raise LimitError(
                f"The plot would have {panels:,} panels; the limit is {MAX_PANELS}. Choose some "
                "with outcomes=, or fit fewer states or sizes."
            )
        rows = ceil(panels / 3)
        self._columns = ceil(panels / rows)
        size = (6.0, 4.0) if panels == 1 else (3.9 * self._columns + 0.4, 2.9 * rows + 0.4)
        figure = pyplot.figure(figsize=size, layout="constrained")
        return [figure.add_subplot(rows, self._columns, i + 1) for i in range(panels)]

    def require(self, panels: int, what: str) -> None:
        """Refuse the user's axes unless they are so many."""
        if len(self.axes) != panels:
            raise ValueError(f"ax holds {len(self.axes)} axes. Give one per {what} ({panels}).")

    def label(self, titles: list[str], across: str, up: str) -> None:
        """Title each panel, and label the axes: in a grid of ours, only those on its outside."""
        for i, (axis, title) in enumerate(zip(self.axes, titles, strict=True)):
            axis.axhline(0, color="0.2", linewidth=0.7, zorder=1)
            axis.spines[["top", "right"]].set_visible(False)
            axis.set_title(wrapped(title, 40 if len(self.axes) > 1 else 60))
            if not self._is_ours or i + self._columns >= len(self.axes):
                axis.set_xlabel(wrapped(across, 50))
            if i % self._columns == 0:
                axis.set_ylabel(wrapped(up, 32 if len(self.axes) > 1 else 38))

    def finish(self, legends: list[Entries], caption: str) -> "Figure":
        """Add each panel's legend, and under a figure of ours the caption."""
        if not self._is_ours:
            self._legends_inside(legends)
            return self.figure
        width = self.figure.get_figwidth()
        self.figure.supxlabel(wrapped(caption, int(15 * width)), fontsize="small", color="0.35")
        entries = {label: artist for legend in legends for label, artist in legend.items()}
        if entries:
            self._legend_above(entries)
        return self.figure

    def _legend_above(self, entries: Entries) -> None:
        width, height = self.figure.get_size_inches()
        entry = self._entry_width(entries)
        columns = max(int(width / entry), 1)
        rows = min(ceil(len(entries) / columns), _MOST_LEGEND_ROWS)
        columns = ceil(len(entries) / rows)
        self.figure.set_size_inches(max(width, columns * entry), height + rows * _ROW)
        self.figure.legend(
            entries.values(), entries.keys(), loc="outside upper center", ncols=columns, **_LEGEND
        )

    def _legends_inside(self, legends: list[Entries]) -> None:
        """Keep to the user's axes, whose surroundings are not ours to draw on."""
        wanted = [
            (axis, entries) for axis, entries in zip(self.axes, legends, strict=True) if entries
        ]
        if wanted and self.figure.figure.get_layout_engine() is not None:
            self.figure.figure.draw_without_rendering()  # the panels' sizes are settled by drawing
        for axis, entries in wanted:
            width = axis.bbox.width / axis.figure.dpi
            columns = max(int(width / self._entry_width(entries)), 1)
            legend = axis.legend(
                entries.values(), entries.keys(), loc="upper left", ncols=columns, **_LEGEND
            )
            legend.set_in_layout(False)
            share = (axis.bbox.y1 - legend.get_window_extent().y0) / axis.bbox.height + 0.04
            if share <= 0.55:
                _clear_top(axis, share)
            else:
                beside: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1)}
                axis.legend(entries.values(), entries.keys(), **beside, **_LEGEND)

    def _entry_width(self, entries: Entries) -> float:
        """Return the inches that the longest entry takes in the user's font, with its handle."""
        text = self.figure.text(0, 0, "\n".join(entries), fontsize=_LEGEND["fontsize"])
        width = text.get_window_extent().width / self.figure.dpi
        text.remove()
        return width + _HANDLE_AND_GAPS * text.get_fontsize() / 72


def _clear_top(axis: "Axes", share: float) -> None:
    """Raise a panel's upper limit until this share of its height is free of data."""
    low, high = axis.get_ylim()
    needed = low + (axis.dataLim.y1 - low) / (1 - share)
    if needed > high:
        axis.set_ylim(low, needed, auto=None)


_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")  # Okabe and Ito's
_LINES = ("-", (0, (5, 2)), (0, (6, 1.5, 1, 1.5)), (0, (3, 1, 1, 1, 1, 1)), (0, (9, 2)))
_MARKERS = ("o", "s", "^", "D", "v", "P", "X")
_COMPARED_LINES = ((0, (1, 1.2)), (0, (3, 3)), (0, (4, 1, 1, 1)))


def style(j: int) -> dict[str, Any]:
    """Return the colour, line and marker of a panel's j-th path."""
    options = {"color": _COLOURS, "linestyle": _LINES, "marker": _MARKERS}
    return {name: values[j % len(values)] for name, values in options.items()}


def compared_line(k: int) -> Any:
    """Return the line of the k-th compared fit."""
    return _COMPARED_LINES[k % len(_COMPARED_LINES)]


def literal(text: str) -> str:
    """Keep matplotlib from reading a name as maths, or from hiding it for its underscore."""
    return " " * text.startswith("_") + text.replace("$", r"\$")


def wrapped(text: str, width: int) -> str:
    """Return literal text in lines of about this many characters."""
    return literal("\n".join(_even_lines(line, width) for line in text.splitlines()))


def _even_lines(text: str, width: int) -> str:
    """Wrap as narrowly as takes no more lines, so that no word is left alone on the last."""
    best = textwrap.wrap(text, width, break_long_words=False)
    for narrower in range(width - 1, width // 2, -1):
        lines = textwrap.wrap(text, narrower, break_long_words=False)
        if len(lines) > len(best):
            break
        best = lines
    return "\n".join(best)


@dataclass
class Bands:
    """Which intervals to draw. `levels` are their coverages, from the narrowest."""

    levels: list[float]
    simultaneous: bool = False
    weak: bool = False

    def limits(self, responses: Responses) -> Array:
        """Return (levels, parameters, 2) limits."""
        alphas = [1 - level for level in self.levels]
        if not self.weak:
            return np.array([responses.intervals(alpha, self.simultaneous) for alpha in alphas])
        sets = [frames.weak_sets(responses, alpha, self.simultaneous) for alpha in alphas]
        if sets:  # a narrow set is often empty by chance, so only the widest is a warning
            frames.warn_of_odd_sets(responses.fit, sets[-1], alphas[-1])
        return np.array(sets)

    def caption(self, responses: Responses) -> str:
        """Say what the bands are."""
        levels = " and ".join(f"{100 * level:g}%" for level in self.levels)
        kind = "simultaneous" if self.simultaneous else "pointwise"
        if self.weak:
            kind = "Anderson-Rubin" if responses.spec.instruments else "Fieller"
        return f"Bands: {levels}, {kind}."


def read_levels(levels: Any) -> list[float]:
    """Return the coverages that a user asked for, in order."""
    return sorted(check.probability("levels", level) for level in check.distinct("levels", levels))


def draw_bands(axis: "Axes", x: Any, limits: Array, look: dict[str, Any], alone: bool) -> None:
    """Shade (levels, points, 2) limits. Bands that share a panel are paler, and have edges."""
    opacities = (0.22, 0.16) if alone else (0.13, 0.07)
    for i, band in enumerate(limits):
        opacity = opacities[i > 0]
        _shade(axis, np.asarray(x), band, look["color"], opacity)
        _shade_unbounded(axis, np.asarray(x), np.isinf(band).any(axis=1), look["color"], opacity)
    if not alone:  # in greyscale, overlapping bands are told apart by their edges
        draw_edges(axis, x, limits[-1], look)


def _shade(axis: "Axes", x: Array, band: Array, colour: str, opacity: float) -> None:
    """Shade the finite part of (points, 2) limits. A point without such a neighbour gets a bar."""
    finite = np.isfinite(band).all(axis=1)
    padded = np.pad(finite, 1)
    isolated = finite & ~padded[:-2] & ~padded[2:]
    if (finite & ~isolated).any():
        axis.fill_between(x, *_finite(band).T, color=colour, alpha=opacity, linewidth=0)
    if isolated.any():
        width = 12 if len(x) == 1 else 5
        axis.vlines(
            x[isolated], *band[isolated].T, color=colour, alpha=2 * opacity, linewidth=width
        )


def _shade_unbounded(axis: "Axes", x: Array, unbounded: Array, colour: str, opacity: float) -> None:
    """Hatch the panel's whole height around each run of points, halfway to their neighbours."""
    borders = np.concatenate([[x[0] - 0.5], (x[1:] + x[:-1]) / 2, [x[-1] + 0.5]])
    changes = np.flatnonzero(np.diff(np.pad(unbounded, 1)))
    for left, right in borders[changes].reshape(-1, 2):
        axis.axvspan(left, right, color=colour, alpha=opacity, linewidth=0)
        axis.axvspan(left, right, color=colour, alpha=0.3, linewidth=0, fill=False, hatch="//")


def _finite(band: Array) -> Array:
    return np.where(np.isfinite(band), band, np.nan)


def draw_edges(axis: "Axes", x: Any, band: Array, look: dict[str, Any]) -> None:
    """Outline (points, 2) limits."""
    marker = "_" if len(x) == 1 else None
    axis.plot(
        x,
        _finite(band),
        color=look["color"],
        linestyle=look["linestyle"],
        linewidth=0.7,
        marker=marker,
    )
