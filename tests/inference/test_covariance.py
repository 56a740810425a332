import numpy as np
import pytest
from arch.covariance.kernel import Bartlett
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter
from scipy.stats import norm

from slpmodels import SemiparametricLP
from slpmodels._data.dates import Dates
from slpmodels._inference.covariances import andrews_bandwidths, bandwidths
from slpmodels._inference.joint import CovarianceOptions, critical_value, max_t_test
from slpmodels._sample.rows import Rows
from tests.reference import andrews, bartlett
from tests.support import build


def joint_of(series, maxlags):
    periods = np.arange(series.shape[1])
    key = Rows(0 * periods, periods, Dates("row", periods), None)
    return CovarianceOptions("HAC", maxlags).joint(series, key)


@given(seed=st.integers(0, 999), rho=st.floats(-0.99, 0.99), length=st.integers(12, 80))
def test_the_joint_covariance_is_the_double_sum(seed, rho, length):
    series = lfilter([1], [1, -rho], np.random.default_rng(seed).standard_normal((3, length)))
    series[0, :3] = series[1, -4:] = series[2, 5] = 0
    own = [andrews(s) for s in series]
    errors = np.sqrt([bartlett(s, s, b) for s, b in zip(series, own, strict=True)])
    sums = np.array([[bartlett(a, b, np.median(own)) for a in series] for b in series])
    scale = errors / np.sqrt(sums.diagonal())
    joint = joint_of(series, None)
    np.testing.assert_allclose(joint.std_errors, errors)
    np.testing.assert_allclose(joint.of(np.arange(3)), sums * np.outer(scale, scale), atol=1e-9)


def test_a_fixed_bandwidth_against_arch():
    series = np.random.default_rng(0).standard_normal((3, 100))
    expected = 100 * Bartlett(series.T, bandwidth=6, center=False).cov.long_run
    np.testing.assert_allclose(joint_of(series, [6]).of(np.arange(3)), expected)


def test_the_bandwidth_of_an_autoregression():
    series = lfilter([1], [1, -0.5], np.random.default_rng(0).standard_normal((1, 200_000)))
    assert andrews_bandwidths(series)[0] == pytest.approx(
        1.1447 * (200_000 / 0.75**2) ** (1 / 3), rel=0.01
    )


@pytest.mark.parametrize("method", ["dr", "plugin", "ols"])
@pytest.mark.parametrize("cov_type", ["HAC", "HAC-adj"])
def test_intervals_and_covariance_agree_with_bse(d, method, cov_type):
    model = build(d, "y + z ~ x | lag(y)", state="lag(z) > 0", delta=[1, -0.5])
    res = model.fit(method, cov_type=cov_type)
    for alpha in (0.05, 0.1):
        np.testing.assert_allclose(
            res.conf_int(alpha)[1], res.params + norm.isf(alpha / 2) * res.bse
        )
        np.testing.assert_allclose(res.summary_frame(alpha).lower, res.conf_int(alpha)[0])
    np.testing.assert_allclose(res.pvalues, 2 * norm.sf(abs(res.params / res.bse)))
    np.testing.assert_allclose(np.diag(res.cov_params()), res.bse**2)
    assert np.linalg.eigvalsh(res.cov_params()).min() > -1e-15


def test_the_largest_t_in_closed_form():
    assert critical_value(np.diag([1.0, 4, 9, 0]), 0.05) == pytest.approx(
        norm.isf((1 - 0.95 ** (1 / 3)) / 2), abs=0.02
    )
    assert critical_value(np.ones((5, 5)), 0.05) == pytest.approx(1.96, abs=0.02)
    statistic, pvalue, at = max_t_test(np.array([0.0, 1, -4]), np.diag([0.0, 1, 4]), np.zeros(3))
    assert (statistic, at) == (2, 2)
    assert pvalue == pytest.approx(1 - (1 - 2 * norm.sf(2)) ** 2, abs=0.004)


@pytest.mark.parametrize("spacing", ["second", "third", "uneven", "one stray"])
def test_the_bandwidth_follows_the_rows_own_spacing(spacing):
    rng, t = np.random.default_rng(0), np.arange(3000)
    x, y = lfilter([1], [1, -0.9], rng.standard_normal(3000)), rng.standard_normal(3000)
    rows, step = {
        "second": (t % 2 == 0, 2),
        "third": (t % 3 == 0, 3),
        "uneven": (np.isin(t % 7, [0, 2, 4]), 2),
        "one stray": ((t % 2 == 0) | (t == 501), 2),
    }[spacing]
    res = SemiparametricLP(y, np.where(rows, x, np.nan), horizons=[24], cumulative=True).fit("ols")
    rows &= t < 2976
    shock, lead = x[rows] - x[rows].mean(), np.convolve(y, np.ones(25))[24:][t[rows]]
    slope = shock @ lead / (shock @ shock)
    influence = np.zeros(3000)
    influence[rows] = shock * (lead - lead.mean() - slope * shock) / (shock @ shock)
    bandwidth = step * andrews(influence[rows])
    assert bandwidth > 24
    assert res.bse.item() ** 2 == pytest.approx(bartlett(influence, influence, bandwidth))


def test_empty_periods_before_the_rows_leave_their_spacing_alone():
    series = np.zeros(200)
    series[::2] = lfilter([1], [1, -0.9], np.random.default_rng(0).standard_normal(100))
    series[51] = series[50]
    late = np.r_[np.zeros(5000), series]
    assert bandwidths(late[None])[0] == pytest.approx(2 * andrews(series[series != 0]))
