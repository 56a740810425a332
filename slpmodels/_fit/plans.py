"""Each method and recipe as a plan: its estimator, its checks, and the wrappers that go on it."""

from dataclasses import dataclass, field, replace
from functools import partial

from slpmodels._estimators import wrappers
from slpmodels._estimators.balanced.estimator import Balanced
from slpmodels._estimators.cross_fitted.estimator import CrossFitted, PlugIn
from slpmodels._estimators.cross_fitted.hermite import HermiteSieve
from slpmodels._estimators.estimate import Estimator
from slpmodels._estimators.instrumented import Instrumented
from slpmodels._estimators.linear import Linear
from slpmodels._fit.covariance import choose_covariance
from slpmodels._fit.diagnostics import cross_fitting, missed, overlap, shocks, standard_errors
from slpmodels._fit.diagnostics.report import Check
from slpmodels._fit.nonlinear import named_terms
from slpmodels._fit.options import RECIPES, Arguments
from slpmodels._sample.specification import Specification

_SIEVE_CHECKS: list[Check] = [
    overlap.point_mass,
    partial(overlap.extrapolation, most=0.25),
    partial(overlap.partly_extrapolated, most=0.25),
    shocks.few_common_shocks,
]


@dataclass
class Plan:
    """How to fit.

    Parameters
    ----------
    estimator : Estimator
        What runs, inside the wrappers that `wrapped` puts on.
    label : str
        The estimator's name in tables and plots.
    cov_type : str
        The covariance of a single series, unless the user names one.
    linear : Estimator or None
        The linear projection to compare it with, or None if it is that projection.
    recipe : str or None
        The recipe's name.
    settings : dict
        More lines for the summary's header.
    checks : list
        What to note and warn of, beside what every fit is checked for.
    absorbs : bool
        Whether the estimator takes out fixed effects itself.
    has_jackknife : bool
        Whether the estimator, and `linear`, apply the jackknife themselves.
    """

    estimator: Estimator
    label: str
    cov_type: str = "HAC"
    linear: Estimator | None = field(default_factory=Linear)
    recipe: str | None = None
    settings: dict[str, str] = field(default_factory=dict)
    checks: list[Check] = field(default_factory=list)
    absorbs: bool = False
    has_jackknife: bool = False


def linear(spec: Specification, arguments: Arguments) -> Plan:
    """Plan the linear local projection, with any nonlinear terms that the user named."""
    plain = Linear(leverage=choose_covariance(spec, arguments, "HAC").leverage)
    terms = named_terms(arguments.nonlinear, spec, arguments.names)
    return Plan(
        replace(plain, progress=arguments.progress and spec.rows.is_panel, nonlinear=terms),
        label="Parametric LP" if terms else "Linear LP",
        linear=plain if terms else None,
        checks=[shocks.few_common_shocks],
        absorbs=True,
    )


def plug_in(spec: Specification, arguments: Arguments) -> Plan:
    """Plan the sieve without its correction."""
    _refuse_what_folds_cannot_take(spec)
    recipe = RECIPES[arguments.recipe]
    return Plan(
        PlugIn(arguments.sieve, recipe.innovation),
        label="Plug-in",
        cov_type=recipe.cov_type,
        recipe=arguments.recipe,
        settings={"Sieve": arguments.sieve.label},
        checks=[*_SIEVE_CHECKS, partial(cross_fitting.short_of_rows, square=recipe.square)],
    )


