import pickle
import re
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from linearmodels import IV2SLS
from scipy.stats import chi2

from slpmodels import SemiparametricLP
from slpmodels.exceptions import IdentificationError, InstrumentWarning, SLPWarning
from tests.balanced_twin import balanced, residual
from tests.panel.test_linear import assert_published, published
from tests.panels import dummies, fit_panel, make_panel
from tests.reference import andrews, bartlett
from tests.support import assert_same, build, quietly

LAGS = " | lags(x, y, 1)"
KERNEL = {"cov_kwds": {"maxlags": 3}}


def confounded(rows=400, strength=0.8, seed=0):
    """v moves both x and y. The instruments are z, z2 and the binary b."""
    z, z2, u, v, e = np.random.default_rng(seed).standard_normal((5, rows))
    x = strength * (z + 0.5 * z2 + (u > 0)) + 0.6 * v
    y = pd.Series(0.2 * x + 0.6 * np.maximum(x, 0) + 0.6 * v + e).ewm(alpha=0.5).sum()
    return pd.DataFrame({"x": x, "y": y, "z": z, "z2": z2, "b": 1.0 * (u > 0)})


def fit(data, instruments="z", fit=None, outcomes="y", **options):
    with quietly():
        return build(data, f"{outcomes} ~ [x ~ {instruments}]{LAGS}", **options).fit(**(fit or {}))


def regression_rows(data, h):
    return data.assign(
        one=1.0, x1=data.x.shift(), y1=data.y.shift(), lead=data.y.shift(-h)
    ).dropna()


def two_stage(rows, outcome, endogenous, instruments, exogenous=()):
    model = IV2SLS(outcome, rows[["one", "x1", "y1", *exogenous]], endogenous, instruments)
    return model.fit(cov_type="kernel", bandwidth=3)


@pytest.mark.parametrize("names", [["z"], ["b"], ["z", "z2", "b"]], ids=str)
def test_least_squares_is_two_stage_least_squares(names):
    data = confounded()
    data.loc[:79, names[0]] = np.nan  # the instrument covers only part of the sample
    res = fit(data, " + ".join(names), {"method": "ols"} | KERNEL, delta=-2, horizons=[0, 9])
    rows = regression_rows(data, 9)
    expected = two_stage(rows, rows.lead, rows.x, rows[names])
    assert res.summary_frame().nobs.tolist() == [320, 311]
    assert res.params["h9"] == pytest.approx(-2 * expected.params.x)
    assert res.bse["h9"] == pytest.approx(2 * expected.std_errors.x)

    first = two_stage(rows, rows.x, None, None, names)
    pi = first.params[names]
    f_value = pi @ np.linalg.solve(first.cov.loc[names, names], pi) / len(names)
    for stage in (
        res._fit.first_stage,
        fit(data, " + ".join(names), KERNEL, horizons=[0, 9])._fit.first_stage,
    ):
        assert stage.F[1] == pytest.approx(f_value)
        if len(names) == 1:
            assert (stage.coef[1], stage.std_err[1]) == pytest.approx(
                (pi.item(), first.std_errors[names[0]])
            )


@pytest.mark.parametrize("names", [["z"], ["z", "z2", "b"]], ids=str)
def test_anderson_rubin_sets_end_where_the_reduced_form_turns_significant(names):
    data = confounded(strength=0.15)
    res = fit(data, " + ".join(names), {"method": "ols"} | KERNEL, delta=2, horizons=[1])
    rows = regression_rows(data, 1)
    low, high = res.conf_int(0.1, weak=True).iloc[0]
    assert low < res.params.item() < high
    for theta in (low, high):
        form = two_stage(rows, rows.lead - theta / 2 * rows.x, None, None, names)
        statistic = form.params[names] @ np.linalg.solve(
            form.cov.loc[names, names], form.params[names]
        )
        assert statistic == pytest.approx(chi2.isf(0.1, len(names)))


def weak_sets(res):
    with quietly():
        return res.conf_int(weak=True).to_numpy()


def test_sets_that_are_unbounded_empty_or_a_point():
    assert weak_sets(fit(confounded(strength=0)))[0].tolist() == [-np.inf, np.inf]
    invalid = confounded().eval("y = y + 3 * z2")
    assert np.isnan(weak_sets(fit(invalid, "z + z2"))[0]).all()
    own = fit(confounded(), outcomes="x", delta=0.7)
    assert (own.params["h0"], own.bse["h0"], *weak_sets(own)[0]) == (0.7, 0, 0.7, 0.7)


@pytest.mark.parametrize("panel", [False, True])
def test_a_strong_instruments_set_is_near_the_usual_interval(panel):
    res = fit_panel(make_panel(60, 60), "y ~ [x ~ z]" + LAGS) if panel else fit(confounded(4000))
    np.testing.assert_allclose((weak_sets(res) - res.conf_int()).div(res.bse, axis=0), 0, atol=0.1)


