"""The outcomes and the horizons that a user asks to see."""

from collections.abc import Iterable
from numbers import Integral
from typing import Any

from slpmodels import _arguments as check
from slpmodels._fit.record import averaged
from slpmodels._sample.specification import Specification
from slpmodels._warnings import listed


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
