import http.client
import io
import runpy
import sys
import urllib.error
import urllib.request

import pandas as pd
import pytest
import statsmodels.api as sm

from tests.support import ROOT, fit, quietly


@pytest.fixture
def run(monkeypatch, capsys):
    def script(name, *arguments):
        path = ROOT / "docs" / name
        monkeypatch.syspath_prepend(path.parent)
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        runpy.run_path(str(path), run_name="__main__")
        return capsys.readouterr().out

    return script


def test_quickstart(run):
    printed = run("examples/quickstart.py")
    assert "shock of -1 0.19 0.62 0.88 0.87" in " ".join(printed.split())
    assert "Warnings" not in printed


def test_gasoline(run, public_data, tmp_path):
    with quietly():
        printed = run("examples/gasoline.py", public_data / "gasoline.csv", "--plots", tmp_path)
    assert "0.04666 (0.00215) 0.04675 (0.00192)" in " ".join(printed.split())
    assert len(list(tmp_path.glob("*.png"))) == 3


def test_gasoline_says_when_fred_cannot_be_reached(run, monkeypatch):
    def offline(*_, **__):
        raise urllib.error.URLError("no network")

    monkeypatch.setattr(urllib.request, "urlopen", offline)
    with pytest.raises(SystemExit, match=r"FRED cannot be reached.*pass its path"):
        run("examples/gasoline.py")


@pytest.mark.parametrize("length", [0, 1, 30, 40, 5000, 5011, -200, None])
def test_gasoline_says_when_a_download_is_empty_or_cut_short(run, monkeypatch, tmp_path, length):
    months = pd.date_range("1970", "2026-06", freq="MS", name="observation_date")
    names = ["CUSR0000SETB01", "CPIAUCSL", "CPILFESL", "TOTALSA"]
    content = pd.DataFrame(100.0, months, names).to_csv().encode()[:length]

    def answer(*_, **__):
        if length is None:
            raise http.client.IncompleteRead(b"")
        return io.BytesIO(content)

    monkeypatch.setattr(urllib.request, "urlopen", answer)
    with pytest.raises(SystemExit, match="sent too little"):
        run("examples/gasoline.py")
    (tmp_path / "cut.csv").write_bytes(content[:5000] if length is None else content)
    with pytest.raises(SystemExit, match="cannot be read"):
        run("examples/gasoline.py", tmp_path / "cut.csv")


def test_fiscal_multipliers(run, public_data):
    published = pd.read_csv(public_data / "published/rz_multipliers_slack6.5.csv")
    with quietly():
        printed = run("examples/fiscal_multipliers.py", public_data / "ramey_zubairy.csv")
    assert f"h7[True] {published.multrec1[7]:.3f}" in " ".join(printed.split())


def test_fiscal_multipliers_need_no_file(run):
    """Two-stage least squares of summed output on summed spending gives the same multiplier."""
    data = runpy.run_path(str(ROOT / "docs/examples/fiscal_multipliers.py"))["installed_data"]()
    both = data[["y", "g"]]
    sums = both.rolling(8).sum().shift(-7)
    lags = sm.add_constant(pd.concat([both.shift(k) for k in range(1, 5)], axis=1))
    rows = slice(4, -7)
    shock = sm.OLS(data.g[rows], lags[rows]).fit().resid
    multiplier = shock @ sums.y[rows] / (shock @ sums.g[rows])
    assert f"h7 {multiplier:.3f}" in " ".join(run("examples/fiscal_multipliers.py").split())


def test_figure_1(run, tmp_path):
    printed = run("examples/figure1.py", "--paths", 10_000, "--output", tmp_path)
    assert "ARF* on impact is -2.2000" in printed


def test_a_study(run, tmp_path):
    run("examples/studies.py", "sign", "--replications", 3, "--jobs", 1, "--output", tmp_path)
    table = pd.read_csv(tmp_path / "sign.csv")
    assert len(table) == 4 * 4 * 7
    assert (table.rmse < 0.5).all()


@pytest.mark.skipif(not hasattr(sm.tsa, "LocalProjections"), reason="needs statsmodels 0.15")
def test_the_same_model_in_statsmodels(sign):
    theirs = sm.tsa.LocalProjections(sign[["x", "y"]], shock_idx=0, lags=4, horizons=3).fit()
    ours = fit(sign, "y ~ x | lags(x, y, 4)", "ols", horizons=3)
    assert ours.params["h3"] == pytest.approx(theirs.irfs[3, 1, 0])


def test_the_manuals_figures(run, tmp_path):
    run("examples/figures.py", "--output", tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {
        "three_estimators.png",
        "weights.png",
        "okun.png",
    }
