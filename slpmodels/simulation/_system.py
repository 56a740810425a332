"""Run structural equations forward, for many chains at once."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from slpmodels._arguments import nearest
from slpmodels._typing import Array

Draw = Callable[[np.random.Generator, tuple[int, ...]], Array]
Values = dict[str, Array]


class Period:
    """What an equation may read: `v["x"]` for this period, and `v.lag("x", k)` for earlier ones."""

    def __init__(self, now: Values, past: list[Values]) -> None:
        self._now = now
        self._past = past

    def __getitem__(self, name: str) -> Array:
        self.lag(name)
        if name not in self._now:
            raise ValueError(
                f"An equation reads {name!r} before it is computed. List the equations in causal "
                f"order, or use v.lag({name!r})."
            )
        return self._now[name]

    def lag(self, name: str, k: int = 1) -> Array:
        """Return a variable dated k periods earlier."""
        if not 1 <= k <= len(self._past):
            raise ValueError(
                f"An equation reads lag {k} of {name!r}, but the model keeps lags 1 to "
                f"{len(self._past)}. Pass lags= to StructuralModel."
            )
        if name not in self._past[-k]:
            raise ValueError(f"There is no variable {name!r}. {nearest(name, self._past[-k])}")
        return self._past[-k][name]


@dataclass
class System:
    """Equations in causal order, each with a structural shock of its own."""

    equations: Mapping[str, Callable[[Period, Array], Array]]
    draws: Mapping[str, Draw]
    shock: str
    lags: int

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        """Return structural shocks, as (variables, *shape)."""
        return np.array([self.draws[name](rng, shape) for name in self.equations], dtype=float)

    def step(self, past: list[Values], shocks: Array, delta: float = 0.0) -> Values:
        """Compute one period, with `delta` added to the shock variable."""
        now: Values = {}
        period = Period(now, past[-self.lags :])
        for (name, equation), shock in zip(self.equations.items(), shocks, strict=True):
            # The copy may be changed in place, and the equation may return a constant.
            value = equation(period, shock.copy()) + np.zeros_like(shock)
            now[name] = value + delta if name == self.shock else value
        return now

    def run(self, shocks: Array) -> Array:
        """Turn shocks of shape (variables, periods, chains) into values, starting from zero."""
        values = np.empty_like(shocks)
        past = [dict.fromkeys(self.equations, np.zeros(shocks.shape[2]))] * self.lags
        with np.errstate(over="ignore", invalid="ignore"):
            for t in range(shocks.shape[1]):
                for i, value in enumerate(self.step(past, shocks[:, t]).values()):
                    values[i, t] = value
                past = [*past[1:], dict(zip(self.equations, values[:, t], strict=True))]
        return values
