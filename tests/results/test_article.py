"""The table of a journal article."""

import csv
import doctest
import io
import re
import shutil
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from slpmodels import table
from tests.results.reading import assert_compiles, notes
from tests.results.staged import instrumented, linear, staged
from tests.support import build, make_d

AWKWARD = ["<b>a_b</b> % & #1 -- $x$", '=SUM("a", b)', "[π] ≥ é^{~}\\\n*", "@low"]


@pytest.fixture(scope="module")
def res():
    data = make_d().set_axis(pd.period_range("1970Q1", periods=200, freq="Q"))
    return build(data, "y + z ~ x", 3, state="lag(z) > 0", delta=[1, -2]).fit("ols")


@pytest.fixture(scope="module")
def plain():
    return build(make_d(), "y ~ x", 14).fit("ols")


def cells(made, form):
    """The rows of a table as lists of text, with their stubs."""
    if form == "html":
        rows = ElementTree.fromstring(made.as_html()).iter("tr")
        return [["".join(cell.itertext()) for cell in row] for row in rows]
    if form == "latex":
        text = re.sub(r"\$\^\{(\*+)\}\$", r"\1", made.as_latex()).replace("$-$", "-")
        return [re.split(r"\s*&\s*", line.removesuffix(r" \\")) for line in text.splitlines()]
    if form == "csv":
        return [[row[1], *row[3:]] for row in csv.reader(io.StringIO(made.as_csv()))]
    return [re.split(r"\s{2,}", line) for line in str(made).splitlines()]


@pytest.mark.parametrize("form", ["text", "latex", "html", "csv"])
def test_each_path_has_its_errors_beneath_and_then_its_rows(res, form):
    labels = {"z": "Noise", True: "high", "False": "low"}
    made = table(res, horizons=[3, 0], outcomes=["z", "y"], labels=labels, digits=2)
    rows = [row for row in cells(made, form) if len(row) == 3]
    assert rows.pop(0)[1:] == ["0", "3"]
    frame = res.summary_frame().query("horizon in (0, 3)")
    for outcome, name in [("z", "Noise"), ("y", "y")]:
        for state, word in [(False, "low"), (True, "high")]:
            for delta in (1, -2):
                path = frame.query(f"outcome == '{outcome}' & state == {state} & delta == {delta}")
                stub, *coef = rows.pop(0)
                assert stub == f"{name}, {word}, shock of {delta}"
                assert list(map(float, coef)) == path.coef.round(2).tolist()
                brackets = "{:.2f}" if form == "csv" else "({:.2f})"
                assert rows.pop(0)[1:] == list(map(brackets.format, path.std_err))
                if form == "csv" or delta == -2:  # in print, the sizes share their counts
                    assert rows.pop(0)[1:] == list(map(str, path.nobs))
    assert not rows
    assert "Horizon (quarters)" in made.as_text()


def test_stars_follow_the_p_values(plain):
    row = table(plain, stars=True).as_frame().iloc[0]
    expected = [sum(p < level for level in (0.1, 0.05, 0.01)) for p in plain.pvalues]
    assert [cell.count("*") for cell in row] == expected
    assert {0, 3} <= set(expected)
    assert "*" not in str(table(plain))


def test_fits_with_other_horizons_sizes_and_outcomes(res, plain):
    made = table({"states": res, "pooled": plain}, horizons=[1, 9])
    frame = made.as_frame()
    assert frame.index.is_unique
    assert frame.xs("states")[9].eq("").all()
    assert frame.loc[("pooled", "y", "coef"), 9] == f"{plain.params['h9']:.3f}"
    assert frame.loc[("pooled", "y", "nobs")].tolist() == ["199", "191"]
    assert "a shock of 1 in x (pooled)" in " ".join(str(made).split())
    assert ["states"] in cells(made, "html")


def test_fits_of_one_path_are_rows(d):
    fits = [build(d).fit(recipe="refined"), build(d).fit("ols")]
    rows = [row for row in cells(table(fits), "text") if len(row) == 4]
    assert [row[0] for row in rows[1:]] == ["DR-NLO", "", "Linear LP", "", "Observations"]
    assert rows[3][1:] == [f"{value:.3f}" for value in fits[1].params]


@pytest.mark.parametrize("form", ["text", "latex"])
def test_many_horizons_continue_underneath(plain, form):
    made = table(plain)
    shown = [cell for row in cells(made, form) if row[0] == "y" for cell in row[1:] if cell]
    np.testing.assert_allclose(list(map(float, shown)), plain.params, atol=5e-4)
    assert max(map(len, str(made).splitlines())) <= 100


