"""Neighbours-left-out folds, and the standardised variables of each."""

from dataclasses import dataclass
from math import sqrt

import numpy as np

from slpmodels._algebra.free_terms import ShockDeterminedError
from slpmodels._algebra.targets import Targets
from slpmodels._algebra.whitening import whiten
from slpmodels._learners.protocols import SHOCK, Fold, Layout
from slpmodels._typing import Array


@dataclass(frozen=True)
class Split:
    """A block of held-out rows. Its learners train on all rows outside `left_out`."""

    held: slice
    left_out: slice

    def training(self, array: Array) -> Array:
        """Return an array's training rows."""
        before, after = array[..., : self.left_out.start], array[..., self.left_out.stop :]
        return np.concatenate((before, after), axis=-1)

    def training_targets(self, y: Targets) -> Targets:
        """Return the targets on the training rows."""
        return Targets(self.training(y.values), self.training(y.patterns), y.pattern_of)

    def add_to_training(self, total: Array, coefficients: Array, b: Array) -> None:
        """Add coefficients @ b, given on the training rows, to an array over all rows."""
        start, stop = self.left_out.start, self.left_out.stop
        total = total.reshape(-1, total.shape[-1])
        coefficients = coefficients.reshape(len(total), -1)
        total[:, :start] += coefficients @ b[:, :start]
        total[:, stop:] += coefficients @ b[:, start:]


def neighbours_left_out(rows: int, folds: int) -> list[Split]:
    """Put row i in block floor(i·K/n), and leave out each block with its two neighbours."""
    edges = [-(-k * rows // folds) for k in range(folds + 1)]
    return [
        Split(slice(edges[k], edges[k + 1]), slice(edges[max(k - 1, 0)], edges[min(k + 2, folds)]))
        for k in range(folds)
    ]


def whole_sample(rows: int) -> Split:
    """Train on all rows and evaluate on all rows."""
    return Split(slice(0, rows), slice(0, 0))


@dataclass
class Variables:
    """The controls and the shock on one subsample's rows, in the order of `layout`."""

    values: Array
    flexible: int
    has_state: bool

    def __post_init__(self) -> None:
        flexible = self.values[: self.flexible]
        ends = flexible.min(axis=1, keepdims=True), flexible.max(axis=1, keepdims=True)
        self._binary = ((flexible == ends[0]) | (flexible == ends[1])).all(axis=1)
        self._whole = self._layout(np.ones(len(self.values), dtype=bool))

    def layout(self, kept: Array | None = None) -> Layout:
        """Describe the variables that are kept, by default all of them."""
        return self._whole if kept is None else self._layout(kept)

    def _layout(self, kept: Array) -> Layout:
        flexible = kept[: self.flexible]
        return Layout(
            flexible=int(np.count_nonzero(flexible)),
            linear=int(np.count_nonzero(kept[self.flexible : SHOCK])),
            binary=int(np.count_nonzero(flexible & self._binary)),
            has_state=self.has_state and bool(kept[0]),
        )


class Scaling:
    """The variables as u: standardised on one split's training rows.

    It drops the controls that earlier ones determine. With `innovation`, u₁ is the shock's residual
    on a constant and the controls.
    """

    def __init__(self, variables: Variables, split: Split, innovation: bool) -> None:
        values, left_out = variables.values, split.left_out
        pieces = [values[:, : left_out.start], values[:, left_out.stop :]]
        n = values.shape[1] - (left_out.stop - left_out.start)
        u = np.concatenate([*pieces, values[:, split.held]] if left_out.stop else pieces, axis=1)
        mean = u[:, :n].sum(axis=1) / n
        u -= mean[:, None]
        gram = u[:, :n] @ u[:, :n].T
        sd = np.sqrt(gram.diagonal() / n)
        # The variation of a constant is rounding error, and must not be scaled up.
        scale = 1 / np.where(sd > 1e-13 * np.abs(mean), sd, np.inf)
        u *= scale[:, None]
        whitener = whiten(u[:, :n], gram * scale * scale[:, None])
        kept = whitener.diagonal() > 0
        if not kept[SHOCK]:
            raise ShockDeterminedError
        self._shock_scale = scale[SHOCK]
        if innovation:
            u[SHOCK] = sqrt(n) * whitener[SHOCK] @ u
            self._shock_scale *= sqrt(n) * whitener[SHOCK, SHOCK]
        self._weights = None if innovation else whitener[SHOCK, kept] / whitener[SHOCK, SHOCK]
        self._u, self.layout = u, variables.layout()
        if not kept.all():
            self._u, self.layout = u[kept], variables.layout(kept)
        self._n, self._held_rows = n, slice(n if left_out.stop else 0, None)

    def innovation(self) -> Array:
        """Return the shock less its linear fit on the controls, in its own units."""
        residual = self._u[SHOCK] if self._weights is None else self._weights @ self._u
        return residual / self._shock_scale

    def fold(self, deltas: Array) -> Fold:
        """Return what a learner needs."""
        return Fold(self._u, self._n, self._held_rows, deltas * self._shock_scale, self.layout)
