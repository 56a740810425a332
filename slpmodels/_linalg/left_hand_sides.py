"""The left-hand sides of the regressions."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from slpmodels._typing import Array


def row_counts(present: Array) -> Array:
    """Count (lhs, rows) as (lhs,). numpy counts a row faster than along an axis."""
    return np.array([np.count_nonzero(row) for row in present])


def centre(psi: Array, present: Array) -> Array:
    """Centre (..., lhs, rows) in place where they are present, and leave the rest at zero."""
    psi -= psi.sum(axis=-1, keepdims=True) / row_counts(present)[:, None]
    psi *= present
    return psi


@dataclass
class LeftHandSides:
    """The leads y(t+h), one per outcome and horizon.

    Left-hand sides that exist on the same rows share a sample mask, and so share a factorisation.

    Parameters
    ----------
    values : (lhs, rows) array
        Zero where the lead does not exist.
    masks : (masks, rows) boolean array
        True where it does.
    mask_of : (lhs,) integer array
        Masks are numbered as they first appear.
    """

    values: Array
    masks: Array
    mask_of: Array

    def __len__(self) -> int:
        return len(self.values)

    @classmethod
    def from_leads(cls, leads: Array) -> "LeftHandSides":
        """Centre (lhs, rows) leads, which hold NaN where they do not exist."""
        present = ~np.isnan(leads)
        seen: dict[bytes, int] = {}
        mask_of = np.array([seen.setdefault(row.tobytes(), len(seen)) for row in present])
        first_with_mask = np.unique(mask_of, return_index=True)[1]
        values = np.where(present, leads, 0.0)
        values -= (values.sum(axis=1) / np.maximum(row_counts(present), 1))[:, None]
        values *= present
        return cls(values, present[first_with_mask], mask_of)

    @cached_property
    def present(self) -> Array:
        """Where each left-hand side exists, as (lhs, rows)."""
        return self.masks[self.mask_of]

    @cached_property
    def rows(self) -> Array:
        """How many rows each left-hand side has."""
        return row_counts(self.masks)[self.mask_of]

    def by_mask(self) -> Iterator[tuple[Array, Array]]:
        """Yield each sample mask, with the positions of the left-hand sides that have it."""
        for i, present in enumerate(self.masks):
            yield present, (self.mask_of == i).nonzero()[0]

    def select(self, lhs: Array) -> "LeftHandSides":
        """Keep some of the left-hand sides."""
        return LeftHandSides(self.values[lhs], self.present[lhs], np.arange(len(lhs)))
