"""The date of each period, and how it is written."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from slpmodels._typing import Array


def write(style: str, tick: float) -> str:
    """Write one date. A tick counts months, seconds, pandas periods or the user's own units."""
    if style in ("year", "quarter", "month"):
        year, month = divmod(round(tick), 12)
        endings = {"year": "", "quarter": f"Q{month // 3 + 1}", "month": f"-{month + 1:02}"}
        return f"{year}{endings[style]}"
    if style in ("day", "second"):
        text = str(np.datetime64(round(tick), "s"))
        return text[:10] if style == "day" else text.replace("T", " ")
    if style in ("row", "number"):
        return f"{'row ' if style == 'row' else ''}{tick:.15g}"
    return str(pd.Period(ordinal=round(tick), freq=style))


@dataclass
class Dates:
    """The date of every period of the calendar."""

    style: str
    ticks: Array

    def __len__(self) -> int:
        return len(self.ticks)

    def __getitem__(self, period: int) -> str:
        return write(self.style, float(self.ticks[period]))
