"""Results as tidy DataFrames, and the names that statsmodels looks for."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtri

from slpmodels._data.panel_index import PanelIndex
from slpmodels._fit.record import Fit, require_untransformed, steps
from slpmodels._inference.first_stage import FirstStage
from slpmodels._inference.joint import pointwise_value, two_sided_pvalue
from slpmodels._results.responses import Responses, horizon_labels
from slpmodels._sample.specification import Specification
from slpmodels._typing import Array
from slpmodels._warnings import emit, listed, warning
from slpmodels.exceptions import InstrumentWarning

KEYS = ["outcome", "state", "delta", "horizon"]


def z_values(coef: Array, std_err: Array) -> Array:
    """Return z, which is NaN for an exact response."""
    return coef / np.where(std_err > 0, std_err, np.nan)


def key_frame(spec: Specification) -> pd.DataFrame:
    """Say what each parameter is."""
    keys = product(spec.outcomes, spec.states, spec.deltas, horizon_labels(spec))
    return pd.DataFrame(keys, columns=KEYS, index=spec.param_names())


def estimate_frame(
    spec: Specification, coef: Array, std_err: Array, nobs: Array, alpha: float, df: float | None
) -> pd.DataFrame:
    """Tabulate estimates with their pointwise intervals."""
    z = z_values(coef, std_err)
    margin = pointwise_value(alpha, df) * std_err
    return key_frame(spec).assign(
        coef=coef,
        std_err=std_err,
        z=z,
        pvalue=two_sided_pvalue(z, df),
        lower=coef - margin,
        upper=coef + margin,
        nobs=nobs,
    )


def irf_frame(spec: Specification, params: Array) -> pd.DataFrame:
    """Put horizons down and response paths across."""
    axes: dict[str, Any] = dict(zip(KEYS, [spec.outcomes, spec.states, spec.deltas], strict=False))
    varying = {name: values for name, values in axes.items() if len(values) > 1}
    varying = varying or {"outcome": spec.outcomes}
    columns = pd.MultiIndex.from_product(list(varying.values()), names=list(varying))
    return pd.DataFrame(
        params.reshape(-1, len(spec.horizons)).T.copy(),
        index=pd.Index(horizon_labels(spec), name="horizon"),
        columns=columns if len(varying) > 1 else columns.get_level_values(0),
    )


def diagnostics_frame(spec: Specification, fit: Fit) -> pd.DataFrame:
    """Tabulate the diagnostics, with the date that adds most to each variance."""
    require_untransformed(fit, "diagnostics()")
    top_date: list[str | None] = []
    top_share = []
    for influence in fit.influence:
        psi, rows = by_observation(spec, influence)
        top = int(np.abs(psi).argmax())
        top_date.append(rows.describe(top) if psi.any() else None)
        top_share.append(psi[top] ** 2 / (psi @ psi) if psi.any() else np.nan)
    return key_frame(spec).assign(
        nobs=fit.nobs, **fit.diagnostics, top_date=top_date, top_share=top_share
    )


def by_observation(spec: Specification, influence: Array) -> tuple[Array, PanelIndex]:
    """Return a response's influences and their rows. With an exposure, a period is one row."""
    rows = spec.rows
    if spec.exposure is None:
        return influence, rows
    periods, _, place = rows.as_one_series()
    return np.bincount(place, influence), periods


class Labels:
    """The part of statsmodels' ModelData that its wrapper and its tables use."""

    def __init__(self, spec: Specification) -> None:
        self.param_names = spec.param_names()
        self.ynames = spec.outcomes[0] if len(spec.outcomes) == 1 else list(spec.outcomes)
        state = [spec.state] if spec.continuous else []
        self.xnames = [spec.shock, *state, *spec.controls, *spec.linear_controls]
        self._index = pd.Index(self.param_names)

    def wrap_output(self, values: Array, how: str = "columns") -> pd.Series | pd.DataFrame:
        """Label an array by parameter. It is copied, so that edits leave the results whole."""
        if values.ndim == 1:
            return pd.Series(values, index=self._index.copy(), copy=True)
        return pd.DataFrame(values, index=self._index.copy(), copy=True)


