"""A structural model: seeded samples, and its true responses."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from slpmodels import _arguments as check
from slpmodels._limits import check_values
from slpmodels._sample.specification import Options
from slpmodels._typing import Array
from slpmodels.simulation import _system
from slpmodels.simulation._system import Draw, System


class StructuralModel:
    """A recursive dynamic model, given as one equation per variable.

    Parameters
    ----------
    equations : dict
        For each variable, in causal order, a function ``(v, e)`` that returns its value.
        ``v["x"]`` is this period's x, ``v.lag("x", k)`` an earlier one, and ``e`` the variable's
        own structural shock. All are arrays, so use numpy functions such as ``np.where``.
    shock : str, optional
        The variable to which the shock's size is added. By default the first.
    lags : int, default 1
        The longest lag that an equation reads.
    distribution : {"t", "gaussian"}, callable or dict, default "t"
        Of the structural shocks, which are independent: Student-t or Gaussian with unit variance,
        or a function ``(rng, shape)``. A dict gives one for each variable.
    df : float, default 10
        The degrees of freedom of Student's t.

    Examples
    --------
    >>> model = StructuralModel({
    ...     "x": lambda v, e: e,
    ...     "y": lambda v, e: v["x"] + 0.5 * v.lag("y") + e,
    ... })
    >>> model.simulate(200, seed=1).shape
    (200, 2)
    >>> model.true_response(horizons=2, paths=1000).response.round(6).tolist()
    [1.0, 0.5, 0.25]
    """

    def __init__(
        self,
        equations: Mapping[str, Callable[[Any, Array], Array]],
        *,
        shock: str | None = None,
        lags: int = 1,
        distribution: Any = "t",
        df: float = 10,
    ) -> None:
        if not isinstance(equations, Mapping) or not all(map(callable, equations.values())):
            raise TypeError("equations must be a dict of functions: {'x': lambda v, e: e, ...}.")
        if len(equations) < 2:
            raise ValueError("equations needs a shock variable and an outcome. Give at least two.")
        if not isinstance(distribution, Mapping):
            distribution = dict.fromkeys(equations, distribution)
        if set(distribution) != set(equations):
            raise ValueError(f"distribution must have an entry for each of {list(equations)}.")
        self._system = System(
            equations=dict(equations),
            draws={name: _draw(kind, df) for name, kind in distribution.items()},
            shock=check.choice("shock", shock or next(iter(equations)), equations),
            lags=check.integer("lags", lags, 1, _system.BURN_IN),
        )

    def simulate(self, nobs: int, seed: Any = None) -> pd.DataFrame:
        """Draw a sample, after a burn-in of 500 periods.

        Parameters
        ----------
        nobs : int
            The number of periods.
        seed : int, SeedSequence or Generator, optional
            The same seed gives the same sample.

        Returns
        -------
        DataFrame
            A column per variable.
        """
        (sample,) = self._samples(check.integer("nobs", nobs, least=1), [seed])
        if not np.isfinite(sample.to_numpy()).all():
            raise ValueError("The model explodes: its sample is not finite. Make it stable.")
        return sample

    def _samples(self, nobs: int, seeds: list[Any]) -> list[pd.DataFrame]:
        """Draw a sample per seed. Running them side by side saves time, and changes none."""
        shape = (_system.BURN_IN + nobs,)
        check_values(5 * len(self._system.equations) * len(seeds), shape[0], "Use a smaller nobs.")
        shocks = [self._system.draw(np.random.default_rng(seed), shape) for seed in seeds]
        values = self._system.run(np.stack(shocks, axis=-1))[:, _system.BURN_IN :]
        return [pd.DataFrame(chain, columns=list(self._system.equations)) for chain in values.T]

    def true_response(
        self,
        outcome: str | list[str] = "y",
        *,
        horizons: Any = 12,
        delta: Any = 1.0,
        state: str | None = None,
        state_at: Any = None,
        cumulative: bool = False,
        fixed_shock: float | None = None,
        paths: int = 1_000_000,
        seed: Any = 0,
    ) -> pd.DataFrame:
        """Compute true responses by counterfactual simulation.

        By default this is the average response function (ARF): the mean change in the outcome
        when `delta` is added to whatever shock occurs.

        Parameters
        ----------
        outcome : str or list of str, default "y"
            The variables that respond.
        horizons, delta, state, state_at, cumulative
            As in `SemiparametricLP.from_formula`. With a state, the responses are conditional.
        fixed_shock : float, optional
            Give the paper's ARF* instead: the structural shock is set to this value, rather than
            drawn, and is compared with this value plus `delta`.
        paths : int, default 1,000,000
            The number of counterfactual paths.
        seed : int, default 0
            The same seed gives the same result.

        Returns
        -------
        DataFrame
            With the columns ``outcome, state, delta, horizon, response, mc_error``, and rows in
            the order of a fit's parameters.
        """
        options = Options(state_at, horizons, delta, cumulative=cumulative, state=state)
        names = [outcome] if isinstance(outcome, str) else list(outcome)
        outcomes = [check.choice("outcome", name, self._system.equations) for name in names]
        paths = check.integer("paths", paths, least=1)
        if fixed_shock is not None:
            fixed_shock = check.number("fixed_shock", fixed_shock)
        return _system.responses(self._system, outcomes, options, state, fixed_shock, paths, seed)


def _draw(kind: Any, df: float) -> Draw:
    if callable(kind):
        return kind
    if check.choice("distribution", kind, ("t", "gaussian")) == "gaussian":
        return np.random.Generator.standard_normal
    if check.number("df", df) <= 2:
        raise ValueError(f"df must exceed 2 for Student's t to have a variance, not {df}.")
    return partial(_student, df)


def _student(df: float, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    return rng.standard_t(df, shape) * np.sqrt((df - 2) / df)
