"""Run structural equations forward, and twice over for the true responses."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from slpmodels._arguments import nearest
from slpmodels._data.calendar import numbered_rows
from slpmodels._formula.evaluator import Evaluator
from slpmodels._formula.scope import Scope
from slpmodels._limits import check_parameters, check_values
from slpmodels._sample import states
from slpmodels._sample.specification import Options
from slpmodels._typing import Array

Draw = Callable[[np.random.Generator, tuple[int, ...]], Array]
Values = dict[str, Array]

BURN_IN = 500
_CHAINS = 1000  # independent of each other, and so the source of the Monte Carlo errors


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


def responses(
    system: System,
    outcomes: list[str],
    options: Options,
    state: str | None,
    fixed_shock: float | None,
    paths: int,
    seed: Any,
) -> pd.DataFrame:
    """Average the effect of the shock over `paths` starting points on long chains."""
    check_parameters(len(outcomes) * len(options.delta) * len(options.horizons))
    if options.horizons[0] < 0:
        raise ValueError("A shock moves nothing before it occurs. Leave out negative horizons.")
    starts = -(-paths // _CHAINS)
    longest = options.horizons[-1]
    burn_in = BURN_IN + system.lags
    chains = (10 if state else 4) * len(system.equations) * (burn_in + starts + longest)
    per_path = 5 * len(outcomes) * len(options.horizons) + len(options.state_at or []) + 10
    per_path += (system.lags + 3) * len(system.equations)
    check_values(_CHAINS, chains + starts * per_path, "Use fewer paths, or fewer horizons.")
    shocks = system.draw(np.random.default_rng(seed), (burn_in + starts + longest, _CHAINS))
    values = system.run(shocks)
    if not np.abs(values).max() < 1e10 * min(map(abs, options.delta)):
        raise ValueError("The model explodes: delta is lost in its values. Make it stable.")

    def window(array: Array, offset: int) -> Array:
        return array[:, burn_in + offset : burn_in + offset + starts]

    def path(delta: float) -> Array:
        """Return (outcomes, horizons, starts, chains)."""
        past = [
            dict(zip(system.equations, window(values, k), strict=True))
            for k in range(-system.lags, 0)
        ]
        kept = []
        total = np.zeros((len(outcomes), starts, _CHAINS))
        for h in range(longest + 1):
            drawn = window(shocks, h).copy()
            if h == 0 and fixed_shock is not None:
                drawn[list(system.equations).index(system.shock)] = fixed_shock
            past = [*past[1:], system.step(past, drawn, delta if h == 0 else 0.0)]
            total = total * options.cumulative + np.array([past[-1][name] for name in outcomes])
            kept += [total] if h in options.horizons else []
        return np.stack(kept, axis=1)

    weights = _weights(system, values[:, : burn_in + starts], starts, state, options.state_at)
    baseline = path(0.0)
    rows = {}
    for d, delta in enumerate(options.delta):
        effects = path(delta) - baseline
        for s, (value, weight) in enumerate(weights.items()):
            by_chain = np.einsum("ohtc,tc->ohc", effects, weight)
            mean = by_chain.sum(axis=-1)
            error = np.linalg.norm(by_chain - mean[..., None] * weight.sum(axis=0), axis=-1)
            for o, j in np.ndindex(mean.shape):
                key = outcomes[o], value, delta, options.horizons[j]
                rows[o, s, d, j] = (*key, mean[o, j], error[o, j])
    columns = ["outcome", "state", "delta", "horizon", "response", "mc_error"]
    return pd.DataFrame([rows[key] for key in sorted(rows)], columns=columns)


def _weights(
    system: System, values: Array, starts: int, state: str | None, points: list[float] | None
) -> dict[Any, Array]:
    """Return, for each state, weights on the (starts, chains) that sum to one."""
    states.require_state(state, points)
    if state is None:
        return {None: np.full((starts, _CHAINS), 1 / (starts * _CHAINS))}
    if not isinstance(state, str):
        raise TypeError("state must be an expression in the model's variables, like 'lag(y) > 0'.")
    # End to end, the chains form one series. The burn-in keeps lags from crossing between them.
    frame = pd.DataFrame(
        dict(zip(system.equations, values.transpose(0, 2, 1).reshape(len(values), -1), strict=True))
    )
    column = states.read_state(state, Evaluator(Scope(frame, numbered_rows(len(frame)), {})))
    periods = np.arange(len(frame)).reshape(_CHAINS, -1).T[-starts:].ravel()
    if points is None:
        labels, groups = states.discrete_states(column, periods)
        masks = [(groups == i).reshape(starts, _CHAINS) for i in range(len(labels))]
        return {label: mask / mask.sum() for label, mask in zip(labels, masks, strict=True)}
    states.require_continuous(column, periods)
    states.check_points(column, periods, points, known={})
    omega = column.values[periods].reshape(starts, _CHAINS)
    return {point: _local_linear(omega - point) for point in points}


def _local_linear(distance: Array) -> Array:
    kernel = np.exp(-0.5 * (distance / (distance.std() * distance.size**-0.2)) ** 2)
    weight = kernel * ((kernel * distance**2).sum() - distance * (kernel * distance).sum())
    return weight / weight.sum()
