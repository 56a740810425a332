"""The names that statsmodels looks for on a model."""

import pandas as pd

from slpmodels._sample.records import Specification
from slpmodels._typing import Array


class Labels:
    """The part of statsmodels' ModelData that its wrapper and its tables use."""

    def __init__(self, spec: Specification) -> None:
        self.param_names = spec.param_names()
        self.ynames = spec.outcomes[0] if len(spec.outcomes) == 1 else list(spec.outcomes)
        state = [spec.state] if spec.continuous else []
        self.xnames = [spec.shock, *state, *spec.controls, *spec.linear_controls]
        self._index = pd.Index(self.param_names)

    def wrap_output(self, values: Array, how: str = "columns") -> pd.Series | pd.DataFrame:
        """Label an array by parameter. It is copied, so that edits leave the results whole."""
        if values.ndim == 1:
            return pd.Series(values, index=self._index.copy(), copy=True)
        columns = self._index.copy() if how == "cov" else None
        return pd.DataFrame(values, index=self._index.copy(), columns=columns, copy=True)


class ResultLabels(Labels):
    """The names on the model of a result.

    statsmodels' tables label their rows by its `exog_names`, and their heads by `endog_names`.
    """

    def __init__(self, spec: Specification) -> None:
        super().__init__(spec)
        self.ynames = ", ".join(spec.outcomes)
        self.xnames = list(self.param_names)