def cross_fitted(spec: Specification, arguments: Arguments) -> Plan:
    """Plan DR-NLO."""
    _refuse_what_folds_cannot_take(spec)
    recipe = RECIPES[arguments.recipe]
    estimator = CrossFitted(
        arguments.sieve,
        arguments.riesz,
        arguments.folds,
        innovation=recipe.innovation,
        repair=recipe.repair,
        adjusted=choose_covariance(spec, arguments, recipe.cov_type).cov_type != "HAC",
        n_jobs=arguments.n_jobs,
        progress=arguments.progress,
    )
    return Plan(
        estimator,
        label="DR-NLO",
        cov_type=recipe.cov_type,
        recipe=arguments.recipe,
        settings={
            "Sieve": arguments.sieve.label,
            "Riesz": arguments.riesz.label,
            "Folds": str(arguments.folds),
        },
        checks=[
            *_SIEVE_CHECKS,
            partial(cross_fitting.failed_representer, repaired=recipe.repair),
            partial(cross_fitting.failed_sieve, repaired=recipe.repair),
            partial(cross_fitting.short_of_rows, square=recipe.square),
            cross_fitting.close_folds,
            *[missed.cubic] * isinstance(arguments.sieve, HermiteSieve),
        ],
    )


def pinned(spec: Specification, arguments: Arguments) -> Plan:
    """Plan DR-NLO for a user who asked for it, and so should hear if the data do not suit it."""
    plan = cross_fitted(spec, arguments)
    plan.checks.insert(0, partial(cross_fitting.pinned_recipe, recipe=arguments.recipe))
    return plan


def balanced(spec: Specification, arguments: Arguments) -> Plan:
    """Plan the estimator without folds."""
    halves = uses_jackknife(spec, arguments, by_default=True)
    return Plan(
        Balanced(halves, arguments.progress and not spec.clean_controls),
        label="Balanced DR",
        cov_type="HAC-adj",
        linear=Linear(halves),
        recipe="balanced",
        checks=[
            standard_errors.few_rows,
            cross_fitting.one_curve_for_all_states,
            overlap.often_one_value,
            partial(overlap.extrapolation, most=overlap.OUT_OF_RANGE),
            overlap.rare_size,
            overlap.imbalance,
            overlap.no_overlap,
            missed.regimes,
        ],
        absorbs=True,
        has_jackknife=True,
    )


# By method, and for "dr" by recipe. Under "auto" the data choose: see `run.py`.
PLANS = {"ols": linear, "plugin": plug_in, "balanced": balanced, "refined": pinned, "paper": pinned}


def wrapped(
    estimator: Estimator, plan: Plan, spec: Specification, arguments: Arguments
) -> Estimator:
    """Put on a plan's estimator, or on its `linear`, every wrapper that the model calls for."""
    is_linear = isinstance(estimator, Linear)
    jackknife = uses_jackknife(spec, arguments, by_default=plan.has_jackknife)
    # One entity's effect is only a constant, unless it is halved.
    has_effects = spec.rows.entity[-1] > 0 or bool(spec.rows.absorbed) or jackknife
    if has_effects and not (plan.absorbs or is_linear):
        estimator = wrappers.Absorbed(estimator)
    if jackknife and not plan.has_jackknife:
        estimator = wrappers.Jackknife(estimator)
    if spec.clean_controls and not is_linear:  # the propensity differs between horizons
        estimator = wrappers.EachHorizon(estimator, arguments.progress)
    least_squares = estimator if isinstance(estimator, Linear) and not jackknife else None
    estimator = wrappers.InBatches(estimator)
    if spec.instruments:
        estimator = Instrumented(estimator, least_squares)
    return estimator


def uses_jackknife(spec: Specification, arguments: Arguments, by_default: bool) -> bool:
    """Tell whether the half-panel jackknife applies."""
    if arguments.jackknife and not spec.entity_effects:
        raise ValueError(
            "jackknife=True removes the bias from entity effects, and this model has none. Leave "
            "it out, or fit a panel with entity= and entity_effects=True."
        )
    wanted = by_default if arguments.jackknife is None else arguments.jackknife
    return wanted and spec.entity_effects


def _refuse_what_folds_cannot_take(spec: Specification) -> None:
    for name in ("weights", "exposure", "clean_controls"):
        if getattr(spec, name):
            raise ValueError(
                "The sieves of the cross-fitted recipes and of method='plugin' cannot take "
                f"{name}=. Use recipe='balanced', which a bare fit() chooses, or method='ols'."
            )
