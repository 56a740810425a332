"""The arguments of `fit`, checked and turned into learners."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from slpmodels import _arguments as check
from slpmodels._learners.hermite_sieve import HermiteSieve
from slpmodels._learners.lasso_riesz import LassoRiesz
from slpmodels._learners.outside import OutsideSieve
from slpmodels._learners.protocols import Riesz, Sieve
from slpmodels._learners.spline_riesz import SplineRiesz
from slpmodels._learners.spline_sieve import SplineSieve
from slpmodels._limits import MAX_DEGREE


class Recipe(NamedTuple):
    """The choices in which the recipes differ."""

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
    maxlags: int | None
    n_jobs: int
    progress: bool


def read_arguments(
    method: Any = "dr",
    *,
    recipe: Any = "refined",
    folds: Any = 10,
    sieve: Any = "hermite",
    sieve_kwds: Any = None,
    riesz: Any = "lasso",
    riesz_kwds: Any = None,
    cov_type: Any = None,
    cov_kwds: Any = None,
    n_jobs: Any = 1,
    progress: Any = False,
) -> Arguments:
    """Check the arguments of `SemiparametricLP.fit`."""
    check.choice("method", method, ("dr", "plugin", "ols"))
    choices = RECIPES[check.choice("recipe", recipe, RECIPES)]
    learner = _sieve(sieve, sieve_kwds, choices)
    if method == "plugin" and isinstance(learner, OutsideSieve):
        raise ValueError(
            "method='plugin' has no valid standard errors with an outside learner. Use "
            "method='dr', or sieve='hermite'."
        )
    maxlags = check.keywords("cov_kwds", cov_kwds, ["maxlags"]).get("maxlags")
    return Arguments(
        method=method,
        recipe=recipe,
        folds=check.integer("folds", folds, least=4),
        sieve=learner,
        riesz=_riesz(riesz, riesz_kwds, choices),
        cov_type=None
        if cov_type is None
        else check.choice("cov_type", cov_type, ("HAC-adj", "HAC")),
        maxlags=None if maxlags is None else check.integer("maxlags", maxlags, least=0),
        n_jobs=check.workers(n_jobs),
        progress=check.flag("progress", progress),
    )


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
