import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq
from scipy.special import expit
from scipy.stats import chi2_contingency
from sklearn.linear_model import LogisticRegression

from slpmodels import SemiparametricLP, table
from slpmodels._estimators.balanced.binary import random_intercepts, rates_differ
from slpmodels.exceptions import IdentificationError
from tests.balanced_twin import balanced, hinges, knots_of, z_scores
from tests.panels import fit_panel, frame, make_panel
from tests.reference import andrews, bartlett
from tests.support import assert_same, build, codes, fit, quietly, warns, words


def policy(rows=600, level=-1.0, slope=0.9):
    """The effect is −1 − 0.8w, and w raises the chance of an event."""
    rng = np.random.default_rng(0)
    w, z, e = rng.standard_normal((3, rows))
    x = 1.0 * (rng.random(rows) < expit(level + slope * w))
    y = (-1 - 0.8 * w) * x + 0.5 * np.maximum(w, 0) ** 2 + e
    return pd.DataFrame({"x": x, "y": y, "w": w, "z": z})


def propensity(x, z):
    logit = LogisticRegression(solver="newton-cholesky", tol=1e-12).fit(z_scores(z), x)
    return logit.decision_function(z_scores(z))


def switch_terms(x, z, spline, *_):
    index = propensity(x, z)
    p, index = np.clip(expit(index), 0.01, 0.99), z_scores(index)
    c = np.column_stack([index, hinges(index, knots_of(index, int(2 * len(x) ** 0.2)))])

    def terms(x):
        inverse = x / p / np.sqrt(np.mean(1 / p)), (1 - x) / (1 - p) / np.sqrt(np.mean(1 / (1 - p)))
        inverse = [*inverse, *(n * each for n in spline.T for each in inverse)]
        return np.column_stack([*inverse, c, x[:, None] * c, x[:, None] * z_scores(z)])

    penalty = np.r_[[0.1] * (2 + 2 * spline.shape[1]), np.full(2 * c.shape[1] + z.shape[1], 3)]
    return terms(x), terms(1 + 0 * x) - terms(0 * x), penalty


@pytest.mark.parametrize("average", ["all", "treated"])
@pytest.mark.parametrize("state_at", [None, 0.5])
def test_against_the_twin(average, state_at):
    data = policy()
    state = {} if state_at is None else {"state": "z", "state_at": state_at}
    res = fit(data, f"y ~ x | {'w' if state else 'z + w'} | trend()", average=average, **state)
    x, z = data.x.to_numpy(), data[["z", "w"]].to_numpy()
    estimate, psi, _ = balanced(
        data.y.shift(-1).to_numpy(),
        x,
        z,
        linear=np.arange(600.0),
        among=x > 0 if average == "treated" else None,
        state_at=state_at,
        terms=switch_terms,
    )
    assert res.params["h1"] == pytest.approx(estimate, rel=1e-6)
    assert res.bse["h1"] ** 2 == pytest.approx(bartlett(psi, psi, andrews(psi)), rel=1e-6)
    row, p = res.diagnostics().loc["h1"], expit(propensity(x, z))
    assert row.events == x[:-1].sum()
    assert (row.propensity_min, row.propensity_max) == pytest.approx((max(p.min(), 0.01), p.max()))
    assert np.isnan([row.imbalance, row.out_of_range]).all()


def test_the_effect_on_all_rows_and_on_the_treated():
    data = policy(20_000)
    effect = -1 - 0.8 * data.w
    for average, truth in (("all", effect.mean()), ("treated", effect[data.x > 0].mean())):
        res = fit(data, "y ~ x | w", horizons=0, average=average)
        assert res.params.item() == pytest.approx(truth, abs=0.05)
    assert res.test_linearity().pvalue.item() < 0.01


def test_without_controls_it_is_the_difference_in_means():
    data = policy()
    difference = data.y[data.x > 0].mean() - data.y[data.x == 0].mean()
    assert fit(data, "y ~ x").params["h0"] == pytest.approx(difference)


@pytest.mark.parametrize(("values", "delta"), [((False, True), 1), ((-2, 3), 1), ((-2, 3), 5)])
def test_any_two_values(values, delta):
    data = policy()
    coded = data.assign(x=np.where(data.x > 0, values[1], values[0]))
    res = pickle.loads(pickle.dumps(fit(coded, "y ~ x | w", delta=delta)))
    assert_same(res, fit(data, "y ~ x | w"), 1e-7)
    distance = 1.0 * values[1] - values[0]
    assert set(res.summary_frame().delta) == {distance}
    linear = fit(data, "y ~ x | w", "ols")
    assert_same(res.model.fit("ols"), linear, scale=delta / distance)
    assert res.test_linearity().statistic.item() == pytest.approx(
        fit(data, "y ~ x | w").test_linearity().statistic.item()
    )


