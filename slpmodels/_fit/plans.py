"""Each method and recipe as a plan: its estimator, its checks, and how it is described."""

from dataclasses import dataclass, field
from functools import partial

from slpmodels._estimators.balanced.estimator import Balanced
from slpmodels._estimators.cross_fitted.estimator import CrossFitted, PlugIn
from slpmodels._estimators.linear import Linear
from slpmodels._estimators.problem import Estimator
from slpmodels._estimators.wrappers import Absorbed, Jackknife
from slpmodels._fit.covariance import choose_covariance
from slpmodels._fit.diagnostics import events, learners, overlap, panels, setting, standard_errors
from slpmodels._fit.diagnostics.report import Check
from slpmodels._fit.options import RECIPES, Arguments
from slpmodels._sample.specification import Specification

_SIEVE_OVERLAP: list[Check] = [
    overlap.point_mass,
    partial(overlap.extrapolation, most=0.25),
    partial(overlap.partly_extrapolated, most=0.25),
]


@dataclass
class Plan:
    """How to fit.

    Parameters
    ----------
    estimator : Estimator
        What runs.
    linear : Estimator or None
        The linear projection to compare it with, or None if it is that projection.
    cov_type : str
        The covariance of a single series, unless the user names one.
    label : str
        The estimator's name in tables and plots.
    recipe : str or None
        The recipe's name.
    settings : dict
        More lines for the summary's header.
    checks : list
        What to note and warn of.
    """

    estimator: Estimator
    linear: Estimator | None
    cov_type: str
    label: str
    recipe: str | None = None
    settings: dict[str, str] = field(default_factory=dict)
    checks: list[Check] = field(default_factory=list)


def linear(spec: Specification, arguments: Arguments) -> Plan:
    """Plan the linear local projection."""
    estimator = Linear(progress=arguments.progress and spec.rows.is_panel)
    plan = Plan(estimator, linear=None, cov_type="HAC", label="Linear LP")
    if spec.entity_effects and not arguments.jackknife:  # conventional, so its bias is only noted
        plan.settings["Jackknife"] = "no"
        plan.checks += [panels.without_jackknife, panels.few_draws]
        return plan
    return _with_separate_halves(plan, spec, arguments)


def plug_in(spec: Specification, arguments: Arguments) -> Plan:
    """Plan the sieve without its correction."""
    recipe = RECIPES[arguments.recipe]
    plan = Plan(
        _on_panel(PlugIn(arguments.sieve, recipe.innovation), spec, arguments),
        Linear(),
        recipe.cov_type,
        label="Plug-in",
        recipe=arguments.recipe,
        settings={"Sieve": arguments.sieve.label},
        checks=[*_SIEVE_OVERLAP, partial(learners.short_of_rows, square=recipe.square)],
    )
    return _with_separate_halves(plan, spec, arguments)


def cross_fitted(spec: Specification, arguments: Arguments) -> Plan:
    """Plan DR-NLO."""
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
    plan = Plan(
        _on_panel(estimator, spec, arguments),
        Linear(),
        recipe.cov_type,
        label="DR-NLO",
        recipe=arguments.recipe,
        settings={
            "Sieve": arguments.sieve.label,
            "Riesz": arguments.riesz.label,
            "Folds": str(arguments.folds),
        },
        checks=[
            *_SIEVE_OVERLAP,
            partial(learners.failed_representer, repaired=recipe.repair),
            partial(learners.failed_sieve, repaired=recipe.repair),
            partial(learners.short_of_rows, square=recipe.square),
            learners.close_folds,
        ],
    )
    return _with_separate_halves(plan, spec, arguments)


def pinned(spec: Specification, arguments: Arguments) -> Plan:
    """Plan DR-NLO for a user who asked for it, and so should hear if the data do not suit it."""
    plan = cross_fitted(spec, arguments)
    plan.checks.insert(0, partial(setting.pinned_recipe, recipe=arguments.recipe))
    return plan


def balanced(spec: Specification, arguments: Arguments) -> Plan:
    """Plan the estimator without folds."""
    halves = _jackknife(spec, arguments, by_default=True)
    plan = Plan(
        Balanced(halves, arguments.progress),
        Linear(halves),
        "HAC-adj",
        label="Balanced DR",
        recipe="balanced",
        checks=[
            standard_errors.few_rows,
            learners.one_curve_for_all_states,
            overlap.often_one_value,
            partial(overlap.extrapolation, most=overlap.OUT_OF_RANGE),
            overlap.rare_size,
            overlap.imbalance,
            events.few_events,
            events.lasting_events,
            events.no_overlap,
        ],
    )
    return _with_entity_effects(plan, spec, halves)


def _on_panel(estimator: Estimator, spec: Specification, arguments: Arguments) -> Estimator:
    """Absorb the effects for a sieve. One entity's effect is only a constant, unless halved."""
    several_entities = spec.rows.entity[-1] > 0
    return Absorbed(estimator) if several_entities or arguments.jackknife else estimator


def _jackknife(spec: Specification, arguments: Arguments, by_default: bool) -> bool:
    if arguments.jackknife and not spec.entity_effects:
        raise ValueError(
            "jackknife=True removes the bias from entity effects, and this model has none. Leave "
            "it out, or fit a panel with entity= and entity_effects=True."
        )
    wanted = by_default if arguments.jackknife is None else arguments.jackknife
    return wanted and spec.entity_effects


def _with_separate_halves(plan: Plan, spec: Specification, arguments: Arguments) -> Plan:
    jackknife = _jackknife(spec, arguments, by_default=False)
    if jackknife:
        plan.estimator = Jackknife(plan.estimator)
        plan.linear = plan.linear and Jackknife(plan.linear)
    plan.checks.append(panels.few_draws)  # the balanced recipe's leverages allow for them
    return _with_entity_effects(plan, spec, jackknife)


def _with_entity_effects(plan: Plan, spec: Specification, jackknife: bool) -> Plan:
    if spec.entity_effects:
        plan.settings["Jackknife"] = "yes" if jackknife else "no"
        plan.checks.append(panels.short_panel)
        if not jackknife:
            plan.checks.append(panels.without_jackknife)
    return plan


# By method, and for "dr" by recipe. Under "auto" the data choose: see `auto.py`.
PLANS = {"ols": linear, "plugin": plug_in, "balanced": balanced, "refined": pinned, "paper": pinned}
