"""The notes and warnings of one fit."""

from collections.abc import Callable
from dataclasses import dataclass, field

from slpmodels._estimators.problem import Estimate
from slpmodels._sample.specification import Specification, write_values
from slpmodels._warnings import Remark, warning
from slpmodels.exceptions import SLPWarning

_CASES_SHOWN = 4


@dataclass
class Report:
    """What the checks read, and what they find. There is an estimate per discrete state."""

    spec: Specification
    estimates: list[Estimate]
    notes: list[Remark] = field(default_factory=list)
    warnings: list[Remark] = field(default_factory=list)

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


Check = Callable[[Report], None]
