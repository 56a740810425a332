"""What an estimator is, what it needs of a problem, and what it hands back."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from slpmodels._estimators.problem import Problem
from slpmodels._linalg.unpenalised import two_valued
from slpmodels._typing import Array
from slpmodels.exceptions import IdentificationError

UNMEASURED = np.full((1, 1, 1), np.nan)

SPARE_ROWS = 10  # training rows beyond the unpenalised terms


class Diagnostics(NamedTuple):
    """What an estimator finds out about its own fit. Each is (deltas, states, lhs), or NaN."""

    terms: Array = UNMEASURED  # of a least-squares fit, beside the effects
    max_alpha: Array = UNMEASURED
    propagation_terms: Array = UNMEASURED  # of the regression that `linear_after` adds
    # Of a binary shock:
    propensity_min: Array = UNMEASURED
    propensity_max: Array = UNMEASURED
    at_a_limit: Array = UNMEASURED  # the share of propensities that are held off 0 or 1
    treated_at_upper_limit: Array = UNMEASURED
    # Of the cross-fitted recipes:
    kappa: Array = UNMEASURED
    kappa_blame: Array = UNMEASURED  # the rows that lower it most, in words
    riesz_terms: Array = UNMEASURED
    sieves: Array = UNMEASURED
    error_ratio: Array = UNMEASURED
    sieve_blame: Array = UNMEASURED
    short_of_rows: Array = UNMEASURED
    distance: Array = UNMEASURED  # in periods, from a held-out row to the nearest that trains

    def map(self, function: Callable[[Array], Array]) -> "Diagnostics":
        """Apply a function to each that was measured."""
        return Diagnostics(*(each if each is UNMEASURED else function(each) for each in self))


class Stage(NamedTuple):
    """Responses as (deltas, states, lhs), and their influences, with a last axis of rows."""

    params: Array
    influence: Array


class Stages(NamedTuple):
    """What an instrumented estimate is made of. Each list has an entry per instrument."""

    of_index: Stage  # the linear first stage on the one instrument, or on the index of several
    first: list[Stage]  # the linear first stage
    of_y: list[Stage]  # R_y
    of_x: list[Stage]  # R_x


@dataclass
class Estimate:
    """Responses, and what their standard errors and diagnostics rest on.

    Parameters
    ----------
    problem : Problem
        What was solved. Under an instrument, its shock is that instrument.
    params : (deltas, states, lhs) array
        The responses θ.
    influence : (deltas, states, lhs, rows) array
        ψ, zero where a lead does not exist.
    outcome_weights : (deltas, states, lhs, rows) array
        w, the weight of each row's outcome in the response.
    exact : (lhs,) boolean array
        Whether the shock, the effects and the controls determine the outcome.
    diagnostics : Diagnostics
        Each may be given in any shape that broadcasts to that of `params`.
    adjusted : (deltas, states, lhs, rows) array, optional
        The influence under "HAC-adj", where `influence` is the paper's.
    remainder, remainder_influence : array, optional
        Under ``linear_after``, the unrestricted responses less these, and their influence.
    stages : Stages, optional
        Where there are instruments.
    """

    problem: Problem
    params: Array
    influence: Array
    outcome_weights: Array
    exact: Array
    diagnostics: Diagnostics = field(default_factory=Diagnostics)
    adjusted: Array | None = None
    remainder: Array | None = None
    remainder_influence: Array | None = None
    stages: Stages | None = None

    def __post_init__(self) -> None:
        self.diagnostics = self.diagnostics.map(lambda v: np.broadcast_to(v, self.params.shape))

    def arrays(self) -> dict[str, Array]:
        """Return, by name, every array that it has whose first axes are (deltas, states, lhs)."""
        names = [
            "params",
            "influence",
            "outcome_weights",
            "adjusted",
            "remainder",
            "remainder_influence",
        ]
        return {name: vars(self)[name] for name in names if vars(self)[name] is not None}

    def but(self, arrays: dict[str, Any], **changes: Any) -> "Estimate":
        """Return the estimate with other `arrays`, and any other changes."""
        return replace(self, **arrays, **changes)


class Needs(NamedTuple):
    """What an estimator asks of a problem. It is known before anything is fitted."""

    terms: int  # unpenalised ones, beside the effects
    folds: int = 0  # none, if every row trains
    left_out: tuple[slice, ...] = ()  # by each fold, of the rows in the order of time
    halves: bool = False  # whether each half of each entity has an effect
    dictionary: int = 50  # about how many terms hold the shock, at most


class Estimator(Protocol):
    """A way from a problem to estimates and influences."""

    def needs(self, problem: Problem) -> Needs:
        """Say what the fit would take, and refuse one that is past a limit."""

    def estimate(self, problem: Problem) -> Estimate:
        """Fit."""


def training_rows(problem: Problem, needs: Needs, present: Array) -> Array:
    """Return the fewest rows that any fold trains on, for each of (lhs, rows)."""
    rows = np.array([np.count_nonzero(target) for target in present])
    if not needs.folds:
        return rows
    in_time = np.argsort(problem.rows.period, kind="stable")
    before = np.zeros((len(present), len(problem) + 1), dtype=np.int32)
    present[:, in_time].cumsum(axis=1, out=before[:, 1:])
    starts = [block.start for block in needs.left_out]
    stops = [block.stop for block in needs.left_out]
    return rows - (before[:, stops] - before[:, starts]).max(axis=1)


def unpenalised_terms(problem: Problem, needs: Needs, present: Array) -> Array:
    """Count the unpenalised terms, with the effects, for each of (lhs, rows)."""
    return np.array(
        [needs.terms + problem.rows.effects_on(rows, needs.halves).count for rows in present]
    )


def enough_rows(problem: Problem, needs: Needs, present: Array) -> bool:
    """Tell whether every one of (lhs, rows) has its spare rows."""
    spare = training_rows(problem, needs, present) - SPARE_ROWS
    # Counting each horizon's own terms is slow, so a bound on them is tried first.
    most_terms = needs.terms + 3 * problem.unpenalised.effects.count
    return bool(
        spare.min() >= most_terms or (spare >= unpenalised_terms(problem, needs, present)).all()
    )


def require_density(problem: Problem) -> None:
    """Refuse to shift a shock that takes two values."""
    if not (two_valued(problem.shock) and np.ptp(problem.shock)):
        return
    remedy = "Call fit() with no recipe, folds or learners, which moves it between its two values."
    if problem.where:
        remedy = (
            "If it is binary in every state, call fit() with no recipe, folds or learners. If not, "
            "choose a state with more shocks, or leave this one out with subset=."
        )
    raise IdentificationError(
        f"The shock, or its instrument, is binary{problem.where}, and shifting it by delta leads "
        f"to values that are never observed. {remedy} Or pass method='ols'."
    )
