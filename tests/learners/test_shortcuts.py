"""Each shortcut for speed or memory gives what the plain calculation gives."""

import tracemalloc
from functools import partial

import numpy as np
import pandas as pd
import pytest

from slpmodels._estimators.balanced import leverage
from slpmodels._estimators.cross_fitted import lasso
from slpmodels._linalg import blocks, effects
from slpmodels._linalg.ridge import Design
from tests.panels import fit_panel, make_panel
from tests.support import assert_same, build, quietly

PANEL = make_panel(24, 40).assign(sector=lambda d: d.id % 3, size=lambda d: 1.0 + d.id % 5)
FIRMS = {"absorb": "sector:year", "weights": "size", "horizons": 6, "delta": [1, -2]}
FITS = [{}, {"method": "ols"}, {"linear_after": 1}]


@pytest.mark.parametrize("options", FITS, ids=str)
def test_a_panel_in_many_blocks(monkeypatch, options):
    expected = fit_panel(PANEL, fit=options, **FIRMS)
    for name, value in {"_ROWS": 70, "_SERIES": 1, "_HELD_WHOLE": 0}.items():
        monkeypatch.setattr(blocks, name, value)
    monkeypatch.setattr(effects, "_FEW_VALUES", 0)
    res = fit_panel(PANEL, fit=options, **FIRMS)
    assert_same(res, expected, 1e-7)
    pd.testing.assert_frame_equal(res.diagnostics(), expected.diagnostics())


@pytest.mark.parametrize("options", FITS, ids=str)
def test_sums_that_are_updated_between_horizons(monkeypatch, options):
    res = fit_panel(PANEL, fit=options, **FIRMS)
    monkeypatch.setattr(Design, "_updated", lambda *_: None)
    assert_same(res, fit_panel(PANEL, fit=options, **FIRMS), 1e-7)


@pytest.mark.parametrize("weights", [None, "size"])
def test_leverages_that_are_updated_between_horizons(monkeypatch, sign, weights):
    data = sign.assign(size=1.0 + sign.index % 4, late=sign.index == len(sign) - 3)
    data["v"] = data.y.mask(data.index == 100)  # so that a row comes back at each horizon
    with quietly():  # the dummy drops out at h = 3
        model = build(data, "y + v ~ x | lags(x, y, 1) | late", horizons=6, weights=weights)
        res = model.fit(recipe="balanced")
        monkeypatch.setattr(leverage, "_updated", lambda *_: None)
        assert_same(res, model.fit(recipe="balanced"))


def test_a_lasso_that_reads_only_some_rows_of_the_gram_matrix(monkeypatch, sign):
    with quietly():
        model = build(sign, "y ~ x | lags(x, y, 6)")
        res = model.fit(recipe="paper")
        monkeypatch.setattr(lasso, "_GramByRow", lambda b: b @ b.T)
        monkeypatch.setattr(lasso, "_quick_loadings", lambda *of: partial(lasso.loadings, *of))
        assert_same(res, model.fit(recipe="paper"))


@pytest.mark.parametrize("method", ["ols", "dr"])
def test_memory_is_linear_in_the_instruments(method):
    def peak(count):
        z = np.random.default_rng(0).standard_normal((1000, count + 2))
        data = pd.DataFrame(z).add_prefix("z").assign(x=z[:, 1:].sum(axis=1), y=z.sum(axis=1))
        instruments = " + ".join(data.columns[2:-2])
        model = build(data, f"y ~ [x ~ {instruments}] | lags(x, y, 1)", horizons=1)
        tracemalloc.start()
        try:
            model.fit(method)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    with quietly():
        assert peak(40) < 4.5 * peak(10)
