"""What a fit hands to the results."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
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


class Step(NamedTuple):
    """One transform of the responses, and what is needed to say what it did.

    | `name`           | `values`                                                            |
    | "multiplier"     | the numerator and the denominator                                   |
    | "normalized"     | the outcome, the horizon and the target                             |
    | "states"         | the state that is subtracted, and the other                         |
    | "fits"           | words for each fit, the second's shock, and whether the sizes agree |
    | "average"        | the horizons                                                        |
    | "bias-corrected" | none                                                                |
    | "smoothed"       | the user's penalty, or None                                         |
    """

    name: str
    values: list[Any]


@dataclass
class Transformed(Specification):
    """What a transformed result holds. A mean over horizons keeps only the last of them."""

    steps: list[Step] = field(default_factory=list)

    @classmethod
    def of(cls, spec: Specification, steps: list[Step], **changes: Any) -> "Transformed":
        """Return a specification after these steps."""
        own = {each.name: getattr(spec, each.name) for each in fields(Specification)}
        return cls(**own | changes, steps=steps)

    def param_names(self) -> list[str]:
        """Name each parameter."""
        if not averaged(self):
            return super().param_names()
        return [f"mean[{path}]" if path else "mean" for path in self.path_labels()]


def steps(spec: Specification) -> list[Step]:
    """Return the transforms that were applied, in order."""
    return spec.steps if isinstance(spec, Transformed) else []


def averaged(spec: Specification) -> list[int]:
    """Return the horizons over which the responses were averaged, if they were."""
    return next((step.values for step in steps(spec) if step.name == "average"), [])


def scaled_by(spec: Specification) -> Step | None:
    """Return the last step that divided the responses, and so set their units."""
    return next((s for s in steps(spec)[::-1] if s.name in ("multiplier", "normalized")), None)


def is_multiplier(spec: Specification) -> bool:
    """Whether the parameters are per unit of another response, whatever the shock's size."""
    step = scaled_by(spec)
    return step is not None and step.name == "multiplier"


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
    persistence : array or None
        The a(j) of the bias correction. They are kept here when the data are removed.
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
    persistence: Array | None = None

    def joint(self, influence: Array, parameters: Array | slice = slice(None)) -> JointCovariance:
        """Return the covariance of whole paths of influences, as for these parameters."""
        return self.cov_options.joint(influence, self.spec.rows, self.correction[parameters])


def require_untransformed(fit: Fit, member: str) -> None:
    """Refuse a member of the results that concerns the estimator, and not the responses."""
    if steps(fit.spec):
        raise ValueError(
            f"{member} concerns a fit itself, and these results are a transform of one. Call it on "
            "the results that fit() returned."
        )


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
