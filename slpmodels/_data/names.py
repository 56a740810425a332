"""What the name of a column suggests. Names are matched as whole words."""

import re
from functools import lru_cache
from typing import Any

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
