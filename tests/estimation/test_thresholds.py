"""The statistics behind the default's checks and the warnings, and where each tips over."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy.stats import kurtosis, norm

from slpmodels._fit.diagnostics import cross_fitting
from slpmodels._fit.problems import subsamples
from tests.balanced_twin import memory, residual, z_scores
from tests.panels import fit_panel, make_panel
from tests.support import build, codes, quietly, words


def problem_of(data, formula):
    model = build(data, formula, horizons=0)
    return subsamples(model._spec, model._sample)[0].problem


def fit(data, formula="y ~ x", options=None, **model):
    with quietly():
        return build(data, formula, horizons=0, **model).fit(**(options or {"recipe": "balanced"}))


def chosen(data, formula="y ~ x"):
    return fit(data, formula, {"method": "dr"}, delta=0.3).recipe


def noise(rows=400, seed=2):
    draws = np.random.default_rng(seed).standard_normal((rows, 4))
    return pd.DataFrame(draws, columns=["x", "y", "z", "w"])


def t_values(data):
    """The products of the check for a predictable shock, as the method lists them."""
    z = z_scores(data[["z", "w"]].to_numpy())
    free = np.column_stack([np.ones(len(z)), z])
    u = z_scores(residual(data.x.to_numpy(), free))
    size = np.minimum(np.abs(u) / np.abs(u).mean(), 4)
    size = size / size.mean() - 1
    periods = np.arange(len(z))
    memories = [memory(size, 0 * periods, periods, decay) for decay in (0, 0.7, 0.93)]
    bends = np.abs(z - np.median(z, axis=0))
    predictors = np.column_stack([z, bends, *memories])
    of_size = size[:, None] * (predictors - predictors.mean(axis=0))
    products = np.column_stack([of_size, u[:, None] * residual(bends, free)])
    return np.abs(products.sum(axis=0)) / np.sqrt((products**2).sum(axis=0))


def test_the_products_that_test_for_a_predictable_shock():
    data = noise().eval("z = exp(z)").eval("x = x ** 3 * (1 + 0.3 * z) + abs(w)")
    found = np.concatenate(cross_fitting.predictability(problem_of(data, "y ~ x | z + w")))
    np.testing.assert_allclose(found, t_values(data))


def test_they_fail_at_bonferronis_five_percent_point():
    verdicts = []
    for strength in np.linspace(0, 0.6, 25):
        data = noise().eval(f"x = x + {strength} * abs(w)")
        verdicts.append(t_values(data).max() > norm.isf(0.025 / 9))
        assert (chosen(data, "y ~ x | z + w") == "balanced") == verdicts[-1]
    assert set(verdicts) == {False, True}


def test_the_held_out_leverage_of_a_constant():
    """Eight folds train on 70 rows, and the two at the ends on 80."""
    leverage = cross_fitting.held_out_leverage(problem_of(noise(100), "y ~ x"))
    assert leverage == pytest.approx((8 / 70 + 2 / 80) / 10)


@pytest.mark.parametrize(("zeros", "recipe"), [(80, "refined"), (81, "balanced")])
def test_a_fifth_of_the_rows_may_share_a_value(zeros, recipe):
    data = noise()
    data.loc[np.random.default_rng(0).permutation(400)[:zeros], "x"] = 0.0
    assert chosen(data) == recipe


def test_the_kurtosis_may_be_twelve():
    verdicts = []
    for outlier in np.linspace(8, 10, 9):
        data = noise()
        data.loc[200, "x"] = outlier
        verdicts.append(kurtosis(data.x, fisher=False) > 12)
        assert (chosen(data) == "balanced") == verdicts[-1]
    assert set(verdicts) == {False, True}


@pytest.mark.parametrize("kink", [-1, -0.5, 0, 0.5, 1])
def test_imbalance_is_the_worst_bias_from_five_kinks(kink):
    """Each shock is built so that least squares misses its own kink the most."""
    for seed in range(200):
        x = np.random.default_rng(seed).standard_t(2, 30)
        knots = np.median(x) + x.std() * np.array([-1, -0.5, 0, 0.5, 1])
        f, shifted = (np.abs(v[:, None] - knots) / 2 for v in (x, x + 0.5))
        bias = np.abs(0.5 * np.polyfit(x, f, 1)[0] - (shifted - f).mean(axis=0)) / 0.5
        if bias.argmax() == 2 * kink + 2:
            break
    else:
        pytest.fail("no such shock")
    res = fit(noise(30).assign(x=x), options={"method": "ols"}, delta=0.5)
    assert res.diagnostics().imbalance.item() == pytest.approx(bias.max())


def test_the_size_that_a_warning_offers_is_the_largest_that_passes():
    data = noise().eval("x = 3 * x").clip(-4, 4)
    for sign in (1, -1):
        warning = words(fit(data.eval("x = x + 0.1 * z"), delta=sign * 6))
        size = float(re.search(r"such as delta=([\d.]+) with", warning)[1])
        for delta, warns in ((size, False), (size + 0.01, True)):
            res = fit(data.eval("x = x + 0.1 * z"), delta=sign * delta, delta_units="sd")
            assert ("extrapolated" in codes(res)) == warns


def test_no_size_is_offered_where_the_shock_piles_up_at_its_edge():
    assert "even a small delta passes the edge" in words(fit(noise().clip(upper=0.5)))


@pytest.mark.parametrize(
    ("weight", "lasting", "level"), [(1.6, True, False), (1.9, True, True), (1.9, False, False)]
)
def test_the_advice_on_a_level_needs_a_persistent_shock_that_controls_explain(
    weight, lasting, level
):
    """The innovation is half of the shock's standard deviation at a weight of √3."""
    data = noise().eval("w = w ** 9").eval("z = 1.0 * (z > 0)")
    if lasting:
        data["z"] = np.sort(data.z)
    data["x"] = 0.01 * (z_scores(data.w) + weight * z_scores(data.z))
    res = fit(data, "y ~ x | z", delta=0.01)
    assert "imbalance" in codes(res)
    assert ("write it as diff" in words(res)) == level


