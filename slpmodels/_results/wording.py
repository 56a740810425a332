"""The words for variables, states, fits and horizons, in tables and plots alike."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from slpmodels._data.dates import DAY, MONTHS_IN, Dates
from slpmodels._fit.covariance import CLUSTERED
from slpmodels._fit.record import Fit, Step, is_multiplier, rows_used, scaled_by, steps
from slpmodels._results.responses import describe_horizons
from slpmodels._sample.specification import Specification, write_values
from slpmodels._warnings import listed

_SECONDS_IN = {"week": 7 * DAY, "day": DAY, "hour": 3600, "minute": 60, "second": 1}
_ADJECTIVES = {
    "states": "difference in the",
    "fits": "difference in the",
    "average": "mean",
    "bias-corrected": "bias-corrected",
    "smoothed": "smoothed",
}
_IN_A_NAME = {"states": "difference", "fits": "difference", "average": "mean"}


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
        for step in steps(self._spec):
            if step.name == "multiplier" and name == "/".join(step.values):
                return self._labels.get(name, "/".join(self._labels.get(v, v) for v in step.values))
        return self._labels.get(name, name)

    def state(self, i: int) -> str:
        """Say which rows, or which point, a state stands for. Without states, say nothing."""
        if self._spec.state is None:
            return ""
        for step in steps(self._spec):
            if step.name == "states":
                return " less ".join(self._two_states(step))
        return self._state(self._spec.states[i], self._states[i])

    def _state(self, value: Any, text: str) -> str:
        for key in (value, text):
            if key in self._labels:
                return self._labels[key]
        verb = "is" if isinstance(value, bool) else "="
        return f"{self.variable(str(self._spec.state))} {verb} {text}"

    def _two_states(self, step: Step) -> list[str]:
        """Name the second state and the first, and their variable only once."""
        first, second = map(self._state, step.values, write_values(step.values))
        for verb in ("is", "="):
            first = first.removeprefix(f"{self.variable(str(self._spec.state))} {verb} ")
        return [second, first]

    def size(self, i: int) -> str:
        """Write a shock size as typed, marking standard deviations."""
        return self._sizes[i] + (" s.d." if self._spec.delta_units == "sd" else "")

    def path(self, state: int, size: int) -> str:
        """Tell a path from the others of its outcome."""
        sized = self.variable(f"shock of {self.size(size)}") if len(self._sizes) > 1 else ""
        return joined(", ", self.state(state), sized)

    def instruments(self) -> str:
        """Name the instruments, if there are any."""
        names = [self.variable(name) for name in self._spec.instruments]
        return f"instrumented by {listed(names)}" if names else ""

    def linear(self) -> str:
        """Name the linear projection."""
        return self.variable("2SLS" if self._spec.instruments else "Linear LP")

    def response(self, beside: Sequence[Specification] = ()) -> str:
        """Name what a parameter is, with those of its transforms that the others have too."""
        extra = "extra" if self._spec.exposure else ""
        noun = "multiplier" if is_multiplier(self._spec) else "response"
        text = joined(" ", extra, "cumulative" * self._spec.cumulative, noun)
        for step in steps(self._spec):
            if all(step.name in (each.name for each in steps(other)) for other in beside):
                text = joined(" ", _ADJECTIVES.get(step.name, ""), text)
        return text.capitalize()

    def of(self, outcome: str) -> str:
        """Return the words that put an outcome after `response`."""
        return outcome if is_multiplier(self._spec) else f"of {outcome}"

    def to_shock(self, size: int | None = None) -> str:
        """Return the words that put the shock after `response`."""
        return f"{'for' if is_multiplier(self._spec) else 'to'} {self.shock(size)}"

    def transforms(self) -> list[str]:
        """Say what each transform did, in a sentence without its full stop."""
        return [self._sentence(step) for step in steps(self._spec)]

    def _sentence(self, step: Step) -> str:
        match step:
            case "multiplier", [top, bottom]:
                top, bottom = self.variable(top), self.variable(bottom)
                return f"The multiplier is the response of {top} over that of {bottom}"
            case "normalized", [outcome, horizon, to]:
                sizes = ", times the shock's size over the first size" * (len(self._sizes) > 1)
                return (
                    f"The paths are normalized so that the response of {self.variable(outcome)} at "
                    f"h = {horizon} is {to:g}{sizes}"
                )
            case "states", _:
                return f"The difference is between two states: {self.state(0)}"
            case "fits", [first, second, *_]:
                return f"The difference is between two fits: [{first}] less [{second}]"
            case "average", horizons:
                return f"The mean is the average over h = {describe_horizons(horizons)}"
            case "smoothed", [penalty]:
                which = "chosen from the data" if penalty is None else f"of {penalty:g}"
                return f"The paths are smoothed over horizons, with a penalty {which}"
        return "The paths have Herbst and Johannsen's (2024) correction for small-sample bias"

    def per_unit(self) -> str:
        """Name the exposure, if there is one."""
        exposure = self._spec.exposure
        return f"per unit of {self.variable(exposure)}" if exposure else ""

    def fit(self, name: str, fit: Fit) -> str:
        """Return a fit's name in a legend, which states what it assumes of the response's form."""
        name = self.variable(name)
        return joined(", ", name, *(each for each in assumptions(fit) if each not in name))

    def shock(self, size: int | None = None) -> str:
        """Name the shock, with this size or else with its only one."""
        moves = joined(" and to ", self._move(size), *self.other_shocks())
        return joined(", ", moves, self.per_unit(), self.scale(size))

    def other_shocks(self) -> list[str]:
        """Name the shocks of the fits that were subtracted, where they are not this one."""
        return [s.values[2] for s in steps(self._spec) if s.name == "fits" and s.values[2]]

    def scale(self, size: int | None = None) -> str:
        """Say how the shock was normalised, if it was."""
        step = scaled_by(self._spec)
        if step is None or step.name != "normalized":
            return ""
        outcome, horizon, to = step.values
        if size is None and len(self._sizes) > 1:
            return f"scaled by {self.variable(outcome)} at h = {horizon}"
        to *= self._spec.deltas[size or 0] / self._spec.deltas[0]
        return f"scaled to move {self.variable(outcome)} by {to:g} at h = {horizon}"

    def _move(self, size: int | None) -> str:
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


def effects(spec: Specification, labels: Any = None) -> str:
    """Name the fixed effects."""
    names = list(map(Wording(spec, labels).variable, spec.rows.effects)) or ["none"]
    return joined(" and ", ", ".join(names[:-1]), names[-1])


def assumptions(fit: Fit) -> list[str]:
    """Say briefly what the user assumed of the response's form."""
    after = [] if fit.linear_after is None else [f"linear after h = {fit.linear_after}"]
    return after + [f"nonlinear in {listed(fit.nonlinear)}"] * bool(fit.nonlinear)


