"""Neighbours-left-out folds, and the standardised variables of each."""

from dataclasses import dataclass

import numpy as np

from slpmodels._learners.least_squares import Targets, whiten
from slpmodels._learners.protocols import SHOCK, Fold, Layout, ShockDeterminedError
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

    def add_to_training(self, total: Array, values: Array) -> None:
        """Add values, given on the training rows, to an array over all rows."""
        total[..., : self.left_out.start] += values[..., : self.left_out.start]
        total[..., self.left_out.stop :] += values[..., self.left_out.start :]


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

    def layout(self, kept: Array) -> Layout:
        """Describe the variables that are kept."""
        flexible = kept[: self.flexible]
        return Layout(
            flexible=int(np.count_nonzero(flexible)),
            linear=int(np.count_nonzero(kept[self.flexible : SHOCK])),
            binary=int(np.count_nonzero(flexible & self._binary)),
            has_state=self.has_state and bool(kept[0]),
        )


class Scaling:
    """The map from the variables to u, learnt on one split's training rows.

    It drops the controls that earlier ones determine. With `innovation`, u₁ is the shock's residual
    on a constant and the controls.
    """

    def __init__(self, variables: Variables, split: Split, innovation: bool) -> None:
        train = split.training(variables.values)
        n = train.shape[1]
        self._mean = train.sum(axis=1, keepdims=True) / n
        train -= self._mean
        sd = np.sqrt(np.einsum("it,it->i", train, train) / n)
        # The variation of a constant is rounding error, and must not be scaled up.
        sd[sd <= 1e-13 * np.abs(self._mean[:, 0])] = np.inf
        train /= sd[:, None]
        whitener = whiten(train)
        kept = whitener.diagonal() > 0
        if not kept[SHOCK]:
            raise ShockDeterminedError
        matrix = np.diag(1 / sd)
        self._residual = whitener[SHOCK] / sd
        if innovation:
            matrix[SHOCK] = np.sqrt(n) * self._residual
        self._matrix, self._values = matrix[kept], variables.values
        self.split = split
        self.layout = variables.layout(kept)
        self.shock_sd = 1 / matrix[SHOCK, SHOCK]

    def innovation(self) -> Array:
        """Return the shock less its linear fit on the controls, in its own units."""
        return self._residual / self._residual[SHOCK] @ (self._values - self._mean)

    def fold(self, deltas: Array) -> Fold:
        """Return u on the training and the held-out rows."""
        u = self._matrix @ (self._values - self._mean)
        return Fold(
            self.split.training(u), u[:, self.split.held], deltas / self.shock_sd, self.layout
        )
