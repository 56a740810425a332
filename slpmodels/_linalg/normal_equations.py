"""The normal equations D'WD a = D'Wv of several sets of dummies D.

The largest set is taken out by means. What that leaves for the other sets is solved directly, so
without a tolerance, unless they have thousands of levels.
"""

from itertools import accumulate, combinations
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import lapack, solve_triangular

from slpmodels._linalg.blocks import blocks, total
from slpmodels._linalg.whitening import checked
from slpmodels._typing import Array
from slpmodels.exceptions import IdentificationError, LimitError

_MOST_DIRECT = 2_000  # levels beside the largest set
_DENSE_CELLS_PER_ROW = 8
_DEPENDENT = 1e-10  # the share of a level's weight that is left, where the others determine it
_TOLERANCE = 1e-13
_MOST_ITERATIONS = 20_000


class Sets:
    """Some rows' levels in several sets. All horizons share it, whichever rows they lack.

    Attributes
    ----------
    codes : list of (rows,) integer arrays
        Each row's level in each set, with the largest set first.
    starts : list of int
        The first dummy of each set, and then the number of dummies.
    """

    def __init__(self, codes: list[Array]) -> None:
        by_size = sorted(((int(each.max()) + 1, each) for each in codes), key=lambda x: -x[0])
        self.codes = [each for _, each in by_size]
        self.starts = list(accumulate((size for size, _ in by_size), initial=0))

    def dummies(self) -> list[Array]:
        """Return each row's dummy in each set."""
        return [start + codes for start, codes in zip(self.starts, self.codes, strict=False)]


