"""Each limit accepts work of just its size, and refuses anything larger."""

import numpy as np
import pytest

from slpmodels import _limits, table
from slpmodels._results.plots import canvas
from slpmodels.exceptions import LimitError
from tests.support import build, make_d, quietly

ROWS = 150
PARAMETERS = 2 * 3 * 4 * 5
NAMES = ["h0[y, 0, delta=1]", "h1[y, 0, delta=1]", "h2[y, 0, delta=1]"]


@pytest.fixture(scope="module")
def res():
    """2 outcomes, 3 states, 4 sizes and 5 horizons."""
    data = make_d(ROWS).assign(s=np.arange(ROWS) % 3)
    model = build(data, "y + z ~ x", range(-1, 4), state="s", delta=[1, -1, 0.5, -0.5])
    with quietly():
        return model.fit("plugin", recipe="paper", cov_kwds={"maxlags": 0})


def covariance(count, squares):
    """So many copies of a covariance, and four of the influences behind it."""
    return squares * count**2 + 4 * count * ROWS


def assert_threshold(monkeypatch, module, limit, size, call, message):
    monkeypatch.setattr(module, limit, size - 1)
    with pytest.raises(LimitError, match=message):
        call()
    monkeypatch.setattr(module, limit, size)
    call()


@pytest.mark.parametrize(
    ("call", "values"),
    [
        (lambda res: res.cov_params(), covariance(PARAMETERS, 4)),
        (lambda res: res.t_test(np.eye(PARAMETERS)[:7]), covariance(7, 4)),
        (lambda res: res.wald_test(" + ".join(NAMES)), covariance(3, 6)),
        (lambda res: res.wald_test([NAMES[0]] * 5), covariance(5, 6)),
        (lambda res: res.conf_int(simultaneous=True), covariance(5, 8)),
        (lambda res: res.test_pretrends(), covariance(5, 8)),
        (lambda res: res.test_linearity(), covariance(10, 8)),
        (lambda res: res.test_state_dependence(), covariance(10, 8)),
        (lambda res: table([res, res], horizons=[0, 1, 2]), 2 * 24 * 3 * 50),
    ],
)
def test_memory(monkeypatch, res, call, values):
    message = f"for {values:,} values"
    assert_threshold(monkeypatch, _limits, "MAX_VALUES", values, lambda: call(res), message)


@pytest.mark.parametrize(
    ("call", "values"),
    [
        (lambda res: res.test_state_dependence(), 24 * 100),  # 3 pairs, 2 outcomes and 4 sizes
        (lambda res: res.test_proportionality(), 36 * 100),  # 6 pairs, 2 outcomes and 3 states
        (lambda res: res.wald_test([NAMES[0]] * 5), 5 * 4),  # patsy's four copies of R
        (lambda res: res.t_test(["{} = {} = {} = 0, {}".format(*NAMES, NAMES[0])]), 4 * 3 * 4),
        (lambda res: res.t_test(["{} = 0, {} == 0, {} = 0".format(*NAMES)]), 5 * 3 * 4),
        (lambda res: res.t_test([dict.fromkeys(NAMES, 0)] * 5), 5 * 3 * 2),
        (lambda res: res.t_test(np.tile(np.arange(PARAMETERS) < 3, (5, 1))), 5 * 3 * 2),
    ],
)
def test_the_first_large_array_is_counted_before_it_is_made(monkeypatch, res, call, values):
    monkeypatch.setattr(_limits, "MAX_VALUES", 1)
    with pytest.raises(LimitError, match=f"for {values:,} values"):
        call(res)


def test_too_many_pairs_are_counted(monkeypatch, res):
    monkeypatch.setattr(_limits, "MAX_VALUES", 1)
    with pytest.raises(LimitError, match="compare 36 pairs of paths"):
        res.test_proportionality()


@pytest.mark.parametrize(
    ("call", "lines"),
    [
        (lambda res: res.plot(levels=0.9), 24),
        (lambda res: res.plot(levels=0.9, outcomes="y", compare=[res, res]), 36),
        (lambda res: res.plot_sizes(0, levels=0.9), 12),
        (lambda res: res.plot_sizes(0, levels=0.9, outcomes="y"), 6),
    ],
)
def test_lines(monkeypatch, res, call, lines):
    message = f"have {lines} lines; the limit is {lines - 1}"
    assert_threshold(monkeypatch, canvas, "MAX_PATHS", lines, lambda: call(res), message)


def test_panels(monkeypatch, res):
    assert_threshold(monkeypatch, canvas, "MAX_PANELS", 2, res.plot, "2 panels; the limit is 1")


def test_the_limits_of_a_figure(d):
    with pytest.raises(LimitError, match=r"1,001 lines; the limit is 1,000\."):
        build(d, horizons=0, delta=np.linspace(0.1, 1, 1001)).fit("ols").plot()
    with pytest.raises(LimitError, match=r"101 panels; the limit is 100\."):
        build(d, horizons=0, delta=np.linspace(0.1, 1, 101)).fit("ols").plot_influence(0)