@pytest.mark.parametrize("size", [{"delta": 2}, {"delta": [1, -1]}, {"delta_units": "sd"}], ids=str)
def test_it_has_one_size(size):
    model = build(policy(), "y ~ x | w", **size)
    with pytest.raises(ValueError, match="only move from 0 to 1"):
        model.fit()
    assert model.fit("ols").params.iloc[0] < 0


def test_only_a_binary_shock_has_treated_rows(d):
    with pytest.raises(ValueError, match="needs a shock with two values"):
        build(d, average="treated")


def test_few_events():
    data = policy(200, level=-3.2)
    with warns("few-events", f"higher value only {data.x.sum():.0f} times"):
        fit(data, "y ~ x", horizons=0)
    with warns("few-events", "lower value"):
        fit(data, "y ~ I(1 - x)", horizons=0)


def test_no_overlap_and_the_advice_for_it():
    data = policy(2000, level=-3, slope=2)
    with warns("no-overlap", "subset=.*average='treated'"):
        fit(data, "y ~ x | w")
    treated = fit(data, "y ~ x | w", average="treated")
    truth = -1 - 0.8 * data.w[data.x > 0].mean()
    assert abs(treated.params["h0"] - truth) < 3 * treated.bse["h0"] < 0.6
    assert fit(data, "y ~ x | w", subset="w > -0.5").diagnostics().propensity_min.min() > 0.01
    with warns("no-overlap", "of the treated rows(?!.*average=)"):
        fit(data, "y ~ I(1 - x) | w", average="treated")


def test_a_common_event_is_counted_by_its_periods():
    data = make_panel(ragged=False).eval("x = year % 5 == 0")
    assert fit_panel(data, "y ~ x").diagnostics().events["h0"] == 6


def test_democracy_agrees_with_the_published_table(public_data):
    with quietly():
        res = SemiparametricLP.from_formula(
            "diff(gdp) ~ democracy | lag(gdp) + lags(diff(gdp), 3)",
            pd.read_csv(public_data / "panels/democracy.csv"),
            subset="lag(democracy) == 0",
            entity="country",
            time="year",
            entity_effects=False,
            time_effects=True,
            average="treated",
            cumulative=True,
            horizons=29,
        ).fit()
    means = res.params.to_numpy().reshape(6, 5).mean(axis=1)
    gaps = (means - [2.8, 3.0, 7.0, 12.9, 23.7, 21.8]) / [1.5, 3.1, 4.4, 4.9, 7.6, 9.6]
    assert np.abs(gaps).max() < 0.5


def test_the_spread_of_the_effect_may_vary_with_a_continuous_state():
    """The effect is w·z, whose mean is 0 at each z, and the treated have high w."""
    data = policy(40_000).eval("y = y + (1 + 0.8 * w + w * z) * x")
    res = fit(data, "y ~ x | w", state="z", state_at=[-1, 1], horizons=0)
    np.testing.assert_allclose(res.params, 0, atol=3 * res.bse.max())
    assert res.bse.max() < 0.04


@pytest.mark.parametrize("average", ["all", "treated"])
def test_entities_may_differ_in_their_rate_of_events(average):
    """Events are ten times as frequent in every second entity, and only there have an effect."""
    data = make_panel(100, 100, ragged=False)
    prone = data.id % 2
    data["x"] = np.random.default_rng(1).random(len(data)) < 0.05 + 0.45 * prone
    data["y"] = 2 * prone * data.x + data.id + 0.5 * data.w
    truth = 2 * (prone[data.x] if average == "treated" else prone).mean()
    res = fit_panel(data, "y ~ x", average=average, horizons=0)
    assert res.params.item() == pytest.approx(truth, abs=0.06)


def test_an_entitys_intercept_solves_its_penalised_score():
    entity = np.repeat([0, 1], 50)
    x = np.r_[np.arange(50) < 10, np.arange(50) < 40].astype(float)
    tau_squared = (2 * 15**2 - 2 * 12.5) / (2 * 12.5**2)  # at p = 1/2: 15 events off, variance 12.5
    root = brentq(lambda u: 40 - 50 * expit(u) - u / tau_squared, 0, 5)
    np.testing.assert_allclose(random_intercepts(x, np.zeros(100), entity)[[0, 99]], [-root, root])
    assert not random_intercepts(np.arange(100.0) % 2, np.zeros(100), entity).any()


