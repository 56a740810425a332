"""What each row is: its entity and period, its weight, its fixed effects and its clusters."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from slpmodels._data.panel_index import PanelIndex
from slpmodels._linalg.effects import Effects, Factors, is_nested, linked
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

    @property
    def absorbed(self) -> list[str]:
        """The names of the effects that the user passed to ``absorb``."""
        return [name for name in self.effects if name not in (ENTITY, TIME)]

    def without_singletons(self, present: Array) -> Array:
        """Leave out each row that is alone in a level of some effects, until none is."""
        while True:
            alone = np.zeros(len(self), dtype=bool)
            for codes in self.effects.values():
                alone |= (np.bincount(codes, present) == 1)[codes]
            if not (alone & present).any():
                return present
            present = present & ~alone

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

    def as_one_series(self) -> tuple["Rows", Array, Array]:
        """Return the periods as a single series, without effects or weights.

        With it come each period's first row, and each row's place in the series.
        """
        period, first, place = np.unique(self.period, return_index=True, return_inverse=True)
        return Rows(np.zeros_like(period), period, self.dates, names=None), first, place

    @cached_property
    def factors(self) -> Factors:
        """The effects, and the weights scaled to a mean of 1."""
        if self.weights is None:
            return Factors(self.effects)
        relative = self.weights / self.weights.max()  # so that their sum cannot overflow
        return Factors(self.effects, relative / relative.mean())

    def first_half(self, present: Array) -> Array:
        """Mark the first ceil(m/2) of each entity's m present rows."""
        m = np.bincount(self.entity, present)
        last_of_half = m.cumsum() - m // 2
        return present & (present.cumsum() <= last_of_half[self.entity])

    def effects_on(self, present: Array, halves: bool = False) -> Effects:
        """Return the effects on some rows. With `halves`, each half of each entity has its own."""
        if halves:
            return self.factors.on_halves(ENTITY, self.first_half(present), present)
        return self.factors.on(present)

    def absorbs_periods(self) -> bool:
        """Tell whether some set of effects absorbs all that is common to a period's rows."""
        return any(is_nested(codes, self.period) for codes in self.effects.values())

    def has_effects_within_periods(self) -> bool:
        """Tell whether some set of effects differs between the rows of a period."""
        return not all(is_nested(self.period, codes) for codes in self.effects.values())

    def is_common(self, values: Array) -> bool:
        """Tell whether (rows,) values are the same for all entities in each period."""
        return _is_same_within(self.period, values)

    def shock_clusters(self, shock: Array) -> Array | None:
        """Return a code for the rows that share each shock, or None if every row has its own.

        They are a period's rows, or those of a named cluster or a group of entities in a period.
        """
        if self.entity[-1] == self.entity[0]:
            return None
        if self.is_common(shock):
            return self.period
        for codes in self.clusters.values():
            shared = self._by_period(codes)
            if shared.max() + 1 < len(shock) and _is_same_within(shared, shock):
                return shared
        fullest = shock[self.period == np.bincount(self.period).argmax()]
        if len(np.unique(fullest)) == len(fullest):
            return None
        tie = self._by_period(pd.factorize(shock)[0])
        # Ties by chance, as of a binary shock, link entities that differ at other dates.
        always_tied = self._by_period(linked([self.entity, tie])).max() == tie.max()
        return tie if always_tied and 2 * (tie.max() + 1) <= len(shock) else None

    def _by_period(self, codes: Array) -> Array:
        return crossed([codes, self.period])


def crossed(sets: list[Array]) -> Array:
    """Return a code from 0 for each combination of levels that occurs."""
    codes = pd.factorize(sets[0])[0]
    for more in sets[1:]:
        codes = pd.factorize(codes * (more.max() + 1) + more)[0]
    return codes


def _is_same_within(groups: Array, values: Array) -> bool:
    of_group = np.zeros(groups.max() + 1)
    of_group[groups] = values
    # Single precision, as in a Stata file, must not hide that the values are the same.
    return bool(np.abs(of_group[groups] - values).max() <= 1e-6 * values.std())
