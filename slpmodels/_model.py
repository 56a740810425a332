"""The model: it checks its arguments, fits, and returns results."""

import sys
from collections import ChainMap
from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
from statsmodels.base.model import Model

from slpmodels import _arguments as check
from slpmodels._data.frames import as_pandas
from slpmodels._data.guess import find_calendar
from slpmodels._fit.nonlinear import callers_names
from slpmodels._fit.options import read_arguments, read_nonlinear
from slpmodels._fit.run import fit_sample
from slpmodels._formula.parser import FORM, parse_formula
from slpmodels._results.frames import Labels
from slpmodels._results.results import SemiparametricLPResults, SemiparametricLPResultsWrapper
from slpmodels._results.saved import schema
from slpmodels._results.saved.pickles import PubliclyPickled
from slpmodels._sample.arrays import as_frame
from slpmodels._sample.build import build
from slpmodels._sample.specification import Options, Sample, Specification
from slpmodels._typing import Array
from slpmodels._warnings import emit


class SemiparametricLP(PubliclyPickled, Model):
    r"""Impulse responses by semiparametric local projection.

    With shock x, controls z and :math:`g(x, z) = E[y_{t+h} | x_t = x, z_t = z]`, the response at
    horizon h is :math:`E[g(x + \delta, z) - g(x, z)]`. Most users build the model with
    `from_formula`, which also makes the lags.

    Parameters
    ----------
    endog : array_like
        The outcomes, with a row per period. Pandas inputs are aligned by their index.
    shock : array_like
        The shock variable: one series, continuous or with two values.
    controls : array_like, optional
        Controls as of each period, already lagged. A constant is always added.
    linear_controls : array_like, optional
        Controls that enter linearly only, such as trends and dummies.
    instruments : array_like, optional
        One or more instruments for the shock.
    state : array_like, optional
        The state of each period, which is not lagged again.
    time : array_like, optional
        The date of each row, where the index does not hold it.
    entity : array_like, optional
        The entity of each row of a panel, where the index does not hold it.
    transition, absorb, weights, cluster, exposure : array_like, optional
        As in `from_formula`, with values in place of names. Two sets are two columns.
    state_at, horizons, delta, delta_units, cumulative, subset, missing, exclude
        See `from_formula`.
    entity_effects, time_effects, average, clean_controls, common_sample
        See `from_formula`.

    Examples
    --------
    >>> import numpy as np
    >>> x, e = np.random.default_rng(0).standard_normal((2, 2000))
    >>> y = x + 0.5 * np.r_[0, x[:-1]] + 0.1 * e
    >>> SemiparametricLP(y, x, horizons=1).fit().params.round(1).tolist()
    [1.0, 0.5]
    """

    _spec: Specification
    _sample: Sample | None
    _own_attributes = ("_spec", "_sample", "data")

    # Model.__init__ is not called: it takes rows as exchangeable, and these form a time series.
    def __init__(
        self,
        endog: Any,
        shock: Any,
        controls: Any = None,
        *,
        linear_controls: Any = None,
        instruments: Any = None,
        state: Any = None,
        state_at: Any = None,
        horizons: Any = 12,
        delta: Any = 1.0,
        delta_units: str = "shock",
        cumulative: bool = False,
        subset: Any = None,
        time: Any = None,
        missing: str = "drop",
        entity: Any = None,
        entity_effects: bool = True,
        time_effects: bool = False,
        average: str = "all",
        transition: Any = None,
        exclude: Any = None,
        absorb: Any = None,
        weights: Any = None,
        cluster: Any = None,
        exposure: Any = None,
        clean_controls: bool | int = False,
        common_sample: bool = False,
    ) -> None:
        options = Options.among(locals())
        formula, data, time, entity = as_frame(
            endog, shock, controls, linear_controls, time, entity, instruments
        )
        self._spec, self._sample = build(
            formula, data, find_calendar(data, time, entity), options, text=None, names={}
        )
        emit(self._spec.warnings)

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Any,
        subset: Any = None,
        *,
        state: Any = None,
        state_at: Any = None,
        horizons: Any = 12,
        delta: Any = 1.0,
        delta_units: str = "shock",
        cumulative: bool = False,
        time: Any = None,
        missing: str = "drop",
        entity: Any = None,
        entity_effects: bool = True,
        time_effects: bool = False,
        average: str = "all",
        transition: Any = None,
        exclude: Any = None,
        absorb: Any = None,
        weights: Any = None,
        cluster: Any = None,
        exposure: Any = None,
        clean_controls: bool | int = False,
        common_sample: bool = False,
        eval_env: Any = 0,
    ) -> "SemiparametricLP":
        """Build a model from a formula and a DataFrame.

        A formula is Python code: never take one from a stranger.

        Parameters
        ----------
        formula : str
            ``outcomes ~ shock | controls | controls that enter linearly only``. The last two
            parts are optional, and a constant is always in. Beside formulaic's transforms there
            are ``lags(a, b, ..., p)``, ``lag(a, k=1)``, ``diff(a, k=1)`` and ``trend(degree=1)``.
            ``lags(a, b, "aic")``, or ``"bic"`` or ``"hqic"``, chooses the order up to ``max=12``,
            and ``logistic(v, gamma)`` is a weight that is near 1 where v is low.
            An instrumented shock is written ``[x ~ z]`` or ``[x ~ z1 + z2]``.
        data : DataFrame
            A time series with a row per period, or a panel with a row per entity and period. It
            may be a pandas, polars or Arrow table.
        subset : str, slice or array_like, optional
            The rows whose shocks count: an expression such as ``"lag(crisis) == 0"``, a slice of
            dates such as ``slice("1985", "2007-06")`` with both ends included, a boolean mask, or
            index labels. Lags and leads are built from all of `data` first.
        state : str or Series, optional
            A column, an expression such as ``"lag(y) > 0"``, or a Series. It is read as dated t
            and never lagged again. Booleans, text, categories and numbers with at most 10
            distinct values split the sample.
        state_at : float or sequence of float, optional
            Treat the state as continuous, and report the responses at these values.
        horizons : int or sequence of int, default 12
            The longest horizon, or a list of horizons. Negative ones in a list give pre-trends,
            named ``pre1``, ``pre2`` and so on.
        delta : float or sequence of float, default 1.0
            The size of the shock, or several sizes. They may be negative.
        delta_units : {"shock", "sd"}, default "shock"
            Whether `delta` is in the shock's own units, or in standard deviations of its
            innovation. One standard deviation is the residual standard error of the shock on the
            controls and effects, over all usable rows, before any split by state. With an
            instrument, it is that of the part of the shock that the instrument moves.
        cumulative : bool, default False
            If True, the outcome at horizon h is ``y(t) + ... + y(t+h)``. For the long
            difference ``y(t+h) - y(t-1)`` of a level, write the outcome as ``diff(y)`` and pass
            ``cumulative=True``.
        time : str, optional
            The column that holds the dates, where the index does not.
        missing : {"drop", "raise"}, default "drop"
            What to do about missing values. Rows lost at the ends to lags and leads are never
            an error.
        entity : str, optional
            The column or index level that names a panel's units. A two-level index of entities and
            dates needs neither this nor `time`.
        entity_effects : bool, default True
            Whether a panel has a fixed effect for each entity.
        time_effects : bool, default False
            Whether a panel has a fixed effect for each period.
        average : {"all", "treated"}, default "all"
            For a shock with two values: the effect on all rows, or on those with the higher value.
        transition : str or Series, optional
            In place of `state`: a weight F between 0 and 1, dated before the shock, such as
            ``"logistic(lag(growth), 3)"``. The shock, the constant and all controls are interacted
            with F and 1 − F. The states are F = 0 and F = 1.
        exclude : date, slice or list of those, optional
            Dates at which every variable counts as missing: as the shock's date, as a lead and as
            a lag.
        absorb : str or list of str, optional
            Further fixed effects: a column, a crossing such as ``"sector:quarter"``, or a list of
            those. Rows that are alone in a level are dropped.
        weights : str or Series, optional
            A weight for each row, read at the shock's date. Their scale does not matter, and a
            weight of zero drops the row.
        cluster : str or list of two, optional
            The groups that replace the entities in ``"cluster"`` and ``"two-way"`` errors. Two
            names give conventional two-way clusters, under ``cov_type="cluster"``.
        exposure : str or Series, optional
            For a shock that is common to all entities, a variable dated before it, such as
            ``"lag(leverage)"``. The response is then how much more an entity responds for each
            unit of exposure.
        clean_controls : bool or int, default False
            LP-DiD, for a shock that is the 0/1 level of a policy. True compares the entities that
            switch on at t with those that are off from t−1 to t+h. An integer k is for policies
            that also switch off: neither group may have changed in the k periods before t. It
            needs ``time_effects=True`` and ``entity_effects=False``.
        common_sample : bool, default False
            If True, keep only the rows that are usable at every horizon from 0 up.
        eval_env : int or dict, default 0
            Where to find names that are not columns: so many frames above the caller, a dict,
            or -1 for nowhere.

        Returns
        -------
        SemiparametricLP
            The model, ready to `fit`.

        Examples
        --------
        >>> import statsmodels.api as sm
        >>> levels = sm.datasets.macrodata.load_pandas().data[["realgdp", "realgovt"]]
        >>> data = 100 * levels.pct_change().set_axis(["gdp", "gov"], axis=1)
        >>> model = SemiparametricLP.from_formula(
        ...     "gdp ~ gov | lags(gov, gdp, 4)", data, horizons=2
        ... )
        >>> list(model.fit().params.index)
        ['h0', 'h1', 'h2']
        """
        if not isinstance(formula, str):
            raise TypeError(f"formula must be text of the form {FORM!r}.")
        options = Options.among(locals())
        parsed = parse_formula(formula)
        frame = as_pandas(data)
        model = cls.__new__(cls)
        model._spec, model._sample = build(
            parsed,
            frame,
            find_calendar(frame, time, entity),
            options,
            text=formula,
            names=_namespace(eval_env),
        )
        emit(model._spec.warnings)
        return model

    def fit(
        self,
        method: str = "dr",
        *,
        recipe: str | None = None,
        folds: int | None = None,
        sieve: Any = None,
        sieve_kwds: Mapping[str, Any] | None = None,
        riesz: str | None = None,
        riesz_kwds: Mapping[str, Any] | None = None,
        cov_type: str | None = None,
        cov_kwds: Mapping[str, Any] | None = None,
        jackknife: bool | None = None,
        n_jobs: int = 1,
        progress: bool = False,
        linear_after: int | None = None,
        nonlinear: str | list[str] | None = None,
    ) -> SemiparametricLPResults:
        """Estimate the responses. A fit is deterministic, and leaves the model unchanged.

        Parameters
        ----------
        method : {"dr", "plugin", "ols"}, default "dr"
            A doubly robust estimator; the sieve without its correction; or the linear local
            projection.
        recipe : {"auto", "balanced", "refined", "paper"}, optional
            ``"paper"`` is the paper's neighbours-left-out estimator as it describes it, and
            ``"refined"`` our refinement of that. ``"balanced"`` is our estimator without folds.
            ``"auto"`` is ``"refined"`` where the paper's setting holds, and ``"balanced"``
            elsewhere. The default is ``"auto"``, but ``"refined"`` for a call that names `folds`,
            a learner or its settings, or ``method="plugin"``.
        folds : int, optional
            The number of blocks, at least 4. By default 10.
        sieve : {"hermite", "spline"} or scikit-learn regressor, optional
            The learner of g, by default ``"hermite"``. A regressor is cloned, and never changed.
        sieve_kwds : dict, optional
            For ``"hermite"``: ``max_degree`` (2).
        riesz : {"lasso", "spline"}, optional
            The learner of the Riesz representer, by default ``"lasso"``.
        riesz_kwds : dict, optional
            For ``"lasso"``: ``degree`` (2), and the penalty's constants ``penalty`` (0.5),
            ``level`` (0.1), ``floor`` (0.2) and ``constant_weight`` (0.1).
        cov_type : {"HAC-adj", "HAC", "two-way", "cluster", "HC0", "HC1", "HC3"}, optional
            For one series, ``"HAC-adj"`` or the paper's ``"HAC"``: by default the recipe's own.
            They differ only under the refined and paper recipes. For a panel, ``"two-way"`` (the
            default), ``"cluster"`` by entity, or ``"HAC"``, which is then Driscoll-Kraay. With
            ``clean_controls``, or two sets of clusters, the default is ``"cluster"``. The
            last three are statsmodels', for ``"ols"`` on one series.
        cov_kwds : dict, optional
            ``maxlags`` is a number as in statsmodels, or a function of the horizon's absolute value
            such as ``lambda h: h + 1``. By default each parameter has Andrews' bandwidth.
            ``use_correction=True`` applies the small-sample factor G/(G − 1) · (N − 1)/(N − K),
            and ``"nested"`` leaves out of K the effects that are nested in the clusters.
            ``groups`` gives clusters as values. ``leverage=True`` divides the residuals of
            ``"ols"`` by 1 − leverage. It is on with `nonlinear`, unless you name a `cov_type`.
        jackknife : bool, optional
            Whether the half-panel jackknife removes the bias from entity effects. By default it
            does under the balanced recipe, and not otherwise.
        n_jobs : int, default 1
            The cores over which to spread the folds, or -1 for all. Only slow learners gain.
        progress : bool, default False
            Whether to show a progress bar, over the folds or else the horizons.
        linear_after : int, optional
            The last horizon at which the response may be nonlinear. After it, least squares carries
            the effect on, which narrows the intervals. It implies the balanced recipe. Test the
            assumption with ``test_propagation()``.
        nonlinear : str or list of str, optional
            With ``"ols"``, terms in the shock to add to the regression: ``"sign"``, ``"size"``, or
            an expression in the shock and the controls, such as ``"np.maximum(x, 0)"``.

        Returns
        -------
        SemiparametricLPResults
            The results, in a statsmodels wrapper.
        """
        arguments = read_arguments(
            method,
            recipe=recipe,
            folds=folds,
            sieve=sieve,
            sieve_kwds=sieve_kwds,
            riesz=riesz,
            riesz_kwds=riesz_kwds,
            cov_type=cov_type,
            cov_kwds=cov_kwds,
            jackknife=jackknife,
            n_jobs=n_jobs,
            progress=progress,
            linear_after=linear_after,
            nonlinear=nonlinear,
            names=callers_names(read_nonlinear(nonlinear, method), _namespace(0)),
        )
        fit = fit_sample(self._spec, self._require_sample(), arguments)
        emit(fit.warnings)
        model = copy(self)  # with any clusters from cov_kwds, which are saved as the model's
        model._spec = replace(self._spec, rows=fit.spec.rows)
        return SemiparametricLPResultsWrapper(SemiparametricLPResults(model, fit))

    def predict(self, *args: Any, **kwargs: Any) -> NoReturn:
        """Refuse: a local projection estimates responses, not forecasts."""
        raise NotImplementedError(
            "predict does not apply: a local projection estimates impulse responses, not "
            "forecasts. See irf or summary_frame() on the results."
        )

    @property
    def formula(self) -> str | None:
        """The formula, if the model was built from one."""
        return self._spec.formula

    @property
    def endog(self) -> Array | None:
        """The outcomes on the usable rows, or None after `remove_data`."""
        if self._sample is None:
            return None
        outcomes = self._sample.outcomes[:, self._sample.cells]
        return outcomes[0] if len(outcomes) == 1 else outcomes.T

    @property
    def exog(self) -> Array | None:
        """The shock and the controls on the usable rows, or None after `remove_data`."""
        if self._sample is None:
            return None
        return np.vstack([self._sample.shock, self._sample.controls]).T

    @cached_property
    def data(self) -> Labels:
        """The names that statsmodels looks for."""
        return Labels(self._spec)

    def _require_sample(self) -> Sample:
        if self._sample is None:
            raise ValueError("This model's data was removed. Build the model again to fit it.")
        return self._sample

    def __getstate__(self) -> dict[str, Any]:
        return schema.write_model(self._spec, self._sample) | self._users_attributes()

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._spec, self._sample = schema.read_model(state)
        self._restore_attributes(state)


def _namespace(eval_env: Any) -> Mapping[str, Any]:
    if isinstance(eval_env, Mapping):
        return eval_env
    if check.integer("eval_env", eval_env, least=-1) == -1:
        return {}
    try:
        frame = sys._getframe(eval_env + 2)
    except ValueError:
        raise ValueError(f"eval_env={eval_env} is deeper than the call stack.") from None
    return ChainMap(frame.f_locals, frame.f_globals)
