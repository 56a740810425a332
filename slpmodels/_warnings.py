"""Notes and warnings are collected as data. A warning is raised once, and repeated in summaries."""

import sys
import warnings
from collections.abc import Iterable, Sequence
from types import FrameType
from typing import NamedTuple

from slpmodels import exceptions

# statsmodels' wrapper stands between the user and the results' methods.
_LIBRARY = ("slpmodels.", "statsmodels.base.wrapper")


class Remark(NamedTuple):
    """A note for the summary, or a warning. Its wording may change, but its `code` never does."""

    code: str  # empty in a file that was saved before there were codes
    text: str
    category: str | None = None  # the name of a warning's class

    def __str__(self) -> str:
        return f"{self.text} [{self.code}]" if self.code else self.text


def warning(code: str, category: type[exceptions.SLPWarning], text: str) -> Remark:
    """Hold a warning for later."""
    return Remark(code, text, category.__name__)


def emit(remarks: Iterable[Remark]) -> None:
    """Raise the warnings, pointing at the user's line."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith(_LIBRARY):
        frame = frame.f_back
        level = level + 1
    for remark in remarks:
        raised = getattr(exceptions, str(remark.category))(str(remark))
        raised.code = remark.code
        warnings.warn(raised, stacklevel=level)


def listed(items: Sequence[object], most: int = 5) -> str:
    """Join a few items, and count the rest."""
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + rest
