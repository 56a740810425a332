"""What the checks need to know of the shock: who shares it, and what stands in for it."""

import numpy as np

from slpmodels._estimators.instrumented import first_stage_index, reduced_form
from slpmodels._estimators.problem import Problem
from slpmodels._linalg.effects import linked
from slpmodels._sample.rows import Rows, crossed
from slpmodels._typing import Array


def exogenous(problem: Problem) -> Problem:
    """Return the problem itself, or with instruments its reduced form, where they are the shock."""
    if not len(problem.instruments):
        return problem
    z = problem.instruments[0]
    if len(problem.instruments) > 1:
        z = first_stage_index(problem, problem.contrast.regressor(problem.shock))
    return reduced_form(problem, z, problem.controls).but(y=problem.y)


def recipients(rows: Rows, shock: Array) -> Array:
    """Return a code for the rows that get one series of shocks: an entity's, a group's, or all."""
    shared = rows.shock_clusters(shock)
    if shared is None:
        return rows.entity
    if rows.is_common(shock):
        return np.zeros_like(rows.entity)
    for codes in rows.clusters.values():
        if np.array_equal(crossed([codes, rows.period]), shared):
            return codes
    return linked([rows.entity, shared])
