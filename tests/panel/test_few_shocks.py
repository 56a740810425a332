"""Warnings that few dates or clusters carry the shock, and silence where many do."""

import numpy as np
import pandas as pd
import pytest

from tests.panels import fit_panel, frame
from tests.support import build, codes, quietly, warns, words

METHODS = [{}, {"method": "ols"}, {"method": "plugin"}, {"folds": 4}, {"linear_after": 0}]
FEW = {"few-dates", "few-clusters", "few-events", "few-spells", "few-common-shocks", "few-periods"}
SHARED = {"shared-paths", "common-shock-clustered"}


def noise(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def warned(x, fit, **options):
    """Fit a panel with this (entities, periods) shock, and return its codes of these kinds."""
    data = frame(y=x + noise(*x.shape, seed=1), x=x)
    return codes(fit_panel(data, "y ~ x", fit, horizons=1, **options)) & (FEW | SHARED)


@pytest.mark.parametrize("cov_type", ["two-way", "cluster", "HAC"])
@pytest.mark.parametrize("method", METHODS, ids=str)
def test_every_method_and_covariance(method, cov_type):
    fit = method | {"cov_type": cov_type}
    assert "few-dates" in warned(noise(40, 1) * np.isin(range(40), [2, 20, 37]), fit)
    assert "few-common-shocks" in warned(noise(12) + 0.3 * noise(12, 12), fit)
    assert not warned(noise(20, 30), fit, time_effects=True)


@pytest.mark.parametrize(("dates", "is_few"), [(1, True), (10, True), (30, False)])
def test_a_shock_on_some_dates_times_an_exposure(dates, is_few):
    x = noise(40, 1) * (1 + np.arange(80) / 80) * (np.arange(80) < dates)
    assert ("few-dates" in warned(x, {"method": "ols"}, time_effects=True)) == is_few


@pytest.mark.parametrize(
    ("entities", "expected"), [(1, {"few-clusters"}), (8, {"few-clusters"}), (18, set())]
)
def test_entities_without_a_shock_neither_count_nor_share_one(entities, expected):
    x = noise(60, 30) * (np.arange(60) < entities)[:, None]
    assert warned(x, {"method": "ols", "cov_type": "cluster"}, time_effects=True) == expected
    assert not warned(x, {"method": "ols"}, time_effects=True) & SHARED


@pytest.mark.parametrize("options", [{}, {"method": "ols"}, {"method": "ols", "cov_type": "HC3"}])
def test_one_event(options):
    x = 1.0 * (np.arange(200) == 90)
    with quietly():
        res = build(pd.DataFrame({"y": x + noise(200), "x": x})).fit(**options)
    assert "few-events" in codes(res)


@pytest.mark.parametrize("options", METHODS, ids=str)
def test_the_summary_names_a_month_that_carries_much_of_a_variance(dated, options):
    assert "influential-date" not in codes(build(dated, "z ~ x", 0, delta=0.3).fit(**options))
    dated.loc["1980-05", ["x", "z"]] = 1.5, 9.0
    res = build(dated, "z ~ x", 0, delta=0.3).fit(**options)
    assert "One date weighs heavily: 1980-05 " in words(res)


def test_sign_effects_that_cannot_vary_with_the_state_are_not_tested_by_it():
    x = noise(60) + np.zeros((50, 1))
    data = frame(y=x + noise(50, 60), x=x, w=noise(50, 60, seed=2))
    res = fit_panel(data, state="w", state_at=[0, 1], delta=[1, -1])
    assert "With only 59 independent shocks" in words(res)
    with warns("one-curve-test", "discrete state"):
        res.test_proportionality()
    assert len(fit_panel(data, state="w > 0", delta=[1, -1]).test_proportionality()) == 2


def test_narrative_shocks_in_a_small_state_are_not_taken_for_a_level(public_data):
    data = pd.read_csv(public_data / "specifications/us_monthly.csv", index_col=0)
    with quietly():
        res = build(data, "lip ~ romer | lags(romer, lip, ffr, 12)", state="lag(unemp) > 7.5").fit()
    assert "imbalance" in codes(res)
    assert "diff(" not in words(res)
