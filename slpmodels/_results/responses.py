"""A fit with the distribution that its intervals and tests use."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from slpmodels._fit.record import Fit
from slpmodels._inference import max_t
from slpmodels._inference.joint import JointCovariance
from slpmodels._sample.specification import Specification
from slpmodels._typing import Array


@dataclass
class Responses:
    """What tables, tests and plots read.

    Parameters
    ----------
    fit : Fit
        The estimates.
    joint : JointCovariance
        Their covariance.
    df : float or None
        The degrees of freedom of the t distribution, or None for the normal.
    """

    fit: Fit
    joint: JointCovariance
    df: float | None

    @property
    def spec(self) -> Specification:
        """What was estimated."""
        return self.fit.spec

    def positions(self) -> Array:
        """Return each parameter's position, as (outcomes, states, sizes, horizons)."""
        return np.arange(len(self.fit.params)).reshape(self.spec.shape)

    def intervals(self, alpha: float, simultaneous: bool = False) -> Array:
        """Return (parameters, 2) limits, pointwise or for whole paths."""
        multiple: float | Array = max_t.pointwise_value(alpha, self.df)
        if simultaneous:
            paths = self.positions().reshape(-1, len(self.spec.horizons))
            by_path = [max_t.critical_value(self.joint.of(path), alpha, self.df) for path in paths]
            multiple = np.repeat(by_path, paths.shape[1])
        margin = multiple * self.joint.std_errors
        return np.column_stack([self.fit.params - margin, self.fit.params + margin])


class HasResponses:
    """A part of the results class."""

    @property
    def _responses(self) -> Responses:
        raise NotImplementedError


def named_responses(argument: str, given: Any) -> tuple[list[str] | None, list[Responses]]:
    """Read one result, or a list or a dict of them. Return a dict's keys, and the responses."""
    keys = None
    if isinstance(given, Mapping):
        keys = [str(key) for key in given]
        given = list(given.values())
    several = given if isinstance(given, list | tuple) else [given]
    results: list[Any] = [getattr(each, "_results", each) for each in several]
    if not all(isinstance(each, HasResponses) for each in results):
        raise TypeError(f"{argument} must hold results of SemiparametricLP.fit().")
    return keys, [each._responses for each in results]
