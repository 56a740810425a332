"""Exposure to a common shock, and staggered adoption with clean controls."""

import numpy as np
import pytest
import statsmodels.formula.api as smf

from slpmodels.exceptions import DataError, IdentificationError
from tests.panels import build_panel, fit_panel, frame
from tests.support import assert_same, codes

DID = {"entity_effects": False, "time_effects": True, "cumulative": True}
CLUSTER = {"method": "ols", "cov_type": "cluster"}


def indebted(periods=60):
    rng = np.random.default_rng(0)
    x, z = rng.standard_normal((2, periods))
    lev = 3 + 2 * rng.standard_normal((20, 1)) + rng.standard_normal((20, periods))
    y = lev * (0.2 * x + 0.6 * np.maximum(x, 0)) + x + 0.3 * rng.standard_normal(lev.shape)
    return frame(y=y, x=x, z=x + z, lev=lev)


@pytest.mark.parametrize("time_effects", [False, True])
def test_exposure_under_ols_is_the_interaction_regression(time_effects):
    data = indebted()
    res = fit_panel(data, fit=CLUSTER, exposure="lev", time_effects=time_effects, horizons=0)
    rows = data.join(data.groupby("id")[["x", "y"]].shift().add_suffix("1")).dropna()
    plain = "C(year)" if time_effects else "x + x1"
    ols = smf.ols(f"y ~ lev:x + lev:x1 + lev + y1 + C(id) + {plain}", rows)
    expected = ols.fit(cov_type="cluster", cov_kwds={"groups": rows.id, "use_correction": False})
    assert res.params["h0"] == pytest.approx(expected.params["lev:x"])
    assert res.bse["h0"] == pytest.approx(expected.bse["lev:x"])


@pytest.mark.parametrize("time_effects", [False, True])
@pytest.mark.parametrize("fit", [{}, {"method": "ols", "nonlinear": "max(x, 0)"}], ids=str)
def test_exposure_finds_a_sign_effect(time_effects, fit):
    data = indebted(400)
    options = {"delta": [1, -1], "horizons": 0, "time_effects": time_effects, "fit": fit}
    res = fit_panel(data, "y ~ x | lag(x)", exposure="lev", **options)
    x = data.x[1:400]
    truth = [0.2 * d + 0.6 * (np.maximum(x + d, 0) - np.maximum(x, 0)).mean() for d in (1, -1)]
    np.testing.assert_allclose(res.params, truth, atol=0.02)
    moved = fit_panel(data, "y ~ x | lag(x)", exposure="7 - 2 * lev", **options)
    assert_same(moved, res, 1e-5, scale=-0.5)


def test_exposure_with_an_instrument_is_the_instrumented_product():
    options = {"fit": CLUSTER, "time_effects": True}
    res = fit_panel(indebted(), "y ~ [x ~ z]", exposure="lev", **options)
    products = indebted().eval("xs = x * lev").eval("zs = z * lev")
    assert_same(res, fit_panel(products, "y ~ [xs ~ zs] | lev", **options), 1e-7)
    without_time_effects = fit_panel(indebted(), "y ~ [x ~ z]", exposure="lev")
    assert "common-effect" in codes(without_time_effects) - codes(res)


def test_exposure_needs_a_common_shock():
    with pytest.raises(DataError, match="common to all entities"):
        build_panel(indebted(), "y ~ I(x * lev)", exposure="lev")
    with pytest.raises(ValueError, match="recipe='balanced'"):
        fit_panel(indebted(), fit={"recipe": "paper"}, exposure="lev")


@pytest.mark.parametrize("last_part", [False, True])
def test_the_effect_on_the_treated_weights_cohorts_by_their_size(last_part):
    start = np.repeat([3, 6, 99], [200, 700, 100])[:, None]
    d = 1.0 * (np.arange(9) >= start)
    data = frame(y=d * np.where(start == 3, 1, 5) + np.arange(9) ** 2, D=d)
    data["y"] += 0.01 * np.random.default_rng(0).standard_normal(len(data))
    options = {"entity_effects": False, "time_effects": not last_part, "horizons": 0}
    formula = "y ~ D | 1 | C(year)" if last_part else "y ~ D"
    res = fit_panel(data, formula, subset="lag(D) == 0", average="treated", **options)
    assert res.params["h0"] == pytest.approx((200 * 1 + 700 * 5) / 900, abs=0.005)


def adoption(reverses):
    rng = np.random.default_rng(0)
    changes = (rng.random((300, 14)) < 0.08).cumsum(axis=1)
    d = 1.0 * (changes % 2 if reverses else changes > 0)
    y = (d * np.arange(14) / 5 + rng.standard_normal(d.shape)).cumsum(axis=1)
    return frame(y=y, D=d, size=rng.lognormal(size=(300, 1)))


