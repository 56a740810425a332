"""The arguments of `fit`, checked and turned into learners."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from slpmodels import _arguments as check
from slpmodels._estimators.cross_fitted.hermite import HermiteSieve
from slpmodels._estimators.cross_fitted.lasso import LassoRiesz
from slpmodels._estimators.cross_fitted.learners import Riesz, Sieve
from slpmodels._estimators.cross_fitted.outside import OutsideSieve
from slpmodels._estimators.cross_fitted.splines import SplineRiesz, SplineSieve
from slpmodels._inference.covariances import COVARIANCES
from slpmodels._inference.joint import CovarianceOptions
from slpmodels._limits import MAX_DEGREE


class Recipe(NamedTuple):
    """The choices in which the cross-fitted recipes differ."""

    innovation: bool  # u₁ is the shock's innovation, not the shock
    square: bool  # the sieve may choose degree 1 plus u₁²
    fit_sample: bool  # α's dictionary is cut to the rows
    solves: int  # of the lasso
    repair: bool  # calibrate α, and replace a sieve that fails
    cov_type: str


RECIPES = {
    "refined": Recipe(True, True, True, solves=1, repair=True, cov_type="HAC-adj"),
    "paper": Recipe(False, False, False, solves=10, repair=False, cov_type="HAC"),
}


@dataclass
class Arguments:
    """The arguments of `fit`, checked."""

    method: str
    recipe: str
    folds: int
    sieve: Sieve
    riesz: Riesz
    cov_type: str | None
    maxlags: int | Callable[[int], Any] | None
    use_correction: bool
    jackknife: bool | None
    n_jobs: int
    progress: bool
    given: dict[str, Any]  # those that choose the estimator, as the user gave them
    diagnostics: bool = True  # a Monte Carlo study reads none
    covariance: CovarianceOptions | None = None  # that of an earlier fit, in place of the above

    @property
    def plan(self) -> str:
        """The name of what to run: the recipe, where the method has a choice of estimators."""
        return self.recipe if self.method == "dr" else self.method


def read_arguments(
    method: Any = "dr",
    *,
    recipe: Any = None,
    folds: Any = None,
    sieve: Any = None,
    sieve_kwds: Any = None,
    riesz: Any = None,
    riesz_kwds: Any = None,
    cov_type: Any = None,
    cov_kwds: Any = None,
    jackknife: Any = None,
    n_jobs: Any = 1,
    progress: Any = False,
) -> Arguments:
    """Check the arguments of `SemiparametricLP.fit`."""
    check.choice("method", method, ("dr", "plugin", "ols"), " Two-stage least squares is 'ols'.")
    of_cross_fitting = {
        "folds": folds,
        "sieve": sieve,
        "sieve_kwds": sieve_kwds,
        "riesz": riesz,
        "riesz_kwds": riesz_kwds,
    }
    named = [f"{name}=" for name, value in of_cross_fitting.items() if value is not None]
    recipe = _recipe(recipe, named + ["method='plugin'"] * (method == "plugin"))
    choices = RECIPES.get(recipe, RECIPES["refined"])
    learner = _sieve("hermite" if sieve is None else sieve, sieve_kwds, choices)
    if method == "plugin" and isinstance(learner, OutsideSieve):
        raise ValueError(
            "method='plugin' has no valid standard errors with an outside learner. Use "
            "method='dr', or sieve='hermite'."
        )
    if cov_type is not None:
        check.choice("cov_type", cov_type, COVARIANCES, " Driscoll-Kraay is 'HAC'.")
    cov_kwds = check.keywords("cov_kwds", cov_kwds, ["maxlags", "use_correction"])
    maxlags = cov_kwds.get("maxlags")
    if maxlags is not None and cov_type == "cluster":
        raise ValueError("Clustered errors have no bandwidth. Leave maxlags out, or cov_type.")
    if maxlags is not None and not callable(maxlags):
        maxlags = check.integer("maxlags", maxlags, least=0)
    return Arguments(
        method=method,
        recipe=recipe,
        folds=check.integer("folds", 10 if folds is None else folds, least=4),
        sieve=learner,
        riesz=_riesz("lasso" if riesz is None else riesz, riesz_kwds, choices),
        cov_type=cov_type,
        maxlags=maxlags,
        use_correction=check.flag("use_correction", cov_kwds.get("use_correction", False)),
        jackknife=None if jackknife is None else check.flag("jackknife", jackknife),
        n_jobs=check.workers(n_jobs),
        progress=check.flag("progress", progress),
        given={"method": method, "jackknife": jackknife} | of_cross_fitting,
    )


def _recipe(recipe: Any, named: list[str]) -> str:
    """Return the recipe, given which arguments of the cross-fitted recipes were `named`."""
    if recipe is None:
        return "refined" if named else "auto"
    check.choice("recipe", recipe, ("auto", "balanced", *RECIPES))
    if named and recipe not in RECIPES:
        raise ValueError(
            f"{named[0]} does not go with recipe={recipe!r}, since the balanced recipe has no "
            "folds and no separate learners. Leave it out, or pass recipe='refined'."
        )
    return recipe


def _sieve(sieve: Any, kwds: Any, recipe: Recipe) -> Sieve:
    if isinstance(sieve, str) and sieve == "hermite":
        degree = check.keywords("sieve_kwds", kwds, ["max_degree"]).get("max_degree", 2)
        return HermiteSieve(check.integer("max_degree", degree, 1, MAX_DEGREE), recipe.square)
    check.keywords("sieve_kwds", kwds, [])
    if not isinstance(sieve, str):
        return OutsideSieve(sieve)
    if sieve != "spline":
        raise ValueError(
            f"sieve must be 'hermite', 'spline' or a scikit-learn regressor, not {sieve!r}."
        )
    return SplineSieve()


def _riesz(riesz: Any, kwds: Any, recipe: Recipe) -> Riesz:
    if check.choice("riesz", riesz, ("lasso", "spline")) == "spline":
        check.keywords("riesz_kwds", kwds, [])
        return SplineRiesz()
    allowed = ["degree", "penalty", "level", "floor", "constant_weight"]
    options = check.keywords("riesz_kwds", kwds, allowed)
    for name, value in options.items():
        if name == "degree":
            options[name] = check.integer(name, value, 1, MAX_DEGREE)
        elif name == "level":
            options[name] = check.probability(name, value)
        else:
            options[name] = check.number(name, value, least=0)
    return LassoRiesz(**options, fit_sample=recipe.fit_sample, solves=recipe.solves)
