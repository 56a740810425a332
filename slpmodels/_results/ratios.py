"""One outcome's response over another's."""

from dataclasses import replace

import numpy as np
import pandas as pd

from slpmodels._results.choices import find_outcome
from slpmodels._results.frames import estimate_frame
from slpmodels._results.responses import Responses
from slpmodels._warnings import emit, listed, warning
from slpmodels.exceptions import RatioWarning


def ratio(responses: Responses, outcomes: tuple[str, str], alpha: float) -> pd.DataFrame:
    """Divide one outcome's response by another's, with errors by the delta method."""
    spec = responses.spec
    fit = responses.fit
    joint = responses.joint
    if len(spec.outcomes) < 2:
        raise ValueError("A ratio needs two outcomes. Put both in the formula: 'y + g ~ x | ...'.")
    found = [spec.outcomes.index(find_outcome(name, spec.outcomes)) for name in outcomes]
    top, bottom = responses.positions()[found].reshape(2, -1)
    if top[0] == bottom[0]:
        raise ValueError("The numerator and the denominator are the same outcome. Choose two.")
    divisor = np.where(fit.params[bottom] != 0, fit.params[bottom], np.nan)
    coef = fit.params[top] / divisor
    variance = [
        joint.of_contrasts(np.array([[1.0, -value]]), np.array(pair))[0, 0]
        for value, *pair in zip(coef, top, bottom, strict=True)
    ]
    std_err = np.sqrt(variance) / np.abs(divisor)

    single = replace(spec, outcomes=["/".join(outcomes)])
    nobs = np.minimum(fit.nobs[top], fit.nobs[bottom])
    frame = estimate_frame(single, coef, std_err, nobs, alpha, responses.df)
    lower, upper = responses.intervals(alpha)[bottom].T
    doubtful = frame.index[(lower <= 0) & (upper >= 0)]
    if len(doubtful):
        message = (
            f"The {100 * (1 - alpha):g}% interval of the denominator, the response of "
            f"{outcomes[1]}, holds zero at {listed(list(doubtful))}. The ratio and its standard "
            "error are unreliable there: report the two responses instead."
        )
        emit([warning("weak-divisor", RatioWarning, message)])
    return frame
