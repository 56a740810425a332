"""From dates to period numbers, at the frequency that the dates show."""

from dataclasses import dataclass

import numpy as np

from slpmodels._data.dates import DAY, MONTHS_IN, SECONDS_IN, Dates, months_of, seconds_of
from slpmodels._limits import MAX_PERIODS_PER_ROW
from slpmodels._typing import Array
from slpmodels.exceptions import DataError, LimitError

LONGEST_HOLIDAY = 4  # trading days; a longer closure is a gap
EVENTS = (
    "If the rows are events, such as meetings, sum the shock by period, with 0 where there is "
    "none, and merge it with the other series"
)
_DAYS_IN_A_PERIOD = (*range(7, 92, 7), *range(28, 32), *range(89, 93), *range(181, 185), 365, 366)
_ORIGINS = {"Excel": "1899-12-30", "Stata": "1960-01-01", "R": "1970-01-01"}


@dataclass
class Spacing:
    """The period of each date, counted from the earliest, and the date of each period."""

    periods: Array
    dates: Dates
    note: str = ""
    is_uneven: bool = False  # the distances are far from whole periods


def space(dates: Dates, one_series: Array) -> Spacing:
    """Give each date its period. Dates that fall in one period share its number.

    Parameters
    ----------
    dates : Dates
        The distinct dates, in any order.
    one_series : array
        The positions of one entity's dates. They show the frequency, since entities may mark the
        same period by different days.
    """
    if dates.style in MONTHS_IN:
        return _from_months(dates.ticks)
    if dates.style in ("day", "second"):
        return _from_timestamps(dates.ticks, _ordered(dates.ticks[one_series]))
    if dates.ticks.dtype.kind == "f":
        return _from_measurements(dates, np.unique(dates.ticks[one_series]))
    if dates.style == "number" and (spacing := _from_serial_days(dates.ticks)):
        return spacing
    return _from_counts(dates, SECONDS_IN.get(dates.style, 1))


def _common_step(counts: Array) -> int:
    return int(np.gcd.reduce(counts - counts[0]))


def _from_months(months: Array) -> Spacing:
    step = _common_step(months) or 1
    style = next(style for style, size in MONTHS_IN.items() if step % size == 0)
    return _from_counts(Dates(style, months), MONTHS_IN[style])


