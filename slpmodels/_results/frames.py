"""Results as tidy DataFrames."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from slpmodels._results.record import Fit
from slpmodels._sample.records import Specification
from slpmodels._typing import Array

KEYS = ["outcome", "state", "delta", "horizon"]


def z_values(coef: Array, std_err: Array) -> Array:
    """Return z, which is NaN for an exact response."""
    return coef / np.where(std_err > 0, std_err, np.nan)


def p_values(z: Array) -> Array:
    """Return two-sided normal p-values."""
    return 2 * ndtr(-np.abs(z))


def key_frame(spec: Specification) -> pd.DataFrame:
    """Say what each parameter is."""
    keys = product(spec.outcomes, spec.states, spec.deltas, spec.horizons)
    return pd.DataFrame(keys, columns=KEYS, index=spec.param_names())


def estimate_frame(
    spec: Specification, coef: Array, std_err: Array, nobs: Array, alpha: float
) -> pd.DataFrame:
    """Tabulate estimates with their pointwise intervals."""
    z, margin = z_values(coef, std_err), -ndtri(alpha / 2) * std_err
    return key_frame(spec).assign(
        coef=coef,
        std_err=std_err,
        z=z,
        pvalue=p_values(z),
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
    squares = fit.influence**2
    total, top = squares.sum(axis=1), squares.argmax(axis=1)
    return key_frame(spec).assign(
        nobs=fit.nobs,
        **fit.diagnostics,
        top_date=[
            spec.key.describe(t) if varies else None for t, varies in zip(top, total, strict=True)
        ],
        top_share=squares.max(axis=1) / np.where(total > 0, total, np.nan),
    )
