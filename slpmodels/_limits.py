"""Sizes past which work is refused before anything large is allocated. The counts are coarse."""

from slpmodels.exceptions import LimitError

MAX_TERMS = 5_000
MAX_PARAMETERS = 20_000
MAX_VALUES = 500_000_000  # held at once
MAX_DEGREE = 20
MAX_PERIODS_PER_ROW = 10

FEWER_RESPONSES = "Ask for fewer horizons, or fit the outcomes, states or sizes separately."

_COPIES_OF_A_CONTROL = 7  # as a column, on the usable rows, standardised, and so on
_SERIES_OF_A_RESPONSE = 6  # its leads, weights and influence, and their copies


def check_terms(count: int, what: str, remedy: str) -> None:
    """Refuse `what` if its `count` of terms is past the limit."""
    if count > MAX_TERMS:
        raise LimitError(f"{what} needs {count:,} terms; the limit is {MAX_TERMS:,}. {remedy}")


def check_values(rows: int, columns: int, remedy: str) -> None:
    """Refuse work that would hold so many values at once, with all its copies counted."""
    if rows * columns > MAX_VALUES:
        raise LimitError(
            f"This needs about {8e-9 * rows * columns:,.1f} GB of memory, for {rows * columns:,} "
            f"values; the limit is {8e-9 * MAX_VALUES:g} GB. {remedy}"
        )


def check_control_count(count: int, cells: int, what: str, remedy: str) -> None:
    """Refuse `what`, which makes `count` controls, if they are too many or too large."""
    check_terms(count, what, remedy)
    check_values(cells, _COPIES_OF_A_CONTROL * count, remedy)


def check_sieve(terms: int, rows: int, regressors: int, regressions: int, remedy: str) -> None:
    """Refuse a dictionary, with its m b, and so many regressions that each hold their (B'B)⁻¹."""
    check_values(1, 2 * terms * rows + regressions * regressors**2, f"{FEWER_RESPONSES} {remedy}")


def check_responses(count: int, cells: int, instruments: int) -> None:
    """Refuse so many responses, each of which has several series as long as the data."""
    check_parameters(count)
    check_values(cells, (_SERIES_OF_A_RESPONSE + 4 * instruments) * count, FEWER_RESPONSES)


def check_parameters(count: int) -> None:
    """Refuse a model with too many responses."""
    if count > MAX_PARAMETERS:
        raise LimitError(
            f"The model has {count:,} parameters (outcomes × states × sizes × horizons); the limit "
            f"is {MAX_PARAMETERS:,}. Ask for fewer horizons, or fit the outcomes separately."
        )
