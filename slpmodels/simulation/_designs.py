"""The paper's three example models."""

from collections.abc import Callable
from typing import Any

import numpy as np

from slpmodels._typing import Array
from slpmodels.simulation._structural import StructuralModel

Pair = tuple[float, float]


def _positive_part(x: Array) -> Array:
    return np.maximum(x, 0.0)


def _check_pairs(**pairs: Pair) -> None:
    for name, pair in pairs.items():
        if np.shape(pair) != (2,):
            raise ValueError(f"{name} must be a pair of numbers, not {pair!r}.")


def _on_lags(coefficients: Pair, v: Any) -> Array:
    return coefficients[0] * v.lag("x") + coefficients[1] * v.lag("y")


def sign_model(
    *,
    f: Callable[[Array], Array] = _positive_part,
    phi: Pair = (0.3, 0.3),
    beta: float = 0.5,
    rho: Pair = (0.3, 0.5),
    c: Pair = (-0.4, -0.3),
    distribution: Any = "t",
    df: float = 10,
) -> StructuralModel:
    r"""Return the paper's Example 1, with a nonlinear regressor.

    .. math::

        x_t &= \phi_1 x_{t-1} + \phi_2 y_{t-1} + \varepsilon_{1t} \\
        y_t &= \beta x_t + \rho_1 x_{t-1} + \rho_2 y_{t-1} + c_1 f(x_t) + c_2 f(x_{t-1})
        + \varepsilon_{2t}

    The defaults are the paper's sign design. Its Figure 1 has ``phi=(0, 0)`` and Gaussian shocks.

    Parameters
    ----------
    f : callable, default max(x, 0)
        The nonlinearity, applied to arrays.
    phi, beta, rho, c
        The coefficients.
    distribution, df
        See `StructuralModel`.

    Returns
    -------
    StructuralModel
        In the variables x and y.
    """
    _check_pairs(phi=phi, rho=rho, c=c)

    def y(v: Any, e: Array) -> Array:
        return beta * v["x"] + _on_lags(rho, v) + c[0] * f(v["x"]) + c[1] * f(v.lag("x")) + e

    equations = {"x": lambda v, e: _on_lags(phi, v) + e, "y": y}
    return StructuralModel(equations, distribution=distribution, df=df)


def state_model(
    *,
    phi: Pair = (0.3, -0.1),
    beta: Pair = (2.5, 3.5),
    gamma: Pair = (0.9, -0.1),
    distribution: Any = "t",
    df: float = 10,
) -> StructuralModel:
    r"""Return the paper's Example 2, whose state is ``lag(y) > 0``.

    .. math::

        x_t &= \phi_1 x_{t-1} + \phi_2 y_{t-1} + \varepsilon_{1t} \\
        y_t &= \beta_s x_t + \gamma_s y_{t-1} + \varepsilon_{2t}

    The defaults are the paper's state design. That gamma multiplies the lag of y is our reading.

    Parameters
    ----------
    phi : pair of float
        The coefficients of the equation for x.
    beta, gamma : pair of float
        The coefficients in an expansion, where the lag of y is positive, and in a recession.
    distribution, df
        See `StructuralModel`.

    Returns
    -------
    StructuralModel
        In the variables x and y.
    """
    _check_pairs(phi=phi, beta=beta, gamma=gamma)

    def y(v: Any, e: Array) -> Array:
        expansion = v.lag("y") > 0
        return np.where(expansion, *beta) * v["x"] + np.where(expansion, *gamma) * v.lag("y") + e

    equations = {"x": lambda v, e: _on_lags(phi, v) + e, "y": y}
    return StructuralModel(equations, distribution=distribution, df=df)


def interaction_model(
    *,
    f: Callable[[Array], Array] = np.tanh,
    beta: Pair = (0.5, 0.3),
    alpha: float = 0.4,
    gamma: float = 0.5,
    distribution: Any = "t",
    df: float = 10,
) -> StructuralModel:
    r"""Return the paper's Example 3, whose continuous state is r.

    .. math::

        x_t &= \varepsilon_{1t}, \quad r_t = f(x_{t-1}) + \varepsilon_{3t} \\
        y_t &= \beta_1 x_t + \beta_2 r_t + \alpha x_t r_t + \gamma y_{t-1} + \varepsilon_{2t}

    The paper gives no values for this model. The defaults are ours.

    Parameters
    ----------
    f : callable, default tanh
        How the shock moves the next period's state.
    beta, alpha, gamma
        The coefficients.
    distribution, df
        See `StructuralModel`.

    Returns
    -------
    StructuralModel
        In the variables x, r and y.
    """
    _check_pairs(beta=beta)

    def y(v: Any, e: Array) -> Array:
        x = v["x"]
        r = v["r"]
        return beta[0] * x + beta[1] * r + alpha * x * r + gamma * v.lag("y") + e

    equations = {"x": lambda v, e: e, "r": lambda v, e: f(v.lag("x")) + e, "y": y}
    return StructuralModel(equations, distribution=distribution, df=df)
