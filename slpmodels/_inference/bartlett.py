"""Bartlett long-run sums of series given as (series, periods), and their bandwidths."""

from math import ceil

import numpy as np

from slpmodels._typing import Array

_MAX_PERSISTENCE = 0.97
_FEW_LAGS = 12  # up to which a product for each lag is quicker than running sums
_HARDLY = 0.1  # adjacent rows, as a share of those that scattered rows would have


def bandwidths(series: Array) -> Array:
    """Return Andrews' bandwidth for each series, which is zero in the periods that it does not use.

    Where the rows keep apart, as every second period does, the calendar shows no persistence at
    one lag. Their own spacing is then the unit.
    """
    found = andrews_bandwidths(series)
    for j, used in enumerate(series != 0):
        periods = used.nonzero()[0]
        if len(periods) > 2:
            adjacent = np.count_nonzero(used[1:] & used[:-1])
            by_chance = len(periods) ** 2 / (periods[-1] - periods[0] + 1)
            if adjacent < _HARDLY * by_chance:
                found[j] = bandwidth_at_own_spacing(series[j])
    return found


def bandwidth_at_own_spacing(series: Array) -> float:
    """Return Andrews' bandwidth of one series' rows, closed up, times their usual distance."""
    periods = series.nonzero()[0]
    return andrews_bandwidths(series[None, periods]).item() * np.median(np.diff(periods))


def andrews_bandwidths(series: Array) -> Array:
    """Return S = 1.1447 (4Nφ² / (1 − φ²)²)^(1/3) for each series.

    N is its span, from its first used period to its last, and φ is its AR(1) coefficient.
    """
    used = series != 0
    first = used.argmax(axis=1)
    last = series.shape[1] - 1 - used[:, ::-1].argmax(axis=1)
    lagged_squares = np.einsum("jt,jt->j", series, series) - series[np.arange(len(last)), last] ** 2
    products = np.einsum("jt,jt->j", series[:, 1:], series[:, :-1])
    phi = products / np.where(lagged_squares > 0, lagged_squares, np.inf)
    phi = phi.clip(-_MAX_PERSISTENCE, _MAX_PERSISTENCE)
    return 1.1447 * ((last - first + 1) * 4 * phi**2 / (1 - phi**2) ** 2) ** (1 / 3)


def bartlett_sums(series: Array, bandwidth: float) -> Array:
    """Return Σ_t Σ_s (1 − |t − s|/S)₊ ψ(t) ψ(s)' as (series, series), at one bandwidth S."""
    if bandwidth > _FEW_LAGS:
        return _from_running_sums(_running_sums(series, int(bandwidth) + 2), bandwidth)
    sums = series @ series.T
    for lag in range(1, ceil(bandwidth)):
        products = series[:, lag:] @ series[:, :-lag].T
        sums += (1 - lag / bandwidth) * (products + products.T)
    return sums


def bartlett_variances(series: Array, bandwidths: Array) -> Array:
    """Return each series' own Bartlett sum, at its own bandwidth."""
    totals = _running_sums(series, int(bandwidths.max()) + 2)
    pairs = zip(totals, bandwidths.tolist(), strict=True)
    return np.array([_from_running_sums(total, bandwidth) for total, bandwidth in pairs])


def _running_sums(series: Array, padding: int) -> Array:
    """Return cumulative sums, with zeros before them and the total after them."""
    length = series.shape[1]
    total = np.zeros((len(series), length + 2 * padding))
    series.cumsum(axis=1, out=total[:, padding : padding + length])
    total[:, padding + length :] = total[:, padding + length - 1, None]
    return total


def _from_running_sums(total: Array, bandwidth: float) -> Array:
    """Return the Bartlett sum, from running sums that are padded by more than S.

    At a whole S this is the cross-product of moving sums of S periods, over S. Between whole
    numbers, (S − |j|)₊ is a mix of its two neighbours'. So the cost does not grow with S.
    """
    window = max(int(bandwidth), 1)
    share = max(bandwidth - window, 0.0)
    short = total[..., window:] - total[..., :-window]
    long = total[..., window + 1 :] - total[..., : -window - 1]
    return ((1 - share) * (short @ short.T) + share * (long @ long.T)) / (window + share)
