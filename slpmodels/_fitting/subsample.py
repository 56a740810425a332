"""One discrete state's rows: are there enough, and what does the estimator make of them."""

from collections.abc import Callable
from functools import partial
from math import ceil

import numpy as np

from slpmodels._algebra.free_terms import ShockDeterminedError
from slpmodels._algebra.targets import Targets
from slpmodels._estimation import estimators
from slpmodels._estimation.averages import Average, Mean, SplineInState
from slpmodels._estimation.estimators import Estimate, Problem
from slpmodels._estimation.folds import (
    Scaling,
    Split,
    Variables,
    neighbours_left_out,
    whole_sample,
)
from slpmodels._estimation.settings import Settings
from slpmodels._learners.hermite_sieve import LINEAR_SIEVE
from slpmodels._learners.protocols import SHOCK, Fold, Layout, Learner
from slpmodels._limits import check_terms, check_values
from slpmodels._parallel import parallel_map
from slpmodels._sample.records import Sample, Specification
from slpmodels._typing import Array
from slpmodels.exceptions import DataError, IdentificationError, SampleSizeError

SPARE_ROWS = 10  # training rows beyond the degree-1 terms
_EXACT = 1e-8  # a residual this small, relative to the outcome, is rounding error


class Subsample:
    """Building one checks that it can be fitted. `estimate` then fits it."""

    def __init__(self, spec: Specification, sample: Sample, group: int, settings: Settings) -> None:
        self._spec, self._sample, self._settings = spec, sample, settings
        discrete = spec.state is not None and not spec.continuous
        rows = sample.groups == group if discrete else slice(None)
        self.where = f" where {spec.describe_state(group)}" if discrete else ""
        self.periods = sample.periods[rows]
        self._variables = Variables(sample.variables[:, rows], sample.flexible, spec.continuous)
        self.shock = self._variables.values[SHOCK]
        terms, n = self._variables.values.shape

        self.splits = [whole_sample(n)]
        if settings.method == "dr":
            self.splits = neighbours_left_out(n, min(settings.folds, max(n, 4)))
        layout = self._variables.layout()
        if n > terms + 1:  # redundant controls do not count against the rows
            self._whole = self._scaling(whole_sample(n), innovation=False)
            self.innovation, layout = self._whole.innovation(), self._whole.layout
        self._check_size(layout)
        leads = sample.leads(self.periods, spec.horizons, spec.cumulative)
        self._check_rows(~np.isnan(leads), LINEAR_SIEVE.terms(layout, n))
        self._check_density()
        if spec.continuous:
            self._check_points(np.where(np.isnan(leads), np.nan, self._variables.values[0]))
        self.y = Targets.from_leads(leads)

    def _check_size(self, layout: Layout) -> None:
        settings = self._settings
        rows = max(len(self.periods) - s.left_out.stop + s.left_out.start for s in self.splits)
        learners: dict[str, Learner] = {"The sieve": settings.sieve}
        if settings.method == "dr":
            learners["The Riesz representer"] = settings.riesz
        remedy = (
            "Move controls to the formula's third part, where they enter linearly only; lower the "
            "degree; or use recipe='refined', which fits its dictionaries to the sample."
        )
        for name, learner in learners.items():
            check_terms(learner.terms(layout, rows), f"{name}'s dictionary", remedy)
            check_values(learner.terms(layout, rows), rows, remedy)
        targets = len(self._spec.outcomes) * len(self._spec.horizons)
        fewer = "Ask for fewer horizons, or fit the outcomes separately."
        check_values(targets, settings.sieve.terms(layout, rows) ** 2, fewer)

    def _fewest_training_rows(self, present: Array) -> Array:
        total = np.zeros((len(present), present.shape[1] + 1), dtype=np.int32)
        present.cumsum(axis=1, out=total[:, 1:])
        starts = [split.left_out.start for split in self.splits]
        stops = [split.left_out.stop for split in self.splits]
        return total[:, -1] - (total[:, stops] - total[:, starts]).max(axis=1)

    def _check_rows(self, present: Array, terms: int) -> None:
        spec, settings, needed = self._spec, self._settings, terms + SPARE_ROWS
        training = self._fewest_training_rows(present)
        if training.min() >= needed:
            if settings.method == "dr" and settings.folds > len(self.periods):
                raise SampleSizeError(
                    f"folds={settings.folds} exceeds the {len(self.periods)} usable rows"
                    f"{self.where}. Use fewer folds."
                )
            return
        longest = -1
        while True:
            leads = self._sample.leads(self.periods, [longest + 1], spec.cumulative)
            if self._fewest_training_rows(~np.isnan(leads)).min() < needed:
                break
            longest += 1
        target = int(np.lexsort((present.sum(axis=1), training))[0])
        outcome, h = divmod(target, len(spec.horizons))
        message = (
            f"Too few rows for {spec.outcomes[outcome]} at horizon {spec.horizons[h]}{self.where}: "
            f"there are {present[target].sum()} (of {len(self.periods)} usable rows)"
        )
        if settings.method == "dr":
            message += (
                f", and one fold trains on {training[target]} of them. Each fold needs {needed} "
                f"({terms} terms + {SPARE_ROWS}), which takes about "
                f"{ceil(needed * settings.folds / (settings.folds - 3))} rows if they are spread "
                "over the sample. "
            )
        else:
            message += f", and the fit needs {needed} ({terms} terms + {SPARE_ROWS}). "
        if longest >= 0:
            message += f"The longest horizon that would work is {longest}: pass horizons={longest}."
        else:
            message += "No horizon would work: use fewer controls or more data"
            message += ", or a state with more rows." if self.where else "."
        if present[outcome * len(spec.horizons)].mean() < 0.7 and spec.horizons[0] == 0:
            message += " The outcome is missing on many usable rows: pass subset= for its dates."
        raise SampleSizeError(message)

    def _check_density(self) -> None:
        ends = (self.shock == self.shock.min()) | (self.shock == self.shock.max())
        if self._settings.method != "ols" and ends.all():
            raise IdentificationError(
                f"The shock {self._spec.shock} is binary{self.where}, so its response cannot be "
                "identified this way: shifting it by delta leads to values that are never "
                "observed. Use method='ols', which accepts a binary shock."
            )

    def _check_points(self, state: Array) -> None:
        """Refuse a point that the state reaches only on rows where some lead is missing."""
        spec, low, high = self._spec, np.nanmin(state, axis=1), np.nanmax(state, axis=1)
        outside = (low > min(spec.states)) | (high < max(spec.states))
        if outside.any():
            j = int(outside.argmax())
            outcome, h = divmod(j, len(spec.horizons))
            raise DataError(
                f"state_at is outside the observed range of {spec.state}, {low[j]:g} to "
                f"{high[j]:g}, on the rows where {spec.outcomes[outcome]} is known at horizon "
                f"{spec.horizons[h]}. Choose values within it."
            )

    def _scaling(self, split: Split, innovation: bool) -> Scaling:
        try:
            return Scaling(self._variables, split, innovation)
        except ShockDeterminedError:
            rows = "on the usable rows"
            if split.left_out.stop:
                first, last = (self._spec.dates[t] for t in self.periods[split.left_out][[0, -1]])
                rows = f"in the fold that trains on all rows but {first} to {last}"
            raise self._unidentified(rows) from None

    def _fold(self, split: Split) -> Fold:
        return self._scaling(split, self._settings.recipe.innovation).fold(self._spec.shifts)

    def _unidentified(self, rows: str) -> IdentificationError:
        return IdentificationError(
            f"The shock {self._spec.shock} is constant, or determined by the controls, {rows}"
            f"{self.where}, so its response cannot be identified. It must vary throughout the "
            "sample: pass subset= for the dates on which it does."
        )

    def estimate(self) -> None:
        """Set `result`, and the linear local projection's parameters and influence series."""
        average: Average = Mean(self.y)
        if self._spec.continuous:
            average = SplineInState(self.y, self._variables.values[0], np.array(self._spec.states))
        problem = Problem(self.y, self._spec.shifts, average, self._fold)
        try:
            self.result = self._linear(problem)
            self.linear_params, self.linear_influence = self.result.params, self.result.influence
            if self._settings.method != "ols":
                del self.result, self._whole  # on long samples, their memory counts
                self.result = self._estimator(problem)
        except ShockDeterminedError:
            raise self._unidentified("on the training rows of some outcome and horizon") from None
        if self.exact.any():
            self.result.params[..., self.exact] = self.linear_params[..., self.exact]
            for series in (
                self.result.influence,
                self.result.plain_influence,
                self.linear_influence,
            ):
                if series is not None:
                    series[:, :, self.exact] = 0.0

    def _linear(self, problem: Problem) -> Estimate:
        """Fit the linear local projection, and find the targets that its terms determine."""
        linear = estimators.plug_in(problem, self._whole.fold(problem.deltas), LINEAR_SIEVE)
        residual, y = linear.regression.residual, self.y.values
        variation = np.einsum("jt,jt->j", y, y)
        self.exact = np.einsum("jt,jt->j", residual, residual) <= _EXACT**2 * variation
        if self.exact.any():  # a slope of 0 or 1 is reported without its rounding error
            shifts = problem.deltas[:, None, None]
            slope = linear.params[..., self.exact] / shifts
            natural = np.sqrt(variation[self.exact] / y.shape[1]) / self._spec.shock_sd
            nearest = 1.0 * (slope > 0.5)
            slope = np.where(np.abs(slope - nearest) <= 1e-9 * natural, nearest, slope)
            linear.params[..., self.exact] = slope * shifts + 0.0
        return linear

    def _estimator(self, problem: Problem) -> Estimate:
        settings, recipe = self._settings, self._settings.recipe
        if settings.method == "plugin":
            return estimators.plug_in(problem, self._fold(self.splits[0]), settings.sieve)
        label = f"Folds{self.where}" if settings.progress else None
        fold_map: Callable = partial(parallel_map, n_jobs=settings.n_jobs, progress=label)
        return estimators.doubly_robust(
            problem,
            self.splits,
            settings.sieve,
            settings.riesz,
            repair=recipe.repair,
            plain=settings.cov_type == "HAC",
            fold_map=fold_map,
        )
