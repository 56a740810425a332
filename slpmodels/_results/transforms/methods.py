"""The methods of the results class that return results."""

from typing import Any

import pandas as pd

from slpmodels import _arguments as check
from slpmodels._fit.record import Fit
from slpmodels._results.responses import HasResponses
from slpmodels._results.transforms import differences, paths, ratios
from slpmodels._typing import Array
from slpmodels._warnings import emit


class TransformMethods(HasResponses):
    """Each transform has the summary, tables, plots and tests of any result."""

    model: Any

    def _results_of(self, fit: Fit) -> Any:
        raise NotImplementedError

    def _with_warnings(self, fit: Fit) -> Any:
        emit(each for each in fit.warnings if each not in self._responses.fit.warnings)
        return self._results_of(fit)

    def _persistence(self) -> Array | None:
        kept = self._responses.fit.persistence
        if kept is not None:
            return kept
        return paths.persistence_of_controls(self.model._spec, self.model._sample)

    def multiplier(self, numerator: str, denominator: str) -> Any:
        """Divide one outcome's response by another's, at each horizon.

        Under ``"ols"`` and ``cumulative=True``, this is Ramey and Zubairy's (2018) multiplier by
        two-stage least squares. If the two outcomes are missing in different rows, they are fitted
        again on the rows that both have.

        Parameters
        ----------
        numerator, denominator : str
            Two of the model's outcomes.

        Returns
        -------
        SemiparametricLPResults
            With one outcome, named ``"numerator/denominator"``. Its ``conf_int(weak=True)`` gives
            Fieller's sets, and its `first_stage` the denominator's squared t.

        Raises
        ------
        IdentificationError
            If a response of the denominator is exactly 0.

        Warns
        -----
        RatioWarning
            Where the denominator's 95% interval holds zero.
        """
        outcomes = (numerator, denominator)
        return self._with_warnings(ratios.multiplier(self._responses, self.model._sample, outcomes))

    def ratio(self, numerator: str, denominator: str, alpha: float = 0.05) -> pd.DataFrame:
        """Return the `summary_frame` of a `multiplier`, with NaN where its denominator is 0.

        Parameters
        ----------
        numerator, denominator : str
            Two of the model's outcomes.
        alpha : float, default 0.05
            One minus the coverage of the intervals, which use the delta method.

        Returns
        -------
        DataFrame
            In the columns of `summary_frame`.

        Warns
        -----
        RatioWarning
            Where the denominator's interval holds zero.
        """
        alpha = check.probability("alpha", alpha)
        return ratios.ratio(self._responses, self.model._sample, (numerator, denominator), alpha)

    def normalize(self, outcome: str, horizon: int = 0, to: float = 1.0) -> Any:
        """Scale every path, so that one response has a chosen size.

        Each state and each size of the shock has its own divisor, whose sampling error enters the
        standard errors. The responses are still those to a shock of the model's size, rescaled.

        Parameters
        ----------
        outcome : str
            The outcome whose response sets the scale, such as the policy rate.
        horizon : int, default 0
            The horizon of that response.
        to : float, default 1.0
            Its value after scaling. With several sizes it is `to`·δ/δ₁, where δ₁ is the first.

        Returns
        -------
        SemiparametricLPResults
            With the same parameters. Its ``conf_int(weak=True)`` gives Fieller's sets.

        Raises
        ------
        IdentificationError
            If that response is exactly 0.

        Warns
        -----
        RatioWarning
            If its 95% interval holds zero.
        """
        return self._with_warnings(ratios.normalize(self._responses, outcome, horizon, to))

    def difference(self, other: Any = None) -> Any:
        """Subtract the first state's responses from the second's, or another fit's from these.

        The standard errors allow for the correlation between the two.

        Parameters
        ----------
        other : SemiparametricLPResults, optional
            A fit to the same calendar: of another shock, on another sample, or by another
            estimator. Its outcomes, states, horizons, number of sizes and clusters must match.
            Without it, this fit must have two states.

        Returns
        -------
        SemiparametricLPResults
            The differences.
        """
        if other is None:
            return self._results_of(differences.between_states(self._responses))
        other = getattr(other, "_results", other)
        if not isinstance(other, HasResponses):
            raise TypeError("other must be results of SemiparametricLP.fit(), or be left out.")
        return self._results_of(differences.between_fits(self._responses, other._responses))

    def average(self, horizons: Any) -> Any:
        """Take the mean of each path over some horizons.

        Parameters
        ----------
        horizons : sequence of int, or int
            The horizons, such as ``range(12, 24)``. A number stands for those from 0 up to it.

        Returns
        -------
        SemiparametricLPResults
            With one parameter per path, named ``mean``.
        """
        return self._results_of(paths.average(self._responses, horizons))

    def bias_corrected(self) -> Any:
        r"""Remove the small-sample bias that persistent data cause (Herbst and Johannsen 2024).

        With n rows, the corrected path is :math:`c_h = \theta_h + \sum_{j=1}^h a_j c_{h-j}/(n-h)`,
        where :math:`a_j` measures the persistence of the controls at lag j.

        Returns
        -------
        SemiparametricLPResults
            With the same parameters.

        Raises
        ------
        ValueError
            Unless the fit is of one series, without a state, at every horizon from 0.

        Warns
        -----
        RecipeWarning
            If the correction matters and the fit is cross-fitted, which lacks this bias.
        """
        return self._with_warnings(paths.bias_corrected(self._responses, self._persistence()))

    def smooth(self, penalty: float | None = None) -> Any:
        """Shrink each path towards a straight line, as Barnichon and Brownlees (2019) propose.

        Exact responses and negative horizons stay as they are. The intervals do not allow for the
        bias that smoothing adds, so they can miss a path that jumps.

        Parameters
        ----------
        penalty : float, optional
            The weight on the squared second differences, beside the squared distances from the
            estimates in standard errors. By default, each path has a tenth of the penalty that
            minimises an unbiased estimate of its risk.

        Returns
        -------
        SemiparametricLPResults
            With the same parameters.
        """
        return self._results_of(paths.smooth(self._responses, penalty))
