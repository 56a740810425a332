"""The lasso in covariance form, by an active-set method."""

import numpy as np
from scipy.linalg import lapack

from slpmodels._typing import Array


class NoMinimumError(Exception):
    """The objective falls without bound."""


def solve_lasso(gram: Array, moments: Array, penalty: Array, start: Array) -> Array:
    """Minimise ρ'Gρ − 2 M'ρ + 2 Σ penalty_j |ρ_j|, from `start`. G may be singular.

    With the signs of ρ fixed the objective is quadratic. Each round steps towards that quadratic's
    minimum, and stops short to drop a term whose sign would change. Once at the minimum, the terms
    whose slope exceeds their penalty come in.
    """
    rho, sign = start.copy(), np.sign(start)
    size, curvature = np.abs(moments).max(), gram.diagonal().max()
    # Damping lets a step run along a direction in which G is flat. Later steps undo its bias.
    damping = 1e-13 * curvature
    blocked = False
    for _ in range(100 + 50 * len(rho)):
        slope = moments - gram @ rho
        if not blocked:
            length = np.abs(rho).max()
            if length > 1e9 * size:
                break
            excess = np.abs(slope - penalty * sign) - np.where(sign, 0.0, penalty)
            unsettled = excess > 1e-10 * size + 10 * damping * length
            if not unsettled.any():
                return rho
            if not sign[unsettled].any():
                sign[unsettled] = np.sign(slope[unsettled])
        active = sign.nonzero()[0]
        system = gram.take(active, axis=0).take(active, axis=1)
        system.flat[:: len(active) + 1] += damping
        current, signs = rho[active], sign[active]
        step = lapack.dgesv(system, slope[active] - penalty[active] * signs)[2]
        crossing = ((current + step) * signs < 0).nonzero()[0]
        blocked = len(crossing) > 0
        if blocked:
            share = -current[crossing] / step[crossing]
            rho[active] = current + share.min() * step
            leaving = active[crossing[share == share.min()]]
            rho[leaving] = sign[leaving] = 0.0
            blocked = len(leaving) < len(active)
        else:
            rho[active] = current + step
    raise NoMinimumError
