"""With an exposure, the shock is observed once a period, and what is reported says so."""

import numpy as np
import pandas as pd
import pytest

from slpmodels import SemiparametricLP, table
from slpmodels.exceptions import FormulaError, OverlapWarning

N = 30
T = 60


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(0)
    frame = pd.MultiIndex.from_product([range(N), range(T)], names=["i", "t"]).to_frame(index=False)
    frame["size"] = rng.uniform(0, 2, N)[frame.i]
    frame["x"] = rng.standard_normal(T)[frame.t]
    frame["y"] = rng.standard_normal(len(frame)) - frame["size"] * np.maximum(frame.x, 0)
    return frame


def exposed(data, formula="y ~ x", **options):
    return SemiparametricLP.from_formula(
        formula,
        data,
        entity="i",
        time="t",
        time_effects=True,
        exposure="size",
        horizons=0,
        **options,
    )


def test_the_share_of_the_variance_is_that_of_a_period(data):
    wide = {name: data[name].to_numpy().reshape(N, T) for name in ("size", "x", "y")}
    x, y = (
        v - v.mean(axis=0) - v.mean(axis=1, keepdims=True) + v.mean()
        for v in (wide["size"] * wide["x"], wide["y"])
    )
    squares = (x * (y - (x * y).sum() / (x * x).sum() * x)).sum(axis=0) ** 2
    res = exposed(data).fit("ols")
    found = res.diagnostics().iloc[0]
    assert found.top_date == str(squares.argmax())
    assert found.top_share == pytest.approx(squares.max() / squares.sum())
    named = {text.get_text() for text in res.plot_influence(0).axes[0].texts}
    assert named == set(map(str, np.argsort(squares)[-3:]))


def test_a_warning_names_three_periods_and_no_entity(data):
    largest = ", ".join(map(str, sorted(data.x[:T].nlargest(3).index)))
    with pytest.warns(OverlapWarning) as caught:
        exposed(data, delta=3).fit()
    assert any(f"whose edge is at {largest}." in str(each.message) for each in caught)


def test_easings_alone_do_nothing_though_lowering_every_shock_does(data):
    easings = exposed(data, subset="x < 0", delta=-1).fit("ols")
    assert abs(easings.tvalues.iloc[0]) < 2
    assert exposed(data, delta=-1).fit("ols", nonlinear="sign").tvalues.iloc[0] > 4


def test_sizes_and_effects_take_labels(data):
    labels = {"shock of -1": "Easing", "entity": "firm", "time": "quarter"}
    text = str(table(exposed(data, delta=[1, -1]).fit("ols"), labels=labels))
    assert "y, Easing" in text
    assert "y, shock of 1" in text
    assert "Fixed effects: firm and quarter." in text
    assert "two-way by entity and over time." in " ".join(text.split())


@pytest.mark.parametrize(
    ("formula", "first"), [("y ~ x * size", "The shock"), ("y * x ~ x", "In a")]
)
def test_a_product_as_the_shock_is_sent_to_exposure(data, formula, first):
    with pytest.raises(FormulaError, match=f"^{first}") as caught:
        exposed(data, formula)
    assert ("exposure=" in str(caught.value)) == (first == "The shock")
