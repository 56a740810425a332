"""Each member of a transformed result shows the new numbers, or says why it has none."""

import io
import runpy

import numpy as np
import pytest

from slpmodels import SemiparametricLPResults, table
from tests.results.reading import named_lines, notes
from tests.support import ROOT, assert_same, build, quietly, words
from tests.transforms.test_ratios import spending

TRANSFORMS = {
    "over that of g": lambda res, _: res.multiplier("y", "g"),
    "the response of g at h = 1 is 2": lambda res, _: res.normalize("g", 1, 2),
    "two states: z > 0 is True less False": lambda res, _: res.difference(),
    "[Balanced DR": lambda res, linear: res.difference(linear),
    "over h = 1 to 3": lambda res, _: res.average([1, 2, 3]),
    "a penalty of 5": lambda res, _: res.smooth(5),
    "over h = 0, 1": lambda res, _: res.smooth().multiplier("y", "g").difference().average(1),
}


@pytest.fixture(scope="module")
def fits():
    with quietly():
        options = {"state": "z > 0", "delta": [1, -1], "cumulative": True}
        model = build(spending(500), "y + g ~ x | lag(y)", 3, **options)
        return model.fit(recipe="balanced"), model.fit("ols")


def everything(res):
    frames = [res.summary_frame(), res.irf, res.cov_params(), res.conf_int(simultaneous=True)]
    frames += [res.test_linearity(), res.test_proportionality()]
    return (
        [frame.to_csv() for frame in frames],
        str(res.summary()),
        table(res).as_latex(),
        repr(res),
    )


@pytest.mark.parametrize("phrase", TRANSFORMS)
def test_a_transform_is_described_saved_and_drawn(fits, phrase):
    before = str(fits[0].summary())
    res = TRANSFORMS[phrase](*fits)
    assert type(res) is type(fits[0])
    assert phrase in words(res)
    assert phrase in notes(res)
    expected = everything(res)
    file = io.BytesIO()
    res.save(file, remove_data=True)
    loaded = SemiparametricLPResults.load(io.BytesIO(file.getvalue()))
    assert everything(loaded) == expected
    assert (str(fits[0].summary()), fits[0].model.endog is None) == (before, False)
    drawn = [line.get_ydata() for axis in loaded.plot().axes for line in named_lines(axis)]
    np.testing.assert_allclose(np.concatenate(drawn), res.params)
    assert len(loaded.plot_influence(1).axes) == res.irf.shape[1]
    assert len(loaded.plot_sizes(1).axes) == res.summary_frame().outcome.nunique()
    for member in (res.diagnostics, res.test_propagation):
        with pytest.raises(ValueError, match="results that fit"):
            member()


def test_transforms_of_a_loaded_fit_without_data(fits):
    file = io.BytesIO()
    fits[0].smooth(0).save(file, remove_data=True)
    loaded = SemiparametricLPResults.load(io.BytesIO(file.getvalue()))
    for transform in TRANSFORMS.values():
        assert_same(transform(loaded, fits[1]), transform(*fits), 1e-6)


def test_sets_and_first_stages_never_go_stale():
    res = build(spending(), "y + g ~ [x ~ w + v]", 3, cumulative=True, state="z > 0").fit("ols")
    for lost in (res.smooth(), res.multiplier("y", "g")):
        with pytest.raises(ValueError, match="one divisor"):
            lost.conf_int(weak=True)
    assert res.smooth().first_stage().equals(res.first_stage())
    for lost in (res.difference(), res.average(2), res.difference(res)):
        with pytest.raises(ValueError, match="no first stage"):
            lost.first_stage()
    with pytest.raises(ValueError, match="before difference"):
        res.difference().test_state_dependence()


def test_a_mean_has_a_column_of_its_own(fits):
    frame = table({"Path": fits[0], "Mean": fits[0].average(3)}, horizons=[0, 3]).as_frame()
    assert frame.columns.tolist() == [0, 3, "0 to 3"]
    assert (frame.loc["Mean", 3] == "").all()
    with pytest.raises(ValueError, match="same multiplier"):
        fits[0].plot(compare=fits[0].average(3))


def test_a_comparison_says_which_line_is_transformed():
    res = build(spending(), "y ~ x | lag(y)", 4).fit("ols")
    (axis,) = res.bias_corrected().plot(compare=res).axes
    assert [line.get_label() for line in named_lines(axis)] == [
        "Linear LP, bias-corrected",
        "Linear LP",
    ]
    assert axis.get_ylabel() == "Response to a shock of 1 in x"
    (axis,) = res.plot(compare={"Mine": res.smooth()}).axes
    assert named_lines(axis)[1].get_label() == "Mine, smoothed"


def test_normalised_fits_compare_whatever_their_shocks_sizes():
    data = spending().eval("b = 2.0 * (x > 0)")
    with quietly():
        res = build(data, "y + g ~ b", 1).fit().normalize("g")
        linear = build(data, "y + g ~ b", 1, delta=0.5).fit("ols").normalize("g")
    lines = named_lines(res.plot(compare=linear, outcomes="g").axes[0])
    assert [line.get_ydata()[0] for line in lines] == [1, 1]


def test_the_benchmark_runs(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "docs/benchmarks")
    script = runpy.run_path(str(ROOT / "docs/benchmarks/transforms.py"))
    for case in script["CASES"].values():
        assert script["measure"](case, 2).coverage.mean() > 0.7
