"""Least squares on nested sets of terms, for many targets at once."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from slpmodels._typing import Array

# Earlier terms determine a term if they leave less than this share of its length.
_DEPENDENT = 1e-7
# Below this squared share, cross-products have lost too many digits to be trusted.
_WELL_CONDITIONED = 1e-5


@dataclass
class Targets:
    """The leads y(t+h), one target per outcome and horizon.

    Targets that exist on the same rows share a pattern, and so share a factorisation.
    """

    values: Array  # (targets, rows), zero where the lead does not exist
    patterns: Array  # (patterns, rows), True where it does
    pattern_of: Array  # (targets,)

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

    @property
    def present(self) -> Array:
        """Where each target exists."""
        return self.patterns[self.pattern_of]

    def select(self, targets: Array) -> "Targets":
        """Keep some of the targets."""
        used, pattern_of = np.unique(self.pattern_of[targets], return_inverse=True)
        return Targets(self.values[targets], self.patterns[used], pattern_of)


def whiten(b: Array, gram: Array | None = None) -> Array:
    """Return the lower-triangular W that makes the terms W b orthonormal, so that W'W = (B'B)⁻¹.

    A term that earlier ones determine gets a zero row and column. The terms should be of order one.
    """
    if gram is None:
        gram = b @ b.T
    length2 = np.maximum(gram.diagonal(), b.shape[1])
    factor, failed = lapack.dpotrf(gram, lower=True)
    if not failed and (factor.diagonal() ** 2 > _WELL_CONDITIONED * length2).all():
        return lapack.dtrtri(factor, lower=True)[0]
    triangle = np.linalg.qr(b.T, mode="r")
    kept = _independent_columns(triangle, _DEPENDENT * np.sqrt(length2))
    whitener = np.zeros_like(gram)
    if kept:
        factor = np.linalg.qr(triangle[:, kept], mode="r").T
        factor = factor * np.sign(factor.diagonal())
        whitener[np.ix_(kept, kept)] = lapack.dtrtri(factor, lower=True)[0]
    return whitener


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


def _whiten_by_pattern(b: Array, patterns: Array) -> Array:
    """Whiten on each pattern's rows, by taking its few absent rows out of one factorisation."""
    whitener = whiten(b)
    ragged = (~patterns.all(axis=0)).nonzero()[0]
    whiteners = np.empty((len(patterns), *whitener.shape))
    if not len(ragged):
        whiteners[:] = whitener
        return whiteners
    q = b[:, ragged].T @ whitener.T
    identity = np.eye(len(b))
    for i, absent in enumerate(~patterns[:, ragged]):
        lost = q[absent]
        factor, failed = lapack.dpotrf((identity - lost.T @ lost).T, 1, 1, 1)
        whiteners[i] = np.nan if failed else lapack.dtrtri(factor, 1, 0, 1)[0]
    # Where the absent rows carried nearly all of some term, start again without them.
    sound = (whiteners.diagonal(axis1=1, axis2=2) ** 2 < 1 / _WELL_CONDITIONED).all(axis=1)
    whiteners = whiteners @ whitener
    for i in (~sound).nonzero()[0]:
        whiteners[i] = whiten(b[:, patterns[i]])
    return whiteners


class NestedLeastSquares:
    """Regressions of every target on the first `size` terms of b, for any size.

    W is triangular, so a shorter regression only ignores the last entries of W B'y.
    """

    def __init__(self, b: Array, y: Targets) -> None:
        self._whiteners = _whiten_by_pattern(b, y.patterns)[y.pattern_of]
        self._scores = self._whitened(y.values @ b.T)
        self._position = np.arange(len(b))
        self._total = np.einsum("jt,jt->j", y.values, y.values)
        self.rows = y.patterns.sum(axis=1)[y.pattern_of]
        self.kept = self._whiteners.diagonal(axis1=1, axis2=2) > 0

    def _whitened(self, vectors: Array) -> Array:
        return (self._whiteners @ vectors[..., None])[..., 0]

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
        """Return (B'B)⁻¹B'y, with each target at its own size."""
        return self._unwhitened(self._scores, sizes)

    def solve(self, vectors: Array, sizes: Array) -> Array:
        """Return (B'B)⁻¹v for vectors (..., targets, terms), with each target at its own size."""
        return self._unwhitened(self._whitened(vectors), sizes)
