"""Each method and recipe as a plan: its estimator, its checks, and how it is described."""

from dataclasses import dataclass, field
from functools import partial

from slpmodels._diagnostics import errors, learners, overlap, setting
from slpmodels._diagnostics.report import Check
from slpmodels._estimators.balanced.estimator import Balanced
from slpmodels._estimators.cross_fitted import CrossFitted
from slpmodels._estimators.linear import Linear
from slpmodels._estimators.plug_in import PlugIn
from slpmodels._estimators.problem import Estimator
from slpmodels._pipeline.arguments import RECIPES, Arguments

_SIEVE_OVERLAP: list[Check] = [overlap.point_mass, partial(overlap.extrapolation, most=0.25)]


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


def linear(arguments: Arguments) -> Plan:
    """Plan the linear local projection."""
    return Plan(Linear(), linear=None, cov_type="HAC", label="Linear LP")


def plug_in(arguments: Arguments) -> Plan:
    """Plan the sieve without its correction."""
    recipe = RECIPES[arguments.recipe]
    return Plan(
        PlugIn(arguments.sieve, recipe.innovation),
        Linear(),
        recipe.cov_type,
        label="Plug-in",
        recipe=arguments.recipe,
        settings={"Sieve": arguments.sieve.label},
        checks=[*_SIEVE_OVERLAP, partial(learners.short_of_rows, square=recipe.square)],
    )


def cross_fitted(arguments: Arguments) -> Plan:
    """Plan DR-NLO."""
    recipe = RECIPES[arguments.recipe]
    estimator = CrossFitted(
        arguments.sieve,
        arguments.riesz,
        arguments.folds,
        innovation=recipe.innovation,
        repair=recipe.repair,
        adjusted=(arguments.cov_type or recipe.cov_type) != "HAC",
        n_jobs=arguments.n_jobs,
        progress=arguments.progress,
    )
    settings = {
        "Sieve": arguments.sieve.label,
        "Riesz": arguments.riesz.label,
        "Folds": str(arguments.folds),
    }
    checks: list[Check] = [
        *_SIEVE_OVERLAP,
        partial(learners.failed_representer, repaired=recipe.repair),
        partial(learners.failed_sieve, repaired=recipe.repair),
        partial(learners.short_of_rows, square=recipe.square),
        learners.close_folds,
    ]
    return Plan(estimator, Linear(), recipe.cov_type, "DR-NLO", arguments.recipe, settings, checks)


def balanced(arguments: Arguments) -> Plan:
    """Plan the estimator without folds."""
    checks: list[Check] = [
        errors.few_rows,
        overlap.often_one_value,
        partial(overlap.extrapolation, most=0.1),
        overlap.imbalance,
    ]
    return Plan(Balanced(), Linear(), "HAC-adj", "Balanced DR", "balanced", checks=checks)


def pinned(arguments: Arguments) -> Plan:
    """Plan DR-NLO for a user who asked for it, and so should hear if the data do not suit it."""
    plan = cross_fitted(arguments)
    plan.checks.insert(0, partial(setting.pinned_recipe, recipe=arguments.recipe))
    return plan


# By method, and for "dr" by recipe. Under "auto" the data choose: see `run.py`.
PLANS = {"ols": linear, "plugin": plug_in, "balanced": balanced, "refined": pinned, "paper": pinned}