def step_words(spec: Specification) -> list[str]:
    """Name each transform in a word."""
    return [_IN_A_NAME.get(step.name, step.name) for step in steps(spec)]


def is_clustered(fit: Fit) -> bool:
    """Whether the covariance sums within clusters."""
    return fit.cov_options.cov_type in CLUSTERED


def covariance(fit: Fit) -> str:
    """Name the covariance."""
    name = fit.cov_options.cov_type
    return f"{name}, Driscoll-Kraay" if fit.entities > 1 and name.startswith("HAC") else name


def covariance_details(fit: Fit) -> dict[str, str]:
    """Name the user's clusters and corrections. Those that the fit lacks are empty."""
    options = fit.cov_options
    clusters = " and ".join(fit.spec.rows.clusters) if is_clustered(fit) else ""
    nested = " (nested)" if options.use_correction == "nested" else ""
    return {
        "clusters": f"by {clusters}" if clusters else "",
        "factor": f"small-sample{nested}" if options.use_correction else "",
        "leverage": "leverage" if options.leverage and options.cov_type != "HC3" else "",
    }


def clean_controls(spec: Specification) -> str:
    """Name the rule of LP-DiD, if there is one."""
    if isinstance(spec.clean_controls, bool):
        return "clean controls" * spec.clean_controls
    return f"clean controls (k = {spec.clean_controls})"


def binary_rival(fit: Fit, fits: list[Fit]) -> Specification | None:
    """For a linear projection at one size, find a fit that moves its shock between two levels."""
    if fit.linear is not None or len(fit.spec.deltas) > 1 or scaled_by(fit.spec):
        return None
    specs = (each.spec for each in fits)
    return next((spec for spec in specs if spec.levels and spec.shock == fit.spec.shock), None)


def common_unit(units: list[str]) -> str:
    """Say what the horizons of several fits count."""
    return units[0] if len(set(units)) == 1 else "each fit's own periods"


def period_seconds(dates: Dates) -> float | None:
    """Return the length of a period, or None if the periods are uneven or are not dates."""
    steps = np.unique(np.diff(dates.ticks))
    if len(steps) != 1 or dates.style not in MONTHS_IN | _SECONDS_IN:
        return None
    return float(steps[0]) * (365.25 * DAY / 12 if dates.style in MONTHS_IN else 1)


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
    described = list(map(_traits, fits))
    for trait in dict.fromkeys(trait for each in described for trait in each):
        values = [each.get(trait, "") for each in described]
        rivals = Counter(name for name, _ in set(zip(names, values, strict=True)))
        names = [
            joined(", ", name, value) if rivals[name] > 1 else name
            for name, value in zip(names, values, strict=True)
        ]
    return [f"{name} ({i + 1})" if names.count(name) > 1 else name for i, name in enumerate(names)]


def describe_rivals(first: Fit, second: Fit) -> list[str]:
    """Describe two fits by what sets them apart. Add the second's shock, if it is another."""
    described = []
    for fit in (first, second):
        words = Wording(fit.spec)
        dates = " to ".join(fit.spec.rows.dates[period] for period in fit.periods_used)
        rows = f"{rows_used(fit)} rows from {dates}"
        traits = _traits(fit) | {"Errors": "", "Recipe": fit.recipe or ""}
        parts = [*traits.values(), words.shock(), words.instruments(), rows]
        described.append([fit.label, *(part for part in parts if part not in fit.label.lower())])
    texts = [
        joined(", ", own[0], *(part for part in own[1:] if part not in other))
        for own, other in (described, described[::-1])
    ]
    moves = [Wording(fit.spec)._move(None) for fit in (first, second)]
    return [*texts, moves[1] * (moves[0] != moves[1])]


def _traits(fit: Fit) -> dict[str, str]:
    """Return a phrase for each thing that could set a fit apart, or "" where it does not apply."""
    spec = fit.spec
    values = {
        "Recipe": fit.recipe,
        **fit.settings,
        "Average": spec.average if spec.levels else None,
        "Exposure": spec.exposure,
        "Transition": spec.state if spec.transition else None,
        "Weights": spec.weights,
        "Effects": effects(spec),
        "Errors": fit.cov_options.cov_type,
    }
    return {
        "form": ", ".join(assumptions(fit)),
        **{word: word for word in step_words(spec)},
        **{name: f"{name.lower()} {value}" if value else "" for name, value in values.items()},
        "clean controls": clean_controls(spec),
        "common sample": "common sample" * spec.common_sample,
        **covariance_details(fit),
    }
