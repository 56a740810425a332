"""What a model holds: its checked arguments, its specification and its sample."""

from bisect import bisect_left
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from itertools import product
from typing import Any

import numpy as np

from slpmodels import _arguments as check
from slpmodels._limits import check_parameters
from slpmodels._sample.rows import ENTITY, TIME, Rows
from slpmodels._sample.states import require_state
from slpmodels._typing import Array
from slpmodels._warnings import Remark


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
    horizons: list[int]  # in increasing order
    cumulative: bool
    lags: int  # the longest among the controls
    rows: Rows  # of every cell
    candidates: int  # the cells in `subset`, usable or not
    notes: list[Remark]
    warnings: list[Remark]
    entity: str | None = None  # the column that names a panel's entities
    effects_count: int = 1  # with the constant
    instruments: list[str] = field(default_factory=list)
    average: str = "all"
    levels: tuple[float, float] | None = None  # of a binary shock that the fit moves between them
    weights: str | None = None
    exposure: str | None = None
    transition: bool = False  # whether the state is a weight F, whose `states` are 0 and 1
    clean_controls: bool | int = False
    common_sample: bool = False

    @property
    def entity_effects(self) -> bool:
        """Whether each entity has an effect."""
        return ENTITY in self.rows.effects

    @property
    def time_effects(self) -> bool:
        """Whether each period has an effect."""
        return TIME in self.rows.effects

    @property
    def shape(self) -> tuple[int, int, int, int]:
        """The parameters as an array of (outcomes, states, sizes, horizons)."""
        return len(self.outcomes), len(self.states), len(self.deltas), len(self.horizons)

    @property
    def shifts(self) -> Array:
        """The shock sizes in the shock's own units."""
        return np.array(self.deltas) * (self.shock_sd if self.delta_units == "sd" else 1.0)

    @property
    def base(self) -> int:
        """The position of the shortest horizon, at which the sample is described."""
        return min(bisect_left(self.horizons, 0), len(self.horizons) - 1)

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
        horizons = [f"h{h}" if h >= 0 else f"pre{-h}" for h in self.horizons]
        return [horizon + path for path in paths for horizon in horizons]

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

    outcomes: Array  # (outcomes, cells), NaN where missing
    cells: Array  # of the usable rows
    shock: Array  # (rows,)
    instruments: Array  # (instruments, rows)
    controls: Array  # (controls, rows): the flexible ones, and then the linear-only ones
    flexible: int  # a continuous state is the first of them
    groups: Array  # the discrete state of each usable row, counted from 0
    exposure: Array | None = None  # (rows,)
    clean_until: Array | None = None  # (rows,): the last horizon of each, under clean controls
    flexible_paths: Array | None = None  # (flexible, cells), NaN where missing; old files lack them
    data_rows: tuple[Any, Array] | None = None  # the data's index and each row's place; not saved
