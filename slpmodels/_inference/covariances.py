"""Covariances: from influences, given as (series, cells), and the rows to a matrix."""

from abc import ABC, abstractmethod
from functools import cached_property
from math import ceil

import numpy as np
import pandas as pd

from slpmodels._sample.rows import Rows
from slpmodels._typing import Array

_MAX_PERSISTENCE = 0.97
_FEW_LAGS = 12  # up to which a product for each lag is quicker than running sums
_HARDLY = 0.1  # adjacent rows, as a share of those that scattered rows would have


class Covariance(ABC):
    """A rule for which cells' influences may be correlated."""

    def __init__(self, rows: Rows) -> None:
        self.rows = rows

    @abstractmethod
    def forms(self, influence: Array, bandwidth: float) -> list[Array]:
        """Return (series, series) matrices V. A combination's variance is the largest a'Va."""

    @abstractmethod
    def variances(self, influence: Array, bandwidths: Array) -> Array:
        """Return each series' variance, at its own bandwidth."""

    @abstractmethod
    def clusters(self, rows: Rows) -> int:
        """Return the G of the small-sample factor, for the rows of one regression."""

    def bandwidths(self, influence: Array) -> Array:
        """Return the bandwidth that each series asks for, which is 1 where none enters."""
        return np.ones(len(influence))

    def sums(self, influence: Array, bandwidth: float) -> Array:
        """Return a positive semi-definite (series, series) matrix that gives the correlations."""
        return _one_matrix(self.forms(influence, bandwidth))

    def matrix(self, influence: Array, bandwidth: float) -> Array:
        """Return the whole covariance of a few series, at one bandwidth."""
        variances = self.variances(influence, np.full(len(influence), bandwidth))
        return with_errors(self.sums(influence, bandwidth), np.sqrt(variances))


class Independent(Covariance):
    """White's sum of squares. The leverage and the factors of HC1 and HC3 are applied before."""

    def forms(self, influence: Array, bandwidth: float) -> list[Array]:
        """Return the covariance."""
        return [influence @ influence.T]

    def variances(self, influence: Array, bandwidths: Array) -> Array:
        """Return each series' variance."""
        return _sum_of_squares(influence)

    def clusters(self, rows: Rows) -> int:
        """Count the rows."""
        return len(rows)


class HAC(Covariance):
    """The Bartlett sum over periods. In a panel, of each period's total: Driscoll and Kraay's."""

    def _by_period(self, influence: Array) -> Array:
        if self.rows.entity[-1] == 0:
            return influence
        totals = np.array([np.bincount(self.rows.period, series) for series in influence])
        # A row that its effects fit exactly leaves rounding noise, and must not count as used.
        noise = 1e-12 * np.abs(totals).max(axis=1, keepdims=True)
        return np.where(np.abs(totals) > noise, totals, 0.0)

    def forms(self, influence: Array, bandwidth: float) -> list[Array]:
        """Return the covariance at one bandwidth."""
        return [bartlett_sums(self._by_period(influence), bandwidth)]

    def variances(self, influence: Array, bandwidths: Array) -> Array:
        """Return each series' variance, at its own bandwidth."""
        return bartlett_variances(self._by_period(influence), bandwidths)

    def clusters(self, rows: Rows) -> int:
        """Count the periods."""
        return _distinct(rows.period)

    def bandwidths(self, influence: Array) -> Array:
        """Return Andrews' bandwidth for each series."""
        return bandwidths(self._by_period(influence))


class Cluster(Covariance):
    """The sum of squares of each cluster's total.

    With two groupings, it is the sum of the two less that of their crossing (Cameron, Gelbach and
    Miller 2011). Where that is not positive, the larger of the two takes its place.
    """

    @cached_property
    def _groupings(self) -> list["_Groups"]:
        groupings = [_Groups(codes) for codes in self.rows.cluster_codes]
        if len(groupings) == 1:
            return groupings
        first, second = groupings
        return [first, second, _Groups(first.codes * len(self.rows) + second.codes)]

    def forms(self, influence: Array, bandwidth: float) -> list[Array]:
        """Return the covariance, with the one-way matrices if it is indefinite."""
        totals = (groups.totals(influence) for groups in self._groupings)
        sums = [each @ each.T for each in totals]
        if len(sums) == 1:
            return sums
        first, second, crossed = sums
        both = first + second - crossed
        scale = _inverse(np.sqrt((first + second).diagonal()))
        is_indefinite = np.linalg.eigvalsh(both * np.outer(scale, scale))[0] < -1e-12
        return [both, first, second] if is_indefinite else [both]

    def variances(self, influence: Array, bandwidths: Array) -> Array:
        """Return each series' variance."""
        sums = [_sum_of_squares(groups.totals(influence)) for groups in self._groupings]
        if len(sums) == 1:
            return sums[0]
        first, second, crossed = sums
        both = first + second - crossed
        return np.where(both > 0, both, np.maximum(first, second))

    def clusters(self, rows: Rows) -> int:
        """Count the clusters, of the grouping that has fewer."""
        return min(map(_distinct, rows.cluster_codes))


