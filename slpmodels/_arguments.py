"""Checks of users' arguments, so that their errors speak in one voice."""

import importlib
import math
from collections.abc import Collection, Iterable, Mapping, Sized
from difflib import get_close_matches
from itertools import islice
from numbers import Integral, Real
from types import ModuleType
from typing import Any

import numpy as np

from slpmodels._limits import MAX_PARAMETERS, check_parameters


def nearest(name: Any, known: Iterable[Any]) -> str:
    """Say which of the known names the user may have meant."""
    names = [str(item) for item in known]
    folded = {item.lower(): item for item in names}
    close = [folded[item] for item in get_close_matches(str(name).lower(), folded)]
    if close:
        return f"Did you mean {' or '.join(map(repr, close))}?"
    more = ", ..." if len(names) > 10 else "."
    return f"Choose from {', '.join(map(repr, names[:10]))}{more}"


def choice(name: str, value: Any, options: Collection[str], hint: str = "") -> str:
    """Return `value` if it is one of the options."""
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be {' or '.join(map(repr, options))}, not {value!r}.{hint}")
    return value


def flag(name: str, value: Any) -> bool:
    """Return `value` if it is True or False."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def integer(name: str, value: Any, least: int, most: float = math.inf) -> int:
    """Return `value` if it is a whole number within the bounds."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be a whole number, not {value!r}.")
    if not least <= int(value) <= most:
        bounds = f"at least {least}" if most == math.inf else f"from {least} to {most}"
        raise ValueError(f"{name} must be {bounds}, not {value}.")
    return int(value)


def number(name: str, value: Any, least: float = -math.inf) -> float:
    """Return `value` if it is a finite number, and no less than `least`."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, not {value!r}.")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be finite, not {value}.")
    if float(value) < least:
        raise ValueError(f"{name} must be at least {least:g}, not {value}.")
    return float(value)


def probability(name: str, value: Any) -> float:
    """Return `value` if it lies strictly between 0 and 1."""
    if not 0 < number(name, value) < 1:
        raise ValueError(f"{name} must lie between 0 and 1 (0.05 for 5%), not {value}.")
    return float(value)


def workers(value: Any) -> int:
    """Return `n_jobs` if joblib would accept it."""
    if integer("n_jobs", value, least=-1024) == 0:
        raise ValueError("n_jobs must be a number of cores, or -1 for all of them, not 0.")
    return int(value)


def distinct(name: str, value: Any) -> list[Any]:
    """Return one value, or several different ones, as a list."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    several = isinstance(value, Iterable) and not isinstance(value, str | Mapping)
    values = list(islice(value, MAX_PARAMETERS + 1)) if several else [value]
    if len(values) > MAX_PARAMETERS:
        check_parameters(len(value) if isinstance(value, Sized) else len(values))
    if not values:
        raise ValueError(f"{name} is empty. Give at least one value.")
    seen = set()
    for item in values:
        if number(name, item) in seen:
            raise ValueError(f"{name} has {item} twice. Give each value once.")
        seen.add(item)
    return values


def keywords(name: str, given: Any, allowed: Collection[str]) -> dict[str, Any]:
    """Return a copy of a dict of options whose keys are all allowed."""
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise TypeError(f"{name} must be a dict, not {given!r}.")
    for key in given:
        if key not in allowed:
            hint = nearest(key, allowed) if allowed else "This learner takes none: leave it out."
            raise ValueError(f"{name} has no option {key!r}. {hint}")
    return dict(given)


def optional_import(module: str, extra: str) -> ModuleType:
    """Import a module that comes with one of the package's extras."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This needs {module.partition('.')[0]}, which is not installed. In the slpmodels "
            f'source folder, run: pip install ".[{extra}]"'
        ) from error
