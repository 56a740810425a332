"""Ridge regression on one horizon's rows, with the effects absorbed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from slpmodels._linalg.blocks import blocks, total
from slpmodels._linalg.effects import Effects, weighted
from slpmodels._linalg.unpenalised import rooted
from slpmodels._linalg.whitening import extend_whitener, whiten_by_cholesky, whiten_by_qr
from slpmodels._typing import Array


@dataclass
class Design:
    """A dictionary on all the usable rows.

    Parameters
    ----------
    b : (terms, rows) array
        The unpenalised terms, each of order one, and then the penalised ones.
    penalty : (penalised terms,) array
        The diagonal of P, without its zeros.
    weights : (rows,) array or None
        The user's weights. Every sum over rows has them, so that B'B stands for B'WB.
    """

    b: Array
    penalty: Array
    weights: Array | None

    @property
    def unpenalised(self) -> int:
        """How many terms have no penalty."""
        return len(self.b) - len(self.penalty)

    @cached_property
    def _gram(self) -> Array:
        return total(map(self._gram_of, blocks(self.b.shape[1])))

    def _gram_of(self, rows: Array | slice) -> Array:
        b = rooted(self.b[:, rows], None if self.weights is None else self.weights[rows])
        return b @ b.T

    def gram(self, present: Array) -> Array:
        """Return B'B on some rows. A horizon usually lacks only a few, which are taken out."""
        absent = (~present).nonzero()[0]
        if 2 * len(absent) > len(present):
            return self._gram_of(present)
        return self._gram - self._gram_of(absent)

    def cross(self, y: Array) -> Array:
        """Return B'y as (lhs, terms), before the effects are absorbed."""
        return weighted(y, self.weights) @ self.b.T


class Ridge:
    """The regression on a design, on the rows where `effects` are present.

    B stands for the terms after the effects are absorbed. Without penalised terms this is least
    squares.

    Attributes
    ----------
    kept : (unpenalised terms,) boolean array
        False for a term that the effects and earlier terms determine on these rows.
    """

    def __init__(self, design: Design, effects: Effects) -> None:
        self.design = design
        self.effects = effects
        sums = effects.sums(design.b)
        self._term_effects = effects.solve(sums)
        self.gram = design.gram(effects.present) - sums @ self._term_effects.T
        k = design.unpenalised
        whitener = whiten_by_cholesky(self.gram[:k, :k], len(effects.present))
        if whitener is None:
            absorbed = rooted(effects.absorb(design.b[:k]), design.weights)
            whitener = whiten_by_qr(absorbed[:, effects.present])
        self._unpenalised = whitener
        self.kept = whitener.diagonal() > 0

    def whitener(self, factor: float = 1.0) -> Array:
        """Return W with W'W = (B'B + factor·P)⁻¹, as (terms, terms)."""
        if not len(self.design.penalty):
            return self._unpenalised
        penalised = self.gram.copy()
        diagonal = penalised.ravel()[:: len(penalised) + 1]
        diagonal[self.design.unpenalised :] += factor * self.design.penalty
        return extend_whitener(self._unpenalised, penalised)

    def cross(self, y: Array, raw: Array) -> Array:
        """Return B'y as (lhs, terms), given its `raw` value from `Design.cross`."""
        return raw - self.effects.sums(y) @ self._term_effects.T

    def coefficients(self, whitener: Array, cross: Array) -> Array:
        """Return β = (B'B + P)⁻¹ B'y as (lhs, terms), given B'y."""
        return cross @ whitener.T @ whitener

    def fitted(self, beta: Array) -> Array:
        """Return B β as (series, rows), for β of (series, terms)."""
        fit = beta @ self.design.b
        fit -= self.effects.spread(beta @ self._term_effects, slice(None))
        fit *= self.effects.present
        return fit

    def outcome_weights(self, whitener: Array, moments: Array) -> Array:
        """Return w = B (B'B + P)⁻¹ M, the weight of each row's outcome in the estimate M'β.

        Parameters
        ----------
        whitener : (terms, terms) array
            From `whitener`.
        moments : (responses, terms) array
            M, the average of m b.

        Returns
        -------
        (responses, rows) array
        """
        return weighted(self.fitted(moments @ whitener.T @ whitener), self.design.weights)

    def leverage(self, whitener: Array, rows: Array | slice) -> Array:
        """Return b'(B'B + P)⁻¹b on some rows, without the effects' own leverage."""
        absorbed = self.design.b[:, rows] - self.effects.spread(self._term_effects, rows)
        whitened = whitener @ absorbed
        weights = None if self.design.weights is None else self.design.weights[rows]
        return weighted(np.einsum("kt,kt->t", whitened, whitened), weights)

    def leverages(self, whitener: Array) -> Array:
        """Return the `leverage` of every row."""
        parts = blocks(len(self.effects.present))
        return np.concatenate([self.leverage(whitener, rows) for rows in parts])
