"""Symmetric linear splines, with knots at quantiles. A variable's sign changes no fit on them."""

import numpy as np

from slpmodels._typing import Array

_SAME = 1e-9  # standardised values this close are one value


def quantiles(values: Array, levels: Array) -> Array:
    """Return the quantiles of (..., rows) as (..., levels), interpolating linearly.

    This is `numpy.quantile`, without an overhead that would show in a whole fit's time.
    """
    ordered = np.sort(values)
    position = levels * (values.shape[-1] - 1)
    below = ordered[..., np.floor(position).astype(int)]
    above = ordered[..., np.ceil(position).astype(int)]
    return below + position % 1 * (above - below)


def knot_levels(count: int) -> Array:
    """Return 1/(k+1), ..., k/(k+1)."""
    return np.arange(1, count + 1) / (count + 1)


def usable(knots: Array, lowest: Array, highest: Array) -> Array:
    """Mark the (..., knots) that are neither repeated nor at an end of their variable's range."""
    new = np.ones(knots.shape, dtype=bool)
    new[..., 1:] = knots[..., 1:] - knots[..., :-1] > _SAME
    return new & (knots > lowest + _SAME) & (knots < highest - _SAME)


def knots_of(values: Array, count: int) -> Array:
    """Return up to `count` knots for (rows,) standardised values."""
    knots = quantiles(values, knot_levels(count))
    return knots[usable(knots, values.min(), values.max())]


def linear_splines(values: Array, knots: Array, out: Array | None = None) -> Array:
    """Return |v − knot|/2 as (knots, rows), for v of (rows,), or of (knots, rows)."""
    splines = np.subtract(values, knots[:, None], out=out)
    np.abs(splines, out=splines)
    splines *= 0.5
    return splines
