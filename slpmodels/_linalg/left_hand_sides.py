"""The left-hand sides of the regressions."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from slpmodels._typing import Array


def row_counts(present: Array) -> Array:
    """Count (targets, rows) as (targets,). numpy counts a row faster than along an axis."""
    return np.array([np.count_nonzero(row) for row in present])


def centre(psi: Array, present: Array) -> Array:
    """Centre (..., targets, rows) in place where they are present, and leave the rest at zero."""
    psi -= psi.sum(axis=-1, keepdims=True) / row_counts(present)[:, None]
    psi *= present
    return psi


@dataclass
class Targets:
    """The leads y(t+h), one target per outcome and horizon.

    Targets that exist on the same rows share a pattern, and so share a factorisation.

    Parameters
    ----------
    values : (targets, rows) array
        Zero where the lead does not exist.
    patterns : (patterns, rows) boolean array
        True where it does.
    pattern_of : (targets,) integer array
        Patterns are numbered as they first appear.
    """

    values: Array
    patterns: Array
    pattern_of: Array

    def __len__(self) -> int:
        return len(self.values)

    @classmethod
    def from_leads(cls, leads: Array) -> "Targets":
        """Centre (targets, rows) leads, which hold NaN where they do not exist."""
        present = ~np.isnan(leads)
        seen: dict[bytes, int] = {}
        pattern_of = np.array([seen.setdefault(row.tobytes(), len(seen)) for row in present])
        first_with_pattern = np.unique(pattern_of, return_index=True)[1]
        values = np.where(present, leads, 0.0)
        values -= (values.sum(axis=1) / np.maximum(row_counts(present), 1))[:, None]
        values *= present
        return cls(values, present[first_with_pattern], pattern_of)

    @cached_property
    def present(self) -> Array:
        """Where each target exists, as (targets, rows)."""
        return self.patterns[self.pattern_of]

    @cached_property
    def rows(self) -> Array:
        """How many rows each target has."""
        return row_counts(self.patterns)[self.pattern_of]

    def by_pattern(self) -> Iterator[tuple[Array, Array]]:
        """Yield each pattern, with the positions of the targets that have it."""
        for i, present in enumerate(self.patterns):
            yield present, (self.pattern_of == i).nonzero()[0]

    def select(self, targets: Array) -> "Targets":
        """Keep some of the targets."""
        return Targets(self.values[targets], self.present[targets], np.arange(len(targets)))
