from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from slpmodels._estimators.cross_fitted.lasso import LassoRiesz, NoMinimumError, solve_lasso
from slpmodels._estimators.cross_fitted.learners import Fold, Layout
from slpmodels._estimators.cross_fitted.splines import SplineRiesz
from slpmodels.exceptions import IdentificationError
from tests.support import build, make_d


@settings(max_examples=100)
@given(
    seed=st.integers(0, 10**6),
    rows=st.integers(3, 120),
    terms=st.integers(1, 90),
    size=st.sampled_from([1e-3, 0.05, 0.5]),
    warm=st.booleans(),
)
def test_optimality_conditions(seed, rows, terms, size, warm):
    rng = np.random.default_rng(seed)
    b = rng.standard_normal((terms, rows)) + rng.standard_normal(rows)
    b[-1] = b[0]
    gram, moments = b @ b.T / rows, b @ rng.standard_normal(rows) / rows
    penalty = size * rng.uniform(0.5, 1.5, terms)
    rho = solve_lasso(gram, moments, penalty, rng.standard_normal(terms) if warm else None)
    slope = moments - gram @ rho
    assert (np.abs(slope) <= penalty + 1e-8).all()
    np.testing.assert_allclose(slope[rho != 0], (penalty * np.sign(rho))[rho != 0], atol=1e-8)


def test_an_objective_without_a_minimum():
    with pytest.raises(NoMinimumError):
        solve_lasso(np.ones((2, 2)), np.array([1.0, -1.0]), np.full(2, 0.1))


def test_no_minimum_points_to_the_default_recipe():
    model = build(make_d(70), "y ~ x | lags(x, y, z, 6)")
    with pytest.raises(IdentificationError, match=r'no minimum.*recipe="refined"'):
        model.fit(recipe="paper", riesz_kwds={"penalty": 0.01})


def distance(learner, rows, target, delta=0.5):
    """The root mean squared error of α on new Gaussian rows, over five samples."""
    errors = []
    for u in np.random.default_rng(0).standard_normal((5, 2, rows + 20_000)):
        fold = Fold(u, rows, slice(rows, None), np.array([delta]), Layout(1, 0, 0, False))
        errors.append(learner.fit(fold)[0].alpha - target(delta, fold.held[-1]))
    return np.sqrt(np.mean(np.square(errors)))


def density_ratio(delta, u):
    return np.exp(delta * u - delta**2 / 2) - 1


def test_the_representer_approaches_its_quadratic_projection():
    error = partial(distance, LassoRiesz(), target=lambda d, u: d * u + d**2 * (u**2 - 1) / 2)
    assert error(500) > 2 * error(10_000) > 4 * error(200_000)
    assert error(200_000) < 0.01


def test_a_higher_degree_comes_closer_to_the_density_ratio():
    errors = [distance(LassoRiesz(degree), 100_000, density_ratio, 1.0) for degree in (1, 2, 3)]
    assert errors[0] > 1.3 * errors[1] > 1.3**2 * errors[2]


def test_the_spline_representer_approaches_the_density_ratio():
    errors = [distance(SplineRiesz(), rows, density_ratio) for rows in (500, 50_000)]
    assert errors[1] < errors[0] / 2
    assert errors[1] < 0.1
