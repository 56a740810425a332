"""A program or a file from an earlier release gives what it gave then."""

import json
from functools import partial
from pathlib import Path

import pytest

from slpmodels import SemiparametricLPResults
from tests.compatibility import format2_files, format3_files, saved_files, script

HERE = Path(__file__).parent
OUTPUT = json.loads((HERE / "output.json").read_text())
SAVED = {
    name: tables
    for path in sorted(HERE.glob("saved/*.json"))
    for name, tables in json.loads(path.read_text()).items()
}
FORMAT_2 = json.loads((HERE / "format2/contents.json").read_text())
FORMAT_3 = json.loads((HERE / "format3/contents.json").read_text())


# These states take every third row, for which the release's bandwidth was wrong.
for _name, _columns in OUTPUT["states"].items():
    if _name.startswith("text"):
        for _column in ("std_err", "z", "pvalue", "lower", "upper", "statistic"):
            _columns.pop(_column, None)
del OUTPUT["states"]["text: state dependence"]["horizon"]

# A ratio's standard error depended on the other horizons. It now has its own bandwidth.
for _column in ("std_err", "z", "pvalue", "lower", "upper"):
    del OUTPUT["inference"]["ratio"][_column]

# Two-way correlations counted the part within entities twice. The variances were right.
_panel = FORMAT_2["panel.pickle"]
_names = _panel["covariance"].pop("index")
VARIANCES = [_panel["covariance"].pop(name)[j] for j, name in enumerate(_names)]
_panel["bands"].clear()
del _panel["linearity"]["pvalue"]

# Fitted anew, a panel's controls are now net of its effects, which 0.3.0 corrects.
del FORMAT_2["panel.pickle"]["refit"]


def close_to(value):
    return pytest.approx(value, rel=1e-8, abs=1e-10) if isinstance(value, float) else value


def assert_unchanged(tables, expected):
    """A table may gain columns. Those that it had keep their labels and their numbers."""
    assert list(tables) == list(expected)
    for name, columns in expected.items():
        for column, values in columns.items():
            assert tables[name][column] == list(map(close_to, values)), f"{name}: {column}"


@pytest.mark.parametrize("study", OUTPUT)
def test_the_script_gives_the_released_output(study):
    assert_unchanged(script.run(getattr(script, study)), OUTPUT[study])


@pytest.mark.parametrize("name", SAVED)
def test_a_released_file_opens(name):
    res = SemiparametricLPResults.load(HERE / "saved" / name)
    assert_unchanged(script.run(partial(saved_files.contents, res)), SAVED[name])


@pytest.mark.parametrize("name", FORMAT_2)
def test_a_file_of_format_2_opens(name):
    res = SemiparametricLPResults.load(HERE / "format2" / name)
    assert_unchanged(script.run(partial(format2_files.contents, res)), FORMAT_2[name])


@pytest.mark.parametrize("name", FORMAT_3)
def test_a_file_of_format_3_opens(name):
    res = SemiparametricLPResults.load(HERE / "format3" / name)
    methods = format3_files.METHODS[Path(name).stem]
    assert_unchanged(script.run(partial(format3_files.contents, res, *methods)), FORMAT_3[name])


@pytest.mark.parametrize(("name", "df"), [("balanced", 113), ("panel", 75), ("instruments", 115)])
def test_a_file_of_format_2_keeps_the_releases_degrees_of_freedom(name, df):
    assert SemiparametricLPResults.load(HERE / f"format2/{name}.pickle").df_resid == df


def test_a_released_cross_fit_is_not_repeated_with_another_recipe():
    res = SemiparametricLPResults.load(HERE / "saved/pandas3_undated.pickle")
    with pytest.raises(ValueError, match="does not say how it was made"):
        res.placebo(2)


def test_two_way_variances_are_as_released():
    res = SemiparametricLPResults.load(HERE / "format2/panel.pickle")
    assert res.cov_params().to_numpy().diagonal() == pytest.approx(VARIANCES, rel=1e-8)


@pytest.mark.parametrize(
    ("name", "recipe", "rows"),
    [
        ("annual_dates", None, ["Method: Linear LP", "Bandwidth: Andrews"]),
        ("annual_column", "refined", ["Method: Plug-in", "Sieve: Hermite, degree <= 2"]),
        ("quarterly_fiscal", "paper", ["Riesz: lasso, degree 2", "Covariance Type: HAC "]),
        ("undated", "refined", ["Method: DR-NLO", "Folds: 10", "Bandwidth: maxlags = 2"]),
    ],
)
def test_a_released_file_says_how_it_was_fitted(name, recipe, rows):
    res = SemiparametricLPResults.load(HERE / f"saved/pandas3_{name}.pickle")
    header = " ".join(str(res.summary().tables[0]).split())
    assert res.recipe == recipe
    assert [row for row in rows if row not in header] == []
