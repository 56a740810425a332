"""The numbers in the results' attributes and in every form of the summary, whatever its layout."""

import csv
import html
import io
import re
import shutil

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from statsmodels.iolib.summary import Summary
from statsmodels.iolib.summary2 import summary_col

from tests.estimation import twin
from tests.results.reading import assert_compiles, shown
from tests.support import build, fit, make_d, quietly, warns, words

NAMES = ["<b>gdp_growth</b> % & #1", '=SUM("a", b)', "π ≥ [é]^{~}$\\"]


COLUMNS = ["horizon", "coef", "std_err", "z", "pvalue", "lower", "upper", "nobs"]


@pytest.fixture(scope="module")
def data():
    data = twin.curved_data(200)
    data["x"] *= 3
    data["high"] = np.arange(200) % 5 < 2
    data.loc[data.index[[0, 1, 30]], "z"] = np.nan
    data.loc[data.index[-2:], ["y", "g"]] = np.nan
    return data


@pytest.fixture(scope="module")
def res(data):
    model = build(data, "y + g ~ x | z | trend(2)", [0, 1, 4], state="high", delta=[1, -0.5])
    with quietly():
        return model.fit(recipe="paper", folds=8, cov_kwds={"maxlags": 3})


def cells(summary, form):
    """The rows of all the tables, as lists of text."""
    if form == "csv":
        return list(csv.reader(io.StringIO(summary.as_csv())))
    if form == "html":
        rows = re.findall(r"<tr>(.*?)</tr>", summary.as_html(), re.S)
        return [list(map(html.unescape, re.findall(r">([^<]*)</t[hd]>", row))) for row in rows]
    if form == "latex":
        lines = summary.as_latex().replace("$-$", "-").replace("\\\\", "").splitlines()
        return [[cell.strip() for cell in line.split("&")] for line in lines]
    return [line.split() for line in summary.as_text().splitlines()]


def response_rows(summary, form="csv"):
    return [row for row in cells(summary, form) if len(row) == 8 and row[0].isdigit()]


@pytest.mark.parametrize("form", ["text", "csv", "html", "latex"])
def test_every_form_shows_every_response(res, form):
    summary = res.summary(alpha=0.2)
    printed = pd.DataFrame(response_rows(summary, form), columns=COLUMNS).astype(float)
    lower, upper = stats.norm.interval(0.8, res.params, res.bse)
    expected = {"coef": res.params, "std_err": res.bse, "lower": lower, "upper": upper}
    for column, values in expected.items():
        assert (np.abs(printed[column] - np.array(values)) <= 0.005 * res.bse.to_numpy()).all()
    z = res.params / res.bse
    np.testing.assert_allclose(printed.z, z, rtol=0, atol=5e-4)
    np.testing.assert_allclose(printed.pvalue, 2 * stats.norm.sf(abs(z)), rtol=0, atol=5e-4)
    assert printed.horizon.tolist() == [0, 1, 4] * 8
    assert printed.nobs.tolist() == res.summary_frame().nobs.tolist()
    headings = [row for row in cells(summary, form) if "coef" in row]
    assert [re.findall(r"0\.\d+", " ".join(row)) for row in headings] == [["0.1", "0.9"]] * 8
    everything = [cell for row in cells(summary, form) for cell in row]
    assert {"paper", "HAC", str(res.nobs)} <= set(everything)


def test_each_table_is_titled_with_its_own_path(res):
    titles = re.findall(r"of (\w) to a shock of (\S+) in x, where high is (\w+)", words(res))
    paths = res.summary_frame().query("horizon == 0")
    assert titles == [(p.outcome, f"{p.delta:g}", str(p.state)) for p in paths.itertuples()]


def test_the_header_counts_rows_controls_and_sizes(data, res):
    usable = data.dropna(subset="z")
    t = np.flatnonzero(data.z.notna())
    sd = np.sqrt(sm.OLS(usable.x, sm.add_constant(np.c_[usable.z, t, t**2])).fit().scale)
    assert shown(res, "Sample") == f"{data.index[2]} to {data.index[-3]}"
    assert shown(res, "Dep. Variable") == "y, g"
    assert shown(res, "No. Observations") == "195"
    assert shown(res, "Rows dropped") == "5"
    assert shown(res, "No. Controls") == "3"
    assert shown(res, "Size, own units") == "1, -0.5"
    assert shown(res, "Size, std. dev.") == f"{1 / sd:.4g}, {-0.5 / sd:.4g}"
    assert shown(res, "Folds") == "8"
    assert shown(res, "Bandwidth").endswith(" 3")
    assert re.search(rf"standard deviation[^.]* {sd:.5g}\b", words(res))
    assert " 5 of 200 rows" in words(res)


