"""What the coverage benchmarks share: their command line, the fits, the measures and the tables."""

import argparse
import warnings

import numpy as np
import pandas as pd

from slpmodels.exceptions import SLPWarning

ESTIMATORS = ["Linear LP", "Refined", "Balanced", "Default"]
HEADINGS = {
    "coverage": "Mean coverage",
    "worst": "Worst horizon",
    "impact": "On impact",
    "bias": "Bias on impact",
    "rmse": "RMSE",
    "unbounded": "Share unbounded",
    "warned": "Share that warns",
}


def command_line(description, cases=None, replications=1000):
    """Return a parser with --replications, and the names of the cases to run if there are any."""
    parser = argparse.ArgumentParser(description=description.partition("\n")[0])
    if cases:
        parser.add_argument("cases", nargs="*", default=list(cases), help=", ".join(cases))
    parser.add_argument("--replications", type=int, default=replications)
    return parser


def fit(model, **options):
    """Return a fit, and the classes of its warnings. A sample that warns counts like the rest."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SLPWarning)
        result = model.fit(**options)
    return result, {w.category for w in caught if issubclass(w.category, SLPWarning)}


def fit_each(model, estimators):
    """Return what `fit` does for each estimator, which is a name and the options of its fit."""
    return {name: fit(model, **options) for name, options in estimators.items()}


def fit_each_recipe(model):
    """Return what `fit` does for each of ESTIMATORS. The default is one of the two recipes."""
    default = fit(model)
    fits = {"Linear LP": fit(model, method="ols")}
    for recipe in ("refined", "balanced"):
        chosen = default[0].recipe == recipe
        fits[recipe.title()] = default if chosen else fit(model, recipe=recipe)
    return fits | {"Default": default}


def score(result, warned, truth, **interval):
    """Compare one fit with the truth. Each entry has a value per parameter."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SLPWarning)  # an empty set counts as a miss
        lower, upper = result.conf_int(**interval).to_numpy().T
    return {
        "parameter": np.arange(len(lower)),
        "error": result.params.to_numpy() - truth,
        "std_err": result.bse.to_numpy(),
        "covered": (lower <= truth) & (truth <= upper),
        "unbounded": np.isinf(upper - lower),
        "balanced": np.full(len(lower), result.recipe == "balanced"),
        "warned": np.full(len(lower), bool(warned)),
    }


def score_each(fits, truth):
    return {name: score(*each, truth) for name, each in fits.items()}


def rejects(test):
    """Say whether each row of a test's frame rejects at the 5% level."""
    return test.pvalue.to_numpy() < 0.05


def measures(scores):
    """Summarise a list of scores: by parameter, and then over the parameters."""
    frame = pd.DataFrame({key: np.concatenate([s[key] for s in scores]) for key in scores[0]})
    means = frame.assign(square=frame.error**2).groupby("parameter").mean()
    return {
        "coverage": means.covered.mean(),
        "worst": means.covered.min(),
        "impact": means.covered.iloc[0],
        "bias": means.error.iloc[0],
        "rmse": np.sqrt(means.square).mean(),
        "std_err": means.std_err.mean(),
        "unbounded": means.unbounded.mean(),
        "balanced": means.balanced.mean(),
        "warned": means.warned.mean(),
    }


def tabulate(samples):
    """Return a row of measures per estimator, from each sample's dict of scores."""
    return pd.DataFrame({name: measures([s[name] for s in samples]) for name in samples[0]}).T


def print_table(frame, digits=3):
    """Print a frame, with its index, as a Markdown table."""
    frame = frame.reset_index()
    rows = [frame.columns, ["---"] * frame.shape[1], *frame.itertuples(index=False)]
    for row in rows:
        cells = [f"{cell:.{digits}f}" if isinstance(cell, float) else str(cell) for cell in row]
        print(f"| {' | '.join(cells)} |")
    print(flush=True)


def print_cells(tables):
    """Print "mean coverage / worst horizon; RMSE", by design and estimator."""
    cells = {
        design: table.apply("{0.coverage:.3f} / {0.worst:.3f}; {0.rmse:.3f}".format, axis=1)
        for design, table in tables.items()
    }
    print_table(pd.DataFrame(cells).T.rename_axis("Design"))


def print_measures(table, columns):
    print_table(table[columns].rename(columns=HEADINGS))
