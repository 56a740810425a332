"""The entity and the period of every cell. One series is a panel of one entity."""

from dataclasses import dataclass

import numpy as np

from slpmodels._data.dates import Dates
from slpmodels._typing import Array


@dataclass
class PanelIndex:
    """Which entity and period each cell is. Cells are sorted by entity, then by period.

    In the whole panel index, an entity has a cell for every period from its first row to its last.

    Parameters
    ----------
    entity : (cells,) int64 array
        Codes from 0.
    period : (cells,) int64 array
        Periods from 0, on one calendar for all entities.
    dates : Dates
        The date of each period of that calendar.
    names : list of str, or None
        The name of each entity, or None for a single series.
    """

    entity: Array
    period: Array
    dates: Dates
    names: list[str] | None

    def __len__(self) -> int:
        return len(self.period)

    @property
    def is_panel(self) -> bool:
        """Whether the entities have names, even if there is only one."""
        return self.names is not None

    def describe(self, cell: int) -> str:
        """Write a cell as "1974Q1", or in a panel as "France, 1974Q1"."""
        date = self.dates[self.period[cell]]
        return date if self.names is None else f"{self.names[self.entity[cell]]}, {date}"

    def ahead(self, cells: Array, k: int) -> Array:
        """Return the cell k periods after each of `cells` in the same entity, or -1.

        A negative k looks back. This needs the whole panel index, which has no holes.
        """
        if abs(k) >= len(self):
            return np.full(np.shape(cells), -1)
        first, last = max(-k, 0), len(self) - max(k, 0)
        exists = np.zeros(len(self), dtype=bool)
        exists[first:last] = self.entity[first:last] == self.entity[first + k : last + k]
        target = cells + k
        target[~exists.take(cells)] = -1
        return target

    def bounds(self) -> Array:
        """Return the first cell of each entity that has one, and then the number of cells."""
        if not self.is_panel:
            return np.array([0, len(self)])
        changes = np.flatnonzero(self.entity[1:] != self.entity[:-1]) + 1
        return np.concatenate(([0], changes, [len(self)]))

    def take(self, cells: Array) -> "PanelIndex":
        """Return the panel index of some cells, with the same codes, calendar and names."""
        return PanelIndex(self.entity[cells], self.period[cells], self.dates, self.names)