@pytest.mark.parametrize(("events", "warns"), [(8, True), (30, False)])
@pytest.mark.parametrize("spell", [1, 3])
def test_events_are_counted_by_their_spells(events, warns, spell):
    data = noise().assign(x=1.0 * ((np.arange(400) % 10 < spell) & (np.arange(400) < 10 * events)))
    found = codes(fit(data))
    assert ("few-events" in found) == (warns and spell == 1)
    assert ("few-spells" in found) == (warns and spell == 3)
    assert ("lasting-shock" in found) == (spell == 3)


@pytest.mark.parametrize(
    ("entities", "periods", "horizon", "warns"),
    [
        (12, 12, 3, False),
        (13, 12, 2, False),
        (13, 12, 3, True),
        (108, 6, 0, False),
        (109, 6, 0, True),
    ],
)
def test_when_a_panel_is_short(entities, periods, horizon, warns):
    res = fit_panel(make_panel(entities, periods, ragged=False), "y ~ x", horizons=horizon)
    assert ("short-panel" in codes(res)) == warns


@pytest.mark.parametrize("units", [1e-9, 1e9])
@pytest.mark.parametrize(("blur", "common"), [(1e-8, True), (1e-4, False)])
def test_a_shock_is_common_up_to_single_precision(units, blur, common):
    data = make_panel(common=True).eval(f"x = {units} * (x + {blur} * w)")
    res = fit_panel(data, "y ~ x", {"method": "ols", "cov_type": "cluster"})
    assert ("x is the same for all entities" in words(res)) == common
    assert "common-shock-clustered" in codes(res)


@pytest.mark.parametrize(("entities", "recipe"), [(1, "refined"), (2, "balanced")])
def test_two_entities_are_a_panel(entities, recipe):
    data = noise().assign(id=np.arange(400) % entities, year=np.arange(400) // entities)
    assert fit_panel(data, "y ~ x").recipe == recipe


@pytest.mark.parametrize(
    ("horizons", "noted", "advice"),
    [([0, 3], False, "beyond h = 2,"), ([-1, 3], True, "horizons from -2 to 2")],
)
def test_what_is_said_of_pre_trends_in_a_short_panel(horizons, noted, advice):
    data = make_panel(20, 12, ragged=False)
    res = fit_panel(data, "y ~ x", {"jackknife": False}, horizons=horizons)
    assert ("biased-pretrends" in codes(res)) == noted
    assert advice in words(res)


def test_a_spell_ends_with_its_entity_and_at_a_gap():
    data = make_panel(4, 40, ragged=False)
    data["x"] = 1.0 * ((data.year < 1990) | (data.year >= 2010))
    data.loc[(data.id == 0) & (data.year == 1985), "x"] = np.nan
    data.loc[data.id == 1, "x"] = 1.0 * (data.year == 2000)
    assert "high 60 times, in 8 spells" in words(fit_panel(data, "y ~ x", horizons=0))