@pytest.mark.parametrize("method", ["dr", "plugin", "ols"])
@pytest.mark.parametrize("cumulative", [False, True])
def test_the_summary_names_only_what_ran(d, method, cumulative):
    res = build(d, "y ~ x | z", cumulative=cumulative).fit(
        method, recipe=None if method == "ols" else "refined"
    )
    text = words(res)
    assert shown(res, "Method") == {"dr": "DR-NLO", "plugin": "Plug-in", "ols": "Linear LP"}[method]
    assert ("Semiparametric" in text, "Hermite" in text) == (method != "ols",) * 2
    assert ("Folds" in text, "lasso" in text) == (method == "dr",) * 2
    assert (
        res.cov_type == shown(res, "Covariance Type") == ("HAC" if method == "ols" else "HAC-adj")
    )
    assert shown(res, "Bandwidth") == "Andrews"
    assert ("cumulative" in text, "Cumulative" in text, "summed" in text) == (cumulative,) * 3
    assert "rows are dropped" not in text
    assert text.count("y ~ x | z") == 1
    assert "Controls: z" not in text


def test_without_a_formula_the_summary_names_the_controls(d):
    model = type(build(d))
    both = model(d.y, d.x, d.z, linear_controls=d.z.rename("square") ** 2, horizons=0)
    assert re.search(r"Controls: z\b.*controls: square\b", words(both.fit("ols")))
    assert not re.search(r"\] [\w -]*ontrols:|Formula", words(model(d.y, d.x).fit("ols")))


@pytest.mark.parametrize("form", ["as_text", "as_csv", "as_html", "as_latex"])
def test_every_form_carries_the_notes_and_warnings(d, form):
    with warns("extrapolated"):
        summary = build(d, delta=9).fit("plugin").summary()
    text = " ".join(getattr(summary, form)().split())
    assert "1 of 200 rows" in text
    assert "extrapolated" in text
    assert "Response of y to a shock of 9 in x" in text


def test_notes_are_numbered_from_one(res):
    marks = re.findall(r"^\[(\d+)\]", str(res.summary()).partition("Notes:")[2], re.M)
    assert marks[:3] == ["1", "2", "3"]


@pytest.mark.parametrize("power", range(-12, 13))
def test_a_standard_error_shows_three_digits_at_any_scale(d, power):
    res = build(d.assign(y=10.0**power * d.y)).fit("ols")
    rows = response_rows(res.summary(), "text")
    np.testing.assert_allclose([float(row[2]) for row in rows], res.bse, rtol=5e-3)
    assert max(len(cell) for row in rows for cell in row) <= 12


@pytest.mark.parametrize("noise", [0, 1e-7])
def test_an_exact_or_a_huge_z(d, noise):
    res = build(d.assign(q=0.1234 * d.x + noise * d.z), "q ~ x", 0).fit("ols")
    ((_, coef, _, z, pvalue, *_),) = response_rows(res.summary())
    assert float(coef) == pytest.approx(0.1234)
    if noise:
        assert float(z) == pytest.approx(res.tvalues["h0"], rel=5e-3)
        assert len(z) <= 9
    else:
        assert (z, pvalue) == ("", "")


@pytest.mark.parametrize("name", ["y", "a_long_name_" * 2, "a_long_name_" * 4])
def test_text_tables_line_up(d, name):
    summary = build(d.assign(**{name: d.y}), f"{name} ~ x").fit("ols").summary()
    for table in summary.tables:
        lines = table.as_text().splitlines()
        rules = [line for line in lines if set(line) in ({"="}, {"-"})]
        assert {len(rule) for rule in rules} == {max(map(len, lines))}
        for row in table.data:
            assert any(line.split() == " ".join(map(str, row)).split() for line in lines)
    assert len({len(line) for line in lines[lines.index(rules[0]) :]}) == 1


def test_rows_and_degrees_of_freedom(data, res):
    for row in res.summary_frame().itertuples():
        used = data[row.outcome].shift(-row.horizon).notna() & data.z.notna()
        assert row.nobs == (used & (data.high == row.state)).sum()
    assert res.nobs == 195
    assert res.df_resid == res.summary_frame().nobs.min() - 5  # 1, x, z, t and t²


def test_nobs_is_that_of_the_fullest_outcome_at_the_shortest_horizon(d):
    d["w"] = d.z.where(d.index >= 50)
    assert build(d, "w + y ~ x", [2, 5], delta=[1, 0.5]).fit("ols").nobs == 198
    assert build(d, "y ~ x", [2, 5], state="z", state_at=[0, 1]).fit("ols").nobs == 198


