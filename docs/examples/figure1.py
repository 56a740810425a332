"""The paper's Figure 1: two definitions of the response to a shock of size 2.

    python docs/examples/figure1.py --output out

ARF adds the shock to whatever would have happened. ARF* compares a shock of 2 with one of 0.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from slpmodels.simulation import sign_model

NONLINEARITIES = {"max(x, 0)": lambda x: np.maximum(x, 0), "x^3": lambda x: x * x * x}


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--paths", type=int, default=1_000_000, help="counterfactual paths")
    parser.add_argument("--output", type=Path, default=Path(), help="the folder for the plot")
    options = parser.parse_args()

    figure, axes = plt.subplots(1, 2, figsize=(9, 3.4), layout="constrained")
    for axis, (name, f) in zip(axes, NONLINEARITIES.items(), strict=True):
        model = sign_model(f=f, phi=(0, 0), distribution="gaussian")
        for label, fixed, style in (("ARF", None, "r-"), ("ARF*", 0, "b--")):
            truth = model.true_response(horizons=8, delta=2, fixed_shock=fixed, paths=options.paths)
            axis.plot(truth.horizon, truth.response, style, label=label)
            print(f"f = {name}: {label} on impact is {truth.response[0]:.4f}")
        axis.axhline(0, color="0.2", linewidth=0.7)
        axis.set(title=f"f(x) = {name}", xlabel="Horizon", ylabel="Response of y", xlim=(0, 8))
        axis.spines[["top", "right"]].set_visible(False)
        axis.legend(frameon=False)
    options.output.mkdir(parents=True, exist_ok=True)
    figure.savefig(options.output / "figure1.png", dpi=100)


if __name__ == "__main__":
    main()
