"""The contributing page's recipe for a new estimator, followed with a toy one."""

import pickle

import numpy as np
import pytest

from slpmodels._estimators.estimate import Diagnostics, Estimate, Needs
from slpmodels._fit import options, plans
from tests.panels import FORMULA, fit_panel, make_panel
from tests.support import assert_same, build, words


class Toy:
    """Least squares, written out. It knows nothing of effects, instruments or discrete states."""

    def needs(self, problem):
        return Needs(terms=1 + len(problem.controls))

    def estimate(self, problem):
        x = np.column_stack([problem.shock, *problem.controls, np.ones(len(problem))])
        deltas = problem.contrast.deltas[:, None, None, None]
        w, e = np.zeros((2, *problem.y.values.shape))
        for j, rows in enumerate(problem.y.present):
            inverse = np.linalg.pinv(x[rows])
            y = problem.y.values[j, rows]
            w[j, rows], e[j, rows] = inverse[0], y - x[rows] @ inverse @ y
        params = (deltas * w * problem.y.values).sum(axis=-1)
        return Estimate(problem, params, deltas * w * e, deltas * w, np.zeros(len(w), dtype=bool))


@pytest.fixture(autouse=True)
def _toy(monkeypatch):
    monkeypatch.setitem(plans.PLANS, "toy", lambda spec, arguments: plans.Plan(Toy(), "Toy"))
    monkeypatch.setattr(options, "METHODS", (*options.METHODS, "toy"))


@pytest.mark.parametrize("formula", [FORMULA, "y ~ [x ~ z] | lag(y)"])
@pytest.mark.parametrize("model", [{}, {"state": "lag(w) > 0", "delta": [1, -0.5]}], ids=str)
@pytest.mark.parametrize("jackknife", [None, False, True], ids=["one series", "panel", "jackknife"])
def test_all_else_works_as_it_is(formula, model, jackknife):
    def fit(method):
        if jackknife is None:
            return build(make_panel(1, 300, ragged=False), formula, **model).fit(method)
        how = {"method": method, "jackknife": jackknife}
        return fit_panel(make_panel(20, 60), formula, how, time_effects=True, **model)

    res = pickle.loads(pickle.dumps(fit("toy")))
    assert_same(res, fit("ols"), 1e-6)
    assert "Toy" in words(res)
    assert res.diagnostics().nobs.tolist() == res.summary_frame().nobs.tolist()


def test_a_misspelt_diagnostic_is_an_error():
    with pytest.raises(TypeError):
        Diagnostics(max_alfa=np.ones(1))
    with pytest.raises(AttributeError):
        _ = Diagnostics().max_alfa
