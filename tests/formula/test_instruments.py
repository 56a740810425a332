from dataclasses import replace

import pytest

from slpmodels._formula.parser import encode, parse_formula
from slpmodels.exceptions import FormulaError


@pytest.mark.parametrize(
    ("text", "plain", "instruments"),
    [
        ("y ~ [x ~ z]", "y ~ x", ["z"]),
        ("y+g~[x~z1+z2]|lags(x, 2)|trend()", "y + g ~ x | lags(x, 2) | trend()", ["z1", "z2"]),
        ("y ~ [diff(x) ~ I(z > 0) + lag(z)] | w", "y ~ diff(x) | w", ["I(z > 0)", "lag(z)"]),
        ("y ~ [`a~b` ~ `c]`] | w", "y ~ `a~b` | w", [encode("c]")]),
        (
            "y ~ [I(~a) ~ I(q in [1, 2])] | I(a and ~b)",
            "y ~ I(~a) | I(a and ~b)",
            ["I(q in [1, 2])"],
        ),
    ],
)
def test_an_instrumented_shock(text, plain, instruments):
    assert parse_formula(plain).instruments == ()
    terms = tuple((name,) for name in instruments)
    assert parse_formula(text) == replace(parse_formula(plain), instruments=terms)


@pytest.mark.parametrize(
    "text",
    [
        "y ~ x ~ z",
        "y ~ 1 | x ~ z",
        "y ~ w | id + year | x ~ z",
        "y ~ w | 0 | (x ~ z)",
        "y ~ (x ~ z)",
        "y ~ (x = z)",
        "y ~ 1 + w + [x ~ z]",
        "y ~ [x ~ z] + w",
        "y ~ w | [x ~ z]",
        "[y ~ z] ~ x",
        "y ~ [x ~ z",
        "y ~ [x ~ z ~ w]",
        "y ~ [x ~ 1]",
        "y ~ [x ~ z | w]",
        "y ~ [x ~ ]",
    ],
)
def test_other_spellings_are_shown_ours(text):
    with pytest.raises(FormulaError, match=r"'y ~ \[x ~ z1 \+ z2\] \| controls'"):
        parse_formula(text)


@pytest.mark.parametrize("text", ["y ~ [x + w ~ z1 + z2]", "y ~ [x ~ z1] + [w ~ z2]"])
def test_two_endogenous_shocks(text):
    with pytest.raises(FormulaError, match=r"several endogenous shocks.*response is to one shock"):
        parse_formula(text)


def test_arithmetic_among_the_instruments():
    with pytest.raises(FormulaError, match=r"I\(z \* w\)"):
        parse_formula("y ~ [x ~ z * w]")
