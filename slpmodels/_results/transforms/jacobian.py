"""The transform: it maps a fit by a Jacobian, and maps or drops all that rests on its estimates."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from scipy import sparse

from slpmodels._fit.record import Fit, Paths, Step, Transformed, steps
from slpmodels._inference.first_stage import FirstStage
from slpmodels._inference.joint import NOISE
from slpmodels._typing import Array

# From the old estimates to the new ones, and their sparse (new, old) Jacobian.
Mapping = Callable[[Array], tuple[Array, Any]]


def transform(fit: Fit, step: Step, mapping: Mapping, sources: Array, **changes: Any) -> Fit:
    """Return the fit of a function of the responses.

    Parameters
    ----------
    fit : Fit
        What to transform.
    step : Step
        What to say was done.
    mapping : callable
        The function. It is applied to the linear projection too.
    sources : (outcomes, states, sizes, horizons, m) array
        For each new parameter, the m old ones of which it takes the fewest rows and clusters.
    **changes
        The parts of the specification that change.
    """

    def mapped(paths: Paths) -> Paths:
        values, jacobian = mapping(paths.params)
        return Paths(values, _chain_rule(jacobian, paths.influence, fit.correction))

    options = fit.cov_options
    if options.maxlags is not None:
        lags = np.resize(options.maxlags, len(fit.params))[sources[0, 0, 0]].max(axis=-1)
        options = replace(options, maxlags=lags.tolist())
    sources = sources.reshape(-1, sources.shape[-1])
    fewest = sources[np.arange(len(sources)), fit.nobs[sources].argmin(axis=1)]
    linear = fit.linear
    paths = mapped(Paths(fit.params, fit.influence))
    return replace(
        fit,
        spec=Transformed.of(fit.spec, [*steps(fit.spec), step], **changes),
        params=paths.params,
        influence=paths.influence,
        linear=linear and cache(lambda: mapped(linear())),
        nobs=fit.nobs[fewest],
        regressors=fit.regressors[fewest],
        clusters=fit.clusters[sources].min(axis=1),
        correction=np.ones(len(sources)),
        cov_options=options,
        first_stage=None,
        remainder=None,
        diagnostics={},
        notes=[note for note in fit.notes if note.code != "exact-response"],
        warnings=list(fit.warnings),
    )


def transform_linearly(fit: Fit, step: Step, matrix: Any, sources: Array, **changes: Any) -> Fit:
    """Return the fit of `matrix` @ θ.

    A sum of ratios is itself a ratio if they share their divisor, and so keeps its weak sets.
    """
    matrix = sparse.csr_array(matrix)
    matrix.eliminate_zeros()
    new = transform(fit, step, lambda params: (matrix @ params, matrix), sources, **changes)
    stage = fit.first_stage
    if stage is None:
        return new
    source = sources[..., 0].ravel()
    rows, columns = matrix.nonzero()
    if stage.influence is not None and (stage.slopes[source[rows]] == stage.slopes[columns]).all():
        new.first_stage = stage.rescaled(source, np.ones(len(source)))
    elif sources.shape[-1] == 1:
        new.first_stage = without_sets(stage)
    return new


def without_sets(stage: FirstStage) -> FirstStage:
    """Keep only the strength of a first stage."""
    return replace(stage, covariances=None, influence=None)


def weighted_sums(weights: Array, index: Array, count: int) -> Any:
    """Return the matrix whose row i holds weights[i] in the columns index[i], of `count`."""
    index = index.reshape(-1, index.shape[-1])
    rows = np.arange(len(index)).repeat(index.shape[1])
    values = np.broadcast_to(weights, index.shape).ravel()
    return sparse.csr_array((values, (rows, index.ravel())), shape=(len(index), count))


def _chain_rule(jacobian: Any, influence: Array, correction: Array) -> Array:
    """Return J ψ, with the small-sample factor inside it, and 0 where only rounding is left."""
    jacobian = sparse.csr_array(jacobian.multiply(np.sqrt(correction)))
    mapped = jacobian @ influence
    mapped[_norms(mapped) <= NOISE * (abs(jacobian) @ _norms(influence))] = 0.0
    return mapped


def _norms(series: Array) -> Array:
    return np.sqrt(np.einsum("jt,jt->j", series, series))
