"""Every option that changes what a number means is stated wherever the number is shown."""

from dataclasses import replace

import numpy as np
import pytest

from slpmodels import table
from slpmodels._fit.record import Paths
from tests.results.reading import legend_of, notes, shown
from tests.results.staged import linear, respecified, staged
from tests.support import make_d, words

ROWS = np.arange(200)


@pytest.fixture(scope="module")
def res():
    return linear(delta=[1, 2])


@pytest.fixture(scope="module")
def panel():
    data = make_d().assign(i=ROWS // 10, t=ROWS % 10)
    data.loc[data.i.eq(0) & data.t.gt(1), "y"] = np.nan  # so entity 0 is gone at horizon 2
    return linear(data=data, entity="i", time="t", entity_effects=False)


def with_rows(res, **fields):
    return respecified(res, rows=replace(res._fit.spec.rows, **fields))


def with_errors(res, **fields):
    return staged(res, cov_options=replace(res._fit.cov_options, **fields))


def curved(res, **fields):
    return staged(res, linear=lambda: Paths(res._fit.params, res._fit.influence), **fields)


def names(*fits):
    return table(list(fits)).as_frame().index.unique("fit").tolist()


@pytest.mark.parametrize("after", [0, 4])
def test_linear_after(res, after):
    res = curved(res, label="DR", linear_after=after)
    brief = f"linear after h = {after}"
    assert shown(res, "Linear after") == f"h = {after}"
    assert "test_propagation()" in words(res)
    assert all(f"linear after horizon {after}" in text for text in (words(res), notes(res)))
    assert brief in repr(res)
    assert f"horizon {after} (b)." in notes({"a": linear(), "b": res})
    for figure in (res.plot(), res.plot_sizes(0), res.plot_influence(0)):
        assert legend_of(figure.axes[0])[0].startswith(f"DR, {brief}")


def test_a_legend_states_the_assumption_once_under_any_name():
    plain = linear()
    res = staged(plain, linear_after=1)
    for figure, name in [
        (res.plot(), "Linear LP"),
        (res.plot(labels={"Linear LP": "Mine"}), "Mine"),
        (plain.plot(compare=res), "Linear LP"),
        (plain.plot(compare={"Other": res}), "Other"),
    ]:
        assert legend_of(figure.axes[0])[-1] == f"{name}, linear after h = 1"


def test_named_terms(res):
    res = curved(res, nonlinear=["max(x, 0)"])
    assert res.summary().tables[0].title == "Nonlinear Local Projection Results"
    assert shown(res, "Nonlinear in") == "max(x, 0)"
    assert all("max(x, 0)" in text for text in (notes(res), repr(res)))
    assert legend_of(res.plot_sizes(0).axes[0]) == [
        "Linear LP, nonlinear in max(x, 0)",
        "Linear LP",
    ]


@pytest.mark.parametrize(
    ("fields", "label", "value", "phrase"),
    [
        ({"weights": "assets"}, "Weights", "assets", "weighted by assets"),
        ({"exposure": "debt"}, "Exposure", "debt", "per unit of debt"),
        ({"clean_controls": True}, "Clean controls", "yes", "clean controls"),
        ({"clean_controls": 1}, "Clean controls", "k = 1", "clean controls (k = 1)"),
        ({"common_sample": True}, "Common sample", "yes", "common"),
        ({"transition": True, "state": "F", "states": [0, 1]}, "Transition", "F", "transition"),
    ],
)
def test_options_of_the_model(fields, label, value, phrase):
    plain = linear(state="z > 0")
    res = respecified(plain, **fields)
    assert shown(res, label) == value
    assert all(phrase in text for text in (notes(res), repr(res)))
    assert label not in words(plain)
    assert phrase not in notes(plain) + repr(plain)
    first, second = names(plain, res)
    assert first == "Linear LP"
    assert second.startswith(f"Linear LP, {label.lower()}")


def test_an_exposure_is_on_every_axis(res):
    exposed = respecified(res, exposure="debt")
    assert "how much more an entity responds" in words(exposed)
    for figure in (exposed.plot(), exposed.plot_sizes(0)):
        label = " ".join(figure.axes[0].get_ylabel().split())
        assert label.startswith("Extra response")
        assert label.endswith("per unit of debt")
    (axis,) = exposed.plot(compare={"Mean": res}).axes
    assert axis.get_ylabel() == "Response"
    assert ["per unit" in name for name in legend_of(axis)] == [True, True, False, False]


def test_a_common_sample_loses_no_more_rows():
    res = linear("y ~ x | lag(y)")
    assert "lose more" in words(res)
    assert "lose more" not in words(respecified(res, common_sample=True))


def test_absorbed_effects_on_one_series(res):
    absorbed = with_rows(res, effects={"month": ROWS % 12, "a:b": ROWS % 5, "c": ROWS % 7})
    assert shown(absorbed, "Effects") == "month, a:b and c"
    assert "net of the effects" in words(absorbed)
    assert "Fixed effects: month, a:b and c." in notes(absorbed)
    assert names(res, absorbed)[1] == "Linear LP, effects month, a:b and c"


@pytest.mark.parametrize("cov_type", ["cluster", "two-way"])
def test_the_number_of_clusters(panel, cov_type):
    res = with_errors(staged(panel, clusters=np.array([20, 20, 19])), cov_type=cov_type)
    assert shown(res, "No. Clusters") == "19 to 20"
    named = with_rows(res, clusters={"firm": ROWS // 10})
    assert shown(named, "No. Clusters") == "19 to 20 (firm)"
    assert f"{cov_type} by firm{' and over time' * (cov_type == 'two-way')}." in notes(named)
    assert names(res, named) == ["Linear LP", "Linear LP, by firm"]
    assert "Clusters" not in words(with_errors(named, cov_type="HAC"))


def test_two_groupings_are_counted_on_the_rows_used(panel):
    res = with_rows(
        with_errors(panel, cov_type="cluster"), clusters={"i": ROWS // 10, "t": ROWS % 10}
    )
    assert shown(res, "No. Clusters") == "19 to 20 (i), 8 to 10 (t)"


@pytest.mark.parametrize(
    ("fields", "correction"),
    [
        ({"use_correction": True}, "small-sample"),
        ({"use_correction": "nested"}, "small-sample (nested)"),
        ({"leverage": True}, "leverage"),
    ],
)
def test_corrections(res, fields, correction):
    corrected = with_errors(res, **fields)
    assert shown(corrected, "Correction") == correction
    assert f"with the {correction} correction" in notes(corrected)
    assert names(res, corrected) == ["Linear LP", f"Linear LP, {correction}"]


@pytest.mark.parametrize("cov_type", ["HC0", "HC1", "HC3"])
def test_errors_without_serial_correlation_have_no_bandwidth(res, cov_type):
    robust = with_errors(res, cov_type=cov_type)
    robust._results._joint = res._joint  # only the words are tested
    assert shown(robust, "Covariance Type") == cov_type
    assert "Bandwidth" not in words(robust)
