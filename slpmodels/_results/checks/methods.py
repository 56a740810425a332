"""The methods of the results class that go back to the data to check a fit."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from slpmodels import _arguments as check
from slpmodels._fit.record import require_untransformed
from slpmodels._results.checks import nonlinearity, placebo, weights
from slpmodels._results.responses import HasResponses
from slpmodels._sample.specification import Sample

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class CheckMethods(HasResponses):
    """Why a fit differs from the linear projection, and how far each can be trusted."""

    model: Any

    def test_nonlinearity(self) -> pd.DataFrame:
        """Test the linear projection against each of a few kinds of nonlinearity.

        Each row is a score test of one term in u, the shock's innovation. ``sign`` is ``|u|``,
        ``size`` is ``u·|u|``, and ``volatility`` is u times a moving average of its past absolute
        values. Each lagged variable has a row for u times its most recent lag, and ``any`` tests
        all the terms together. A term that cannot be told from the linear projection's own, such
        as the sign of a binary shock, has no row. With an instrument, u is its innovation.

        Returns
        -------
        DataFrame
            With the columns ``outcome, state, term, statistic, pvalue, horizon``. The statistic is
            the largest absolute t over the horizons from 0 up, and ``horizon`` is where it is. The
            p-value allows for that search. It comes from a multiplier bootstrap with a fixed seed,
            over blocks of periods and over clusters.

        Raises
        ------
        ValueError
            If the data were removed, or the results are a transform of a fit.

        Notes
        -----
        The test concerns the model, so it is the same after every estimator. A kink in the level of
        a shock that the controls predict also shows up in the rows of those controls.
        """
        sample = self._sample_for("test_nonlinearity()")
        return nonlinearity.nonlinearity_frame(self._responses.spec, sample)

    def plot_weights(self, *, ax: Any = None) -> "Figure":
        """Plot the weight on the marginal effect at each value v of the shock x.

        The linear projection's weight is Cov(1{x ≥ v}, u) / Var(u), where u is the shock's
        innovation (Kolesár and Plagborg-Møller 2025). That of the response to δ is
        [F(v) − F(v − δ)] / δ, where F is the shock's distribution function. Each integrates to 1.
        With an instrument, they are the weights of the reduced form, on the instrument's values.

        Parameters
        ----------
        ax : Axes or sequence of Axes, optional
            Where to draw: one per state.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that was drawn on.

        Raises
        ------
        ValueError
            If the shock or its instrument is binary, the data were removed, or the results are a
            transform of a fit.
        """
        sample = self._sample_for("plot_weights()")
        return weights.plot_weights(self._responses.spec, sample, ax)

    def placebo(self, draws: int = 100, *, n_jobs: int = 1, progress: bool = False) -> pd.DataFrame:
        """Repeat the fit and the linear projection with the shock rotated in time.

        The shock's innovation moves by 10% to 90% of the sample, and all else stays where it is, so
        the true response is 0. A binary shock is rotated itself. With an instrument, that is
        rotated, and the reduced form is reported for a move that would shift the shock by δ.
        A panel has one offset for all entities. With entity effects, which take in the response to
        an entity's own shocks, entities also trade their shocks in pairs.

        Parameters
        ----------
        draws : int, default 100
            The number of offsets, which are evenly spread. A short sample may have fewer.
        n_jobs : int, default 1
            The cores to use, through joblib, or -1 for all. It does not change the result.
        progress : bool, default False
            If True, show a progress bar.

        Returns
        -------
        DataFrame
            With the columns ``outcome, state, delta, horizon, coverage, rmse, linear_coverage,
            linear_rmse``. Coverage is the share of 95% intervals that hold 0. Its
            ``attrs["draws"]`` is the number of draws that were fitted.

        Raises
        ------
        ValueError
            If no draw can be fitted, the data were removed, or the results are a transform.

        Warns
        -----
        ReplicationWarning
            If some draws cannot be fitted. They are left out.
        SampleSizeWarning
            If no rotation takes the shock clear of the lags and the horizons.
        """
        return placebo.placebo_frame(
            self._responses,
            self._sample_for("placebo()"),
            check.integer("draws", draws, least=1, most=1_000_000),
            check.workers(n_jobs),
            check.flag("progress", progress),
        )

    def _sample_for(self, member: str) -> Sample:
        require_untransformed(self._responses.fit, member)
        if self.model._sample is None:
            raise ValueError(
                f"{member} needs the data, which remove_data() dropped from these results. Fit the "
                "model again, or save the results with remove_data=False."
            )
        return self.model._sample
