"""Covariances, bands and tests, against influence series that are built outside the library."""

from itertools import combinations, product

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import brentq

from slpmodels.exceptions import RatioWarning
from tests.estimation import twin
from tests.reference import andrews, bartlett
from tests.support import build, quietly


def joint_covariance(series, maxlags=None):
    """Each series' own error, with correlations at the median bandwidth."""
    own = [andrews(s) if maxlags is None else maxlags + 1 for s in series]
    errors = np.sqrt([bartlett(s, s, width) for s, width in zip(series, own, strict=True)])
    sums = np.array([[bartlett(a, b, np.median(own)) for a in series] for b in series])
    scale = errors / np.sqrt(sums.diagonal())
    return sums * np.outer(scale, scale)


def beyond(limit, covariance):
    """P(max |t| > limit) for two normal variables, by quadrature."""
    rho = covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1])
    nodes, weights = np.polynomial.legendre.leggauss(200)
    first = limit * nodes
    second = stats.norm(rho * first, np.sqrt(1 - rho**2))
    inside = stats.norm.pdf(first) * (second.cdf(limit) - second.cdf(-limit))
    return 1 - limit * weights @ inside


def assert_max_t(row, effect, covariance, horizons):
    t = np.abs(effect) / np.sqrt(covariance.diagonal())
    pvalue = beyond(t.max(), covariance)
    assert row.statistic == pytest.approx(t.max())
    assert row.horizon == horizons[t.argmax()]
    # Four standard errors of 50,000 draws, and never outside the pointwise and Bonferroni values.
    assert row.pvalue == pytest.approx(pvalue, abs=4 * np.sqrt(abs(pvalue) / 50_000) + 1e-12)
    assert 1 - 1e-4 <= row.pvalue / (2 * stats.norm.sf(t.max())) <= 2 + 1e-4


@pytest.fixture
def data():
    return twin.curved_data()


@pytest.mark.parametrize("maxlags", [None, 0, 1, 5, 159])
@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_the_covariance_across_outcomes_states_and_horizons(data, maxlags, scale):
    data["y"] *= scale
    data.loc[data.index[[0, 1, 60]], "z"] = np.nan
    data["late"] = np.arange(160) % 50 > 20
    res = build(data, "y + g ~ x | z", [0, 3], state="late").fit(
        "ols", cov_kwds={"maxlags": maxlags}
    )
    fits = [
        twin.linear_projection(data, h, outcome, rows=data.late == state)
        for outcome, state, h in product("yg", (False, True), (0, 3))
    ]
    expected = joint_covariance([fit.influence for fit in fits], maxlags)
    units = np.sqrt(np.outer(expected.diagonal(), expected.diagonal()))
    np.testing.assert_allclose(res.params, [fit.estimate for fit in fits])
    np.testing.assert_allclose(res.cov_params() / units, expected / units, atol=1e-9)
    np.testing.assert_allclose(res.tvalues, res.params / np.sqrt(expected.diagonal()))


@pytest.mark.parametrize("sign", [1, -1])
def test_a_persistent_influence_series_has_a_capped_bandwidth(data, sign):
    t = np.arange(160)
    data["x"] = np.cos(np.pi * t / 80)
    data["y"] = np.sin(np.pi * t / 40) * sign**t
    data["z"] = np.cos(np.pi * t / 16)
    influence = twin.linear_projection(data, 0).influence
    assert sign * influence[1:] @ influence[:-1] > 0.98 * influence @ influence
    res = build(data, "y ~ x | z", 0).fit("ols")
    assert res.bse["h0"] == pytest.approx(twin.standard_error(influence))


def test_an_exact_response_does_not_move_the_median_bandwidth(data):
    covariance = build(data, "x + y ~ x | z", 1).fit("ols").cov_params().to_numpy()
    cases = [("x", 1), ("y", 0), ("y", 1)]
    series = [twin.linear_projection(data, h, name).influence for name, h in cases]
    np.testing.assert_allclose(covariance[1:, 1:], joint_covariance(series))
    assert not covariance[0].any()


