import re

import numpy as np
import pandas as pd
import pytest

from slpmodels import table
from slpmodels.exceptions import (
    IdentificationError,
    SampleSizeError,
)
from tests.panels import build_panel, fit_panel, make_p, make_panel
from tests.support import assert_same, build, codes, warns, words


def test_no_lag_or_lead_crosses_entities():
    res = fit_panel(make_p())
    assert res.summary_frame().nobs.tolist() == [180, 160, 140]
    assert res.params["h0"] == pytest.approx(1, abs=0.05)
    assert fit_panel(make_p(), subset="year % 2 == 1", horizons=0).nobs == 100
    assert fit_panel(make_p(), cumulative=True, horizons=[-3, 2]).summary_frame().nobs.tolist() == [
        160,
        140,
    ]


def test_absent_periods_are_blank_rows():
    data = make_panel(ragged=False)
    gone = (data.year == 1990) | ((data.id == 3) & (data.year < 1995)) | (data.index == 200)
    blank = data.assign(x=data.x.mask(gone), y=data.y.mask(gone))
    assert_same(fit_panel(data[~gone]), fit_panel(blank))


def test_entities_with_one_usable_row_are_counted_and_left_out():
    extra = make_panel(50, 2, ragged=False).assign(
        id=lambda d: d.id + 100, year=lambda d: d.year + 20
    )
    res = fit_panel(pd.concat([make_p(), extra], ignore_index=True), delta_units="sd")
    assert_same(res, fit_panel(make_p(), delta_units="sd"))
    assert "50 entities have one usable row" in words(res)
    with pytest.raises(SampleSizeError, match="at most one usable row"):
        build_panel(extra)


def test_one_standard_deviation_is_taken_after_the_effects():
    data = make_panel()
    res = fit_panel(data.assign(x=data.x + data.id), "x ~ x", horizons=0, delta_units="sd")
    within = data.x - data.groupby("id").x.transform("mean")
    assert res.params["h0"] == pytest.approx(np.sqrt((within**2).sum() / (len(data) - 16)))


@pytest.mark.parametrize(
    ("shock", "message"),
    [
        ("sin(year)", "by the time effects.*time_effects=False"),
        ("sin(id)", "by the entity effects.*entity_effects=False"),
        ("sin(id) + sin(year)", "by the entity effects and the time effects"),
    ],
)
def test_a_shock_that_the_effects_absorb(shock, message):
    with pytest.raises(IdentificationError, match=message):
        build_panel(make_panel().eval(f"x = {shock}"), "y ~ x | w", time_effects=True)


@pytest.mark.parametrize("options", [{}, {"recipe": "refined"}, {"method": "ols"}], ids=str)
def test_a_control_that_the_effects_absorb(options):
    data = make_panel().eval("area = sin(id)")
    res = fit_panel(data, "y ~ x | area + lags(x, y, 1) | trend()", options, time_effects=True)
    assert_same(res, fit_panel(data, fit=options, time_effects=True), 1e-6)
    assert "which are dropped: area, trend(1)." in words(res)


def test_a_shock_that_only_changes_between_the_halves():
    model = build_panel(
        make_panel(ragged=False).eval("x = (year >= 1995) * id"), "y ~ x", horizons=0
    )
    for options in ({}, {"method": "ols", "jackknife": True}):
        with pytest.raises(IdentificationError, match="jackknife=False"):
            model.fit(**options)


def test_very_many_entities_are_biased_at_every_horizon():
    with warns("short-panel", "at every horizon.*300 entities have a median of 8"):
        build_panel(make_panel(300, 9, ragged=False), horizons=0).fit()


def test_short_panels():
    with warns("short-panel", r"beyond h = 1.* 20 entities have a median of 9 .*horizons=1"):
        build_panel(make_p(), delta=0.3).fit()
    assert "short-panel" not in codes(build_panel(make_p(), delta=0.3, horizons=1).fit())
    assert "no-jackknife" in codes(build_panel(make_p()).fit("ols"))
    with pytest.raises(SampleSizeError, match=r"there are 40 .* needs 53 .*horizons=6. jackknife="):
        build_panel(make_p(), horizons=7).fit()
    with pytest.raises(SampleSizeError, match="jackknife=False"):
        build_panel(make_p(), horizons=6).fit("ols", jackknife=True)
    with pytest.raises(SampleSizeError, match="too few for the folds"):
        build_panel(make_panel(40, 12, ragged=False)).fit(recipe="refined")


@pytest.mark.parametrize(
    ("data", "cov_type", "code", "detail"),
    [
        (make_panel(14), "cluster", "few-clusters", "14 entities"),
        (make_panel(common=True), "cluster", "common-shock-clustered", "all entities"),
        (make_p(), "HAC", "few-periods", "7 periods"),
    ],
    ids=["few", "common", "short"],
)
def test_covariances_that_do_not_suit(data, cov_type, code, detail):
    with warns(code, detail):
        build_panel(data).fit("ols", cov_type=cov_type)
    assert code not in codes(build_panel(data).fit("ols"))


