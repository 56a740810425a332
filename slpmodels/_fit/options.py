"""The arguments of `fit`, checked and turned into learners."""

from collections.abc import Callable, Mapping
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
from slpmodels._warnings import Remark, listed, warning
from slpmodels.exceptions import RecipeWarning


class Recipe(NamedTuple):
    """The choices in which the cross-fitted recipes differ."""

    innovation: bool  # u₁ is the shock's innovation, not the shock
    square: bool  # the sieve may choose degree 1 plus u₁²
    fit_sample: bool  # α's dictionary is cut to the rows
    solves: int  # of the lasso
    repair: bool  # calibrate α, and replace a sieve that fails
    cov_type: str


METHODS = ("dr", "plugin", "ols")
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
    use_correction: bool | str
    leverage: bool
    groups: Any
    linear_after: int | None
    nonlinear: list[str]
    names: Mapping[str, Any]  # the caller's objects that `nonlinear` mentions
    warnings: list[Remark]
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
    linear_after: Any = None,
    nonlinear: Any = None,
    names: Mapping[str, Any] | None = None,
) -> Arguments:
    """Check the arguments of `SemiparametricLP.fit`."""
    check.choice("method", method, METHODS, " Two-stage least squares is 'ols'.")
    of_cross_fitting = {
        "folds": folds,
        "sieve": sieve,
        "sieve_kwds": sieve_kwds,
        "riesz": riesz,
        "riesz_kwds": riesz_kwds,
    }
    named = [f"{name}=" for name, value in of_cross_fitting.items() if value is not None]
    ignored = [*["recipe="] * (recipe is not None), *named] if method == "ols" else []
    linear_after = _linear_after(linear_after, method, recipe, named)
    recipe = _recipe(
        recipe if linear_after is None else "balanced",
        named + ["method='plugin'"] * (method == "plugin"),
    )
    choices = RECIPES.get(recipe, RECIPES["refined"])
    learner = _sieve("hermite" if sieve is None else sieve, sieve_kwds, choices)
    if method == "plugin" and isinstance(learner, OutsideSieve):
        raise ValueError(
            "method='plugin' has no valid standard errors with an outside learner. Use "
            "method='dr', or sieve='hermite'."
        )
    if cov_type is not None:
        check.choice("cov_type", cov_type, COVARIANCES, " Driscoll-Kraay is 'HAC'.")
    allowed = ["maxlags", "use_correction", "groups", "leverage"]
    cov_kwds = check.keywords("cov_kwds", cov_kwds, allowed)
    terms = read_nonlinear(nonlinear, method)
    # A named term often rests on a few large shocks, whose residuals are then too small.
    usual = bool(terms) and cov_type is None
    leverage = check.flag("leverage", cov_kwds.get("leverage", usual))
    _refuse_unsuitable(method, cov_type, leverage, cov_kwds.get("groups"))
    maxlags = cov_kwds.get("maxlags")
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
        use_correction=_correction(cov_kwds.get("use_correction", False)),
        leverage=leverage,
        groups=cov_kwds.get("groups"),
        linear_after=linear_after,
        nonlinear=terms,
        names=names or {},
        warnings=_ignored(ignored),
        jackknife=None if jackknife is None else check.flag("jackknife", jackknife),
        n_jobs=check.workers(n_jobs),
        progress=check.flag("progress", progress),
        given={"method": method, "jackknife": jackknife, "linear_after": linear_after}
        | ({"nonlinear": terms, "names": names} if terms else {})
        | ({} if ignored else of_cross_fitting),
    )


def _ignored(names: list[str]) -> list[Remark]:
    text = (
        f"method='ols' has no recipe, folds or learners, so it ignores {listed(names)}. Leave that "
        "out, or leave out 'ols' to use it."
    )
    return [warning("ignored-options", RecipeWarning, text)] if names else []


def _correction(value: Any) -> bool | str:
    if isinstance(value, str):
        return check.choice("use_correction, unless True or False,", value, ["nested"])
    return check.flag("use_correction", value)


def _refuse_unsuitable(method: str, cov_type: str | None, leverage: bool, groups: Any) -> None:
    is_white = str(cov_type).startswith("HC")
    if method != "ols" and (leverage or is_white):
        raise ValueError(
            f"{f'cov_type={cov_type!r}' if is_white else 'leverage=True'} is for method='ols'. The "
            "other estimators' errors already allow for their own fit, and for serial correlation. "
            "Leave it out."
        )
    if groups is not None and cov_type not in (None, "cluster", "two-way"):
        raise ValueError(f"cov_type={cov_type!r} has no groups. Pass cov_type='cluster' with them.")


def _linear_after(last: Any, method: str, recipe: Any, named: list[str]) -> int | None:
    if last is None:
        return None
    last = check.integer("linear_after, the last horizon that may be nonlinear,", last, least=0)
    if method != "dr":
        raise ValueError(
            f"linear_after restricts the balanced recipe, so it does not go with method={method!r}"
            f"{', which is linear at every horizon' * (method == 'ols')}. Leave one of them out."
        )
    if named or recipe not in (None, "auto", "balanced"):
        raise ValueError(
            f"linear_after does not go with {named[0] if named else f'recipe={recipe!r}'}: it "
            "needs the weights of the balanced recipe, which is not cross-fitted. Leave that out."
        )
    return last


def read_nonlinear(nonlinear: Any, method: Any) -> list[str]:
    """Return the named terms as a list of texts."""
    if nonlinear is None:
        return []
    terms = [nonlinear] if isinstance(nonlinear, str) else nonlinear
    if not isinstance(terms, list | tuple) or not all(isinstance(term, str) for term in terms):
        raise TypeError(
            "nonlinear must be 'sign', 'size', an expression in the shock such as "
            f"'np.maximum(x, 0)', or a list of those, not {nonlinear!r}."
        )
    if method != "ols":
        raise ValueError(
            "nonlinear names the terms of a least-squares fit, and the other methods need none "
            "named. Call fit('ols', nonlinear=...), or leave it out."
        )
    return list(dict.fromkeys(term.strip() for term in terms))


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
