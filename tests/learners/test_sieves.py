import pickle

import numpy as np
import pytest
from joblib import parallel_config
from sklearn import config_context
from sklearn.compose import make_column_transformer
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from slpmodels._estimators.cross_fitted.hermite import levels
from slpmodels._estimators.cross_fitted.learners import Fold, Layout
from slpmodels._estimators.cross_fitted.splines import SplineSieve
from slpmodels._linalg.left_hand_sides import LeftHandSides
from slpmodels.simulation import StructuralModel
from tests.support import assert_same, build, quietly, words

SPLINES = {"sieve": "spline", "riesz": "spline"}


def test_a_linear_regressor_equals_degree_one(sign):
    model = build(sign, "y ~ x | lags(x, y, 1) | trend()", delta=[1, -1])
    assert_same(model.fit(sieve=LinearRegression()), model.fit(sieve_kwds={"max_degree": 1}))


@pytest.mark.parametrize("search", [False, True])
def test_an_unseeded_regressor_repeats_and_is_left_alone(d, search):
    learner = make_pipeline(StandardScaler(), RandomForestRegressor(3))
    if search:
        learner = GridSearchCV(learner, {"randomforestregressor": [RandomForestRegressor(2)]}, cv=2)
    d["y"] += d.z
    before, state = pickle.dumps(learner), np.random.get_state()[1].copy()  # noqa: NPY002
    first, second = (build(d, horizons=0).fit(sieve=learner, folds=4) for _ in range(2))
    assert first.params.equals(second.params)
    assert pickle.dumps(learner) == before
    assert (np.random.get_state()[1] == state).all()  # noqa: NPY002
    assert type(learner).__name__ in words(first)


def test_cores_and_a_progress_bar_change_nothing(d, capsys):
    model = build(d)
    assert_same(model.fit(**SPLINES, n_jobs=2, progress=True), model.fit(**SPLINES))
    assert "10/10" in capsys.readouterr().err


@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_the_settings_of_scikit_learn_reach_the_workers(d, backend):
    by_name = make_column_transformer(("passthrough", ["x0"]), remainder="passthrough")
    sieve = make_pipeline(StandardScaler(), by_name, LinearRegression())
    model = build(d, horizons=0)
    # The pipeline fails unless its steps hand on DataFrames, as only they have names.
    with config_context(transform_output="pandas"), parallel_config(backend):
        assert_same(model.fit(sieve=sieve, n_jobs=2), model.fit(sieve=sieve))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sieve": LinearRegression}, "Pass an instance"),
        ({"sieve": LogisticRegression()}, "classifier"),
        ({"sieve": 3}, "scikit-learn regressor"),
        ({"sieve": LinearRegression(), "method": "plugin"}, "outside learner"),
        ({"sieve": "spline", "sieve_kwds": {"max_degree": 3}}, "takes none"),
    ],
)
def test_learners_that_cannot_serve(d, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        build(d).fit(**options)


def test_the_spline_sieve_finds_one_kink_among_many_controls():
    rng = np.random.default_rng(0)
    u = rng.standard_normal((9, 4000))
    truth = np.abs(u[0]) + u[-1] * np.tanh(u[1])
    y = truth[:3000] + rng.standard_normal(3000)
    fold = Fold(u, 3000, slice(3000, None), np.array([1.0]), Layout(8, 0, 0, False))
    fit = SplineSieve().fit(fold, LeftHandSides.from_leads(y[None]))
    assert np.std(fit.g[0] - truth[3000:]) < 0.15
    assert np.std(fit.m_g[0, 0] - np.tanh(u[1, 3000:])) < 0.12
    # Given its penalties, g is linear in y, which is what "HAC-adj" relies on.
    terms = fit.smoother.terms(fold)
    beta = fit.smoother.solve(terms.b_train.cross(y[None] - y.mean()))
    np.testing.assert_allclose(beta @ terms.b, fit.g)


def test_splines_remove_a_bias_that_the_quadratic_keeps():
    model = StructuralModel(
        {
            "x": lambda v, e: (1 + 0.5 * np.tanh(2 * v.lag("y"))) * e,
            "y": lambda v, e: np.tanh(3 * v.lag("y")) * v["x"] + 0.5 * e,
        }
    )
    truth = model.true_response(horizons=0, paths=200_000).response[0]
    data = build(model.simulate(20_000, seed=0), horizons=0)
    with quietly():
        splines, quadratic = data.fit(**SPLINES), data.fit(recipe="refined")
    assert abs(splines.params["h0"] - truth) < 3 * splines.bse["h0"]
    assert abs(quadratic.params["h0"] - truth) > 3 * quadratic.bse["h0"]


@pytest.mark.parametrize("formula", ["y ~ x", "y + x ~ x | C(q) + lag(y) | once"])
def test_splines_take_every_kind_of_model(d, formula):
    d["q"], d["once"] = np.arange(200) % 3, np.arange(200) == 199
    with quietly():
        res = build(d, formula, state="z", state_at=0).fit(**SPLINES)
    assert res.params.iloc[0] == pytest.approx(1, abs=4 * res.bse.iloc[0])


def test_a_higher_degree_keeps_the_smaller_sieves_to_choose_from():
    # A constant, x and 2 controls; then x²; x times each control; and every term of degree 2 and 3.
    sizes = [level.size for level in levels(Layout(2, 0, 0, False), 3)]
    assert sizes == [4, 5, 7, 10, 20]
