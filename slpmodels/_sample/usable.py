"""The usable rows: those that are chosen, and on which every regressor is known."""

from typing import NamedTuple

import numpy as np

from slpmodels._data.calendar import Calendar
from slpmodels._data.dates.spacing import EVENTS
from slpmodels._formula.columns import Column
from slpmodels._formula.evaluator import Evaluator
from slpmodels._formula.scope import Scope
from slpmodels._sample import clean_controls, selection
from slpmodels._sample.groups import refuse_bad_weights
from slpmodels._sample.leads import leads
from slpmodels._sample.rows import ENTITY, Rows
from slpmodels._sample.specification import Options
from slpmodels._sample.variables import Variables
from slpmodels._typing import Array
from slpmodels._warnings import Remark, listed
from slpmodels.exceptions import SampleSizeError


class Chosen(NamedTuple):
    """The rows of a model."""

    cells: Array
    candidates: int  # those that it would have if no value were missing
    clean_until: Array | None  # (rows,): the last horizon of each, under clean controls
    notes: list[Remark]


def choose_rows(variables: Variables, rows: Rows, options: Options, evaluator: Evaluator) -> Chosen:
    """Apply `subset`, missing values, zero weights, clean controls and singletons in turn."""
    chosen = selection.chosen_periods(options.subset, evaluator)
    until = None
    if options.clean_controls:
        until = clean_controls.clean_until(variables.shock, options.clean_controls, rows)
        chosen = chosen & (until != clean_controls.NEVER)
        if not (chosen & (variables.shock.values == 1)).any():
            raise SampleSizeError(
                f"No entity switches {variables.shock.label} on after the periods that "
                "clean_controls needs it to be off. Check the policy, or use a smaller integer."
            )
    needed = [*variables.regressors, *variables.absorbed, *variables.clusters]
    usable = _usable(needed, variables.outcomes, chosen, options, evaluator.scope)
    complete = np.count_nonzero(usable)
    notes = []
    if variables.weights:
        notes += _drop_weightless(usable, variables.weights, rows, options, evaluator.scope)
    if options.common_sample:
        notes += _keep_common_sample(usable, variables.outcome_values(), until, rows, options)
    if options.clean_controls and options.average == "treated":
        usable = clean_controls.in_mixed_periods(usable, variables.shock.values == 1, rows.period)
    notes += _drop_singletons(usable, rows)
    cells = usable.nonzero()[0]
    candidates = int(np.count_nonzero(chosen) - complete + len(cells))
    return Chosen(cells, candidates, None if until is None else until[cells], notes)


def _usable(
    regressors: list[Column], outcomes: list[Column], chosen: Array, options: Options, scope: Scope
) -> Array:
    """Mark the chosen cells in which every regressor is present, and refuse bad values there."""
    panel_index = scope.calendar.panel_index
    usable = chosen & ~np.logical_or.reduce([column.missing for column in regressors])
    for column in [*outcomes, *regressors]:
        if column.missing.all():
            raise SampleSizeError(
                f"There are no usable rows: {column.label} is missing in every period."
                + _blame_gaps(scope.calendar)
            )
    if not usable.any():
        worst = max(regressors, key=lambda column: np.count_nonzero(column.missing & chosen))
        raise SampleSizeError(
            "There are no usable rows: the shock, the controls and the state are never all "
            f"present. {worst.label} is missing most often." + _blame_gaps(scope.calendar)
        )

    reached = _within(usable, panel_index.entity, options.horizons[-1])
    if options.horizons[0] < 0:
        reached |= _within(usable[::-1], panel_index.entity[::-1], -options.horizons[0])[::-1]
    for column in outcomes:
        selection.refuse_non_finite(column, reached, panel_index)
    for column in regressors:
        selection.refuse_non_finite(column, usable, panel_index)
    if options.missing == "raise":
        for column in regressors:
            selection.refuse_missing(column, chosen, scope)
        for column in outcomes:
            selection.refuse_missing(column, reached, scope)
    return usable


def _within(usable: Array, entity: Array, distance: int) -> Array:
    """Mark the cells that lie at most `distance` after a usable one of the same entity."""
    now = np.arange(len(usable))
    latest = np.maximum.accumulate(np.where(usable, now, -1))
    return (latest >= 0) & (now - latest <= distance) & (entity[latest] == entity)


def _blame_gaps(calendar: Calendar) -> str:
    gaps = len(calendar.gaps())
    if not gaps:
        return " Check the data."
    return f" The dates have {gaps} gaps, which lags do not jump. {EVENTS}."


def _drop_weightless(
    usable: Array, weights: Column, rows: Rows, options: Options, scope: Scope
) -> list[Remark]:
    if options.missing == "raise":
        selection.refuse_missing(weights, usable, scope)
    refuse_bad_weights(weights, usable, rows)
    weightless = usable & (weights.missing | (weights.values == 0))
    usable &= ~weightless
    if not usable.any():
        raise SampleSizeError(
            f"The weight {weights.label} is 0 or missing on every usable row. Check it."
        )
    count = np.count_nonzero(weightless)
    who = "1 row is" if count == 1 else f"{count} rows are"
    text = f"{who} dropped, for a weight that is 0 or missing."
    return [Remark("zero-weights", text)] if count else []


def _keep_common_sample(
    usable: Array, outcomes: Array, clean_until: Array | None, rows: Rows, options: Options
) -> list[Remark]:
    before = usable.nonzero()[0]
    for h in options.horizons:
        if h >= 0:
            y = leads(outcomes, rows, before, [h], options.cumulative)
            usable[before] &= ~np.isnan(y).any(axis=0)
    if clean_until is not None:
        usable &= clean_until >= options.horizons[-1]
    if not usable.any():
        raise SampleSizeError(
            "No row is usable at every horizon. Use fewer horizons, or leave common_sample out."
        )
    count = len(before) - np.count_nonzero(usable)
    text = f"The common sample leaves out {count} rows that are not usable at every horizon."
    return [Remark("common-sample", text)] if count else []


def _drop_singletons(usable: Array, rows: Rows) -> list[Remark]:
    """Drop the rows that an effect of their own would fit."""
    before = np.count_nonzero(usable)
    if rows.absorbed:
        usable[:] = rows.without_singletons(usable)
    elif ENTITY in rows.effects:
        usable &= np.bincount(rows.entity, usable)[rows.entity] > 1
    count = before - np.count_nonzero(usable)
    if count == before:
        raise SampleSizeError(
            f"Every usable row is alone in its level of {listed(list(rows.effects))}, whose effect "
            "would fit it. Absorb coarser effects."
            if rows.absorbed
            else "Every entity has at most one usable row, which its own effect would fit. Check "
            "entity= and time=, or pass entity_effects=False."
        )
    who = "1 entity has" if count == 1 else f"{count} entities have"
    text = f"{who} one usable row, which an entity effect would fit exactly."
    if rows.absorbed:
        who = "1 row is a singleton" if count == 1 else f"{count} rows are singletons"
        text = f"{who}: alone in a level of the effects, which would fit it exactly."
    return [Remark("singletons", f"{text} Such rows are left out.")] if count else []
