"""Random unbalanced panels against pyfixest, and Stata's LP-DiD on the data that it ships."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.panels import fit_panel, make_panel, spelt_out
from tests.support import build

pyfixest = pytest.importorskip("pyfixest")


@pytest.mark.parametrize(
    ("seed", "weights", "cluster", "instruments"),
    [
        (0, None, ["id"], None),
        (1, "size", ["region"], None),
        (2, "size", ["region", "year"], None),
        (3, "size", ["region"], "z"),
        (4, None, ["id", "year"], "z + w"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*singleton", "ignore::DeprecationWarning")
def test_random_panels(seed, weights, cluster, instruments):
    rng = np.random.default_rng(seed)
    data = make_panel(60, 20, seed).eval("region = id // 3").eval("sector = id % 9")
    data = data.assign(shelf=rng.integers(150, size=len(data)), size=rng.lognormal(size=len(data)))
    shock = f"[x ~ {instruments}]" if instruments else "x"
    res = fit_panel(
        data,
        f"y ~ {shock} | lags(x, y, 1)",
        {"method": "ols", "cov_type": "cluster"},
        absorb=["sector:year", "shelf"],
        weights=weights,
        cluster=cluster,
    )
    effects = "id + sector^year + shelf"
    formula = (
        f"x1 + y1 | {effects} | x ~ {instruments}" if instruments else f"x + x1 + y1 | {effects}"
    )
    for h, row in enumerate(res.summary_frame().itertuples()):
        expected = pyfixest.feols(
            f"lead ~ {formula}",
            spelt_out(data, h).dropna().reset_index(),
            vcov={"CRV1": " + ".join(cluster)},
            weights=weights,
            ssc=pyfixest.ssc(k_adj=False, G_adj=False),
            fixef_rm="singleton",
            demeaner=pyfixest.MapDemeaner(fixef_tol=1e-13),
        )
        assert row.coef == pytest.approx(expected.coef()["x"], abs=1e-8)
        assert row.std_err == pytest.approx(expected.se()["x"], abs=1e-6)
        assert row.nobs == len(expected.resid())


@pytest.fixture(scope="module")
def stata(public_data):
    return json.loads((public_data / "panels/published_groups.json").read_text())


@pytest.fixture(scope="module")
def lpdid(stata):
    data = pd.read_stata(Path(pyfixest.__file__).parents[1] / stata["lpdid"]["file"])

    def fit(horizons, method, **options):
        design = {"entity_effects": False, "time_effects": True, "clean_controls": True}
        model = build(
            data,
            "diff(Y) ~ treat",
            horizons,
            entity="unit",
            time="time",
            cumulative=True,
            **design,
            **options,
        )
        return model.fit(method, cov_type="cluster", cov_kwds={"use_correction": True})

    return fit


@pytest.mark.parametrize(
    ("name", "method", "options"),
    [
        ("lpdid", "ols", {}),
        ("lpdid_nocomp", "ols", {"common_sample": True}),
        ("lpdid_rw", "dr", {"average": "treated"}),
    ],
)
def test_statas_paths(stata, lpdid, name, method, options):
    expected = stata[name]
    res = lpdid(expected["horizons"], method, **options)
    np.testing.assert_allclose(res.params, expected["coef"], rtol=0, atol=expected["within"])
    assert res.summary_frame().nobs.tolist() == expected["nobs"]
    if method == "ols":  # the default's errors allow for leverage, and Stata's do not
        np.testing.assert_allclose(res.bse, expected["std_err"], rtol=0, atol=expected["within"])


@pytest.mark.parametrize(
    ("name", "method", "average"),
    [("lpdid_pooled", "ols", "all"), ("lpdid_rw_pooled", "dr", "treated")],
)
def test_statas_pooled_effects(stata, lpdid, name, method, average):
    expected = stata[name]
    pre = lpdid(range(-5, -1), method, average=average).average(range(-5, -1))
    post = lpdid(10, method, average=average, common_sample=True).average(range(11))
    found = [pre.params.item(), post.params.item()]
    np.testing.assert_allclose(found, expected["coef"], rtol=0, atol=expected["within"])
    assert [pre.nobs, post.nobs] == expected["nobs"]
    if method == "ols":  # before the switch, each horizon has its own rows and its own factor
        assert post.bse.item() == pytest.approx(expected["std_err"][1], abs=expected["within"])
