"""What a fit hands to the results."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from slpmodels._inference.first_stage import FirstStage
from slpmodels._inference.joint import CovarianceOptions, JointCovariance
from slpmodels._sample.specification import Specification
from slpmodels._typing import Array
from slpmodels._warnings import Remark


class Paths(NamedTuple):
    """One estimator's responses, in the order of the parameters."""

    params: Array  # (parameters,)
    influence: Array  # (parameters, cells)


@dataclass
class Fit:
    """Estimates, and all that their tables, tests and plots need.

    Parameters
    ----------
    spec : Specification
        What was estimated.
    params, nobs : (parameters,) array
        The responses, and the rows behind each.
    influence : (parameters, cells) array
        ψ, zero in the cells that are not used.
    regressors : (parameters,) array
        The terms of the linear projection behind each, with its effects.
    clusters : (parameters,) array
        The clusters behind each, or under a covariance without clusters its periods.
    correction : (parameters,) array
        The small-sample factor on each variance. It is 1 unless the user asks for one.
    linear : callable or None
        Returns the linear local projection on the same rows. Few fits are asked for it, so it is
        computed on the first call. None if this fit is that projection.
    periods_used : pair of int
        The first and the last, at the shortest horizon.
    entities, periods : int
        How many of each are used there.
    first_stage : FirstStage or None
        Where there are instruments.
    label : str
        The estimator's name in tables and plots.
    recipe : str or None
        The recipe that ran.
    settings : dict
        More lines for the summary's header.
    cov_options : CovarianceOptions
        How the standard errors are taken.
    diagnostics : dict
        A (parameters,) array per column.
    notes, warnings : list
        What to print with the summary.
    options : dict or None
        The arguments of `fit` that repeat this fit, or None if they are not known.
    linear_after : int or None
        The last horizon at which the response may be nonlinear.
    remainder : Paths or None
        Under `linear_after`, the unrestricted responses less these. It is 0 up to that horizon.
    nonlinear : list of str
        The terms that the user named under ``"ols"``.
    """

    spec: Specification
    params: Array
    influence: Array
    linear: Callable[[], Paths] | None
    nobs: Array
    regressors: Array
    clusters: Array
    correction: Array
    periods_used: tuple[int, int]
    entities: int
    periods: int
    first_stage: FirstStage | None
    label: str
    recipe: str | None
    settings: dict[str, str]
    cov_options: CovarianceOptions
    diagnostics: dict[str, Array]
    notes: list[Remark]
    warnings: list[Remark]
    options: dict[str, Any] | None = None
    linear_after: int | None = None
    remainder: Paths | None = None
    nonlinear: list[str] = field(default_factory=list)

    def joint(self, influence: Array, parameters: Array | slice = slice(None)) -> JointCovariance:
        """Return the covariance of whole paths of influences, as for these parameters."""
        return self.cov_options.joint(influence, self.spec.rows, self.correction[parameters])


def rows_used(fit: Fit) -> int:
    """Return the rows of the fullest outcome at the shortest horizon, over all states."""
    by_state = fit.nobs.reshape(fit.spec.shape)[:, :, 0, fit.spec.base]
    return int((by_state if fit.spec.continuous else by_state.sum(axis=1)).max())


def residual_df(fit: Fit) -> int:
    """Return the fewest rows behind a parameter, less the degree-1 terms and the effects."""
    return max(int((fit.nobs - fit.regressors).min()), 1)


def inference_df(fit: Fit) -> int:
    """Return the degrees of freedom of t and F: under clusters, the fewest of them less one."""
    if fit.cov_options.cov_type == "cluster":
        return max(int(fit.clusters.min()) - 1, 1)
    if fit.cov_options.cov_type == "two-way":  # the periods are its second grouping
        return max(min(int(fit.clusters.min()), fit.periods) - 1, 1)
    return residual_df(fit)