def test_published_results(public_data):
    cases = list(published(public_data, instrumented=True))
    assert len(cases) == 6
    for case, res, table in cases:
        assert_published(case, table)
        if "first_stage_F" in case:
            with quietly():
                corrected = res.model.fit(
                    "ols", cov_type="cluster", cov_kwds={"use_correction": True}
                )
            f_values = pd.Series(corrected._fit.first_stage.F, res.params.index)[table.index]
            np.testing.assert_allclose(f_values, case["first_stage_F"], atol=5.1e-4)


def test_the_default_against_the_twin():
    data = confounded()
    rows = data.assign(x1=data.x.shift(), y1=data.y.shift(), lead=data.y.shift(-2))[1:]
    x, z, lead, controls = (rows[name].to_numpy() for name in ("x", "z", "lead", ["x1", "y1"]))
    innovation = residual(z, np.column_stack([np.ones(399), controls]))
    pi = innovation @ x / (innovation @ innovation)
    of_y, of_x = (balanced(target, z, controls, delta=-0.5 / pi) for target in (lead, x + 0 * lead))
    psi = -0.5 * (of_y[1] - of_x[1] * of_y[0] / of_x[0]) / of_x[0]
    res = fit(data, delta=[1, -0.5])
    assert res.params["h2[delta=-0.5]"] == pytest.approx(-0.5 * of_y[0] / of_x[0], rel=1e-6)
    assert res.bse["h2[delta=-0.5]"] ** 2 == pytest.approx(
        bartlett(psi, psi, andrews(psi)), rel=1e-6
    )
    one_sd = fit(data, outcomes="x", delta_units="sd").params["h0"]
    assert one_sd == pytest.approx(pi * np.sqrt(innovation @ innovation / 396))


@pytest.mark.parametrize("options", [{}, {"recipe": "refined"}, {"method": "plugin"}], ids=str)
@pytest.mark.parametrize("instruments", ["z", "z + z2"])
def test_it_recovers_the_response_that_two_stage_least_squares_misses(options, instruments):
    data = confounded(20_000)
    data["y"] += 0.5 * data.x**2 - 0.6 * np.maximum(data.x, 0) - data.y.shift(fill_value=0) / 2
    truth = 0.2 + data.x.mean() + 0.5
    with quietly():
        model = build(data, f"y ~ [x ~ {instruments}]", horizons=0)
        assert model.fit(**options).params.item() == pytest.approx(truth, abs=0.06)
    assert model.fit("ols").params.item() == pytest.approx(truth - 0.5, abs=0.06)


@pytest.mark.parametrize(
    "state", [{}, {"state": "lag(y) > 0"}, {"state": "z2", "state_at": [0, 1]}]
)
def test_the_shock_as_its_own_instrument(state):
    data = confounded()
    options = {"delta": [1, -1], "delta_units": "sd", "cumulative": True} | state
    with quietly():
        expected = build(data, "y ~ x" + LAGS, **options).fit(recipe="balanced")
    assert_same(fit(data.eval("z = 5 - 3 * x"), **options), expected, 1e-6)


def test_under_a_binary_instrument_the_response_is_proportional():
    res = fit(confounded(), "b", delta=[1, -2])
    np.testing.assert_allclose(res.params[3:], -2 * res.params[:3])
    assert res.diagnostics().events.iloc[0] == confounded().b[1:].sum()
    with quietly():
        wald = build(confounded(), "y ~ [x ~ b]").fit().params["h0"]
    means = confounded().groupby("b").mean().diff().iloc[1]
    assert wald == pytest.approx(means.y / means.x)


@pytest.mark.parametrize("options", [{}, {"method": "ols", "jackknife": True}], ids=str)
def test_the_jackknife_corrects_each_response_before_they_are_divided(options):
    data = make_panel(ragged=False)
    res = fit_panel(data, "y ~ [x ~ z]", options, horizons=0)
    pi = fit_panel(data, "x ~ z", {"method": "ols"}, horizons=0).params.item()
    forms = fit_panel(data, "y + x ~ z", options, horizons=0, delta=1 / pi).params
    assert res.params.item() == pytest.approx(forms["h0[y]"] / forms["h0[x]"])


def test_the_multiplier_from_two_instrumented_paths(public_data, ramey_zubairy):
    expected = pd.read_csv(public_data / "published/rz_multipliers_slack6.5.csv").multlin1
    with quietly():
        model = build(
            ramey_zubairy, "y + g ~ [g ~ newsy] | lags(newsy, y, g, 4)", 20, cumulative=True
        )
        np.testing.assert_allclose(model.fit("ols").ratio("y", "g").coef, expected, atol=1e-5)


