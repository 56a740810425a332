"""The words for horizons, shocks and fits, and the numbers in warnings and advice."""

import numpy as np
import pytest

from slpmodels import table
from slpmodels._data.dates import Dates
from slpmodels._inference.first_stage import FirstStage
from slpmodels._results.responses import describe_horizons
from slpmodels._results.wording import horizon_unit
from tests.results.reading import notes
from tests.results.staged import instrumented, linear, respecified, staged
from tests.support import warns

DAY = 24 * 60 * 60


@pytest.mark.parametrize(
    ("style", "steps", "unit"),
    [
        ("year", [60, 60], "periods of 5 years"),
        ("half", [6], "half-years"),
        ("quarter", [9], "periods of 3 quarters"),
        ("month", [1, 2], "periods"),
        ("month", [], "periods"),
        ("week", [14 * DAY], "periods of 2 weeks"),
        ("day", [3 * DAY], "periods of 3 days"),
        ("day", [DAY, 3 * DAY], "trading days"),
        ("day", [2 * DAY, 3 * DAY], "periods"),
        ("day", [DAY / 2, DAY], "periods"),
        ("minute", [DAY, 3 * DAY], "periods"),
        ("minute", [7200], "periods of 2 hours"),
        ("minute", [60], "minutes"),
        ("minute", [5400], "periods of 90 minutes"),
        ("second", [1], "seconds"),
        ("second", [61], "periods of 61 seconds"),
        ("second", [0.5], "periods"),
        ("number", [1, 1], "periods"),
    ],
)
def test_what_a_horizon_counts(style, steps, unit):
    assert horizon_unit(Dates(style, np.cumsum([24.0, *steps]))) == unit


@pytest.mark.parametrize(
    ("horizons", "text"),
    [
        ([4], "4"),
        ([4, 5], "4, 5"),
        ([3, 4, 5], "3 to 5"),
        ([-2, -1, 0, 1], "-2 to 1"),
        ([1, 2, 4], "1, 2, 4"),
        ([-1, 0, 3], "-1, 0, 3"),
        (list(range(0, 18, 2)), "0, 2, 4, 6, 8, 10, 12, 14 and 1 more"),
    ],
)
def test_only_consecutive_horizons_are_written_as_a_range(horizons, text):
    assert describe_horizons(horizons) == text


def test_a_number_shows_the_horizons_up_to_it():
    res = linear(horizons=[-1, 0, 2, 3, 7])
    for last, shown in [(-1, [-1]), (0, [-1, 0]), (3, [-1, 0, 2, 3])]:
        assert table(res, horizons=last).as_frame().columns.tolist() == shown
    with pytest.raises(TypeError, match="whole number"):
        table(res, horizons=True)


def test_an_outcome_is_found_whatever_its_spaces():
    res = linear("I(y + z) + y + z ~ x")
    assert table(res, outcomes="I(y+z)").as_frame().index[0][1] == "I(y + z)"
    assert table(res, outcomes=" `y`").as_frame().index[0][1] == "y"
    with pytest.raises(TypeError, match=r"such as \{'I\(y \+ z\)': 'Output'\}"):
        table(res, labels="Output")


@pytest.mark.parametrize(("average", "ending"), [("all", "x."), ("treated", "x, on the treated.")])
def test_a_binary_shock_names_its_average(average, ending):
    res = respecified(linear(), levels=(2.0, 5.0), average=average)
    assert notes(res).startswith(f"Response to a change from 2 to 5 in {ending} ")


def test_fits_are_named_by_no_more_than_tells_them_apart():
    res = linear()

    def names(*fits):
        return table(list(fits)).as_frame().index.unique("fit").tolist()

    def variant(label="A", **settings):
        return staged(res, label=label, settings=settings)

    assert names(variant(Folds="5"), variant("B", Folds="8")) == ["A", "B"]
    assert names(variant(Folds="5"), variant()) == ["A, folds 5", "A"]
    assert names(*(variant(Sieve="s", Folds=k) for k in "585")) == [
        "A, folds 5 (1)",
        "A, folds 8",
        "A, folds 5 (3)",
    ]
    assert names(variant("B"), *[variant()] * 3) == ["B", "A (2)", "A (3)", "A (4)"]


def test_one_entity_has_no_driscoll_kraay_errors():
    assert [("Driscoll" in notes(staged(linear(), entities=n))) for n in (1, 2)] == [False, True]


def test_an_empty_set_is_reported_with_its_level(monkeypatch):
    sets = np.array([(0, 1), (np.nan, np.nan), (np.nan, np.nan)])
    monkeypatch.setattr(FirstStage, "weak_sets", lambda *_: sets)
    res = instrumented()
    with warns("empty-set", r"97\.5%.* h1, h2:"):
        res.conf_int(0.025, weak=True)
    with warns("empty-set", "The 80%"):
        res.plot(weak=True, levels=[0.8, 0.5, 0.6])


def test_only_the_widest_set_warns_of_being_empty(monkeypatch):
    def sets(self, params, alpha):
        return np.full((3, 2), np.nan if alpha > 0.15 else 1.0)

    monkeypatch.setattr(FirstStage, "weak_sets", sets)
    assert "Gaps" in instrumented().plot(weak=True, levels=[0.5, 0.8, 0.9]).texts[0].get_text()


def test_a_doubtful_denominator_is_reported_with_its_level():
    res = staged(linear("y + z ~ x", 4), [1] * 5 + [2.3, 2.2, -2.2, -2.3, 0], 1)
    with warns("weak-divisor", r"97\.5%.* z,.* h1, h2, h4\."):
        frame = res.ratio("y", "z", alpha=0.025)  # whose critical value is 2.24
    np.testing.assert_allclose(frame.coef, [1 / 2.3, 1 / 2.2, -1 / 2.2, -1 / 2.3, np.nan])


@pytest.mark.parametrize(
    ("formula", "horizons", "advice"),
    [
        ("y ~ x", 2, "range(-4, 3)"),
        ("y ~ x | lags(y, 3)", [0, 5], "range(-7, 6)"),
        ("y ~ x | lags(y, 2)", [-2], "range(-6, 1)"),
    ],
)
def test_the_advised_horizons_reach_past_the_lags(formula, horizons, advice):
    with pytest.raises(ValueError, match="such as horizons=") as caught:
        linear(formula, horizons).test_pretrends()
    assert str(caught.value).endswith(f"horizons={advice}.")
