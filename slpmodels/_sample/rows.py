"""What each row is: its entity and period, its weight, its fixed effects and its clusters."""

from dataclasses import dataclass, field

from slpmodels._data.panel_index import PanelIndex
from slpmodels._typing import Array

ENTITY = "entity"
TIME = "time"


@dataclass
class Rows(PanelIndex):
    """A panel index, with all else that the estimators and the covariances must know of a row.

    It is built once, on every cell. The values in a cell that no fit uses have no meaning.

    Parameters
    ----------
    weights : (rows,) array or None
        The user's weights, or None if all rows count alike.
    effects : dict
        Each row's level in each set of fixed effects, by the set's name: `ENTITY`, `TIME`, or
        what the user passed to ``absorb``.
    clusters : dict
        Each row's code in each of the one or two groupings that the user named, by their names.
    """

    weights: Array | None = None
    effects: dict[str, Array] = field(default_factory=dict)
    clusters: dict[str, Array] = field(default_factory=dict)

    @classmethod
    def of(cls, index: PanelIndex, entity_effects: bool, time_effects: bool) -> "Rows":
        """Return the rows of a panel index, with its own two sets of effects where wanted."""
        effects = {ENTITY: index.entity} if entity_effects else {}
        effects |= {TIME: index.period} if time_effects else {}
        return cls(index.entity, index.period, index.dates, index.names, effects=effects)

    @property
    def cluster_codes(self) -> list[Array]:
        """The groupings by which standard errors are clustered: by default, the entities."""
        return list(self.clusters.values()) or [self.entity]

    def take(self, cells: Array) -> "Rows":
        """Return some of the rows, with the same codes, calendar and names."""
        index = super().take(cells)
        own = {id(self.entity): index.entity, id(self.period): index.period}  # to hold them once

        def taken(groups: dict[str, Array]) -> dict[str, Array]:
            return {name: own[id(c)] if id(c) in own else c[cells] for name, c in groups.items()}

        weights = None if self.weights is None else self.weights[cells]
        return Rows(
            **vars(index),
            weights=weights,
            effects=taken(self.effects),
            clusters=taken(self.clusters),
        )
