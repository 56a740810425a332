"""The results class."""

import copy
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar

import pandas as pd
from statsmodels.base.model import Model, Results
from statsmodels.base.wrapper import ResultsWrapper, populate_wrapper
from statsmodels.iolib.summary import Summary

from slpmodels import _arguments as check
from slpmodels._fit import record
from slpmodels._fit.record import Fit
from slpmodels._inference.joint import JointCovariance, two_sided_pvalue
from slpmodels._results import frames
from slpmodels._results.checks.methods import CheckMethods
from slpmodels._results.frames import ResultLabels
from slpmodels._results.hypotheses import wald
from slpmodels._results.hypotheses.methods import HypothesisMethods
from slpmodels._results.plots.methods import PlotMethods
from slpmodels._results.responses import Responses, choose_horizons
from slpmodels._results.saved import pickles, schema
from slpmodels._results.tables.summary import short_html, short_text, summarise
from slpmodels._results.transforms.methods import TransformMethods
from slpmodels._typing import Array

_SETTINGS = ("use_t", "df_resid")  # that a user may set, and the results compute with


class SemiparametricLPResults(
    pickles.PubliclyPickled, CheckMethods, HypothesisMethods, PlotMethods, TransformMethods, Results
):
    """Impulse responses and their inference, as returned by `SemiparametricLP.fit`.

    Parameters are ordered by outcome, state, shock size and horizon, the last running fastest.
    Their names show only what varies: ``h0``, ``h0[high]``, ``h2[core, high, delta=-1]``.
    Negative horizons are named ``pre1``, ``pre2``.

    Attributes
    ----------
    params : Series
        The responses.
    nobs : int
        The rows used at the shortest horizon that is not negative, over all states.
        `summary_frame` has each parameter's own count.
    use_t : bool
        False at first. Set it to True, and p-values, intervals, bands and tests use the t
        distribution with `df_resid` in place of the normal.
    cov_type : str
        The covariance that was used.
    model : SemiparametricLP
        A copy of the model that was fitted, which shares its data. Its ``exog_names`` are the
        parameters' names, as statsmodels' tables expect.
    """

    model: Model
    use_t = False
    k_constant = 1
    _own_attributes = (
        *("params", "model", "cov_type", "nobs"),
        *("_fit", "_spec", "_joint", "_data_attr", "_data_in_cache"),
    )

    def __init__(self, model: Model, fit: Fit) -> None:
        super().__init__(copy.copy(model), fit.params)
        self.model.data = ResultLabels(fit.spec)
        self._fit = fit
        self._spec = fit.spec
        self.cov_type = fit.cov_options.cov_type
        self.nobs = record.rows_used(fit)

    @property
    def df_resid(self) -> float:
        """The fewest rows behind a parameter, less the linear projection's terms and effects.

        Only F and t distributions use it. Under clusters they use the number of clusters less one
        instead, unless you set `df_resid` yourself.
        """
        return vars(self).get("df_resid") or record.residual_df(self._fit)

    @df_resid.setter
    def df_resid(self, value: float) -> None:
        check.number("df_resid", value, least=1)
        self.__dict__["df_resid"] = value

    @property
    def _responses(self) -> Responses:
        return Responses(self._fit, self._joint, self._t_df if self.use_t else None)

    @property
    def _t_df(self) -> float:
        return vars(self).get("df_resid") or record.inference_df(self._fit)

    @cached_property
    def _joint(self) -> JointCovariance:
        return self._fit.joint(self._fit.influence)

    def _results_of(self, fit: Fit) -> "SemiparametricLPResultsWrapper":
        results = SemiparametricLPResults(self.model, fit)
        for name in vars(self).keys() & _SETTINGS:
            setattr(results, name, getattr(self, name))
        return SemiparametricLPResultsWrapper(results)

    @property
    def recipe(self) -> str | None:
        """The recipe that ran: "balanced", "refined" or "paper", or None under ``"ols"``."""
        return self._fit.recipe

    @property
    def bse(self) -> Array:
        """The standard errors. That of an exact response is 0."""
        return self._joint.std_errors

    @property
    def tvalues(self) -> Array:
        """The responses over their standard errors, or NaN for an exact response."""
        return frames.z_values(self.params, self.bse)

    @property
    def pvalues(self) -> Array:
        """Two-sided p-values for a response of zero."""
        return two_sided_pvalue(self.tvalues, self._responses.df)

    @property
    def irf(self) -> pd.DataFrame:
        """The responses, with horizons down and a column per outcome, state and size."""
        return frames.irf_frame(self._spec, self.params)

    def cov_params(
        self,
        r_matrix: Any = None,
        column: Any = None,
        scale: float | None = None,
        cov_p: Any = None,
        other: Any = None,
    ) -> Any:
        """Return the joint covariance of all responses, or a part or a transform of it.

        It is :math:`V = D R D`, where :math:`D` holds `bse` and :math:`R` is the correlation at the
        median bandwidth. The arguments are those of statsmodels.

        Parameters
        ----------
        r_matrix : array_like, optional
            A matrix A with a column per parameter, for :math:`A V A'`. The labels of a Series or a
            frame are read as parameters' names.
        column : int, str or sequence, optional
            The positions or the names of the parameters to keep.
        scale : float, optional
            Not used, as in statsmodels under any robust covariance.
        cov_p : array_like, optional
            A matrix to use in place of V.
        other : array_like, optional
            With `r_matrix`, a second matrix B, for :math:`A V B'`.

        Returns
        -------
        DataFrame, ndarray or float
            A frame with a row and a column per parameter, an array for `r_matrix`, or the variance
            of a single `column`.
        """
        return wald.cov_params(self._responses, r_matrix, column, cov_p, other)

    def conf_int(
        self, alpha: float = 0.05, simultaneous: bool = False, *, weak: bool = False
    ) -> Array:
        """Return confidence intervals.

        Parameters
        ----------
        alpha : float, default 0.05
            One minus the coverage.
        simultaneous : bool, default False
            If True, return sup-t bands: each covers one whole path, over all its horizons.
        weak : bool, default False
            If True, return Anderson-Rubin sets, which hold however weak the instrument is. After
            `multiplier` or `normalize` they are Fieller's sets, for a weak divisor. The
            limits are infinite where a set is unbounded, and NaN where it is empty.

        Returns
        -------
        DataFrame
            The lower and upper limits, in columns 0 and 1.

        Warns
        -----
        InstrumentWarning
            Where a set is empty, because several instruments disagree.
        """
        alpha = check.probability("alpha", alpha)
        simultaneous = check.flag("simultaneous", simultaneous)
        if not check.flag("weak", weak):
            return self._responses.intervals(alpha, simultaneous)
        limits = frames.weak_sets(self._responses, alpha, simultaneous)
        frames.warn_of_odd_sets(self._fit, limits, alpha)
        return limits

    def first_stage(self) -> pd.DataFrame:
        """Return the linear first stage on the rows of each parameter.

        Returns
        -------
        DataFrame
            With the columns ``outcome, state, delta, horizon, coef, std_err, F, nobs``. F is the
            Wald statistic of the instruments under the fit's covariance, over their number. With
            several instruments, ``coef`` is per standard deviation of their index. After
            `multiplier` or `normalize`, ``coef`` is the divisor and F its squared t.
        """
        return frames.first_stage_frame(self._fit)

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return a row per parameter.

        Parameters
        ----------
        alpha : float, default 0.05
            One minus the coverage of the intervals.

        Returns
        -------
        DataFrame
            With the columns ``outcome, state, delta, horizon, coef, std_err, z, pvalue, lower,
            upper, nobs``.
        """
        alpha = check.probability("alpha", alpha)
        df = self._responses.df
        return frames.estimate_frame(self._spec, self.params, self.bse, self._fit.nobs, alpha, df)

    def summary(self, alpha: float = 0.05, horizons: Any = None) -> Summary:
        """Return a header, the warnings, a table per response path, and the notes.

        Parameters
        ----------
        alpha : float, default 0.05
            One minus the coverage of the intervals.
        horizons : int or sequence of int, optional
            The horizons to show, or the longest one. By default all.

        Returns
        -------
        statsmodels.iolib.summary.Summary
            Print it, or use its ``as_latex``, ``as_html`` or ``as_csv``. For a paper, see
            `slpmodels.table`.
        """
        alpha = check.probability("alpha", alpha)
        return summarise(self._responses, alpha, choose_horizons(horizons, self._spec.horizons))

    def diagnostics(self) -> pd.DataFrame:
        r"""Return, for each parameter, how far the fit can be trusted.

        Returns
        -------
        DataFrame
            After ``outcome, state, delta, horizon, nobs``:

            ``kappa``
                The representer's calibration on held-out rows. The true one has 1.
            ``max_alpha``
                The representer's largest absolute value.
            ``effective_nobs``
                :math:`(\sum |w|)^2 / \sum w^2`, for the estimate's weights w on the outcome.
            ``riesz_terms``
                The representer's terms, on average over folds.
            ``sieves``
                The sieves chosen, with the number of folds that chose each.
            ``error_ratio``
                The sieve's held-out squared error over a linear fit's, before any repair.
            ``out_of_range``
                The share of innovations that the shock moves outside their observed range.
            ``imbalance``
                The bias that a change of the response's slope by 1 would cause, at worst.
            ``events``, ``propensity_min``, ``propensity_max``
                For a binary shock: the rows where it is high, and the range of its propensity.
            ``top_date``, ``top_share``
                The date, in a panel with its entity, that has the largest squared influence, and
                its share of their sum.
        """
        return frames.diagnostics_frame(self._spec, self._fit)

    def predict(self, *args: Any, **kwargs: Any) -> None:
        """Refuse: a local projection estimates responses, not forecasts."""
        self.model.predict()

    def remove_data(self) -> None:
        """Drop the data, to make a saved file smaller. Every result can still be computed.

        The model that was fitted keeps its data: only its copy in `model` loses it.
        """
        if self._fit.linear is not None:
            linear = self._fit.linear()
            self._fit = replace(self._fit, linear=lambda: linear)
        self._fit = replace(self._fit, persistence=self._persistence())
        self.model = copy.copy(self.model)
        self.model._sample = None

    def save(self, fname: Any, remove_data: bool = False) -> None:
        """Save the results as a pickle that later releases can open.

        Parameters
        ----------
        fname : str, path or file
            Where to write. If writing fails, an earlier file of this name is left whole.
        remove_data : bool, default False
            If True, call `remove_data` first.
        """
        SemiparametricLPResultsWrapper(self).save(fname, remove_data=remove_data)

    @classmethod
    def load(cls, fname: Any) -> "SemiparametricLPResultsWrapper":
        """Load saved results. A pickle can run code: never load a stranger's.

        Parameters
        ----------
        fname : str, path or file
            Where to read.

        Returns
        -------
        SemiparametricLPResults
            The results, in their wrapper.

        Raises
        ------
        ValueError
            If the file is cut short, or holds something else.
        """
        return pickles.load(fname, (SemiparametricLPResults, SemiparametricLPResultsWrapper))

    def __repr__(self) -> str:
        return short_text(self._fit)

    def _repr_html_(self) -> str:
        return short_html(self._fit)

    def __getstate__(self) -> dict[str, Any]:
        return schema.write_fit(self._fit) | {"model": self.model} | self._users_attributes()

    def __setstate__(self, state: dict[str, Any]) -> None:
        model = state["model"]
        SemiparametricLPResults.__init__(self, model, schema.read_fit(state, model._spec))
        self._restore_attributes(state)


class SemiparametricLPResultsWrapper(pickles.PubliclyPickled, ResultsWrapper):
    """Labels the arrays of `SemiparametricLPResults` with the parameters' names."""

    _wrap_attrs: ClassVar = dict.fromkeys(["params", "bse", "tvalues", "pvalues"], "columns")
    _wrap_methods: ClassVar = {"conf_int": "columns"}
    _own_attributes = ("_results", "__doc__")

    def __setattr__(self, name: str, value: Any) -> None:
        if name in _SETTINGS:  # the wrapper must not keep them to itself
            setattr(self._results, name, value)
        else:
            super().__setattr__(name, value)

    def __repr__(self) -> str:
        return repr(self._results)

    def __copy__(self) -> "SemiparametricLPResultsWrapper":
        twin = super().__copy__()
        twin._results = copy.copy(self._results)
        return twin

    def save(self, fname: Any, remove_data: bool = False) -> None:
        """Save the results: see `SemiparametricLPResults.save`."""
        if remove_data:
            self.remove_data()
        pickles.save(self, fname)

    @classmethod
    def load(cls, fname: Any) -> "SemiparametricLPResultsWrapper":
        """Load saved results: see `SemiparametricLPResults.load`."""
        return SemiparametricLPResults.load(fname)

    def __getstate__(self) -> dict[str, Any]:
        return {"results": self._results} | self._users_attributes()

    def __setstate__(self, state: dict[str, Any]) -> None:
        ResultsWrapper.__init__(self, state["results"])
        self._restore_attributes(state)


populate_wrapper(SemiparametricLPResultsWrapper, SemiparametricLPResults)
