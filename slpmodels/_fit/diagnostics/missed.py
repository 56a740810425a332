"""Two nonlinearities that the data show, and that the estimator is known to miss.

Both checks are for one series without an instrument. Their thresholds keep them quiet on the
designs of docs/coverage.md whose intervals hold.
"""

from dataclasses import replace

import numpy as np

from slpmodels._estimators.balanced import shock_model
from slpmodels._estimators.estimate import Estimate
from slpmodels._estimators.problem import Problem
from slpmodels._fit.diagnostics.report import Report
from slpmodels._linalg.splines import quantiles
from slpmodels._linalg.unpenalised import rooted
from slpmodels._typing import Array
from slpmodels.exceptions import OverlapWarning

CUBIC_T = 5.0
CUBIC_BIAS = 2.0  # standard errors
REGIMES_T = 2.5
REGIMES_RATIO = 1.75  # of the local volatility's upper quartile to its lower


def cubic(report: Report) -> None:
    """Warn where a cubic term is plain in the data, and missing it would bias the response."""
    if report.has_warned("extrapolated", "rare-size"):
        return
    cases = []
    for estimate in _of_one_series(report):
        problem = estimate.problem
        u = shock_model.standard_innovation(problem)
        every = np.arange(len(problem.y))
        gamma, t = _coefficients(problem, every, np.array([u * u * u, np.abs(u), u**2]))
        is_plain = (np.abs(t) > CUBIC_T) & ~estimate.exact
        if not is_plain.any():
            continue
        ell = problem.contrast.average.averaging_weights(problem.y.present)
        for i, step in enumerate(problem.contrast.deltas / problem.innovation_sd):
            imbalance = estimate.outcome_weights[i] @ u**3 - ell @ ((u + step) ** 3 - u**3)
            std_err = np.linalg.norm(estimate.influence[i], axis=-1)
            bias = (np.abs(gamma * imbalance)[:, is_plain] / std_err[:, is_plain]).max()
            if bias > CUBIC_BIAS:
                cases.append(
                    f"it would move the response to {report.size(i)}{problem.where} by about "
                    f"{bias:.0f} standard errors"
                )
    report.warn(
        "missed-cubic",
        OverlapWarning,
        f"The effect of {report.moved} has a cubic term, which the sieve does not carry as far as "
        "delta reaches",
        cases,
        "Use a smaller delta, or pass sieve_kwds={'max_degree': 3}.",
    )


def regimes(report: Report) -> None:
    """Warn where the shock's volatility moves far, and its first effect moves with it."""
    spec = report.spec
    cases = []
    for estimate in _of_one_series(report):
        problem = estimate.problem
        u = shock_model.standard_innovation(problem)
        volatility = _local_volatility(problem, u)
        calm, turbulent = quantiles(volatility, np.array([0.25, 0.75]))
        if turbulent <= REGIMES_RATIO * calm:
            continue
        first = np.arange(spec.base, len(problem.y), len(spec.horizons))
        by_state = problem.contrast.average.basis[1:] * u
        terms = np.vstack([u * volatility, volatility, u * np.abs(u), by_state])
        t = np.abs(_coefficients(problem, first, terms)[1]) * ~estimate.exact[first]
        cases += [
            f"{report.moved}{problem.where} is {turbulent / calm:.1f} times as large in turbulent "
            f"periods as in calm ones, and its effect on {spec.outcomes[j]} differs between them "
            f"(|t| = {t[j]:.1f})"
            for j in np.flatnonzero(t > REGIMES_T)
        ]
    report.warn(
        "volatility-regimes",
        OverlapWarning,
        "The response may lean towards that of the turbulent periods",
        cases,
        "The estimator learns of a change in volatility only with a lag. If you can date the "
        "regimes, pass them as state=, or fit each with subset=.",
    )


def _of_one_series(report: Report) -> list[Estimate]:
    spec = report.spec
    applies = not (spec.rows.entity[-1] > 0 or spec.instruments or spec.levels)
    return report.estimates if applies and spec.horizons[-1] >= 0 else []


def _local_volatility(problem: Problem, u: Array) -> Array:
    """Return the mean of |u| around each row, before and after it, over its mean on all rows."""
    a = shock_model.absolute_residual(problem, u)
    rows = problem.rows
    before = shock_model.past_averages(a, rows)
    after = shock_model.past_averages(a[::-1], replace(rows, period=-rows.period[::-1]))[:, ::-1]
    return 1 + (before + after)[1:].mean(axis=0) / 2


def _coefficients(problem: Problem, lhs: Array, terms: Array) -> tuple[Array, Array]:
    """Add (terms, rows) to the linear projection. Return the first's coefficients and HC3 t.

    All left-hand sides are fitted on all rows. A lead that is missing stands at its mean, which
    adds noise, and so errs towards silence.
    """
    residual = problem.unpenalised.residual
    b = rooted(residual(np.vstack([terms, problem.innovation])), problem.weights)
    y = rooted(residual(problem.y.values[lhs]), problem.weights)
    b[-1] /= problem.innovation_sd
    w = np.linalg.pinv(b, 1e-8).T
    beta = y @ w.T
    y -= beta @ b
    y *= w[0] / (1 - (w * b).sum(axis=0).clip(max=0.9))
    std_err = np.sqrt(np.einsum("jt,jt->j", y, y))
    return beta[:, 0], beta[:, 0] / np.where(std_err > 0, std_err, np.inf)
