"""How estimates compare with the truth over replications, in numbers and in a plot."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.special import ndtri

from slpmodels._arguments import optional_import
from slpmodels._results.plots.canvas import literal, style
from slpmodels._typing import Array

MEASURES = {
    "median_bias": "Median bias",
    "median_abs_bias": "Median absolute bias",
    "rmse": "RMSE",
    "coverage": "Coverage",
}


def measures(errors: Array, std_err: Array, alpha: float, trim: float) -> dict[str, float]:
    """Summarise one parameter's estimation errors, less the `trim` share at each end."""
    # An exact response has no standard error, but the simulated truth has rounding error.
    covered = np.abs(errors) <= np.where(std_err > 0, -ndtri(alpha / 2) * std_err, 1e-9)
    cut = int(trim * len(errors))
    kept = np.argsort(errors)[cut : len(errors) - cut]
    errors = errors[kept]
    n = len(kept)
    if n < 2:
        names = [name + suffix for name in MEASURES for suffix in ("", "_se")]
        return dict.fromkeys([*names, "coverage_untrimmed"], np.nan)
    rmse = np.sqrt(np.mean(errors**2))
    coverage = covered[kept].mean()
    return {
        "median_bias": float(np.median(errors)),
        "median_bias_se": _error_of_median(errors),
        "median_abs_bias": float(np.median(np.abs(errors))),
        "median_abs_bias_se": _error_of_median(np.abs(errors)),
        "rmse": rmse,
        "rmse_se": np.std(errors**2, ddof=1) / (2 * rmse * np.sqrt(n)) if rmse else 0.0,
        "coverage": coverage,
        "coverage_se": np.sqrt(coverage * (1 - coverage) / n),
        "coverage_untrimmed": covered.mean(),
    }


def _error_of_median(values: Array) -> float:
    """Take a quarter of the distance between the order statistics two binomial errors away."""
    reach = min(1 / np.sqrt(len(values)), 0.5)
    low, high = np.quantile(values, [0.5 - reach, 0.5 + reach])
    return float(high - low) / 4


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
