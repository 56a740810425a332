"""`placebo()` and `plot_weights()`, and all three checks with every kind of model."""

import io

import joblib
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from scipy.integrate import trapezoid

from slpmodels import SemiparametricLPResults
from slpmodels._fit.problems import subsamples
from slpmodels._results.checks.placebo import Rotation
from slpmodels.exceptions import OverlapWarning, SLPError
from tests.panels import build_panel, fit_panel, make_panel
from tests.support import build, make_d, quietly, warns

MEASURES = ["coverage", "rmse", "linear_coverage", "linear_rmse"]
CHECKS = ["test_nonlinearity", "plot_weights", "placebo"]
KEYS = ["outcome", "state"]


def one_series():
    d = make_d(300)
    noise = np.random.default_rng(1).standard_normal((2, 300))
    return d.assign(iv=d.x + noise[0], iv2=d.x + noise[1], event=1.0 * (d.x > 0.7))


def staggered():
    data = make_panel(40, 24, ragged=False)
    data["x"] = 1.0 * (data.year - 1980 >= 5 + data.id)
    return data.assign(y=data.y + 50 * data.x)


LP_DID = {"clean_controls": True, "entity_effects": False, "time_effects": True, "cumulative": True}
SERIES = {
    "paths": ("y + z ~ x | lags(x, y, 1)", {"state": "lag(z) > 0", "delta": [1, -1]}, {}),
    "continuous": ("y ~ x | lag(y)", {"state": "lag(z)", "state_at": [-1, 1]}, {}),
    "transition": ("y ~ x | lag(y)", {"transition": "logistic(lag(z), 1.5)"}, {}),
    "cumulative": ("y ~ x | lag(y)", {"cumulative": True, "horizons": range(-2, 3)}, {}),
    "subset": ("y ~ x | lag(y)", {"subset": "lag(z) > -1", "exclude": slice(50, 60)}, {}),
    "instruments": ("y ~ [x ~ iv + iv2] | lag(y)", {"delta": [0.5, -1]}, {}),
    "instrument by state": ("y ~ [x ~ iv] | lag(y)", {"state": "lag(z)", "state_at": [0]}, {}),
    "binary instrument": ("y ~ [x ~ event] | lag(y)", {"delta": [0.5, -1]}, {}),
    "binary instrumented": ("y ~ [event ~ iv] | lag(y)", {}, {}),
    "binary": ("y ~ I(2 * event) | lag(y)", {"average": "treated"}, {}),
    "linear_after": ("y ~ x | lags(x, y, 1)", {}, {"linear_after": 0}),
    "named": ("y ~ x | lag(y)", {}, {"method": "ols", "nonlinear": "np.maximum(x, 0)"}),
    "refined": ("y ~ x | lag(y)", {"delta_units": "sd"}, {"recipe": "refined"}),
}
PANELS = {
    "panel": (False, {"absorb": "pair:year", "weights": "size", "cluster": "pair"}),
    "panel by state": (False, {"state": "lag(w) > 0", "time_effects": True}),
    "common shock": (True, {}),
    "exposure": (True, {"exposure": "size", "time_effects": True}),
}


