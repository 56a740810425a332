"""Dates written as numbers: 1974, 19741, 197401, 19740101, 1974.25, 1974.1, 1974.01."""

import numpy as np

from slpmodels._data.dates import DAY, Dates, months_of, seconds_of
from slpmodels._typing import Array


class NotADateError(Exception):
    """One entry is not a date like the others."""

    def __init__(self, position: int) -> None:
        self.position = position


def refuse(wrong: Array) -> None:
    """Name the first entry that is marked as wrong, if any is."""
    if wrong.any():
        raise NotADateError(int(wrong.argmax()))


def is_year(values: Array) -> Array:
    """Tell, for each number, whether it could lie within a year."""
    return (values >= 1000) & (values < 2500)


def could_be_dates(values: Array) -> Array:
    """Tell, for each finite number, whether it has the form of a date."""
    fraction = values % 1
    # Whole months and their middles, or the digits of a month or a quarter.
    dated = np.abs(24 * fraction - np.rint(24 * fraction)) < 0.125
    dated |= fraction < 0.1201
    dated |= np.abs(10 * fraction - np.rint(10 * fraction).clip(1, 4)) < 0.002
    dated &= is_year(values)
    for base, digits, most in ((10, 10, 4), (100, 100, 53), (10_000, 100, 31)):
        part = values % digits
        dated |= is_year(values / base) & (fraction == 0) & (part >= 1) & (part <= most)
    return dated


def read_numbers(values: Array) -> Dates:
    """Read numbers as the dates that they spell, or else as plain numbers."""
    refuse(~np.isfinite(values))
    if (values == np.floor(values)).all() and np.abs(values.astype(float)).max() < 2**62:
        whole = values.astype(np.int64)
        return _packed(whole) or Dates("number", whole)
    values = values.astype(float)
    return _fractional(values) or Dates("number", values)


def _packed(values: Array) -> Dates | None:
    if is_year(values).all():
        return Dates("year", 12 * values)
    for base, per_year in ((10, 4), (100, 12)):
        year, part = np.divmod(values, base)
        fits = is_year(year) & (part >= 1) & (part <= per_year)
        # An annual average may be numbered 0, or as one more quarter or month.
        averages = is_year(year) & (part <= per_year + 1)
        mostly = fits.mean() > 0.95 or (averages.all() and fits.mean() > 0.75)
        if fits.all() or (mostly and len(values) > 2 * per_year):
            refuse(~fits)
            return from_parts(year, part, per_year)
    if is_year(year).all() and part.min() >= 1 and 52 <= part.max() <= 53:
        return from_weeks(year, part)
    if is_year(values // 10_000).all():
        try:
            return from_days(values // 10_000, values // 100 % 100, values % 100)
        except NotADateError:
            return None
    return None


def _fractional(values: Array) -> Dates | None:
    if not is_year(values).all():
        return None
    year = np.floor(values).astype(np.int64)
    tolerance = 2e-4  # single precision holds a year to about 1e-4
    for base, per_year in ((10, 4), (100, 12)):
        part = np.rint((values - year) * base).astype(np.int64)
        exact = np.abs(values - year - part / base).max() < tolerance
        if exact and part.min() >= 1 and part.max() <= per_year:
            return from_parts(year, part, per_year)
    # A fraction may mark the start or the middle of a month, and may be rounded.
    months = np.floor(12 * values + 0.25)
    if np.ptp(12 * values - months) < 0.25:
        return Dates("month", months.astype(np.int64))
    return None


def from_parts(year: Array, part: Array, most: int) -> Dates:
    """Read years with a part up to `most`. Several parts that never pass 4 are quarters."""
    refuse((part < 1) | (part > most))
    if most == 4 or (len(part) > 1 and part.max() <= 4):
        return Dates("quarter", 12 * year + 3 * (part - 1))
    return Dates("month", 12 * year + part - 1)


def from_weeks(year: Array, week: Array) -> Dates:
    """Read numbered weeks: ISO weeks if there is a 53rd, and otherwise 52 to every year."""
    refuse((week < 1) | (week > 53))
    start = seconds_of(12 * year) // DAY + 3  # the first ISO week holds 4 January
    if week.max() == 53:
        start -= (start + 3) % 7  # back to its Monday: day 0 was a Thursday
    return Dates("day", (start + 7 * (week - 1)) * DAY)


def from_days(year: Array, month: Array, day: Array) -> Dates:
    """Read years, months and days."""
    refuse((month < 1) | (month > 12))
    months = 12 * year + month - 1
    seconds = seconds_of(months) + (day - 1) * DAY
    refuse(months_of(seconds) != months)
    return Dates("day", seconds)