def test_t_and_f_tests_agree_with_statsmodels(d):
    res = build(d, "y ~ x | z", [2], delta=1).fit("ols", cov_kwds={"maxlags": 4})
    regression = sm.OLS(d.y.shift(-2), sm.add_constant(d[["x", "z"]]), missing="drop")
    expected = regression.fit(cov_type="HAC", cov_kwds={"maxlags": 4})
    assert res.use_t is False
    for use_t in (False, True):
        ours, theirs = res.t_test("h2 = 0.1", use_t=use_t), expected.t_test("x = 0.1", use_t=use_t)
        np.testing.assert_allclose(ours.tvalue.item(), theirs.tvalue.item())
        np.testing.assert_allclose(ours.pvalue, theirs.pvalue)
        np.testing.assert_allclose(ours.conf_int(), theirs.conf_int())
    for use_f in (False, True):
        for scalar in (False, True):
            ours = res.wald_test("h2 = 0.1", use_f=use_f, scalar=scalar)
            theirs = expected.wald_test("x = 0.1", use_f=use_f, scalar=scalar)
            assert np.shape(ours.statistic) == np.shape(theirs.statistic)
            np.testing.assert_allclose(ours.statistic, theirs.statistic)
            np.testing.assert_allclose(ours.pvalue, theirs.pvalue)
    assert np.shape(res.wald_test("h2 = 0").statistic) == ()


def test_default_intervals_cover_95_percent(res):
    lower, _ = stats.norm.interval(0.95, res.params, res.bse)
    np.testing.assert_allclose(res.conf_int()[0], lower)
    np.testing.assert_allclose(res.summary_frame().lower, lower)
    assert "0.025" in str(res.summary())
    with quietly():
        assert res.ratio("y", "g").equals(res.ratio("y", "g", 0.05))


@pytest.mark.parametrize(
    ("formula", "options", "names", "columns"),
    [
        ("y ~ x", {}, ["outcome"], ["y"]),
        ("y ~ x", {"delta": [1, 2]}, ["delta"], [1, 2]),
        ("y ~ x", {"state": "z > 0"}, ["state"], [False, True]),
        (
            "y + z ~ x",
            {"delta": [1, 2]},
            ["outcome", "delta"],
            [*zip("yyzz", [1, 2] * 2, strict=True)],
        ),
    ],
)
def test_irf_has_a_level_for_what_varies(d, formula, options, names, columns):
    res = build(d, formula, [1, 3, 4], **options).fit("ols")
    assert (res.irf.columns.names, res.irf.columns.tolist()) == (names, columns)
    assert res.irf.index.tolist() == [1, 3, 4]
    assert res.irf.to_numpy().T.ravel().tolist() == res.params.tolist()


def test_more_rows_dropped_than_kept(d):
    res = build(d.assign(z=d.z.where(d.index >= 130)), "y ~ x | z").fit("ols")
    assert (shown(res, "No. Observations"), shown(res, "Rows dropped")) == ("70", "130")
    assert " 130 of 200 rows" in words(res)


def test_the_widest_numbers_stay_apart(d):
    res = build(d.assign(y=-1e120 * (d.x + 1e-7 * d.z)), "y ~ x", 1).fit("ols")
    summary = res.summary(alpha=1.23456e-9)
    assert response_rows(summary, "text") == response_rows(summary, "csv")
    assert float(response_rows(summary)[0][1]) == pytest.approx(-1e120)


def test_the_notes_keep_a_long_name_whole_and_drop_no_rows_of_a_full_sample():
    name = "a_long_name_" * 8
    data = twin.curved_data(400).rename(columns={"z": name})
    text = str(build(data, f"y ~ x | {name}", 0).fit("ols").summary())
    assert name in text
    assert "0 of 400" not in text


@pytest.fixture
def warned(d):
    with warns("extrapolated"):
        return build(d.rename(columns={"y": "<y>"}), "`<y>` ~ x", 5, delta=9).fit("plugin")


def test_chosen_horizons(d):
    res = build(d, "y + z ~ x", [1, 2, 4, 8]).fit("ols")
    for horizons, kept in [([8, 2], [2, 8]), (2, [1, 2]), (range(4, 9, 4), [4, 8])]:
        rows = response_rows(res.summary(0.1, horizons=horizons))
        expected = res.summary_frame().query(f"horizon in {kept}")
        assert [int(row[0]) for row in rows] == kept * 2
        assert [float(row[1]) for row in rows] == pytest.approx(list(expected.coef), abs=1e-3)
    with pytest.raises(ValueError, match="horizons are 1, 2, 4, 8"):
        res.summary(horizons=[0])


