import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

from slpmodels import _limits, simulation
from slpmodels.exceptions import LimitError
from tests.panels import fit_panel, make_panel
from tests.support import ROOT, build, fit, make_d, quietly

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


D = (
    make_d(5000)
    .eval("z2 = x + z")
    .assign(q=lambda d: d.index % 100, z3=lambda d: d.x + d.z.shift(5))
)
SIGN = simulation.sign_model()
WORK = {
    "lags": lambda: build(D, "y ~ x | lags(x, y, 30)"),
    "dummies": lambda: build(D, "y ~ x | 1 | C(q)"),
    "linear": lambda: fit(D, method="ols", horizons=30, cumulative=True).bse,
    "balanced": lambda: build(D, "y ~ x | lags(x, y, 20)").fit(recipe="balanced").bse,
    "the checks": lambda: fit(D.eval("x = x * (2 + (z > 0))"), "y ~ x | z | lags(x, y, 30)").bse,
    "a spline": lambda: build(D, horizons=20, state="z", state_at=0).fit(folds=4).bse,
    "paper": lambda: build(D, horizons=40).fit(recipe="paper", folds=4).bse,
    "plug-in": lambda: fit(D, method="plugin", horizons=40).bse,
    "sizes": lambda: build(D[:500], delta=np.arange(1, 99) / 99).fit(recipe="balanced").bse,
    "instruments": lambda: fit(D, "y ~ [x ~ z2 + z3]", "ols", horizons=10).bse,
    "curves by state": lambda: build(D, state="z", state_at=[0, 1]).fit(recipe="balanced").bse,
    "an instrument by state": lambda: (
        fit(D, "y ~ [x ~ z2]", horizons=20, state="lag(z)", state_at=0).bse
    ),
    "binary": lambda: fit(D.eval("x = x > 0"), "y ~ x | lags(y, z, 10)").bse,
    "a panel": lambda: fit_panel(make_panel(100, 50), time_effects=True, horizons=12).bse,
    "jackknife": lambda: (
        fit_panel(make_panel(100, 50), fit={"method": "ols", "jackknife": True}, horizons=20).bse
    ),
    "truth": lambda: SIGN.true_response(horizons=20, paths=50_000, state="lag(y) > 0"),
}


@pytest.mark.parametrize("name", WORK)
def test_the_limit_bounds_the_real_peak(name, monkeypatch):
    with quietly():
        tracemalloc.start()
        WORK[name]()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        monkeypatch.setattr(_limits, "MAX_VALUES", peak // 8)
        with pytest.raises(LimitError, match="GB of memory"):
            WORK[name]()
