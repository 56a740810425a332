"""Cumulative fiscal multipliers, overall and in times of slack.

    python docs/examples/fiscal_multipliers.py
    python docs/examples/fiscal_multipliers.py ramey_zubairy.csv

Without a file it uses the US data that installs with statsmodels. The shock is then the change in
federal spending, which is assumed not to react to output within the quarter.

With Ramey and Zubairy's (2018) data, the shock is military news. The CSV is quarterly, with the
columns quarter (1889, 1889.25, ...), newsy (the news over lagged trend GDP), y and g (GDP and
government spending over trend GDP) and unemp. The default warns on those data, and rightly: a few
wars decide the result.
"""

import argparse

import numpy as np
import pandas as pd
import statsmodels.api as sm

from slpmodels import SemiparametricLP


def installed_data():
    """Return statsmodels' data, with output and spending over a quadratic trend in log GDP."""
    data = sm.datasets.macrodata.load_pandas().data
    data["quarter"] = data.year + (data.quarter - 1) / 4
    log_trend = np.polynomial.Polynomial.fit(data.quarter, np.log(data.realgdp), 2)
    trend = np.exp(log_trend(data.quarter.to_numpy()))
    return data.assign(y=data.realgdp / trend, g=data.realgovt / trend)


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("csv", nargs="?", help="Ramey and Zubairy's data")
    parser.add_argument("--slack", type=float, default=6.5, help="the unemployment threshold")
    options = parser.parse_args()

    if options.csv:
        data = pd.read_csv(options.csv)
        formula = "y + g ~ newsy | lags(newsy, y, g, 4)"
        delta = 1
    else:
        data = installed_data()
        formula = "y + g ~ diff(g) | lags(y, g, 4)"
        delta = 0.5  # the quarters of slack hold few larger shocks
    for state in (None, f"lag(unemp) >= {options.slack}"):
        model = SemiparametricLP.from_formula(
            formula,
            data,
            time="quarter",
            state=state,
            horizons=[7, 15],  # two and four years
            delta=delta,
            delta_units="sd",
            cumulative=True,
        )
        for method in ("ols", "dr"):
            multipliers = model.fit(method).multiplier("y", "g")
            frame = multipliers.summary_frame()[["coef", "std_err"]]
            frame[["lower", "upper"]] = multipliers.conf_int(weak=True)
            frame["F"] = multipliers.first_stage().F
            print(f"\nmethod={method!r}, state={state!r}, with weak-instrument intervals")
            print(frame.round(3).to_string())
            if state:
                pvalue = multipliers.test_state_dependence().pvalue.item()
                print(f"The multipliers are equal in the two states: p = {pvalue:.2f}")


if __name__ == "__main__":
    main()
