"""Results as tidy DataFrames."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from slpmodels._inference.max_t import pointwise_value, two_sided_pvalue
from slpmodels._results.record import Fit
from slpmodels._sample.records import Specification
from slpmodels._typing import Array

KEYS = ["outcome", "state", "delta", "horizon"]


def z_values(coef: Array, std_err: Array) -> Array:
    """Return z, which is NaN for an exact response."""
    return coef / np.where(std_err > 0, std_err, np.nan)


def key_frame(spec: Specification) -> pd.DataFrame:
    """Say what each parameter is."""
    keys = product(spec.outcomes, spec.states, spec.deltas, spec.horizons)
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
        index=pd.Index(spec.horizons, name="horizon"),
        columns=columns if len(varying) > 1 else columns.get_level_values(0),
    )


def diagnostics_frame(spec: Specification, fit: Fit) -> pd.DataFrame:
    """Tabulate the diagnostics, with the date that adds most to each variance."""
    # Row by row, so that the influences are not copied.
    top = np.array([np.abs(row).argmax() for row in fit.influence])
    largest = fit.influence[np.arange(len(top)), top] ** 2
    total = np.einsum("jt,jt->j", fit.influence, fit.influence)
    return key_frame(spec).assign(
        nobs=fit.nobs,
        **fit.diagnostics,
        top_date=[
            spec.key.describe(t) if varies else None for t, varies in zip(top, total, strict=True)
        ],
        top_share=largest / np.where(total > 0, total, np.nan),
    )
