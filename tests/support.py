import warnings
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from slpmodels import SemiparametricLP
from slpmodels.exceptions import SLPWarning

ROOT = Path(__file__).parents[1]
FORMULA = "y ~ x | lags(x, y, 1)"


def make_d(rows=200):
    """True responses are 1, 0.5 and 0. z is independent noise."""
    x, e, z = np.random.default_rng(0).standard_normal((3, rows))
    return pd.DataFrame({"x": x, "y": x + 0.5 * np.r_[0, x[:-1]] + 0.1 * e, "z": z})


def build(data, formula=FORMULA, horizons=2, **options):
    return SemiparametricLP.from_formula(formula, data, horizons=horizons, eval_env=1, **options)


def fit(data, formula=FORMULA, method="dr", **options):
    return build(data, formula, **options).fit(method)


def assert_same(result, expected, tolerance=1e-9, scale=1.0):
    """Both estimates and errors agree, to a share of a standard error."""
    margin = tolerance * expected.bse.max()
    np.testing.assert_allclose(result.params / scale, expected.params, rtol=0, atol=margin)
    np.testing.assert_allclose(result.bse / abs(scale), expected.bse, rtol=0, atol=margin)
    assert result.summary_frame().nobs.tolist() == expected.summary_frame().nobs.tolist()


def words(result):
    """The summary on one line, so that a phrase can be found wherever it wraps."""
    return " ".join(str(result.summary()).split())


@contextmanager
def quietly():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SLPWarning)
        yield


def codes(result):
    """The codes of a result's notes and warnings."""
    fit = result._fit
    return {each.code for each in [*fit.spec.notes, *fit.spec.warnings, *fit.notes, *fit.warnings]}


def warns(code, detail=""):
    """Expect the warning with this code. `detail` is a pattern for a value that it must name."""
    return pytest.warns(SLPWarning, match=rf"(?s){detail}.*\[{code}\]$")
