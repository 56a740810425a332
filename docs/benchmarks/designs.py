"""The designs that the benchmarks use beyond the paper's own. All are ours."""

import numpy as np
from scipy import stats

from slpmodels.simulation import StructuralModel, sign_model


def pair(x, y, **options):
    return StructuralModel({"x": x, "y": y}, **options)


def after_white_noise(y, **options):
    return pair(lambda v, e: e, y, **options)


def feedback(v):
    return 0.3 * v.lag("x") + 0.1 * v.lag("y")


def persistent_outcome(v, e):
    innovation = v["x"] - 0.9 * v.lag("x")
    return 0.5 * innovation - 0.4 * np.maximum(innovation, 0) + 0.5 * v.lag("y") + 0.3 * e


def f(x):
    return 0.2 * x + 0.6 * np.maximum(x, 0)


def narrative_shocks(rng, shape):
    return rng.standard_t(4, shape) / np.sqrt(1.2) * (rng.random(shape) >= 0.4)


def skewed_shocks(rng, shape):
    return (rng.gamma(2, size=shape) - 2) / np.sqrt(2)


def student(rng, shape):
    """Draw Student-t(10) shocks of unit variance."""
    return rng.standard_t(10, shape) * np.sqrt(0.8)


def mean_effect(scale):
    """Return the mean of f(x + 1) − f(x), where x is `scale` times a shock from `student`."""
    quantiles = stats.t.ppf((np.arange(10_000) + 0.5) / 10_000, 10) * np.sqrt(0.8)
    x = np.multiply.outer(scale, quantiles)
    return (f(x + 1) - f(x)).mean(axis=-1)


