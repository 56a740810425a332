"""Covariances: from influences, given as (series, cells), and the panel index to a matrix."""

from abc import ABC, abstractmethod
from math import ceil

import numpy as np

from slpmodels._data.panel_index import PanelIndex
from slpmodels._inference import bartlett
from slpmodels._typing import Array


class Covariance(ABC):
    """A rule for which cells' influences may be correlated."""

    def __init__(self, panel_index: PanelIndex) -> None:
        self.panel_index = panel_index

    @abstractmethod
    def bandwidths(self, influence: Array) -> Array:
        """Return the bandwidth that each series asks for."""

    @abstractmethod
    def variances(self, influence: Array, bandwidths: Array) -> Array:
        """Return each series' variance, at its own bandwidth."""

    @abstractmethod
    def sums(self, influence: Array, bandwidth: float) -> Array:
        """Return a positive semi-definite (series, series) matrix that gives the correlations."""

    @abstractmethod
    def clusters(self, rows: PanelIndex) -> int:
        """Return the G of the small-sample factor, for the rows of one regression."""

    def matrix(self, influence: Array, bandwidth: float) -> Array:
        """Return the whole covariance of a few series, at one bandwidth."""
        return self.sums(influence, bandwidth)


class HAC(Covariance):
    """The Bartlett sum over periods. In a panel, of each period's total: Driscoll and Kraay's."""

    def _by_period(self, influence: Array) -> Array:
        if self.panel_index.entity[-1] == 0:
            return influence
        totals = np.array([np.bincount(self.panel_index.period, series) for series in influence])
        # A row that its effects fit exactly leaves rounding noise, and must not count as used.
        noise = 1e-12 * np.abs(totals).max(axis=1, keepdims=True)
        return np.where(np.abs(totals) > noise, totals, 0.0)

    def bandwidths(self, influence: Array) -> Array:
        """Return Andrews' bandwidth for each series."""
        return bartlett.bandwidths(self._by_period(influence))

    def variances(self, influence: Array, bandwidths: Array) -> Array:
        """Return each series' variance, at its own bandwidth."""
        return bartlett.bartlett_variances(self._by_period(influence), bandwidths)

    def sums(self, influence: Array, bandwidth: float) -> Array:
        """Return the covariance at one bandwidth."""
        return bartlett.bartlett_sums(self._by_period(influence), bandwidth)

    def clusters(self, rows: PanelIndex) -> int:
        """Count the periods."""
        return len(np.unique(rows.period))


class Cluster(Covariance):
    """The sum of squares of each entity's total."""

    def _by_entity(self, influence: Array) -> Array:
        return np.add.reduceat(influence, self.panel_index.bounds()[:-1], axis=1)

    def bandwidths(self, influence: Array) -> Array:
        """Return ones: no bandwidth enters."""
        return np.ones(len(influence))

    def variances(self, influence: Array, bandwidths: Array) -> Array:
        """Return each series' variance."""
        return (self._by_entity(influence) ** 2).sum(axis=1)

    def sums(self, influence: Array, bandwidth: float) -> Array:
        """Return the covariance."""
        totals = self._by_entity(influence)
        return totals @ totals.T

    def clusters(self, rows: PanelIndex) -> int:
        """Count the entities."""
        return len(np.unique(rows.entity))


class TwoWay(Covariance):
    """Clusters by entity, plus Driscoll-Kraay, less what both count. Never below either."""

    def __init__(self, panel_index: PanelIndex) -> None:
        super().__init__(panel_index)
        self._cluster = Cluster(panel_index)
        self._hac = HAC(panel_index)

    def bandwidths(self, influence: Array) -> Array:
        """Return Andrews' bandwidth for each series' totals by period."""
        return self._hac.bandwidths(influence)

    def variances(self, influence: Array, bandwidths: Array) -> Array:
        """Return each series' variance, at its own bandwidth."""
        by_entity = self._cluster.variances(influence, bandwidths)
        by_period = self._hac.variances(influence, bandwidths)
        both = np.array(list(map(self._within_entities, influence, bandwidths)))
        return np.maximum(by_entity + by_period - both, np.maximum(by_entity, by_period))

    def _within_entities(self, series: Array, bandwidth: float) -> float:
        """Add up the entities' own Bartlett sums, by laying them out a bandwidth apart."""
        position = np.arange(len(series)) + ceil(bandwidth) * self.panel_index.entity
        apart = np.zeros((1, position[-1] + 1))
        apart[0, position] = series
        return bartlett.bartlett_sums(apart, bandwidth).item()

    def sums(self, influence: Array, bandwidth: float) -> Array:
        """Return the sum of the two. Taking away their overlap could leave it indefinite."""
        return self._cluster.sums(influence, bandwidth) + self._hac.sums(influence, bandwidth)

    def matrix(self, influence: Array, bandwidth: float) -> Array:
        """Return the two-way variances, with the correlations of `sums`."""
        variances = self.variances(influence, np.full(len(influence), bandwidth))
        return with_errors(self.sums(influence, bandwidth), np.sqrt(variances))

    def clusters(self, rows: PanelIndex) -> int:
        """Count the entities, or the periods if there is only one."""
        entities = self._cluster.clusters(rows)
        return entities if entities > 1 else self._hac.clusters(rows)


COVARIANCES: dict[str, type[Covariance]] = {
    "HAC-adj": HAC,
    "HAC": HAC,
    "cluster": Cluster,
    "two-way": TwoWay,
}


def with_errors(sums: Array, errors: Array) -> Array:
    """Return D R D: the correlations R of a matrix, with the standard errors D."""
    sd = np.sqrt(sums.diagonal())
    scale = errors / np.where(sd > 0, sd, np.inf)
    return sums * np.outer(scale, scale)


def small_sample_factor(clusters: int, rows: int, regressors: int) -> float:
    """Return G/(G − 1) · (N − 1)/(N − K), by which `use_correction` multiplies a variance."""
    return clusters / max(clusters - 1, 1) * (rows - 1) / (rows - regressors)
