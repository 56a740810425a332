"""Transforms of fits with the other options."""

import pickle

import numpy as np
import pytest
import statsmodels.api as sm

from slpmodels import table
from tests.inference.test_contrasts import twins
from tests.support import assert_same, build, quietly
from tests.transforms.test_ratios import spending


def panel():
    data = twins(40, 30).reset_index()
    common = np.random.default_rng(3).standard_normal(30)[data.year - 1990]
    data = data.assign(region=data.id % 8, era=data.year // 3, size=1.0 + data.id % 3, mp=common)
    return data.eval("y = y + mp * q").eval("g = g + 2 * mp * q").set_index(["id", "year"])


CASES = {
    "transition": (spending, "y + g ~ x", {"transition": "logistic(z, 1.5)"}, {}),
    "linear_after": (spending, "y + g ~ x | lag(y)", {}, {"linear_after": 1}),
    "nonlinear": (spending, "y + g ~ x", {}, {"method": "ols", "nonlinear": "sign"}),
    "HC3": (spending, "y + g ~ x", {}, {"method": "ols", "cov_type": "HC3"}),
    "weights": (panel, "y + g ~ x", {"weights": "size", "cluster": "region"}, {}),
    "two clusters": (
        panel,
        "y + g ~ [x ~ z]",
        {"cluster": ["region", "era"]},
        {"cov_type": "cluster"},
    ),
    "exposure": (panel, "y + g ~ mp", {"exposure": "q", "absorb": "region:year"}, {}),
}


@pytest.mark.parametrize("case", CASES)
def test_a_multiplier_is_fitted_again_with_the_same_options(case):
    make, formula, model, fit = CASES[case]
    data = make()
    data.loc[data.index[50], "g"] = np.nan
    with quietly():
        res, common = (
            build(each, formula.replace("lag(y)", "lag(z)"), 3, cumulative=True, **model).fit(**fit)
            for each in (data, data.assign(y=data.y.where(data.g.notna())))
        )
        multiplier = res.multiplier("y", "g")
        assert_same(multiplier, common.multiplier("y", "g"))
        sets = multiplier.conf_int(weak=True)
        chained = res.normalize("g").smooth().difference(common.normalize("g")).average([1, 2])
    assert ((sets[0] <= multiplier.params) & (multiplier.params <= sets[1])).all()
    assert str(table(pickle.loads(pickle.dumps(chained)))) == str(table(chained))


def test_the_difference_across_a_transition_is_the_interaction():
    data = spending().eval("F = 1 / (1 + exp(z))")
    with quietly():
        gap = build(data, "y ~ x", 0, transition="F").fit("ols", cov_type="HC1").difference()
    exog = sm.add_constant(data[["x", "F"]].assign(xF=data.x * data.F))
    expected = sm.OLS(data.y, exog).fit(cov_type="HC1")
    assert (gap.params.item(), gap.bse.item()) == pytest.approx(
        (expected.params.xF, expected.bse.xF)
    )


def test_a_difference_needs_the_same_clusters():
    data = panel().assign(renamed=lambda d: "r" + (7 - d.region).astype(str))
    with quietly():
        own, renamed, other = (
            build(data, f"y ~ {shock}", 0, cluster=cluster).fit("ols", cov_type="cluster")
            for shock, cluster in [("x", "region"), ("z", "renamed"), ("z", "era")]
        )
    assert_same(own.difference(renamed), renamed.difference(own), scale=-1)
    with pytest.raises(ValueError, match="same cluster="):
        own.difference(other)
