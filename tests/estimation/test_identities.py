"""The three statements of "What can be cited", in docs/balanced.md."""

import numpy as np
import pytest

from slpmodels._estimators.balanced.estimator import Balanced
from slpmodels._fit.problems import subsamples
from tests.support import build

DELTA = 0.5  # small enough that the cap leaves the penalties alone


def solved(data):
    """Return the problem, its centred dictionary B, M, the diagonal of P, and the estimate."""
    model = build(data, "y ~ x | lags(x, z, 2) | trend()", horizons=0, delta=DELTA)
    (part,) = subsamples(model._spec, model._sample)
    problem = part.problem
    dictionary = problem.contrast.dictionary(problem)
    design = dictionary.design
    b = design.b[:].T
    b = b - b.mean(axis=0)
    moments = dictionary.moments(problem.contrast.average, problem.y.masks).ravel()
    penalty = np.r_[np.zeros(design.unpenalised), design.penalty]
    return problem, b, moments, penalty, Balanced(False, False).estimate(problem)


def test_the_weights_ignore_the_outcome_cancel_the_controls_and_reproduce_delta(d):
    problem, *_, estimate = solved(d)
    w = estimate.outcome_weights.ravel()
    np.testing.assert_allclose(solved(d.eval("y = sin(y)"))[-1].outcome_weights.ravel(), w)
    np.testing.assert_allclose([w.sum(), *problem.controls @ w], 0, atol=1e-10)
    assert w @ problem.shock == pytest.approx(DELTA)
    assert w @ d.y[2:] == pytest.approx(estimate.params.item())

    linear = d.eval("y = 3 * x + 2 * z.shift() + 7", engine="python")
    model = build(linear.assign(e=d.y), "I(y + e) + e ~ x | lags(x, z, 2)", horizons=0, delta=DELTA)
    with_linear_part, without = model.fit(recipe="balanced").params
    assert with_linear_part - without == pytest.approx(3 * DELTA)


def test_the_bias_is_the_imbalance_times_the_coefficients(d):
    _, b, moments, _, estimate = solved(d)
    beta = np.random.default_rng(0).standard_normal(len(moments))
    d.loc[2:, "y"] = b @ beta
    bias = solved(d)[-1].params.item() - moments @ beta
    imbalance = estimate.outcome_weights.ravel() @ b - moments
    assert abs(bias) > 1e-3
    assert bias == pytest.approx(imbalance @ beta)


def test_the_plug_in_is_the_weighting_estimate_with_a_ridge_representer(d):
    _, b, moments, penalty, estimate = solved(d)
    n = len(b)
    rho = np.linalg.solve(b.T @ b / n + np.diag(penalty) / n, moments)
    beta = np.linalg.solve(b.T @ b + np.diag(penalty), b.T @ d.y[2:])
    np.testing.assert_allclose(b @ rho, n * estimate.outcome_weights.ravel(), atol=1e-8)
    assert np.mean(b @ rho * d.y[2:]) == pytest.approx(moments @ beta)
    assert moments @ beta == pytest.approx(estimate.params.item())
