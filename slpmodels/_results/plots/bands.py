"""Confidence bands, which may be unbounded."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from slpmodels import _arguments as check
from slpmodels._results import instruments
from slpmodels._results.responses import Responses
from slpmodels._typing import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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
        sets = [instruments.weak_sets(responses.fit, alpha, self.simultaneous) for alpha in alphas]
        if sets:  # a narrow set is often empty by chance, so only the widest is a warning
            instruments.warn_of_empty_sets(responses.fit, sets[-1], alphas[-1])
        return np.array(sets)

    def caption(self) -> str:
        """Say what the bands are."""
        levels = " and ".join(f"{100 * level:g}%" for level in self.levels)
        kind = "simultaneous" if self.simultaneous else "pointwise"
        return f"Bands: {levels}, {'Anderson-Rubin' if self.weak else kind}."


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
