"""From a parsed formula and a DataFrame to a specification and a sample."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from slpmodels._data.calendar import Calendar
from slpmodels._data.panel_index import PanelIndex
from slpmodels._formula.columns import Column
from slpmodels._formula.evaluator import Evaluator
from slpmodels._formula.parser import Formula
from slpmodels._formula.scope import Scope
from slpmodels._limits import check_responses, check_terms
from slpmodels._linalg.effects import is_nested
from slpmodels._linalg.unpenalised import two_valued
from slpmodels._sample import clean_controls, selection, states, timing, variation
from slpmodels._sample.leads import leads
from slpmodels._sample.rows import Rows
from slpmodels._sample.specification import Options, Sample, Specification
from slpmodels._sample.usable import choose_rows
from slpmodels._sample.variables import Variables, read_variables
from slpmodels._typing import Array
from slpmodels._warnings import Remark
from slpmodels.exceptions import DataError


def build(
    formula: Formula,
    data: pd.DataFrame,
    calendar: Calendar,
    options: Options,
    *,
    text: str | None,
    names: Mapping[str, Any],
) -> tuple[Specification, Sample]:
    """Evaluate every term on the whole calendar, and only then choose the rows."""
    calendar = selection.exclude(data, calendar, options.exclude)
    evaluator = Evaluator(Scope(data, calendar, names))
    variables = read_variables(formula, options, evaluator)
    rows = _rows(calendar, variables, options)
    chosen = choose_rows(variables, rows, options, evaluator)
    cells = chosen.cells
    usable = rows.take(cells)

    values, groups = _state_values(variables.state, cells, options, rows)
    count = len(variables.outcomes) * len(values) * len(options.delta) * len(options.horizons)
    check_responses(count, len(rows), len(variables.instruments))
    variables = variables.with_products(usable, cells)
    sample = Sample(
        outcomes=variables.outcome_values(),
        cells=cells,
        shock=variables.shock.values[cells].astype(float),
        instruments=_on_cells(variables.instruments, cells),
        controls=_on_cells(variables.controls, cells),
        flexible=len(variables.controls) - len(variables.linear),
        groups=groups,
        exposure=variables.exposure.values[cells].astype(float) if variables.exposure else None,
        clean_until=chosen.clean_until,
        flexible_paths=variables.flexible_values(),
        data_rows=(data.index, calendar.rows[cells]),
    )
    if options.average == "treated" and (formula.instruments or not two_valued(sample.shock)):
        raise ValueError(
            "average='treated' needs a shock with two values and no instrument, so that some rows "
            "are treated and the others are not. Leave it out."
        )
    if variables.state and options.state_at is not None:
        _check_state_values(variables, sample, rows, options)

    shock = variation.of_the_shock(variables, sample, usable)
    sample.instruments = sample.instruments[shock.instruments]
    warnings = _timing_warnings(variables, sample, usable, options, evaluator, shock.innovation)
    if variables.state:
        warnings += states.constant_warnings(variables.state, [] if options.continuous else values)
    if rows.is_panel and not options.time_effects:
        warnings += variation.effects_as_controls(variables.controls, calendar.entity_label, rows)

    specification = Specification(
        formula=text,
        outcomes=[column.label for column in variables.outcomes],
        shock=variables.shock.label,
        controls=[column.label for column in variables.flexible],
        linear_controls=[column.label for column in variables.linear],
        state=variables.state.label if variables.state else None,
        states=values,
        continuous=options.continuous,
        deltas=options.delta,
        delta_units=options.delta_units,
        shock_sd=shock.sd,
        horizons=options.horizons,
        cumulative=options.cumulative,
        lags=max((lag for column in variables.regressors for _, lag in column.sources), default=0),
        rows=rows,
        candidates=chosen.candidates,
        notes=calendar.notes + chosen.notes + shock.notes,
        warnings=calendar.warnings + warnings,
        entity=calendar.entity_label,
        effects_count=shock.effects,
        instruments=[variables.instruments[j].label for j in shock.instruments],
        average=options.average,
        weights=variables.weights.label if variables.weights else None,
        exposure=variables.exposure.label if variables.exposure else None,
        transition=options.transition is not None,
        clean_controls=options.clean_controls,
        common_sample=options.common_sample,
    )
    return specification, sample


def _rows(calendar: Calendar, variables: Variables, options: Options) -> Rows:
    """Say what each cell is."""
    index = calendar.panel_index
    if options.time_effects and not index.is_panel:
        raise ValueError(
            "time_effects=True needs a panel, since in one series they would fit every row. Pass "
            "entity=, or put trend() among the controls."
        )
    # Entity effects need the jackknife and its checks, under whatever name they are absorbed.
    entity_effects = index.is_panel and (
        options.entity_effects or any(_are_entities(each, index) for each in variables.absorbed)
    )
    if entity_effects and options.time_effects:
        smaller = int(min(index.entity.max(), index.period.max())) + 1
        check_terms(smaller, "The smaller set of effects", "Leave one set out.")
    own = Rows.of(index, entity_effects, options.time_effects)
    rows = replace(
        own,
        weights=np.nan_to_num(variables.weights.floats()) if variables.weights else None,
        effects=own.effects | {column.label: column.values for column in variables.absorbed},
        clusters={column.label: column.values for column in variables.clusters},
    )
    if options.clean_controls:
        clean_controls.require_design(rows, entity_effects)
    return rows


def _are_entities(groups: Column, index: PanelIndex) -> bool:
    codes = groups.values[~groups.missing]
    entity = index.entity[~groups.missing]
    return (
        bool(len(codes) and np.ptp(codes)) and is_nested(codes, entity) and is_nested(entity, codes)
    )


def _on_cells(columns: list[Column], cells: Array) -> Array:
    values = np.empty((len(columns), len(cells)))
    for row, column in zip(values, columns, strict=True):
        row[:] = column.values[cells]
    return values


def _state_values(
    state: Column | None, cells: Array, options: Options, rows: Rows
) -> tuple[list[Any], Array]:
    """Return the states to report, and the subsample of each usable row."""
    if state is None or options.transition is None:
        return states.values_and_groups(state, cells, options.state_at)
    f = state.values[cells].astype(float)
    outside = np.flatnonzero((f < 0) | (f > 1))
    if len(outside):
        raise DataError(
            f"The transition weight {state.label} is {f[outside[0]]:g} at "
            f"{rows.describe(cells[outside[0]])}, but it must lie between 0 and 1. To turn a "
            "variable into such a weight, write logistic(v, gamma)."
        )
    if f.min() == f.max():
        raise DataError(f"The transition weight {state.label} never changes. Choose another.")
    return [0.0, 1.0], np.zeros(len(cells), dtype=np.int64)


def _check_state_values(variables: Variables, sample: Sample, rows: Rows, options: Options) -> None:
    assert variables.state
    y = leads(sample.outcomes, rows, sample.cells, options.horizons, options.cumulative)
    names = [
        f"{outcome.label} is known at horizon {h}"
        for outcome in variables.outcomes
        for h in options.horizons
    ]
    known = dict(zip(names, ~np.isnan(y), strict=True))
    states.check_points(variables.state, sample.cells, options.state_at, known)


def _timing_warnings(
    variables: Variables,
    sample: Sample,
    usable: Rows,
    options: Options,
    evaluator: Evaluator,
    innovation: Array,
) -> list[Remark]:
    """Warn of a subset, a state or an exposure that the shock can move."""
    shock = variables.shock
    outcomes = variables.outcomes
    warnings = []
    if isinstance(options.subset, str):
        condition = selection.read_condition(options.subset, evaluator)
        warnings += timing.subset_warnings(condition, shock, outcomes)
    if variables.state:
        described = states.indicators(sample.groups)
        if options.continuous:  # it is a control, so the innovation that it could predict omits it
            described = sample.controls[:1]
            innovation = variation.of_the_shock(
                variables, sample, usable, without_state=True
            ).innovation
        scores = timing.correlation_scores(described, innovation, usable.period)
        warnings += timing.state_warnings(variables.state, shock, outcomes, scores)
    return warnings + variables.moved_warnings()