@pytest.mark.parametrize("alpha", [0.01, 0.1, 0.5])
def test_each_path_has_its_own_band(data, alpha):
    data["slow"] = data.g.rolling(30, min_periods=1).sum().shift(-40).fillna(0)
    res = build(data, "slow + g ~ x | z", [3, 4]).fit("ols")
    band, covariance = res.conf_int(alpha, simultaneous=True), res.cov_params().to_numpy()
    np.testing.assert_allclose(band.mean(axis=1), res.params)
    for path in (slice(0, 2), slice(2, 4)):
        block = covariance[path, path]
        exact = brentq(lambda limit, block=block: beyond(limit, block) - alpha, 0.1, 5)
        multiple = ((band[1] - res.params) / res.bse).iloc[path]
        np.testing.assert_allclose(multiple, exact, rtol=0.015)


@pytest.mark.parametrize("alpha", [1e-7, 0.05, 0.3, 0.6])
def test_a_band_over_one_uncertain_horizon_is_the_interval(data, alpha):
    res = build(data, "x ~ x | z", 1).fit("ols")
    np.testing.assert_allclose(res.conf_int(alpha, True), res.conf_int(alpha))
    exact = build(data, "x ~ x | z", 0).fit("ols")
    assert exact.conf_int(alpha, True).to_numpy().tolist() == [[1, 1]]
    assert exact.cov_params().to_numpy().tolist() == [[0]]


def test_a_t_beyond_every_draw_has_bonferronis_p_value(data):
    data["s"] = np.arange(160) % 2
    data["y"] += 2 * data.x * data.s
    row = build(data, "y ~ x | z", 2, state="s").fit("ols").test_state_dependence().iloc[0]
    assert 6 < row.statistic < 30
    assert row.pvalue == pytest.approx(3 * 2 * stats.norm.sf(row.statistic), abs=0, rel=1e-9)


@pytest.mark.parametrize("maxlags", [None, 2])
def test_linearity_compares_with_the_projection(data, maxlags):
    model = build(data, "y + g ~ x | z", [1, 3], delta=[0.5, -1])
    res = model.fit(recipe="refined", cov_kwds={"maxlags": maxlags}, **twin.UNPENALISED)
    table = res.test_linearity()
    assert list(zip(table.outcome, table.delta, strict=True)) == list(product("yg", (0.5, -1)))
    for row in table.itertuples():
        curved = [twin.cross_fitted(data, h, row.outcome, row.delta, "refined") for h in (1, 3)]
        straight = [twin.linear_projection(data, h, row.outcome, row.delta) for h in (1, 3)]
        pairs = list(zip(curved, straight, strict=True))
        covariance = joint_covariance([a.influence - b.influence for a, b in pairs], maxlags)
        assert_max_t(row, [a.estimate - b.estimate for a, b in pairs], covariance, (1, 3))


@pytest.fixture(scope="module")
def many_paths():
    data = twin.curved_data(450)
    data["s"] = np.array(list("abc"))[np.arange(450) % 3]
    data["y"] += 2 * data.x * (data.s == "c")
    with quietly():
        model = build(data, "y + g ~ x | z", [0, 2], state="s", delta=[0.5, -1, 1.5, 0.2])
        return model.fit(recipe="refined", riesz_kwds={"penalty": 0})  # so that α is curved


def difference(res, first, second, weights=(1, 1)):
    """The effect and covariance of one path less another, from params and cov_params."""
    names = [f"h{h}[{path}]" for path in (first, second) for h in (0, 2)]
    matrix = np.kron([weights[0], -weights[1]], np.eye(2))
    covariance = res.cov_params().loc[names, names].to_numpy()
    return matrix @ res.params[names], matrix @ covariance @ matrix.T


