import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from slpmodels import SemiparametricLP
from tests.balanced_twin import balanced, residual, shift_terms
from tests.panel.test_linear import two_way
from tests.panels import dummies, fit_panel, in_first_half, make_panel, spelt_out
from tests.support import assert_same, build, quietly

METHODS = [{}, {"recipe": "refined"}, {"recipe": "paper"}, {"method": "plugin"}, {"method": "ols"}]


def levels(rows):
    return [rows.index.get_level_values(name).to_numpy() for name in ("id", "year")]


def assert_is_the_twin(data, rows, model, state_at, **options):
    """Compare the response at h = 2, and its two-way error, with the twin's under these options."""
    entity, year = levels(rows)
    first = in_first_half(rows.dropna(subset="lead")).reindex(rows.index, fill_value=False)
    periods = [year] * model.get("time_effects", False)
    has_jackknife = model["fit"].get("jackknife") is not False
    estimate, psi, _ = balanced(
        rows.lead.to_numpy(),
        rows.x.to_numpy(),
        rows[["w"] * (state_at is not None) + ["x1", "y1"]].to_numpy(),
        entity=entity,
        period=year - 1980,
        effects=dummies(entity, *periods),
        halves=dummies(2 * entity + first, *periods) if has_jackknife else None,
        state_at=state_at,
        **options,
    )
    state = {} if state_at is None else {"state": "w", "state_at": state_at}
    res = fit_panel(data, **model, **state)
    assert res.recipe == "balanced"
    assert res.params["h2"] == pytest.approx(estimate, rel=1e-6)
    used = pd.Series(psi, rows.index)[rows.lead.notna()]
    assert res.bse["h2"] ** 2 == pytest.approx(two_way(used), rel=1e-6)


@pytest.mark.parametrize(
    ("common", "time_effects", "jackknife", "state_at"),
    [
        (False, True, None, None),
        (False, False, False, None),
        (True, False, None, None),
        ("in fours", True, None, None),
        (False, True, None, 0.5),
    ],
)
def test_the_balanced_recipe_against_the_twin(common, time_effects, jackknife, state_at):
    data = make_panel(common=common is True)
    if common == "in fours":
        leaders = make_panel(ragged=False).x.to_numpy().reshape(16, 30)
        data["x"] = leaders[data.id % 4, data.year - 1980]
    rows = spelt_out(data, 2)
    entity, year = levels(rows)
    draw = {False: None, True: year, "in fours": 4 * year + entity % 4}[common]
    model = {"fit": {"jackknife": jackknife}, "time_effects": time_effects}
    assert_is_the_twin(data, rows, model, state_at, draw=draw)


@pytest.mark.parametrize("options", [*METHODS, {"recipe": "balanced"}], ids=str)
@pytest.mark.parametrize("cov_type", ["HAC", "two-way"])
def test_one_entity_equals_the_single_series(sign, options, cov_type):
    fit = options | {"cov_type": cov_type, "jackknife": False}
    res = fit_panel(sign.assign(id="a", year=np.arange(400)), fit=fit)
    assert_same(res, build(sign).fit(**options, cov_type=cov_type.replace("two-way", "HAC-adj")))


@settings(max_examples=10)
@given(seed=st.integers(0, 999), options=st.sampled_from(METHODS), categorical=st.booleans())
def test_row_order_and_names_change_nothing(seed, options, categorical):
    data, rng = make_panel(seed=seed), np.random.default_rng(seed)
    names = pd.Series(rng.permutation(list("abcdefghijklmnop"))[data.id])
    other = data.assign(id=names.astype("category") if categorical else names)
    other = other.sample(frac=1, random_state=seed)
    results = [fit_panel(d, fit=options, time_effects=True, horizons=1) for d in (data, other)]
    assert_same(*results, 1e-6)


@pytest.mark.parametrize("options", METHODS[1:], ids=str)
@pytest.mark.parametrize("state", [{}, {"state": "w", "state_at": 0}])
def test_the_effects_are_absorbed_exactly(options, state):
    data, rng = make_panel(), np.random.default_rng(1)
    effects = 50 * rng.standard_normal(16)[data.id] + 50 * rng.standard_normal(30)[data.year - 1980]
    fit = options | {"jackknife": True}
    results = [
        fit_panel(d, fit=fit, time_effects=True, horizons=1, **state)
        for d in (data, data.assign(y=data.y + effects))
    ]
    assert_same(*results, 1e-6)


def test_a_sieve_runs_on_absorbed_variables_with_folds_by_period():
    """With two entities, the rows in the order of time fall into the same blocks as one series."""
    data = make_panel(2, 101, ragged=False)
    rows = spelt_out(data, 0)
    absorbed = (rows - rows.groupby(level="id").transform("mean")).sort_index(level="year")
    arrays = (absorbed[columns].to_numpy() for columns in ("y", "x", ["x1", "y1"]))
    with quietly():
        expected = SemiparametricLP(*arrays, horizons=0).fit(recipe="refined").params["h0"]
    assert fit_panel(data, fit={"recipe": "refined"}).params["h0"] == pytest.approx(expected)


