import json

import numpy as np
import pandas as pd
import pytest
from linearmodels import PanelOLS

from slpmodels import SemiparametricLP
from slpmodels._inference.covariances import HAC
from tests.panels import (
    build_panel,
    dummies,
    fit_panel,
    in_first_half,
    make_panel,
    spelt_out,
)
from tests.reference import andrews, bartlett
from tests.support import quietly


def published(folder, instrumented):
    """Yield each published case, its results, and their rows for its state."""
    for case in json.loads((folder / "panels/published.json").read_text()):
        if ("[" in case["formula"]) != instrumented:
            continue
        if case["fit"].get("cov_kwds", {}).get("maxlags") == "h":
            case["fit"]["cov_kwds"]["maxlags"] = lambda h: h
        data = pd.read_csv(folder / "panels" / case["file"])
        with quietly():
            model = SemiparametricLP.from_formula(
                case["formula"], data, horizons=case["horizons"], **case["model"]
            )
            res = model.fit("ols", **case["fit"])
        table = res.summary_frame()
        yield case, res, table[table.state == case["state"]] if "state" in case else table


def assert_published(case, table):
    for column in {"coef", "std_err", "nobs"} & set(case):
        np.testing.assert_allclose(
            table[column], case[column], rtol=0, atol=case["within"], err_msg=case["name"]
        )


def test_published_results(public_data):
    cases = list(published(public_data, instrumented=False))
    assert len(cases) == 6
    for case, _, table in cases:
        assert_published(case, table)


def panel_ols(rows, entity_effects=True, time_effects=False, **options):
    rows = rows.dropna(subset="lead").assign(one=1.0)
    effects = {"entity_effects": entity_effects, "time_effects": time_effects}
    model = PanelOLS(rows.lead, rows[["one", "x", "x1", "y1"]], **effects)
    return model.fit(debiased=False, auto_df=False, count_effects=False, **options)


@pytest.mark.parametrize("entity_effects", [True, False])
@pytest.mark.parametrize("time_effects", [True, False])
@pytest.mark.parametrize("shape", [(9, 30), (40, 12)])
def test_against_linearmodels(entity_effects, time_effects, shape):
    data = make_panel(*shape, seed=sum(shape))
    effects = {"entity_effects": entity_effects, "time_effects": time_effects}
    cluster = fit_panel(data, fit={"method": "ols", "cov_type": "cluster"}, **effects)
    kernel = {"method": "ols", "cov_type": "HAC", "cov_kwds": {"maxlags": lambda h: h + 1}}
    kraay = fit_panel(data, fit=kernel, **effects)
    rows = spelt_out(data, 2)
    clustered = panel_ols(rows, **effects, cov_type="clustered", cluster_entity=True)
    assert cluster.params["h2"] == pytest.approx(clustered.params.x, rel=1e-8)
    assert cluster.bse["h2"] == pytest.approx(clustered.std_errors.x, rel=1e-8)
    expected = panel_ols(rows, **effects, cov_type="kernel", bandwidth=3).std_errors.x
    assert kraay.bse["h2"] == pytest.approx(expected, rel=1e-8)


def least_squares(rows, *factors):
    """Return the slope on x, its influence by (id, year), and the number of regressors."""
    rows = rows.dropna(subset="lead")
    levels = [rows.index.get_level_values(name) for name in factors]
    design = np.column_stack([rows[["x", "x1", "y1"]], dummies(*levels)])
    inverse = np.linalg.pinv(design)
    beta = inverse @ rows.lead
    return beta[0], inverse[0] * (rows.lead - design @ beta), np.linalg.matrix_rank(design)


def two_way(influence):
    grid = influence.unstack(fill_value=0.0).sort_index(axis=1).to_numpy()
    by_period = grid.sum(axis=0)
    s = andrews(by_period)
    cluster, kraay = (grid.sum(axis=1) ** 2).sum(), bartlett(by_period, by_period, s)
    return max(cluster + kraay - sum(bartlett(row, row, s) for row in grid), cluster, kraay)


@pytest.mark.parametrize("seed", range(6))
def test_two_way_errors_and_the_correction(seed):
    data = make_panel(seed=seed)
    _, influence, terms = least_squares(spelt_out(data, 1), "id")
    model = build_panel(data)
    assert model.fit("ols").bse["h1"] ** 2 == pytest.approx(two_way(influence))
    n = len(influence)
    corrected = model.fit("ols", cov_kwds={"use_correction": True}).bse["h1"]
    assert corrected**2 == pytest.approx(two_way(influence) * 16 / 15 * (n - 1) / (n - terms))


def test_entities_that_hardly_overlap_in_time():
    """The table of entities by periods is then sparse, and falls into separate blocks."""
    data = make_panel(60, 8, ragged=False)
    data["year"] += data.id // 3 * 9
    with quietly():
        res = fit_panel(data, fit={"method": "ols"}, time_effects=True)
    slope, _, terms = least_squares(spelt_out(data, 0), "id", "year")
    assert res.params["h0"] == pytest.approx(slope)
    assert res.model._spec.effects_count == terms - 3


def test_the_jackknife_combines_separate_fits():
    data = make_panel()
    rows = spelt_out(data, 2).dropna(subset="lead")
    first = in_first_half(rows)
    whole, *halves = (least_squares(r, "id", "year") for r in (rows, rows[first], rows[~first]))
    res = fit_panel(data, fit={"method": "ols", "jackknife": True}, time_effects=True)
    assert res.params["h2"] == pytest.approx(2 * whole[0] - (halves[0][0] + halves[1][0]) / 2)
    influence = 2 * whole[1] - pd.concat([half[1] for half in halves]) / 2
    assert res.bse["h2"] ** 2 == pytest.approx(two_way(influence))


@pytest.mark.parametrize("cov_type", ["cluster", "HAC"])
def test_the_joint_covariance(cov_type):
    data = make_panel()
    lags = {} if cov_type == "cluster" else {"maxlags": 2}
    res = fit_panel(data, fit={"method": "ols", "cov_type": cov_type, "cov_kwds": lags})
    both = pd.concat([least_squares(spelt_out(data, h), "id")[1] for h in (0, 1)], axis=1).fillna(0)
    by_entity, by_period = (both.groupby(level=name).sum().to_numpy().T for name in ("id", "year"))
    kraay = np.array([[bartlett(a, b, 3) for a in by_period] for b in by_period])
    sums = {"cluster": by_entity @ by_entity.T, "HAC": kraay}
    expected = sums[cov_type]
    correlation = res.cov_params().iloc[0, 1] / res.bse["h0"] / res.bse["h1"]
    assert correlation == pytest.approx(expected[0, 1] / np.sqrt(expected.diagonal().prod()))


def test_rounding_noise_does_not_lengthen_the_span_of_the_bandwidth():
    """Time effects fit a period with one entity exactly, but for rounding."""
    key = build_panel(make_panel(2, 40, ragged=False))._spec.rows
    psi = np.where(key.period >= 20, np.sin(key.period / 3), 0.0)[None]
    assert HAC(key).bandwidths(psi + 1e-17) == pytest.approx(HAC(key).bandwidths(psi))