def regime(v, e):
    """Switch between 0 and 1, after 50 periods on average."""
    return np.where(e < 0.02, 1 - v.lag("s"), v.lag("s"))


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
    # The balanced recipe was developed on these four.
    "garch": StructuralModel(
        {
            "v": lambda v, e: 0.05 + 0.15 * v.lag("u") ** 2 + 0.8 * v.lag("v"),
            "u": lambda v, e: np.sqrt(v["v"]) * e,
            "x": lambda v, e: 0.3 * v.lag("x") + v["u"],
            "y": lambda v, e: 1.2 * v["x"] / (1 + v["v"]) + 0.5 * v.lag("y") + e,
        },
        shock="u",
    ),
    "levels": StructuralModel(
        {
            "x": lambda v, e: e,
            "g": lambda v, e: 0.5 * v.lag("g") - 0.3 * v["x"] - 0.3 * np.maximum(v["x"], 0) + e,
            "y": lambda v, e: v.lag("y") + v["g"],
            "w": lambda v, e: 0.97 * v.lag("w") + 0.3 * v["x"] + 0.2 * v["g"] + e,
        },
        distribution={"x": "t", "g": "t", "y": "t", "w": "gaussian"},
    ),
    "narrative": pair(
        lambda v, e: e,
        lambda v, e: f(v["x"]) + 0.7 * v.lag("y") + e,
        distribution={"x": narrative_shocks, "y": "t"},
    ),
    "quadratic": pair(
        lambda v, e: (1 + 0.3 * np.tanh(v.lag("y") - 1)) * e,
        lambda v, e: 0.3 * v["x"] ** 2 + 0.5 * v.lag("y") + e,
    ),
    # These four played no part in it. In the first, one hidden volatility scales both shocks.
    "turbulent": StructuralModel(
        {
            "s": lambda v, e: 0.95 * v.lag("s") + 0.12 * e,
            "x": lambda v, e: np.exp(v["s"]) * e,
            "y": lambda v, e: f(v["x"]) + 0.6 * v.lag("y") + np.exp(v["s"]) * e,
        },
        shock="x",
    ),
    "noisy": StructuralModel(
        {
            "s": lambda v, e: 0.95 * v.lag("s") + 0.2 * e,
            "x": lambda v, e: e,
            "y": lambda v, e: (0.3 + 0.3 * v["s"]) * v["x"] + 0.6 * v.lag("y") + np.exp(v["s"]) * e,
        },
        shock="x",
    ),
    "skewed": pair(
        lambda v, e: 0.2 * v.lag("x") + e,
        lambda v, e: np.minimum(v["x"], 1) + 0.9 * v.lag("y") + e,
        distribution={"x": skewed_shocks, "y": "t"},
    ),
    "floor": StructuralModel(
        {
            "w": lambda v, e: 0.95 * v.lag("w") + 0.3 * e,
            "x": lambda v, e: 0.5 * np.maximum(v.lag("w"), 0) + e,
            "y": lambda v, e: (
                np.where(v.lag("w") > 0, -0.8, -0.2) * v["x"]
                + 0.95 * v.lag("y")
                + 0.3 * np.abs(v.lag("w"))
                + e
            ),
        },
        shock="x",
    ),
    # These three are built to make it fail.
    "cubic": sign_model(f=lambda x: x * x * x, phi=(0, 0), distribution="gaussian"),
    "level kink": pair(
        lambda v, e: 0.9 * v.lag("x") + e,
        lambda v, e: f(v["x"]) + 0.5 * v.lag("y") + e,
    ),
    "regimes": StructuralModel(
        {
            "s": regime,
            "x": lambda v, e: (0.5 + v["s"]) * e,
            "y": lambda v, e: (1 - 0.7 * v["s"]) * v["x"] + 0.5 * v.lag("y") + e,
        },
        shock="x",
        distribution={"s": lambda rng, shape: rng.random(shape), "x": "t", "y": "t"},
    ),
    # This one has the form that `nonlinear="size"` names.
    "size": after_white_noise(
        lambda v, e: v["x"] - 0.2 * v["x"] * np.abs(v["x"]) + 0.5 * v.lag("y") + e
    ),
    # `linear_after` was developed on these three, beside some of those above.
    "feedback": pair(
        lambda v, e: 0.3 * v.lag("x") + 0.2 * v.lag("y") + e,
        lambda v, e: 0.5 * v["x"] + 0.2 * v.lag("x") + 0.5 * v.lag("y") + e,
    ),
    "hump": StructuralModel(
        {
            "x": lambda v, e: e,
            "w": lambda v, e: (
                0.85 * v.lag("w") + 0.3 * v["x"] + 0.5 * np.maximum(v["x"], 0) + 0.6 * e
            ),
            "y": lambda v, e: 0.85 * v.lag("y") + 0.25 * v.lag("w") + e,
        },
        distribution={"x": "t", "w": "gaussian", "y": "t"},
    ),
    "traps": after_white_noise(
        lambda v, e: np.where(v.lag("y") < 0, 0.95, 0.5) * v.lag("y") + 0.8 * v["x"] + 0.6 * e
    ),
    # These three were known to break its assumption.
    "delayed": after_white_noise(
        lambda v, e: 0.3 * v["x"] + 0.8 * np.maximum(v.lag("x", 4), 0) + 0.8 * v.lag("y") + e,
        lags=4,
    ),
    "repeated": after_white_noise(
        lambda v, e: f(v["x"]) + f(v.lag("x")) + f(v.lag("x", 2)) + 0.3 * v.lag("y") + e, lags=2
    ),
    "lasting": pair(
        lambda v, e: 0.8 * v.lag("x") + e, lambda v, e: f(v["x"]) + 0.5 * v.lag("y") + e
    ),
    # These four were fixed before any result on them was seen. Only the first meets the assumption.
    "cycle": after_white_noise(
        lambda v, e: (
            1.5 * np.tanh(v["x"]) - f(v.lag("x")) + 1.2 * v.lag("y") - 0.5 * v.lag("y", 2) + e
        ),
        lags=2,
    ),
    "lower bound": after_white_noise(
        lambda v, e: np.maximum(0.9 * v.lag("y") - 0.7 * v["x"] + 0.5 * e, -1)
    ),
    "hidden stock": StructuralModel(
        {
            "x": lambda v, e: e,
            "s": lambda v, e: 0.8 * v.lag("s") + np.maximum(v["x"], 0),
            "y": lambda v, e: 0.3 * v["x"] - 0.6 * v.lag("s") + 0.3 * v.lag("y") + e,
        }
    ),
    "overheating": after_white_noise(
        lambda v, e: v["x"] + 0.8 * v.lag("y") - 0.6 * np.maximum(v.lag("y", 3) - 1, 0) + 0.5 * e,
        lags=3,
    ),
}
