"""Every form of a linear hypothesis, read as R θ = q. Labels are always aligned."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import patsy

from slpmodels._arguments import nearest
from slpmodels._limits import check_values
from slpmodels._typing import Array
from slpmodels.exceptions import FormulaError

_EXTREME = 1e50  # variances would overflow, or round to zero and pass for exact

_START = re.compile(r"(?<![\w.])(?:(?:h|pre)\d+|[^\W\d]\w*)")
_BRACKETS = re.compile(r"\w*(?:\s*\[[^\]]*\]?)?")
_NUMBER = re.compile(r"(?<![\w.])\d+(?:\.\d*)?(?![\w.])")
_OPTIONAL = re.compile(r"[\s.0]+")
_PATSY_COPIES = 4


@dataclass
class Restrictions:
    """R θ[index] = q.

    Parameters
    ----------
    matrix : (restrictions, involved) array
        R.
    target : (restrictions,) array
        q.
    index : (involved,) array
        The parameter of each column.
    """

    matrix: Array
    target: Array
    index: Array

    def __len__(self) -> int:
        return len(self.target)

    def take(self, rows: slice) -> "Restrictions":
        """Return some restrictions, without the parameters that they do not involve."""
        matrix = self.matrix[rows]
        involved = np.flatnonzero(matrix.any(axis=0))
        if not len(involved):
            involved = np.array([0])  # so that no array is empty
        check_values(len(matrix), 2 * len(involved), "Test fewer restrictions at a time.")
        matrix = matrix[:, involved].astype(float, copy=False)
        _check_range(matrix, self.target[rows])
        return Restrictions(matrix, self.target[rows], self.index[involved])


def _check_range(matrix: Array, target: Array) -> None:
    largest = np.abs(matrix).max(axis=1)
    if not (np.isfinite(largest).all() and np.isfinite(target).all()):
        raise FormulaError("The hypothesis has a coefficient that is not finite.")
    sizes = np.concatenate([largest, 1 / _EXTREME + np.abs(target)])
    if ((sizes > _EXTREME) | ((sizes > 0) & (sizes < 1 / _EXTREME))).any():
        raise FormulaError("The hypothesis has numbers of extreme size. Rescale its equations.")


def read_hypothesis(hypothesis: Any, names: list[str]) -> Restrictions:
    """Read text, a dict of values, weights R, or a pair (R, q)."""
    if isinstance(hypothesis, Mapping):
        hypothesis = [f"{name} = {value}" for name, value in hypothesis.items()]
    if isinstance(hypothesis, str):
        hypothesis = [hypothesis]
    if isinstance(hypothesis, list | tuple) and all(isinstance(h, str) for h in hypothesis):
        return Restrictions(*read_equations(hypothesis, names))
    if hasattr(hypothesis, "variable_names"):  # patsy's LinearConstraint
        weights = pd.DataFrame(hypothesis.coefs, columns=hypothesis.variable_names)
        hypothesis = weights, hypothesis.constants
    is_pair = isinstance(hypothesis, tuple) and len(hypothesis) == 2
    weights, values = hypothesis if is_pair else (hypothesis, 0.0)
    matrix, index = read_weights(weights, names)
    if not matrix.size:
        raise unreadable("it has no restriction", names)
    return Restrictions(matrix, _read_target(values, weights, len(matrix), names), index)


def read_weights(weights: Any, names: list[str]) -> tuple[Array, Array]:
    """Return R and the parameter of each of its columns. A large R is not copied."""
    if isinstance(weights, list | tuple) and any(map(_has_labels, weights)):
        return _stack([read_weights(row, names) for row in weights])
    if isinstance(weights, Mapping):
        weights = pd.Series(weights, dtype=object)
    matrix = np.atleast_2d(_numbers(weights, names))
    if matrix.ndim > 2:
        raise unreadable(f"it has {matrix.ndim} dimensions", names)
    labels = weights.index if isinstance(weights, pd.Series) else getattr(weights, "columns", None)
    if labels is not None and list(labels) != list(range(len(labels))):
        return matrix, _positions(list(labels), names)
    if matrix.shape[1] != len(names):
        raise unreadable(f"it has {matrix.shape[1]} columns", names)
    return matrix, np.arange(len(names))


def _has_labels(row: Any) -> bool:
    return isinstance(row, pd.Series | pd.DataFrame | Mapping)


def _stack(blocks: list[tuple[Array, Array]]) -> tuple[Array, Array]:
    """Join blocks of rows that each have their own parameters."""
    index = np.unique(np.concatenate([own for _, own in blocks]))
    rows = sum(len(block) for block, _ in blocks)
    check_values(rows, 2 * len(index), "Test fewer restrictions at a time.")
    matrix = np.zeros((rows, len(index)))
    start = 0
    for block, own in blocks:
        matrix[start : start + len(block), np.searchsorted(index, own)] = block
        start += len(block)
    return matrix, index


def find_parameters(chosen: Any, names: list[str]) -> Array:
    """Return the positions of one or several parameters, given by position or by name."""
    several = np.atleast_1d(chosen)
    if several.dtype.kind not in "iu":
        return _positions(several.tolist(), names)
    if several.max() >= len(names) or several.min() < -len(names):
        raise ValueError(f"column must hold positions from 0 to {len(names) - 1}, not {chosen}.")
    return several


def _positions(labels: list[Any], names: list[str]) -> Array:
    position = {name: j for j, name in enumerate(names)}
    for label in labels:
        if label not in position:
            raise unknown(label, names)
    if len(set(labels)) < len(labels):
        raise FormulaError("The weights name a parameter twice. Give each one weight.")
    return np.array([position[label] for label in labels], dtype=int)


def _numbers(values: Any, names: list[str]) -> Array:
    try:
        array = np.asarray(values)
        if array.dtype.kind == "O":
            array = array.astype(float)
    except (ValueError, TypeError, OverflowError):
        raise unreadable("it is not a table of numbers", names) from None
    if array.dtype.kind not in "biuf":
        raise unreadable("it is not a table of real numbers", names)
    return array


def _read_target(values: Any, weights: Any, rows: int, names: list[str]) -> Array:
    """Return q. Beside a frame of weights, a labelled q follows the frame's rows."""
    if isinstance(weights, pd.DataFrame) and isinstance(values, pd.Series | pd.DataFrame):
        values = _aligned(values, weights.index)
    target = _numbers(values, names).astype(float)
    if target.size == 1:
        return np.full(rows, target.item())
    if target.shape not in ((rows,), (rows, 1)):
        raise unreadable(f"R has {rows} rows, and q has the shape {target.shape}", names)
    return target.ravel()


def _aligned(values: pd.Series | pd.DataFrame, rows: pd.Index) -> pd.Series | pd.DataFrame:
    if values.index.equals(rows):
        return values
    if values.index.is_unique and set(values.index) == set(rows):
        return values.loc[rows]
    if any(list(labels) == list(range(len(labels))) for labels in (rows, values.index)):
        return values  # one of them is only numbered
    raise FormulaError("The labels of q are not those of the rows of R. Give both the same index.")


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
