"""The model's variables on every cell, each in its role."""

from dataclasses import dataclass, replace

import numpy as np

from slpmodels._formula import terms
from slpmodels._formula.columns import Column
from slpmodels._formula.evaluator import Evaluator
from slpmodels._formula.parser import Formula, several_shocks
from slpmodels._limits import check_control_count, check_terms
from slpmodels._sample import groups, states, timing
from slpmodels._sample.rows import Rows
from slpmodels._sample.specification import Options
from slpmodels._typing import Array
from slpmodels._warnings import Remark, warning
from slpmodels.exceptions import DataError, IdentificationError, StateWarning


@dataclass
class Variables:
    """What the formula and the model's arguments name. A transition weight is the `state`."""

    outcomes: list[Column]
    shock: Column
    instruments: list[Column]
    flexible: list[Column]
    linear: list[Column]
    state: Column | None
    exposure: Column | None
    weights: Column | None
    absorbed: list[Column]
    clusters: list[Column]
    options: Options
    state_products: int = 0  # how many of the last controls are products with a transition weight

    @property
    def regressors(self) -> list[Column]:
        """All that must be known for a row to be usable."""
        optional = filter(None, [self.state, self.exposure])
        return [self.shock, *self.instruments, *self.flexible, *self.linear, *optional]

    @property
    def _state_as_control(self) -> list[Column]:
        return [self.state] if self.state and self.options.continuous else []

    @property
    def controls(self) -> list[Column]:
        """A continuous state, the flexible controls, and the linear-only ones."""
        return [*self._state_as_control, *self.flexible, *self.linear]

    def outcome_values(self) -> Array:
        """Return the outcomes as (outcomes, cells), with NaN where they are missing."""
        return _finite(self.outcomes, len(self.shock.missing))

    def flexible_values(self) -> Array:
        """Return the flexible controls as (controls, cells), with NaN where they are missing."""
        return _finite([*self._state_as_control, *self.flexible], len(self.shock.missing))

    def with_products(self, usable: Rows, cells: Array) -> "Variables":
        """Add the linear-only controls that an exposure and a transition weight bring."""
        linear = list(self.linear)
        if self.exposure:
            self._require_common_shock(usable, cells)
            common = [
                z for z in self.flexible + self.linear if usable.is_common(z.values[cells] * 1.0)
            ]
            # A transition weight gets its product with the exposure below.
            state = self._state_as_control if self.options.transition is None else []
            linear += [self.exposure, *_products(self.exposure, state + common)]
        plain = len(linear)
        if self.state and self.options.transition is not None:
            linear += _products(self.state, self.flexible + linear)
        count = len(self.flexible) + len(linear)
        check_control_count(count, len(self.shock.missing), "The list of controls", "Use fewer.")
        return replace(self, linear=linear, state_products=len(linear) - plain)

    def _require_common_shock(self, usable: Rows, cells: Array) -> None:
        assert self.exposure
        if usable.entity[0] == usable.entity[-1]:
            raise ValueError(
                "exposure compares entities, so it needs a panel. Pass entity=, or for one series "
                "use state= with state_at=."
            )
        for column in [self.shock, *self.instruments]:
            if not usable.is_common(column.values[cells] * 1.0):
                raise DataError(
                    f"exposure needs a shock, and any instrument, that is common to all entities, "
                    f"but {column.label} differs between them. Name the common shock itself, not "
                    "its product with the exposure. For a shock that differs, use state=."
                )
        if usable.is_common(self.exposure.values[cells] * 1.0):
            raise IdentificationError(
                f"The exposure {self.exposure.label} is the same for all entities in each period, "
                "so there is nothing to compare. For a variable like that, use state=."
            )

    def moved_warnings(self) -> list[Remark]:
        """Warn of an exposure, weights or effects that are computed from what the shock moves."""
        roles = [("exposure", self.exposure), ("weights", self.weights)]
        roles += [("absorb", column) for column in self.absorbed]
        return [
            warning(
                f"moved-{role}",
                StateWarning,
                f"The shock can move {role}={column.label!r}, which is computed from the shock, "
                "from an outcome at its date, or from later data. The responses are then biased: "
                "use its lag.",
            )
            for role, column in roles
            if column and timing.is_moved(column, [self.shock, *self.outcomes])
        ]


def _finite(columns: list[Column], cells: int) -> Array:
    values = np.empty((len(columns), cells))
    for row, column in zip(values, columns, strict=True):
        row[:] = np.where(column.missing | np.isinf(column.values), np.nan, column.values)
    return values


def _products(factor: Column, columns: list[Column]) -> list[Column]:
    with np.errstate(all="ignore"):
        return [
            replace(z, label=f"{factor.label}:{z.label}", values=factor.floats() * z.floats())
            for z in columns
        ]


def read_variables(formula: Formula, options: Options, evaluator: Evaluator) -> Variables:
    """Evaluate the formula and the arguments, and refuse variables that are dated too late."""
    outcomes = terms.measured(formula.outcomes, "outcome", evaluator)
    shock, *others = terms.measured((formula.shock,), "shock", evaluator)
    if others:
        raise several_shocks([column.label for column in [shock, *others]])
    flexible = terms.controls(formula.controls, evaluator)
    linear = terms.controls(formula.linear_controls, evaluator, besides=flexible)
    check_terms(len(flexible) + len(linear) + 2, "The list of controls", "Use fewer controls.")
    timing.check_controls([*flexible, *linear], shock, outcomes)
    instruments = []
    if formula.instruments:
        instruments = terms.measured(formula.instruments, "instrument", evaluator)
    for instrument in instruments:
        if instrument.newest == 0:
            timing.check_controls([*flexible, *linear], instrument, [], role="instrument")

    state = groups.read_variable("transition", options.transition, evaluator)
    if options.state is not None:
        state = states.read_state(options.state, evaluator)
    if state:
        timing.refuse_the_shock_as_state(state, shock)
    clusters = groups.read_groups("cluster", options.cluster, evaluator)
    groups.at_most_two(clusters)
    return Variables(
        outcomes=outcomes,
        shock=shock,
        instruments=instruments,
        flexible=flexible,
        linear=linear,
        state=state,
        exposure=groups.read_variable("exposure", options.exposure, evaluator),
        weights=groups.read_variable("weights", options.weights, evaluator),
        absorbed=groups.read_groups("absorb", options.absorb, evaluator),
        clusters=clusters,
        options=options,
    )
