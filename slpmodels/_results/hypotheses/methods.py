"""The hypothesis tests of the results class."""

from typing import Any

import numpy as np
import pandas as pd
from statsmodels.stats.contrast import ContrastResults

from slpmodels._results.hypotheses import path_tests, wald
from slpmodels._results.hypotheses.restrictions import read_hypothesis
from slpmodels._results.responses import HasResponses


class HypothesisMethods(HasResponses):
    """Tests of restrictions, and of whole paths."""

    use_t: bool
    _t_df: Any

    def t_test(self, r_matrix: Any, *, use_t: bool | None = None) -> ContrastResults:
        r"""Test linear restrictions one at a time.

        An exact restriction has an infinite statistic if it is false, and NaN if it holds.

        Parameters
        ----------
        r_matrix : str, array_like or tuple
            Equations in the parameters' names, such as ``"h4[True] = h4[False]"``; a matrix R,
            for :math:`R \theta = 0`; or a pair (R, q). The labels of a Series or a frame in R are
            read as parameters' names, and those left out have a weight of 0.
        use_t : bool, optional
            If True, use the t distribution in place of the normal. By default,
            the results' own `use_t`.

        Returns
        -------
        statsmodels.stats.contrast.ContrastResults
            A row per restriction.
        """
        restrictions = read_hypothesis(r_matrix, self._responses.spec.param_names())
        use_t = self.use_t if use_t is None else use_t
        df = self._t_df if use_t else None
        return wald.z_test(restrictions, self._responses.fit, self._responses.joint, df)

    def wald_test(
        self, r_matrix: Any, *, use_f: bool | None = None, scalar: bool = True
    ) -> ContrastResults:
        """Test linear restrictions jointly.

        Over many horizons this test rejects too often. For whole paths, prefer
        `test_state_dependence`, `test_proportionality` or simultaneous bands. Restrictions that
        hold exactly, and those that earlier ones imply, are passed over. An exact one that is false
        makes the statistic infinite.

        Parameters
        ----------
        r_matrix : str, array_like or tuple
            As for `t_test`. Separate equations by commas.
        use_f : bool, optional
            If True, use the F distribution in place of the chi-squared. By default, `use_t`.
        scalar : bool, default True
            If False, the statistic is a 1 by 1 array.

        Returns
        -------
        statsmodels.stats.contrast.ContrastResults
            The statistic and its p-value.
        """
        restrictions = read_hypothesis(r_matrix, self._responses.spec.param_names())
        value, df = wald.wald_statistic(restrictions, self._responses.fit, self._responses.joint)
        statistic = value if scalar else np.array([[value]])
        if self.use_t if use_f is None else use_f:
            return ContrastResults(F=statistic / df, df_denom=self._t_df, df_num=df)
        return ContrastResults(
            statistic=statistic, df_denom=df, distribution="chi2", dist_args=(df,)
        )

    def f_test(self, r_matrix: Any) -> ContrastResults:
        """Test linear restrictions jointly: `wald_test` with ``use_f=True``.

        Parameters
        ----------
        r_matrix : str, array_like or tuple
            As for `t_test`.

        Returns
        -------
        statsmodels.stats.contrast.ContrastResults
            The statistic and its p-value.
        """
        return self.wald_test(r_matrix, use_f=True)

    def test_linearity(self) -> pd.DataFrame:
        """Test that each path equals the linear local projection's on the same rows.

        With an instrument, that is two-stage least squares. Negative horizons are left out, as in
        `test_state_dependence` and `test_proportionality`.

        Returns
        -------
        DataFrame
            A row per path: the largest absolute t ``statistic`` over horizons, its ``pvalue``,
            and the ``horizon`` at which it occurs.
        """
        return path_tests.linearity(self._responses)

    def test_propagation(self) -> pd.DataFrame:
        """Test the assumption of ``linear_after``, at the horizons above it.

        Under the assumption, the unrestricted responses differ from these only by chance. The test
        often misses a nonlinearity that comes with a delay, so passing it proves little.

        Returns
        -------
        DataFrame
            As for `test_linearity`.
        """
        return path_tests.propagation(self._responses)

    def test_state_dependence(self) -> pd.DataFrame:
        """Test that the path is the same in two states, for each pair of states.

        Returns
        -------
        DataFrame
            As for `test_linearity`, with the other state in ``against``.
        """
        return path_tests.state_dependence(self._responses)

    def test_proportionality(self) -> pd.DataFrame:
        """Test that the response over the shock's size is the same, for each pair of sizes.

        ``delta=[1, -1]`` tests for a sign effect, and ``delta=[1, 2]`` for a size effect. On a
        `multiplier`, it tests that the multipliers themselves are the same.

        Returns
        -------
        DataFrame
            As for `test_linearity`, with the other size in ``against``.
        """
        return path_tests.proportionality(self._responses)

    def test_pretrends(self) -> pd.DataFrame:
        """Test that each path is zero at all its negative horizons.

        Those that are zero by construction, as the controls hold that lag, are passed over.

        Returns
        -------
        DataFrame
            As for `test_linearity`.
        """
        return path_tests.pretrends(self._responses)