def result_of(name):
    if name == "binary policy":
        return fit_panel(staggered(), "diff(y) ~ x", **LP_DID)
    if name in PANELS:
        common, options = PANELS[name]
        data = make_panel(periods=60, common=common)
        data = data.assign(pair=data.id // 4, size=1 + data.id % 3)
        return fit_panel(data.assign(y=data.y + data["size"] * data.x), **options)
    formula, options, how = SERIES[name]
    with quietly():
        return build(one_series(), formula, **options).fit(**how)


def reopened(result, **options):
    file = io.BytesIO()
    result.save(file, **options)
    return SemiparametricLPResults.load(io.BytesIO(file.getvalue()))


def curves(axis):
    return [line.get_data() for line in axis.lines if not line.get_label().startswith("_")]


@pytest.mark.parametrize("name", [*SERIES, *PANELS, "binary policy"])
def test_every_check_works_with_every_model_and_after_loading(name):
    result = result_of(name)
    loaded = reopened(result)
    before = np.random.get_state()[1].copy()  # noqa: NPY002

    tests = result.test_nonlinearity()
    assert tests.pvalue.between(0, 1).all()
    assert (tests.term == "any").sum() == len(result.summary_frame().groupby(KEYS, dropna=False))
    pd.testing.assert_frame_equal(loaded.test_nonlinearity(), tests)

    placebo = result.placebo(6)
    keys = result.summary_frame().iloc[:, :4]
    pd.testing.assert_frame_equal(placebo.drop(columns=MEASURES), keys)
    assert placebo.coverage.mean() > 0.7
    assert placebo.linear_rmse.max() < 0.6 * result.params.abs().max()
    pd.testing.assert_frame_equal(loaded.placebo(6), placebo)

    if name.startswith("binary"):
        with pytest.raises(ValueError, match="is binary"):
            result.plot_weights()
    else:
        areas = [trapezoid(w, v) for axis in loaded.plot_weights().axes for v, w in curves(axis)]
        assert areas == pytest.approx([1] * keys.state.nunique(False) * (1 + keys.delta.nunique()))
    assert (np.random.get_state()[1] == before).all()  # noqa: NPY002


@pytest.mark.parametrize("member", CHECKS)
def test_a_check_needs_the_data_and_the_fit_itself(d, member):
    result = build(d).fit("ols")
    with pytest.raises(ValueError, match=rf"{member}\(\) concerns a fit itself"):
        getattr(result.smooth(), member)()
    with pytest.raises(ValueError, match=rf"{member}\(\) needs the data"):
        getattr(reopened(result, remove_data=True), member)()


def test_the_placebo_is_the_fit_to_the_rotated_innovation(d):
    options = {"horizons": 1, "delta": [0.5, -0.25]}
    d = d.assign(x=d.x + d.z)
    found = build(d, "y ~ x | z", **options).fit(recipe="balanced").placebo(3)
    fitted = np.polyval(np.polyfit(d.z, d.x, 1), d.z)
    samples = [d.assign(x=fitted + np.roll(d.x - fitted, k)) for k in (20, 100, 180)]
    for prefix, how in (("", {"recipe": "balanced"}), ("linear_", {"method": "ols"})):
        fits = [build(sample, "y ~ x | z", **options).fit(**how) for sample in samples]
        rmse = np.sqrt(np.mean([fit.params**2 for fit in fits], axis=0))
        np.testing.assert_allclose(found[prefix + "rmse"], rmse)
        coverage = np.mean([fit.pvalues >= 0.05 for fit in fits], axis=0)
        np.testing.assert_allclose(found[prefix + "coverage"], coverage)


@pytest.mark.parametrize("instrument", ["iv", "event"])
def test_the_placebo_of_an_instrument_is_its_reduced_form_in_the_shocks_units(instrument):
    data = one_series()
    found = build(data, f"y ~ [x ~ {instrument}]", delta=2).fit("ols").placebo(4)
    reduced = build(data, f"y ~ {instrument}").fit("ols").placebo(4)
    first_stage = np.polyfit(data[instrument], data.x, 1)[0]
    np.testing.assert_allclose(found.rmse, reduced.rmse * 2 / first_stage)
    np.testing.assert_allclose(found.coverage, reduced.coverage)


def rotated(data, offset, **options):
    model = build_panel(data, **options)
    problem = subsamples(model._spec, model._sample)[0].problem
    x = Rotation.of(problem).by(offset)
    return pd.DataFrame({"id": problem.rows.entity, "year": problem.rows.period, "x": x})


@pytest.mark.parametrize(("groups", "options"), [(1, {}), (4, {}), (4, {"cluster": "group"})])
def test_a_shared_shock_stays_shared_in_a_ragged_panel(groups, options):
    data = make_panel().assign(group=lambda d: d.id % groups)
    data["x"] = data.groupby(["group", "year"]).x.transform("first")
    moved = rotated(data, 9, **options)
    assert (moved.groupby([moved.id % groups, "year"]).x.nunique() == 1).all()
    assert moved.groupby("year").x.nunique().max() == groups


def test_a_panels_events_move_by_one_offset():
    data = make_panel(ragged=False).assign(x=lambda d: 1.0 * (d.x > 0))
    expected = np.roll(data.x.to_numpy().reshape(16, 30), 7, axis=1)
    moved = rotated(data, 7, formula="y ~ x", entity_effects=False).x.to_numpy().reshape(16, 30)
    np.testing.assert_array_equal(moved, expected)
    traded = rotated(data, 7, formula="y ~ x").x.to_numpy().reshape(16, 30)
    assert sorted(traded.tolist()) == sorted(expected.tolist())
    assert (traded != expected).any(axis=1).all()


def test_entity_effects_leave_no_response_in_the_placebo_of_a_wide_panel():
    result = fit_panel(make_panel(1001, 20), fit={"method": "ols"}, time_effects=True)
    assert result.placebo(10).coverage.mean() > 0.8


def test_a_saved_file_lacks_the_users_own_function(d):
    def kink(x):
        return np.abs(x)

    result = build(d).fit("ols", nonlinear="kink(x)")
    expected = build(d).fit("ols", nonlinear="abs(x)").placebo(2)
    pd.testing.assert_frame_equal(result.placebo(2), expected)
    with pytest.raises(SLPError, match="saved file does not hold your own functions"):
        reopened(result).placebo(2)


def test_the_placebo_keeps_clear_of_the_true_response():
    d = make_d(60)
    frame = build(d, "y ~ x", horizons=20).fit("ols").placebo(1000)
    assert frame.attrs["draws"] == len(range(6, 40))
    with quietly():
        result = build(d, "y ~ x", horizons=[-30, 0, 30]).fit("ols")
    with warns("placebo-overlap", "60 periods"):
        result.placebo(3)


def test_draws_that_fail_are_counted_once(d):
    d["x"] = 1.0 * np.isin(d.index, [*range(90, 110, 2)])
    with quietly():
        result = build(d.assign(late=d.index >= 100), "y ~ x", state="late").fit("ols")
    with warns("placebo-failed", "8 of the placebo's 9 draws") as caught:
        assert result.placebo(9).attrs["draws"] == 1
    assert [w.filename for w in caught] == [__file__]
    with pytest.raises(SLPError, match="No rotation of the shock could be fitted"):
        result.placebo(2)


def test_the_placebo_is_silent_and_the_same_on_two_cores(d, capsys):
    with pytest.warns(OverlapWarning):
        result = build(d, delta=4).fit(recipe="balanced")
    with joblib.parallel_backend("threading"):
        parallel = result.placebo(4, n_jobs=2, progress=True)
    pd.testing.assert_frame_equal(parallel, result.placebo(4), check_exact=True)
    assert "Placebo" in capsys.readouterr().err


@pytest.mark.parametrize(
    "options", [{"draws": 0}, {"draws": 2.5}, {"draws": True}, {"n_jobs": 0}, {"progress": "yes"}]
)
def test_bad_arguments_of_the_placebo(d, options):
    with pytest.raises((TypeError, ValueError), match=next(iter(options))):
        build(d).fit("ols").placebo(**options)


def test_the_weights_are_those_of_the_formulas():
    d = make_d(5000).assign(x=lambda d: np.exp(d.x / 2) + d.z / 3)
    _, axis = pyplot.subplots()
    build(d, "y ~ x | z", delta=[1, -0.5]).fit("ols").plot_weights(ax=axis)
    (v, linear), *moves = curves(axis)
    x = d.x.to_numpy()
    u = x - np.polyval(np.polyfit(d.z, x, 1), d.z)
    np.testing.assert_allclose(linear, (x >= v[:, None]) @ u / (u @ u), atol=0.01)
    for delta, (v, ours) in zip([1, -0.5], moves, strict=True):
        expected = ((x <= v[:, None]).mean(axis=1) - (x <= v[:, None] - delta).mean(axis=1)) / delta
        np.testing.assert_allclose(ours, expected, atol=0.01)


def test_the_weights_need_an_axis_for_each_state(d):
    with pytest.raises(ValueError, match=r"one per state \(2\)"):
        build(d, state="lag(z) > 0").fit("ols").plot_weights(ax=pyplot.subplots()[1])


@pytest.mark.parametrize("binary", [False, True])
def test_the_placebo_of_an_instrumented_policy_leaves_out_its_switchers(binary):
    data = staggered()
    z = 3 * data.groupby("id").x.diff() + np.random.default_rng(2).standard_normal(len(data))
    data["z"] = (z > 1) * 1.0 if binary else z.fillna(0)

    def placebo(data):
        with quietly():
            return fit_panel(data, "diff(y) ~ [x ~ z]", {"method": "ols"}, **LP_DID).placebo(5)

    larger_effect = data.assign(y=data.y + 100 * data.x)
    np.testing.assert_allclose(placebo(larger_effect).rmse, placebo(data).rmse, rtol=1e-8)


def test_a_rotation_takes_the_exact_period_where_a_series_has_it():
    periods = np.array([0, 1, 2, 3, 7, 8, 9])
    rotation = Rotation(np.zeros(7), 1.0 * periods, periods, np.arange(7), 10, trades=False)
    wanted = (periods - 4) % 10
    seen = np.isin(wanted, periods)
    np.testing.assert_array_equal(rotation.by(4)[seen], wanted[seen])
