"""Whether the data hold the shocks that the response asks about."""

import numpy as np

from slpmodels._diagnostics.report import Report, figure
from slpmodels.exceptions import OverlapWarning

POINT_MASS = 0.2  # share of the shock at one value


def point_mass(report: Report) -> None:
    """Warn of a shock without a density."""
    cases = []
    for estimate in report.estimates:
        problem = estimate.problem
        values, counts = np.unique(problem.shock, return_counts=True)
        mode = values[counts.argmax()]
        share = counts.max() / len(problem)
        if share > POINT_MASS:
            cases.append(
                f"{report.spec.shock} is {mode:g} on {share:.0%} of the rows{problem.where}, and "
                "the estimate leans on its largest moves, at "
                f"{problem.name_largest(np.abs(problem.shock - mode))}"
            )
    cause = "The theory needs a shock with a density"
    report.warn(OverlapWarning, cause, cases, "Compare the result with method='ols'.")


def extrapolation(report: Report, most: float) -> None:
    """Warn where δ moves more than the share `most` of the innovations out of their range."""
    spec = report.spec
    cases = []
    for estimate in report.estimates:
        problem = estimate.problem
        shares = figure(estimate, "out_of_range")[:, 0, 0]
        for i in (shares > most).nonzero()[0].tolist():
            edge = problem.name_largest(np.sign(problem.contrast.deltas[i]) * problem.innovation)
            cases.append(
                f"{report.size(i)} ({spec.shifts[i] / spec.shock_sd:.3g} standard deviations) "
                f"moves {shares[i]:.0%} of the innovations{problem.where} outside their observed "
                f"range, whose edge is at {edge}"
            )
    remedy = "Use a smaller delta, such as delta=1 with delta_units='sd'."
    report.warn(OverlapWarning, "The response is extrapolated", cases, remedy)
