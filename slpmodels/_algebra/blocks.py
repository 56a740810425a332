"""Work on a long sample a block of rows at a time, so that it stays in the processor's cache."""

_ROWS = 4096


def blocks(rows: int) -> list[slice]:
    """Cut the rows into consecutive blocks."""
    return [slice(start, start + _ROWS) for start in range(0, rows, _ROWS)]
