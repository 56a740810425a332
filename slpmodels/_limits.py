"""Sizes past which a fit is refused before anything large is allocated."""

from slpmodels.exceptions import LimitError

MAX_TERMS = 5_000
MAX_PARAMETERS = 20_000
MAX_VALUES = 500_000_000  # in one array
MAX_DEGREE = 20
MAX_PERIODS_PER_ROW = 10


def check_terms(count: int, what: str, remedy: str) -> None:
    """Refuse `what` if its `count` of terms is past the limit."""
    if count > MAX_TERMS:
        raise LimitError(f"{what} needs {count:,} terms; the limit is {MAX_TERMS:,}. {remedy}")


def check_values(rows: int, columns: int, remedy: str) -> None:
    """Refuse an array of this shape if it is past the limit."""
    if rows * columns > MAX_VALUES:
        raise LimitError(
            f"This needs an array of {rows:,} by {columns:,}, or {rows * columns:,} values; the "
            f"limit is {MAX_VALUES:,}. {remedy}"
        )


def check_parameters(count: int) -> None:
    """Refuse a model with too many responses."""
    if count > MAX_PARAMETERS:
        raise LimitError(
            f"The model has {count:,} parameters (outcomes × states × sizes × horizons); the limit "
            f"is {MAX_PARAMETERS:,}. Ask for fewer horizons, or fit the outcomes separately."
        )
