"""The fit and the linear projection on the user's data, with the shock rotated in time."""

from dataclasses import dataclass, replace
from math import ceil, floor

import numpy as np
import pandas as pd

from slpmodels._estimators.problem import Problem
from slpmodels._fit.problems import subsamples
from slpmodels._fit.record import Fit
from slpmodels._fit.run import refit
from slpmodels._inference.joint import pointwise_value
from slpmodels._linalg.effects import Factors, is_nested, weighted
from slpmodels._linalg.unpenalised import Unpenalised, two_valued
from slpmodels._parallel import parallel_map
from slpmodels._results.checks.shocks import exogenous, recipients
from slpmodels._results.frames import key_frame
from slpmodels._results.responses import Responses
from slpmodels._sample.specification import Sample, Specification
from slpmodels._typing import Array
from slpmodels._warnings import Remark, emit, warning
from slpmodels.exceptions import (
    FormulaError,
    ReplicationWarning,
    SampleSizeError,
    SampleSizeWarning,
    SLPError,
)


@dataclass
class Rotation:
    """A shock, as a part that stays and a part that moves in time.

    The moving part has one value for each recipient of the shock and period, in that order.
    """

    staying: Array  # (rows,)
    moving: Array  # (values,)
    keys: Array  # (values,): the recipient times `periods`, plus the period's rank
    value_of: Array  # (rows,)
    periods: int
    trades: bool  # whether the recipients also trade their series in pairs

    @classmethod
    def of(cls, problem: Problem) -> "Rotation":
        """Split the shock into its fit and its innovation. A binary shock moves whole."""
        x = problem.shock
        rows = problem.rows
        used, rank = np.unique(rows.period, return_inverse=True)
        recipient = np.unique(recipients(rows, x), return_inverse=True)[1]
        keys, first, value_of = np.unique(
            recipient * len(used) + rank, return_index=True, return_inverse=True
        )
        if two_valued(x):
            moving = x[first]
        elif len(first) == len(x):
            moving = problem.unpenalised.innovation(x)[first]
        else:  # a shared shock must stay shared, so only the controls that are may predict it
            z = problem.controls
            is_shared = np.abs(z - z[:, first[value_of]]).max(axis=1) <= 1e-6 * z.std(axis=1)
            constant = Factors().on(np.ones(len(first), dtype=bool))
            moving = Unpenalised(z[np.ix_(is_shared, first)], constant).innovation(x[first])
        trades = any(is_nested(codes, recipient) for codes in rows.effects.values())
        return cls((x[first] - moving)[value_of], moving, keys, value_of, len(used), trades)

    def by(self, offset: int) -> Array:
        """Return the (rows,) shock, with the moving part of `offset` periods earlier.

        Where a series lacks that period, it goes back by the same share of its own values.
        """
        recipient, rank = np.divmod(self.keys, self.periods)
        donor = self._donors(recipient)[recipient]
        wanted = donor * self.periods + (rank - offset) % self.periods
        source = self.keys.searchsorted(wanted).clip(max=len(wanted) - 1)

        count = np.bincount(recipient)[donor]
        back = np.rint(count * offset / self.periods).astype(int).clip(1, np.maximum(count - 1, 1))
        position = np.arange(len(recipient)) - recipient.searchsorted(recipient)
        instead = recipient.searchsorted(donor) + (position - back) % count
        source = np.where(self.keys[source] == wanted, source, instead)
        return self.staying + self.moving[source][self.value_of]

    def _donors(self, recipient: Array) -> Array:
        """Return whose series each recipient gets: its own, or one of much the same size.

        An entity's effect takes in the true response to its own shocks. Rotating those would leave
        a response of order 1/T, which a wide panel would detect.
        """
        count = np.bincount(recipient)
        donors = np.arange(len(count))
        if self.trades and len(count) > 1:
            order = np.argsort(np.bincount(recipient, self.moving**2) / count, kind="stable")
            partner = donors ^ 1  # 0 with 1, 2 with 3, and so on
            donors[order] = order[np.where(partner < len(count), partner, partner - 2)]
        return donors


@dataclass
class _Draw:
    """Fits one rotation. `scale` turns (1, 1, sizes, 1) of its responses into the fit's."""

    fit: Fit
    spec: Specification
    sample: Sample
    rotation: Rotation
    scale: Array
    comparisons: Array | None  # under clean controls, the rows that are not true switchers

    def __call__(self, offset: int) -> Array | SLPError:
        """Return (fits, 2, parameters) responses and standard errors, or why there are none."""
        sample = replace(self.sample, shock=self.rotation.by(offset))
        if self.comparisons is not None:
            sample = _take(sample, self.comparisons)
        try:
            fits = [refit(self.fit, self.spec, sample, o) for o in (None, {"method": "ols"})]
        except SLPError as error:
            return error
        found = np.array([[each.params, each.joint(each.influence).std_errors] for each in fits])
        return (found.reshape(2, 2, *self.spec.shape) * self.scale).reshape(2, 2, -1)


