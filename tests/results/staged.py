"""Results with chosen numbers, so that what is shown can be worked out by hand."""

from dataclasses import replace

import numpy as np

from slpmodels._results.results import SemiparametricLPResults, SemiparametricLPResultsWrapper
from tests.support import build, make_d, quietly


def linear(formula="y ~ x", horizons=2, data=None, **options):
    with quietly():
        model = build(make_d() if data is None else data, formula, horizons, **options)
        return model.fit("ols", cov_kwds={"maxlags": 0})


def instrumented(horizons=2, formula="y ~ [x ~ w]", **options):
    return linear(formula, horizons, make_d().eval("w = x + z"), **options)


def staged(res, params=None, errors=None, **fields):
    """A copy of the results with these responses, standard errors and other parts of the fit."""
    fit = res._results._fit
    if params is not None:
        fields["params"] = np.broadcast_to(params, fit.params.shape).astype(float)
    if errors is not None:
        fields["influence"] = fit.influence * (errors / res.bse.to_numpy())[:, None]
    results = SemiparametricLPResults(res.model, replace(fit, **fields))
    return SemiparametricLPResultsWrapper(results)


def outcomes(count, horizons=1, **options):
    """A fit of the outcomes y0, y1 and so on."""
    data = make_d(60)
    data = data.assign(**{f"y{i}": data.y + i * data.z for i in range(count)})
    return linear(" + ".join(data.columns[3:]) + " ~ x", horizons, data, **options)


def respecified(res, **fields):
    return staged(res, spec=replace(res._results._fit.spec, **fields))
