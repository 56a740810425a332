"""What a model holds. Both records are saved field by field, so they are part of the format."""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from slpmodels._cautions import Caution
from slpmodels._data.dates import Dates
from slpmodels._typing import Array


@dataclass
class Specification:
    """What is to be estimated. It outlives `remove_data`."""

    formula: str | None
    outcomes: list[str]
    shock: str
    controls: list[str]
    linear_controls: list[str]
    state: str | None
    states: list[Any]  # the discrete states, or the points of a continuous one; [None] for neither
    continuous: bool
    deltas: list[float]  # as typed
    delta_units: str
    shock_sd: float
    horizons: list[int]
    cumulative: bool
    lags: int  # the longest among the controls
    dates: Dates
    candidates: int  # the periods in `subset`, usable or not
    notes: list[str]
    cautions: list[Caution]

    @property
    def shape(self) -> tuple[int, int, int, int]:
        """The parameters as an array of (outcomes, states, sizes, horizons)."""
        return len(self.outcomes), len(self.states), len(self.deltas), len(self.horizons)

    @property
    def shifts(self) -> Array:
        """The shock sizes in the shock's own units."""
        return np.array(self.deltas) * (self.shock_sd if self.delta_units == "sd" else 1.0)

    def axis_labels(self) -> list[list[str]]:
        """Write the outcomes, the states and the sizes."""
        sizes = [f"delta={size}" for size in write_values(self.deltas)]
        return [self.outcomes, write_values(self.states), sizes]

    def path_labels(self) -> list[str]:
        """Name each response path by what varies."""
        varying = [labels for labels in self.axis_labels() if len(labels) > 1]
        return [", ".join(labels) for labels in product(*varying)]

    def param_names(self) -> list[str]:
        """Name each parameter."""
        paths = [f"[{path}]" if path else "" for path in self.path_labels()]
        return [f"h{h}{path}" for path in paths for h in self.horizons]

    def describe_size(self, i: int) -> str:
        """Write a shock size as typed, marking standard deviations."""
        return write_values(self.deltas)[i] + (" s.d." if self.delta_units == "sd" else "")

    def describe_state(self, i: int) -> str:
        """Say which rows, or which point, a state stands for."""
        label = write_values(self.states)[i]
        return f"{self.state} {'is' if isinstance(self.states[i], bool) else '='} {label}"


def write_values(values: list[Any]) -> list[str]:
    """Write values briefly, but so that they stay distinct."""
    for digits in (6, 12, 17):
        texts = [f"{v:.{digits}g}" if isinstance(v, float) else str(v) for v in values]
        if len(set(texts)) == len(texts):
            return texts
    return [repr(value) for value in values]


@dataclass
class Sample:
    """The data of a model."""

    outcomes: Array  # (outcomes, periods), NaN where missing
    periods: Array  # of the usable rows
    variables: Array  # on the usable rows: flexible controls, linear-only controls, the shock
    flexible: int  # a continuous state is the first of them
    groups: Array  # the discrete state of each usable row, counted from 0

    def leads(self, periods: Array, horizons: list[int], cumulative: bool) -> Array:
        """Return y(t+h), or y(t) + ... + y(t+h) up to a constant, as (outcomes·horizons, rows)."""
        length = self.outcomes.shape[1]
        ahead = np.minimum(periods + np.minimum(horizons, length)[:, None], length)
        y = np.hstack([self.outcomes, np.full((len(self.outcomes), 1), np.nan)])
        if not cumulative:
            return y.take(ahead, axis=1).reshape(-1, len(periods))
        missing = np.isnan(y)
        y = np.where(missing, 0.0, y - np.nanmedian(y, axis=1, keepdims=True))

        def window_sums(values: Array) -> Array:
            total = values.cumsum(axis=1)
            return total.take(ahead, axis=1) - (total - values)[:, None, periods]

        return np.where(window_sums(missing), np.nan, window_sums(y)).reshape(-1, len(periods))
