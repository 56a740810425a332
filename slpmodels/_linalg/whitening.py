"""Orthonormal terms, found in order, so that a term which earlier ones determine is dropped."""

import numpy as np
from scipy.linalg import lapack

from slpmodels._typing import Array

# Earlier terms determine a term if they leave less than this share of its length.
DEPENDENT = 1e-7
# Below this squared share, cross-products have lost too many digits to be trusted.
WELL_CONDITIONED = 1e-5
# scipy's LAPACK gets only blocks this small. On larger ones its threads would fight numpy's.
SMALL = 63


def checked(answer: tuple[Array, int]) -> Array:
    """Return the result of a LAPACK routine, which reports a failure only by the code beside it."""
    result, code = answer
    if code:
        raise np.linalg.LinAlgError(f"A LAPACK routine failed with the code {code}.")
    return result


def solve_system(matrix: Array, right: Array) -> Array:
    """Solve a symmetric system, and use it up. If it is small, scipy has far less overhead."""
    if len(matrix) <= SMALL:
        return checked(lapack.dgesv(matrix.T, right, 1, 1)[2:])
    return np.linalg.solve(matrix, right)


def whiten(b: Array, gram: Array | None = None) -> Array:
    """Return the lower-triangular W that makes the terms W b orthonormal, so that W'W = (B'B)⁻¹.

    Parameters
    ----------
    b : (terms, rows) array
        The terms, each of order one.
    gram : (terms, terms) array, optional
        B'B, if it is at hand.

    Returns
    -------
    (terms, terms) array
        A term that earlier ones determine has a zero row and column.
    """
    whitener = whiten_by_cholesky(b @ b.T if gram is None else gram, b.shape[1])
    return whiten_by_qr(b) if whitener is None else whitener


def whiten_by_cholesky(gram: Array, rows: int, free: int | None = None) -> Array | None:
    """Whiten from B'B alone, or return None if the terms are too nearly dependent for that.

    Only the first `free` terms count in that, where a penalty keeps the others apart.
    """
    whitener = gram.copy()
    invert_cholesky(whitener)
    length2 = np.maximum(gram.diagonal(), rows)
    sound = whitener.diagonal() ** 2 * length2 < 1 / WELL_CONDITIONED
    return whitener if sound[:free].all() else None


def whiten_by_qr(b: Array) -> Array:
    """Whiten (terms, rows) slowly, without forming B'B."""
    triangle = np.asarray(np.linalg.qr(b.T, mode="r"))
    length2 = np.maximum((triangle**2).sum(axis=0), b.shape[1])
    kept = _independent_columns(triangle, DEPENDENT * np.sqrt(length2))
    whitener = np.zeros((len(b), len(b)))
    if kept:
        factor = np.transpose(np.linalg.qr(triangle[:, kept], mode="r"))
        factor = factor * np.sign(factor.diagonal())
        whitener[np.ix_(kept, kept)] = checked(lapack.dtrtri(factor, lower=True))
    return whitener


def invert_cholesky(matrix: Array) -> None:
    """Overwrite a symmetric, C-ordered matrix LL' with L⁻¹, or with NaN if there is no such L."""
    if len(matrix) > SMALL:
        half = len(matrix) // 2
        top = matrix[:half, :half].copy()
        invert_cholesky(top)
        matrix[:] = extend_whitener(top, matrix)
    elif len(matrix):
        # LAPACK sees the transpose, so its upper triangle is our lower one.
        failed = lapack.dpotrf(matrix.T, 0, 1, 1)[1] or lapack.dtrtri(matrix.T, 0, 0, 1)[1]
        if failed:
            matrix[:] = np.nan


def extend_whitener(top: Array, gram: Array) -> Array:
    """Whiten all the terms of `gram`, given the whitener `top` of the first ones."""
    k = len(top)
    side = gram[k:, :k] @ top.T
    bottom = gram[k:, k:] - side @ side.T
    invert_cholesky(bottom)
    whitener = np.zeros(gram.shape)
    whitener[:k, :k] = top
    whitener[k:, :k] = -bottom @ side @ top
    whitener[k:, k:] = bottom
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
