"""The warnings of a cubic and of volatility regimes, and their advice."""

import numpy as np
import pandas as pd
import pytest

from tests.support import build, codes, warns


def cubic():
    x, e = np.random.default_rng(0).standard_normal((2, 1000))
    return pd.DataFrame({"x": x, "y": x**3 + e})


def regimes(gap=0.7):
    x, e = np.random.default_rng(0).standard_normal((2, 1000))
    s = np.arange(1000) // 50 % 2
    x *= 0.5 + s
    return pd.DataFrame({"x": x, "y": (1 - gap * s) * x + e, "s": s})


def test_a_cubic_that_the_sieve_misses_and_the_advice():
    model = build(cubic(), "y ~ x", delta=2)
    with warns("missed-cubic", "delta=2"):
        biased = model.fit(recipe="refined")
    truth = 2**3 + 3 * 2
    assert abs(biased.params["h0"] - truth) > 2 * biased.bse["h0"]
    for result, truth in [
        (model.fit(sieve_kwds={"max_degree": 3}), 14),
        (build(cubic(), "y ~ x", delta=0.25).fit(recipe="refined"), 0.25**3 + 3 * 0.25),
    ]:
        assert result.params["h0"] == pytest.approx(truth, abs=2 * result.bse["h0"])


def test_a_parabola_is_no_cubic():
    data = cubic().assign(y=lambda d: d.y - d.x**3 + d.x**2)
    assert "missed-cubic" not in codes(build(data, delta=2).fit(recipe="refined"))


@pytest.mark.parametrize("options", [{}, {"horizons": range(-2, 2)}, {"exclude": slice(70, 90)}])
def test_an_effect_that_moves_with_hidden_regimes(options):
    with warns("volatility-regimes", "effect on y"):
        build(regimes(), **options).fit()


def test_dated_regimes_and_a_steady_effect_do_not_warn():
    by_state = build(regimes(), horizons=0, state="s").fit()
    np.testing.assert_allclose(by_state.params, [1, 0.3], atol=2 * by_state.bse.max())
    for result in (by_state, build(regimes(), subset="s == 1").fit(), build(regimes(0)).fit()):
        assert "volatility-regimes" not in codes(result)
