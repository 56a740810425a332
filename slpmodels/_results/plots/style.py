"""Colours, lines and markers. Paths differ in all three, so they stay apart in greyscale."""

import textwrap
from typing import Any

_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")  # Okabe and Ito's
_LINES = ("-", (0, (5, 2)), (0, (6, 1.5, 1, 1.5)), (0, (3, 1, 1, 1, 1, 1)), (0, (9, 2)))
_MARKERS = ("o", "s", "^", "D", "v", "P", "X")
_COMPARED_LINES = ((0, (1, 1.2)), (0, (3, 3)), (0, (4, 1, 1, 1)))


def style(j: int) -> dict[str, Any]:
    """Return the colour, line and marker of a panel's j-th path."""
    options = {"color": _COLOURS, "linestyle": _LINES, "marker": _MARKERS}
    return {name: values[j % len(values)] for name, values in options.items()}


def compared_line(k: int) -> Any:
    """Return the line of the k-th compared fit."""
    return _COMPARED_LINES[k % len(_COMPARED_LINES)]


def literal(text: str) -> str:
    """Keep matplotlib from reading a name as maths, or from hiding it for its underscore."""
    return " " * text.startswith("_") + text.replace("$", r"\$")


def wrapped(text: str, width: int) -> str:
    """Return literal text in lines of about this many characters."""
    return literal("\n".join(_even_lines(line, width) for line in text.splitlines()))


def _even_lines(text: str, width: int) -> str:
    """Wrap as narrowly as takes no more lines, so that no word is left alone on the last."""
    best = textwrap.wrap(text, width, break_long_words=False)
    for narrower in range(width - 1, width // 2, -1):
        lines = textwrap.wrap(text, narrower, break_long_words=False)
        if len(lines) > len(best):
            break
        best = lines
    return "\n".join(best)
