"""The propensity of a binary shock."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from slpmodels._typing import Array

_NEWTON_STEPS = 15


def logit_index(x: Array, controls: Array, penalty: float) -> Array:
    """Fit a logit with the penalty ½·`penalty`·‖β‖² on its slopes, and return its (rows,) index.

    The (rows,) x is 0 or 1, and the (controls, rows) are standardised.
    """
    b = np.vstack([np.ones(len(x)), controls])
    ridge = np.full(len(b), penalty)
    ridge[0] = 0.0

    def loss(beta: Array) -> float:
        index = beta @ b
        return np.logaddexp(0, index).sum() - x @ index + ridge @ beta**2 / 2

    def gradient(beta: Array) -> Array:
        return b @ (expit(beta @ b) - x) + ridge * beta

    def hessian(beta: Array) -> Array:
        p = expit(beta @ b)
        return (b * p * (1 - p)) @ b.T + np.diag(ridge)

    beta = minimize(loss, np.zeros(len(b)), jac=gradient, hess=hessian, method="trust-exact").x
    beta -= np.linalg.solve(hessian(beta), gradient(beta))  # one Newton step gives the last digits
    return beta @ b


def entity_intercepts(x: Array, index: Array, entity: Array) -> Array:
    """Return what each row's entity adds to the index of the (rows,) x: a random intercept.

    Its variance τ² is the spread of the entities' event counts beyond chance, and may be 0.
    """

    def surplus_and_information(intercepts: Array) -> tuple[Array, Array]:
        p = expit(index + intercepts[entity])
        return np.bincount(entity, x - p), np.bincount(entity, p * (1 - p))

    intercepts = np.zeros(entity.max() + 1)
    surplus, information = surplus_and_information(intercepts)
    tau_squared = max((surplus**2 - information).sum() / (information**2).sum(), 0.0)
    for _ in range(_NEWTON_STEPS):
        step = (tau_squared * surplus - intercepts) / (tau_squared * information + 1)
        intercepts += step.clip(-1, 1)
        surplus, information = surplus_and_information(intercepts)
    return intercepts[entity]
