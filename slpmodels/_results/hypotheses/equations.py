"""Hypotheses written as equations in the parameters' names."""

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import patsy

from slpmodels._arguments import nearest
from slpmodels._limits import check_values
from slpmodels._typing import Array
from slpmodels.exceptions import FormulaError

_START = re.compile(r"(?<![\w.])(?:(?:h|pre)\d+|[^\W\d]\w*)")
_BRACKETS = re.compile(r"\w*(?:\s*\[[^\]]*\]?)?")
_NUMBER = re.compile(r"(?<![\w.])\d+(?:\.\d*)?(?![\w.])")
_OPTIONAL = re.compile(r"[\s.0]+")
_PATSY_COPIES = 4


def read_equations(texts: Sequence[str], names: list[str]) -> tuple[Array, Array, Array]:
    """Read equations as R θ[index] = q. Return R, q and index."""
    finder = _NameFinder(names)
    used: dict[int, str] = {}
    equations = [_with_placeholders(text, finder, used).replace("==", "=") for text in texts]
    if not used:
        raise FormulaError(f"The hypothesis names no parameter. Try {names[0] + ' = 0'!r}.")
    most_rows = sum(1 + text.count(",") + max(text.count("=") - 1, 0) for text in equations)
    check_values(most_rows, _PATSY_COPIES * len(used), "Test fewer restrictions at a time.")
    try:
        with np.errstate(all="ignore"):  # the caller refuses what is not finite
            constraint = patsy.DesignInfo(list(used.values())).linear_constraint(equations)
    except RecursionError:
        raise FormulaError(
            "The hypothesis is too long to read as one text. Give a list of equations, or a Series "
            "of weights labelled by parameter."
        ) from None
    except (patsy.PatsyError, ValueError, ZeroDivisionError) as error:
        raise unreadable(getattr(error, "message", error), names) from None
    return constraint.coefs, constraint.constants[:, 0], np.array(list(used))


def unreadable(reason: object, names: list[str]) -> FormulaError:
    """Return the error for a hypothesis in none of the accepted forms."""
    return FormulaError(
        f"Cannot read the hypothesis: {reason}. Write linear equations such as "
        f"{names[0] + ' = 0'!r}, separated by commas, or give a matrix with {len(names)} columns."
    )


def unknown(label: object, names: list[str]) -> FormulaError:
    """Return the error for a label that names no parameter."""
    return FormulaError(f"There is no parameter {label!r}. {nearest(label, names)}")


class _NameFinder:
    """Finds names in a text, whatever their spaces and the zeros added to their numbers."""

    def __init__(self, names: list[str]) -> None:
        self.names = names
        self._by_skeleton = defaultdict(list)
        for j, name in enumerate(names):
            self._by_skeleton[_skeleton(name)].append(j)
        self._most_brackets = max(name.count("]") for name in names)

    def longest(self, text: str, word: re.Match[str]) -> tuple[int, int] | None:
        """Return which name starts with this word of the text, and where it ends."""
        for end in reversed(self._possible_ends(text, word.end())):
            found = self._match(text[word.start() : end], word[0])
            if found is not None:
                return None if text[end:].lstrip().startswith("[") else (found, end)
        return None

    def _possible_ends(self, text: str, end_of_word: int) -> list[int]:
        ends = [end_of_word]
        while len(ends) <= self._most_brackets and (end := text.find("]", ends[-1]) + 1):
            ends.append(end)
        return ends

    def _match(self, typed: str, horizon: str) -> int | None:
        alike = self._by_skeleton.get(_skeleton(typed), [])
        alike = [j for j in alike if self.names[j].partition("[")[0] == horizon]
        found = [j for j in alike if self.names[j] == typed]
        found = found or [j for j in alike if _pattern(self.names[j]).fullmatch(typed)]
        if len(found) > 1:
            choices = " or ".join(repr(self.names[j]) for j in found)
            raise FormulaError(f"{typed!r} could be {choices}. Type the name as it is printed.")
        return found[0] if found else None


def _skeleton(name: str) -> str:
    """Return what all spellings of a name have in common."""
    return _OPTIONAL.sub("", name)


def _pattern(name: str) -> re.Pattern[str]:
    """Match a name whatever its spaces, and with zeros added to its numbers."""
    pieces: list[str] = []
    position = 0
    for number in _NUMBER.finditer(name):
        pieces += _characters(name[position : number.start()])
        pieces.append(re.escape(number[0]) + ("0*" if "." in number[0] else r"(?:\.0*)?"))
        position = number.end()
    return re.compile(r"\s*".join(pieces + _characters(name[position:])))


def _characters(text: str) -> list[str]:
    return [re.escape(character) for character in text if not character.isspace()]


def _with_placeholders(text: str, finder: _NameFinder, used: dict[int, str]) -> str:
    """Swap names for placeholders. patsy would match them as exact text, and h12 as h1 and 2."""
    pieces = []
    position = 0
    while word := _START.search(text, position):
        found = finder.longest(text, word)
        if found is None:
            rest = _BRACKETS.match(text, word.end())
            raise unknown(text[word.start() : rest.end() if rest else None], finder.names)
        parameter, end = found
        pieces += [text[position : word.start()], used.setdefault(parameter, f"p{parameter}_")]
        position = end
    return "".join([*pieces, text[position:]])