@pytest.mark.parametrize("options", METHODS, ids=str)
def test_responses_differ_by_a_group_and_by_a_level(options):
    data = make_panel(60, 30)
    data["leverage"] = data.id / 59
    data["y"] = (1 + 2 * data.leverage) * data.z + data.id + 0.3 * data.w
    by_level = fit_panel(data, "y ~ z", options, horizons=0, state="leverage", state_at=[0.2, 0.8])
    np.testing.assert_allclose(by_level.params, [1.4, 2.6], atol=0.1)
    by_group = fit_panel(data, "y ~ z", options, horizons=0, state="leverage > 0.5")
    np.testing.assert_allclose(by_group.params, [1.5, 2.5], atol=0.1)
    assert by_group.test_state_dependence().pvalue.item() < 1e-6


def test_arrays_an_index_and_a_saved_file_give_the_same():
    data = make_panel(ragged=False)
    expected = fit_panel(
        data, "y ~ x | w", {"cov_kwds": {"maxlags": lambda h: h}}, time_effects=True
    )
    indexed = data.set_index(["id", "year"])
    common = {"horizons": 2, "time_effects": True}
    arrays = data[["y", "x", "w"]].to_numpy().T
    for model in (
        SemiparametricLP.from_formula("y ~ x | w", indexed, **common),
        SemiparametricLP(indexed.y, indexed.x, indexed.w, **common),
        SemiparametricLP(*arrays, entity=data.id.to_numpy(), time=data.year.to_numpy(), **common),
        pickle.loads(pickle.dumps(expected)).model,
    ):
        assert_same(model.fit(cov_kwds={"maxlags": lambda h: h}), expected)
    expected.remove_data()
    loaded = pickle.loads(pickle.dumps(expected))
    assert loaded.test_linearity().equals(expected.test_linearity())
    assert str(loaded.summary()) == str(expected.summary())


@pytest.mark.parametrize(
    ("weighted", "linear_after", "common", "state_at"),
    [
        (True, None, False, None),
        (True, None, False, 0.5),
        (True, None, True, None),
        (False, 0, False, None),
        (False, 0, True, None),
        (True, 0, False, 0.5),
    ],
)
def test_weights_and_linear_propagation_against_the_twin(weighted, linear_after, common, state_at):
    data = make_panel(common=common).eval("size = exp(z / 2 + id / 8)" if weighted else "size = 1")
    rows = spelt_out(data, 2)
    mediators = None
    if linear_after is not None:  # y(t), and the flexible controls as they stand at t + 1
        following = spelt_out(data.assign(y=data.w), 1).lead
        mediators = np.column_stack([rows.y, rows.x, following][: 3 if state_at else 2])
        rows["lead"] = rows.lead.mask(np.isnan(mediators).any(axis=1))
    model = {"fit": {"linear_after": linear_after}, "weights": "size"}
    draw = levels(rows)[1] if common else None
    weights = rows["size"].to_numpy()
    assert_is_the_twin(data, rows, model, state_at, draw=draw, weights=weights, mediators=mediators)


def test_the_cap_counts_a_shared_shock_once():
    """The shift is so large that the cap binds."""
    rows = spelt_out(make_panel(common=True), 0)
    entity, year = levels(rows)
    x, z = rows.x.to_numpy(), rows[["x1", "y1"]].to_numpy()
    estimate, _, w = balanced(
        rows.y.to_numpy(), x, z, entity=entity, period=year - 1980, draw=year, delta=12
    )
    linear = 12 / np.linalg.norm(residual(x, np.column_stack([z, np.ones(len(x))])))
    assert np.linalg.norm(w) == pytest.approx(len(set(year)) ** (1 / 8) * linear)
    res = fit_panel(make_panel(common=True), horizons=0, delta=12, entity_effects=False)
    assert res.params.item() == pytest.approx(estimate, rel=1e-6)


@pytest.mark.parametrize("jackknife", [False, True])
def test_the_linear_comparison_has_the_fits_own_jackknife(jackknife):
    res = fit_panel(make_panel(), fit={"jackknife": jackknife})
    halved = spelt_out(make_panel(), 0)
    entity = halved.index.get_level_values("id")
    slopes = [
        np.linalg.lstsq(np.hstack([halved[["x", "x1", "y1"]], dummies(effects)]), halved.y, None)[
            0
        ][0]
        for effects in (entity, 2 * entity + in_first_half(halved))
    ]
    linear = res._fit.linear().params
    assert linear[0] == pytest.approx(2 * slopes[0] - slopes[1] if jackknife else slopes[0])


def test_time_effects_alone_leave_the_controls_as_they_are():
    """Only effects that tell entities apart are taken out of the flexible controls."""
    data = make_panel()
    rows = spelt_out(data, 0)
    entity, year = levels(rows)
    x, z = rows.x.to_numpy(), rows[["x1", "y1"]].to_numpy()
    estimate = balanced(
        rows.y.to_numpy(),
        x,
        z,
        entity=entity,
        period=year - 1980,
        effects=dummies(year),
        terms=lambda x, net, *rest: shift_terms(x, z, *rest),
    )[0]
    res = fit_panel(data, horizons=0, entity_effects=False, time_effects=True)
    assert res.params.item() == pytest.approx(estimate, rel=1e-6)