def clean_rows(data, h, k):
    def at(name, j):
        return data.groupby("id")[name].shift(-j)

    before = [at("D", -j) == 0 for j in range(1, 2 if k is True else k + 2)]
    after = [at("D", j) == data.D for j in range(max(h, 0) + 1)]
    rows = data.assign(change=at("y", h) - at("y", -1))
    return rows[np.all(before + after, axis=0)].dropna()


@pytest.mark.parametrize("k", [True, 2])
@pytest.mark.parametrize("h", [-3, 0, 4])
def test_clean_controls_against_a_loop(k, h):
    data = adoption(reverses=k is not True)
    options = DID | {"clean_controls": k, "horizons": [-3, 0, 4], "weights": "size"}
    rows = clean_rows(data, h, k)
    name = f"h{h}" if h >= 0 else "pre3"

    res = fit_panel(data, "diff(y) ~ D", CLUSTER, **options).summary_frame().loc[name]
    kwds = {"groups": rows.id, "use_correction": False}
    ols = smf.wls("change ~ D + C(year)", rows, weights=rows["size"]).fit(
        cov_type="cluster", cov_kwds=kwds
    )
    assert [res.coef, res.std_err, res.nobs] == pytest.approx([ols.params.D, ols.bse.D, len(rows)])

    sums = rows.eval("change = change * size").groupby(["D", "year"])[["change", "size"]].sum()
    means = sums.change / sums["size"]
    expected = np.average(means[1] - means[0], weights=sums["size"][1])
    res = fit_panel(data, "diff(y) ~ D", average="treated", **options)
    assert res.params[name] == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("method", [{}, {"method": "ols"}], ids=str)
def test_clean_controls_are_clustered_by_default(method):
    options = DID | {"clean_controls": True, "horizons": 2}
    default, clustered, two_way = (
        fit_panel(adoption(reverses=False), "diff(y) ~ D", method | errors, **options)
        for errors in ({}, {"cov_type": "cluster"}, {"cov_type": "two-way"})
    )
    assert_same(default, clustered)
    assert (two_way.bse > 1.5 * default.bse).any()


def test_a_common_sample_with_clean_controls():
    data = adoption(reverses=False)
    options = DID | {"clean_controls": True, "horizons": [-3, 0, 4], "common_sample": True}
    res = fit_panel(data, "diff(y) ~ D", CLUSTER, **options)
    kept = clean_rows(data, 4, True).index
    for j, h in enumerate([-3, 0, 4]):
        rows = clean_rows(data, h, True).filter(kept, axis=0).dropna()
        assert res.params.iloc[j] == pytest.approx(
            smf.ols("change ~ D + C(year)", rows).fit().params.D
        )
        assert res.summary_frame().nobs.iloc[j] == len(rows)


def test_what_clean_controls_refuse():
    with pytest.raises(DataError, match="Pass an integer"):
        build_panel(adoption(reverses=True), "diff(y) ~ D", clean_controls=True, **DID)
    with pytest.raises(ValueError, match="time_effects=True and entity_effects=False"):
        build_panel(adoption(reverses=False), "diff(y) ~ D", clean_controls=True)
    with pytest.raises(DataError, match="level, 0 or 1"):
        build_panel(adoption(reverses=False), "diff(y) ~ I(2 * D)", clean_controls=True, **DID)


def test_exposure_with_a_transition_is_the_fully_interacted_regression():
    data = indebted().eval("F = 1 / (1 + exp(sin(id * year)))")
    res = fit_panel(
        data, "y ~ x", CLUSTER, exposure="lev", transition="F", time_effects=True, horizons=0
    )
    b = smf.ols("y ~ F * lev * x - x + C(id) + C(year)", data).fit().params
    np.testing.assert_allclose(res.params, [b["lev:x"], b["lev:x"] + b["F:lev:x"]])


def test_an_exposure_that_the_shock_moves():
    assert "moved-exposure" in codes(fit_panel(indebted(), exposure="lev * x"))
    assert "moved-exposure" not in codes(fit_panel(indebted(), exposure="lag(lev * x)"))


@pytest.mark.parametrize("method", ["dr", "ols"])
def test_a_horizon_without_clean_comparisons_and_the_advice(method):
    d = 1.0 * (np.arange(12) >= np.repeat([3, 6], 30)[:, None])
    data = frame(y=d + np.random.default_rng(0).standard_normal(d.shape), D=d)
    options = DID | {"clean_controls": True, "fit": {"method": method}}
    with pytest.raises(IdentificationError, match="clean comparison: use fewer horizons"):
        fit_panel(data, "diff(y) ~ D", horizons=3, **options)
    res = fit_panel(data, "diff(y) ~ D", horizons=2, **options)
    np.testing.assert_array_less(np.abs(res.params - 1), 3 * res.bse)


def test_clean_controls_refuse_absorbed_entities():
    with pytest.raises(ValueError, match="do not absorb the entities"):
        build_panel(
            adoption(reverses=False), "diff(y) ~ D", clean_controls=True, absorb="id", **DID
        )