class TwoWay(HAC):
    """Clusters, plus Driscoll-Kraay, less what both count. It is never below either."""

    @cached_property
    def _clusters(self) -> "_Groups":
        return _Groups(self.rows.cluster_codes[0])

    @cached_property
    def _cells(self) -> "_Groups | None":
        """The periods of each cluster, or None if those are the cells themselves."""
        if self.rows.cluster_codes[0] is self.rows.entity:
            return None
        return _Groups(self._clusters.codes * len(self.rows.dates) + self.rows.period)

    def _positions(self, bandwidth: float) -> Array:
        """Lay the clusters' periods on one line, where clusters are a bandwidth apart."""
        apart = max(ceil(bandwidth), 1)
        if self._cells is None:
            return np.arange(len(self.rows)) + apart * self.rows.entity
        cluster, period = np.divmod(self._cells.labels, len(self.rows.dates))
        steps = np.where(np.diff(cluster) == 0, np.diff(period).clip(max=apart), apart)
        return np.concatenate([[0], steps.cumsum()])

    def _within_clusters(self, influence: Array, bandwidth: float, positions: Array) -> Array:
        """Add up the clusters' own Bartlett sums."""
        totals = influence if self._cells is None else self._cells.totals(influence)
        line = np.zeros((len(influence), positions[-1] + 1))
        for laid_out, series in zip(line, totals, strict=True):
            laid_out[positions] = series
        return bartlett_sums(line, bandwidth)

    def forms(self, influence: Array, bandwidth: float) -> list[Array]:
        """Return the two-way sum, which may be indefinite, and the two one-way sums."""
        totals = self._clusters.totals(influence)
        by_cluster = totals @ totals.T
        (by_period,) = super().forms(influence, bandwidth)
        both = self._within_clusters(influence, bandwidth, self._positions(bandwidth))
        return [by_cluster + by_period - both, by_cluster, by_period]

    def variances(self, influence: Array, bandwidths: Array) -> Array:
        """Return each series' variance, at its own bandwidth."""
        by_cluster = _sum_of_squares(self._clusters.totals(influence))
        by_period = super().variances(influence, bandwidths)
        positions = self._positions(bandwidths.max())
        both = [
            self._within_clusters(series[None], bandwidth, positions).item()
            for series, bandwidth in zip(influence, bandwidths, strict=True)
        ]
        return np.max([by_cluster + by_period - both, by_cluster, by_period], axis=0)

    def clusters(self, rows: Rows) -> int:
        """Count the clusters, or the periods if there is only one."""
        count = _distinct(rows.cluster_codes[0])
        return count if count > 1 else super().clusters(rows)


COVARIANCES: dict[str, type[Covariance]] = {
    "HAC-adj": HAC,
    "HAC": HAC,
    "cluster": Cluster,
    "two-way": TwoWay,
    "HC0": Independent,
    "HC1": Independent,
    "HC3": Independent,
}


class _Groups:
    """The cells that share a code. `labels` are the distinct codes in order, and `codes` ranks."""

    def __init__(self, codes: Array) -> None:
        self._starts = None
        if (codes[1:] >= codes[:-1]).all():  # as entities are, which makes the totals quicker
            is_first = np.concatenate([[True], codes[1:] != codes[:-1]])
            self._starts = is_first.nonzero()[0]
            self.codes = is_first.cumsum() - 1
            self.labels = codes[self._starts]
        else:
            self.codes, self.labels = pd.factorize(codes, sort=True)

    def totals(self, influence: Array) -> Array:
        """Sum (series, cells) to (series, groups)."""
        if self._starts is not None:
            return np.add.reduceat(influence, self._starts, axis=1)
        return np.array([np.bincount(self.codes, series) for series in influence])


def _one_matrix(forms: list[Array]) -> Array:
    """Return a positive semi-definite matrix whose variances are near the largest of the forms'.

    Each correlation comes from the variances of the sum and the difference of two standardised
    series. No true variance is below the mean of the two one-way variances, so the matrix is then
    held above that mean, in every direction.
    """
    if len(forms) == 1:
        return forms[0]
    sd = np.sqrt(np.max([form.diagonal() for form in forms], axis=0))
    scaled = np.array(forms) * np.outer(_inverse(sd), _inverse(sd))
    own = scaled.diagonal(axis1=1, axis2=2)
    apart = own[:, :, None] + own[:, None, :]
    of_sum = (apart + 2 * scaled).max(axis=0)
    of_difference = (apart - 2 * scaled).max(axis=0)
    correlation = (of_sum - of_difference) * _inverse(of_sum + of_difference)

    values, vectors = np.linalg.eigh(scaled[1] + scaled[2])
    kept = values > 1e-13
    whiten = vectors[:, kept] / np.sqrt(values[kept])
    shares, directions = np.linalg.eigh(whiten.T @ correlation @ whiten)
    root = sd[:, None] * vectors[:, kept] * np.sqrt(values[kept]) @ directions
    return root * shares.clip(min=0.5) @ root.T


def _distinct(codes: Array) -> int:
    largest = codes.max()
    if largest > 10 * len(codes):
        return len(np.unique(codes))
    seen = np.zeros(largest + 1, dtype=bool)
    seen[codes] = True
    return int(np.count_nonzero(seen))


def _sum_of_squares(series: Array) -> Array:
    return np.einsum("jt,jt->j", series, series)


def _inverse(sd: Array) -> Array:
    return 1 / np.where(sd > 0, sd, np.inf)


def with_errors(sums: Array, errors: Array) -> Array:
    """Return D R D: the correlations R of a matrix, with the standard errors D."""
    scale = errors * _inverse(np.sqrt(sums.diagonal().clip(min=0)))
    return sums * np.outer(scale, scale)


def small_sample_factor(clusters: int, rows: int, regressors: int) -> float:
    """Return G/(G − 1) · (N − 1)/(N − K), by which `use_correction` multiplies a variance."""
    return clusters / max(clusters - 1, 1) * (rows - 1) / (rows - regressors)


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
