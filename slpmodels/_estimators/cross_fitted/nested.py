"""Least squares on nested sets of terms, for many left-hand sides at once."""

from collections.abc import Callable
from functools import partial

import numpy as np

from slpmodels._linalg.blocks import Blockwise
from slpmodels._linalg.left_hand_sides import LeftHandSides
from slpmodels._linalg.whitening import WELL_CONDITIONED, invert_cholesky, whiten
from slpmodels._typing import Array


def _whiten_by_mask(b: Blockwise, masks: Array, whitener: Array) -> Array:
    """Whiten on each sample mask's rows, by taking its few absent rows out of one factorisation."""
    ragged = np.nonzero(~masks.all(axis=0))[0]
    if not len(ragged):
        return whitener[None]
    terms = len(whitener)
    q = whitener @ b.at(ragged)
    factors = np.empty((len(masks), terms, terms))
    if len(masks) * q.size <= factors.size * 10:
        np.matmul(q * ~masks[:, None, ragged], -q.T, out=factors)
    else:
        for factor, present in zip(factors, masks[:, ragged], strict=True):
            np.matmul(q[:, ~present], -q[:, ~present].T, out=factor)
    factors.reshape(len(masks), -1)[:, :: terms + 1] += 1
    for factor in factors:
        invert_cholesky(factor)
    # Where the absent rows carried nearly all of some term, start again without them.
    sound = (factors.diagonal(axis1=1, axis2=2) ** 2 < 1 / WELL_CONDITIONED).all(axis=1)
    whiteners = factors @ whitener
    for i in np.nonzero(~sound)[0]:
        whiteners[i] = whiten(b.at(masks[i].nonzero()[0]))
    return whiteners


class NestedLeastSquares:
    """Regressions of every left-hand side on the first `size` terms of b, for any size.

    W is triangular, so a shorter regression only ignores the last entries of W B'y.
    """

    def __init__(self, b: Blockwise, y: LeftHandSides, whitener: Array) -> None:
        self._whiteners = _whiten_by_mask(b, y.masks, whitener)
        if 1 < len(self._whiteners) < len(y.values):  # otherwise they broadcast, or line up
            self._whiteners = self._whiteners[y.mask_of]
        self._scores = (self._whiteners @ b.cross(y.values)[..., None])[..., 0]
        self._total = np.einsum("jt,jt->j", y.values, y.values)
        self.rows = y.masks.sum(axis=1)[y.mask_of]
        self.kept = self._whiteners.diagonal(axis1=1, axis2=2) > 0

    def terms(self, sizes: Array) -> Array:
        """Count the independent terms, by target and size."""
        return self.kept.cumsum(axis=1)[:, sizes - 1]

    def rss(self, sizes: Array) -> Array:
        """Return the residual sum of squares, by target and size."""
        return self._total[:, None] - (self._scores**2).cumsum(axis=1)[:, sizes - 1]

    def coefficients(self, sizes: Array) -> Array:
        """Return (B'B)⁻¹B'y as (lhs, terms), with each left-hand side at its own size."""
        return _unwhitened(self._whiteners, sizes, self._scores)

    def solver(self, sizes: Array) -> Callable[[Array], Array]:
        """Return the map from v to (B'B)⁻¹v, for v of (..., lhs, the largest size)."""
        largest = sizes.max()
        return partial(_solve, self._whiteners[:, :largest, :largest].copy(), sizes)


def _unwhitened(whiteners: Array, sizes: Array, scores: Array) -> Array:
    within_size = np.arange(scores.shape[-1]) < sizes[:, None]
    return ((scores * within_size)[..., None, :] @ whiteners)[..., 0, :]


def _solve(whiteners: Array, sizes: Array, vectors: Array) -> Array:
    return _unwhitened(whiteners, sizes, (whiteners @ vectors[..., None])[..., 0])
