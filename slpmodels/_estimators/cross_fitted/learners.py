"""What the estimator gives to a learner, and what it asks of it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from slpmodels._linalg.blocks import Blockwise
from slpmodels._linalg.left_hand_sides import LeftHandSides
from slpmodels._typing import Array

SHOCK = -1  # the shock's position among the variables


class Layout(NamedTuple):
    """The variables, in their order: flexible controls, linear-only controls, the shock."""

    flexible: int
    linear: int
    binary: int  # how many of the flexible controls take two values
    has_state: bool  # whether the first control is a continuous state


@dataclass
class Fold:
    """One fold's variables u, standardised on its training rows."""

    u: Array  # (variables, rows): the training rows, then the held-out ones
    n: int  # training rows
    held_rows: slice
    steps: Array  # each shock size δ, in the units of the shock's u
    layout: Layout
    shared: dict[str, Any] = field(default_factory=dict)  # work that both learners can use

    @property
    def train(self) -> Array:
        """The variables on the training rows."""
        return self.u[:, : self.n]

    @property
    def held(self) -> Array:
        """The variables on the held-out rows."""
        return self.u[:, self.held_rows]


def shifted(u: Array, step: float) -> Array:
    """Return the variables with the shock moved by `step`."""
    moved = u.copy()
    moved[SHOCK] += step
    return moved


class Terms(NamedTuple):
    """A sieve's dictionary on one fold."""

    b_train: Blockwise  # (terms, training rows)
    b: Array  # (terms, held-out rows)
    m_b: Array  # (deltas, terms, held-out rows)


class Smoother(NamedTuple):
    """How a fitted sieve depends on the outcome: g = b'(B'B)⁻¹B'y.

    The terms are built on demand, so that a long sample never holds those of all its folds.
    """

    terms: Callable[[Fold], Terms]
    solve: Callable[[Array], Array]  # applies each left-hand side's (B'B)⁻¹ to (..., lhs, terms)


@dataclass
class SieveFit:
    """A fitted g, on one fold's held-out rows."""

    g: Array  # (lhs, rows)
    m_g: Array  # (deltas, lhs, rows)
    g_linear: Array  # least squares at degree 1, the yardstick for g
    chosen: list[str]  # the model chosen for each left-hand side
    smoother: Smoother
    short_of_rows: bool = False  # whether the whole of degree 2 could not compete


@dataclass
class RieszFit:
    """A fitted α for one shock size, on one fold's held-out rows."""

    alpha: Array
    m_alpha: Array
    terms: int


class Learner(Protocol):
    """What sieves and Riesz representers have in common."""

    @property
    def label(self) -> str:
        """The learner's name in the summary."""

    def terms(self, layout: Layout, rows: int) -> int:
        """Count the terms that it would build on this many training rows."""


class Sieve(Learner, Protocol):
    """A learner of g(x, z) = E[y(t+h) | x, z]."""

    def fit(self, fold: Fold, y: LeftHandSides) -> SieveFit:
        """Fit every left-hand side, given on the training rows."""


class Riesz(Learner, Protocol):
    """A learner of the Riesz representer α."""

    def fit(self, fold: Fold) -> list[RieszFit]:
        """Fit α for each shock size."""