def test_options_that_have_no_meaning(d):
    for call, message in [
        (lambda: build(d, time_effects=True), "needs a panel"),
        (lambda: build(d).fit(jackknife=True), "has none"),
        (lambda: build(d).fit(cov_type="cluster"), "for panels"),
        (lambda: build(d).fit(cov_kwds={"maxlags": lambda h: h - 1}), "at least 0"),
        (
            lambda: fit_panel(make_p(), fit={"cov_type": "cluster", "cov_kwds": {"maxlags": 1}}),
            "no bandwidth",
        ),
        (
            lambda: fit_panel(d.assign(id=1, year=d.index), fit={"cov_type": "cluster"}),
            "one entity",
        ),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


def test_diagnostics_and_warnings_name_the_entity():
    data = make_panel(ragged=False)
    data.loc[(data.id == 7) & (data.year == 1990), ["x", "y"]] = 3.0, 500.0
    res = fit_panel(data.assign(id="c" + data.id.astype(str)), "y ~ x", horizons=0, delta=9)
    assert res.diagnostics().top_date["h0"] == "c7, 1990"
    assert re.search(r"edge is at \(c\d+, \d{4}\), \(c\d+, \d{4}\)", words(res))


def test_a_progress_bar(capsys):
    fit_panel(make_panel(), fit={"progress": True})
    assert "3/3" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("shock", "shared"),
    [
        (lambda x: x[np.arange(40) // 5], True),
        (lambda x: x.round(1), False),
        (lambda x: 1.0 * (x > 1), False),
        (lambda x: x * (x > 0.5), False),
        (lambda x: x[[1, *range(1, 40)]], False),
    ],
    ids=["groups", "rounded", "binary", "often zero", "one pair"],
)
def test_only_ties_at_every_date_make_a_shared_shock(shock, shared):
    data = make_panel(40, 30, ragged=False)
    data["x"] = shock(data.x.to_numpy().reshape(40, 30)).ravel()
    res = fit_panel(data.sample(frac=0.9, random_state=0), fit={"cov_type": "cluster"})
    assert ("common-shock-clustered" in codes(res)) == shared


def test_the_degrees_of_freedom_count_each_states_own_effects():
    data = make_panel(200, 12, ragged=False)
    res = fit_panel(data, "y ~ x", {"method": "ols"}, state="id < 20", horizons=0)
    assert res.df_resid == 20 * 12 - 20 - 1


@pytest.mark.parametrize("cov_type", [None, "HAC"])
def test_a_common_shock_with_few_periods(cov_type):
    data = make_panel(16, 26, ragged=False, common=True)
    with warns("few-common-shocks", "22 periods and 4 common controls"):
        build_panel(data, "y ~ x | lags(x, y, 4)", horizons=0).fit("ols", cov_type=cov_type)
    assert "few-common-shocks" not in codes(
        build_panel(data, horizons=0).fit("ols", cov_type=cov_type)
    )


@pytest.mark.parametrize("options", [{"method": "ols"}, {"method": "plugin"}, {}], ids=str)
@pytest.mark.parametrize("jackknife", [False, True])
def test_a_bias_that_nothing_corrects_is_noted(options, jackknife):
    fit = options | {"jackknife": jackknife}
    many = words(fit_panel(make_panel(60, 30, ragged=False), fit=fit))
    assert ("60 entities have a median of 29" in many) != jackknife
    before = codes(fit_panel(make_panel(), fit=fit, horizons=[-3, 0]))
    assert ("biased-pretrends" in before) != jackknife


@pytest.mark.parametrize(
    ("controls", "is_trend"),
    [("id + year", True), ("w | C(id) + year", True), ("year", False), ("id + w + trend()", False)],
)
def test_effects_written_as_in_fixest(controls, is_trend):
    res = fit_panel(make_panel(), f"y ~ x | {controls}", {"method": "ols"})
    assert ("year-as-trend" in codes(res)) == is_trend


def test_the_advice_on_pre_trends_leads_to_a_test():
    data = make_panel()
    formula = "diff(y) ~ x | lags(diff(y), 4)"
    for horizons in (2, range(-4, 3)):
        with pytest.raises(ValueError, match=r"horizons=range\(-9, 3\)"):
            fit_panel(data, formula, horizons=horizons, cumulative=True).test_pretrends()
    res = fit_panel(data, formula, horizons=range(-9, 3), cumulative=True)
    assert res.test_pretrends().horizon.item() < -5
    assert "fixed by construction" in " ".join(str(table(res)).split())
    assert "by construction" not in " ".join(str(table(res, horizons=[-6, 0])).split())


def test_a_table_says_which_fits_have_the_jackknife():
    fits = {"A": fit_panel(make_panel()), "B": fit_panel(make_panel(), fit={"method": "ols"})}
    assert "Half-panel jackknife: yes (A); no (B)." in str(table(fits))
    assert "jackknife" not in str(table(fits["B"]))
