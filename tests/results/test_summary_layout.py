"""The summary and its tables, character by character."""

import shutil

import numpy as np
import pytest

from slpmodels._results.tables.escapes import as_csv, as_latex
from slpmodels._results.tables.writer import Table, TitledSummary
from slpmodels._warnings import warning
from slpmodels.exceptions import SLPWarning
from tests.results.reading import assert_compiles, shown
from tests.results.staged import instrumented, linear, outcomes, respecified, staged
from tests.support import build, make_d, words

PAIRS = Table([["a:", "1", "bcd:", "-2"], ["long:", "x\ny", "e:", ""]], None, "Head")


COLUMNS = Table([["0", "-1.5", "<"], ["10", "2", ""]], ["h", "coef", "n"], "Body")


def test_a_whole_summary():
    res = respecified(staged(linear(horizons=1, delta=2), [1, -0.25], [0.5, 0.125]), shock_sd=0.8)
    assert str(res.summary()).splitlines() == [
        "                       Linear Local Projection Results",
        "=" * 78,
        "Dep. Variable:                       y   Method:                     Linear LP",
        "Shock:                               x   No. Controls:                       0",
        "Size, own units:                     2   Covariance Type:                  HAC",
        "Size, std. dev.:                   2.5   Bandwidth:                maxlags = 0",
        "Response:                   per period",
        "Sample:               row 0 to row 199",
        "No. Observations:                  200",
        "Rows dropped:                        0",
        "=" * 78,
        "",
        "                      Response of y to a shock of 2 in x",
        "=" * 78,
        "  h       coef     std err          z     P>|z|     [0.025     0.975]     nobs",
        "-" * 78,
        "  0      1.000       0.500      2.000     0.046      0.020      1.980      200",
        "  1     -0.250       0.125     -2.000     0.046     -0.495     -0.005      199",
        "=" * 78,
        "",
        "Notes:",
        "[1] Formula: y ~ x",
        "[2] A response is the average change in the outcome at t+h when x at t is",
        "    raised by the shock's size. One standard deviation of its innovation is",
        "    0.8.",
    ]


def test_wide_cells_keep_one_space_between_them():
    a, b, c, d = "a" * 21, "b" * 30, "c" * 12, "d" * 25
    assert Table([[a, b, c, d]], None, "").as_text().splitlines()[1] == f"{a} {b}   {c} {d}"
    lines = Table([[a, b, c, d]], list("wxyz"), "").as_text().splitlines()
    assert (lines[0], lines[3]) == ("=" * 92, f" {a} {b} {c} {d}")


def test_html_marks_labels_and_headers():
    assert PAIRS.as_html().splitlines() == [
        '<table class="simpletable">',
        "<caption>Head</caption>",
        "<tr><th>a:</th><td>1</td><th>bcd:</th><td>-2</td></tr>",
        "<tr><th>long:</th><td>x y</td><th>e:</th><td></td></tr>",
        "</table>",
    ]
    assert COLUMNS.as_html().splitlines()[2:-1] == [
        "<tr><th>h</th><th>coef</th><th>n</th></tr>",
        "<tr><th>0</th><td>-1.5</td><td>&lt;</td></tr>",
        "<tr><th>10</th><td>2</td><td></td></tr>",
    ]


def test_latex():
    bare = [
        r"\begin{tabular}{rrr}",
        r"\multicolumn{3}{c}{\textbf{Body}} \\",
        r"\toprule",
        r"h & coef & n \\",
        r"\midrule",
        r"0 & $-$1.5 & $<$ \\",
        r"10 & 2 &  \\",
        r"\bottomrule",
        r"\end{tabular}",
    ]
    assert COLUMNS.as_latex_tabular(center=False).splitlines() == bare
    assert COLUMNS.as_latex_tabular().splitlines() == [r"\begin{center}", *bare, r"\end{center}"]
    assert r"\begin{tabular}{lrlr}" in PAIRS.as_latex_tabular()


def test_csv_puts_the_warnings_under_the_first_table():
    assert TitledSummary([PAIRS, COLUMNS], ["Mind, now"], ["one", "two"]).as_csv().split(
        "\n\n"
    ) == [
        "Head\na:,1,bcd:,-2\nlong:,x y,e:,",
        '"Mind, now"',
        "Body\nh,coef,n\n0,-1.5,<\n10,2,",
        "one\ntwo",
    ]


def test_a_note_does_not_break_at_a_hyphen():
    text = TitledSummary([], [], ["w" * 70 + " first-stage"]).as_text()
    assert text.splitlines() == ["w" * 70, "    first-stage"]


def test_escapes():
    assert as_latex("αΩΒ é -- (-1e-3)") == r"$\alpha$$\Omega$B é -{}- (-1e-3)"
    assert as_latex("(-1e-3)") == "($-$1e$-$3)"
    assert as_csv([["-1", "-a", " +b", "a-b", "-2**"]]) == "-1,'-a,' +b,a-b,-2**"


