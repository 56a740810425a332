"""Dates written as numbers: 1974, 19741, 197401, 19740101, 1974.25, 1974.1, 1974.01."""

import numpy as np
import pandas as pd

from slpmodels._data import spacing
from slpmodels._data.spacing import Spacing
from slpmodels._typing import Array
from slpmodels.exceptions import DataError


def are_years(values: Array) -> bool:
    """Tell whether all the values could be years."""
    return bool(((values >= 1000) & (values < 2500)).all())


def could_be_dates(values: Array) -> Array:
    """Tell, for each number, whether it has the form of a date."""
    fraction = values % 1
    # Whole months and their middles, or the digits of a quarter or a month.
    dated = (np.abs(24 * fraction - np.rint(24 * fraction)) < 0.125) | (fraction < 0.1201)
    dated |= np.abs(10 * fraction - np.rint(10 * fraction).clip(1, 4)) < 0.002
    dated &= (values >= 1000) & (values < 2500)
    for base, digits, most in ((10, 10, 4), (100, 100, 53), (10_000, 100, 31)):
        part = values % digits
        dated |= (
            (values >= 1000 * base) & (values < 2500 * base) & np.isin(part, range(1, most + 1))
        )
    return dated


def read_numbers(values: Array, style: str = "number") -> Spacing:
    """Space numbers as the dates that they spell, or else as plain counts in the given style."""
    if not np.isfinite(values).all():
        raise DataError("one is infinite. Correct it, or drop its row")
    if (values == np.floor(values)).all() and np.abs(values).max() < 2**62:
        whole = values.astype(np.int64)
        return _packed(whole) or spacing.from_counts(whole, style)
    values = values.astype(float)
    return (are_years(values) and _fractional(values)) or spacing.from_measurements(values, style)


def _packed(values: Array) -> Spacing | None:
    if are_years(values):
        return spacing.from_months(12 * values)
    for base, per_year in ((10, 4), (100, 12)):
        year, part = np.divmod(values, base)
        fits = (year >= 1000) & (year < 2500) & (part >= 1) & (part <= per_year)
        if fits.all():
            return from_parts(year, part)
        if fits.mean() > 0.95 and len(values) > 2 * per_year:
            raise DataError(f"{values[fits.argmin()]} is not a date like the others. Correct it")
    if are_years(year) and part.min() >= 1 and 52 <= part.max() <= 53:
        return from_weeks(year, part)
    if are_years(values // 10_000):
        stamps = pd.to_datetime(values.astype(str), format="%Y%m%d", errors="coerce")
        if not stamps.hasnans:
            return spacing.from_timestamps(stamps)
    return None


def from_parts(year: Array, part: Array) -> Spacing:
    """Space years with a part that counts quarters if it never passes 4, and months otherwise."""
    months = 3 if part.max() <= 4 else 1
    return spacing.from_months(12 * year + months * (part - 1))


def from_weeks(year: Array, week: Array) -> Spacing:
    """Space numbered weeks: ISO weeks if there is a 53rd, and otherwise 52 to every year."""
    fourth = (year - 1970).astype("datetime64[Y]").astype("datetime64[D]") + 3 * spacing.ONE_DAY
    if week.max() == 53:  # the first ISO week holds 4 January
        fourth = np.busday_offset(fourth, 0, roll="backward", weekmask="Mon")
    return spacing.from_timestamps(pd.DatetimeIndex(fourth + 7 * (week - 1) * spacing.ONE_DAY))


def _fractional(values: Array) -> Spacing | None:
    year = np.floor(values).astype(np.int64)
    tolerance = 2e-4  # single precision holds a year to about 1e-4
    for base, per_year in ((10, 4), (100, 12)):
        part = np.rint((values - year) * base).astype(np.int64)
        exact = np.abs(values - year - part / base).max() < tolerance
        if exact and part.min() >= 1 and part.max() <= per_year:
            return from_parts(year, part)
    # A fraction may mark the start or the middle of a month, and may be rounded.
    months = np.floor(12 * values + 0.25)
    if np.ptp(12 * values - months) < 0.25:
        return spacing.from_months(months.astype(np.int64))
    return None
