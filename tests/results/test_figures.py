"""Legends, names and units in all figures, and the data in those of sizes and influences."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text

from slpmodels import simulation
from tests.results.test_data_drawn import edges, legend_of, named_lines
from tests.support import build, make_d, quietly


@pytest.fixture(scope="module")
def model():
    data = make_d(300).set_axis(pd.period_range("1950Q1", periods=300, freq="Q"))
    return build(data, "y + z ~ x", state="lag(z) > 0", delta=[1, -0.5, 0.25])


@pytest.fixture(scope="module")
def res(model):
    with quietly():
        return model.fit(recipe="refined")


def test_outcomes_and_labels(res):
    labels = {"z": "Noise", "x": "news", "lag(z) > 0": "Boom", False: "Bust"}
    first, second = res.plot(outcomes=["z", "y"], labels=labels).axes
    assert (first.get_title(), second.get_title()) == ("Noise", "y")
    assert "news" in first.get_ylabel()
    assert legend_of(first)[::3] == ["Bust, shock of 1", "Boom is True, shock of 1"]
    np.testing.assert_allclose([line.get_ydata() for line in named_lines(first)], res.irf.z.T)


@pytest.mark.parametrize("panels", [0, 1, 6])
def test_legends_cover_no_data(model, res, panels):
    ax = plt.subplots(panels, figsize=(6, 3 * panels), sharey=True)[1] if panels else None
    figure = res.plot(outcomes="y", compare=model.fit("ols"), ax=ax)
    figure.canvas.draw()
    for axis in figure.axes:
        legend = axis.get_legend() or figure.legends[0]
        assert not legend.get_window_extent().overlaps(axis.dataLim.transformed(axis.transData))


def test_a_compared_fit_shows_its_band(d):
    res, other = build(d).fit("ols"), build(d, "y ~ x").fit("ols")
    for wanted in (False, True):
        lines = res.plot(compare=other, compare_bands=wanted).axes[0].lines
        drawn = [list(line.get_ydata()) for line in lines]
        for limit in other.conf_int(0.1).T.to_numpy():
            assert (pytest.approx(list(limit)) in drawn) == wanted


@pytest.mark.parametrize(
    ("dates", "unit"),
    [
        (pd.period_range("1800", periods=200, freq="Y"), "years"),
        (pd.period_range("1800", periods=200, freq="Q"), "quarters"),
        (pd.date_range("1990", periods=200, freq="MS"), "months"),
        (pd.date_range("1990", periods=200, freq="2MS"), "periods of 2 months"),
        (pd.date_range("1990", periods=200, freq="W"), "weeks"),
        (pd.date_range("1990", periods=200, freq="D"), "days"),
        (pd.date_range("1990", periods=200, freq="B"), "trading days"),
        (pd.date_range("1990", periods=200, freq="60min"), "hours"),
        (pd.RangeIndex(200), "periods"),
    ],
)
def test_the_horizon_has_its_unit_and_the_influences_their_dates(d, dates, unit):
    res = build(d.set_axis(dates)).fit("ols")
    assert res.plot().axes[0].get_xlabel() == f"Horizon ({unit})"
    names = [text.get_text() for text in res.plot_influence(1).axes[0].texts]
    assert res.diagnostics().top_date["h1"] in names


def test_sizes_beside_the_straight_line(model, res):
    (axis,) = res.plot_sizes(1, outcomes="y", levels=0.9).axes
    lines = iter(named_lines(axis))
    for state, band in zip((False, True), axis.collections, strict=True):
        own, linear = (
            each.summary_frame(0.1)
            .query(f"outcome == 'y' & horizon == 1 & state == {state}")
            .sort_values("delta")
            for each in (res, model.fit("ols"))
        )
        np.testing.assert_allclose(next(lines).get_xydata(), own[["delta", "coef"]])
        np.testing.assert_allclose(next(lines).get_xydata(), linear[["delta", "coef"]])
        limits = own[["delta", "lower", "upper"]].to_numpy()
        np.testing.assert_allclose(edges(band), np.insert(limits, 1, 0, axis=0))


def test_influences_are_those_of_least_squares(dated):
    (axis,) = build(dated, "y ~ x", 0).fit("ols").plot_influence(0).axes
    x, y = (dated[name] - dated[name].mean() for name in "xy")
    expected = x * (y - x * (x @ y) / (x @ x)) / (x @ x)
    stems = np.array(axis.collections[0].get_segments())
    np.testing.assert_allclose(stems[:, :, 1].sum(axis=1), expected)
    np.testing.assert_allclose(stems[:, 0, 0], 1974 + np.arange(200) / 12)
    named = {text.get_text(): text.xy[1] for text in axis.texts}
    largest = expected.abs().nlargest(3).index
    assert named == pytest.approx({f"{date:%Y-%m}": expected[date] for date in largest})


def test_an_exact_response_has_no_influence(d):
    (axis,) = build(d, "x ~ x").fit(recipe="refined").plot_influence(0).axes
    assert [text.get_text() for text in axis.texts] == ["An exact response: no error"]


def test_plots_that_cannot_be_drawn(d, res):
    with pytest.raises(ValueError, match="one shock size"):
        build(d).fit("ols").plot_sizes(0)
    for plot in (res.plot_sizes, res.plot_influence):
        with pytest.raises(ValueError, match="Horizon 9 was not fitted"):
            plot(9)
        with pytest.raises(ValueError, match="Give one per"):
            plot(0, ax=plt.subplots(3)[1])
    assert len(plt.get_fignums()) == 2


def assert_literal(figure, count):
    figure.canvas.draw()  # which fails on bad maths
    texts = {text.get_text() for text in figure.findobj(Text)}
    assert sum(r"\$\bad\$" in text for text in texts) >= count


def test_names_stay_text_in_every_figure(res):
    labels = {name: f"_{i}$\\bad$" for i, name in enumerate(["y", "x", True, "Linear LP"])}
    options = {"outcomes": "y", "labels": labels}
    assert_literal(res.plot(compare={"_$\\bad$": res}, **options), 4)
    assert_literal(res.plot_sizes(0, **options), 4)
    assert_literal(res.plot_influence(0, **options), 4)


def test_names_stay_text_in_a_study():
    estimators = {"_$\\bad$": {"method": "ols"}}
    options = {"nobs": 60, "replications": 3, "horizons": 0, "progress": False}
    study = simulation.monte_carlo(simulation.sign_model(), "y ~ x", estimators, **options)
    figure = study.plot()
    assert_literal(figure, 1)
    assert len(figure.legends[0].get_texts()) == 1
