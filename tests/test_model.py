import inspect
import sys

import numpy as np
import pandas as pd
import pytest
from statsmodels.base.model import Model, Results
from statsmodels.base.wrapper import ResultsWrapper

from slpmodels import SemiparametricLP
from slpmodels._fit.options import read_arguments
from slpmodels.exceptions import DataError
from tests.support import assert_same, build, fit, words


def test_arrays_equal_the_formula(dated):
    d = dated
    expected = fit(d, "y ~ x | lags(x, y, 1) | z", state="lag(y) > 0")
    controls, state = d[["x", "y"]].shift(), d.y.shift() > 0
    inputs = [d.y, d.x, controls, d.z, state]
    for y, x, z, w, s in (
        inputs,
        [i.to_numpy() for i in inputs],
        [d.y, d.x[::-1], controls.dropna(), d.z, state],
    ):
        assert_same(
            SemiparametricLP(y, x, z, linear_controls=w, state=s, horizons=2).fit(), expected
        )


def test_arrays_with_dates_and_a_constant(dated):
    y, x = dated.y.to_numpy()[::-1], dated.x.to_numpy()[::-1]
    res = SemiparametricLP(y, x, np.ones(200), time=dated.index[::-1], horizons=2).fit()
    assert_same(res, fit(dated, "y ~ x"))
    assert "1974-01 to 1990-08" in words(res)


def test_arrays_that_do_not_line_up(d, dated):
    with pytest.raises(DataError, match="endog has 200, shock has 199"):
        SemiparametricLP(d.y, d.x.to_numpy()[1:])
    with pytest.raises(DataError, match="cannot be aligned"):
        SemiparametricLP(d.y, dated.x)
    with pytest.raises(TypeError, match="from_formula"):
        SemiparametricLP("y ~ x", d)
    with pytest.raises(ValueError, match="2 shocks"):
        SemiparametricLP(d.y, d[["x", "z"]])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"horizons": -1}, "at least 0"),
        ({"horizons": 2.5}, "whole number"),
        ({"horizons": [1, 1]}, "twice"),
        ({"horizons": []}, "empty"),
        ({"delta": 0}, "delta is 0"),
        ({"delta": np.nan}, "finite"),
        ({"delta": "sd"}, "must be a number"),
        ({"delta_units": "std"}, "'shock' or 'sd'"),
        ({"cumulative": "no"}, "True or False"),
        ({"missing": "none"}, "'drop' or 'raise'"),
        ({"time": "when"}, "not a column"),
        ({"state": 3}, "state must be"),
    ],
)
def test_bad_model_arguments(d, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        build(d, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "lp"}, "'dr' or 'plugin' or 'ols'"),
        ({"recipe": "Paper"}, "'refined' or 'paper'"),
        ({"folds": 3}, "at least 4"),
        ({"folds": 10**9}, "fewer folds"),
        ({"sieve": "splines"}, "'spline'"),
        ({"sieve_kwds": {"degree": 3}}, "Did you mean 'max_degree'"),
        ({"riesz_kwds": {"penalty": -1}}, "at least 0"),
        ({"cov_type": "HC2"}, "'HAC-adj' or 'HAC'"),
        ({"cov_kwds": {"maxlag": 3}}, "Did you mean 'maxlags'"),
        ({"cov_kwds": {"maxlags": 10**9}}, "less than"),
        ({"n_jobs": 0}, "n_jobs"),
    ],
)
def test_bad_fit_arguments(d, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        build(d).fit(**options)


def test_a_horizon_does_not_depend_on_the_others(d):
    np.testing.assert_allclose(fit(d, horizons=[7, 2]).bse, fit(d, horizons=8).bse[["h2", "h7"]])


def test_the_runner_has_the_defaults_of_fit():
    def defaults(function):
        return [(p.name, p.default) for p in inspect.signature(function).parameters.values()]

    assert defaults(SemiparametricLP.fit)[1:] == defaults(read_arguments)[:-1]  # but for `names`


def test_inherited_members_work_or_say_why_not(d):
    res = fit(d)
    assert isinstance(res, ResultsWrapper)
    assert isinstance(res._results, Results)
    assert isinstance(res.model, Model)
    for owner in (res, res.model):
        assert all(hasattr(owner, name) for name in dir(owner) if not name.startswith("_"))
        with pytest.raises(NotImplementedError, match="does not apply"):
            owner.predict(pd.DataFrame())
    assert res.model.exog.shape == (199, 3)


def test_a_missing_extra_gives_the_command(d, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r'pip install "\.\[plot\]"'):
        fit(d).plot()
