"""Standard errors and coverage on specifications from applied work.

    python docs/benchmarks/specifications.py FOLDER [--replications 40]

FOLDER holds `specifications.json`, a list of arguments for `from_formula` with each one's `name`
and `file`, and those CSV files. The replications are rotations of the shock: nothing is random.
"""

import json
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import study

from slpmodels import SemiparametricLP

PLACEBO_HORIZONS = [0, 1, 2, 4, 8]
KINK_IN_RMSES = 8


class Specification(NamedTuple):
    """A formula, its data, and the other arguments of `from_formula`."""

    formula: str
    data: pd.DataFrame
    options: dict

    @property
    def shock(self):
        """The shock's column."""
        return self.formula.split("~")[1].split()[0]

    def model(self, data, **changes):
        """Build the model on other data."""
        return SemiparametricLP.from_formula(self.formula, data, **(self.options | changes))


def read(folder):
    """Return the specifications by name."""
    specifications = {}
    for options in json.loads((folder / "specifications.json").read_text("utf-8")):
        name = options.pop("name")
        data = pd.read_csv(folder / options.pop("file"))
        if "subset" in options:
            options["subset"] = slice(*options["subset"])
        specifications[name] = Specification(options.pop("formula"), data, options)
    return specifications


def relative_errors(spec, fit_all):
    """Return each estimator's median standard error over the linear LP's, at 1 sd."""
    fits = fit_all(spec.model(spec.data, delta_units="sd"))
    errors = pd.DataFrame({name: result.bse for name, (result, _) in fits.items()})
    return errors.div(errors["Linear LP"], axis=0).median()


def rotations(spec, count):
    """Yield the data with the shock's observed values rotated in time, so that it has no effect."""
    observed = spec.data[spec.shock].dropna()
    for offset in np.linspace(0.1, 0.9, count) * len(observed):
        rotated = pd.Series(np.roll(observed, int(offset)), observed.index)
        yield spec.data.assign(**{spec.shock: rotated})


def placebo_models(spec, count):
    """Yield the model of each rotation, for a shock of one standard deviation."""
    for data in rotations(spec, count):
        yield spec.model(data, horizons=PLACEBO_HORIZONS, delta=spec.data[spec.shock].std())


def plant_kink(spec, data, size):
    """Add size·max(x − median, 0)/δ to the first outcome. Return the data and the mean effect."""
    x = data[spec.shock]
    delta = x.std()
    before = size * (x - x.median()).clip(lower=0) / delta
    after = size * (x + delta - x.median()).clip(lower=0) / delta
    differenced, column = re.match(r"(diff\()?(\w+)", spec.formula).groups()
    added = before.fillna(0).cumsum() if differenced else before.fillna(0)
    effects = (after - before).set_axis(data.date).loc[spec.options.get("subset", slice(None))]
    return data.assign(**{column: data[column] + added}), effects.mean()


def placebo_and_kink(spec, count, fit_all):
    """Return the measures of each estimator: under the placebo, and with the planted kink."""
    delta = spec.data[spec.shock].std()
    placebos = [study.score_each(fit_all(model), 0.0) for model in placebo_models(spec, count)]
    impacts = [sample["Linear LP"]["error"][0] for sample in placebos]
    size = KINK_IN_RMSES * np.sqrt(np.mean(np.square(impacts)))

    kinks = []
    first_outcome = re.sub(r"^(\S+)[^~]*", r"\1 ", spec.formula)
    for data in rotations(spec, count):
        planted, truth = plant_kink(spec, data, size)
        fits = fit_all(spec._replace(formula=first_outcome).model(planted, horizons=0, delta=delta))
        kinks.append(study.score_each(fits, truth))
    return study.tabulate(placebos), study.tabulate(kinks)


def measure(spec, count, fit_all=study.fit_each_recipe):
    """Return a row of measures per estimator."""
    placebo, kink = placebo_and_kink(spec, count, fit_all)
    columns = {
        "Standard error": relative_errors(spec, fit_all),
        "Placebo coverage": placebo.coverage,
        "Placebo RMSE": placebo.rmse / placebo.rmse["Linear LP"],
        "Kink coverage": kink.coverage,
        "Share balanced": placebo.balanced,
    }
    return pd.DataFrame(columns)


def overall(table):
    """Summarise the measures over the specifications, with a column per estimator."""
    groups = table.groupby(level="Estimator", sort=False)
    rows = {
        "Standard error over the linear LP's, median": groups["Standard error"].median(),
        "Standard error over the linear LP's, worst": groups["Standard error"].max(),
        "Placebo: coverage": groups["Placebo coverage"].mean(),
        "Placebo: RMSE over the linear LP's, median": groups["Placebo RMSE"].median(),
        "Placebo: share balanced": groups["Share balanced"].mean(),
        "Planted kink: coverage": groups["Kink coverage"].mean(),
    }
    return pd.DataFrame(rows).T.rename_axis("Measure")


def main():
    parser = study.command_line(__doc__, replications=40)
    parser.add_argument("folder", type=Path)
    options = parser.parse_args()
    specifications = read(options.folder)
    tables = {name: measure(spec, options.replications) for name, spec in specifications.items()}
    table = pd.concat(tables, names=["Specification", "Estimator"])
    study.print_table(overall(table))
    default = table.xs("Default", level="Estimator").drop(columns="Share balanced")
    refined = table.xs("Refined", level="Estimator")["Standard error"]
    study.print_table(default.assign(**{"Refined: standard error": refined}), digits=2)


if __name__ == "__main__":
    main()
