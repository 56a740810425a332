"""The Monte Carlo runner."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from slpmodels import _arguments as check
from slpmodels._arguments import optional_import
from slpmodels._data.calendar import Calendar, numbered_rows
from slpmodels._fit.options import Arguments, read_arguments
from slpmodels._fit.problems import subsamples
from slpmodels._fit.run import fit_sample
from slpmodels._formula.parser import parse_formula
from slpmodels._limits import check_values
from slpmodels._parallel import parallel_map
from slpmodels._results.plots.canvas import literal, style
from slpmodels._sample.build import build
from slpmodels._sample.specification import Options, Sample, Specification
from slpmodels._typing import Array
from slpmodels._warnings import emit, warning
from slpmodels.exceptions import DataError, ReplicationWarning
from slpmodels.simulation._structural import StructuralModel

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BATCH = 100  # replications per task, whatever the number of workers
_PILOT_ROWS = 5000

MEASURES = {
    "median_bias": "Median bias",
    "median_abs_bias": "Median absolute bias",
    "rmse": "RMSE",
    "coverage": "Coverage",
}


@dataclass
class MonteCarloResults:
    """What `monte_carlo` returns.

    Attributes
    ----------
    table : DataFrame
        A row per estimator, sample size and parameter: ``estimator, nobs, outcome, state, delta,
        horizon``; the ``truth`` and its ``truth_se``; ``median_bias``, ``median_abs_bias`` (the
        median of the absolute error), ``rmse`` and ``coverage``, each with a Monte Carlo error
        ending in ``_se``; ``coverage_untrimmed``; and the ``replications`` that succeeded,
        ``failed`` or ``warned``.
    failures : DataFrame
        A row per failed fit: ``estimator, nobs, replication, error``.
    alpha : float
        One minus the intervals' nominal coverage.
    """

    table: pd.DataFrame
    failures: pd.DataFrame
    alpha: float

    def plot(self, measure: str = "coverage") -> "Figure":
        """Plot one measure against the horizon, with a panel per sample size and path.

        Parameters
        ----------
        measure : {"coverage", "median_bias", "median_abs_bias", "rmse"}, default "coverage"
            The column of `table` to draw.

        Returns
        -------
        matplotlib.figure.Figure
            With a line per estimator.
        """
        return plot_measure(self.table, check.choice("measure", measure, MEASURES), self.alpha)


@dataclass(eq=False)  # Dask needs to hash it
class _Study:
    """Everything that a worker needs. It fits without raising warnings, and counts them."""

    model: StructuralModel
    formula: str
    options: Options
    estimators: list[Arguments]
    seed: int
    states: list[Any]

    def build(self, data: pd.DataFrame, calendar: Calendar) -> tuple[Specification, Sample]:
        formula = parse_formula(self.formula)
        options = self.options
        return build(formula, data, calendar, options, text=self.formula, names={})

    def __call__(self, task: tuple[int, range]) -> list[list[Any]]:
        nobs, replications = task
        seeds = [np.random.SeedSequence(self.seed, spawn_key=(nobs, r)) for r in replications]
        calendar = numbered_rows(nobs)
        with _one_thread():
            return [self._replicate(data, calendar) for data in self.model._samples(nobs, seeds)]

    def _replicate(self, data: pd.DataFrame, calendar: Calendar) -> list[Any]:
        """For each estimator, return (params, bse, whether it warned), or its error."""
        try:
            if not np.isfinite(data.to_numpy()).all():
                raise DataError("The sample explodes.")
            spec, sample = self.build(data, calendar)
            if spec.states != self.states:
                raise DataError(f"The sample has the states {spec.states}, not {self.states}.")
        except ValueError as error:
            return [_describe(error)] * len(self.estimators)
        parts = subsamples(spec, sample)
        outcomes: list[Any] = []
        for settings in self.estimators:
            try:
                fit = fit_sample(spec, sample, settings, parts)
                bse = fit.joint(fit.influence).std_errors
                if not np.isfinite([fit.params, bse]).all():
                    raise DataError("An estimate is not finite.")
                outcomes.append((fit.params, bse, bool(spec.warnings or fit.warnings)))
            except (ValueError, ArithmeticError, np.linalg.LinAlgError) as error:
                outcomes.append(_describe(error))
        return outcomes


def _one_thread() -> Any:
    """Hold BLAS to one thread, so that rounding does not depend on the number of workers."""
    return check.optional_import("threadpoolctl", "parallel").threadpool_limits(1)


def _describe(error: Exception) -> str:
    return f"{type(error).__name__}: {error}"


def monte_carlo(
    model: StructuralModel,
    formula: str,
    estimators: Mapping[str, Mapping[str, Any]] | None = None,
    *,
    nobs: Any = (250, 500, 1000, 2000),
    replications: int = 1000,
    state: str | None = None,
    state_at: Any = None,
    horizons: Any = 12,
    delta: Any = 1.0,
    cumulative: bool = False,
    alpha: float = 0.05,
    trim: float = 0.0,
    seed: int = 0,
    n_jobs: int | None = None,
    progress: bool = True,
) -> MonteCarloResults:
    """Compare estimators with a model's true responses, over many samples.

    Parameters
    ----------
    model : StructuralModel
        The source of the samples and of the truth.
    formula : str
        In the model's variables, such as ``"y ~ x | lags(x, y, 1)"``.
    estimators : dict, optional
        For each name, the arguments of `SemiparametricLP.fit`. By default DR-NLO and the linear
        local projection. All see the same samples.
    nobs : int or sequence of int, default (250, 500, 1000, 2000)
        The sample sizes.
    replications : int, default 1000
        The samples of each size.
    state, state_at, horizons, delta, cumulative
        As in `SemiparametricLP.from_formula`.
    alpha : float, default 0.05
        One minus the intervals' nominal coverage.
    trim : float, default 0
        The share of each parameter's estimates to drop at each end, before every measure. The
        paper uses 0.01. This flatters ``coverage``: see ``coverage_untrimmed``.
    seed : int, default 0
        The same seed gives the same table on any number of workers.
    n_jobs : int, optional
        As in joblib. By default, what ``joblib.parallel_config`` has set, or else 1.
    progress : bool, default True
        Whether to show a progress bar.

    Returns
    -------
    MonteCarloResults
        The table, the failures and plots.

    Warns
    -----
    ReplicationWarning
        If any fit fails.
    """
    if not isinstance(model, StructuralModel):
        raise TypeError("model must be a StructuralModel, such as sign_model().")
    named = {"DR-NLO": {}, "Linear LP": {"method": "ols"}} if estimators is None else estimators
    if (
        not isinstance(named, Mapping)
        or not named
        or not all(isinstance(v, Mapping) for v in named.values())
    ):
        raise TypeError("estimators must be a dict of fit arguments: {'LP': {'method': 'ols'}}.")
    sizes = [check.integer("nobs", size, least=1) for size in check.distinct("nobs", nobs)]
    replications = check.integer("replications", replications, least=1)
    alpha = check.probability("alpha", alpha)
    if check.number("trim", trim, least=0) >= 0.5:
        raise ValueError(f"trim must be below 0.5 (0.01 for 1% at each end), not {trim}.")
    options = Options(state_at, horizons, delta, cumulative=cumulative, state=state)
    settings = [
        replace(read_arguments(**arguments), diagnostics=False) for arguments in named.values()
    ]
    study = _Study(model, formula, options, settings, check.integer("seed", seed, 0), [])
    truth = _truth(study)
    study = replace(study, states=list(dict.fromkeys(truth.state.tolist())))

    kept = len(sizes) * len(named) * (3 * len(truth) + 60)  # of each replication, with overhead
    check_values(replications, kept, "Use fewer replications, sample sizes or horizons.")

    starts = range(0, replications, _BATCH)
    tasks = [(n, range(r, min(r + _BATCH, replications))) for n, r in product(sizes, starts)]
    label = f"Batches of {_BATCH}" if check.flag("progress", progress) else None
    n_jobs = None if n_jobs is None else check.workers(n_jobs)
    with _one_thread():  # workers that are threads would otherwise restore each other's limits
        runs = [run for batch in parallel_map(study, tasks, n_jobs, label) for run in batch]

    tables = []
    failures = []
    for (j, name), (i, size) in product(enumerate(named), enumerate(sizes)):
        outcomes = [run[j] for run in runs[i * replications : (i + 1) * replications]]
        failures += [(name, size, r, o) for r, o in enumerate(outcomes) if isinstance(o, str)]
        table = _tabulate(outcomes, truth, alpha, trim)
        tables.append(pd.DataFrame({"estimator": name, "nobs": size} | table.to_dict("series")))
    if failures:
        commonest = Counter(failure[-1] for failure in failures).most_common(1)[0][0]
        message = (
            f"{len(failures)} of {len(runs) * len(named)} fits failed, and the measures leave "
            f"them out: see .failures. The commonest error is {commonest}"
        )
        emit([warning("failed-replications", ReplicationWarning, message)])
    columns = ["estimator", "nobs", "replication", "error"]
    return MonteCarloResults(
        pd.concat(tables, ignore_index=True), pd.DataFrame(failures, columns=columns), alpha
    )


def _truth(study: _Study) -> pd.DataFrame:
    """Try the formula on one long sample, so that a mistake in it is an error and not a failure."""
    spec, _ = study.build(study.model.simulate(_PILOT_ROWS, study.seed), numbered_rows(_PILOT_ROWS))
    if spec.shock != study.model._system.shock:
        raise ValueError(
            f"The formula's shock is {spec.shock}, but the model's is "
            f"{study.model._system.shock}. Make them the same."
        )
    options = study.options
    truth = study.model.true_response(
        spec.outcomes,
        horizons=options.horizons,
        delta=options.delta,
        state=options.state,
        state_at=options.state_at,
        cumulative=options.cumulative,
        paths=min(10**6, 2 * 10**7 // (len(spec.outcomes) * len(spec.horizons))),
        seed=study.seed,
    )
    return truth.rename(columns={"response": "truth", "mc_error": "truth_se"})


def _tabulate(outcomes: list[Any], truth: pd.DataFrame, alpha: float, trim: float) -> pd.DataFrame:
    fits = [outcome for outcome in outcomes if not isinstance(outcome, str)]

    def stacked(i: int) -> Array:
        return np.array([fit[i] for fit in fits]).reshape(len(fits), len(truth)).T

    errors = stacked(0) - truth.truth.to_numpy()[:, None]
    rows = [measures(e, s, alpha, trim) for e, s in zip(errors, stacked(1), strict=True)]
    return truth.join(pd.DataFrame(rows)).assign(
        replications=len(fits), failed=len(outcomes) - len(fits), warned=sum(f[2] for f in fits)
    )


def measures(errors: Array, std_err: Array, alpha: float, trim: float) -> dict[str, float]:
    """Summarise one parameter's estimation errors, less the `trim` share at each end."""
    # An exact response has no standard error, but the simulated truth has rounding error.
    covered = np.abs(errors) <= np.where(std_err > 0, -ndtri(alpha / 2) * std_err, 1e-9)
    cut = int(trim * len(errors))
    kept = np.argsort(errors)[cut : len(errors) - cut]
    errors = errors[kept]
    n = len(kept)
    if n < 2:
        names = [name + suffix for name in MEASURES for suffix in ("", "_se")]
        return dict.fromkeys([*names, "coverage_untrimmed"], np.nan)
    rmse = np.sqrt(np.mean(errors**2))
    coverage = covered[kept].mean()
    return {
        "median_bias": float(np.median(errors)),
        "median_bias_se": _error_of_median(errors),
        "median_abs_bias": float(np.median(np.abs(errors))),
        "median_abs_bias_se": _error_of_median(np.abs(errors)),
        "rmse": rmse,
        "rmse_se": np.std(errors**2, ddof=1) / (2 * rmse * np.sqrt(n)) if rmse else 0.0,
        "coverage": coverage,
        "coverage_se": np.sqrt(coverage * (1 - coverage) / n),
        "coverage_untrimmed": covered.mean(),
    }


