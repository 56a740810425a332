"""A finished table of responses, as text, LaTeX, HTML, CSV and a frame."""

import html
import textwrap
from dataclasses import dataclass
from itertools import groupby
from math import ceil

import numpy as np
import pandas as pd

from slpmodels._results.tables.writer import as_csv, as_latex

_TEXT_WIDTH = 100
_PAGE_WIDTH = 82  # about the characters in a line of a printed page
_SMALL = 1.15  # the characters of a note that fit in one of the table's
_GAP = 2


@dataclass
class Row:
    """One line of the table.

    Parameters
    ----------
    fit, response, statistic : str
        Which fit and path the line belongs to, and what it shows.
    stub : str
        What is printed at its left.
    cells : list of str
        One per horizon.
    is_printed : bool
        False for a count that a later line gives for this path too. Frames and CSV keep it.
    """

    fit: str
    response: str
    statistic: str
    stub: str
    cells: list[str]
    is_printed: bool


class ResponseTable:
    """The table that `slpmodels.table` returns. It prints as text, and in a notebook as HTML."""

    def __init__(
        self, rows: list[Row], horizons: list[int], unit: str, notes: list[str], headed: bool
    ) -> None:
        self._rows = rows
        self._horizons = horizons
        self._spanner = f"Horizon ({unit})"
        self._notes = notes
        self._headed = headed  # whether each fit's rows stand under its name

    def _sections(self) -> list[tuple[str, list[Row]]]:
        printed = [row for row in self._rows if row.is_printed]
        if not self._headed:
            return [("", printed)]
        return [(fit, list(rows)) for fit, rows in groupby(printed, lambda row: row.fit)]

    def _widths(self) -> tuple[int, int]:
        """Return the characters of the stubs, and of a column with its gap."""
        stubs = max(len(row.stub) for row in self._rows)
        cells = max(len(cell) for row in self._rows for cell in row.cells)
        return stubs, max(cells, *(len(str(h)) for h in self._horizons)) + _GAP

    def _blocks(self, width: int, column: int) -> list[slice]:
        """Split the horizons evenly into blocks that each fit in so many characters."""
        stubs, _ = self._widths()
        count = ceil(len(self._horizons) / max((width - stubs) // column, 4))
        size = ceil(len(self._horizons) / count)
        return [slice(start, start + size) for start in range(0, len(self._horizons), size)]

    def _note_lines(self, width: int) -> list[str]:
        wrapper = textwrap.TextWrapper(width, break_long_words=False, break_on_hyphens=False)
        return [line for note in self._notes for line in wrapper.wrap(note)]

    def as_text(self) -> str:
        """Return plain text. Horizons that do not fit in 100 characters continue underneath."""
        stubs, column = self._widths()
        # Brackets and stars hang to the right of the digits, so that these line up.
        hang = max(len(c) - len(c.rstrip("*)")) for row in self._rows for c in row.cells)
        digits = max(len(cell.rstrip("*)")) for row in self._rows for cell in row.cells)
        column = max(column, digits + hang + _GAP)

        def line(stub: str, cells: list[str]) -> str:
            padded = [cell + " " * (hang - len(cell) + len(cell.rstrip("*)"))) for cell in cells]
            return stub.ljust(stubs) + "".join(cell.rjust(column) for cell in padded)

        blocks = self._blocks(_TEXT_WIDTH, column)
        width = stubs + max(column * len(self._horizons[blocks[0]]), len(self._spanner))
        lines = []
        for block in blocks:
            lines += ["=" * width, " " * stubs + self._spanner.center(width - stubs)]
            lines.append(line("", [str(h) for h in self._horizons[block]]))
            for heading, rows in self._sections():
                lines += ["-" * width, heading] if heading else ["-" * width]
                lines += [line(row.stub, row.cells[block]) for row in rows]
        lines += ["=" * width, *self._note_lines(max(width, 60))]
        return "\n".join(map(str.rstrip, lines))

    def as_latex(self) -> str:
        """Return a LaTeX tabular, which needs the booktabs package.

        Horizons that would not fit across a page continue underneath.
        """
        stubs, column = self._widths()
        blocks = self._blocks(_PAGE_WIDTH, column)
        count = len(self._horizons[blocks[0]])

        def line(stub: str, cells: list[str]) -> str:
            return " & ".join([stub, *cells, *[""] * (count - len(cells))]) + r" \\"

        lines = [rf"\begin{{tabular}}{{l{'c' * count}}}", r"\toprule"]
        lines.append(rf" & \multicolumn{{{count}}}{{c}}{{{self._spanner}}} \\")
        lines.append(rf"\cmidrule(l){{2-{count + 1}}}")
        for block in blocks:
            if block.start:
                lines.append(r"\midrule[\heavyrulewidth]")
            lines.append(line("", [as_latex(str(h)) for h in self._horizons[block]]))
            for heading, rows in self._sections():
                lines.append(r"\midrule")
                if heading:
                    lines.append(_across(count + 1, rf"\textit{{{as_latex(heading)}}}"))
                for i, row in enumerate(rows):
                    if i and rows[i - 1].statistic != "coef" and row.statistic != "F":
                        lines.append(r"\addlinespace[0.3em]")
                    lines.append(line(as_latex(row.stub), list(map(_latex_cell, row.cells[block]))))
        lines.append(r"\bottomrule")
        for note in self._note_lines(max(int(_SMALL * (stubs + count * column)), 40)):
            lines.append(_across(count + 1, rf"\footnotesize {as_latex(note)}"))
        return "\n".join([*lines, r"\end{tabular}"])

    def as_html(self) -> str:
        """Return an HTML table."""
        count = len(self._horizons)
        rule = "border-top: 1px solid"
        left = 'style="text-align: left; font-weight: normal"'
        centre = 'style="text-align: center; padding: 0.1em 0.6em"'
        lines = [f'<table style="border-collapse: collapse; {rule}">', "<thead>"]
        lines.append(f'<tr><th></th><th colspan="{count}" {centre}>{self._spanner}</th></tr>')
        heads = "".join(f'<th scope="col" {centre}>{h}</th>' for h in self._horizons)
        lines += [f"<tr><th></th>{heads}</tr>", "</thead>"]
        for heading, rows in self._sections():
            lines.append(f'<tbody style="{rule}">')
            if heading:
                name = f"<em>{html.escape(heading)}</em>"
                lines.append(f'<tr><th colspan="{count + 1}" {left}>{name}</th></tr>')
            for row in rows:
                cells = "".join(f"<td {centre}>{cell}</td>" for cell in row.cells)
                lines.append(f'<tr><th scope="row" {left}>{html.escape(row.stub)}</th>{cells}</tr>')
            lines.append("</tbody>")
        notes = f"<small>{html.escape(' '.join(self._notes))}</small>"
        footer = f'<tr><td colspan="{count + 1}" {left}>{notes}</td></tr>'
        return "\n".join([*lines, f'<tfoot style="{rule}">{footer}</tfoot>', "</table>"])

    def as_frame(self) -> pd.DataFrame:
        """Return the cells as text, with a column per horizon.

        The index has the levels ``fit``, ``response`` and ``statistic``, which is ``coef``,
        ``std_err``, ``nobs`` or ``F``. For unrounded numbers, see ``summary_frame``.
        """
        keys = [(row.fit, row.response, row.statistic) for row in self._rows]
        return pd.DataFrame(
            np.array([row.cells for row in self._rows], dtype=object),
            index=pd.MultiIndex.from_tuples(keys, names=["fit", "response", "statistic"]),
            columns=pd.Index(self._horizons, name="horizon"),
        )

    def as_csv(self) -> str:
        """Return the rows of `as_frame` as CSV.

        Standard errors lose their brackets, which a spreadsheet would read as a minus sign.
        """
        rows = [["fit", "response", "statistic", *map(str, self._horizons)]]
        for row in self._rows:
            rows.append([row.fit, row.response, row.statistic, *(c.strip("()") for c in row.cells)])
        return as_csv(rows)

    def __repr__(self) -> str:
        return self.as_text()

    def _repr_html_(self) -> str:
        return self.as_html()


def _across(columns: int, text: str) -> str:
    return rf"\multicolumn{{{columns}}}{{l}}{{{text}}} \\"


def _latex_cell(cell: str) -> str:
    number = cell.rstrip("*")
    stars = cell[len(number) :]
    return as_latex(number) + (f"$^{{{stars}}}$" if stars else "")
