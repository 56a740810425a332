"""Refusals of results that would not fit in memory, before anything large is allocated."""

from slpmodels._fit.record import Fit
from slpmodels._limits import check_values

_SERIES_COPIES = 4  # the chosen influences, their running sums, and two moving sums


def check_covariance(fit: Fit, count: int, remedy: str, squares: int = 4) -> None:
    """Refuse the covariance of `count` parameters, if `squares` copies of it would not fit."""
    cells = fit.influence.shape[1]
    check_values(count, squares * count + _SERIES_COPIES * cells, remedy)


def check_path(fit: Fit, paths: int = 1) -> None:
    """Refuse a band or a test that needs the covariance of so many whole paths."""
    remedy = "Fit the model with fewer horizons."
    check_covariance(fit, paths * len(fit.spec.horizons), remedy, squares=8)
