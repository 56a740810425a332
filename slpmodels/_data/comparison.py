"""Compare dates with one that the user wrote, whatever the spelling of either."""

import datetime
import re
from typing import Any

import numpy as np
import pandas as pd

from slpmodels._data.dates import Dates
from slpmodels._data.frames import Source, factorize
from slpmodels._data.numbers import NotADateError
from slpmodels._data.reading import floats, inferred, is_number, read_dates, seconds
from slpmodels._typing import Array
from slpmodels.exceptions import DataError

WRITTEN_DATE = str | datetime.date | np.datetime64 | pd.Period


def position(source: Source, date: Any) -> Array:
    """Tell for each entry whether it is before `date` (-1), within it (0) or after it (1).

    A year or a month means all of it. Blank entries give NaN.
    """
    codes, entries = factorize(source)
    entries = inferred(entries)
    own = _read(entries, source.where)
    if own.style == "number":
        sides = np.sign(own.ticks - _number(date, source.where))
    else:
        written = _written(date, entries, own)
        if isinstance(entries, pd.PeriodIndex) and written.style != own.style:
            # A fiscal period is not named after the months that it covers.
            own_start = seconds(entries.start_time)
            own_end = seconds(entries.end_time) + 1
        else:
            own_start, own_end = own.spans()
        start, end = written.spans()
        sides = 1 * (own_start >= end) - (own_end <= start)
    return np.append(sides, np.nan)[codes]


def timestamps(source: Source) -> pd.DatetimeIndex:
    """Return the moment at which each entry's date begins."""
    codes, entries = factorize(source)
    starts = _read(inferred(entries), source.where).spans()[0].astype("datetime64[s]")
    return pd.DatetimeIndex(np.append(starts, np.datetime64("NaT", "s"))[codes])


def _read(entries: pd.Index, where: str) -> Dates:
    if isinstance(entries, pd.DatetimeIndex):
        return Dates("second", seconds(entries))
    try:
        return read_dates(entries)
    except NotADateError as error:
        entry = entries.tolist()[error.position]
        raise DataError(
            f"{entry!r} in {where} is not a date like the others. Correct it."
        ) from None
    except DataError as error:
        raise DataError(f"Cannot use the dates in {where}: {error}.") from None


def _number(date: Any, where: str) -> float:
    (number,) = floats(pd.Index([date], dtype=object, tupleize_cols=False))
    if np.isnan(number):
        raise DataError(
            f"{date!r} cannot be compared with {where}, which holds plain numbers and not dates. "
            "Give a number."
        )
    return number


def _written(date: Any, entries: pd.Index, own: Dates) -> Dates:
    """Read one date. If it is spelt like the entries, they decide what it means."""
    if isinstance(date, datetime.datetime | np.datetime64):
        stamp = pd.Timestamp(date)
        zone = getattr(entries, "tz", None)
        stamp = stamp.tz_convert(zone) if stamp.tz and zone else stamp
        return Dates("second", seconds(pd.DatetimeIndex([stamp])))
    text = str(date).strip()
    try:
        if _shape(text) == _shape(str(entries[0])) and (
            is_number(entries) or entries.dtype.kind in "OU"
        ):
            known = [str(entry) for entry in entries.tolist()]
            together = read_dates(pd.Index([*known, text]))
            if np.array_equal(together.ticks[:-1], own.ticks):
                return Dates(together.style, together.ticks[-1:])
        if not re.fullmatch(r"\d{4}:[1-4]", text):  # a quarter or a month
            alone = read_dates(pd.Index([text]))
            if alone.style != "number":
                return alone
    except (NotADateError, DataError):
        pass
    raise DataError(
        f"{date!r} is not a date, or may be read in two ways. Write it like 1995, 1995Q2, 1995-06 "
        "or 1995-06-30."
    )


def _shape(text: str) -> str:
    """Return a date's spelling without its digits, but with the length of a plain number."""
    return str(len(text)) if text.isdigit() else re.sub(r"\d+", "0", text.strip().lower())
