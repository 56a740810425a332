import matplotlib.pyplot as plt
import numpy as np
import pytest

from tests.support import build, fit


def labelled(axis):
    return [line for line in axis.lines if not line.get_label().startswith("_")]


@pytest.mark.parametrize("simultaneous", [False, True])
def test_a_panel_per_outcome_with_both_bands(d, simultaneous):
    res = fit(d, "y + z ~ x")
    axes = res.plot(simultaneous=simultaneous).axes
    assert [axis.get_title() for axis in axes] == ["y", "z"]
    np.testing.assert_allclose(labelled(axes[1])[0].get_ydata(), res.irf.z)
    for band, alpha in zip(axes[0].collections, (0.32, 0.1), strict=True):
        heights = band.get_paths()[0].vertices[:, 1]
        assert heights.max() == pytest.approx(res.conf_int(alpha, simultaneous)[1]["h0[y]"])
    assert axes[0].get_xlim() == (0, 2)
    assert (axes[0].get_xticks() % 1 == 0).all()


def test_paths_and_compared_fits_differ_without_colour(d):
    model = build(d, state="z > 0", delta=[1, -1])
    lines = labelled(model.fit().plot(compare=model.fit("ols")).axes[0])
    assert len({(line.get_marker(), line.get_markerfacecolor() == "white") for line in lines}) == 8
    assert lines[-1].get_label() == "Linear LP: z > 0 is True, shock of -1"


def test_other_levels(d):
    res = fit(d)
    (band,) = res.plot(levels=0.95).axes[0].collections
    assert band.get_paths()[0].vertices[:, 1].max() == pytest.approx(res.conf_int()[1]["h0"])


def test_the_users_axes(d):
    res = fit(d, state="z > 0")
    figure, axes = plt.subplots(1, 2)
    assert res.plot(ax=axes, compare={"mine": res}) is figure
    assert [len(labelled(axis)) for axis in axes] == [2, 2]
    with pytest.raises(ValueError, match="one per outcome"):
        res.plot(ax=plt.subplots(3)[1])


def test_names_are_not_read_as_maths(d):
    figure = fit(d.rename(columns={"y": "$\\bad$"}), "`$\\bad$` ~ x", horizons=0).plot()
    figure.canvas.draw()
    assert figure.axes[0].get_title() == r"\$\bad\$"


@pytest.mark.parametrize(
    "options", [{"delta": 0.5}, {"cumulative": True}, {"formula": "z ~ x"}, {"formula": "y ~ z"}]
)
def test_fits_that_cannot_be_compared(d, options):
    with pytest.raises(ValueError, match="Give both the same"):
        fit(d).plot(compare=fit(d, **options))


def test_a_compared_fit_appears_only_beside_its_own_size(d):
    axes = plt.subplots(2)[1]
    fit(d, delta=[1, -1]).plot(ax=axes, compare=fit(d, method="ols"))
    assert [len(labelled(axis)) for axis in axes] == [2, 1]
