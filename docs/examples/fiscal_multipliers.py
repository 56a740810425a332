"""Cumulative fiscal multipliers in times of slack, on Ramey and Zubairy's (2018) data.

    python docs/examples/fiscal_multipliers.py ramey_zubairy.csv

The CSV is quarterly, with the columns quarter (1889, 1889.25, ...), newsy (military news over
lagged trend GDP), y and g (GDP and government spending over trend GDP) and unemp.

DR-NLO warns on these data, and rightly: the news is zero in most quarters, and a few wars decide
the result.
"""

import argparse

import pandas as pd

from slpmodels import SemiparametricLP


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("csv", help="the data file")
    parser.add_argument("--slack", type=float, default=6.5, help="the unemployment threshold")
    options = parser.parse_args()

    data = pd.read_csv(options.csv)
    for state in (None, f"lag(unemp) >= {options.slack}"):
        model = SemiparametricLP.from_formula(
            "y + g ~ newsy | lags(newsy, y, g, 4)",
            data,
            time="quarter",
            state=state,
            horizons=[7, 15],  # two and four years
            delta_units="sd",
            cumulative=True,
        )
        for method in ("ols", "dr"):
            multipliers = model.fit(method).ratio("y", "g")
            print(f"\nmethod={method!r}, state={state!r}")
            print(multipliers[["coef", "std_err", "lower", "upper", "nobs"]].round(3).to_string())


if __name__ == "__main__":
    main()
