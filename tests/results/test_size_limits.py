"""Work past a limit is refused. test_memory.py shows that the limits hold real memory down."""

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


def assert_threshold(monkeypatch, module, limit, size, call, message):
    monkeypatch.setattr(module, limit, size - 1)
    with pytest.raises(LimitError, match=message):
        call()
    monkeypatch.setattr(module, limit, size)
    call()


@pytest.mark.parametrize(
    "call",
    [
        lambda res: res.cov_params(),
        lambda res: res.t_test(np.eye(PARAMETERS)[:7]),
        lambda res: res.wald_test(" + ".join(NAMES)),
        lambda res: res.conf_int(simultaneous=True),
        lambda res: res.test_pretrends(),
        lambda res: res.test_linearity(),
        lambda res: table([res, res]),
    ],
)
def test_work_past_the_limit_on_memory_is_refused(monkeypatch, res, call):
    monkeypatch.setattr(_limits, "MAX_VALUES", ROWS)
    with pytest.raises(LimitError, match="GB of memory"):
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
