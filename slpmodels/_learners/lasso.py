"""The lasso in covariance form, by an active-set method."""

from math import sqrt

import numpy as np
from scipy.linalg import lapack

from slpmodels._algebra.whitening import SMALL
from slpmodels._typing import Array


class NoMinimumError(Exception):
    """The objective falls without bound."""


def solve_lasso(gram: Array, moments: Array, penalty: Array, start: Array | None = None) -> Array:
    """Minimise ρ'Gρ − 2 M'ρ + 2 Σ penalty_j |ρ_j|, from `start`. G may be singular.

    With the signs of ρ fixed the objective is quadratic. Each round steps towards that quadratic's
    minimum, and stops short to drop a term whose sign would change. Once at the minimum, the terms
    whose slope exceeds their penalty come in.
    """
    rho = np.zeros(len(moments)) if start is None else start.copy()
    sign = np.sign(rho)
    if start is None:  # the strongest term goes in alone: it explains the slope of many others
        j = (np.abs(moments) - penalty).argmax()
        if abs(moments[j]) > penalty[j] and gram[j, j] > 0:
            sign[j] = np.sign(moments[j])
            rho[j] = (moments[j] - penalty[j] * sign[j]) / gram[j, j]
    size = sqrt(moments @ moments)
    curvature = float(gram.trace()) / len(rho)
    # Damping lets a step run along a direction in which G is flat. Later steps undo its bias.
    damping = 1e-13 * curvature
    moving = start is not None and bool(np.count_nonzero(sign))  # not yet at its signs' minimum
    for _ in range(100 + 50 * len(rho)):
        slope = moments - gram @ rho
        if not moving:
            length = sqrt(rho @ rho)
            if curvature * length > 1e9 * size:
                break
            tolerance = 1e-10 * size + 10 * damping * length
            if not np.count_nonzero(np.abs((slope - penalty * sign) * sign) > tolerance):
                entering = (np.abs(slope) - penalty > 2 * tolerance).nonzero()[0]
                if not len(entering):
                    return rho
                sign[entering] = np.sign(slope[entering])
        active = sign.nonzero()[0]
        current = rho[active]
        signs = sign[active]
        system = gram.take(active, axis=0).take(active, axis=1)
        system.ravel()[:: len(active) + 1] += damping
        step = _solve(system, (slope - penalty * sign)[active])
        crossing = ((current + step) * signs < 0).nonzero()[0]
        moving = len(crossing) > 0
        if moving:
            share = -current[crossing] / step[crossing]
            first = share.min()
            rho[active] = current + first * step
            leaving = active[crossing[share == first]]
            rho[leaving] = sign[leaving] = 0.0
            moving = len(leaving) < len(active)
        else:
            rho[active] = current + step
    raise NoMinimumError


def _solve(matrix: Array, vector: Array) -> Array:
    """Solve a linear system. For a small one, scipy's LAPACK has far less overhead than numpy's."""
    if len(vector) <= SMALL:
        return lapack.dgesv(matrix.T, vector, 1, 1)[2]
    return np.linalg.solve(matrix, vector)