def test_state_dependence_compares_every_pair_of_states(many_paths):
    table = many_paths.test_state_dependence()
    cases = product("yg", (0.5, -1, 1.5, 0.2), combinations("abc", 2))
    for row, (outcome, delta, pair) in zip(table.itertuples(), cases, strict=True):
        assert (row.outcome, row.delta, row.state, row.against) == (outcome, delta, *pair)
        paths = [f"{outcome}, {state}, delta={delta}" for state in pair]
        assert_max_t(row, *difference(many_paths, *paths), (0, 2))


def test_proportionality_compares_every_pair_of_sizes(many_paths):
    table = many_paths.test_proportionality()
    cases = product("yg", "abc", combinations((0.5, -1, 1.5, 0.2), 2))
    for row, (outcome, state, pair) in zip(table.itertuples(), cases, strict=True):
        assert (row.outcome, row.state, row.delta, row.against) == (outcome, state, *pair)
        paths = [f"{outcome}, {state}, delta={delta}" for delta in pair]
        assert_max_t(row, *difference(many_paths, *paths, 1 / np.array(pair)), (0, 2))


@pytest.mark.parametrize("delta", [0.1, -2])
def test_a_ratio_by_the_delta_method(data, delta):
    data.loc[data.index[5], ["z", "y", "g"]] = np.nan
    res = build(data, "z + y + g ~ x", 1, delta=delta).fit("ols", cov_kwds={"maxlags": 2})
    for top, bottom in ("yg", "zg"):
        frame = res.ratio(top, bottom, alpha=0.2)
        assert frame.outcome.tolist() == [f"{top}/{bottom}"] * 2
        assert frame.nobs.tolist() == [159, 158]
        for h, row in enumerate(frame.itertuples()):
            names = [f"h{h}[{top}]", f"h{h}[{bottom}]"]
            a, b = res.params[names]
            gradient = np.array([1 / b, -a / b**2])
            error = np.sqrt(gradient @ res.cov_params().loc[names, names] @ gradient)
            assert (row.coef, row.std_err, row.z) == pytest.approx((a / b, error, a / b / error))
            assert (row.lower, row.upper) == pytest.approx(stats.norm.interval(0.8, a / b, error))
    with pytest.raises(ValueError, match="same outcome"):
        res.ratio("g", "g")


@pytest.mark.parametrize("delta", [0.1, -0.1])
def test_a_ratio_warns_just_where_the_denominator_may_be_zero(data, delta):
    res = build(data, "g + y ~ x | z", [3], delta=delta).fit("ols")
    pvalue = res.pvalues["h3[y]"]
    res.ratio("g", "y", alpha=1.001 * pvalue)
    with pytest.warns(RatioWarning, match=f" {100 * (1 - 0.999 * pvalue):g}% .* y, .*h3"):
        res.ratio("g", "y", alpha=0.999 * pvalue)


def test_a_ratio_over_an_exact_zero_is_missing(data):
    res = build(data, "y + z ~ x | z", 0).fit("ols")
    with pytest.warns(RatioWarning):
        assert res.ratio("y", "z")[["coef", "std_err"]].isna().all(axis=None)


def test_proportionality_of_a_quadratic_plug_in_is_the_t_test_of_its_square(data):
    data["y"] += data.x**2
    model = build(data, "y ~ x | z", 0, delta=[1, -1])
    x, z, y = data.x.to_numpy(), data.z.to_numpy(), data.y.to_numpy()
    b = twin.sieves(x, z, "paper")["degree 2"]
    w = np.linalg.pinv(b)[3]  # the weights of the coefficient on x²
    influence = w * (y - b @ np.linalg.lstsq(b, y, rcond=None)[0])
    res = model.fit("plugin", recipe="paper", cov_kwds={"maxlags": 0})
    statistic = res.test_proportionality().statistic.item()
    assert statistic == pytest.approx(abs(w @ y) / np.linalg.norm(influence))
