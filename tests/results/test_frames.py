"""The labels and the derived columns of the results' frames."""

import numpy as np
import pytest

from tests.results.staged import linear, staged
from tests.support import build


def test_the_top_date_has_the_largest_share_of_the_variance():
    influence = np.zeros((3, 200))
    influence[0, [5, 9]] = 3, -4
    influence[1, [2, 7, 8]] = 0.2, 0.1, -0.1
    frame = staged(linear(), influence=influence).diagnostics()
    assert frame.top_date[:2].tolist() == ["row 9", "row 2"]
    assert frame.top_date.isna().tolist() == [False, False, True]
    np.testing.assert_allclose(frame.top_share, [16 / 25, 4 / 6, np.nan])


def test_a_covariance_is_labelled_on_both_sides_and_intervals_on_one():
    res = linear()
    assert (
        res.cov_params().columns.tolist() == res.cov_params().index.tolist() == ["h0", "h1", "h2"]
    )
    assert res.conf_int().columns.tolist() == [0, 1]


def test_a_model_names_one_outcome_as_text_and_several_as_a_list(d):
    assert build(d, "y ~ x").endog_names == "y"
    assert build(d, "y + z ~ x").endog_names == ["y", "z"]


def test_the_degrees_of_freedom_allow_for_a_continuous_state_and_stay_positive():
    res = linear("y ~ x | lag(y)", 0, state="z", state_at=[0, 1])
    assert res.df_resid == 199 - 5  # 1, x, lag(y), z and x·z
    assert staged(linear(), nobs=np.full(3, 2)).df_resid == 1
    res.df_resid = 1
    assert res.df_resid == 1
    with pytest.raises(ValueError, match="df_resid"):
        res.df_resid = 0.5
