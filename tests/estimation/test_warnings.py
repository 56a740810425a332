"""When each warning comes, and the numbers and dates in it. The wording is free to change."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from tests.estimation import twin
from tests.support import build, codes, make_d, quietly, warns, words


def warned(code, model, *method, **options):
    """Fit, and return the one warning with this code, or ""."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model.fit(*method, **options)
    found = [str(w.message) for w in caught if w.message.code == code]
    assert len(found) <= 1
    return "".join(found)


def dates_in(message):
    return re.findall(r"\d{4}-\d\d", message)


def largest(values, data, count=3):
    return [str(date) for date in sorted(data.index[np.argsort(np.asarray(values))[-count:]])]


def has_number(message, text):
    return re.search(rf"(?<![\d.-]){re.escape(text)}(?!\.?\d)", message)


def with_outlier(size, rows=160):
    data = twin.curved_data(rows)
    data.loc[data.index[70], "x"] = size
    return data


@pytest.mark.parametrize("count", [32, 33, 80])
def test_a_point_mass_over_a_fifth(count):
    data = twin.curved_data()
    data.loc[data.index[: 2 * count : 2], "x"] = 1.25
    message = warned("no-density", build(data, "y ~ x | z"), "plugin")
    assert bool(message) == (count > 32)
    if message:
        assert has_number(message, "1.25")
        assert has_number(message, f"{count / 160:.0%}")
        assert dates_in(message) == largest((data.x - 1.25).abs(), data)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("outside", [40, 41, 100])
def test_a_shift_that_moves_over_a_quarter_out_of_range(sign, outside):
    data = twin.curved_data()
    data["x"] *= 3
    regression = sm.OLS(data.x, sm.add_constant(data.z)).fit()
    to_edge = np.sort((sign * regression.resid).max() - sign * regression.resid)
    delta = sign * to_edge[outside - 1 : outside + 1].mean()
    model = build(data, "y ~ x | z", 0, delta=[0.01, delta])
    message = warned("extrapolated", model, "plugin")
    assert bool(message) == (outside > 40)
    if message:
        assert has_number(message, f"{delta:.6g}")
        assert has_number(message, f"{delta / np.sqrt(regression.scale):.3g}")
        assert has_number(message, f"{outside / 160:.0%}")
        assert dates_in(message) == largest(sign * regression.resid, data)


@pytest.mark.parametrize("sizes", [1, 4, 5, 9])
def test_a_warning_lists_four_cases_and_counts_the_rest(sizes):
    model = build(twin.curved_data(), "y ~ x | z", 0, delta=list(range(20, 20 + sizes)))
    message = warned("extrapolated", model, "plugin")
    assert re.findall(r"delta=(2\d)", message) == ["20", "21", "22", "23"][:sizes]
    assert re.findall(r"(-?\d+) more", message) == [str(sizes - 4)] * (sizes > 4)


@pytest.mark.parametrize("recipe", ["paper", "refined"])
@pytest.mark.parametrize(("size", "fails"), [(-18, False), (-22, True)])
def test_a_representer_with_kappa_below_a_tenth(recipe, size, fails):
    data = with_outlier(size)
    expected = twin.cross_fitted(data, 0)
    assert (expected.kappa < 0.1) == fails
    model = build(data, "y ~ x | z", 0)
    message = warned("failed-representer", model, recipe=recipe, **twin.UNPENALISED)
    assert bool(message) == fails
    if fails:
        assert has_number(message, f"{expected.kappa:.2g}")
        assert dates_in(message) == largest(expected.miscalibration, data)
        assert ("shrunk" in message) == (recipe == "refined")


def test_a_representer_without_terms_blames_no_date():
    model = build(twin.curved_data(), "y ~ x | z", 0)
    message = warned("failed-representer", model, recipe="paper", riesz_kwds={"penalty": 1e6})
    assert "no term" in message
    assert not dates_in(message)


@pytest.mark.parametrize("recipe", ["paper", "refined"])
@pytest.mark.parametrize("size", [8, 12, 16, -40])
def test_a_sieve_with_over_four_times_the_linear_error(recipe, size):
    data = twin.curved_data()
    data["a"] = data.x**2 + data.x.shift(3, fill_value=0) ** 2 + data.g
    data["b"] = data.g.shift(9, fill_value=0) + data.x.shift(3, fill_value=0) ** 2 * 2
    data.loc[data.index[70], "x"] = size
    horizons, dates, phrases = [0, 1, 3], [], []
    for outcome in ("y", "a", "b"):
        fits = {h: twin.cross_fitted(data, h, outcome, recipe=recipe) for h in horizons}
        if failed := [h for h in horizons if fits[h].error_ratio > 4]:
            worst = max(fits.values(), key=lambda fit: fit.error_ratio)
            dates += largest(worst.residual**2, data)
            listed = ", ".join(map(str, failed))
            phrases += [rf" {worst.error_ratio:,.1f} [^;]* {outcome} [^;]*= {listed}(?!, \d)"]
    model = build(data, "y + a + b ~ x | z", horizons)
    message = warned("failed-sieve", model, recipe=recipe, **twin.UNPENALISED)
    assert dates_in(message) == dates
    assert all(re.search(phrase, message) for phrase in phrases)
    assert ("replaced" in message) == (recipe == "refined" and bool(phrases))


