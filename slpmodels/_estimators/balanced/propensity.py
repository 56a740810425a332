"""The propensity of a binary shock: a logit on the controls, with intercepts for groups of rows."""

import numpy as np
from scipy.special import chdtrc, expit, logit

from slpmodels._linalg.effects import Factors, weighted
from slpmodels._linalg.unpenalised import two_valued
from slpmodels._typing import Array

_MOST_STEPS = 50
_INTERCEPT_STEPS = 15
_LEVEL = 0.01  # of the test that groups differ in their rates of events
_LARGEST_INDEX = 30.0  # that of a group in which x never changes would grow without end


def logit_index(x: Array, controls: Array, penalty: float, groups: Factors) -> Array:
    """Fit a logit with the penalty ½·`penalty`·‖β‖² on its slopes, and return its (rows,) index.

    The (rows,) x is 0 or 1, and the (controls, rows) are standardised. The `groups` have weights,
    and intercepts without a penalty. Each of Newton's steps is a weighted regression.
    """
    index = logit((x + 0.5) / 2)
    for _ in range(_MOST_STEPS):
        p = expit(index)
        information = weighted(p * (1 - p), groups.weights)
        effects = groups.reweighted(information).on(np.ones(len(x), dtype=bool))
        working = index + (x - p) / (p * (1 - p))
        z = effects.absorb(controls)
        y = effects.absorb(working)
        beta = np.linalg.solve(
            (z * information) @ z.T + penalty * np.eye(len(z)), z @ (information * y)
        )
        index = (working - y + beta @ z).clip(-_LARGEST_INDEX, _LARGEST_INDEX)
        if np.abs(expit(index) - p).max() < 1e-10:
            break
    return index


def rates_differ(x: Array, index: Array, group: Array) -> bool:
    """Tell whether the groups' counts of events stray from the logit's by more than chance."""
    p = expit(index)
    information = np.bincount(group, p * (1 - p))
    seen = information > 0
    pearson = (np.bincount(group, x - p)[seen] ** 2 / information[seen]).sum()
    return bool(chdtrc(max(seen.sum() - 1, 1), pearson) < _LEVEL)


def random_intercepts(x: Array, index: Array, group: Array) -> Array:
    """Return what each row's group adds to the index of the (rows,) x.

    The intercepts' variance τ² is the spread of the groups' event counts beyond chance, or 0.
    """

    def surplus_and_information(intercepts: Array) -> tuple[Array, Array]:
        p = expit(index + intercepts[group])
        return np.bincount(group, x - p), np.bincount(group, p * (1 - p))

    intercepts = np.zeros(group.max() + 1)
    surplus, information = surplus_and_information(intercepts)
    tau_squared = max((surplus**2 - information).sum() / (information**2).sum(), 0.0)
    for _ in range(_INTERCEPT_STEPS):
        step = (tau_squared * surplus - intercepts) / (tau_squared * information + 1)
        intercepts += step.clip(-1, 1)
        surplus, information = surplus_and_information(intercepts)
    return intercepts[group]


def groups_of_dummies(controls: Array) -> list[Array]:
    """Return the groups that the dummies among (controls, rows) stand for, such as the years.

    Dummies that follow each other and never overlap are the levels of one set.
    """
    sets: list[Array] = []
    for level, dummy in enumerate(controls[two_valued(controls)], start=1):
        marked = dummy > dummy.min()
        if not sets or sets[-1][marked].any():
            sets.append(np.zeros(len(dummy), dtype=np.int64))
        sets[-1][marked] = level
    return sets
