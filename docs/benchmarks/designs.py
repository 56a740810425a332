"""The designs that the benchmarks use beyond the paper's own. All are ours."""

import numpy as np

from slpmodels.simulation import StructuralModel


def pair(x, y, **options):
    return StructuralModel({"x": x, "y": y}, **options)


def feedback(v):
    return 0.3 * v.lag("x") + 0.1 * v.lag("y")


def persistent_outcome(v, e):
    innovation = v["x"] - 0.9 * v.lag("x")
    return 0.5 * innovation - 0.4 * np.maximum(innovation, 0) + 0.5 * v.lag("y") + 0.3 * e


def rare_shocks(rng, shape):
    return rng.standard_t(2.5, shape) * (rng.random(shape) >= 0.8)


DESIGNS = {
    "linear": pair(lambda v, e: feedback(v) + e, lambda v, e: 0.5 * v["x"] + 0.5 * v.lag("y") + e),
    "persistent": pair(lambda v, e: 0.9 * v.lag("x") + e, persistent_outcome),
    "rare": pair(
        lambda v, e: e,
        lambda v, e: 0.5 * v["x"] + 0.7 * v.lag("y") + e,
        distribution={"x": rare_shocks, "y": "gaussian"},
    ),
    # The spline learners were developed on these two.
    "volatile": pair(
        lambda v, e: feedback(v) + (1 + 0.5 * np.tanh(v.lag("y"))) * e,
        lambda v, e: (0.5 + 0.4 * np.tanh(v.lag("y"))) * v["x"] + 0.4 * v.lag("y") + e,
    ),
    "policy": pair(
        lambda v, e: 0.3 * v.lag("x") + 0.8 * np.abs(v.lag("y")) - 0.9 + e,
        lambda v, e: -0.5 * v["x"] + 0.4 * v.lag("y") + 0.3 * np.abs(v.lag("y")) + e,
    ),
    # These three played no part in it.
    "kink": pair(
        lambda v, e: feedback(v) + e,
        lambda v, e: 0.2 * v["x"] + 1.2 * np.maximum(v["x"] - 1, 0) + 0.5 * v.lag("y") + e,
    ),
    "flattening": pair(
        lambda v, e: feedback(v) + e,
        lambda v, e: 1.5 * np.tanh(2 * v["x"]) + 0.5 * v.lag("y") + e,
    ),
    "clustered": pair(
        lambda v, e: np.sqrt(0.5 + 0.5 * v.lag("x") ** 2) * e,
        lambda v, e: v["x"] / (1 + v.lag("x") ** 2) + 0.5 * v.lag("y") + e,
    ),
}
