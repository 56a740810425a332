import csv
import io
import shutil
import subprocess

import numpy as np
import pytest
from statsmodels.iolib.summary import Summary
from statsmodels.iolib.summary2 import summary_col

from tests.support import fit, make_d, words

NAMES = ["<b>gdp_growth</b> % & #1", '=SUM("a", b)', "π ≥ [é]^{~}$\\"]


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
    for html in (awkward._repr_html_(), awkward.tables[1].as_html()):
        assert "<b>" not in html
        assert "<caption>Response of &lt;b&gt;gdp_growth&lt;/b&gt; % &amp; #1" in html


def test_csv(awkward):
    cells = [cell for row in csv.reader(io.StringIO(awkward.as_csv())) for cell in row]
    assert {NAMES[0], "'" + NAMES[1], awkward.tables[1].title} <= set(cells)
    assert not any(cell.startswith(("=", "@", "+")) for cell in cells)


def test_latex_keeps_titles_and_names(awkward):
    assert r"Response of $<$b$>$gdp\_growth$<$/b$>$ \% \& \#1" in awkward.as_latex()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles(awkward, tmp_path):
    preamble = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    (tmp_path / "t.tex").write_text(f"{preamble}\n{awkward.as_latex()}\n\\end{{document}}", "utf-8")
    run = subprocess.run(["pdflatex", "-halt-on-error", "t.tex"], cwd=tmp_path, capture_output=True)
    assert run.returncode == 0, run.stdout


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
