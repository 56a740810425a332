"""Does a fall in US growth raise unemployment by more than a rise lowers it? Needs no download."""

import numpy as np
import statsmodels.api as sm

from slpmodels import SemiparametricLP, table

data = sm.datasets.macrodata.load_pandas().data
data["growth"] = 100 * np.log(data.realgdp).diff()

model = SemiparametricLP.from_formula(
    "diff(unemp) ~ growth | lags(growth, diff(unemp), 4)",
    data,
    horizons=8,
    cumulative=True,
    delta=[1, -1],
)
res = model.fit()
fits = {"Semiparametric": res, "Linear": model.fit("ols")}
print(res.summary(horizons=[0, 4, 8]), end="\n\n")
print(table(fits, horizons=[0, 2, 4, 8], digits=2), end="\n\n")
print("Is the response proportional to the shock?")
print(res.test_proportionality().round(2))
