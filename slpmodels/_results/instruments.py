"""What the results say of instruments and other divisors: their strength, and weak sets."""

import numpy as np
import pandas as pd
from scipy.special import chdtri

from slpmodels._fit.record import Fit, steps
from slpmodels._inference.first_stage import FirstStage
from slpmodels._results.frames import key_frame
from slpmodels._results.responses import Responses
from slpmodels._typing import Array
from slpmodels._warnings import emit, listed, warning
from slpmodels.exceptions import InstrumentWarning


def first_stage_frame(fit: Fit) -> pd.DataFrame:
    """Tabulate the first stage behind each parameter."""
    stage = _require_stage(fit, "there is no first stage")
    return key_frame(fit.spec).assign(
        coef=stage.coef, std_err=stage.std_err, F=stage.F, nobs=fit.nobs
    )


def weak_sets(responses: Responses, alpha: float, simultaneous: bool) -> Array:
    """Return the (parameters, 2) limits of the Anderson-Rubin sets."""
    fit = responses.fit
    stage = _require_stage(fit, "weak=True, which guards against a weak one, does not apply")
    if stage.covariances is None and stage.influence is None:
        raise ValueError(
            "weak=True needs each parameter to be a ratio with one divisor, and these combine "
            "several: the divisors of several horizons, or several instruments. Take the sets "
            "before the transform, call multiplier() or normalize() last, or fit with one "
            "instrument. Results from an earlier release must be fitted again."
        )
    if simultaneous:
        raise ValueError(
            "Sets for a weak divisor cover one horizon each, and have no sup-t form. Pass either "
            "weak=True or simultaneous=True. To cover a whole path, divide alpha by its horizons."
        )
    return fit.params[:, None] + stage.weak_sets(responses.joint, alpha)


def warn_of_odd_sets(fit: Fit, limits: Array, alpha: float) -> None:
    """Warn where these (parameters, 2) limits are NaN, or infinite although F is significant."""
    stage = _require_stage(fit, "there are no such sets")
    names = np.array(fit.spec.param_names())
    start = f"The {100 * (1 - alpha):g}% Anderson-Rubin set is"
    empty = np.isnan(limits).any(axis=1)
    if empty.any():
        message = (
            f"{start} empty at {listed(names[empty].tolist())}: the instruments disagree, so no "
            "one response fits them all. Some may be invalid, or they move different parts of the "
            "shock. Fit with each instrument alone to see how they differ."
        )
        emit([warning("empty-set", InstrumentWarning, message)])
    k = stage.gaps.shape[1]
    surprising = np.isinf(limits).any(axis=1) & (k * stage.F > chdtri(k, alpha))
    if surprising.any():
        cause = (
            f"F is that of the linear first stage, but this fit divides by its own estimate of how "
            f"{fit.spec.shock} responds to the instrument, which cannot be told from zero there. "
            "Under method='ols' the two are the same."
        )
        if fit.linear is None:
            cause = "There are too few clusters for so many instruments. Use fewer instruments."
        where = listed(names[surprising].tolist())
        message = (
            f"{start} unbounded at {where}, although the first-stage F is significant. {cause}"
        )
        emit([warning("unbounded-set", InstrumentWarning, message)])


def _require_stage(fit: Fit, consequence: str) -> FirstStage:
    if fit.first_stage is None and steps(fit.spec):
        raise ValueError(
            f"These results are not ratios with one instrument or divisor, so {consequence}. That "
            "is for a fit with an instrument, or for multiplier() or normalize(), before any "
            "difference or mean."
        )
    if fit.first_stage is None:
        raise ValueError(
            f"This fit has no instrument, so {consequence}. To instrument the shock by z, write "
            f"it as [{fit.spec.shock} ~ z] in the formula."
        )
    return fit.first_stage
