"""Clustered and two-way covariances, against sums over every pair of cells."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from slpmodels._data.dates import Dates
from slpmodels._inference.covariances import COVARIANCES
from slpmodels._inference.joint import CovarianceOptions
from slpmodels._sample.rows import Rows


def rows_of(entities, periods, **clusters):
    entity, period = np.divmod(np.arange(entities * periods), periods)
    names = list(map(str, range(entities))) if entities > 1 else None
    return Rows(entity, period, Dates("row", np.arange(periods)), names, clusters=clusters)


def same(codes):
    return 1.0 * (codes[:, None] == codes)


def variances(series, kernel):
    return np.einsum("jt,ts,js->j", series, kernel, series)


@given(
    seed=st.integers(0, 999),
    entities=st.sampled_from([1, 6]),
    maxlags=st.sampled_from([0, 3, 14]),
    grouping=st.sampled_from(["entities", "sorted", "scattered"]),
)
def test_any_grouping_replaces_the_entities(seed, entities, maxlags, grouping):
    rng = np.random.default_rng(seed)
    codes = rng.choice([0, 3, 10, 10**15], entities * 20)
    named = {"entities": {}, "sorted": {"g": np.sort(codes)}, "scattered": {"g": codes}}[grouping]
    rows = rows_of(entities, 20, **named)
    series = rng.standard_normal((4, len(rows)))
    together = same(named.get("g", rows.entity))
    near = (1 - abs(rows.period[:, None] - rows.period) / (maxlags + 1)).clip(min=0)
    kernels = [together, near, together + near - together * near]
    two_way = CovarianceOptions("two-way", [maxlags]).joint(series, rows)
    expected = np.max([variances(series, kernel) for kernel in kernels], axis=0)
    np.testing.assert_allclose(two_way.std_errors**2, expected)
    assert np.linalg.eigvalsh(two_way.of(np.arange(4))).min() > -1e-9
    clustered = CovarianceOptions("cluster", None).joint(series, rows)
    np.testing.assert_allclose(clustered.of(np.arange(4)), series @ together @ series.T)


def test_two_groupings_equal_pyfixest():
    pyfixest = pytest.importorskip("pyfixest")
    rng = np.random.default_rng(0)
    a, b = rng.integers(0, [[9], [14]], (2, 300))
    x, y = rng.standard_normal((2, 300)) + rng.standard_normal((2, 14))[:, b]
    fit = pyfixest.feols(
        "y ~ x - 1", pd.DataFrame({"x": x, "y": y, "a": a, "b": b}), vcov={"CRV1": "a + b"}
    )
    rows = rows_of(10, 30, a=a, b=b)
    g = COVARIANCES["cluster"](rows).clusters(rows)
    influence = x * fit.resid() / (x @ x)
    joint = CovarianceOptions("cluster", None).joint(influence[None], rows, g / (g - 1))
    assert joint.std_errors == pytest.approx(fit.se().to_numpy(), rel=1e-10)


def test_a_negative_two_way_variance_gives_way_to_the_larger_one_way():
    rows = rows_of(2, 2, a=np.array([0, 0, 1, 1]), b=np.array([0, 1, 0, 1]))
    series = np.array([[4.0, -3, -2, 3], [1, 1, 1, 2]])  # 2 + 4 − 38, and 13 + 13 − 7
    covariance = CovarianceOptions("cluster", None).joint(series, rows).of(np.arange(2))
    np.testing.assert_allclose(covariance.diagonal(), [4, 19])
    assert np.linalg.eigvalsh(covariance).min() > 0


@pytest.mark.parametrize("cov_type", ["HC0", "HC1", "HC3"])
def test_whites_covariance_is_the_sum_of_squares(cov_type):
    series = np.random.default_rng(0).standard_normal((3, 40))
    joint = CovarianceOptions(cov_type, None).joint(series, rows_of(1, 40))
    np.testing.assert_allclose(joint.of(np.arange(3)), series @ series.T)
