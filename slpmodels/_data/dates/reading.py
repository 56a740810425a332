"""Cells of any type to dates, and their comparison with a date that the user wrote."""

import datetime
import re
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from slpmodels._data.dates import DAY, Dates, at_local_midnight, from_frequency, text
from slpmodels._data.dates.text import NotADateError
from slpmodels._data.frames import Source, factorize, floats, is_number, sample_of
from slpmodels._typing import Array
from slpmodels.exceptions import DataError

WRITTEN_DATE = str | datetime.date | np.datetime64 | pd.Period
_ZONE = re.compile(r"\d:\d\d\s*(z|utc|[-+]\d\d:?(\d\d)?)$", re.IGNORECASE)


def read_dates(entries: pd.Index, name: Any = None) -> Dates:
    """Read distinct entries, none of them missing, as one date each. `name` is their column's.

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
        dates = text.read_numbers(
            entries.to_numpy(np.int64 if entries.dtype.kind == "i" else float)
        )
    else:
        dates = text.read_text([str(entry) for entry in entries.tolist()])
    is_plain = dates.style == "year" and not np.isnan(floats(entries[:1])[0])
    if is_plain and not _may_be_years(dates.ticks // 12, str(name).lower()):
        return Dates("number", dates.ticks // 12)
    return dates


def _may_be_years(values: Array, name: str) -> bool:
    """Tell years from a count of shorter periods, such as Stata's weeks, which pass 2000."""
    if re.search("year|yr", name):
        return True
    is_future = values.min() > datetime.date.today().year + 10
    return not (is_future or re.search(r"week|wk|month|quarter|^tw$|^wdate$", name))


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
    return Dates("second", at_local_midnight(ticks))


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
    return len(large) > 0 and text.could_be_dates(large).sum() > 0.8 * len(sample_of(entries))


def position(source: Source, date: Any) -> Array:
    """Tell for each entry whether it is before `date` (-1), within it (0) or after it (1).

    A year or a month means all of it. Blank entries give NaN.
    """
    codes, entries = factorize(source)
    entries = inferred(entries)
    own = _read(entries, source)
    if own.style == "number":
        return np.append(np.sign(own.ticks - _number(date, own, source.where)), np.nan)[codes]
    written: Dates | None
    if (moment := _moment(date)) is not None:
        own, written = _on_one_clock(entries, own, moment)
    else:
        written = None if isinstance(date, pd.Period) else _written(date, entries, own)
    start, end = _spans(pd.PeriodIndex([date])) if written is None else written.spans()
    # A fiscal period is not named after the months that it covers, so text in its style is a name.
    is_named = written is not None and written.style == own.style
    is_period = isinstance(entries, pd.PeriodIndex) and not is_named
    own_start, own_end = _spans(entries) if is_period else own.spans()
    return np.append(1 * (own_start >= end) - (own_end <= start), np.nan)[codes]


def timestamps(source: Source) -> pd.DatetimeIndex:
    """Return the moment at which each entry's date begins."""
    codes, entries = factorize(source)
    starts = _read(inferred(entries), source).spans()[0].astype("datetime64[s]")
    return pd.DatetimeIndex(np.append(starts, np.datetime64("NaT", "s"))[codes])


def _spans(periods: pd.PeriodIndex) -> tuple[Array, Array]:
    return seconds(periods.start_time), seconds(periods.end_time) + 1


def _read(entries: pd.Index, source: Source) -> Dates:
    if isinstance(entries, pd.DatetimeIndex):
        return Dates("second", at_local_midnight(seconds(entries)))
    try:
        return read_dates(entries, source.label)
    except NotADateError as error:
        entry = entries.tolist()[error.position]
        raise DataError(
            f"{entry!r} in {source.where} is not a date like the others. Correct it."
        ) from None
    except DataError as error:
        raise DataError(f"Cannot use the dates in {source.where}: {error}.") from None


def _number(date: Any, own: Dates, where: str) -> float:
    """Read what is compared with plain numbers. Their origin is unknown, so a date is refused."""
    number = floats(pd.Index([date], dtype=object, tupleize_cols=False))
    is_within = own.ticks.min() <= number[0] <= own.ticks.max()
    is_year = 1800 <= number[0] < 2100 and (isinstance(date, str) or not is_within)
    if np.isnan(number[0]) or is_year:
        raise DataError(
            f"{date!r} cannot be compared with {where}, which holds plain numbers and not dates. "
            f"Give a number from {own.ticks.min():g} to {own.ticks.max():g}, or convert the column "
            "to dates."
        )
    return number[0]


def _moment(date: Any) -> pd.Timestamp | None:
    """Return a date that names one instant as a timestamp, and any other as None."""
    is_zoned = isinstance(date, str) and re.match(r"\d{4}-", date) and _ZONE.search(date)
    if is_zoned or isinstance(date, datetime.datetime | np.datetime64):
        moment = pd.to_datetime(date, errors="coerce")
        return None if pd.isna(moment) else moment
    return None


def _on_one_clock(entries: pd.Index, own: Dates, moment: pd.Timestamp) -> tuple[Dates, Dates]:
    """Return the entries and the moment in universal time if both have a zone, or else as shown."""
    moments = pd.DatetimeIndex([moment])
    if moment.tz and _ZONE.search(str(entries[0])):
        zoned = pd.to_datetime(entries, format="ISO8601", utc=True, errors="coerce")
        if not zoned.hasnans:
            return Dates("second", seconds(zoned)), Dates(
                "second", seconds(moments.tz_convert(None))
            )
    return own, Dates("second", seconds(moments))


def _written(date: Any, entries: pd.Index, own: Dates) -> Dates:
    """Read one date. If it is spelt like the entries, they decide what it means."""
    words = str(date).strip()
    is_alike = _shape(words) == _shape(str(entries[0]))
    with suppress(NotADateError, DataError):
        if is_alike and (is_number(entries) or entries.dtype.kind in "OU"):
            known = [str(entry) for entry in entries.tolist()]
            together = read_dates(pd.Index([*known, words]))
            if np.array_equal(together.ticks[:-1], own.ticks):
                return Dates(together.style, together.ticks[-1:])
        if not re.fullmatch(r"\d{4}:[1-4]", words):  # a quarter or a month
            alone = read_dates(pd.Index([words]))
            if alone.style != "number":
                return alone
    raise DataError(
        f"{date!r} is not a date, or may be read in two ways. Write it like 1995, 1995Q2, 1995-06 "
        "or 1995-06-30."
    )


def _shape(words: str) -> str:
    """Return a date's spelling without its digits, but with the length of a plain number."""
    return str(len(words)) if words.isdigit() else re.sub(r"\d+", "0", words.strip().lower())
