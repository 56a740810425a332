"""The leading arguments can be given by name or by position, and the options only by name."""

import pytest

from slpmodels import table
from tests.results.staged import linear


@pytest.mark.parametrize(
    ("name", "leading"),
    [
        ("plot", {}),
        ("plot_sizes", {"horizon": 0}),
        ("plot_influence", {"horizon": 0}),
        ("t_test", {"r_matrix": [1, 0]}),
        ("wald_test", {"r_matrix": [1, 0]}),
        ("conf_int", {"alpha": 0.1, "simultaneous": False}),
    ],
)
def test_methods(name, leading):
    method = getattr(linear(horizons=0, delta=[1, 2]), name)
    method(**leading)
    method(*leading.values())
    with pytest.raises(TypeError, match="positional argument"):
        method(*leading.values(), None)


def test_table():
    res = linear()
    assert str(table(results=res)) == str(table(res))
    with pytest.raises(TypeError, match="positional argument"):
        table(res, None)
