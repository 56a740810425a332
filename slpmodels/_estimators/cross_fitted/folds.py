"""Neighbours-left-out folds: the standardised variables u of each, and what a sieve needs."""

from dataclasses import dataclass
from math import sqrt
from typing import NamedTuple

import numpy as np

from slpmodels._estimators import linear
from slpmodels._estimators.cross_fitted.learners import SHOCK, Fold, Layout, Learner
from slpmodels._estimators.estimate import Estimate, Needs
from slpmodels._estimators.linear import degree_1_terms
from slpmodels._estimators.problem import Problem
from slpmodels._limits import check_sieve, check_terms
from slpmodels._linalg.left_hand_sides import LeftHandSides
from slpmodels._linalg.ridge import Ridge
from slpmodels._linalg.unpenalised import ShockDeterminedError, reciprocal_sd, two_valued
from slpmodels._linalg.whitening import whiten
from slpmodels._typing import Array

REMEMBERED = 1_000_000  # values in all the folds' dictionaries; more are built anew when needed

_SMALLER = (
    "Move controls to the formula's third part, where they enter linearly only; lower the "
    "degree; or use recipe='refined', which fits its dictionaries to the sample."
)


@dataclass(frozen=True)
class Split:
    """A block of held-out rows. Its learners train on all rows outside `left_out`."""

    held: slice
    left_out: slice

    def training(self, array: Array) -> Array:
        """Return the training rows of (..., rows)."""
        before = array[..., : self.left_out.start]
        after = array[..., self.left_out.stop :]
        return np.concatenate((before, after), axis=-1)

    def training_lhs(self, y: LeftHandSides) -> LeftHandSides:
        """Return the left-hand sides on the training rows."""
        return LeftHandSides(self.training(y.values), self.training(y.masks), y.mask_of)

    def add_to_training(self, total: Array, values: Array) -> None:
        """Add (..., training rows) to (..., rows)."""
        total[..., : self.left_out.start] += values[..., : self.left_out.start]
        total[..., self.left_out.stop :] += values[..., self.left_out.start :]


