"""Government spending and output, by the state of the labour market. Needs no download."""

import numpy as np
import statsmodels.api as sm

from slpmodels import SemiparametricLP

data = sm.datasets.macrodata.load_pandas().data
data["gov"] = 100 * np.log(data.realgovt).diff()
data["gdp"] = 100 * np.log(data.realgdp).diff()

model = SemiparametricLP.from_formula(
    "gdp ~ gov | lags(gov, gdp, 4)", data, state="lag(unemp) > 6", horizons=8
)
res = model.fit()
print(res.summary())
print(res.test_state_dependence())
