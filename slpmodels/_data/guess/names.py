"""What a column's name, and the way that its entries repeat, suggest. Words are matched whole."""

import re
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from slpmodels._data.dates.reading import holds_dates, spells_dates
from slpmodels._data.frames import Source, factorize, floats, is_number, sample_of
from slpmodels._typing import Array
from slpmodels.exceptions import DataError

_TIME = re.compile(
    r"(?:[fdwmqy]|cal|data|sas|obs|trade)?"  # fyear, mdate, datadate
    r"(?:date|datum|year|yr|yyyy|time|period|quarter|qtr|month|mon|week){1,2}"
    r"(?:s|m|mm|mmdd|mo|q|id|var|stamp)?"  # yyyymm, timestamp
    r"|t|tm|tq|ym|yq|obs|wave|round|day|hour|half|halfyear|semester"
)
_QUALIFIER = re.compile(r"fiscal|calendar|observation|id|index|no|num|number")
_COUNTER = re.compile(r"t|tm|tq|ym|yq|obs|time|period|wave|round|\w{0,5}date")
_ENTITY = re.compile(
    r"id|code|unit|entity|country|firm|company|bank|region|county|fips|iso|gvkey|permno"
)
_PARTS_OF_A_YEAR = (2, 4, 12, 13, 52, 53)


@lru_cache(maxsize=1024)
def _words(name: str) -> tuple[str, ...]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return tuple(re.findall(r"[^\W\d_]+", spaced.lower()))


def mentions_time(name: Any) -> bool:
    """Tell whether some word of the name is about time, as in `birth_year`."""
    return any(_TIME.fullmatch(word) for word in _words(str(name)))


def means_time(name: Any) -> bool:
    """Tell whether the whole name is about time, as `year` and `TIME_PERIOD` are."""
    words = [word for word in _words(str(name)) if not _QUALIFIER.fullmatch(word)]
    return bool(words) and all(_TIME.fullmatch(word) for word in words)


def means_counter(name: Any) -> bool:
    """Tell whether the name is that of a count of periods that never restarts, as `t` is."""
    words = _words(str(name))
    if words[-1:] == ("date",):
        return True
    return means_time(name) and any(_COUNTER.fullmatch(word) for word in words)


def means_entity(name: Any) -> bool:
    """Tell whether the name is that of a panel's units, as `country` and `firm_id` are."""
    words = _words(str(name))
    return bool(words and _ENTITY.fullmatch(words[-1])) and not mentions_time(name)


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
    for source in sorted(sources, key=lambda source: not means_entity(source.label)):
        if not _may_be_entities(source):
            continue
        units = codes_of(source)
        if is_repeated(units) and share_distinct(codes, units) == 1:
            return source
    return None


def _may_be_entities(source: Source) -> bool:
    entries = source.entries
    if means_entity(source.label):
        return True
    if mentions_time(source.label) or entries.dtype.kind in "bcm" or holds_dates(entries):
        return False
    if not is_number(entries):
        return True
    sample = floats(sample_of(entries))
    if not len(sample) or (sample != np.floor(sample)).any() or spells_dates(entries):
        return False
    return not (entries.min() == 1 and entries.max() in _PARTS_OF_A_YEAR)
