"""A fit with the distribution that its tests use, and the parts that a user asks to see."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from slpmodels import _arguments as check
from slpmodels._fit.record import Fit, averaged
from slpmodels._inference import joint
from slpmodels._inference.joint import JointCovariance
from slpmodels._sample.specification import Specification
from slpmodels._typing import Array
from slpmodels._warnings import listed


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
        multiple: float | Array = joint.pointwise_value(alpha, self.df)
        if simultaneous:
            paths = self.positions().reshape(-1, len(self.spec.horizons))
            by_path = [joint.critical_value(self.joint.of(path), alpha, self.df) for path in paths]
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


def find_outcome(name: Any, known: list[str]) -> str:
    """Return the outcome that a name stands for, whatever its spaces and backticks."""
    if name in known:
        return name
    for outcome in known:
        if _plain(outcome) == _plain(name):
            return outcome
    raise ValueError(f"There is no outcome {name!r}. {check.nearest(name, known)}")


def _plain(name: Any) -> str:
    return "".join(str(name).replace("`", "").split())


def choose_outcomes(outcomes: Any, known: list[str]) -> list[str]:
    """Return the outcomes in the order asked for, or all of them for None."""
    if outcomes is None:
        return known
    several = isinstance(outcomes, Iterable) and not isinstance(outcomes, str)
    chosen = [find_outcome(name, known) for name in (outcomes if several else [outcomes])]
    if not chosen:
        raise ValueError(f"outcomes is empty. Choose from {listed(known)}.")
    return list(dict.fromkeys(chosen))


def find_horizon(horizon: Any, known: list[int]) -> int:
    """Return `horizon` if it was fitted."""
    if isinstance(horizon, bool) or not isinstance(horizon, Integral):
        raise TypeError(f"A horizon must be a whole number, not {horizon!r}.")
    if int(horizon) not in known:
        raise ValueError(
            f"Horizon {horizon} was not fitted. The horizons are {describe_horizons(known)}."
        )
    return int(horizon)


def position_of_horizon(horizon: Any, spec: Specification) -> int:
    """Return where a horizon is on a path. A mean answers to 0, and to each of its horizons."""
    if averaged(spec):
        find_horizon(horizon, sorted({0, *averaged(spec)}))
        return 0
    return spec.horizons.index(find_horizon(horizon, spec.horizons))


def horizon_labels(spec: Specification) -> list[Any]:
    """Return the horizons, or for a mean the words for those that it covers."""
    return [describe_horizons(averaged(spec))] if averaged(spec) else spec.horizons


def choose_horizons(horizons: Any, known: list[int]) -> list[int]:
    """Return the horizons in a list, or those up to a number, or all of them for None."""
    if horizons is None:
        return known
    if not isinstance(horizons, Iterable):
        return known[: known.index(find_horizon(horizons, known)) + 1]
    return sorted(find_horizon(h, known) for h in check.distinct("horizons", horizons))


def describe_horizons(horizons: list[int]) -> str:
    """Write sorted horizons briefly."""
    if len(horizons) > 2 and horizons[-1] - horizons[0] == len(horizons) - 1:
        return f"{horizons[0]} to {horizons[-1]}"
    return listed(horizons, 8)