def test_least_squares_is_not_named_by_an_average_that_it_ignores():
    fits = [build(policy(), "y ~ x", average=average).fit("ols") for average in ("all", "treated")]
    assert "treated" not in str(table(fits))


def test_a_run_of_events_counts_once():
    data = policy().assign(x=1.0 * (np.arange(600) % 200 >= 150))
    with warns("few-spells", "high 150 times, in 3 spells"):
        res = build(data, "y ~ x | w", horizons=0).fit()
    assert "'lag(x) == 0'" in words(res)
    assert "lasting-shock" not in codes(build(policy(), "y ~ x | w").fit())


def test_more_events_where_the_effect_is_larger():
    """One sample's error is as large as the bias that a fault would cause, so several are taken."""
    rng = np.random.default_rng(0)
    errors = []
    for _ in range(8):
        a = rng.standard_normal((1000, 1))
        x = 1.0 * (rng.random((1000, 30)) < expit(-2.5 + 0.8 * a))
        data = frame(y=a - (1 + 0.7 * a) * x + rng.standard_normal(x.shape), x=x)
        res = fit_panel(data, "y ~ x | lags(x, y, 2)", horizons=0)
        errors.append((res.params.item() + 1) / res.bse.item())
    assert abs(np.mean(errors)) < 3 / np.sqrt(8)


def test_a_shared_event_counts_once_against_the_logits_penalty():
    one = policy(80).rename_axis("year").reset_index()
    copies = pd.concat([one.assign(id=i) for i in range(20)], ignore_index=True)
    row = fit_panel(copies, "y ~ x | w", entity_effects=False).diagnostics().loc["h0"]
    p = expit(propensity(one.x, one[["w"]].to_numpy()))
    assert (row.propensity_min, row.propensity_max) == pytest.approx((p.min(), p.max()))


@pytest.mark.parametrize("average", ["all", "treated"])
def test_dummies_join_the_propensity_only_if_their_rates_of_events_differ(average):
    data = policy(3000).eval("season = index % 4")
    res = fit(data, "y ~ x | w | C(season)", average=average)
    p = expit(propensity(data.x, data[["w"]].to_numpy()))
    assert res.diagnostics().propensity_max["h0"] == pytest.approx(p.max())

    data["x"] = np.random.default_rng(1).random(3000) < np.where(data.season == 0, 0.9, 0.3)
    effect = 4.0 * (data.season == 0)
    res = fit(data.assign(y=effect * data.x + data.z), "y ~ x | 1 | C(season)", average=average)
    truth = effect[data.x | (average == "all")].mean()
    assert abs(res.params["h0"] - truth) < 3 * res.bse["h0"] < 0.3


@pytest.mark.parametrize("method", ["dr", "ols"])
def test_a_horizon_without_a_treated_row(method):
    model = build(policy(100).eval("x = index > 96"), "y ~ x", 5, average="treated")
    with pytest.raises(IdentificationError, match="use fewer horizons"):
        model.fit(method)


def test_two_values_in_one_state_and_the_advice():
    data = policy().eval("x = x + (z > 0) * w")
    with pytest.raises(IdentificationError, match=r"is False.* leave this one out with subset="):
        fit(data, "y ~ x", state="z > 0")
    with quietly():
        assert fit(data, "y ~ x", subset="z > 0").nobs == (data.z > 0).sum()
        assert fit(data, "y ~ x", "ols", state="z > 0").nobs == len(data)


@pytest.mark.parametrize("gap", range(6, 13))
def test_rates_differ_by_pearsons_test(gap):
    events = np.array([50 - gap, 50 + gap])
    x = 1.0 * (np.arange(100) < events[:, None]).ravel()
    pvalue = chi2_contingency([events, 100 - events], correction=False)[1]
    assert rates_differ(x, np.zeros(200), np.arange(200) // 100) == (pvalue < 0.01) == (gap > 9)


def test_only_a_panels_lasting_policy_is_sent_to_clean_controls(d):
    panel = make_panel(ragged=False).eval("x = 1.0 * (year > 1985 + id)")
    assert "clean_controls=True" in words(fit_panel(panel, "y ~ x", {"method": "ols"}))
    with quietly():
        series = build(d.assign(x=1.0 * (np.arange(len(d)) // 5 % 2)), "y ~ x").fit("ols")
    assert "lasting-shock" in codes(series)
    assert "clean_controls" not in words(series)
