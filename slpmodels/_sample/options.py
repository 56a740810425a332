"""The model's arguments other than its variables, checked."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from slpmodels import _arguments as check
from slpmodels._limits import check_parameters


@dataclass
class Options:
    """See `SemiparametricLP` for their meaning."""

    state_at: Any
    horizons: Any
    delta: Any
    delta_units: str
    cumulative: bool
    missing: str
    entity_effects: bool = True
    time_effects: bool = False
    average: str = "all"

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


def _horizons(value: Any) -> list[int]:
    if isinstance(value, str) or not isinstance(value, Iterable):
        count = check.integer("horizons", value, least=0) + 1
        check_parameters(count)
        return list(range(count))
    horizons = check.distinct("horizons", value)
    return sorted(check.integer("horizons", h, -(10**9), 10**9) for h in horizons)
