"""What the summary and the short forms show, and in which order."""

import pytest

from slpmodels.exceptions import OverlapWarning
from tests.results.test_numbers_shown import response_rows
from tests.support import build


@pytest.fixture
def warned(d):
    with pytest.warns(OverlapWarning):
        return build(d.rename(columns={"y": "<y>"}), "`<y>` ~ x", 5, delta=9).fit("plugin")


def test_chosen_horizons(d):
    res = build(d, "y + z ~ x", [1, 2, 4, 8]).fit("ols")
    for horizons, shown in [([8, 2], [2, 8]), (2, [1, 2]), (range(4, 9, 4), [4, 8])]:
        rows = response_rows(res.summary(0.1, horizons=horizons))
        expected = res.summary_frame().query(f"horizon in {shown}")
        assert [int(row[0]) for row in rows] == shown * 2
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
