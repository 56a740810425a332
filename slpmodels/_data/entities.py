"""The entities of a panel: their codes, and the columns that may name them."""

import re
import unicodedata
from dataclasses import dataclass
from itertools import pairwise
from numbers import Real

import numpy as np
import pandas as pd

from slpmodels._data import names
from slpmodels._data.frames import Source, factorize, tidy_label
from slpmodels._data.panel_index import PanelIndex
from slpmodels._data.reading import floats, holds_dates, is_number, sample_of, spells_dates
from slpmodels._typing import Array
from slpmodels.exceptions import DataError

_PARTS_OF_A_YEAR = (2, 4, 12, 13, 52, 53)


@dataclass
class Entities:
    """The entity of each row of the data, or -1. A single series has no names and no source."""

    codes: Array
    names: list[str] | None = None
    source: Source | None = None


def read_entities(source: Source | None, rows: int) -> Entities:
    """Code the entities in the order of their names, so that the order of rows plays no part."""
    if source is None:
        return Entities(np.zeros(rows, dtype=np.int64))
    codes, distinct = factorize(source)
    if distinct.dtype.kind == "i":
        labels = distinct.to_numpy(np.int64)
    else:
        labels = _labels(distinct.tolist())
    ordered, rank = np.unique(labels, return_inverse=True)
    written = [str(label) for label in ordered.tolist()]
    return Entities(np.append(rank, -1).astype(np.int64)[codes], written, source)


def _labels(entries: list[object]) -> Array:
    """Return whole numbers as such, and anything else as text without spaces around it."""
    tidy = [int(c) if isinstance(c, float) and c.is_integer() else c for c in entries]
    if all(isinstance(entry, Real) for entry in tidy):
        return np.array(tidy, dtype=object)
    return np.array([tidy_label(str(entry)) for entry in tidy], dtype=str)


def misspelt_entity(panel_index: PanelIndex) -> tuple[str, str] | None:
    """Return two names that differ only in case or punctuation, and share no period with a row.

    `panel_index` is that of the rows, sorted.
    """
    assert panel_index.names is not None
    seen: dict[str, tuple[str, Array]] = {}
    for start, stop in pairwise(panel_index.bounds().tolist()):
        name = panel_index.names[panel_index.entity[start]]
        letters = re.sub(r"\W", "", unicodedata.normalize("NFKC", name).casefold())
        other, periods = seen.setdefault(letters, (name, panel_index.period[start:stop]))
        if other != name and not np.isin(panel_index.period[start:stop], periods).any():
            return other, name
    return None


def codes_of(source: Source) -> Array:
    """Return a code per distinct entry, and -1 where entries are blank or cannot be compared."""
    try:
        return factorize(source)[0]
    except DataError:
        return np.full(len(source.entries), -1)


def share_distinct(codes: Array, within: Array | None = None) -> float:
    """Return the share of coded rows that repeat no earlier code, or none in their own group."""
    known = codes >= 0
    pairs = codes if within is None else within * (codes.max() + 1) + codes
    return len(pd.unique(pairs[known])) / max(int(known.sum()), 1)


def is_repeated(codes: Array, within: Array | None = None) -> bool:
    """Tell whether so many codes repeat that it is the data's design, and not a slip."""
    return share_distinct(codes, within) < 0.75


def tells_apart(codes: Array, sources: list[Source]) -> Source | None:
    """Return a column of labels that tells the repeats among `codes` apart, as in a panel."""
    for source in sorted(sources, key=lambda source: not names.means_entity(source.label)):
        if not _may_be_entities(source):
            continue
        units = codes_of(source)
        if is_repeated(units) and share_distinct(codes, units) == 1:
            return source
    return None


def _may_be_entities(source: Source) -> bool:
    entries = source.entries
    if names.means_entity(source.label):
        return True
    if names.mentions_time(source.label) or entries.dtype.kind in "bcm" or holds_dates(entries):
        return False
    if not is_number(entries):
        return True
    sample = floats(sample_of(entries))
    if not len(sample) or (sample != np.floor(sample)).any() or spells_dates(entries):
        return False
    return not (entries.min() == 1 and entries.max() in _PARTS_OF_A_YEAR)
