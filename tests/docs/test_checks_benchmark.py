"""The benchmark of the checks, at sizes so small that only gross faults show."""

import runpy

import pytest

from tests.support import ROOT


@pytest.fixture
def checks(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "docs/benchmarks")
    return runpy.run_path(str(ROOT / "docs/benchmarks/checks.py"))


def test_a_sign_effect_is_told_from_a_size_effect(checks):
    rates = checks["rejections"](map(checks["CASES"]["sign-effect"], range(5)))
    assert rates["sign"] == 1
    assert rates["size"] < 0.5


def test_the_linear_designs_seldom_reject(checks):
    rates = checks["rejections"](build(0) for build in checks["LINEAR"].values())
    assert rates.mean() < 0.15
