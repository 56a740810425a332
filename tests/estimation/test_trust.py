import re
import warnings

import numpy as np
import pytest

from slpmodels import SemiparametricLP, simulation
from slpmodels.exceptions import (
    CovarianceWarning,
    LearnerWarning,
    RecipeWarning,
    SLPWarning,
)
from tests.support import build, codes, fit, warns, words


@pytest.mark.parametrize("recipe", ["paper", "refined"])
def test_the_military_news_data_warn_of_the_wars(ramey_zubairy, recipe):
    model = build(ramey_zubairy, "y + g ~ newsy | lags(newsy, y, g, 4)", 12, delta=0.06)
    with pytest.warns(SLPWarning) as caught:
        res = model.fit(recipe=recipe)
    messages = [str(w.message) for w in caught if w.category is LearnerWarning]
    assert len(messages) == 2
    for message in messages:
        years = {int(year) for year in re.findall(r"(\d{4})Q", message)}
        assert years & set(range(1939, 1946))
        assert ("nothing is repaired" in message) == (recipe == "paper")
    assert all(w.filename == __file__ and str(w.message) in words(res) for w in caught)


def test_plain_hac_warns_once_on_gasoline(growth):
    formula = "headline ~ gas | lags(gas, headline, core, 6)"
    model = build(growth.loc["1974":"2026-04"], formula, 12, state="lag(headline) > 0.32")
    with pytest.warns(SLPWarning) as caught:
        model.fit(recipe="paper")
    assert [w.category for w in caught] == [RecipeWarning, CovarianceWarning]
    assert re.search(r"gives: h10\[False\] has [^;]*$", str(caught[1].message))


def test_a_point_mass_warns_once_for_all_states(d):
    d.loc[::3, "x"] = 0.0
    with warns("no-density", "False.*True") as caught:
        fit(d, method="plugin", state="z > 0")
    assert len(caught) == 1
    assert "no-density" not in codes(fit(d, method="ols"))


def test_a_shift_beyond_the_data_warns(d):
    with warns("extrapolated", "delta=-3 "):
        res = fit(d, "y ~ x", "plugin", delta=[0.5, -3])
    assert res.diagnostics().out_of_range["h0[delta=-3]"] == (d.x - 3 < d.x.min()).mean()


def test_ordinary_samples_rarely_warn():
    model, warned = simulation.sign_model(), 0
    for seed in range(100):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            fit(model.simulate(250, seed), horizons=6)
        warned += bool(caught)
    assert warned <= 5


def test_notes_are_not_warnings(d):
    short = fit(d, "y ~ x | lags(x, y, 6)", horizons=20)
    assert {"small-sieve", "close-folds"} <= codes(short) - codes(fit(d))
    assert "Warnings" not in words(short)


def test_diagnostics_of_a_gaussian_shock():
    x, e = np.random.default_rng(0).standard_normal((2, 20_000))
    e[777] = 200.0
    table = SemiparametricLP(x + e, x, horizons=0, delta=0.2).fit().diagnostics().loc["h0"]
    assert table.nobs == 20_000
    assert table.kappa == pytest.approx(1, abs=0.05)
    # The weights are near δx, and (E|x|)² / E x² is 2/π.
    assert table.effective_nobs == pytest.approx(20_000 * 2 / np.pi, rel=0.05)
    assert table.max_alpha == pytest.approx((0.2 * x + 0.02 * (x**2 - 1)).max(), rel=0.15)
    assert 2 <= table.riesz_terms <= 3
    assert table.error_ratio == pytest.approx(1, abs=0.01)
    assert table.top_date == "row 777"


@pytest.mark.parametrize(
    "options", [{}, {"recipe": "paper"}, {"method": "ols"}, {"method": "plugin"}]
)
def test_exact_fits(d, options):
    res = build(d, "x + z + y ~ x | z + lags(x, y, 1)", delta=0.3).fit(**options)
    assert (res.params["h0[x]"], res.params["h0[z]"]) == (0.3, 0.0)
    assert res.bse[res.bse == 0].index.tolist() == ["h0[x]", "h0[z]"]
    assert res.conf_int(simultaneous=True).loc["h0[x]"].tolist() == [0.3, 0.3]
    assert "determine x at h = 0, z at h = 0, so that response is exact" in words(res)
    assert np.isnan(res.pvalues["h0[z]"])


def test_an_exact_slope_beside_a_huge_control(d):
    assert fit(d.assign(z=1e7 * d.z, q=1e7 * d.z + d.x), "q ~ x | z", horizons=0).params["h0"] == 1