def placebo_frame(
    responses: Responses, sample: Sample, draws: int, n_jobs: int, progress: bool
) -> pd.DataFrame:
    """Return each parameter's coverage of 0 and its RMSE, for the fit and the linear projection."""
    spec = responses.spec
    (pooled,) = subsamples(spec if spec.continuous else replace(spec, state=None), sample)
    form = exogenous(pooled.problem)
    comparisons = sample.shock == 0 if spec.clean_controls else None
    scale = np.ones(1)
    if spec.instruments:
        spec, scale = _reduced_form(spec, pooled.problem, form)
    sample = replace(sample, shock=form.shock, instruments=sample.instruments[:0], data_rows=None)
    rotation = Rotation.of(form)
    offsets, remarks = _offsets(spec, rotation.periods, draws)

    light = replace(responses.fit, influence=np.empty(0), linear=None, remainder=None)
    draw = _Draw(light, spec, sample, rotation, scale[:, None], comparisons)
    outcomes = list(parallel_map(draw, offsets, n_jobs, "Placebo" if progress else None))
    fitted = [each for each in outcomes if not isinstance(each, SLPError)]
    if errors := [each for each in outcomes if isinstance(each, SLPError)]:
        if not fitted and isinstance(errors[0], FormulaError):
            raise FormulaError(
                "placebo() cannot evaluate the nonlinear terms again. A saved file does not hold "
                f"your own functions and variables, so fit the model again. {errors[0]}"
            )
        if not fitted:
            raise type(errors[0])(f"No rotation of the shock could be fitted. {errors[0]}")
        text = (
            f"{len(errors)} of the placebo's {len(outcomes)} draws could not be fitted, and are "
            f"left out. The first error was: {errors[0]}"
        )
        remarks.append(warning("placebo-failed", ReplicationWarning, text))
    emit(remarks)

    coef, std_err = np.abs(fitted).transpose(2, 0, 1, 3)
    coverage = (coef <= pointwise_value(0.05, responses.df) * std_err).mean(axis=0)
    rmse = np.sqrt((coef**2).mean(axis=0))
    frame = key_frame(responses.spec).assign(
        coverage=coverage[0], rmse=rmse[0], linear_coverage=coverage[1], linear_rmse=rmse[1]
    )
    frame.attrs["draws"] = len(fitted)
    return frame


def _reduced_form(
    spec: Specification, problem: Problem, form: Problem
) -> tuple[Specification, Array]:
    """Make the instrument the shock. Return too the factors that put its responses in δ's units."""
    u = weighted(form.innovation, problem.weights)
    pi = u @ (problem.shock - problem.shock.mean()) / (u @ form.innovation)
    moves = form.contrast.deltas[: 1 if two_valued(problem.shock) else None]
    reduced = replace(
        spec, shock=spec.instruments[0], instruments=[], deltas=moves.tolist(), delta_units="shock"
    )
    return reduced, spec.shifts / (pi * moves)


def _offsets(spec: Specification, periods: int, draws: int) -> tuple[list[int], list[Remark]]:
    """Spread the offsets from 10% to 90% of the periods, but keep clear of the lags and leads.

    A shock that is moved by less would still be in the window of its true effect.
    """
    low = ceil(periods / 10)
    high = floor(periods * 9 / 10)
    if low > high:
        raise SampleSizeError("placebo() rotates the shock in time, so it needs several periods.")
    clear_low = max(low, spec.lags + 1, 1 - spec.horizons[0])
    clear_high = min(high, periods - spec.horizons[-1] - 1)
    remarks = []
    if clear_low <= clear_high:
        low, high = clear_low, clear_high
    else:
        text = (
            f"With {periods} periods, no rotation takes the shock clear of the lags and horizons, "
            "so the placebo may pick up the true response. Fit fewer horizons."
        )
        remarks.append(warning("placebo-overlap", SampleSizeWarning, text))
    spread = np.linspace(low, high, draws) if draws > 1 else np.array([(low + high) / 2])
    return np.unique(np.rint(spread).astype(int)).tolist(), remarks


def _take(sample: Sample, rows: Array) -> Sample:
    names = ("cells", "shock", "instruments", "controls", "groups", "exposure", "clean_until")
    arrays = {name: getattr(sample, name) for name in names}
    return replace(sample, **{name: a[..., rows] for name, a in arrays.items() if a is not None})
