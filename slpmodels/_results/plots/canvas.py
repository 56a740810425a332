"""A figure's panels, colours and lines, with legends that never cover the data."""

import textwrap
from math import ceil
from typing import TYPE_CHECKING, Any

import numpy as np

from slpmodels._arguments import optional_import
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
        pyplot = optional_import("matplotlib.pyplot", "plot")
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
