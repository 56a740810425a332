"""Draw the figures of the README, the tutorial and "How it works"."""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import statsmodels.api as sm

from slpmodels import SemiparametricLP

LABELS = {"diff(unemp)": "Unemployment", "growth": "GDP growth"}


def okun(delta):
    data = sm.datasets.macrodata.load_pandas().data
    data["growth"] = 100 * np.log(data.realgdp).diff()
    formula = "diff(unemp) ~ growth | lags(growth, diff(unemp), 4)"
    return SemiparametricLP.from_formula(formula, data, horizons=8, cumulative=True, delta=delta)


def three_estimators():
    """Draw a panel for a rise and one for a fall, each with three estimates and their 90% bands."""
    figure, axes = plt.subplots(1, 2, figsize=(8, 2.9), layout="constrained")
    fits = {
        "Default": ({}, "#0072B2", "-"),
        "linear_after=1": ({"linear_after": 1}, "#D55E00", "--"),
        "Linear projection": ({"method": "ols"}, "black", ":"),
    }
    for axis, delta, title in zip(axes, (1, -1), ("rises", "falls"), strict=True):
        for name, (options, colour, line) in fits.items():
            frame = okun(delta).fit(**options).summary_frame(alpha=0.1)
            axis.plot(frame.horizon, frame.coef, line, color=colour, label=name)
            if options.get("method") != "ols":
                axis.fill_between(
                    frame.horizon, frame.lower, frame.upper, color=colour, alpha=0.15, lw=0
                )
        axis.axhline(0, color="0.2", linewidth=0.7)
        axis.set(title=f"GDP growth {title} by one point", xlabel="Quarters", xlim=(0, 8))
        axis.spines[["top", "right"]].set_visible(False)
    axes[0].set_ylabel("Unemployment, in points")
    figure.legend(
        *axes[0].get_legend_handles_labels(),
        loc="outside right center",
        frameon=False,
        title="With 90% bands",
    )
    return figure


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=Path(__file__).parents[1] / "figures")
    output = parser.parse_args().output

    model = okun([1, -1])
    res = model.fit()
    labels = LABELS | {"Balanced DR": "Semiparametric", "Linear LP": "Linear"}
    three_estimators().savefig(output / "three_estimators.png", dpi=110)
    res.plot_weights().savefig(output / "weights.png", dpi=110)
    res.plot(compare=model.fit("ols"), labels=labels).savefig(output / "okun.png", dpi=110)


if __name__ == "__main__":
    main()
