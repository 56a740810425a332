"""Warnings are collected as plain text, raised once, and repeated under the summary."""

import sys
import warnings
from collections.abc import Iterable, Sequence
from types import FrameType

from slpmodels import exceptions

Caution = tuple[str, str]  # the name of the warning's class, and its message

# statsmodels' wrapper stands between the user and the results' methods.
_LIBRARY = ("slpmodels.", "statsmodels.base.wrapper")


def caution(category: type[exceptions.SLPWarning], message: str) -> Caution:
    """Hold a warning for later."""
    return category.__name__, message


def emit(cautions: Iterable[Caution]) -> None:
    """Raise the warnings, pointing at the user's line."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith(_LIBRARY):
        frame = frame.f_back
        level = level + 1
    for category, message in cautions:
        warnings.warn(message, getattr(exceptions, category), stacklevel=level)


def listed(items: Sequence[object], most: int = 5) -> str:
    """Join a few items, and count the rest."""
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + rest
