"""The moves of the shock: a shift, a switch between two values, and either by exposure."""

from dataclasses import dataclass, replace

import numpy as np

from slpmodels._estimators.averages import Average, Mean
from slpmodels._estimators.balanced import dictionary
from slpmodels._estimators.balanced.binary import switch_dictionary
from slpmodels._estimators.problem import Contrast, Dictionary, LinearTerms, Problem
from slpmodels._linalg.blocks import batches
from slpmodels._linalg.left_hand_sides import LeftHandSides
from slpmodels._linalg.splines import linear_splines, quantiles
from slpmodels._linalg.unpenalised import Unpenalised, standardise, two_valued
from slpmodels._typing import Array

_KINKS = np.array([-1, -0.5, 0, 0.5, 1])  # in standard deviations from the median


class Shift(Contrast):
    """m f = f(x + δ, z) − f(x, z)."""

    def dictionary(self, problem: Problem) -> Dictionary:
        """Return the balanced recipe's terms."""
        return dictionary.shift_dictionary(problem)

    def is_flexible_by_state(self, problem: Problem) -> bool:
        """Tell whether there are enough shocks for a nonlinearity that varies with the state."""
        return dictionary.splines_vary_with_state(problem)

    def out_of_range(self, problem: Problem) -> Array:
        """Return, for each δ, the share of innovations that it moves outside their range."""
        low = problem.innovation.min()
        high = problem.innovation.max()
        shifted = (problem.innovation + delta for delta in self.deltas)
        return np.array([np.count_nonzero((u < low) | (u > high)) for u in shifted]) / len(problem)

    def imbalance(self, problem: Problem, w: Array) -> Array:
        """Return the largest |Σ w f(x) − Σ ℓ m f| / |δ| over five kinks f.

        It is the bias that a change of slope by 1 would cause.
        """
        x = problem.shock
        found = np.full(w.shape[:3], np.nan)
        if two_valued(x):
            return found
        knots = quantiles(x, np.array([0.5])) + _KINKS * x.std()
        f = linear_splines(x, knots)
        for i, delta in enumerate(self.deltas):
            m_f = linear_splines(x + delta, knots)
            m_f -= f
            for lhs in batches(len(problem.y), len(problem)):
                ell = self.average.averaging_weights(problem.y.present[lhs])
                gaps = w[i, :, lhs] @ f.T - ell @ m_f.T
                found[i, :, lhs] = np.abs(gaps).max(axis=-1) / abs(delta)
        return found


class Switch(Contrast):
    """The contrast m f = f(1, z) − f(0, z), for two values. Its one δ is their distance."""

    needs_density = False

    @classmethod
    def of(cls, shock: Array, average: Average) -> "Switch":
        """Move a (rows,) shock from its lower value to its higher."""
        return cls(np.array([np.ptp(shock)]), average)

    def dictionary(self, problem: Problem) -> Dictionary:
        """Return the balanced recipe's terms."""
        return switch_dictionary(problem)


@dataclass
class ByExposure(Contrast):
    """How much more a row responds to a common shock, for each unit of its exposure s.

    Parameters
    ----------
    kind : type
        How the shock moves: `Shift` or `Switch`.
    exposure : (rows,) array
        s, less its mean.
    """

    kind: type[Contrast]
    exposure: Array

    @property
    def needs_density(self) -> bool:  # type: ignore[override]
        """Whether the move does."""
        return self.kind.needs_density

    @property
    def _move(self) -> Contrast:
        return self.kind(self.deltas, self.average)

    def _by_period(self, problem: Problem) -> tuple[Problem, Array]:
        """Return the shock and the common controls as one series, and each row's place in it."""
        rows = problem.rows
        periods, first, place = rows.as_one_series()
        common = np.array([rows.is_common(z) for z in problem.controls], dtype=bool)
        series = Problem(
            rows=periods,
            shock=problem.shock[first],
            instruments=problem.instruments[:0, first],
            controls=problem.controls[np.ix_(common, first)],
            flexible=int(common[: problem.flexible].sum()),
            has_state=False,
            y=LeftHandSides.from_leads(np.zeros((1, len(first)))),
            contrast=self.kind(self.deltas, Mean(np.ones(len(first)))),
            where=problem.where,
        )
        return series, place

    def innovation(self, problem: Problem) -> Array:
        """Return the shock less its fit on the common controls, with one row for each period."""
        series, place = self._by_period(problem)
        return series.innovation[place]

    def linear_terms(self, problem: Problem, terms: LinearTerms) -> LinearTerms:
        """Multiply the terms with the shock by s. They stay too, unless the effects absorb them."""
        plain = np.vstack([terms.without_shock, terms.with_shock])
        return LinearTerms(
            without_shock=Unpenalised(plain, problem.unpenalised.effects).basis,
            with_shock=terms.with_shock * standardise(self.exposure),
            m_b=terms.m_b / self.exposure.std(),
        )

    def dictionary(self, problem: Problem) -> Dictionary:
        """Return the penalised terms of the one series times s, and beside them the plain ones."""
        series, place = self._by_period(problem)
        common = series.contrast.dictionary(series)
        return dictionary.exposure_dictionary(problem, common, place, self.exposure)

    def regressor(self, x: Array) -> Array:
        """Return x·s."""
        return x * self.exposure

    def instead(self, move: Contrast) -> Contrast:
        """Return the response by exposure to another move."""
        return ByExposure(move.deltas, move.average, type(move), self.exposure)

    def take(self, rows: Array) -> Contrast:
        """Return the same move on some of the rows."""
        exposure = self.exposure[rows]
        return replace(self, average=self.average.take(rows), exposure=exposure - exposure.mean())

    def is_flexible_by_state(self, problem: Problem) -> bool:
        """Return False: the shock is modelled once per period, for all states."""
        return False

    def out_of_range(self, problem: Problem) -> Array:
        """Return, for each δ, the share of innovations that it moves outside their range."""
        return self._move.out_of_range(problem)

    def imbalance(self, problem: Problem, w: Array) -> Array:
        """Return the bias from a kink in the effect of x·s."""
        return self._move.imbalance(problem, w * self.exposure)