class ResultLabels(Labels):
    """The names on the model of a result.

    statsmodels' tables label their rows by its `exog_names`, and their heads by `endog_names`.
    """

    def __init__(self, spec: Specification) -> None:
        super().__init__(spec)
        self.ynames = ", ".join(spec.outcomes)
        self.xnames = list(self.param_names)


def first_stage_frame(fit: Fit) -> pd.DataFrame:
    """Tabulate the first stage behind each parameter."""
    stage = _require_stage(fit, "there is no first stage")
    return key_frame(fit.spec).assign(
        coef=stage.coef, std_err=stage.std_err, F=stage.F, nobs=fit.nobs
    )


def weak_sets(responses: Responses, alpha: float, simultaneous: bool) -> Array:
    """Return the (parameters, 2) limits of the Anderson-Rubin sets."""
    fit = responses.fit
    stage = _require_stage(fit, "weak=True, which guards against a weak one, does not apply")
    if stage.covariances is None and stage.influence is None:
        raise ValueError(
            "weak=True needs each parameter to be a ratio with one divisor, and these combine "
            "several: the divisors of several horizons, or several instruments. Take the sets "
            "before the transform, call multiplier() or normalize() last, or fit with one "
            "instrument. Results from an earlier release must be fitted again."
        )
    if simultaneous:
        raise ValueError(
            "Sets for a weak divisor cover one horizon each, and have no sup-t form. Pass either "
            "weak=True or simultaneous=True. To cover a whole path, divide alpha by its horizons."
        )
    return fit.params[:, None] + stage.weak_sets(responses.joint, alpha)


def warn_of_odd_sets(fit: Fit, limits: Array, alpha: float) -> None:
    """Warn where these (parameters, 2) limits are NaN, or infinite although F is significant."""
    stage = _require_stage(fit, "there are no such sets")
    names = np.array(fit.spec.param_names())
    start = f"The {100 * (1 - alpha):g}% Anderson-Rubin set is"
    empty = np.isnan(limits).any(axis=1)
    if empty.any():
        message = (
            f"{start} empty at {listed(names[empty].tolist())}: the instruments disagree, so no "
            "one response fits them all. Some may be invalid, or they move different parts of the "
            "shock. Fit with each instrument alone to see how they differ."
        )
        emit([warning("empty-set", InstrumentWarning, message)])
    k = stage.gaps.shape[1]
    surprising = np.isinf(limits).any(axis=1) & (k * stage.F > chdtri(k, alpha))
    if surprising.any():
        cause = (
            f"F is that of the linear first stage, but this fit divides by its own estimate of how "
            f"{fit.spec.shock} responds to the instrument, which cannot be told from zero there. "
            "Under method='ols' the two are the same."
        )
        if fit.linear is None:
            cause = "There are too few clusters for so many instruments. Use fewer instruments."
        where = listed(names[surprising].tolist())
        message = (
            f"{start} unbounded at {where}, although the first-stage F is significant. {cause}"
        )
        emit([warning("unbounded-set", InstrumentWarning, message)])


def _require_stage(fit: Fit, consequence: str) -> FirstStage:
    if fit.first_stage is None and steps(fit.spec):
        raise ValueError(
            f"These results are not ratios with one instrument or divisor, so {consequence}. That "
            "is for a fit with an instrument, or for multiplier() or normalize(), before any "
            "difference or mean."
        )
    if fit.first_stage is None:
        raise ValueError(
            f"This fit has no instrument, so {consequence}. To instrument the shock by z, write "
            f"it as [{fit.spec.shock} ~ z] in the formula."
        )
    return fit.first_stage