def _error_of_median(values: Array) -> float:
    """Take a quarter of the distance between the order statistics two binomial errors away."""
    reach = min(1 / np.sqrt(len(values)), 0.5)
    low, high = np.quantile(values, [0.5 - reach, 0.5 + reach])
    return float(high - low) / 4


if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_measure(table: pd.DataFrame, measure: str, alpha: float) -> "Figure":
    """Draw a row of panels per response path, a column per sample size, a line per estimator."""
    pyplot = optional_import("matplotlib.pyplot", "plot")
    ticker = optional_import("matplotlib.ticker", "plot")
    varying = [key for key in ("outcome", "state", "delta") if table[key].nunique() > 1]
    paths = [", ".join(f"{key} {row[key]}" for key in varying) for row in table.to_dict("records")]
    table = table.assign(path=paths)
    rows = table.path.nunique()
    columns = table.nobs.nunique()
    size = (max(2.7 * columns, 5), 2.4 * rows + 0.8)
    figure, axes = pyplot.subplots(
        rows, columns, figsize=size, sharex=True, sharey="row", squeeze=False, layout="constrained"
    )
    for panels, (path, of_path) in zip(axes, table.groupby("path", sort=False), strict=True):
        panels[0].set_ylabel(literal(f"{MEASURES[measure]}\n{path}".strip()))
        for axis, (nobs, cell) in zip(panels, of_path.groupby("nobs", sort=False), strict=True):
            for j, (name, line) in enumerate(cell.groupby("estimator", sort=False)):
                label = literal(str(name))
                axis.plot(line.horizon, line[measure], label=label, markersize=3.5, **style(j))
            axis.axhline(1 - alpha if measure == "coverage" else 0, color="0.2", linewidth=0.7)
            axis.set_title(f"T = {nobs}", fontsize="medium")
            axis.xaxis.set_major_locator(ticker.MaxNLocator(integer=True))
            axis.spines[["top", "right"]].set_visible(False)
    for axis in axes[-1]:
        axis.set_xlabel("Horizon")
    handles, labels = axes[0, 0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=4, frameon=False)
    return figure