def test_tiny_responses_do_not_read_as_zero(d):
    res = build(d.assign(y=1e-7 * d.y)).fit("ols")
    row = table(res).as_frame().iloc[0]
    np.testing.assert_allclose(row.astype(float), res.params, rtol=5e-3)


@pytest.fixture(scope="module")
def awkward(res):
    labels = dict(zip(["y", "z", "x", True], AWKWARD, strict=True))
    return table({AWKWARD[3]: res, AWKWARD[0]: res}, horizons=1, labels=labels, stars=True)


def test_names_stay_text(awkward):
    assert [AWKWARD[0]] in cells(awkward, "html")
    written = [cell for row in csv.reader(io.StringIO(awkward.as_csv())) for cell in row]
    assert not any(cell.startswith(("=", "@")) for cell in written)
    assert any(re.fullmatch(r"-[\d.]+\*\*\*", cell) for cell in written)
    assert r"a\_b$<$/b$>$ \% \& \#1 -{}- \$x\$" in awkward.as_latex()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles(awkward, plain, tmp_path):
    assert_compiles("\n\n".join([awkward.as_latex(), table(plain).as_latex()]), tmp_path)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"horizons": [0, 7]}, "Horizon 7 was not fitted. The horizons are 0 to 3"),
        ({"horizons": [0.5]}, "whole number"),
        ({"horizons": []}, "empty"),
        ({"outcomes": "Y"}, "Did you mean 'y'"),
        ({"outcomes": []}, "empty"),
        ({"labels": ["Output"]}, "must be a dict"),
        ({"digits": -1}, "digits"),
        ({"results": []}, "empty"),
        ({"results": ["ols"]}, "must hold results"),
    ],
)
def test_bad_arguments(res, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        table(**{"results": res} | options)


def test_the_docstrings_example():
    (example,) = doctest.DocTestFinder().find(table, globs={"table": table})
    assert tuple(doctest.DocTestRunner().run(example)) == (0, 5)


@pytest.fixture(scope="module")
def two_fits():
    own = staged(linear("y + z ~ x", [-1, 0]), [0.1, 12.5, -0.9, 1], 0.5)
    other = staged(instrumented([0]), -3, 1.25)
    stage = replace(other._results._fit.first_stage, F=other.params.to_numpy() * 0 + 23.46)
    return table({"OLS": own, "IV": staged(other, first_stage=stage)}, digits=2, stars=True)


def coefficients(params, errors=1.0, **options):
    res = staged(linear(horizons=len(params) - 1), params, errors)
    return table(res, **options).as_frame().iloc[0].tolist()


def test_text(two_fits):
    assert str(two_fits).splitlines() == [
        "=================================",
        "              Horizon (periods)",
        "                  -1         0",
        "---------------------------------",
        "OLS",
        "y               0.10     12.50***",
        "               (0.50)    (0.50)",
        "z              -0.90*     1.00**",
        "               (0.50)    (0.50)",
        "Observations     199       200",
        "---------------------------------",
        "IV",
        "y                        -3.00**",
        "                         (1.25)",
        "Observations               200",
        "First-stage F             23.5",
        "=================================",
        "Response to a shock of 1 in x (OLS); to a shock of 1 in x,",
        "instrumented by w (IV).",
        "Standard errors in brackets: HAC.",
        "* p<0.1, ** p<0.05, *** p<0.01.",
    ]


def test_latex(two_fits):
    assert two_fits.as_latex().splitlines() == [
        r"\begin{tabular}{lcc}",
        r"\toprule",
        r" & \multicolumn{2}{c}{Horizon (periods)} \\",
        r"\cmidrule(l){2-3}",
        r" & $-$1 & 0 \\",
        r"\midrule",
        r"\multicolumn{3}{l}{\textit{OLS}} \\",
        r"y & 0.10 & 12.50$^{***}$ \\",
        r" & (0.50) & (0.50) \\",
        r"\addlinespace[0.3em]",
        r"z & $-$0.90$^{*}$ & 1.00$^{**}$ \\",
        r" & (0.50) & (0.50) \\",
        r"\addlinespace[0.3em]",
        r"Observations & 199 & 200 \\",
        r"\midrule",
        r"\multicolumn{3}{l}{\textit{IV}} \\",
        r"y &  & $-$3.00$^{**}$ \\",
        r" &  & (1.25) \\",
        r"\addlinespace[0.3em]",
        r"Observations &  & 200 \\",
        r"First-stage F &  & 23.5 \\",
        r"\bottomrule",
        r"\multicolumn{3}{l}{\footnotesize Response to a shock of 1 in x (OLS); to} \\",
        r"\multicolumn{3}{l}{\footnotesize a shock of 1 in x, instrumented by w} \\",
        r"\multicolumn{3}{l}{\footnotesize (IV).} \\",
        r"\multicolumn{3}{l}{\footnotesize Standard errors in brackets: HAC.} \\",
        r"\multicolumn{3}{l}{\footnotesize {*} p$<$0.1, {*}{*} p$<$0.05, {*}{*}{*} p$<$0.01.} \\",
        r"\end{tabular}",
    ]


def test_csv(two_fits):
    assert two_fits.as_csv().splitlines() == [
        "fit,response,statistic,-1,0",
        "OLS,y,coef,0.10,12.50***",
        "OLS,y,std_err,0.50,0.50",
        "OLS,y,nobs,199,200",
        "OLS,z,coef,-0.90*,1.00**",
        "OLS,z,std_err,0.50,0.50",
        "OLS,z,nobs,199,200",
        "IV,y,coef,,-3.00**",
        "IV,y,std_err,,1.25",
        "IV,y,nobs,,200",
        "IV,y,F,,23.5",
    ]


@pytest.mark.parametrize("count", [1, 2, 5])
def test_every_row_spans_the_whole_table(count):
    made = table({"only": linear(horizons=count - 1)})
    rows = list(ElementTree.fromstring(made._repr_html_()).iter("tr"))
    spans = [[int(cell.get("colspan", 1)) for cell in row] for row in rows]
    plain, whole = [1] * (count + 1), [count + 1]
    assert spans == [[1, count], plain, whole, plain, plain, plain, whole]
    latex = made.as_latex()
    assert rf"\cmidrule(l){{2-{count + 1}}}" in latex
    assert latex.count(r"\multicolumn") - 1 == latex.count(rf"\multicolumn{{{count + 1}}}{{l}}") > 2


def test_a_wide_number_keeps_its_distance_from_its_neighbours_stars():
    res = staged(linear(horizons=1), [3, -1000], [0.5, 900])
    lines = str(table(res, digits=0, stars=True, labels={"y": "Real output growth"})).splitlines()
    assert lines[4] == "Real output growth      3***  -1000"


@pytest.mark.parametrize(
    ("form", "stub", "count", "blocks"),
    [
        # A column holds "(1.000)" and two spaces. Text has 100 characters, and a page 82.
        ("text", 19, 9, [9]),
        ("text", 20, 9, [5, 4]),
        ("text", 12, 19, [7, 7, 5]),
        ("text", 90, 4, [4]),
        ("text", 90, 5, [3, 2]),
        ("latex", 19, 7, [7]),
        ("latex", 20, 7, [4, 3]),
        ("latex", 12, 16, [6, 6, 4]),
    ],
)
def test_horizons_are_split_evenly_when_they_do_not_fit(form, stub, count, blocks):
    name = "y" * stub
    made = table(staged(linear(horizons=count - 1), 2, 1), labels={"y": name})
    rows = [row[1:] for row in cells(made, form) if row[0] == name]
    assert [row.count("2.000") for row in rows] == blocks
    if form == "latex":
        assert {len(row) for row in rows} == {blocks[0]}
        assert rf"\begin{{tabular}}{{l{'c' * blocks[0]}}}" in made.as_latex()
        assert made.as_latex().count(r"\midrule[\heavyrulewidth]") == len(blocks) - 1
    else:
        rules = [line for line in str(made).splitlines() if line.startswith("=")]
        assert rules == ["=" * (stub + 9 * blocks[0])] * (len(blocks) + 1)


@pytest.mark.parametrize(
    ("params", "errors", "digits", "expected"),
    [
        ([1.26, -0.04, -0.06], 1, 1, ["1.3", "0.0", "-0.1"]),
        ([12.6, -0.4], 1, 0, ["13", "0"]),
        ([0.5], 1, 15, ["0.500000000000000"]),
        ([0.00051, 0.0001], 1e-5, 3, ["0.001", "0.000"]),
        ([0.00049, -0.0001], 1e-5, 3, ["4.90e-04", "-1.00e-04"]),
        ([0.0001], 0.01, 3, ["0.000"]),
        ([0.004], 1e-5, 2, ["4.0e-03"]),
        ([0.04], 1e-5, 1, ["4e-02"]),
        ([0.4], 1e-5, 0, ["4e-01"]),
        ([0, 0], 0, 2, ["0.00", "0.00"]),
        ([1e12 - 1], 1, 1, ["999999999999.0"]),
        ([1e12, 1], 1, 4, ["1.000e+12", "1.000e+00"]),
        ([-3e13], 1, 2, ["-3.0e+13"]),
    ],
)
def test_decimals_give_way_to_exponents_only_at_the_extremes(params, errors, digits, expected):
    assert coefficients(params, errors, digits=digits) == expected


def test_more_digits_than_a_float_holds_are_refused():
    with pytest.raises(ValueError, match="digits"):
        coefficients([1], digits=16)


def test_stars_change_at_their_levels():
    z = stats.norm.isf([p / 2 for p in (0.101, 0.099, 0.051, 0.049, 0.011, 0.009)])
    assert [cell.count("*") for cell in coefficients(z, stars=True)] == [0, 1, 1, 2, 2, 3]


def test_fits_have_headings_unless_each_is_one_row_of_the_same_path():
    y, z, both = linear(), linear("z ~ x"), linear("y + z ~ x")
    nobs = "Observations"
    for fits, stubs in [
        (y, ["y", nobs]),
        ([y], ["y", nobs]),
        ({"a": y}, ["a", "y", nobs]),
        ({"a": y, "b": y}, ["a", "b", nobs]),
        ({"a": y, "b": y, "c": y}, ["a", "b", "c", nobs]),
        ({"a": y, "b": z}, ["a", "y", nobs, "b", "z", nobs]),
        ([y, z], ["Linear LP (1)", "y", nobs, "Linear LP (2)", "z", nobs]),
        ({"a": both, "b": y}, ["a", "y", "z", nobs, "b", "y", nobs]),
    ]:
        assert [row[0] for row in cells(table(fits), "html")[:-1] if row[0]] == stubs
    alike = table({"a": both, "b": both}, labels={"z": "y"})
    assert ["a"] in cells(alike, "html")


def test_a_fit_with_nothing_to_show_is_named():
    fits = {"a": linear(), "b": linear("z ~ x", [5])}
    for options in ({"outcomes": "y"}, {"horizons": [0]}):
        with pytest.raises(ValueError, match="b has none of these outcomes or horizons"):
            table(fits, **options)


def test_notes_say_which_fits_they_hold_for():
    plain, scaled = linear(), linear(delta_units="sd")
    errors = "Standard errors in brackets: HAC."
    assert notes(plain) == f"Response to a shock of 1 in x. {errors}"
    assert notes({"a": plain, "b": scaled, "c": plain}) == (
        "Response of y to a shock of 1 in x (a, c); to a shock of 1 s.d. in x (b). "
        f"One s.d.: {make_d().x.std():.3g}. {errors}"
    )
    halves = staged(plain, settings={"Jackknife": "yes"})
    assert "Half-panel jackknife: no (a); yes (b)." in notes({"a": plain, "b": halves})


def test_an_exact_pretrend_is_explained_only_where_it_is_shown():
    res = staged(linear(horizons=[-2, -1, 0, 1]), 1, [1, 0, 0, 0])
    for horizons, explained in [([-1, 0], True), ([-2, -1], True), ([-2, 0, 1], False)]:
        assert ("by construction" in notes(res, horizons=horizons)) == explained


def test_fits_on_different_calendars_have_no_common_unit():
    monthly = linear(data=make_d().set_axis(pd.period_range("1990", periods=200, freq="M")))
    assert "Horizon (months)" in str(table([monthly, monthly]))
    assert "Horizon (each fit's own periods)" in str(table([monthly, linear()]))


@pytest.mark.parametrize(
    ("low", "caption"),
    [
        (0, "Response of y to a change from 0 to 1 in x. "),
        (-1, "Response of y to a change from -1 to 1 in x (a); to a shock of 1 in x (b). "),
    ],
)
def test_a_binary_fit_shares_its_caption_with_a_linear_fit_of_the_same_move(d, low, caption):
    model = build(d.assign(x=np.where(d.x > 0, 1, low)), "y ~ x")
    assert notes({"a": model.fit(), "b": model.fit("ols")}).startswith(caption + "Standard")