def _from_counts(dates: Dates, unit: int) -> Spacing:
    """Space whole numbers by the largest step that fits them all."""
    step = _common_step(dates.ticks) or unit
    spacing = _lay_out(dates, np.diff(np.sort(dates.ticks)) // step)
    if step > unit:
        spacing.note = (
            f"The dates move in steps of {step // unit}: {spacing.dates[0]} to {spacing.dates[1]} "
            "is one period."
        )
    return spacing


def _usual(distances: Array, share: float = 0.5) -> float:
    return float(np.sort(distances)[int(share * (len(distances) - 1))]) if len(distances) else 1.0


def _from_measurements(dates: Dates, series: Array) -> Spacing:
    """Space times that need not be exact, taking the usual distance in `series` as one period."""
    usual = _usual(np.diff(series))
    shortest = _usual(np.diff(series), 0.1)
    # Where most periods are missing, the usual distance is itself a gap.
    step = usual if shortest > usual / 1.5 else shortest
    spacing = _lay_out(dates, np.rint(np.diff(np.sort(dates.ticks)) / step))
    lengths = np.diff(series) / step
    is_off = np.abs(lengths - np.rint(lengths)) > 0.15
    spacing.is_uneven = bool(is_off.sum() > len(lengths) / 5)
    return spacing


def _ordered(ticks: Array) -> Array:
    """Return the distinct ticks in order, which they usually are in already."""
    return ticks if (ticks[1:] > ticks[:-1]).all() else np.unique(ticks)


def _from_timestamps(seconds: Array, series: Array) -> Spacing:
    distances = np.sort(np.diff(series))
    usual = distances[len(distances) // 2] if len(distances) else 31 * DAY
    if usual >= 28 * DAY and _follows_months(series):
        return _from_months(months_of(seconds))
    if usual < 0.9 * DAY:
        return _from_measurements(Dates("second", seconds), series)
    _refuse_swapped_days(series)
    if usual < 1.5 * DAY:
        days = (seconds - seconds.min() % DAY + DAY // 4) // DAY
        dates = Dates("day", days * DAY)
        return _from_trading_days(dates, days) or _lay_out(dates, np.diff(np.sort(days)))
    return _from_measurements(Dates("day", seconds), series)


def _follows_months(series: Array) -> bool:
    """Tell whether sorted dates step by calendar months, and not by so many days, such as 91."""
    months = np.diff(months_of(series))
    if not len(months) or not months.all():
        return not len(months)
    lengths = np.diff(series) / _usual(np.diff(series))
    steps = np.rint(lengths)
    is_even = steps.all() and np.abs(lengths - steps).max() < 0.08  # a week in a quarter
    return not is_even or months.sum() / np.gcd.reduce(months) <= steps.sum()


def _refuse_swapped_days(seconds: Array) -> None:
    months = months_of(seconds)
    in_first_twelve = (seconds - seconds_of(months) < 12 * DAY).all()
    if in_first_twelve and np.ptp(months) > 0 and np.ptp(months % 12) == 0:
        dates = Dates("day", seconds)
        raise DataError(
            f"they fall in the first twelve days of one month each year, as {dates[0]} and "
            f"{dates[1]} do, so day and month were swapped when they were parsed. Parse them "
            "again with dayfirst=True, or pass them as text"
        )


def _from_trading_days(dates: Dates, days: Array) -> Spacing | None:
    """Space daily data as trading days, if some weekday (almost) never occurs."""
    counts = np.bincount((days + 3) % 7, minlength=7)  # day 0 was a Thursday
    is_open = counts > 0.1 * counts.max()
    if is_open.all():
        return None
    ordered = np.sort(days)
    after = (ordered[:-1] + 1).astype("datetime64[D]")
    closed = np.busday_count(after, ordered[1:].astype("datetime64[D]"), weekmask=is_open.tolist())
    skipped = np.where(closed <= LONGEST_HOLIDAY, closed.clip(0), 0)
    spacing = _lay_out(dates, np.where(np.diff(ordered) > 0, closed - skipped + 1, 0))
    holidays = f" and {skipped.sum()} other days without a row" if skipped.any() else ""
    spacing.note = (
        f"The dates are read as trading days: weekends{holidays} are skipped, "
        "and the days around them are consecutive periods."
    )
    return spacing


def _from_serial_days(counts: Array) -> Spacing | None:
    """Space numbers that count days from some origin, as Excel's and Stata's dates do."""
    ordered = np.unique(counts)
    if _common_step(counts) != 1 or np.abs(counts).max() > 10**6:
        return None
    if _usual(np.diff(ordered)) in _DAYS_IN_A_PERIOD:
        first = np.timedelta64(int(ordered[0]), "D")
        starts = (
            f"{origin!r} for {program} (the first is then {np.datetime64(origin) + first})"
            for program, origin in _ORIGINS.items()
        )
        raise DataError(
            f"numbers such as {ordered[0]} and {ordered[1]} count days. Convert them with "
            f"pandas.to_datetime(..., unit='D', origin=...), where origin is {', or '.join(starts)}"
        )
    has_weekends = len(ordered) >= 30 and len(np.unique(ordered % 7)) == 5
    return _from_trading_days(Dates("number", counts), counts) if has_weekends else None


def _lay_out(dates: Dates, steps: Array) -> Spacing:
    """Give each date its period, from the periods between each one and the next in time."""
    order = np.argsort(dates.ticks, kind="stable")
    ordered = Dates(dates.style, dates.ticks[order].astype(float))
    length = steps.sum(dtype=float) + 1
    if not length <= MAX_PERIODS_PER_ROW * len(dates):
        widest = int(steps.argmax())
        raise LimitError(
            f"{len(dates):,} dates are spread over {length:,.0f} periods; the limit is "
            f"{MAX_PERIODS_PER_ROW} periods per date. The widest gap is from {ordered[widest]} to "
            f"{ordered[widest + 1]}. Correct a stray date, or convert serial numbers with "
            f"pandas.to_datetime. {EVENTS}"
        )
    periods = np.zeros(len(dates), dtype=np.int64)
    periods[order[1:]] = steps.cumsum()
    ticks = np.interp(np.arange(length), periods[order], ordered.ticks)
    return Spacing(periods, Dates(dates.style, ticks))
