import numpy as np
import pandas as pd
import pytest

from slpmodels._data.dates import from_frequency
from slpmodels.exceptions import DataError

NAMES = "Y Q Q-MAR 2Q M 3M W W-MON W-FRI 2W-SAT D 2D h 6h min 15min s ms us"
FREQUENCIES = [*NAMES.split(), pd.offsets.YearEnd(5, month=6)]


@pytest.mark.parametrize("frequency", FREQUENCIES, ids=str)
@pytest.mark.parametrize("start", ["1931-11-30", "2024-02-28"])
def test_periods_print_as_in_pandas(frequency, start):
    periods = pd.period_range(start, periods=9, freq=frequency)
    dates = from_frequency(periods.freqstr, periods.asi8.astype(float))
    assert [dates[t] for t in range(9)] == [str(period) for period in periods]


@pytest.mark.parametrize(
    ("spellings", "ordinal", "printed"),
    [
        ("A-DEC Y-DEC 2A-MAR YE-DEC", 4, "1974"),
        ("Q-DEC Q-MAR QE-DEC", 17, "1974Q2"),
        ("W-SUN W", 1, "1969-12-29/1970-01-04"),
        ("B 2B", 2, "1970-01-05"),
        ("H h 12H", 25, "1970-01-02 01:00"),
        ("T min 5T", 61, "1970-01-01 01:01"),
        ("S s second", 61, "1970-01-01 00:01:01"),
        ("L ms", 5, "1970-01-01 00:00:00.005"),
        ("N ns", 5, "1970-01-01 00:00:00.000000005"),
        ("row", 5, "row 5"),
    ],
)
def test_old_and_new_spellings_agree(spellings, ordinal, printed):
    for spelling in spellings.split():
        assert from_frequency(spelling, np.array([float(ordinal)]))[0] == printed


def test_an_unknown_frequency():
    with pytest.raises(DataError, match="'fortnight' is unknown"):
        from_frequency("fortnight", np.arange(3))
