"""The notes, the warnings and the table of diagnostics of one fit."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from slpmodels._estimators.estimate import UNMEASURED, Estimate
from slpmodels._estimators.problem import Problem
from slpmodels._inference.joint import CovarianceOptions
from slpmodels._linalg.blocks import blocks
from slpmodels._sample.specification import Specification, write_values
from slpmodels._typing import Array
from slpmodels._warnings import Remark, warning
from slpmodels.exceptions import SLPWarning

_CASES_SHOWN = 4


@dataclass
class Report:
    """What the checks read, and what they find. There is an estimate per discrete state."""

    spec: Specification
    estimates: list[Estimate]
    cov_options: CovarianceOptions
    notes: list[Remark] = field(default_factory=list)
    warnings: list[Remark] = field(default_factory=list)

    @property
    def problems(self) -> list[Problem]:
        """What each estimate solved. Under an instrument, its shock is that instrument."""
        return [estimate.problem for estimate in self.estimates]

    def note(self, code: str, text: str) -> None:
        """Add a note to the summary."""
        self.notes.append(Remark(code, text))

    def warn(
        self, code: str, category: type[SLPWarning], cause: str, cases: list[str], remedy: str
    ) -> None:
        """Gather all the cases of one cause in one warning, if there are any."""
        if not cases:
            return
        shown = "; ".join(cases[:_CASES_SHOWN])
        rest = f"; and {len(cases) - _CASES_SHOWN} more" if len(cases) > _CASES_SHOWN else ""
        self.warnings.append(warning(code, category, f"{cause}: {shown}{rest}. {remedy}"))

    def has_warned(self, *codes: str) -> bool:
        """Tell whether a warning has been given already, so that its cause is not repeated."""
        return any(each.code in codes for each in self.warnings)

    @property
    def moved(self) -> str:
        """The name of the variable that the estimator moves."""
        instruments = self.spec.instruments
        if len(instruments) > 1:
            return "the instruments' index"
        return instruments[0] if instruments else self.spec.shock

    def size(self, i: int) -> str:
        """Name a shock size as the user typed it."""
        return f"delta={write_values(self.spec.deltas)[i]}"

    @cached_property
    def imbalance(self) -> list[Array]:
        """Each estimate's imbalance, which a warning and a column both read."""
        return [e.problem.contrast.imbalance(e.problem, e.outcome_weights) for e in self.estimates]

    def columns(self) -> dict[str, list[Array]]:
        """Return the columns of `diagnostics()`, with each estimate's (deltas, states, lhs)."""
        found = [estimate.diagnostics for estimate in self.estimates]
        columns = {
            "kappa": [each.kappa for each in found],
            "max_alpha": [each.max_alpha for each in found],
            "effective_nobs": [_effective_rows(each.outcome_weights) for each in self.estimates],
            "riesz_terms": [each.riesz_terms for each in found],
            "sieves": [each.sieves for each in found],
            "error_ratio": [each.error_ratio for each in found],
            "out_of_range": [p.contrast.out_of_range(p)[:, None, None] for p in self.problems],
            "imbalance": self.imbalance,
        }
        if all(each.propensity_min is not UNMEASURED for each in found):
            columns["events"] = [count_events(p, p.shock > p.shock.min()) for p in self.problems]
            columns["propensity_min"] = [each.propensity_min for each in found]
            columns["propensity_max"] = [each.propensity_max for each in found]
        return columns


Check = Callable[[Report], None]


def count_events(problem: Problem, marked: Array) -> Array:
    """Count the (rows,) marked ones as (lhs,). Those that share their shock count once."""
    cluster = problem.shock_cluster
    counts = [
        np.count_nonzero(
            present & marked if cluster is None else np.bincount(cluster, present & marked)
        )
        for present in problem.y.masks
    ]
    return np.array(counts)[problem.y.mask_of]


def _effective_rows(w: Array) -> Array:
    """Return (Σ|w|)² / Σw² for weights of (deltas, ..., rows)."""
    squares = np.einsum("...t,...t->...", w, w)
    totals = sum(np.abs(w[..., t]).sum(axis=-1) for t in blocks(w.shape[-1], squares.size))
    return totals**2 / np.where(squares > 0, squares, np.nan)
