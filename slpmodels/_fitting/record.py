"""What a fit hands to the results. It is saved field by field, so it is part of the format."""

from dataclasses import dataclass
from typing import Any

from slpmodels._cautions import Caution
from slpmodels._typing import Array


@dataclass
class Fit:
    """Estimates and their influence series, with one row per parameter."""

    params: Array
    influence: Array  # (parameters, periods)
    linear_params: Array  # the linear local projection on the same rows
    linear_influence: Array
    nobs: Array
    periods_used: tuple[int, int]  # the first and the last, at the shortest horizon
    method: str
    recipe: str
    folds: int
    sieve: str
    riesz: str
    cov_type: str
    maxlags: int | None
    diagnostics: dict[str, Any]
    notes: list[str]
    cautions: list[Caution]