@pytest.mark.parametrize("form", ["as_text", "as_csv", "as_html", "as_latex"])
def test_warnings_come_right_under_the_header(warned, form):
    text = getattr(warned.summary(), form)()
    order = [text.index(word) for word in ("Bandwidth", "Warnings:", "Response of", "Notes:")]
    assert order == sorted(order)
    assert text.count("Warnings:") == 1


def test_the_short_forms(warned):
    expected = "response of <y> to a shock of 9 in x; h = 0 to 5; 200 rows; 1 warning>"
    assert repr(warned) == repr(warned._results) == f"<Plug-in, refined: {expected}"
    assert "<td>&lt;y&gt;</td>" in warned._repr_html_()
    assert "1 warning" in warned._repr_html_()


@pytest.fixture(scope="module")
def awkward():
    d = make_d()
    d[NAMES[0]], d[NAMES[1]], d["s"] = d.y, d.x, np.where(d.z > 0, NAMES[2], "@low")
    return fit(d, f"`{NAMES[0]}` ~ `{NAMES[1]}`", state="s").summary()


def test_order_and_names(d):
    res = fit(
        d.assign(s=np.where(d.z > 0, "high", "low")),
        "y + z ~ x",
        state="s",
        delta=[1, -1],
        horizons=1,
    )
    assert res.params.index[:3].tolist() == [
        "h0[y, high, delta=1]",
        "h1[y, high, delta=1]",
        "h0[y, high, delta=-1]",
    ]
    frame = res.summary_frame()
    assert (
        " ".join(frame.columns)
        == "outcome state delta horizon coef std_err z pvalue lower upper nobs"
    )
    for row in frame.itertuples():
        assert res.irf.loc[row.horizon, (row.outcome, row.state, row.delta)] == row.coef
    alone = fit(d, "z ~ x", subset=d.z <= 0, delta=-1, horizons=1)
    assert res.params["h1[z, low, delta=-1]"] == pytest.approx(alone.params["h1"])
    assert alone.irf.columns.tolist() == ["z"]


def test_the_summary_says_what_was_estimated(dated):
    res = fit(dated.assign(x=4 * dated.x), delta=0.5, delta_units="sd", state="z > 0")
    assert isinstance(res.summary(), Summary)
    for phrase in [
        "1974-02 to 1990-08",
        "Observations: 199",
        "std. dev.: 0.5 ",
        "own units: 1.9",
        "DR-NLO",
        "refined",
        "Folds: 10",
        "HAC-adj",
        "shock of 0.5 s.d. in x, where z > 0 is True",
        "lags(x, y, 1)",
    ]:
        assert phrase in words(res)
    assert max(map(len, str(res.summary()).splitlines())) == 78


@pytest.mark.parametrize("scale", [1e-12, 1e-4, 1, 1e4, 1e12])
def test_printed_numbers_keep_their_digits(d, scale):
    res = fit(d.assign(y=scale * d.y))
    header, *rows = res.summary(alpha=0.1).tables[1].data
    assert header[5:7] == ["[0.05", "0.95]"]
    expected = res.summary_frame(alpha=0.1)[["coef", "std_err", "lower", "upper"]]
    printed = np.array(rows, dtype=float)[:, [1, 2, 5, 6]]
    np.testing.assert_allclose(printed, expected, rtol=1e-3, atol=res.bse.min() / 100)


def test_editing_an_output_leaves_the_results_whole(d):
    res = fit(d)
    before = res.summary_frame()
    for output in (res.params, res.bse, res.irf, res.summary_frame()[["coef"]].copy(deep=False)):
        output.iloc[0] = 99.0
    assert res.summary_frame().equals(before)


def test_html(awkward):
    for text in (awkward._repr_html_(), awkward.tables[1].as_html()):
        assert "<b>" not in text
        assert "<caption>Response of &lt;b&gt;gdp_growth&lt;/b&gt; % &amp; #1" in text


def test_csv(awkward):
    cells = [cell for row in csv.reader(io.StringIO(awkward.as_csv())) for cell in row]
    assert {NAMES[0], "'" + NAMES[1], awkward.tables[1].title} <= set(cells)
    assert not any(cell.startswith(("=", "@", "+")) for cell in cells)


def test_latex_keeps_titles_and_names(awkward):
    assert r"Response of $<$b$>$gdp\_growth$<$/b$>$ \% \& \#1" in awkward.as_latex()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles(awkward, tmp_path):
    assert_compiles(awkward.as_latex(), tmp_path)


def test_summary_col(d):
    fits = [fit(d), fit(d, method="ols")]
    table = str(
        summary_col(
            fits, stars=True, model_names=["DR-NLO", "LP"], info_dict={"N": lambda r: r.nobs}
        )
    )
    for res in fits:
        assert f"{res.params['h1']:.4f}***" in table
        assert f"({res.bse['h1']:.4f})" in table
