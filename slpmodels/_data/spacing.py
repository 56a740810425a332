"""From dates of a known kind to consecutive period numbers."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from slpmodels._data.dates import Dates, write
from slpmodels._limits import MAX_PERIODS_PER_ROW
from slpmodels._typing import Array
from slpmodels.exceptions import DataError, LimitError

DAY = 86_400  # seconds
ONE_DAY = np.timedelta64(1, "D")
LONGEST_HOLIDAY = 4  # trading days; a longer closure is a gap


@dataclass
class Spacing:
    """The period number of each date, counted from the earliest."""

    periods: Array
    dates: Dates
    note: str = ""


def from_months(months: Array) -> Spacing:
    """Space months, counted from year 0, by the largest step that fits them all."""
    step = _common_step(months)
    style = "year" if step % 12 == 0 else "quarter" if step % 3 == 0 else "month"
    return _number(months, style, step)


def from_counts(counts: Array, style: str) -> Spacing:
    """Space whole numbers by the largest step that fits them all."""
    step = _common_step(counts)
    spacing = _number(counts, style, step)
    if step > 1:
        first, second = spacing.dates[0], spacing.dates[1]
        spacing.note = f"The dates move in steps of {step}: {first} to {second} is one period."
    return spacing


def from_measurements(ticks: Array, style: str) -> Spacing:
    """Space times that need not be exact, taking the usual distance between them as one period."""
    distances = np.diff(np.unique(ticks))
    usual = float(np.quantile(distances, 0.5, method="lower")) if len(distances) else 1.0
    shortest = float(np.quantile(distances, 0.1, method="lower")) if len(distances) else 1.0
    # Where most periods are missing, the usual distance is itself a gap.
    return _number(ticks, style, usual if shortest > usual / 1.5 else shortest)


def from_timestamps(stamps: pd.DatetimeIndex) -> Spacing:
    """Space timestamps at the frequency that they show."""
    local = (stamps.tz_localize(None) if stamps.tz else stamps).to_numpy()
    seconds = local.astype("datetime64[s]").astype(np.int64)
    distances = np.sort(np.diff(np.sort(seconds)))
    distances = distances[distances > 0]
    usual = distances[len(distances) // 2] if len(distances) else 31 * DAY
    if usual >= 28 * DAY:
        months = local.astype("datetime64[M]").astype(np.int64) + 1970 * 12
        if np.count_nonzero(np.diff(np.sort(months))) == len(distances):
            return from_months(months)
    if len(distances) + 1 < len(np.unique(local)):
        raise DataError("they are less than a second apart. Number the periods instead")
    if usual < 0.9 * DAY:
        # Clock changes repeat and skip hours, so these are counted in universal time.
        universal = stamps.tz_convert(None).to_numpy() if stamps.tz else local
        return from_measurements(universal.astype("datetime64[s]").astype(np.int64), "second")
    if usual < 1.5 * DAY:
        return _from_days((seconds - seconds.min() % DAY + DAY // 4) // DAY)
    return from_measurements(seconds, "day")


def _from_days(days: Array) -> Spacing:
    """Space daily data. If some weekday (almost) never occurs, these are trading days."""
    counts = np.bincount((days + 3) % 7, minlength=7)  # day 0 was a Thursday
    is_open = counts > 0.1 * counts.max()
    if is_open.all():
        return _number(days * DAY, "day", DAY)
    ordered = np.sort(days).astype("datetime64[D]")
    closed = np.busday_count(ordered[:-1] + ONE_DAY, ordered[1:], weekmask=is_open.tolist())
    holiday = closed <= LONGEST_HOLIDAY
    steps = np.where(ordered[1:] == ordered[:-1], 0, np.where(holiday, 1, closed + 1))
    spacing = _lay_out(days * DAY, "day", steps)
    spacing.note = (
        f"The dates are read as trading days: weekends and {closed[holiday].sum()} other days "
        "without a row are skipped, and the days around them are consecutive periods."
    )
    return spacing


def _common_step(counts: Array) -> int:
    return max(int(np.gcd.reduce(counts - counts[0])), 1)


def _number(ticks: Array, style: str, step: float) -> Spacing:
    return _lay_out(ticks, style, np.rint(np.diff(np.sort(ticks)) / step))


def _lay_out(ticks: Array, style: str, steps: Array) -> Spacing:
    """Give each date its period, from the periods between each one and the next in time."""
    order = np.argsort(ticks, kind="stable")
    ordered = ticks[order].astype(float)

    def around(i: int) -> tuple[str, str]:
        return write(style, ordered[i]), write(style, ordered[i + 1])

    if not steps.all():
        first, second = around(int(steps.argmin()))
        problem = f"{first} appears twice"
        if first != second:
            problem = f"{first} and {second} fall in the same period"
        raise DataError(
            f"{problem}. The data must be one time series with one row per period: drop the "
            "repeated rows, or select one unit of a panel"
        )
    length = steps.sum(dtype=float) + 1
    if length > MAX_PERIODS_PER_ROW * len(ticks):
        first, second = around(int(steps.argmax()))
        raise LimitError(
            f"{len(ticks):,} rows are spread over {length:,.0f} periods; the limit is "
            f"{MAX_PERIODS_PER_ROW} periods per row. The widest gap is from {first} to {second}. "
            "Correct a stray date, or convert serial numbers with pandas.to_datetime"
        )
    periods = np.zeros(len(ticks), dtype=np.int64)
    periods[order[1:]] = steps.cumsum()
    return Spacing(periods, Dates(style, np.interp(np.arange(length), periods[order], ordered)))
