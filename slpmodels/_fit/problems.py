"""From a sample to one problem per discrete state, and from their estimates to parameters."""

from dataclasses import dataclass
from functools import lru_cache
from math import prod

import numpy as np

from slpmodels._estimators.averages import Average, Mean, SplineInState
from slpmodels._estimators.contrasts import Shift, Switch
from slpmodels._estimators.problem import Problem
from slpmodels._linalg.left_hand_sides import LeftHandSides
from slpmodels._sample.leads import leads
from slpmodels._sample.specification import Sample, Specification, factors_of
from slpmodels._typing import Array


@dataclass
class Subsample:
    """One discrete state's problem, and the cells of its rows."""

    problem: Problem
    cells: Array


def subsamples(spec: Specification, sample: Sample) -> list[Subsample]:
    """Split the sample by its discrete state."""
    if spec.state is None or spec.continuous:
        return [_subsample(spec, sample, slice(None), where="")]
    return [
        _subsample(spec, sample, sample.groups == i, f" where {spec.describe_state(i)}")
        for i in range(len(spec.states))
    ]


def _subsample(spec: Specification, sample: Sample, rows: Array | slice, where: str) -> Subsample:
    cells = sample.cells[rows]
    controls = sample.controls[:, rows]
    shock = sample.shock[rows]
    among = np.ones(len(cells), dtype=bool)
    if spec.levels and spec.average == "treated":
        among = shock == spec.levels[1]
    average: Average = Mean(among)
    if spec.continuous:
        average = SplineInState.of(controls[0], np.array(spec.states), among)
    y = leads(sample.outcomes, spec.rows, cells, spec.horizons, spec.cumulative)
    panel_index = spec.rows.take(cells)
    problem = Problem(
        rows=panel_index,
        shock=shock,
        instruments=sample.instruments[:, rows],
        controls=controls,
        flexible=sample.flexible,
        has_state=spec.continuous,
        y=LeftHandSides.from_leads(y),
        contrast=(Switch if spec.levels else Shift)(spec.shifts, average),
        factors=factors_of(panel_index, spec.entity_effects, spec.time_effects),
        where=where,
    )
    return Subsample(problem, cells)


@lru_cache(maxsize=8)
def _positions(shape: tuple[int, int, int, int], parts: int) -> list[Array]:
    """Return, for each subsample, the parameter that each of (deltas, states, lhs) is."""
    _, states, sizes, _ = shape
    by_size_and_state = np.arange(prod(shape)).reshape(shape).transpose(2, 1, 0, 3)
    return np.split(by_size_and_state.reshape(sizes, states, -1), parts, axis=1)


def by_parameter(spec: Specification, values: list[Array]) -> Array:
    """Put each subsample's (deltas, states, lhs, ...) in the order of the parameters."""
    ordered = np.empty((prod(spec.shape), *values[0].shape[3:]), dtype=values[0].dtype)
    for positions, part in zip(_positions(spec.shape, len(values)), values, strict=True):
        ordered[positions] = part
    return ordered


def on_calendar(spec: Specification, parts: list[Subsample], series: list[Array]) -> Array:
    """Put each subsample's (deltas, states, lhs, rows) in (parameters, cells), with zeros."""
    total = np.zeros((prod(spec.shape), len(spec.rows)))
    for positions, part, values in zip(
        _positions(spec.shape, len(parts)), parts, series, strict=True
    ):
        for parameter, row in zip(
            positions.ravel(), values.reshape(positions.size, -1), strict=True
        ):
            total[parameter][part.cells] = row
    return total
