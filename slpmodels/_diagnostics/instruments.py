"""Whether the instruments move the shock enough."""

import numpy as np
from scipy.special import chdtri

from slpmodels._diagnostics.report import Report
from slpmodels._inference.first_stage import FirstStage, wald
from slpmodels.exceptions import InstrumentWarning

WEAK_F = 10.0


def weak_instrument(report: Report, stage: FirstStage) -> None:
    """Warn where F is below 10, or where the fit's own R_x cannot be told from zero."""
    spec = report.spec
    k = len(spec.instruments)
    f_values = stage.F.reshape(spec.shape)
    strength = np.array(list(map(wald, stage.slopes, stage.covariances[:, k:, k:])))
    unclear = strength.reshape(spec.shape) <= chdtri(k, 0.05)
    cases = []
    for i in range(len(spec.states)):
        where = f" where {spec.describe_state(i)}" if spec.state else ""
        if f_values[:, i].min() < WEAK_F:
            cases.append(f"the first-stage F is as low as {f_values[:, i].min():.1f}{where}")
        elif unclear[:, i].any():
            cases.append(f"its fitted effect on {spec.shock} cannot be told from zero{where}")
    remedy = (
        "The estimates can then be biased, and their usual intervals wrong. Report the "
        "Anderson-Rubin sets, conf_int(weak=True), which stay valid. Those of method='ols', which "
        "assumes a linear economy, are unbounded less often."
    )
    report.warn("weak-instrument", InstrumentWarning, "The instrument is weak", cases, remedy)
