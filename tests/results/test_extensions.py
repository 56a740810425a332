"""What the results show of panels, negative horizons, instruments and binary shocks."""

import copy

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

from slpmodels import table
from slpmodels.exceptions import InstrumentWarning, RatioWarning
from tests.results.reading import edges, legend_of, named_lines, shown
from tests.support import build, make_d, quietly, words

WHITE = {"cov_kwds": {"maxlags": 0}}


@pytest.fixture
def panel():
    index = pd.MultiIndex.from_product([[f"c{i}" for i in range(20)], range(1990, 2005)])
    return make_d(300).set_axis(index.set_names(["country", "year"]))


def instrumented(strength=1.0):
    z, w, u, e = np.random.default_rng(1).standard_normal((4, 200))
    x = strength * z + u
    return pd.DataFrame({"z": z, "w": w, "x": x, "y": 0.5 * x + u + e})


def test_a_panels_header_and_degrees_of_freedom(panel):
    model = build(panel, "y ~ x | lag(y)", [-3, 0, 2], time_effects=True)
    res = model.fit("ols", cov_type="cluster", cov_kwds={"use_correction": True})
    header = [shown(res, label) for label in ("No. Entities", "No. Periods", "Effects")]
    assert header == ["20", "14", "entity and time"]
    assert (res.nobs, shown(res, "Correction")) == (280, "small-sample")
    assert res.df_resid == 240 - 2 - (20 + 14 - 1)
    assert "Bandwidth" not in words(res)
    assert "Fixed effects: entity and time." in str(table(res))

    with quietly():  # the periods are few
        res = model.fit("ols", cov_type="HAC", cov_kwds={"maxlags": lambda h: h + 1})
    assert shown(res, "Bandwidth") == "maxlags = 1 to 4"
    assert shown(res, "Covariance Type") == "HAC, Driscoll-Kraay"


def test_a_panels_influences_name_the_entity(panel):
    (axis,) = build(panel, "y ~ x", 0).fit("ols").plot_influence(0).axes
    x, y = (panel[name] - panel[name].groupby("country").transform("mean") for name in "xy")
    expected = x * (y - x * (x @ y) / (x @ x)) / (x @ x)
    stems = np.array(axis.collections[0].get_segments())[:, :, 1]
    np.testing.assert_allclose(stems, expected.groupby("year").agg(["min", "max"]))
    names = {f"{country}, {year}" for country, year in expected.abs().nlargest(3).index}
    assert {text.get_text() for text in axis.texts} == names


def test_pretrends_are_tested_alone(d):
    d["y"] += 0.5 * d.x.shift(-2)  # y anticipates the shock
    res = build(d, "y ~ x | lag(y)", [-2, -1, 0, 1]).fit("ols")
    (row,) = res.test_pretrends().itertuples()
    assert row.horizon == -2
    assert row.statistic == pytest.approx(res.t_test("pre2 = 0").tvalue.item())
    assert row.pvalue == pytest.approx(res.pvalues["pre2"])  # pre1 is exact, and passed over
    assert "pre-trend" in words(res)
    (axis,) = res.plot().axes
    assert axis.get_xlim() == (-2, 1)
    np.testing.assert_allclose(named_lines(axis)[0].get_xydata(), np.c_[-2:2, res.params])


def test_the_other_tests_leave_pretrends_out(d):
    d["y"] += 5 * (d.z > 0) * d.x.shift(-2) ** 2
    options = {"state": "z > 0", "delta": [0.5, -0.5]}
    with quietly():
        fits = [
            build(d, "y ~ x", h, **options).fit(recipe="balanced", **WHITE) for h in ([-2, 0, 1], 1)
        ]
        before = build(d, "y ~ x", [-2], **options).fit(recipe="balanced")
    for test in ("test_linearity", "test_state_dependence", "test_proportionality"):
        pd.testing.assert_frame_equal(*(getattr(res, test)() for res in fits))
        with pytest.raises(ValueError, match="leaves negative horizons out"):
            getattr(before, test)()


def test_no_pretrend_to_test(d):
    with pytest.raises(ValueError, match="no negative horizon"):
        build(d).fit("ols").test_pretrends()
    res = build(d, "y + z ~ x", [-1, 0], cumulative=True).fit("ols")
    with pytest.raises(ValueError, match="zero by construction"):
        res.test_pretrends()
    with pytest.warns(RatioWarning, match="pre1"):
        assert res.ratio("z", "y").coef.isna().tolist() == [True, False]