@pytest.mark.parametrize(
    ("coef", "error", "printed"),
    [
        (1, 250, ["1.00", "250.00", "0.004"]),
        (1, 2.5, ["1.00", "2.50", "0.400"]),
        (1, 0.25, ["1.000", "0.250", "4.000"]),
        (1, 0, ["1.0000", "0.0000", ""]),
        (0.1, 2e-6, ["0.10000000", "0.00000200", "50000.000"]),
        (0.1, 2e-7, ["1.000e-01", "2.000e-07", "5.00e+05"]),
        (-99999.5, 1, ["-99999.50", "1.00", "-99999.500"]),
        (-100000.5, 1, ["-100000.50", "1.00", "-1.00e+05"]),
        (9.9e7, 2, ["99000000.00", "2.00", "4.95e+07"]),
        (1.1e8, 2, ["1.100e+08", "2.000e+00", "5.50e+07"]),
        (9.9e4, 0.002, ["99000.00000", "0.00200", "4.95e+07"]),
        (1.1e5, 0.002, ["1.100e+05", "2.000e-03", "5.50e+07"]),
    ],
)
def test_numbers_have_at_most_ten_digits(coef, error, printed):
    res = staged(linear(horizons=0), coef, error * (1 + 1e-12))
    assert res.summary().tables[1].data[1][1:4] == printed


def test_long_lists_are_cut_short():
    res = outcomes(4, delta=[1, 2, 3, 4])
    res = respecified(res, shock_sd=2.0)
    assert shown(res, "Dep. Variable") == "y0, y1 and 2 more"
    assert shown(res, "Size, own units") == "1, 2, 3 and 1 more"
    assert shown(res, "Size, std. dev.") == "0.5, 1, 1.5 and 1 more"
    assert repr(res) == (
        "<Linear LP: response of y0, y1, y2 and 1 more to a shock in x; 4 sizes; h = 0, 1; 60 rows>"
    )
    res = respecified(instrumented(), instruments=list("abc"))
    assert shown(res, "Instruments") == "a, b and 1 more"
    assert "when the first-stage index of a, b, c moves" in words(res)
    res = respecified(linear(), formula=None, controls=list("abcdefghijklm"))
    assert "Controls: a, b, c, d, e, f, g, h, i, j, k, l and 1 more." in words(res)


def test_the_short_forms_name_what_is_there():
    res = respecified(instrumented(state="z > 0", delta=[1, 2]), warnings=[])
    warnings = [warning("mind", SLPWarning, "Mind.")] * 2
    assert repr(staged(res, warnings=warnings)) == (
        "<2SLS: response of y to a shock in x; instrumented by w; by z > 0; 2 sizes; h = 0 to 2; "
        "200 rows; 2 warnings>"
    )
    assert res._repr_html_().endswith("<p>Horizons: 0 to 2. See summary(), irf and plot().</p>")
    assert repr(staged(res, label="Paper plug-in", recipe="paper")).startswith("<Paper plug-in: ")


def test_a_panels_notes_allow_for_its_effects():
    data = make_d().assign(i=np.arange(200) % 4, t=np.arange(200) // 4)
    for entity, time in [(True, False), (False, True), (False, False)]:
        effects = {"entity_effects": entity, "time_effects": time}
        res = linear("y ~ x | lag(y)", data=data, entity="i", time="t", **effects)
        assert ("net of the effects" in words(res)) == (entity or time)
        assert ("or their entity has no other row" in words(res)) == entity
        assert repr(res).endswith("196 rows; 4 entities>")


@pytest.mark.parametrize("cumulative", [False, True])
@pytest.mark.parametrize("horizons", [[-1, 0], [0, 1], [1, 2]])
def test_pretrends_are_explained_where_there_are_any(horizons, cumulative):
    text = words(linear(horizons=horizons, cumulative=cumulative))
    assert ("dated before the shock" in text) == (-1 in horizons and not cumulative)
    assert ("less the level at t-1" in text) == (-1 in horizons and cumulative)


def test_under_the_t_distribution_the_headers_say_so(d):
    res = build(d).fit("ols")
    res.use_t = True
    assert res.summary().tables[1].data[0][3:5] == ["t", "P>|t|"]


@pytest.mark.parametrize(
    ("name", "latex"),
    [
        ("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX"),
        ("πλοΔςϑµ", r"$\pi$$\lambda$$o$$\Delta$$\varsigma$$\vartheta$$\mu$"),
        ("CO₂", "CO$_{2}$"),
        ("yₜ₋₁", "y$_{t}$$_{-}$$_{1}$"),
        ("R⁴ᵝ", r"R$^{4}$$^{\beta}$"),
        ("a ≠ b ≈ ∞", r"a $\neq$ b $\approx$ $\infty$"),
        ("β\u0302 x\u0304 e\u0301 ά", r"$\hat{\beta}$ \={x} é $\acute{\alpha}$"),
        ("𝛽 ⅓ ％", r"$\beta$ 1/3 \%"),
        ("₹", "{[}indian rupee sign{]}"),
        ("Київ 東京", "Київ 東京"),
    ],
)
def test_latex_writes_letters_and_signs_as_they_look(name, latex):
    assert as_latex(name) == latex


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_greek_letters_scripts_and_signs_compile(tmp_path):
    blocks = [(0x391, 0x3A1), (0x3A3, 0x3CE), (0x2074, 0x208E), (0x20A0, 0x20BF), (0x2190, 0x22FF)]
    lines = [as_latex(chr(code)) for first, last in blocks for code in range(first, last + 1)]
    assert_compiles("\n".join(lines), tmp_path)
