"""The paper's two applications: gasoline prices, inflation and vehicle sales.

    python docs/examples/gasoline.py                           # downloads from FRED
    python docs/examples/gasoline.py series.csv --plots out    # reads a file, and saves the plots

A CSV has the dates in its first column, and the monthly series below under their FRED names.
"""

import argparse
import http.client
import sys
import urllib.request
from pathlib import Path

import numpy as np
import pandas as pd

from slpmodels import SemiparametricLP

FRED = "https://fred.stlouisfed.org/graph/fredgraph.csv?id="
# The paper's cars and light trucks are ALTSALES. TOTALSA, which adds heavy trucks, is our choice.
SERIES = {"CUSR0000SETB01": "gas", "CPIAUCSL": "headline", "CPILFESL": "core", "TOTALSA": "sales"}
END = "2026-04"  # the paper's last month
FITS = {
    "default": {},
    "refined": {"recipe": "refined"},
    "paper": {"recipe": "paper"},
    "linear": {"method": "ols"},
}
LABELS = {
    "gas": "gasoline prices",
    "real": "real gasoline prices",
    "headline": "Headline inflation",
    "core": "Core inflation",
    "sales": "Vehicle sales",
    "Balanced DR": "Default",
    "DR-NLO": "The paper's recipe",
}


def read_series(source, names):
    """Read some monthly series. A file that is empty, cut short or not a CSV raises ValueError."""
    table = pd.read_csv(source, index_col=0, na_values=".")
    if absent := [name for name in names if name not in table]:
        raise ValueError(f"it lacks the FRED series {', '.join(absent)}")
    table = table[names].astype(float).set_axis(pd.to_datetime(table.index, format="ISO8601"))
    for name in names:
        dates = table[name].dropna().index
        if not len(dates) or dates.min() > pd.Timestamp("1976") or dates.max() < pd.Timestamp(END):
            raise ValueError(f"{name} does not run from 1976 to {END}")
    return table


def download():
    frames = []
    for name in SERIES:
        with urllib.request.urlopen(FRED + name, timeout=30) as response:
            frames.append(read_series(response, [name]))
    return pd.concat(frames, axis=1, sort=True)


def growth_rates(path):
    try:
        levels = read_series(path, list(SERIES)) if path else download()
    except (OSError, ValueError, http.client.HTTPException) as error:
        fault = f"{path} cannot be read" if path else "FRED cannot be reached, or sent too little"
        sys.exit(
            f"{fault} ({error}). Download the series {', '.join(SERIES)} into one CSV, and pass "
            "its path to this script."
        )
    growth = 100 * np.log(levels.rename(columns=SERIES).sort_index()).diff()
    return growth.assign(real=growth.gas - growth.headline)


def models(growth):
    """Return each model by name. Growth rates come before the sample is cut, and lags after."""
    prices, controls = growth.loc["1974-01":END], "lags(gas, headline, core, 6)"
    return {
        "pass_through": SemiparametricLP.from_formula(
            f"headline + core ~ gas | {controls}", prices
        ),
        "by_inflation": SemiparametricLP.from_formula(
            f"headline + core ~ gas | {controls}", prices, state="lag(headline) > 0.32"
        ),
        "vehicle_sales": SemiparametricLP.from_formula(
            "sales ~ real | lags(real, sales, 6)",
            growth.loc["1974-01":"2026-03"],
            cumulative=True,
            delta_units="sd",
        ),
    }


def side_by_side(fits):
    columns = {
        name: [f"{coef:.5f} ({error:.5f})" for coef, error in zip(res.params, res.bse, strict=True)]
        for name, res in fits.items()
    }
    return pd.DataFrame(columns, index=fits["refined"].params.index)


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("csv", nargs="?", type=Path, help="the FRED series; by default, download")
    parser.add_argument("--plots", type=Path, help="a folder for the plots (needs matplotlib)")
    options = parser.parse_args()

    for name, model in models(growth_rates(options.csv)).items():
        fits = {key: model.fit(**arguments) for key, arguments in FITS.items()}
        res = fits["default"]
        print(res.summary().tables[0])
        print(f"\n{name}: responses (standard errors)\n{side_by_side(fits).to_string()}")
        print(f"\nIs the linear projection enough?\n{res.test_linearity().to_string()}\n")
        if name == "by_inflation":
            print(f"Do the states differ?\n{res.test_state_dependence().to_string()}\n")
        if options.plots:
            options.plots.mkdir(parents=True, exist_ok=True)
            others = [fits["linear"]] if name == "by_inflation" else [fits["paper"], fits["linear"]]
            res.plot(compare=others, labels=LABELS).savefig(options.plots / f"{name}.png", dpi=110)


if __name__ == "__main__":
    main()