def neighbours_left_out(period: Array, folds: int) -> list[Split]:
    """Put the i-th of n periods in block floor(i·K/n), and leave out each with its neighbours.

    Parameters
    ----------
    period : (rows,) array
        The period of each row, in increasing order.
    folds : int
        K.
    """
    first_rows = [0, *(np.diff(period).nonzero()[0] + 1).tolist(), len(period)]
    n = len(first_rows) - 1
    edges = [first_rows[-(-k * n // folds)] for k in range(folds + 1)]
    return [
        Split(slice(edges[k], edges[k + 1]), slice(edges[max(k - 1, 0)], edges[min(k + 2, folds)]))
        for k in range(folds)
    ]


def whole_sample(rows: int) -> Split:
    """Train on all rows and evaluate on all rows."""
    return Split(slice(0, rows), slice(0, 0))


def layout_of(problem: Problem, kept: Array) -> Layout:
    """Describe the controls that are kept."""
    flexible = kept[: problem.flexible]
    return Layout(
        flexible=int(np.count_nonzero(flexible)),
        linear=int(np.count_nonzero(kept[problem.flexible :])),
        binary=int(np.count_nonzero(flexible & two_valued(problem.controls[: problem.flexible]))),
        has_state=problem.has_state and bool(kept[0]),
    )


class Folds:
    """Each split's variables, standardised on its training rows.

    Parameters
    ----------
    problem : Problem
        With its rows in the order of time.
    splits : list of Split
        The blocks.
    innovation : bool
        Whether u₁ is the shock's residual on the controls, rather than the shock.
    *learners : Learner
        Those that will build their dictionaries on the folds.
    """

    def __init__(
        self, problem: Problem, splits: list[Split], innovation: bool, *learners: Learner
    ) -> None:
        self.problem = problem
        self.splits = splits
        self._innovation = innovation
        self._layout = layout_of(problem, np.ones(len(problem.controls), dtype=bool))
        terms = max(learner.terms(self._layout, len(problem)) for learner in learners)
        self._remember = len(splits) * len(problem) * terms <= REMEMBERED
        self._built: dict[int, Fold] = {}

    def __getitem__(self, k: int) -> Fold:
        fold = self._built.get(k) or self._build(self.splits[k])
        if self._remember:
            self._built[k] = fold
        return fold

    def _build(self, split: Split) -> Fold:
        n = len(self.problem) - (split.left_out.stop - split.left_out.start)
        u = self._training_then_held(split)
        mean = u[:, :n].sum(axis=1) / n
        u -= mean[:, None]
        gram = u[:, :n] @ u[:, :n].T
        scale = reciprocal_sd(np.sqrt(gram.diagonal() / n), mean)
        u *= scale[:, None]

        whitener = whiten(u[:, :n], gram * scale * scale[:, None])
        kept = whitener.diagonal() > 0
        if not kept[SHOCK]:
            raise ShockDeterminedError(self._describe(split))
        steps = self.problem.contrast.deltas * scale[SHOCK]
        if self._innovation:  # the last whitened variable is the shock's residual on the others
            u[SHOCK] = sqrt(n) * whitener[SHOCK] @ u
            steps = steps * sqrt(n) * whitener[SHOCK, SHOCK]

        held_rows = slice(n if split.left_out.stop else 0, None)
        if kept.all():
            return Fold(u, n, held_rows, steps, self._layout)
        return Fold(u[kept], n, held_rows, steps, layout_of(self.problem, kept[:SHOCK]))

    def _training_then_held(self, split: Split) -> Array:
        """Return the controls and then the shock, as (variables, rows)."""
        parts = [slice(split.left_out.start), slice(split.left_out.stop, None)]
        if split.left_out.stop:
            parts.append(split.held)
        shock = np.concatenate([self.problem.shock[part] for part in parts])
        u = np.empty((len(self.problem.controls) + 1, len(shock)))
        np.concatenate([self.problem.controls[:, part] for part in parts], axis=1, out=u[:SHOCK])
        u[SHOCK] = shock
        return u

    def _describe(self, split: Split) -> str:
        if not split.left_out.stop:
            return "on the usable rows"
        panel_index = self.problem.rows
        first = panel_index.dates[panel_index.period[split.left_out.start]]
        last = panel_index.dates[panel_index.period[split.left_out.stop - 1]]
        return f"in the fold that trains on all rows but {first} to {last}"


def sieve_needs(
    problem: Problem, left_out: tuple[slice, ...], sieve: Learner, riesz: Learner | None = None
) -> Needs:
    """Say what a fit takes whose folds leave out these rows, and refuse too long a dictionary."""
    rows = len(problem) - min((block.stop - block.start for block in left_out), default=0)
    layout = layout_of(problem, problem.kept)
    sieve_terms = sieve.terms(layout, rows)
    riesz_terms = riesz.terms(layout, rows) if riesz else 0
    check_terms(sieve_terms, "The sieve's dictionary", _SMALLER)
    check_terms(riesz_terms, "The Riesz representer's dictionary", _SMALLER)
    terms = max(sieve_terms, riesz_terms)
    check_sieve(terms, len(problem), sieve_terms, len(problem.y) * (4 + len(left_out)), _SMALLER)
    return Needs(degree_1_terms(problem), len(left_out), left_out, dictionary=terms)


class ExactFits(NamedTuple):
    """The positions of the exact left-hand sides, and their responses as (deltas, states, lhs)."""

    lhs: Array
    params: Array

    def settle(self, estimate: Estimate) -> None:
        """Give an estimate these responses, without error."""
        estimate.exact[self.lhs] = True
        estimate.params[:, :, self.lhs] = self.params
        estimate.influence[:, :, self.lhs] = 0.0
        if estimate.adjusted is not None:
            estimate.adjusted[:, :, self.lhs] = 0.0


def exact_fits(problem: Problem) -> ExactFits:
    """Find the exact left-hand sides."""
    candidates = _may_be_exact(problem).nonzero()[0]
    if not len(candidates):
        return ExactFits(candidates, np.empty((*problem.shape[:2], 0)))
    fit = linear.Linear().estimate(problem.but(y=problem.y.select(candidates)))
    return ExactFits(candidates[fit.exact], fit.params[:, :, fit.exact])


def _may_be_exact(problem: Problem) -> Array:
    """Screen with one regression: an exact fit is exact on the rows that all horizons share."""
    shared = np.logical_and.reduce(problem.y.masks)
    if np.count_nonzero(shared) <= linear.degree_1_terms(problem) + 1:
        return np.ones(len(problem.y), dtype=bool)
    design = linear.dictionary(problem, {}).design
    regression = Ridge(design, problem.rows.effects_on(shared))
    y = regression.effects.absorb(problem.y.values)
    explained = design.b.cross(y) @ regression.whitener().T
    rss = np.einsum("jt,jt->j", y, y) - np.einsum("jk,jk->j", explained, explained)
    return rss <= 1e-6 * np.einsum("jt,jt->j", problem.y.values, problem.y.values)
