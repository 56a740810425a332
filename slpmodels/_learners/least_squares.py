"""Least squares on nested sets of terms, for many targets at once."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from slpmodels._typing import Array

# Earlier terms determine a term if they leave less than this share of its length.
_DEPENDENT = 1e-7
# Below this squared share, cross-products have lost too many digits to be trusted.
_WELL_CONDITIONED = 1e-5
# scipy's LAPACK gets only blocks this small. On larger ones its threads would fight numpy's.
SMALL = 63


@dataclass
class Targets:
    """The leads y(t+h), one target per outcome and horizon.

    Targets that exist on the same rows share a pattern, and so share a factorisation.
    """

    values: Array  # (targets, rows), zero where the lead does not exist
    patterns: Array  # (patterns, rows), True where it does
    pattern_of: Array  # (targets,); patterns are numbered as they first appear

    @classmethod
    def from_leads(cls, leads: Array) -> "Targets":
        """Centre the leads, which hold NaN where they do not exist."""
        present = ~np.isnan(leads)
        seen: dict[bytes, int] = {}
        pattern_of = np.array([seen.setdefault(row.tobytes(), len(seen)) for row in present])
        values = np.where(present, leads, 0.0)
        values -= (values.sum(axis=1) / present.sum(axis=1))[:, None]
        values *= present
        return cls(values, present[np.unique(pattern_of, return_index=True)[1]], pattern_of)

    @cached_property
    def present(self) -> Array:
        """Where each target exists."""
        return self.patterns[self.pattern_of]

    def select(self, targets: Array) -> "Targets":
        """Keep some of the targets."""
        return Targets(self.values[targets], self.present[targets], np.arange(len(targets)))


def whiten(b: Array, gram: Array | None = None) -> Array:
    """Return the lower-triangular W that makes the terms W b orthonormal, so that W'W = (B'B)⁻¹.

    A term that earlier ones determine gets a zero row and column. The terms should be of order one.
    """
    if gram is None:
        gram = b @ b.T
    length2 = np.maximum(gram.diagonal(), b.shape[1])
    whitener = gram.copy()
    invert_cholesky(whitener)
    if (whitener.diagonal() ** 2 * length2 < 1 / _WELL_CONDITIONED).all():
        return whitener
    triangle = np.asarray(np.linalg.qr(b.T, mode="r"))
    kept = _independent_columns(triangle, _DEPENDENT * np.sqrt(length2))
    whitener = np.zeros_like(gram)
    if kept:
        factor = np.transpose(np.linalg.qr(triangle[:, kept], mode="r"))
        factor = factor * np.sign(factor.diagonal())
        whitener[np.ix_(kept, kept)] = lapack.dtrtri(factor, lower=True)[0]
    return whitener


def invert_cholesky(matrix: Array) -> None:
    """Overwrite a symmetric matrix LL' with L⁻¹, or with NaN if it has no such factor."""
    if len(matrix) <= SMALL:
        # LAPACK sees the transpose, so its upper triangle is our lower one.
        if lapack.dpotrf(matrix.T, 0, 1, 1)[1] or lapack.dtrtri(matrix.T, 0, 0, 1)[1]:
            matrix[:] = np.nan
        return
    k = len(matrix) // 2
    top = matrix[:k, :k].copy()
    invert_cholesky(top)
    side = matrix[k:, :k] @ top.T
    bottom = matrix[k:, k:] - side @ side.T
    invert_cholesky(bottom)
    matrix[:k, :k], matrix[:k, k:] = top, 0.0
    matrix[k:, :k], matrix[k:, k:] = -bottom @ side @ top, bottom


def _independent_columns(matrix: Array, tolerance: Array) -> list[int]:
    """Find by Gram-Schmidt, in order, the columns that earlier ones do not determine."""
    directions = np.empty((len(matrix), len(matrix)))
    kept: list[int] = []
    for j, column in enumerate(matrix.T):
        found = directions[: len(kept)]
        for _ in range(2):  # once is not enough in floating point
            column = column - (found @ column) @ found
        length = np.sqrt(column @ column)
        if length > tolerance[j]:
            directions[len(kept)] = column / length
            kept.append(j)
    return kept


def _whiten_by_pattern(b: Array, patterns: Array, whitener: Array) -> Array:
    """Whiten on each pattern's rows, by taking its few absent rows out of one factorisation."""
    ragged = np.nonzero(~patterns.all(axis=0))[0]
    if not len(ragged):
        return whitener[None]
    q = whitener @ b[:, ragged]
    factors = np.empty((len(patterns), len(b), len(b)))
    if len(patterns) * q.size <= factors.size * 10:
        np.matmul(q * ~patterns[:, None, ragged], -q.T, out=factors)
    else:
        for factor, present in zip(factors, patterns[:, ragged], strict=True):
            np.matmul(q[:, ~present], -q[:, ~present].T, out=factor)
    factors.reshape(len(patterns), -1)[:, :: len(b) + 1] += 1
    for factor in factors:
        invert_cholesky(factor)
    # Where the absent rows carried nearly all of some term, start again without them.
    sound = (factors.diagonal(axis1=1, axis2=2) ** 2 < 1 / _WELL_CONDITIONED).all(axis=1)
    whiteners = factors @ whitener
    for i in np.nonzero(~sound)[0]:
        whiteners[i] = whiten(b[:, patterns[i]])
    return whiteners


class NestedLeastSquares:
    """Regressions of every target on the first `size` terms of b, for any size.

    W is triangular, so a shorter regression only ignores the last entries of W B'y.
    """

    def __init__(self, b: Array, y: Targets, whitener: Array) -> None:
        self._whiteners = _whiten_by_pattern(b, y.patterns, whitener)
        if 1 < len(self._whiteners) < len(y.values):  # otherwise they broadcast, or line up
            self._whiteners = self._whiteners[y.pattern_of]
        self._scores = (self._whiteners @ (y.values @ b.T)[..., None])[..., 0]
        self._position = np.arange(len(b))
        self._total = np.einsum("jt,jt->j", y.values, y.values)
        self.rows = y.patterns.sum(axis=1)[y.pattern_of]
        self.kept = self._whiteners.diagonal(axis1=1, axis2=2) > 0

    def _unwhitened(self, scores: Array, sizes: Array) -> Array:
        scores = scores * (self._position < sizes[..., None])
        return (scores[..., None, :] @ self._whiteners)[..., 0, :]

    def terms(self, sizes: Array) -> Array:
        """Count the independent terms, by target and size."""
        return self.kept.cumsum(axis=1)[:, sizes - 1]

    def rss(self, sizes: Array) -> Array:
        """Return the residual sum of squares, by target and size."""
        return self._total[:, None] - (self._scores**2).cumsum(axis=1)[:, sizes - 1]

    def coefficients(self, sizes: Array) -> Array:
        """Return (B'B)⁻¹B'y for sizes of shape (..., targets)."""
        return self._unwhitened(self._scores, sizes)

    def solve(self, vectors: Array, sizes: Array) -> Array:
        """Return (B'B)⁻¹v for vectors (..., targets, terms), with each target at its own size."""
        return self._unwhitened((self._whiteners @ vectors[..., None])[..., 0], sizes)