@pytest.mark.parametrize("method", ["dr", "ols"])
def test_a_weak_instrument_warns(method):
    with pytest.warns(SLPWarning) as caught:
        build(confounded(strength=0), "y ~ [x ~ z]").fit(method)
    (message,) = [str(w.message) for w in caught if w.category is InstrumentWarning]
    assert "F is as low as" in message
    assert "weak=True" in message
    assert build(confounded(), "y ~ [x ~ z]", delta=0.5).fit(method).nobs == 400


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ [x ~ z] | z", "function of the current instrument z"),
        ("y ~ [x ~ lag(z)] | lags(z, 2)", r"instrument lag\(z, 1\) is determined by the controls"),
        ("y ~ [x ~ z + I(2 * z)]", "adds nothing"),
        ("y ~ [x ~ I(0 * z)]", "is constant"),
    ],
)
def test_instruments_that_identify_nothing(formula, message):
    with pytest.raises(IdentificationError, match=message):
        build(confounded(), formula)


def test_arrays_and_a_saved_file_give_the_same():
    data = confounded()
    expected = fit(data, "z + z2")
    controls = data[["x", "y"]].shift()
    with quietly():
        model = SemiparametricLP(
            data.y, data.x, controls, instruments=data[["z", "z2"]], horizons=2
        )
        loaded = pickle.loads(pickle.dumps(model.fit()))
        assert_same(loaded.model.fit(), expected)
    np.testing.assert_allclose(weak_sets(loaded), weak_sets(expected))
    assert loaded.test_linearity().equals(expected.test_linearity())


def varying_first_stage(rows, seed=0):
    """The effect is 1 + s, and the instruments are stronger where s is high."""
    draws = np.random.default_rng(seed).standard_normal((rows, 5))
    data = pd.DataFrame(draws, columns=["z", "u", "s", "v", "e"]).eval("b = 1.0 * (u > 0)")
    return data.eval("x = (1 + 0.4 * s) * (z + b) + v").eval("y = (1 + s) * x + v + e")


@pytest.mark.parametrize("name", ["z", "b"])
def test_with_a_continuous_state_it_is_two_stage_least_squares_too(name):
    data = varying_first_stage(400)
    points = {"state": "s", "state_at": [-1, 0.5], "delta": [1, -2]}
    frame = fit(data, name, {"method": "ols"} | KERNEL, **points).summary_frame()
    usable = regression_rows(data, 0)
    controls = np.column_stack([np.ones(len(usable)), usable[["x1", "y1"]]])
    net = usable[["x", name]].astype(float).apply(residual, on=controls)
    for row in frame.query("horizon < 2").itertuples():
        rows = regression_rows(data, row.horizon)
        rows = rows.assign(xs=net.x * (rows.s - row.state), zs=net[name] * rows.s)
        expected = two_stage(rows, rows.lead, rows[["x", "xs"]], rows[[name, "zs"]], ["s"])
        assert row.coef == pytest.approx(row.delta * expected.params.x)
        assert row.std_err == pytest.approx(abs(row.delta) * expected.std_errors.x)


@pytest.mark.parametrize(
    ("options", "instruments"),
    [({}, "z"), ({}, "z + b"), ({"recipe": "refined"}, "z"), ({"method": "ols"}, "z + b")],
    ids=str,
)
def test_a_first_stage_that_varies_with_the_state_does_not_bend_the_response(options, instruments):
    points = {"state": "s", "state_at": [-1, 0, 1], "delta": [0.5, -0.5], "horizons": 0}
    res = fit(varying_first_stage(20_000), instruments, options, **points)
    truth = np.outer([0, 1, 2], [0.5, -0.5]).ravel()
    np.testing.assert_allclose(res.params, truth, atol=4 * res.bse.max())
    assert res.bse.max() < 0.02
    np.testing.assert_allclose(weak_sets(res).mean(axis=1), truth, atol=4 * res.bse.max())


@pytest.mark.parametrize("seed", range(4))
def test_as_few_clusters_as_instruments_bound_nothing(seed):
    data = make_panel(2, 200, seed).eval("y = y - z")
    res = fit_panel(data, "y ~ [x ~ z + w]", {"method": "ols", "cov_type": "cluster"})
    assert weak_sets(res).tolist() == [[-np.inf, np.inf]] * 3


def test_the_first_stages_correction_counts_every_instrument():
    data = make_panel(ragged=False)
    stages = [
        fit_panel(data, "y ~ [x ~ z + w]", options, horizons=0).first_stage().F.item()
        for options in (
            {"method": "ols", "cov_type": "cluster"},
            {"method": "ols", "cov_type": "cluster", "cov_kwds": {"use_correction": True}},
        )
    ]
    assert stages[0] / stages[1] == pytest.approx(16 / 15 * 479 / (480 - 16 - 2))


