"""From a parsed formula and a DataFrame to a specification and a sample."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from slpmodels._algebra.effects import Constant
from slpmodels._algebra.free_terms import FreeTerms, ShockDeterminedError
from slpmodels._cautions import caution
from slpmodels._data.calendar import Calendar
from slpmodels._data.detection import find_calendar
from slpmodels._formula import terms
from slpmodels._formula.columns import Column
from slpmodels._formula.evaluator import Evaluator
from slpmodels._formula.parser import Formula, several_shocks
from slpmodels._formula.scope import Scope
from slpmodels._limits import check_parameters, check_terms, check_values
from slpmodels._sample import rows, states, timing
from slpmodels._sample.options import Options
from slpmodels._sample.records import Sample, Specification
from slpmodels._typing import Array
from slpmodels.exceptions import (
    DataError,
    IdentificationError,
    SampleSizeError,
    StateWarning,
)


def build(
    formula: Formula,
    data: pd.DataFrame,
    options: Options,
    *,
    text: str | None,
    subset: Any,
    state: Any,
    time: Any,
    names: Mapping[str, Any],
) -> tuple[Specification, Sample]:
    """Evaluate every term on the whole calendar, and only then choose the rows."""
    if state is None and options.state_at is not None:
        raise ValueError("state_at needs a state. Pass state= too, such as state='lag(y)'.")
    calendar = find_calendar(data, time)
    scope = Scope(data, calendar, names)
    evaluator = Evaluator(scope)
    outcomes = terms.measured(formula.outcomes, "outcome", evaluator)
    shock, *others = terms.measured((formula.shock,), "shock", evaluator)
    if others:
        raise several_shocks([column.label for column in [shock, *others]])
    flexible = terms.controls(formula.controls, evaluator)
    linear = terms.controls(formula.linear_controls, evaluator, besides=flexible)
    check_terms(len(flexible) + len(linear) + 2, "The list of controls", "Use fewer controls.")
    timing.check_controls([*flexible, *linear], shock, outcomes)
    by = [] if state is None else [states.read_state(state, evaluator)]

    chosen = rows.chosen_periods(subset, evaluator)
    periods = _usable([shock, *flexible, *linear, *by], outcomes, chosen, options, scope)
    continuous = options.state_at is not None
    values: list[Any] = [None]
    groups = np.zeros(len(periods), dtype=np.int64)
    if continuous:
        states.check_points(by[0], periods, options.state_at)
        values = options.state_at
    elif by:
        values, groups = states.discrete_states(by[0], periods)
    count = len(outcomes) * len(values) * len(options.delta) * len(options.horizons)
    check_parameters(count)
    check_values(count, len(calendar), "Ask for fewer horizons, or fit the outcomes separately.")

    columns = [*(by if continuous else []), *flexible, *linear, shock]
    variables = np.array([column.values[periods] for column in columns], dtype=float)
    sample = Sample(
        outcomes=np.array([np.where(np.isfinite(y.values), y.floats(), np.nan) for y in outcomes]),
        slots=periods,
        shock=variables[-1],
        controls=variables[:-1],
        flexible=len(flexible) + continuous,
        groups=groups,
    )
    innovation, shock_sd = _innovation(variables, shock.label)
    cautions = list(calendar.cautions)
    if by:
        described = groups == np.arange(min(len(values), 50))[:, None]
        if continuous:
            described, innovation = variables[:1], _innovation(variables[1:], "")[0]
        cautions += timing.state_cautions(by[0], shock, outcomes, described, innovation)
    if by and not continuous and len(values) == 1:
        message = (
            f"The state {by[0].label} is {values[0]} on every usable row, so there is one "
            "subsample and nothing to compare. Check its threshold and units."
        )
        cautions.append(caution(StateWarning, message))
    specification = Specification(
        formula=text,
        outcomes=[column.label for column in outcomes],
        shock=shock.label,
        controls=[column.label for column in flexible],
        linear_controls=[column.label for column in linear],
        state=by[0].label if by else None,
        states=values,
        continuous=continuous,
        deltas=options.delta,
        delta_units=options.delta_units,
        shock_sd=shock_sd,
        horizons=options.horizons,
        cumulative=options.cumulative,
        lags=max((lag for column in [*columns, *by] for _, lag in column.sources), default=0),
        key=calendar.key,
        candidates=int(np.count_nonzero(chosen)),
        notes=calendar.notes,
        cautions=cautions,
    )
    return specification, sample


def _usable(
    columns: list[Column],
    outcomes: list[Column],
    chosen: Array,
    options: Options,
    scope: Scope,
) -> Array:
    """Return the chosen periods in which every column is present."""
    key = scope.calendar.key
    usable = chosen & ~np.logical_or.reduce([column.missing for column in columns])
    for column in [*outcomes, *columns]:
        if column.missing.all():
            raise SampleSizeError(
                f"There are no usable rows: {column.label} is missing in every period."
                + _blame_gaps(scope.calendar)
            )
    if not usable.any():
        worst = max(columns, key=lambda column: np.count_nonzero(column.missing & chosen))
        raise SampleSizeError(
            "There are no usable rows: the shock, the controls and the state are never all "
            f"present. {worst.label} is missing most often." + _blame_gaps(scope.calendar)
        )
    # A period's outcome is needed if it lies within the longest horizon after a usable row.
    now = np.arange(len(usable))
    latest = np.maximum.accumulate(np.where(usable, now, -1))
    reached = (latest >= 0) & (now - latest <= options.horizons[-1])
    for column in outcomes:
        rows.refuse_non_finite(column, reached, key)
    for column in columns:
        rows.refuse_non_finite(column, usable, key)
    if options.missing == "raise":
        for column in columns:
            rows.refuse_missing(column, chosen, scope)
        for column in outcomes:
            rows.refuse_missing(column, reached, scope)
    return usable.nonzero()[0]


def _blame_gaps(calendar: Calendar) -> str:
    gaps = len(calendar.gaps())
    return f" The dates have {gaps} gaps, which lags do not jump." if gaps else " Check the data."


def _innovation(variables: Array, shock: str) -> tuple[Array, float]:
    """Return the shock's residual on a constant and the controls, and its standard error."""
    terms, n = variables.shape
    if np.abs(variables).max() > 1e150:
        raise DataError("The shock or a control exceeds 1e150 in size. Rescale it.")
    if n <= terms + 1:
        return np.zeros(n), np.nan  # the fit refuses so few rows, and knows how many it needs
    free = FreeTerms(variables[:-1], Constant(np.ones(n, dtype=bool)))
    try:
        innovation = free.innovation(variables[-1])
    except ShockDeterminedError:
        constant = np.ptp(variables[-1]) <= 1e-12 * np.abs(variables[-1]).max()
        raise IdentificationError(
            f"The shock {shock} is {'constant' if constant else 'determined by the controls'} on "
            "the usable rows, so its response cannot be identified: it must vary while the "
            "controls are held fixed. Check the shock and the controls."
        ) from None
    return innovation, float(np.sqrt(innovation @ innovation / (n - free.count)))
