"""The model's arguments other than its formula and its data, checked."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from slpmodels import _arguments as check
from slpmodels._limits import check_parameters
from slpmodels._sample.states import require_state


@dataclass
class Options:
    """See `SemiparametricLP` for their meaning."""

    state_at: Any = None
    horizons: Any = 12
    delta: Any = 1.0
    delta_units: str = "shock"
    cumulative: bool = False
    missing: str = "drop"
    entity_effects: bool = True
    time_effects: bool = False
    average: str = "all"
    subset: Any = None
    state: Any = None
    transition: Any = None
    exclude: Any = None
    absorb: Any = None
    weights: Any = None
    cluster: Any = None
    exposure: Any = None
    clean_controls: Any = False
    common_sample: bool = False

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> "Options":
        """Pick the options out of all the arguments of a constructor."""
        return cls(**{field.name: arguments[field.name] for field in fields(cls)})

    @property
    def continuous(self) -> bool:
        """Whether the state is read at some values, rather than splitting the sample."""
        return self.state_at is not None or self.transition is not None

    def __post_init__(self) -> None:
        self.horizons = _horizons(self.horizons)
        self.delta = [float(size) for size in check.distinct("delta", self.delta)]
        if 0.0 in self.delta:
            raise ValueError("delta is 0, and the response to no shock is zero. Give another size.")
        if self.state_at is not None:
            self.state_at = [float(value) for value in check.distinct("state_at", self.state_at)]
        self.delta_units = check.choice("delta_units", self.delta_units, ("shock", "sd"))
        self.cumulative = check.flag("cumulative", self.cumulative)
        self.missing = check.choice("missing", self.missing, ("drop", "raise"))
        self.entity_effects = check.flag("entity_effects", self.entity_effects)
        self.time_effects = check.flag("time_effects", self.time_effects)
        self.average = check.choice("average", self.average, ("all", "treated"))
        self.common_sample = check.flag("common_sample", self.common_sample)
        self.clean_controls = _clean_controls(self.clean_controls)
        if self.transition is not None and (self.state is not None or self.state_at is not None):
            raise ValueError(
                "transition takes the place of state and state_at, and its states are 0 and 1. "
                "Leave those two out."
            )
        require_state(self.state, self.state_at)


def _clean_controls(value: Any) -> bool | int:
    if value is None or isinstance(value, bool | np.bool_):
        return bool(value)
    return check.integer("clean_controls, unless it is True,", value, least=1)


def _horizons(value: Any) -> list[int]:
    if isinstance(value, str) or not isinstance(value, Iterable):
        count = check.integer("horizons", value, least=0) + 1
        check_parameters(count)
        return list(range(count))
    horizons = check.distinct("horizons", value)
    return sorted(check.integer("horizons", h, -(10**9), 10**9) for h in horizons)
