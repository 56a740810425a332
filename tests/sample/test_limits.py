import subprocess
import sys

import pytest

from tests.support import ROOT

# Each case runs under the cap, so a refusal that came after a large allocation would not be ours.
SCRIPT = """
import resource
import numpy as np, pandas as pd
from tests.support import build, fit, make_d
from slpmodels.exceptions import LimitError

resource.setrlimit(resource.RLIMIT_DATA, (2 * 10**9, 2 * 10**9))
d, long = make_d(), make_d(20_000)
stray = pd.date_range("2000", periods=199).append(pd.DatetimeIndex(["2200"]))
for case, words in [
    (lambda: fit(d, "y ~ x | lags(x, 10**9)"), "1,000,000,000 terms"),
    (lambda: fit(d, "y ~ x | lags(lags(x, 100), 100)"), "10,000 terms"),
    (lambda: fit(d, "y ~ x | lags(x, 90):lags(y, 90)"), "8,100 terms"),
    (lambda: fit(d, "y ~ x | poly(z, 10**9)"), "terms"),
    (lambda: fit(d, "y ~ x | 1 | trend(10**9)"), "degree 20"),
    (lambda: fit(long, "y ~ x | C(z)"), "20,000 terms"),
    (lambda: fit(d, horizons=10**9), "1,000,000,001 parameters"),
    (lambda: fit(d, horizons=range(10**9)), "1,000,000,000 parameters"),
    (lambda: fit(d, horizons=99, delta=np.arange(1, 300)), "29,900 parameters"),
    (lambda: fit(make_d(100_000), horizons=9999), "values"),
    (lambda: build(long, "y ~ x | lags(x, y, 50)").fit(recipe="paper"), "5,253 terms"),
    (lambda: build(d, "y ~ x | lags(x, 9)").fit(recipe="paper", riesz_kwds={"degree": 9}), "terms"),
    (lambda: build(long, "y ~ x | lags(x, 40)", horizons=999).fit(folds=10), "values"),
    (lambda: fit(d.set_axis(stray)), "2200-01-01"),
    (lambda: fit(d.set_axis([*range(199), 10**12])), "1000000000000"),
]:
    try:
        case()
    except LimitError as error:
        assert words in str(error), error
        print("refused")

sizes = np.linspace(0.01, 0.5, 20_000)
res = build(make_d(1000), "y ~ x | lags(x, y, 12)", horizons=0, delta=sizes).fit(recipe="balanced")
np.testing.assert_allclose(res.params / sizes, 1, atol=0.03)
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's cap on memory")
def test_input_past_a_limit_is_refused_within_2_gb():
    run = subprocess.run([sys.executable, "-c", SCRIPT], cwd=ROOT, capture_output=True, text=True)
    assert run.stdout.count("refused") == SCRIPT.count("lambda"), run.stderr
    assert run.returncode == 0, run.stderr
