"""Ridge regression on one horizon's rows, with the effects absorbed."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from slpmodels._linalg.blocks import Blockwise, blocks, total
from slpmodels._linalg.effects import Effects, weighted
from slpmodels._linalg.unpenalised import rooted
from slpmodels._linalg.whitening import (
    extend_whitener,
    solve_system,
    whiten_by_cholesky,
    whiten_by_qr,
)
from slpmodels._typing import Array


class _Products(NamedTuple):
    """A dictionary's sums of products on the rows where some effects are present."""

    effects: Effects
    gram: Array  # B'B
    sums: Array  # D'B, as (terms, dummies)
    changes: int  # the rows that were put in or taken out, since they were summed afresh


@dataclass
class Design:
    """A dictionary on all the usable rows.

    Parameters
    ----------
    b : Blockwise
        The unpenalised terms, each of order one, and then the penalised ones.
    penalty : (penalised terms,) array
        The diagonal of P, without its zeros.
    weights : (rows,) array or None
        The user's weights. Every sum over rows has them, so that B'B stands for B'WB.
    """

    b: Blockwise
    penalty: Array
    weights: Array | None
    _recent: dict[int, _Products] = field(default_factory=dict, init=False)  # by their dummies

    @property
    def unpenalised(self) -> int:
        """How many terms have no penalty."""
        return self.b.terms - len(self.penalty)

    def products(self, effects: Effects) -> _Products:
        """Return B'B and D'B. The next call may overwrite them.

        A horizon usually differs from the last in only a few rows, so the last one's are updated.
        """
        last = self._recent.pop(effects.size, None)
        products = (last and self._updated(last, effects)) or self._afresh(effects)
        # Whole entities and their halves take turns, so two are enough.
        self._recent = dict([*self._recent.items(), (effects.size, products)][-2:])
        return products

    def _afresh(self, effects: Effects) -> _Products:
        gram = np.zeros((self.b.terms, self.b.terms))
        sums = np.zeros((self.b.terms, effects.size))
        is_plain = self.weights is None and effects.present.all()
        for rows in effects.blocks(self.b.rows, self.b.terms):
            b = self.b.at(rows)
            sums += effects.sums_on(rows, b, effects.mass[rows])
            b = rooted(b, None if is_plain else effects.mass[rows])
            gram += b @ b.T
        return _Products(effects, gram, sums, 0)

    def _updated(self, last: _Products, effects: Effects) -> _Products | None:
        """Visit the rows that differ, unless they are so many that digits would be lost."""
        before, gram, sums, changes = last
        differs = effects.mass != before.mass
        moved = effects.moved_from(before)
        changed = (differs if moved is None else differs | moved).nonzero()[0]
        changes += len(changed)
        if changes > np.count_nonzero(effects.present):
            return None
        for some in effects.blocks(len(changed), self.b.terms):
            rows = changed[some]
            b = self.b.at(rows)
            gained = effects.mass[rows] - before.mass[rows]
            gram += np.dot(b * gained, b.T)
            if moved is None:
                sums += effects.sums_on(rows, b, gained)
            else:
                sums += effects.sums_on(rows, b, effects.mass[rows])
                sums -= before.sums_on(rows, b, before.mass[rows])
        return _Products(effects, gram, sums, changes)

    def cross(self, y: Array) -> Array:
        """Return B'y as (lhs, terms), before the effects are absorbed."""
        if self.weights is None:
            return self.b.cross(y)
        return total((y[:, rows] * self.weights[rows]) @ b.T for rows, b in self.b)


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
        _, gram, sums, _ = design.products(effects)
        self._term_effects = effects.solve(sums)
        self.gram = gram - sums @ self._term_effects.T
        k = design.unpenalised
        self._whitener = whiten_by_cholesky(self._penalised(1.0), design.b.rows, free=k)
        if self._whitener is None:
            absorbed = rooted(effects.absorb(design.b[:k]), design.weights)
            self._unpenalised = whiten_by_qr(absorbed[:, effects.present])
        else:
            self._unpenalised = self._whitener[:k, :k]
        self.kept = self._unpenalised.diagonal() > 0

    def _penalised(self, factor: float) -> Array:
        penalised = self.gram.copy()
        diagonal = penalised.ravel()[:: len(penalised) + 1]
        diagonal[self.design.unpenalised :] += factor * self.design.penalty
        return penalised

    def whitener(self, factor: float = 1.0) -> Array:
        """Return W with W'W = (B'B + factor·P)⁻¹, as (terms, terms)."""
        if factor == 1 and self._whitener is not None:
            return self._whitener
        return extend_whitener(self._unpenalised, self._penalised(factor))

    def coefficients(self, whitener: Array, cross: Array) -> Array:
        """Return β = (B'B + P)⁻¹ B'y as (lhs, terms), given B'y."""
        return cross @ whitener.T @ whitener

    def fitted(self, beta: Array) -> Array:
        """Return B β as (series, rows), for β of (series, terms)."""
        fit = self.design.b.fitted(beta)
        self.effects.add(-beta @ self._term_effects, to=fit)
        return fit

    def solve(
        self, whitener: Array, y: Array, raw: Array, moments: Array
    ) -> tuple[Array, Array, Array]:
        """Return the regression and the weights of an estimate M'β, in one pass over the rows.

        Parameters
        ----------
        whitener : (terms, terms) array
            From `whitener`.
        y : (lhs, rows) array
            Zero on the absent rows.
        raw : (lhs, terms) array
            From `Design.cross`.
        moments : (responses, terms) array
            M, the average of m b.

        Returns
        -------
        beta : (lhs, terms) array
        residual : (lhs, rows) array
            y less its effects and B β.
        w : (responses, rows) array
            B (B'B + P)⁻¹ M, the weight of each row's outcome in the estimate.
        """
        lhs = len(y)
        sums = self.effects.sums(y)
        cross = raw - sums @ self._term_effects.T
        solved = self.coefficients(whitener, np.concatenate([cross, moments]))
        effects = -solved @ self._term_effects
        effects[:lhs] += self.effects.solve(sums)
        fits = self.design.b.fitted(solved)
        self.effects.add(effects, to=fits)
        residual = np.subtract(y, fits[:lhs], out=fits[:lhs])
        return solved[:lhs], residual, weighted(fits[lhs:], self.design.weights)

    def leverage(self, whitener: Array, rows: Array | slice) -> Array:
        """Return b'(B'B + P)⁻¹b on some rows, without the effects' own leverage."""
        absorbed = self.design.b.at(rows) - self.effects.spread(self._term_effects, rows)
        whitened = whitener @ absorbed
        weights = None if self.design.weights is None else self.design.weights[rows]
        return weighted(np.einsum("kt,kt->t", whitened, whitened), weights)

    def leverage_change(self, whitener: Array, rows: Array, gained: Array) -> Array:
        """Return how every leverage has changed, since a few `rows` have `gained` some weight.

        This is Woodbury's identity. The effects must be only a constant, whose leverage counts.
        """
        whitened = whitener @ (self.design.b.at(rows) - self._term_effects)
        directions = whitened.T @ whitener
        hat = self.design.b.fitted(directions)
        hat += 1 / self.effects.total_mass - directions @ self._term_effects
        system = hat.take(rows, axis=1)
        system.ravel()[:: len(rows) + 1] -= 1 / gained
        solved = np.dot(solve_system(system, np.eye(len(rows))), hat)
        return weighted(np.einsum("it,it->t", solved, hat), self.design.weights)

    def leverages(self, whitener: Array) -> Array:
        """Return the `leverage` of every row."""
        parts = blocks(self.design.b.rows, self.design.b.terms)
        return np.concatenate([self.leverage(whitener, rows) for rows in parts])