class NormalEquations:
    """The equations of some rows.

    Parameters
    ----------
    sets : Sets
        The rows' levels.
    mass : (rows,) array
        Each row's weight, which is 0 where it is absent.

    Attributes
    ----------
    rank : int
        How many of the dummies are independent.
    """

    def __init__(self, sets: Sets, mass: Array) -> None:
        self._sets = sets
        largest, *others = sets.codes
        k = self._largest = sets.starts[1]
        if not others:
            self._inverse = _reciprocal(np.bincount(largest, mass))
            self.rank = int(np.count_nonzero(self._inverse))
            return

        m = sets.starts[-1] - k
        others[1:] = [
            c + (start - k) for c, start in zip(others[1:], sets.starts[2:], strict=False)
        ]
        self._table = total(_table(largest, codes, mass, (k, m)) for codes in others)
        self._inverse = _reciprocal(self._table @ np.ones(m) / len(others))
        self._scale = np.sqrt(_reciprocal(np.ones(k) @ self._table))
        pairs = [_table(a, b, mass, (m, m)) for a, b in combinations(others, 2)]
        self._between: Any = sum(table + table.T for table in pairs) if pairs else None
        self._is_direct = m <= _MOST_DIRECT
        self.rank = int(np.count_nonzero(self._inverse))
        if self._is_direct:
            self._pivots, self._factor = _pivoted_cholesky(self._reduced_matrix())
            self.rank += len(self._pivots)
        else:  # each further set repeats the constant, and any other overlap goes uncounted
            self.rank += int(np.count_nonzero(self._scale)) - len(others)

    def solve(self, sums: Array) -> Array:
        """Return the effects a as (series, dummies), given D'Wv."""
        means = sums[..., : self._largest] * self._inverse
        if len(self._sets.codes) == 1:
            return means
        left = (sums[..., self._largest :] - means @ self._table) * self._scale
        others = np.zeros(left.shape)
        if not self._is_direct:
            others = self._iterate(np.atleast_2d(left)).reshape(left.shape)
        elif len(self._pivots) and left.size:
            solution = checked(lapack.dpotrs(self._factor, left.take(self._pivots, -1).T))
            others[..., self._pivots] = solution.T
        others *= self._scale
        return np.concatenate([means - others @ self._table.T * self._inverse, others], axis=-1)

    def _reduced_matrix(self) -> Array:
        """Return the other sets' D'WD after the largest, scaled as if each level weighed 1."""
        root = np.sqrt(self._inverse)[:, None]
        parts = (self._table[some] * root[some] for some in blocks(len(root)))
        matrix = -_dense(total(scaled.T @ scaled for scaled in parts))
        if self._between is not None:
            matrix += _dense(self._between)
        matrix *= self._scale * self._scale[:, None]
        matrix.flat[:: len(matrix) + 1] += self._scale > 0
        return matrix

    def _reduced_times(self, a: Array) -> Array:
        """Multiply (series, levels) by that matrix, without forming it."""
        effects = a * self._scale
        product = -(effects @ self._table.T * self._inverse) @ self._table
        if self._between is not None:
            product += effects @ self._between
        # The matrix is singular. A trace more on its diagonal lets rounding error be solved too.
        return product * self._scale + (1 + _TOLERANCE) * a

    def _iterate(self, left: Array) -> Array:
        """Solve by conjugate gradients, for all (series, levels) at once."""
        solution = np.zeros(left.shape)
        residual = left.copy()
        direction = left.copy()
        squares = _dot(residual, residual)
        enough = _TOLERANCE**2 * squares
        for _ in range(_MOST_ITERATIONS):
            is_open = squares > enough
            if not is_open.any():
                return solution
            product = self._reduced_times(direction)
            step = is_open * squares * _reciprocal(_dot(direction, product))
            solution += step * direction
            residual -= step * product
            previous = squares
            squares = _dot(residual, residual)
            direction = residual + is_open * squares * _reciprocal(previous) * direction
        raise IdentificationError(
            f"The fixed effects could not be absorbed in {_MOST_ITERATIONS:,} iterations, as few "
            "rows link their levels. Absorb fewer sets, or coarser ones."
        )

    def leverage(self) -> Array:
        """Return d'(D'WD)⁻d for each row's dummies d."""
        found = self._inverse[self._sets.codes[0]]
        if len(self._sets.codes) == 1:
            return found
        if not self._is_direct:
            raise LimitError(
                f"Leverages need at most {_MOST_DIRECT:,} linked effects beside the largest set, "
                f"and there are {len(self._scale):,}. Leave leverage out of cov_kwds."
            )
        if not len(self._pivots):
            return found
        whitened = solve_triangular(self._factor, np.diag(self._scale)[self._pivots], trans="T")
        of_means = whitened @ self._table.T * self._inverse
        of_dummy = np.hstack([-of_means, whitened]).T.copy()
        dummies = self._sets.dummies()
        for rows in blocks(len(found)):
            of_row = total(of_dummy[each[rows]] for each in dummies)
            found[rows] += (of_row**2).sum(axis=1)
        return found


def _reciprocal(values: Array) -> Array:
    return 1 / np.where(values > 0, values, np.inf)


def _dot(a: Array, b: Array) -> Array:
    return np.einsum("jk,jk->j", a, b)[:, None]


def _dense(matrix: Any) -> Array:
    return matrix.toarray() if sparse.issparse(matrix) else matrix


def _table(down: Array, across: Array, mass: Array, shape: tuple[int, int]) -> Any:
    """Add up the weight in each pair of levels. The table is sparse if most pairs have none."""
    if shape[0] * shape[1] > _DENSE_CELLS_PER_ROW * len(mass):
        return sparse.csr_array((mass, (down, across)), shape=shape)
    cells = down * shape[1]
    cells += across
    return np.bincount(cells, mass, shape[0] * shape[1]).reshape(shape)


def _pivoted_cholesky(matrix: Array) -> tuple[Array, Array]:
    """Return the independent levels of a singular matrix, and the upper factor of their block."""
    if matrix.diagonal().max() <= _DEPENDENT:
        return np.empty(0, dtype=int), np.empty((0, 0))
    factor, pivots, rank, info = lapack.dpstrf(matrix, tol=_DEPENDENT)
    factor = checked((factor, min(info, 0)))  # a positive code only says that it is singular
    return pivots[:rank] - 1, np.asfortranarray(factor[:rank, :rank])
