"""Cells of any type to dates, and their comparison with a date that the user wrote."""

import datetime
import re
from typing import Any

import numpy as np
import pandas as pd

from slpmodels._data.dates import DAY, Dates, from_frequency, numbers, text
from slpmodels._data.dates.numbers import NotADateError
from slpmodels._data.frames import Source, factorize, floats, is_number, sample_of
from slpmodels._typing import Array
from slpmodels.exceptions import DataError

WRITTEN_DATE = str | datetime.date | np.datetime64 | pd.Period


def read_dates(entries: pd.Index) -> Dates:
    """Read distinct entries, none of them missing, as one date each.

    Raises
    ------
    NotADateError
        With the position of an entry that is unlike the others.
    DataError
        With a clause that says why the entries cannot be read.
    """
    entries = inferred(entries)
    if isinstance(entries, pd.PeriodIndex):
        return from_frequency(entries.freqstr, entries.asi8)
    if isinstance(entries, pd.DatetimeIndex):
        return _from_timestamps(entries)
    if isinstance(entries, pd.TimedeltaIndex):
        return Dates("number", entries.total_seconds().to_numpy())
    if is_number(entries):
        return numbers.read_numbers(
            entries.to_numpy(np.int64 if entries.dtype.kind == "i" else float)
        )
    return text.read_text([str(entry) for entry in entries.tolist()])


def inferred(entries: pd.Index) -> pd.Index:
    """Return entries held as objects, categories or Arrow values in pandas' own type for them."""
    if isinstance(entries, pd.PeriodIndex | pd.DatetimeIndex | pd.TimedeltaIndex) or is_number(
        entries
    ):
        return entries
    if entries.inferred_type == "string":
        return entries
    return pd.Index(entries.tolist(), tupleize_cols=False)


def seconds(stamps: pd.DatetimeIndex) -> Array:
    """Return the local time of each timestamp, in whole seconds since 1970."""
    local = stamps.tz_localize(None) if stamps.tz else stamps
    return local.to_numpy().astype("datetime64[s]").astype(np.int64)


def _from_timestamps(stamps: pd.DatetimeIndex) -> Dates:
    ticks = seconds(stamps)
    distances = np.sort(np.diff(np.sort(ticks)))
    if len(distances) and stamps.tz and distances[len(distances) // 2] < 0.9 * DAY:
        # Clock changes repeat and skip hours, so these are counted in universal time.
        return _from_timestamps(stamps.tz_convert(None))
    if not distances.all():
        raise DataError("they are less than a second apart. Number the periods instead")
    return Dates("second", ticks)


def holds_dates(entries: pd.Index) -> bool:
    """Tell whether entries that are not numbers are mostly dates."""
    if entries.dtype.kind == "M" or isinstance(entries.dtype, pd.PeriodDtype):
        return True
    if entries.dtype.kind in "iufbcm":
        return False
    dated = [
        text.is_date(entry)
        if isinstance(entry, str)
        else isinstance(entry, datetime.date | pd.Period)
        for entry in sample_of(entries).tolist()
    ]
    return 2 * sum(dated) > len(dated)


def spells_dates(entries: pd.Index) -> bool:
    """Tell whether most numbers, or numbers held as text, are dates such as 1974.25 or 197401."""
    values = floats(entries[:: 1 + len(entries) // 40])
    large = values[np.isfinite(values) & (values >= 1000)]
    return len(large) > 0 and numbers.could_be_dates(large).sum() > 0.8 * len(sample_of(entries))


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
    words = str(date).strip()
    try:
        if _shape(words) == _shape(str(entries[0])) and (
            is_number(entries) or entries.dtype.kind in "OU"
        ):
            known = [str(entry) for entry in entries.tolist()]
            together = read_dates(pd.Index([*known, words]))
            if np.array_equal(together.ticks[:-1], own.ticks):
                return Dates(together.style, together.ticks[-1:])
        if not re.fullmatch(r"\d{4}:[1-4]", words):  # a quarter or a month
            alone = read_dates(pd.Index([words]))
            if alone.style != "number":
                return alone
    except (NotADateError, DataError):
        pass
    raise DataError(
        f"{date!r} is not a date, or may be read in two ways. Write it like 1995, 1995Q2, 1995-06 "
        "or 1995-06-30."
    )


def _shape(words: str) -> str:
    """Return a date's spelling without its digits, but with the length of a plain number."""
    return str(len(words)) if words.isdigit() else re.sub(r"\d+", "0", words.strip().lower())
