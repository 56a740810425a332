"""Linear splines, and ridge regression that gives each group of terms a penalty of its own."""

import numpy as np

from slpmodels._algebra.targets import Targets
from slpmodels._algebra.whitening import invert_cholesky
from slpmodels._typing import Array

_UPDATES = 5
_CAUTION = 1.4  # each degree of freedom is charged this much, as is usual with GCV


def knot_count(rows: int) -> int:
    """Let the knots grow with the sample: 5 at 100 rows, 7 at 1,000 and 12 at 10,000."""
    return int(2 * rows**0.2)


def knots(values: Array, count: int | None = None) -> Array:
    """Place knots at evenly spaced quantiles, strictly inside the range. A dummy gets none."""
    count = count or knot_count(len(values))
    ordered = np.sort(values)
    found = np.unique(ordered[np.arange(1, count + 1) * len(values) // (count + 1)])
    return found[(found > ordered[0]) & (found < ordered[-1])]


def bulk(values: Array, tail: float) -> tuple[float, float]:
    """Return the range of the values, less a share at each end."""
    ordered = np.sort(values)
    cut = int(tail * len(values))
    return ordered[cut], ordered[-1 - cut]


def hinges(values: Array, at: Array) -> Array:
    """Return max(value − knot, 0) for each knot. Its coefficient is the change of slope there."""
    return np.maximum(values - at[:, None], 0.0)


def stack(free: Array, groups: list[Array]) -> tuple[Array, Array]:
    """Join unpenalised terms and groups of penalised ones. Also return a (groups, terms) mask."""
    groups = [group for group in groups if len(group)]
    owner = np.repeat(np.arange(-1, len(groups)), [len(free), *map(len, groups)])
    return np.vstack([free, *groups]), (owner == np.arange(len(groups))[:, None]).astype(float)


class GroupRidge:
    """Ridge regressions of every target on b, with penalties that maximise the evidence.

    A group's penalty is σ² times its degrees of freedom over its squared coefficients (MacKay's
    update). So a group that explains nothing is shrunk away, however many such groups there are.
    """

    def __init__(self, b: Array, membership: Array, y: Targets) -> None:
        gram = b @ b.T
        absent = [b[:, ~present] for present in y.patterns]
        grams = np.array([gram - lost @ lost.T for lost in absent])[y.pattern_of]
        cross = y.values @ b.T
        rows = y.rows
        total = np.einsum("jt,jt->j", y.values, y.values)
        least = 1e-4 * b.shape[1]
        most = 1e6 * b.shape[1]
        penalties = np.full((len(cross), len(membership)), 0.02 * b.shape[1])
        for _ in range(_UPDATES):
            # The trace of a penalty lets a dummy be zero on some target's rows.
            ridge = penalties @ membership + 1e-9 * b.shape[1]
            self._whiteners = grams.copy()
            self._whiteners.reshape(len(grams), -1)[:, :: len(b) + 1] += ridge
            for matrix in self._whiteners:
                invert_cholesky(matrix)
            self.beta = self.solve(cross)
            freedom = 1 - ridge * np.einsum("jik,jik->jk", self._whiteners, self._whiteners)
            rss = total - np.einsum("jk,jk->j", self.beta, cross + ridge * self.beta)
            variance = np.maximum(rss, 0) / np.maximum(rows - freedom.sum(axis=1), 1)
            cost = _CAUTION * variance[:, None] * (freedom @ membership.T)
            size = self.beta**2 @ membership.T
            penalties = np.divide(
                cost, size, out=np.full_like(cost, most), where=size * most > np.abs(cost)
            )
            penalties = penalties.clip(least, most)

    def solve(self, vectors: Array) -> Array:
        """Return (B'B + penalty)⁻¹v for vectors (..., targets, terms)."""
        scores = (self._whiteners @ vectors[..., None])[..., 0]
        return (scores[..., None, :] @ self._whiteners)[..., 0, :]
