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
    table = learners["measure"](case._replace(horizons=0), estimators, 5)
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
