"""What every estimator is given: the rows of one state, and the move of the shock."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from slpmodels._estimators.averages import Average
from slpmodels._linalg.blocks import Blockwise, batches, total
from slpmodels._linalg.left_hand_sides import LeftHandSides
from slpmodels._linalg.ridge import Design
from slpmodels._linalg.unpenalised import Unpenalised
from slpmodels._sample.rows import Rows
from slpmodels._typing import Array

BLAMED_ROWS = 3


@dataclass
class Dictionary:
    """The terms b, in this order: those without the shock or a penalty, those with it, the rest.

    Parameters
    ----------
    design : Design
        b and P.
    with_shock : slice
        The terms that hold the shock. The first is u₀, its standardised innovation.
    m_b : Blockwise
        m b for those terms, as (deltas, terms, rows). For the others it is zero.
    propensity : (rows,) array, optional
        That of a binary shock.
    """

    design: Design
    with_shock: slice
    m_b: Blockwise
    propensity: Array | None = None

    def moments(self, average: Average, masks: Array) -> Array:
        """Return M = Σ ℓ m b as (deltas, masks, states, terms), on each of (masks, rows)."""
        some = (masks[batch] for batch in batches(*masks.shape))
        ell = np.vstack([average.averaging_weights(each).swapaxes(0, 1) for each in some])
        ell = ell.reshape(-1, masks.shape[1])
        sums = total(ell[:, rows] @ m_b.transpose(0, 2, 1) for rows, m_b in self.m_b)
        moments = np.zeros((len(sums), len(ell), self.design.b.terms))
        moments[:, :, self.with_shock] = sums
        return moments.reshape(len(sums), len(masks), average.state_values, -1)


class LinearTerms(NamedTuple):
    """The terms that have no penalty."""

    without_shock: Array  # (terms, rows)
    with_shock: Array  # (terms, rows)
    m_b: Array  # (deltas, terms, rows), or with a last axis of 1 where it is the same on all rows


@dataclass
class Contrast(ABC):
    """A move of the shock. It knows the terms that it needs, and how far they can be trusted.

    Parameters
    ----------
    deltas : (deltas,) array
        How far the shock moves, in its own units.
    average : Average
        The averaging weights ℓ.
    """

    deltas: Array
    average: Average
    needs_density: ClassVar[bool] = True

    @abstractmethod
    def dictionary(self, problem: "Problem") -> Dictionary:
        """Return the balanced recipe's terms."""

    def innovation(self, problem: "Problem") -> Array:
        """Return the shock less its fit on the effects and the controls."""
        return problem.unpenalised.innovation(problem.shock)

    def linear_terms(self, problem: "Problem", terms: LinearTerms) -> LinearTerms:
        """Return the unpenalised terms, given those that the shock alone would have."""
        return terms

    def regressor(self, x: Array) -> Array:
        """Return the term whose coefficient is the response to x, in a linear projection."""
        return x

    def instead(self, move: "Contrast") -> "Contrast":
        """Return the same kind of response to another move, such as an instrument's."""
        return move

    def take(self, rows: Array) -> "Contrast":
        """Return the same move on some of the rows."""
        return replace(self, average=self.average.take(rows))

    def out_of_range(self, problem: "Problem") -> Array:
        """Return, for each δ, the share of innovations that it moves outside their range."""
        return np.full(len(self.deltas), np.nan)

    def imbalance(self, problem: "Problem", w: Array) -> Array:
        """Return the bias from a kink, for outcome weights of (deltas, states, lhs, rows)."""
        return np.full(w.shape[:3], np.nan)

    def is_flexible_by_state(self, problem: "Problem") -> bool:
        """Tell whether the dictionary lets the nonlinearity vary with a continuous state."""
        return True


class Mediators(NamedTuple):
    """Under ``linear_after``, the variables M that carry the effect on to later horizons."""

    values: list[Array]  # for each outcome, (variables, rows), with NaN where one is missing
    outcome_of: Array  # (lhs,): the outcome of each, or −1 up to the horizon L

    @property
    def incomplete(self) -> Array:
        """Where each outcome lacks one of its variables, as (outcomes, rows)."""
        return np.array([np.isnan(m).any(axis=0) for m in self.values])

    def outcomes(self, lhs: Array) -> Array:
        """Return `outcome_of` for some left-hand sides. Any that were added later have −1."""
        return np.append(self.outcome_of, -1)[np.minimum(lhs, len(self.outcome_of))]


