"""The table of a journal article."""

import csv
import doctest
import io
import re
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from slpmodels import table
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
    body = "\n\n".join([awkward.as_latex(), table(plain).as_latex()])
    source = rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{body}"
    (tmp_path / "t.tex").write_text(source + r"\end{document}", "utf-8")
    run = subprocess.run(["pdflatex", "-halt-on-error", "t.tex"], cwd=tmp_path, capture_output=True)
    assert run.returncode == 0, run.stdout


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
