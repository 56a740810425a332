"""The benchmarks, at sizes so small that only gross faults show."""

import runpy

import numpy as np
import pandas as pd
import pytest

from tests.support import ROOT, build, make_d

FOLDER = ROOT / "docs/benchmarks"


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(FOLDER)
    return lambda name: runpy.run_path(str(FOLDER / name))


def test_measures_and_their_table(script, capsys):
    study = script("study.py")
    result, warned = study["fit"](build(make_d(), horizons=1), method="ols")
    # The first truth is inside both intervals, and the second only inside the first.
    truths = [result.params.to_numpy() - shift for shift in ([0, 0], [0, 4])]
    table = study["tabulate"]([{"LP": study["score"](result, warned, t)} for t in truths])
    study["print_measures"](table.rename_axis("Fit"), ["coverage", "worst", "rmse"])
    assert capsys.readouterr().out.splitlines()[:3] == [
        "| Fit | Mean coverage | Worst horizon | RMSE |",
        "| --- | --- | --- | --- |",
        "| LP | 0.750 | 0.500 | 1.414 |",
    ]


def test_the_default_mends_a_shock_with_clustered_volatility(script):
    recipes = script("recipes.py")
    table = recipes["measure"](recipes["CASES"]["clustered"]._replace(horizons=0), 10)
    assert table.balanced.tolist() == [0, 0, 1, 1]
    assert table.coverage["Default"] >= 0.7
    assert table.coverage["Linear LP"] <= 0.3


def test_the_papers_recipe_is_biased_by_a_persistent_shock(script):
    learners = script("learners.py")
    case, estimators = learners["CASES"]["persistent"]
    table = learners["recipes"].compare(case._replace(horizons=0), estimators, 5)
    assert table.coverage["paper"] <= 0.4


@pytest.mark.parametrize("outcome", ["y", "diff(y)"])
def test_a_planted_kink_has_its_exact_mean_effect(script, outcome):
    module = script("specifications.py")
    data = pd.DataFrame({"date": [1, 2, 3], "x": [-2.0, 2.0, 0.0], "y": 0.0})
    spec = module["Specification"](f"{outcome} + z ~ x | lag(y)", data, {})
    planted, effect = module["plant_kink"](spec, data, 3)
    assert planted.y.tolist() == ([0, 3, 0] if outcome == "y" else [0, 3, 3])
    assert effect == 2  # the mean of 0, 3 and 3, at δ = 2


def test_a_real_specification(script, public_data):
    module = script("specifications.py")
    table = module["measure"](module["read"](public_data / "specifications")["technology"], 3)
    assert table["Standard error"].tolist() == pytest.approx([1, 30, 1.4, 1.4], rel=0.05)
    assert table["Placebo coverage"]["Default"] >= 0.8


@pytest.mark.slow
def test_a_quick_look_at_size_and_coverage(script):
    """The targets of the full benchmark, to within two Monte Carlo errors of this small one."""
    module = script("inference.py")
    n = 400  # so that a test which rejects 15% of the time fails 99 times in 100
    margin = 2 * np.sqrt(0.08 * 0.92 / n)
    rates = module["rates"](500, n)
    assert (rates.filter(regex="size|misses") <= 0.08 + margin).sum() == 5
    assert (rates.filter(like="power") > 0.08 + margin).sum() == 3
    assert module["interaction_coverage"](500, n).mean() >= 0.92 - margin


def test_the_speed_benchmark_times_like_against_like(script):
    module = script("speed.py")
    data = module["simulated"](200, 3)
    ours = module["ours"](data, 2, method="ols", cov_kwds={"maxlags": 13})
    assert ours["h12"] == pytest.approx(module["statsmodels_loop"](data, 2)[12]["v0"])


def test_linear_after_misses_a_delayed_kink(script):
    module = script("propagation.py")
    table, rejected = module["measure"](
        module["CASES"]["delayed"]._replace(rows=8000, horizons=4), 2
    )
    assert table.worst["L = 1"] == 0
    assert table.coverage["Balanced"] >= 0.8
    assert rejected == 1


def test_the_headline_has_a_cell_per_estimator(script):
    module = script("headline.py")
    assert set(module["CASES"]) <= set(script("propagation.py")["CASES"])
    cells = module["measure"]("feedback", 2)
    assert cells.str.fullmatch(r"[01]\.\d\d / [01]\.\d\d; 0\.\d{3}").tolist() == [True] * 3


def test_the_true_form_beats_a_wrong_one(script):
    module = script("forms.py")
    table = module["measure"](*module["CASES"]["quadratic"], 4)
    assert table.rmse["True form"] < table.rmse["Wrong form, leverage"]


def test_the_placebo_of_each_assumption(script, public_data):
    spec = script("specifications.py")["read"](public_data / "specifications")["climate"]
    errors = script("placebos.py")["measure"](spec, 2)[0]["Standard error"]
    assert errors["Linear LP, HC0"] < errors["Linear LP, HC3"]
    assert errors["L = 1"] < errors["Balanced"]


@pytest.mark.parametrize("name", ["ratios", "persistence", "smoothing", "transition"])
def test_the_transforms_are_near_their_truths(script, name):
    module = script("transforms.py")
    assert module["measure"](module["CASES"][name], 2).coverage.mean() >= 0.7


@pytest.mark.parametrize(
    "name", ["weighted", "law", "cohorts-4", "exposure", "events-treated", "instrumented"]
)
def test_the_applied_panels_are_near_their_truths(script, name):
    module = script("applied_panels.py")
    case = module["CASES"][name]
    table, _ = module["measure"](case, 2)
    assert table.rmse["Default"] < 3 * table.std_err["Default"]


@pytest.mark.parametrize(
    ("name", "case"), [("panels", "countries"), ("instruments", "strong-500"), ("binary", "crisis")]
)
def test_the_other_designs_are_near_their_truths(script, name, case):
    module = script(f"{name}.py")
    table = module["measure"](module["CASES"][case], 2).filter(regex="Default|L = 1", axis=0)
    assert (table.rmse < 3 * table.std_err).sum() == len(table) >= 2