@dataclass
class Problem:
    """The usable rows of one discrete state, and the responses wanted from them.

    Parameters
    ----------
    rows : Rows
        What each row is.
    shock : (rows,) array
        x.
    instruments : (instruments, rows) array
        There may be none.
    controls : (controls, rows) array
        z: the flexible controls, and then the linear-only ones.
    flexible : int
        How many are flexible.
    has_state : bool
        Whether the first control is a continuous state ω.
    y : LeftHandSides
        The leads.
    contrast : Contrast
        The move of the shock.
    where : str
        Words that name the state in a message, such as " where s is True".
    net_products : bool
        Whether ω multiplies only the part of a variable that the other controls leave.
    mediators : Mediators, optional
        Under ``linear_after``.
    """

    rows: Rows
    shock: Array
    instruments: Array
    controls: Array
    flexible: int
    has_state: bool
    y: LeftHandSides
    contrast: Contrast
    where: str
    net_products: bool = False
    mediators: Mediators | None = None

    def __len__(self) -> int:
        return len(self.shock)

    @property
    def shape(self) -> tuple[int, int, int]:
        """The responses as an array of (deltas, states, lhs)."""
        return len(self.contrast.deltas), self.contrast.average.state_values, len(self.y)

    @property
    def weights(self) -> Array | None:
        """The user's weights, with a mean of 1."""
        return self.rows.factors.weights

    def mean(self, values: Array) -> Array:
        """Return the weighted mean of (..., rows), as (..., 1)."""
        if self.weights is None:
            return values.sum(axis=-1, keepdims=True) / len(self)
        return values @ self.weights[:, None] / len(self)

    def but(self, **changes: Any) -> "Problem":
        """Return the problem with some changes, and keep the work on its controls if it holds."""
        changed = replace(self, **changes)
        if changed.controls is self.controls and changed.rows is self.rows:
            changed.unpenalised = self.unpenalised
        return changed

    def take(self, rows: Array, lhs: Array) -> "Problem":
        """Keep some rows, and some left-hand sides that exist on all of them."""
        mediators = self.mediators and Mediators(
            [values[:, rows] for values in self.mediators.values], self.mediators.outcomes(lhs)
        )
        return replace(
            self,
            rows=self.rows.take(rows),
            shock=self.shock[rows],
            instruments=self.instruments[:, rows],
            controls=self.controls[:, rows],
            y=LeftHandSides.from_leads(self.y.values[np.ix_(lhs, rows)]),
            contrast=self.contrast.take(rows),
            mediators=mediators,
        )

    @cached_property
    def unpenalised(self) -> Unpenalised:
        """The effects and the controls, on all the rows."""
        return Unpenalised(self.controls, self.rows.effects_on(np.ones(len(self), dtype=bool)))

    @cached_property
    def innovation(self) -> Array:
        """The shock's innovation, in its own units."""
        return self.contrast.innovation(self)

    @cached_property
    def innovation_sd(self) -> float:
        """The innovation's standard deviation, with divisor n."""
        return float(np.sqrt(self.mean(self.innovation**2))[0])

    def beside_state(self, x: Array) -> Array:
        """Return the part of a (rows,) variable that a linear model multiplies by ω."""
        if not self.net_products:
            return x
        return Unpenalised(self.controls[1:], self.unpenalised.effects).residual(x)

    @cached_property
    def shock_cluster(self) -> Array | None:
        """A code for the rows that share each shock, where entities share their shocks."""
        return self.rows.shock_clusters(self.shock)

    @cached_property
    def mean_cluster_size(self) -> float:
        """How many rows share one shock, on average."""
        if self.shock_cluster is None:
            return 1.0
        return len(self) / int(np.count_nonzero(np.bincount(self.shock_cluster)))

    @cached_property
    def effective_shocks(self) -> float:
        """The number of shock clusters, reduced by Kish's factor if the rows have weights."""
        kish = 1.0 if self.weights is None else len(self) / (self.weights @ self.weights)
        return float(kish * len(self) / self.mean_cluster_size)

    @property
    def common_shock(self) -> bool:
        """Whether all of several entities have the same shock in each period."""
        return self.mean_cluster_size > 1 and self.rows.is_common(self.shock)

    @property
    def kept(self) -> Array:
        """Which controls count against the rows. With too few rows to tell, all of them do."""
        if len(self) <= len(self.controls) + 2:
            return np.ones(len(self.controls), dtype=bool)
        return self.unpenalised.kept

    def name_largest(self, values: Array) -> str:
        """Name the few rows with the largest of (rows,) values, or a common shock's periods."""
        if not self.common_shock:
            return self.name(np.argpartition(values, -BLAMED_ROWS)[-BLAMED_ROWS:])
        largest = np.full(len(self.rows.dates), -np.inf)
        np.maximum.at(largest, self.rows.period, values)
        periods = np.argsort(largest)[-BLAMED_ROWS:]
        return ", ".join(self.rows.dates[period] for period in sorted(periods))

    def name(self, rows: Iterable[int]) -> str:
        """Name rows by their dates, and in a panel by their entities."""
        form = "({})" if self.rows.is_panel else "{}"
        return ", ".join(form.format(self.rows.describe(row)) for row in sorted(rows))
