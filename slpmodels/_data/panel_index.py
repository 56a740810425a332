"""The entity and the period of every slot. One series is a panel of one entity."""

from dataclasses import dataclass

import numpy as np

from slpmodels._data.dates import Dates
from slpmodels._typing import Array


@dataclass
class Key:
    """Which entity and period each slot is. Slots are sorted by entity, then by period.

    In the whole key, an entity has a slot for every period from its first row to its last.

    Parameters
    ----------
    entity : (slots,) int64 array
        Codes from 0.
    period : (slots,) int64 array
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

    def describe(self, slot: int) -> str:
        """Write a slot as "1974Q1", or in a panel as "France, 1974Q1"."""
        date = self.dates[self.period[slot]]
        return date if self.names is None else f"{self.names[self.entity[slot]]}, {date}"

    def ahead(self, slots: Array, k: int) -> Array:
        """Return the slot k periods after each of `slots` in the same entity, or -1.

        A negative k looks back. This needs the whole key, which has no holes.
        """
        if abs(k) >= len(self):
            return np.full(np.shape(slots), -1)
        target = slots + k
        exists = (target >= 0) & (target < len(self))
        if self.is_panel:
            exists &= self.entity.take(target, mode="clip") == self.entity[slots]
        return np.where(exists, target, -1)

    def bounds(self) -> Array:
        """Return the first slot of each entity that has one, and then the number of slots."""
        if not self.is_panel:
            return np.array([0, len(self)])
        changes = np.flatnonzero(self.entity[1:] != self.entity[:-1]) + 1
        return np.concatenate(([0], changes, [len(self)]))

    def take(self, slots: Array) -> "Key":
        """Return the key of some slots, with the same codes, calendar and names."""
        return Key(self.entity[slots], self.period[slots], self.dates, self.names)
