import numpy as np
import pandas as pd
import pytest
from scipy import stats

from slpmodels import simulation
from slpmodels._fit.record import Paths
from slpmodels.exceptions import FormulaError, RatioWarning
from tests.results.staged import staged
from tests.support import build, fit, make_d


@pytest.fixture(scope="module")
def res():
    data = make_d(300).rename(columns={"z": "a, [b] = c"})
    data["s"] = pd.cut(data["a, [b] = c"].shift(), [-9, 0, 9])
    return fit(data, "y + `a, [b] = c` ~ x | lag(y)", state="s", delta=[1, -0.5], horizons=[1, 12])


def test_every_printed_name_can_be_typed_back(res):
    for name in res.params.index:
        for typed in (name, name.replace(" ", ""), name.replace("delta=1", "delta = 1.0")):
            test = res.t_test(f"{typed} = 0")
            assert test.effect.item() == res.params[name]
            assert test.pvalue == pytest.approx(res.pvalues[name])


def test_strings_and_matrices_agree_with_the_algebra(d):
    res = fit(d, state="z > 0")
    matrix, target = np.array([[1, 0, 0, -1, 0, 0], [0, 2, 0, 0, 0, 1.0]]), np.array([0, 1.0])
    gap, covariance = matrix @ res.params - target, matrix @ res.cov_params().to_numpy() @ matrix.T
    wald = gap @ np.linalg.solve(covariance, gap)
    equations = ["h0[False] == h0[True]", "2 * h1[False] + h2[True] = 1e0"]
    for hypothesis in (", ".join(equations), equations, (matrix, target)):
        np.testing.assert_allclose(
            res.t_test(hypothesis).tvalue, gap / np.sqrt(covariance.diagonal())
        )
        assert res.wald_test(hypothesis).pvalue == pytest.approx(stats.chi2.sf(wald, 2))
        assert res.f_test(hypothesis).pvalue == pytest.approx(stats.f.sf(wald / 2, 2, res.df_resid))
    assert "Test for Constraints" in str(res.t_test(matrix))
    assert res.wald_test(equations * 2).statistic == pytest.approx(wald)


def test_a_wald_test_does_not_depend_on_units(d):
    tests = [
        fit(d.assign(z=k * d.z), "y + z ~ x").wald_test("h2[y] = 0, h2[z] = 0") for k in (1, 1e-9)
    ]
    assert tests[0].statistic == pytest.approx(tests[1].statistic)


def test_tests_pass_over_an_exact_response(d):
    res = fit(d, "x ~ x | lag(y)")
    assert res.wald_test("h0 = 1, h1 = 0").statistic == pytest.approx(res.tvalues["h1"] ** 2)
    assert res.test_linearity().horizon[0] > 0
    with pytest.raises(ValueError, match="only exact"):
        res.wald_test("h0 = 1")


@pytest.mark.parametrize(
    ("hypothesis", "message"),
    [
        ("h12 = 0", "no parameter 'h12'. Did you mean"),
        ("h1[True] = 0", r"no parameter 'h1\[True\]'"),
        ("x = 0", "no parameter 'x'"),
        ("h1 * h2 = 0", "linear equations"),
        ("h1 = ", "Cannot read"),
        ("1 = 1", "names no parameter"),
        (np.eye(2), "3 columns"),
    ],
)
def test_hypotheses_that_cannot_be_read(d, hypothesis, message):
    with pytest.raises(FormulaError, match=message):
        fit(d).t_test(hypothesis)


def test_simultaneous_bands_are_wider_and_repeat(res):
    band = res.conf_int(simultaneous=True)
    multiple = (band[1] - res.params) / res.bse
    assert multiple.between(1.96, stats.norm.isf(0.05 / 4) + 1e-9).all()
    assert band.equals(res.conf_int(simultaneous=True))


def test_whole_path_tests_at_one_horizon_are_t_tests(d):
    res = fit(d, state="z > 0", delta=[1, -0.5], horizons=[1])
    by_state = res.t_test("h1[False, delta=-0.5] = h1[True, delta=-0.5]")
    by_size = res.t_test("h1[True, delta=1] = -2 * h1[True, delta=-0.5]")
    assert res.test_state_dependence().pvalue[1] == pytest.approx(by_state.pvalue)
    assert res.test_proportionality().pvalue[1] == pytest.approx(by_size.pvalue)


