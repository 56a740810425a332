import numpy as np
import pytest
import statsmodels.api as sm

from tests.support import assert_same, fit


@pytest.mark.parametrize("h", [-5, -2, 0, 1, 6, 13])
def test_a_cumulative_outcome_is_the_long_difference(d, h):
    d["level"] = d.y.cumsum().mask(d.index == 90)
    res = fit(d, "diff(level) ~ x", "ols", cumulative=True, horizons=[h])
    long_difference = d.level.shift(-h) - d.level.shift(1)
    spans_the_gap = (d.index >= min(91, 90 - h)) & (d.index <= max(91, 90 - h))
    expected = sm.OLS(
        long_difference.mask(spans_the_gap), sm.add_constant(d.x), missing="drop"
    ).fit()
    assert res.params.item() == pytest.approx(expected.params.x)
    assert res.nobs == expected.nobs


@pytest.mark.parametrize("options", [{}, {"method": "ols"}, {"method": "plugin"}], ids=str)
def test_negative_horizons(d, options):
    res = fit(d.assign(y=d.y + 2 * d.x.shift(-2)), "y ~ x", horizons=range(-2, 1), **options)
    assert res.params.index.tolist() == ["pre2", "pre1", "h0"]
    assert res.summary_frame().horizon.tolist() == [-2, -1, 0]
    assert res.params["pre2"] == pytest.approx(2, abs=0.3)
    summed = fit(d, "y ~ x", horizons=[-1, 0], cumulative=True, **options)
    assert (summed.params["pre1"], summed.bse["pre1"]) == (0, 0)


@pytest.mark.parametrize("huge", [1e20, -1e300])
def test_a_value_affects_only_the_sums_that_hold_it(d, huge):
    options = {"subset": d.index > 20, "cumulative": True, "horizons": [-3, 0, 7]}
    assert_same(fit(d.assign(y=d.y.mask(d.index == 5, huge)), **options), fit(d, **options))


def test_an_infinite_outcome_before_the_subset_matters_only_to_negative_horizons(d):
    d.loc[19, "y"] = np.inf
    assert fit(d, "y ~ x", subset=d.index > 20).nobs == 179
    with pytest.raises(ValueError, match="row 19, y is infinite"):
        fit(d, "y ~ x", subset=d.index > 20, horizons=[-2, 0])