def test_the_first_stage_wherever_it_is_shown():
    data = instrumented()
    res = build(data, "y ~ [x ~ z]", [0, 50]).fit("ols", **WHITE)
    stage = res.first_stage()
    assert " ".join(stage.columns) == "outcome state delta horizon coef std_err F nobs"
    assert stage.index.equals(res.params.index)
    for row in stage.itertuples():
        rows = data.iloc[: 200 - row.horizon]
        first = sm.OLS(rows.x, sm.add_constant(rows.z)).fit(cov_type="HC0")
        expected = first.params.z, first.bse.z, first.tvalues.z**2, first.nobs
        assert (row.coef, row.std_err, row.F, row.nobs) == pytest.approx(expected)
    printed = [f"{value:.1f}" for value in stage.F]
    assert shown(res, "First-stage F") == " to ".join(sorted(printed, key=float))
    assert [row[-1] for row in res.summary().tables[1].data] == ["F", *printed]
    assert table(res).as_frame().iloc[-1].tolist() == printed
    assert "when z moves at t, scaled so that x at t rises" in words(res)


def test_the_ends_of_a_weak_set_are_just_significant():
    data = instrumented(0.4)
    res = build(data, "y ~ [x ~ z]", 1).fit("ols", **WHITE)
    sets = res.conf_int(0.1, weak=True)
    for theta in sets.loc["h0"]:
        reduced = sm.OLS(data.y - theta * data.x, sm.add_constant(data.z)).fit(cov_type="HC0")
        assert abs(reduced.tvalues.z) == pytest.approx(stats.norm.isf(0.05))
    (band,) = res.plot(weak=True, levels=0.9).axes[0].collections
    np.testing.assert_allclose(edges(band), np.c_[[0, 1], sets])
    res.remove_data()
    assert copy.deepcopy(res).conf_int(0.1, weak=True).equals(sets)


def test_unbounded_sets_are_hatched():
    with pytest.warns(InstrumentWarning):
        res = build(instrumented(0), "y ~ [x ~ z]", 2).fit("ols")
    assert np.isinf(res.conf_int(0.01, weak=True)).all(axis=None)
    figure = res.plot(weak=True, levels=0.99)
    figure.canvas.draw()
    (axis,) = figure.axes
    (hatched,) = [patch for patch in axis.patches if patch.get_hatch()]
    assert all(hatched.get_window_extent().padded(1).contains(*c) for c in axis.bbox.corners())
    assert "unbounded" in figure.texts[0].get_text()


def test_an_empty_set_warns_once():
    data = instrumented().eval("x = x + w").eval("y = y + 3 * w")
    res = build(data, "y ~ [x ~ z + w]", 1).fit("ols")
    with pytest.warns(InstrumentWarning, match="empty at h0: the instruments disagree"):
        assert res.conf_int(weak=True)[0].isna().tolist() == [True, False]
    with pytest.warns(InstrumentWarning) as caught:
        res.plot(weak=True)
    assert [each.filename for each in caught if each.category is InstrumentWarning] == [__file__]


def test_what_needs_an_instrument(d):
    res = build(d).fit("ols")
    for call in (res.first_stage, lambda: res.conf_int(weak=True), lambda: res.plot(weak=True)):
        with pytest.raises(ValueError, match=r"no instrument.*\[x ~ z\]"):
            call()
    res = build(instrumented(), "y ~ [x ~ z]", delta_units="sd").fit("ols")
    for call in (res.conf_int, res.plot):
        with pytest.raises(ValueError, match="no sup-t form"):
            call(weak=True, simultaneous=True)
    with pytest.raises(ValueError, match="different sizes"):
        res.plot(compare=build(d, delta_units="sd").fit("ols"))


def test_the_straight_line_of_an_instrumented_fit_is_2sls():
    model = build(instrumented(), "y ~ [x ~ z]", 0, delta=[-0.5, 0.5])
    (axis,) = model.fit().plot_sizes(0).axes
    assert legend_of(axis)[1] == "2SLS"
    np.testing.assert_allclose(named_lines(axis)[1].get_ydata(), model.fit("ols").params)


def test_a_binary_shock_is_described_by_its_two_values(d):
    d["x"] = np.where(d.x > 0, 5, 2)
    fits = [build(d, average=average).fit() for average in ("all", "treated")]
    for res, rows in zip(fits, ("all rows", "the rows where it is 5"), strict=True):
        assert f"when x at t is 5 and not 2. The average is over {rows}." in words(res)
        assert shown(res, "Change") == "2 to 5"
        assert "std. dev." not in words(res)
    names = table(fits).as_frame().index.unique("fit")
    assert [name.split(", ")[-1] for name in names] == ["average all", "average treated"]
