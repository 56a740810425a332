import numpy as np
import pytest
from scipy import stats

from slpmodels.simulation import StructuralModel, interaction_model, sign_model, state_model

PATHS = 100_000


def assert_near(table, expected):
    assert (abs(table.response - expected) <= 4 * table.mc_error + 1e-9).all()


@pytest.mark.parametrize(
    ("f", "arf", "arf_star"),
    [(lambda x: np.maximum(x, 0), 0.3562, 0.2), (lambda x: x**3, -4.6, -2.2)],
)
def test_the_impact_responses_of_figure_1(f, arf, arf_star):
    model = sign_model(f=f, phi=(0, 0), distribution="gaussian")
    assert_near(model.true_response(horizons=0, delta=2, paths=PATHS), arf)
    assert_near(model.true_response(horizons=0, delta=2, fixed_shock=0, paths=PATHS), arf_star)


def test_a_linear_model_with_two_lags():
    equations = {"y": lambda v, e: 0.5 * v.lag("y") + v.lag("x", 2) + e, "x": lambda v, e: e}
    model = StructuralModel(equations, shock="x", lags=2)
    assert_near(
        model.true_response(horizons=[1, 2, 4], delta=-2, cumulative=True, paths=10), [0, -2, -3.5]
    )


def test_responses_by_state():
    table = state_model().true_response(horizons=0, state="lag(y) > 0", paths=PATHS)
    assert table.state.tolist() == [False, True]
    assert_near(table, [3.5, 2.5])
    table = interaction_model().true_response(
        horizons=0, state="r", state_at=[-1, 1.5], paths=PATHS
    )
    np.testing.assert_allclose(table.response, [0.1, 1.1])


def test_the_monte_carlo_error_is_the_spread_over_seeds():
    runs = [sign_model().true_response(horizons=[1], paths=5000, seed=seed) for seed in range(20)]
    spread = np.std([run.response[0] for run in runs], ddof=1)
    assert runs[0].mc_error[0] == pytest.approx(spread, rel=0.4)


def test_samples_follow_the_equations():
    data = state_model().simulate(5000, seed=0)
    assert data.equals(state_model().simulate(5000, seed=0))
    lag = data.shift()
    first = data.x - 0.3 * lag.x + 0.1 * lag.y
    second = data.y - np.where(lag.y > 0, 2.5 * data.x + 0.9 * lag.y, 3.5 * data.x - 0.1 * lag.y)
    for shock in (first, second):
        assert stats.kstest(shock[1:], stats.t(10, scale=np.sqrt(0.8)).cdf).pvalue > 0.01


@pytest.mark.parametrize(
    ("equation", "message"),
    [
        (lambda v, e: v["y"] + e, "causal order"),
        (lambda v, e: v.lag("x", 2) + e, "lags="),
        (lambda v, e: v.lag("X") + e, "Did you mean 'x'"),
        (lambda v, e: 9 * v.lag("x") + e, "explodes"),
    ],
)
def test_equations_that_cannot_run(equation, message):
    with pytest.raises(ValueError, match=message):
        StructuralModel({"x": equation, "y": lambda v, e: e}).true_response(paths=10)


def test_an_equation_may_change_its_shock_in_place():
    def doubled(v, e):
        e *= 2
        return e

    models = [
        StructuralModel({"x": x, "y": lambda v, e: v["x"] ** 3})
        for x in (doubled, lambda v, e: 2 * e)
    ]
    first, second = (model.true_response(horizons=0, paths=10) for model in models)
    assert first.equals(second)


def test_a_slow_explosion_is_not_a_response_of_zero():
    with pytest.raises(ValueError, match="explodes"):
        sign_model(rho=(0.3, 1.1), phi=(0, 0)).true_response(paths=10)
