import json

import numpy as np
import pandas as pd
import pytest

from slpmodels import SemiparametricLP, simulation
from tests.reference import independent
from tests.support import assert_same, build, codes, make_d, quietly, warns, words


def noise(rows=400):
    return make_d(rows).assign(e=np.random.default_rng(1).standard_normal(rows))


CASES = {
    "extrapolation": (noise(), "y ~ x | lags(x, y, z, 12)"),
    "an episode": (noise().assign(war=lambda d: d.index // 5 == 20), "y ~ x | lag(y) | war"),
    "its size can be foreseen": (noise().eval("x = x * (1 + (z > 0))"), "y ~ x | z"),
    "nonlinear in the controls": (noise().eval("x = x + 0.7 * abs(z)"), "y ~ x | z"),
    "no density": (noise().eval("x = x * (e > -0.6)"), "y ~ x | lag(y)"),
    "heavy tails": (noise().eval("x = x ** 3"), "y ~ x | lag(y)"),
}


@pytest.mark.parametrize("check", CASES)
def test_each_check_chooses_the_balanced_recipe_and_warns_who_pins_another(check):
    model = build(*CASES[check], delta=0.3)
    with quietly():
        res = model.fit()
        assert_same(res, model.fit(recipe="balanced"), 0)
        pinned = [model.fit(folds=10), model.fit(recipe="paper", riesz_kwds={"degree": 1})]
    assert res.recipe == "balanced"
    assert check in words(res).partition("The default chose the balanced")[2]
    for other in pinned:
        assert check in words(other).partition(f"recipe={other.recipe!r} is made for")[2]


def test_one_state_that_fails_decides_for_all():
    model = build(noise().eval("x = x * ((e > 0) | (z > 0))"), state="z > 0", delta=0.3)
    with quietly():
        assert "of the rows where z > 0 is False. To pin" in words(model.fit())


def test_the_warning_has_a_class_of_its_own():
    with warns("pinned-recipe", "extrapolation.*without a recipe"):
        build(*CASES["extrapolation"]).fit(recipe="refined")


def test_the_leverage_is_that_of_each_folds_training_rows():
    data, formula = CASES["extrapolation"]
    b = build(data, formula).exog
    b[:, 0] = 1
    assert len(independent(b)) == 37
    block = np.arange(len(b)) * 10 // len(b)
    trained = [np.linalg.inv(b[abs(block - k) > 1].T @ b[abs(block - k) > 1]) for k in range(10)]
    leverage = np.mean([row @ trained[k] @ row for row, k in zip(b, block, strict=True)])
    assert f"mean leverage {leverage:.2f}" in words(build(data, formula, delta=0.3).fit())


def test_the_papers_designs_mostly_keep_the_refined_recipe():
    kept = 0
    for seed in range(20):
        for design, state in ((simulation.sign_model, None), (simulation.state_model, "lag(y)>0")):
            model = build(design().simulate(500, seed), state=state, horizons=0)
            with quietly():
                kept += model.fit().recipe == "refined"
    assert kept >= 34


def test_where_it_keeps_the_refined_recipe_the_numbers_are_the_same(sign):
    res = build(sign).fit()
    assert_same(res, build(sign).fit(recipe="refined"), 0)
    assert "chose-refined" in codes(res)


def test_a_sample_too_short_for_folds_is_balanced(d):
    with quietly():
        assert build(d[:60], "y ~ x", horizons=45).fit().recipe == "balanced"


@pytest.mark.parametrize(
    "named", [{"folds": 10}, {"sieve": "hermite"}, {"riesz_kwds": {}}, {"method": "plugin"}]
)
def test_arguments_of_cross_fitting(d, named):
    assert build(d).fit(**named).recipe == "refined"
    for recipe in ("balanced", "auto"):
        with pytest.raises(ValueError, match=f"{next(iter(named))}=.* does not go with"):
            build(d).fit(recipe=recipe, **named)


def test_every_real_specification_is_balanced_with_usable_errors(public_data):
    ratios = []
    for spec in json.loads((public_data / "specifications/specifications.json").read_text()):
        data = pd.read_csv(public_data / "specifications" / spec.pop("file"), index_col=0)
        del spec["name"]
        spec["subset"] = slice(*spec["subset"]) if "subset" in spec else None
        with quietly():
            model = SemiparametricLP.from_formula(data=data, delta_units="sd", **spec)
            res = model.fit()
        assert res.recipe == "balanced"
        ratios.append((res.bse / model.fit("ols").bse).median())
    assert np.median(ratios) <= 2.0
    assert max(ratios) <= 4.5
