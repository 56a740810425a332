"""Plots of a Monte Carlo table."""

from typing import TYPE_CHECKING

import pandas as pd

from slpmodels._arguments import optional_import
from slpmodels._results.plots.style import literal, style
from slpmodels.simulation._measures import MEASURES

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_measure(table: pd.DataFrame, measure: str, alpha: float) -> "Figure":
    """Draw a row of panels per response path, a column per sample size, a line per estimator."""
    pyplot = optional_import("matplotlib.pyplot", "plot")
    ticker = optional_import("matplotlib.ticker", "plot")
    varying = [key for key in ("outcome", "state", "delta") if table[key].nunique() > 1]
    paths = [", ".join(f"{key} {row[key]}" for key in varying) for row in table.to_dict("records")]
    table = table.assign(path=paths)
    rows = table.path.nunique()
    columns = table.nobs.nunique()
    size = (max(2.7 * columns, 5), 2.4 * rows + 0.8)
    figure, axes = pyplot.subplots(
        rows, columns, figsize=size, sharex=True, sharey="row", squeeze=False, layout="constrained"
    )
    for panels, (path, of_path) in zip(axes, table.groupby("path", sort=False), strict=True):
        panels[0].set_ylabel(literal(f"{MEASURES[measure]}\n{path}".strip()))
        for axis, (nobs, cell) in zip(panels, of_path.groupby("nobs", sort=False), strict=True):
            for j, (name, line) in enumerate(cell.groupby("estimator", sort=False)):
                label = literal(str(name))
                axis.plot(line.horizon, line[measure], label=label, markersize=3.5, **style(j))
            axis.axhline(1 - alpha if measure == "coverage" else 0, color="0.2", linewidth=0.7)
            axis.set_title(f"T = {nobs}", fontsize="medium")
            axis.xaxis.set_major_locator(ticker.MaxNLocator(integer=True))
            axis.spines[["top", "right"]].set_visible(False)
    for axis in axes[-1]:
        axis.set_xlabel("Horizon")
    handles, labels = axes[0, 0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=4, frameon=False)
    return figure
