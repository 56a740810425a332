"""From a parsed formula and a DataFrame to a specification and a sample."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from slpmodels._data.calendar import Calendar
from slpmodels._formula import terms
from slpmodels._formula.columns import Column
from slpmodels._formula.evaluator import Evaluator
from slpmodels._formula.parser import Formula, several_shocks
from slpmodels._formula.scope import Scope
from slpmodels._limits import FEWER_RESPONSES, check_parameters, check_terms, check_values
from slpmodels._linalg.unpenalised import two_valued
from slpmodels._sample import selection, states, timing
from slpmodels._sample.leads import leads
from slpmodels._sample.options import Options
from slpmodels._sample.rows import Rows
from slpmodels._sample.specification import Sample, Specification, factors_of
from slpmodels._sample.usable import usable_cells, without_singletons
from slpmodels._sample.variation import absorbed_notes, effects_as_controls, variation
from slpmodels._typing import Array

_COPIES_OF_THE_RESULTS = 6  # the leads, the weights and the influences, at the least


@dataclass
class _Columns:
    """The model's variables, on every cell."""

    outcomes: list[Column]
    shock: Column
    instruments: list[Column]
    flexible: list[Column]
    linear: list[Column]
    state: Column | None

    @property
    def regressors(self) -> list[Column]:
        """All that must be known for a row to be usable."""
        return [
            self.shock,
            *self.instruments,
            *self.flexible,
            *self.linear,
            *filter(None, [self.state]),
        ]


def build(
    formula: Formula,
    data: pd.DataFrame,
    calendar: Calendar,
    options: Options,
    *,
    text: str | None,
    subset: Any = None,
    state: Any = None,
    names: Mapping[str, Any],
) -> tuple[Specification, Sample]:
    """Evaluate every term on the whole calendar, and only then choose the rows."""
    states.require_state(state, options.state_at)
    panel_index = calendar.panel_index
    if options.time_effects and not panel_index.is_panel:
        raise ValueError(
            "time_effects=True needs a panel, since in one series they would fit every row. Pass "
            "entity=, or put trend() among the controls."
        )
    entity_effects = options.entity_effects and panel_index.is_panel
    evaluator = Evaluator(Scope(data, calendar, names))
    columns = _evaluate(formula, state, evaluator)

    chosen = selection.chosen_periods(subset, evaluator)
    usable = usable_cells(columns.regressors, columns.outcomes, chosen, options, evaluator.scope)
    cells, notes = without_singletons(usable, panel_index) if entity_effects else (usable, [])
    continuous = options.state_at is not None
    values, groups = states.values_and_groups(columns.state, cells, options.state_at)
    count = len(columns.outcomes) * len(values) * len(options.delta) * len(options.horizons)
    check_parameters(count)
    check_values(len(panel_index), _COPIES_OF_THE_RESULTS * count, FEWER_RESPONSES)

    flexible = (
        [columns.state, *columns.flexible] if columns.state and continuous else columns.flexible
    )
    controls = [*flexible, *columns.linear]
    sample = Sample(
        outcomes=np.array(
            [np.where(np.isfinite(y.values), y.floats(), np.nan) for y in columns.outcomes]
        ),
        cells=cells,
        shock=columns.shock.values[cells].astype(float),
        instruments=_on_cells(columns.instruments, cells),
        controls=_on_cells(controls, cells),
        flexible=len(flexible),
        groups=groups,
    )
    if options.average == "treated" and (formula.instruments or not two_valued(sample.shock)):
        raise ValueError(
            "average='treated' needs a shock with two values and no instrument, so that some rows "
            "are treated and the others are not. Leave it out."
        )
    if columns.state and continuous:
        y = leads(sample.outcomes, panel_index, cells, options.horizons, options.cumulative)
        targets = [
            f"{c.label} is known at horizon {h}" for c in columns.outcomes for h in options.horizons
        ]
        known = dict(zip(targets, ~np.isnan(y), strict=True))
        states.check_points(columns.state, cells, options.state_at, known)

    factors = factors_of(panel_index.take(cells), entity_effects, options.time_effects)
    labels = [column.label for column in [columns.shock, *columns.instruments]]
    after = partial(variation, sample.shock, sample.instruments, labels, factors=factors)
    shock = after(sample.controls)
    if len(shock.dropped) and (entity_effects or options.time_effects):
        dropped = [controls[j].label for j in shock.dropped]
        notes += absorbed_notes(sample.controls[shock.dropped], dropped, factors)

    warnings = list(calendar.warnings)
    if panel_index.is_panel and not options.time_effects:
        warnings += effects_as_controls(controls, calendar.entity_label, panel_index)
    if isinstance(subset, str):
        condition = selection.read_condition(subset, evaluator)
        warnings += timing.subset_warnings(condition, columns.shock, columns.outcomes)
    if columns.state:
        # A continuous state is a control, so the innovation that it could predict leaves it out.
        unexplained = after(sample.controls[1:]) if continuous else shock
        described = sample.controls[:1] if continuous else states.indicators(groups)
        scores = timing.correlation_scores(
            described, unexplained.innovation, panel_index.period[cells]
        )
        warnings += timing.state_warnings(columns.state, columns.shock, columns.outcomes, scores)
        warnings += states.constant_warnings(columns.state, [] if continuous else values)

    specification = Specification(
        formula=text,
        outcomes=[column.label for column in columns.outcomes],
        shock=columns.shock.label,
        controls=[column.label for column in columns.flexible],
        linear_controls=[column.label for column in columns.linear],
        state=columns.state.label if columns.state else None,
        states=values,
        continuous=continuous,
        deltas=options.delta,
        delta_units=options.delta_units,
        shock_sd=shock.sd,
        horizons=options.horizons,
        cumulative=options.cumulative,
        lags=max((lag for column in columns.regressors for _, lag in column.sources), default=0),
        rows=Rows.of(panel_index, entity_effects, options.time_effects),
        candidates=int(np.count_nonzero(chosen)) - (len(usable) - len(cells)),
        notes=calendar.notes + notes,
        warnings=warnings,
        entity=calendar.entity_label,
        effects_count=shock.effects,
        instruments=labels[1:],
        average=options.average,
    )
    return specification, sample


def _evaluate(formula: Formula, state: Any, evaluator: Evaluator) -> _Columns:
    outcomes = terms.measured(formula.outcomes, "outcome", evaluator)
    shocks = terms.measured((formula.shock,), "shock", evaluator)
    if len(shocks) > 1:
        raise several_shocks([column.label for column in shocks])
    flexible = terms.controls(formula.controls, evaluator)
    linear = terms.controls(formula.linear_controls, evaluator, besides=flexible)
    check_terms(len(flexible) + len(linear) + 2, "The list of controls", "Use fewer controls.")
    timing.check_controls([*flexible, *linear], shocks[0], outcomes)
    instruments = (
        terms.measured(formula.instruments, "instrument", evaluator) if formula.instruments else []
    )
    for instrument in instruments:
        if instrument.newest == 0:
            timing.check_controls([*flexible, *linear], instrument, [], role="instrument")
    by = None if state is None else states.read_state(state, evaluator)
    if by:
        timing.refuse_the_shock_as_state(by, shocks[0])
    return _Columns(outcomes, shocks[0], instruments, flexible, linear, by)


def _on_cells(columns: list[Column], cells: Array) -> Array:
    values = np.empty((len(columns), len(cells)))
    for row, column in zip(values, columns, strict=True):
        row[:] = column.values[cells]
    return values