def test_a_failed_sieve_gives_way_to_degree_one_and_the_others_stay():
    data = with_outlier(-40)
    data["a"] = data.x.clip(-3, 3) ** 2 + data.g
    model = build(data, "g + a ~ x | z", [0, 2], delta=[0.5, -1])
    with quietly():
        res = model.fit(recipe="refined", **twin.UNPENALISED)
        linear = model.fit(recipe="refined", sieve_kwds={"max_degree": 1}, **twin.UNPENALISED)
    table = res.diagnostics()
    assert 0 < (table.error_ratio > 4).sum() < len(table)
    for row in table.itertuples():
        kept = twin.cross_fitted(data, row.horizon, row.outcome, row.delta, "refined")
        expected = kept.estimate, twin.standard_error(kept.influence)
        if kept.error_ratio > 4:
            expected = linear.params[row.Index], linear.bse[row.Index]
        assert (res.params[row.Index], res.bse[row.Index]) == pytest.approx(expected)


def test_plain_errors_under_half_of_the_adjusted_ones():
    data = twin.curved_data()
    data["y"] += 0.3 * data.x**2
    model = build(data, "y + g ~ x | z", 3, delta=4)
    options = {"recipe": "paper", "riesz_kwds": {"degree": 1, "penalty": 5}}
    with quietly():
        plain, adjusted = (model.fit(cov_type=kind, **options) for kind in ("HAC", "HAC-adj"))
    share = (plain.bse / adjusted.bse).sort_values()
    low = share.index[share < 0.5].tolist()
    assert 1 < len(low) < len(share)
    message = warned("understated-hac", model, **options)
    assert re.findall(r"h\d\[\w\]", message) == low[:4]
    assert dates_in(message) == adjusted.diagnostics().top_date[low[:4]].tolist()
    for name in low[:4]:
        assert has_number(message, f"{plain.bse[name]:.3g}")
        assert has_number(message, f"{adjusted.bse[name]:.3g}")
    assert not warned("understated-hac", model, cov_type="HAC-adj", **options)


@pytest.mark.parametrize(("lags", "last"), [(3, 7), (3, 8), (3, 12), (11, 0), (14, 1)])
def test_the_note_on_rows_that_share_data(lags, last):
    """Blocks of 9 rows put a held-out row 10 periods from the nearest training row."""
    model = build(make_d(90 + lags), f"y ~ x | lag(y, {lags})", [last])
    with quietly():
        text = words(model.fit(recipe="refined"))
    note = re.findall(r"(\d+) periods apart.*? h = (-?\d+)", text)
    assert note == [("10", str(max(11 - lags, 0)))] * (last + lags > 10)


@pytest.mark.parametrize(("recipe", "rest"), [("refined", "square"), ("paper", "linear")])
def test_the_note_on_too_few_rows_for_degree_two(recipe, rest):
    """Degree 2 in three variables has 10 terms, and competes from 30 rows on."""
    for rows, noted in ((30, True), (31, False)):
        model = build(make_d(rows), horizons=0, delta=0.1)
        text = words(model.fit("plugin", recipe=recipe))
        assert bool(re.search(rf"too few rows[^.]*{rest}", text)) == noted


@pytest.mark.parametrize(("delta", "noted"), [(1, False), (2, True)])
def test_a_sieve_notes_a_moderate_share_out_of_range(delta, noted):
    data = pd.DataFrame(np.random.default_rng(0).standard_normal((500, 2)), columns=["x", "y"])
    res = build(data, "y ~ x", delta=delta).fit()
    share = np.mean(data.x + delta > data.x.max())
    assert res.recipe == "refined"
    assert (f"moves up to {share:.0%} of the innovations" in words(res)) == noted


def test_an_outlier_does_not_vouch_for_a_large_shock():
    data = pd.DataFrame(np.random.default_rng(0).standard_normal((2000, 2)), columns=["x", "y"])
    data.loc[[10, 20, 30], "x"] = 9
    with warns("rare-size", "only 3 innovations .* row 10, row 20, row 30"):
        res = build(data, "y ~ x", delta=5, horizons=0).fit(recipe="balanced")
    assert res.diagnostics().out_of_range.item() < 0.01
    assert "rare-size" not in codes(build(data, "y ~ x", delta=1).fit(recipe="balanced"))