def test_whole_path_tests_find_what_is_there():
    sign = fit(simulation.sign_model().simulate(8000, seed=0), delta=[1, -1])
    interaction = fit(
        simulation.interaction_model().simulate(2000, seed=0), state="r", state_at=[-1, 0, 1]
    )
    assert (sign.test_linearity().pvalue < 0.01).all()
    assert sign.test_proportionality().pvalue.item() < 0.01
    table = interaction.test_state_dependence()
    assert list(zip(table.state, table.against, strict=True)) == [(-1, 0), (-1, 1), (0, 1)]
    assert (table.pvalue < 0.01).all()


def test_tests_with_nothing_to_compare(d):
    res, linear = fit(d), fit(d, method="ols", delta=[1, 2])
    plug_in = build(d).fit("plugin", sieve_kwds={"max_degree": 1})
    for test, message in [
        (res.test_state_dependence, "Pass state="),
        (res.test_proportionality, r"delta=\[1, -1\]"),
        (lambda: res.ratio("y", "x"), "two outcomes"),
        (linear.test_linearity, "by construction"),
        (linear.test_proportionality, "by construction"),
        (plug_in.test_linearity, "by construction"),
    ]:
        with pytest.raises(ValueError, match=message):
            test()


def test_a_ratio_is_the_instrumental_variables_estimate(d):
    d["g"] = 2 * d.x + d.z
    res = build(d, "y + g ~ x", cumulative=True).fit("ols", cov_kwds={"maxlags": 0})
    row = res.ratio("y", "g").loc["h1"]
    y, g, x = (s[:-1] - s[:-1].mean() for s in (d.y + d.y.shift(-1), d.g + d.g.shift(-1), d.x))
    slope = x @ y / (x @ g)
    assert row.coef == pytest.approx(slope)
    assert row.std_err == pytest.approx(np.linalg.norm(x * (y - slope * g)) / abs(x @ g))
    assert row.index.tolist() == res.summary_frame().columns.tolist()


def test_denominators(d):
    res = fit(d, "y + x ~ x | lag(y)")
    with pytest.warns(RatioWarning, match="holds zero at h1, h2"):
        ratio = res.ratio("y", "x")
    assert (ratio.coef["h0"], ratio.std_err["h0"]) == pytest.approx(
        (res.params["h0[y]"], res.bse["h0[y]"])
    )
    with pytest.raises(ValueError, match="Did you mean 'x'"):
        res.ratio("y", "X")


def test_restrictions_that_the_model_makes_dependent(d):
    res = fit(d, method="ols", state="z", state_at=[-1, 0, 1])
    chained = res.wald_test("h1[-1] = h1[0] = h1[1]")
    assert chained.df_denom == 1
    assert chained.statistic == pytest.approx(res.t_test("h1[-1] = h1[0]").tvalue.item() ** 2)
    assert res.wald_test("h1[-1] = 0, h1[0] = 0, h1[1] = 0").df_denom == 2
    with pytest.raises(ValueError, match="contradict"):
        res.wald_test("h1[0] = 0, h1[0] = 1")


def test_a_series_of_weights_is_read_by_its_labels(d):
    res = fit(d)
    assert res.t_test(pd.Series({"h2": 1, "h1": 0, "h0": 0})).effect.item() == res.params["h2"]


def test_propagation_tests_the_remainder_above_its_horizon(d):
    res = build(d, "y ~ x", 3).fit("ols")
    other = build(d, "z ~ x", 3).fit("ols")
    remainder = Paths(other.params.to_numpy() + np.array([0, 9, 0, 0]), other._fit.influence)
    row = staged(res, linear_after=1, remainder=remainder).test_propagation().iloc[0]
    t = other.tvalues.abs()[2:]
    assert (row.statistic, f"h{row.horizon}") == (pytest.approx(t.max()), t.idxmax())
    assert row.pvalue == pytest.approx(1 - (1 - other.pvalues[2:].min()) ** 2, abs=0.02)
    with pytest.raises(ValueError, match=r"fit\(linear_after=1\)"):
        res.test_propagation()
    with pytest.raises(ValueError, match="No horizon is above linear_after=3"):
        staged(res, linear_after=3, remainder=remainder).test_propagation()
