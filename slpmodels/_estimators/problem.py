"""What every estimator is given, and what it hands back."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from slpmodels._data.panel_index import PanelIndex
from slpmodels._estimators.contrasts import Contrast
from slpmodels._estimators.draws import is_common, shock_clusters
from slpmodels._linalg.effects import Factors
from slpmodels._linalg.left_hand_sides import LeftHandSides
from slpmodels._linalg.unpenalised import Unpenalised
from slpmodels._typing import Array

BLAMED_ROWS = 3


@dataclass
class Problem:
    """The usable rows of one discrete state, and the responses wanted from them.

    Parameters
    ----------
    rows : PanelIndex
        The entity and period of each row.
    shock : (rows,) array
        x.
    instruments : (instruments, rows) array
        There may be none.
    controls : (controls, rows) array
        z: the flexible controls, and then the linear-only ones.
    flexible : int
        How many are flexible.
    has_state : bool
        Whether the first control is a continuous state ω.
    y : LeftHandSides
        The leads.
    contrast : Contrast
        The move of the shock.
    factors : Factors
        A panel's effects.
    where : str
        Words that name the state in a message, such as " where s is True".
    """

    rows: PanelIndex
    shock: Array
    instruments: Array
    controls: Array
    flexible: int
    has_state: bool
    y: LeftHandSides
    contrast: Contrast
    factors: Factors
    where: str

    def __len__(self) -> int:
        return len(self.shock)

    @property
    def shape(self) -> tuple[int, int, int]:
        """The responses as an array of (deltas, states, lhs)."""
        return len(self.contrast.deltas), self.contrast.average.points, len(self.y)

    @property
    def values_per_series(self) -> int:
        """The size of an array with a series for each response, such as the influence."""
        return math.prod(self.shape) * len(self)

    def take(self, rows: Array, lhs: Array) -> "Problem":
        """Keep some rows, and some left-hand sides that exist on all of them."""
        return replace(
            self,
            rows=self.rows.take(rows),
            shock=self.shock[rows],
            instruments=self.instruments[:, rows],
            controls=self.controls[:, rows],
            y=LeftHandSides.from_leads(self.y.values[np.ix_(lhs, rows)]),
            contrast=replace(self.contrast, average=self.contrast.average.take(rows)),
            factors=self.factors.take(rows),
        )

    @cached_property
    def unpenalised(self) -> Unpenalised:
        """The effects and the controls, on all the rows."""
        return Unpenalised(self.controls, self.factors.on(np.ones(len(self), dtype=bool)))

    @cached_property
    def innovation(self) -> Array:
        """The shock less its fit on the free terms, in its own units."""
        return self.unpenalised.innovation(self.shock)

    @cached_property
    def innovation_sd(self) -> float:
        """The innovation's standard deviation, with divisor n."""
        return self.innovation.std()

    @cached_property
    def shock_cluster(self) -> Array | None:
        """Each row's draw of the shock, where entities share their shocks."""
        return shock_clusters(self.rows, self.shock)

    @cached_property
    def mean_cluster_size(self) -> float:
        """How many rows share one draw of the shock, on average."""
        if self.shock_cluster is None:
            return 1.0
        return len(self) / int(np.count_nonzero(np.bincount(self.shock_cluster)))

    @property
    def common_shock(self) -> bool:
        """Whether all of several entities have the same shock in each period."""
        return self.mean_cluster_size > 1 and is_common(self.rows, self.shock)

    @property
    def kept(self) -> Array:
        """Which controls count against the rows. With too few rows to tell, all of them do."""
        if len(self) <= len(self.controls) + 2:
            return np.ones(len(self.controls), dtype=bool)
        return self.unpenalised.kept

    def name_largest(self, values: Array) -> str:
        """Name the few rows with the largest of (rows,) values."""
        return self.name(np.argpartition(values, -BLAMED_ROWS)[-BLAMED_ROWS:])

    def name(self, rows: Iterable[int]) -> str:
        """Name rows by their dates, and in a panel by their entities."""
        form = "({})" if self.rows.is_panel else "{}"
        return ", ".join(form.format(self.rows.describe(row)) for row in sorted(rows))


class Stage(NamedTuple):
    """Responses as (deltas, states, lhs), and their influences, with a last axis of rows."""

    params: Array
    influence: Array


class Stages(NamedTuple):
    """What an instrumented estimate is made of. Each list has an entry per instrument."""

    of_index: Stage  # the linear first stage on the one instrument, or on the index of several
    first: list[Stage]  # the linear first stage
    of_y: list[Stage]  # R_y
    of_x: list[Stage]  # R_x


@dataclass
class Estimate:
    """Responses, and what their errors and diagnostics rest on.

    Parameters
    ----------
    problem : Problem
        What was solved. Under an instrument, its shock is that instrument.
    params : (deltas, states, lhs) array
        The responses θ.
    influence : (deltas, states, lhs, rows) array
        ψ, zero where a lead does not exist.
    weights : (deltas, states, lhs, rows) array
        w, the weight of each row's outcome in the response.
    exact : (lhs,) boolean array
        Whether the shock and the free terms determine the target.
    figures : dict
        The estimator's own diagnostics. Each broadcasts to the shape of `params`.
    adjusted : (deltas, states, lhs, rows) array, optional
        The influence under "HAC-adj", where `influence` is the paper's.
    stages : Stages, optional
        Where there are instruments.
    """

    problem: Problem
    params: Array
    influence: Array
    weights: Array
    exact: Array
    figures: dict[str, Array] = field(default_factory=dict)
    adjusted: Array | None = None
    stages: Stages | None = None

    def figure(self, name: str) -> Array:
        """Return a figure as (deltas, states, lhs), or NaN if the estimator has none."""
        return np.broadcast_to(self.figures.get(name, np.nan), self.params.shape)


class Needs(NamedTuple):
    """What an estimator asks of a problem. It is known before anything is fitted."""

    terms: int  # unpenalised ones, beside the effects
    folds: int = 0  # none, if every row trains
    halves: bool = False  # whether each half of each entity has an effect
    values: int = 0  # held at the peak of the fit, beside the problem and those below
    values_per_size: int = 0  # held for each shock size in a batch


class Estimator(Protocol):
    """A way from a problem to estimates and influences."""

    def needs(self, problem: Problem) -> Needs:
        """Say what the fit would take, and refuse one that is past a limit."""

    def estimate(self, problem: Problem) -> Estimate:
        """Fit."""
