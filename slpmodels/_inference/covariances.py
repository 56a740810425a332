"""Covariances: from influences, given as (series, slots), and the key to a matrix."""

from dataclasses import dataclass
from typing import Protocol

from slpmodels._data.key import Key
from slpmodels._inference import bartlett
from slpmodels._typing import Array


class Covariance(Protocol):
    """A rule for which slots' influences may be correlated."""

    def bandwidths(self, influence: Array) -> Array:
        """Return the bandwidth that each series asks for."""

    def variances(self, influence: Array, bandwidths: Array) -> Array:
        """Return each series' variance, at its own bandwidth."""

    def sums(self, influence: Array, bandwidth: float) -> Array:
        """Return a positive semi-definite (series, series) matrix that gives the correlations."""


@dataclass
class HAC:
    """The Bartlett sum over periods."""

    key: Key

    def bandwidths(self, influence: Array) -> Array:
        """Return Andrews' bandwidth for each series."""
        return bartlett.andrews_bandwidths(influence)

    def variances(self, influence: Array, bandwidths: Array) -> Array:
        """Return each series' variance, at its own bandwidth."""
        return bartlett.bartlett_variances(influence, bandwidths)

    def sums(self, influence: Array, bandwidth: float) -> Array:
        """Return the covariance at one bandwidth."""
        return bartlett.bartlett_sums(influence, bandwidth)


COVARIANCES = {"HAC-adj": HAC, "HAC": HAC}