@pytest.mark.parametrize("method", ["dr", "ols"])
def test_the_first_stage_of_several_instruments_is_per_sd_of_their_index(method):
    data = confounded()
    rows = regression_rows(data, 0)
    free = rows[["one", "x1", "y1"]].to_numpy()
    x, z = residual(rows.x.to_numpy(), free), residual(rows[["z", "z2"]].to_numpy(), free)
    stage = fit(data, "z + z2", {"method": method}).first_stage()
    assert stage.coef["h0"] == pytest.approx((x - residual(x, z)).std())


@pytest.mark.parametrize("units", [1e-12, 1e12])
def test_the_outcomes_units_do_not_make_a_response_exact(units):
    data = confounded()
    assert_same(fit(data.eval(f"y = {units} * y")), fit(data), 1e-6, scale=units)


@pytest.mark.parametrize("method", ["ols", "dr"])
@pytest.mark.parametrize(
    "state", [{"state": "lag(z2)", "state_at": [-1, 1]}, {"transition": "logistic(lag(z2), 1)"}]
)
def test_a_level_and_its_change_give_one_answer(method, state):
    data = confounded().assign(level=lambda d: d.x.cumsum())
    with quietly():
        fits = [
            build(data, f"y ~ [{shock} ~ z] | lags(level, y, 1)", **state).fit(method)
            for shock in ("level", "diff(level)")
        ]
    assert_same(*fits, 1e-6)


def test_the_weak_instrument_warning_names_the_value_and_size_whose_error_jumps(public_data):
    data = pd.read_csv(public_data / "specifications/us_monthly.csv", index_col=0)
    formula = "lip ~ [ffr ~ romer] | lags(ffr, lip, unemp, lcpi, 12)"
    model = build(data, formula, [24], state="lag(unemp)", state_at=[5, 7], delta=[0.25, -0.25])
    with quietly():
        res = model.fit()
    assert res.bse.idxmax() == "h24[5, delta=-0.25]"
    (warning,) = (each for each in res._fit.warnings if each.code == "weak-instrument")
    assert re.search("lag.unemp. = 5, for [^;]*delta=-0.25", warning.text)


@pytest.mark.parametrize("instruments", ["z", "z + z2"])
def test_a_binary_shock_with_a_continuous_instrument(instruments):
    z, z2, v, e = np.random.default_rng(0).standard_normal((4, 5000))
    x = 1.0 * (z + z2 / 2 + v > 1)
    data = pd.DataFrame({"y": 2 * x + v + e, "x": x, "z": z, "z2": z2})
    res, flipped = (build(data, f"y ~ [{s} ~ {instruments}]", 0).fit() for s in ("x", "I(1 - x)"))
    assert abs(res.params.item() - 2) < 3 * res.bse.item() < 0.33
    assert_same(flipped, res, 1e-6, scale=-1)


@pytest.mark.parametrize("method", ["ols", "dr"])
def test_memory_is_linear_in_the_instruments(method):
    rng = np.random.default_rng(0)
    z = rng.standard_normal((1000, 40))
    x = z[:, :10].sum(axis=1) + rng.standard_normal(1000)
    peaks = []
    for count in (10, 40):
        model = SemiparametricLP(
            x + rng.standard_normal(1000), x, instruments=z[:, :count], horizons=0
        )
        tracemalloc.start()
        model.fit(method)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 4 * peaks[0]


def test_the_jackknife_keeps_one_index_of_several_instruments():
    data = make_panel(ragged=False).eval("x = x + w * (year > 2000)")
    data["index"] = (
        data[["z", "w"]]
        @ np.linalg.lstsq(np.hstack([data[["z", "w"]], dummies(data.id)]), data.x, rcond=None)[0][
            :2
        ]
    )
    options = {"method": "ols", "jackknife": True}
    expected = fit_panel(data, "y ~ [x ~ index]", options, horizons=5)
    assert_same(fit_panel(data, "y ~ [x ~ z + w]", options, horizons=5), expected, 1e-6)

    several, one = (fit_panel(data, f"y ~ [x ~ {z}]", horizons=5) for z in ("z + w", "index"))
    np.testing.assert_allclose(several._fit.linear().params, one._fit.linear().params)


def test_an_exact_outcome_beside_several_instruments_has_a_set_of_one_point():
    z, q, v, w = np.random.default_rng(0).standard_normal((4, 200))
    data = pd.DataFrame({"z": z, "q": q, "x": z + q + v, "w": w, "y": 2 * w})
    with quietly():
        sets = build(data, "y ~ [x ~ z + q] | w", horizons=0).fit("ols").conf_int(weak=True)
    np.testing.assert_allclose(sets, 0, atol=1e-10)
