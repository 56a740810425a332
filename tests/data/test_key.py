import numpy as np

from slpmodels._data.dates import Dates
from slpmodels._data.panel_index import PanelIndex

YEARS = Dates("year", 12.0 * np.arange(1974, 1978))
KEY = PanelIndex(np.array([0, 0, 0, 1, 1]), np.array([0, 1, 2, 2, 3]), YEARS, ["France", "Italy"])


def test_ahead_stays_within_the_entity():
    slots = np.arange(5)
    assert KEY.ahead(slots, 1).tolist() == [1, 2, -1, 4, -1]
    assert KEY.ahead(slots, -2).tolist() == [-1, -1, 0, -1, -1]
    assert KEY.ahead(slots, 10**30).tolist() == [-1] * 5


def test_a_slot_keeps_its_description_when_taken():
    assert KEY.describe(3) == KEY.take(np.array([1, 3])).describe(1) == "Italy, 1976"
