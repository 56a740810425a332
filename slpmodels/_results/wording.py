"""The words for variables, states, fits and horizons, in tables and plots alike."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from slpmodels._data.dates import DAY, MONTHS_IN, Dates
from slpmodels._fit.record import Fit
from slpmodels._sample.specification import Specification, write_values
from slpmodels._warnings import listed

_SECONDS_IN = {"week": 7 * DAY, "day": DAY, "hour": 3600, "minute": 60, "second": 1}


class Wording:
    """What to call the parts of a specification.

    Parameters
    ----------
    spec : Specification
        What was estimated.
    labels : dict, optional
        The user's names for variables and for states. Keys that name nothing are ignored, so that
        one dict can serve many fits.
    """

    def __init__(self, spec: Specification, labels: Any = None) -> None:
        if labels is not None and not isinstance(labels, Mapping):
            raise TypeError(
                f"labels must be a dict from names to display names, such as "
                f"{{{spec.outcomes[0]!r}: 'Output'}}, not {labels!r}."
            )
        self._spec = spec
        self._labels = {key: str(value) for key, value in (labels or {}).items()}
        self._states = write_values(spec.states)
        self._sizes = write_values(spec.deltas)

    def variable(self, name: str) -> str:
        """Return the display name of a variable or a fit."""
        return self._labels.get(name, name)

    def state(self, i: int) -> str:
        """Say which rows, or which point, a state stands for. Without states, say nothing."""
        if self._spec.state is None:
            return ""
        value = self._spec.states[i]
        for key in (value, self._states[i]):
            if key in self._labels:
                return self._labels[key]
        verb = "is" if isinstance(value, bool) else "="
        return f"{self.variable(self._spec.state)} {verb} {self._states[i]}"

    def size(self, i: int) -> str:
        """Write a shock size as typed, marking standard deviations."""
        return self._sizes[i] + (" s.d." if self._spec.delta_units == "sd" else "")

    def path(self, state: int, size: int) -> str:
        """Tell a path from the others of its outcome."""
        sized = f"shock of {self.size(size)}" if len(self._sizes) > 1 else ""
        return joined(", ", self.state(state), sized)

    def instruments(self) -> str:
        """Name the instruments, if there are any."""
        names = [self.variable(name) for name in self._spec.instruments]
        return f"instrumented by {listed(names)}" if names else ""

    def linear(self) -> str:
        """Name the linear projection."""
        return self.variable("2SLS" if self._spec.instruments else "Linear LP")

    def response(self) -> str:
        """Return "Response" or "Cumulative response"."""
        return "Cumulative response" if self._spec.cumulative else "Response"

    def shock(self, size: int | None = None) -> str:
        """Name the shock, with this size or else with its only one."""
        name = self.variable(self._spec.shock)
        if self._spec.levels is not None:
            low, high = write_values(list(self._spec.levels))
            treated = ", on the treated" if self._spec.average == "treated" else ""
            return f"a change from {low} to {high} in {name}{treated}"
        if size is None and len(self._sizes) > 1:
            return f"a shock in {name}"
        return f"a shock of {self.size(size or 0)} in {name}"


def joined(separator: str, *words: str) -> str:
    """Join the words that are not empty."""
    return separator.join(word for word in words if word)


def effects(spec: Specification) -> str:
    """Name a panel's fixed effects."""
    kinds = joined(" and ", "entity" * spec.entity_effects, "time" * spec.time_effects)
    return kinds or "none"


def covariance(fit: Fit) -> str:
    """Name the covariance."""
    name = fit.cov_options.cov_type
    return f"{name}, Driscoll-Kraay" if fit.entities > 1 and name.startswith("HAC") else name


def horizon_unit(dates: Dates) -> str:
    """Say what a horizon counts, such as "quarters" or "periods of 5 years"."""
    steps = np.diff(dates.ticks)
    units = MONTHS_IN if dates.style in MONTHS_IN else _SECONDS_IN
    if dates.style not in units or not len(steps):
        return "periods"
    if steps.min() != steps.max():
        return "trading days" if steps.min() == DAY and dates.style == "day" else "periods"
    for unit, size in units.items():
        if steps[0] % size == 0:
            plural = "half-years" if unit == "half" else f"{unit}s"
            return plural if steps[0] == size else f"periods of {steps[0] // size:g} {plural}"
    return "periods"


def name_fits(fits: list[Fit]) -> list[str]:
    """Name fits by their method, and by whatever else tells them apart."""
    names = [each.label for each in fits]
    described = list(map(_settings, fits))
    for setting in dict.fromkeys(setting for each in described for setting in each):
        values = [each.get(setting) for each in described]
        rivals = Counter(name for name, _ in set(zip(names, values, strict=True)))
        names = [
            f"{name}, {setting.lower()} {value}" if rivals[name] > 1 and value else name
            for name, value in zip(names, values, strict=True)
        ]
    return [f"{name} ({i + 1})" if names.count(name) > 1 else name for i, name in enumerate(names)]


def _settings(fit: Fit) -> dict[str, str | None]:
    more = {
        "Average": fit.spec.average if fit.spec.levels else None,
        "Effects": effects(fit.spec),
        "Errors": fit.cov_options.cov_type,
    }
    return {"Recipe": fit.recipe, **fit.settings, **more}
