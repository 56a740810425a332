"""Confidence bands, which may be unbounded."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from slpmodels import _arguments as check
from slpmodels._results.responses import Responses
from slpmodels._typing import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass
class Bands:
    """Which intervals to draw. `levels` are their coverages, from the narrowest."""

    levels: list[float]
    simultaneous: bool = False

    def limits(self, responses: Responses) -> Array:
        """Return (levels, parameters, 2) limits."""
        return np.array(
            [responses.intervals(1 - level, self.simultaneous) for level in self.levels]
        )

    def caption(self) -> str:
        """Say what the bands are."""
        levels = " and ".join(f"{100 * level:g}%" for level in self.levels)
        return f"Bands: {levels}, {'simultaneous' if self.simultaneous else 'pointwise'}."


def read_levels(levels: Any) -> list[float]:
    """Return the coverages that a user asked for, in order."""
    return sorted(check.probability("levels", level) for level in check.distinct("levels", levels))


def draw_bands(axis: "Axes", x: Any, limits: Array, look: dict[str, Any], alone: bool) -> None:
    """Shade (levels, points, 2) limits. Bands that share a panel are paler, and have edges."""
    opacities = (0.22, 0.16) if alone else (0.13, 0.07)
    for i, band in enumerate(limits):
        opacity = opacities[i > 0]
        if len(x) == 1:
            axis.vlines(x, *band.T, color=look["color"], alpha=2 * opacity, linewidth=12)
        else:
            axis.fill_between(x, *band.T, color=look["color"], alpha=opacity, linewidth=0)
    if not alone:  # in greyscale, overlapping bands are told apart by their edges
        draw_edges(axis, x, limits[-1], look)


def draw_edges(axis: "Axes", x: Any, band: Array, look: dict[str, Any]) -> None:
    """Outline (points, 2) limits."""
    marker = "_" if len(x) == 1 else None
    axis.plot(
        x, band, color=look["color"], linestyle=look["linestyle"], linewidth=0.7, marker=marker
    )
