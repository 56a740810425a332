"""What the results say of instruments: the first stage, and Anderson-Rubin sets."""

import numpy as np
import pandas as pd

from slpmodels._fit.record import Fit
from slpmodels._inference.first_stage import FirstStage
from slpmodels._results.frames import key_frame
from slpmodels._typing import Array
from slpmodels._warnings import emit, listed, warning
from slpmodels.exceptions import InstrumentWarning


def first_stage_frame(fit: Fit) -> pd.DataFrame:
    """Tabulate the first stage behind each parameter."""
    stage = _require_stage(fit, "there is no first stage")
    return key_frame(fit.spec).assign(
        coef=stage.coef, std_err=stage.std_err, F=stage.F, nobs=fit.nobs
    )


def weak_sets(fit: Fit, alpha: float, simultaneous: bool) -> Array:
    """Return the (parameters, 2) limits of the Anderson-Rubin sets."""
    stage = _require_stage(fit, "weak=True, which guards against a weak one, does not apply")
    if simultaneous:
        raise ValueError(
            "Anderson-Rubin sets cover one horizon at a time, and have no sup-t form. Pass either "
            "weak=True or simultaneous=True. To cover a whole path, divide alpha by its horizons."
        )
    return stage.weak_sets(fit.params, alpha)


def warn_of_empty_sets(fit: Fit, limits: Array, alpha: float) -> None:
    """Warn where these (parameters, 2) limits are NaN."""
    empty = np.flatnonzero(np.isnan(limits).any(axis=1))
    if not len(empty):
        return
    names = fit.spec.param_names()
    message = (
        f"The {100 * (1 - alpha):g}% Anderson-Rubin set is empty at "
        f"{listed([names[j] for j in empty])}: the instruments disagree, so no one response fits "
        "them all. Some may be invalid, or they move different parts of the shock. Fit with each "
        "instrument alone to see how they differ."
    )
    emit([warning("empty-set", InstrumentWarning, message)])


def _require_stage(fit: Fit, consequence: str) -> FirstStage:
    if fit.first_stage is None:
        raise ValueError(
            f"This fit has no instrument, so {consequence}. To instrument the shock by z, write "
            f"it as [{fit.spec.shock} ~ z] in the formula."
        )
    return fit.first_stage
