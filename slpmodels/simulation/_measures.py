"""How estimates compare with the truth over replications, with Monte Carlo errors."""

import numpy as np
from scipy.special import ndtri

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
