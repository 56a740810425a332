"""Write the summary and the table of responses as text, LaTeX, HTML and CSV."""

import html
import textwrap
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import groupby
from math import ceil
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable

from slpmodels._results.tables.escapes import as_csv, as_latex, one_line

_SUMMARY_WIDTH = 78
_TEXT_WIDTH = 100
_PAGE_WIDTH = 82  # about the characters in a line of a printed page
_SMALL = 1.15  # the characters of a note that fit in one of the table's
_GAP = 2


def _wrapped(paragraphs: list[str], width: int, indent: str = "") -> list[str]:
    wrapper = textwrap.TextWrapper(
        width, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )
    return [line for paragraph in paragraphs for line in wrapper.wrap(paragraph)]


def _html_cell(tag: str, text: str) -> str:
    return f"<{tag}>{html.escape(text)}</{tag}>"


def _latex_row(cells: Iterable[str]) -> str:
    return " & ".join(cells) + r" \\"


def _across(columns: int, align: str, text: str) -> str:
    return _latex_row([rf"\multicolumn{{{columns}}}{{{align}}}{{{text}}}"])


def _tabular(columns: str, above: list[str], body: list[str], below: list[str]) -> str:
    lines = [*above, r"\toprule", *body, r"\bottomrule", *below]
    return "\n".join([rf"\begin{{tabular}}{{{columns}}}", *lines, r"\end{tabular}"])


class Table(SimpleTable):
    """A table of text. Without headers, its columns alternate between labels and values."""

    def __init__(self, rows: list[list[str]], headers: list[str] | None, title: str) -> None:
        if headers is None:  # only such a table has users' names in its cells
            rows = [list(map(one_line, row)) for row in rows]
        super().__init__(rows, headers=headers, title=one_line(title))
        self._rows = [headers, *rows] if headers else rows
        self._headers = headers

    def as_text(self, **_: Any) -> str:
        """Return the table as plain text."""
        lines = self._columns(self._rows) if self._headers else self._pairs(self._rows)
        width = max(map(len, lines))
        if self._headers:
            lines.insert(1, "-" * width)
        title = [line.center(width).rstrip() for line in textwrap.wrap(self.title, width)]
        return "\n".join([*title, "=" * width, *map(str.rstrip, lines), "=" * width])

    @staticmethod
    def _columns(rows: list[list[str]]) -> list[str]:
        widths = [max(map(len, column)) + 1 for column in zip(*rows, strict=True)]
        spare, extra = divmod(max(_SUMMARY_WIDTH - sum(widths), 0), len(widths) - 1)
        widths = [widths[0] + extra, *(width + spare for width in widths[1:])]
        return ["".join(map(str.rjust, row, widths)) for row in rows]

    @staticmethod
    def _pairs(rows: list[list[str]]) -> list[str]:
        left, right = (max(len(row[i] + row[i + 1]) + 1 for row in rows) for i in (0, 2))
        spare = max(_SUMMARY_WIDTH - 3 - left - right, 0)
        left = left + spare // 2
        right = right + spare - spare // 2
        return [
            f"{a}{b.rjust(left - len(a))}   {c}{d.rjust(right - len(c))}" for a, b, c, d in rows
        ]

    def as_html(self, **_: Any) -> str:
        """Return the table as HTML."""
        labels = (0,) if self._headers else (0, 2)
        lines = ['<table class="simpletable">', _html_cell("caption", self.title)]
        for row in self._rows:
            tags = ["th" if i in labels or row is self._headers else "td" for i in range(len(row))]
            lines.append(f"<tr>{''.join(map(_html_cell, tags, row))}</tr>")
        return "\n".join([*lines, "</table>"])

    def as_latex_tabular(self, center: bool = True, **_: Any) -> str:
        """Return the table as LaTeX, which needs the booktabs package."""
        rows = [_latex_row(map(as_latex, row)) for row in self._rows]
        columns = "lrlr"
        if self._headers:
            rows.insert(1, r"\midrule")
            columns = "r" * len(self._headers)
        title = [
            _across(len(columns), "c", rf"\textbf{{{as_latex(line)}}}")
            for line in textwrap.wrap(self.title, 60, break_long_words=False)
        ]
        text = _tabular(columns, title, rows, [])
        return f"\\begin{{center}}\n{text}\n\\end{{center}}" if center else text

    def as_csv(self, **_: Any) -> str:
        """Return the table as CSV."""
        return as_csv([[self.title], *self._rows])


class TitledSummary(Summary):
    """A header, paragraphs of warnings, more tables, and paragraphs of notes."""

    def __init__(self, tables: list[Table], warnings: list[str], notes: list[str]) -> None:
        super().__init__()
        self.tables = tables
        self._warnings = warnings
        self.extra_txt = "\n".join(notes)

    def _parts(self, method: str, text: Callable[[list[str]], str]) -> list[str]:
        """Write the parts in their order: tables by their `method`, and paragraphs by `text`."""
        parts = [getattr(table, method)() for table in self.tables]
        if self._warnings:
            parts.insert(1, text(self._warnings))
        return [*parts, text((self.extra_txt or "").splitlines())]

    def as_text(self) -> str:
        """Return the summary as plain text."""

        def text(paragraphs: list[str]) -> str:
            return "\n".join(
                "\n".join(_wrapped([each], _SUMMARY_WIDTH, indent="    ")) for each in paragraphs
            )

        return "\n\n".join(self._parts("as_text", text))

    def as_html(self) -> str:
        """Return the summary as HTML."""

        def text(paragraphs: list[str]) -> str:
            return "<p>" + "<br/>\n".join(map(html.escape, paragraphs)) + "</p>"

        return "\n".join(self._parts("as_html", text))

    def as_latex(self) -> str:
        """Return the summary as LaTeX, which needs the booktabs package."""

        def text(paragraphs: list[str]) -> str:
            return "\n\n".join(rf"\noindent {as_latex(paragraph)}" for paragraph in paragraphs)

        return "\n\n".join(self._parts("as_latex_tabular", text))

    def as_csv(self) -> str:
        """Return the summary as CSV."""

        def text(paragraphs: list[str]) -> str:
            return as_csv([[paragraph] for paragraph in paragraphs])

        return "\n\n".join(self._parts("as_csv", text))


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
        self, rows: list[Row], horizons: list[Any], unit: str, notes: list[str], headed: bool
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
        lines += ["=" * width, *_wrapped(self._notes, max(width, 60))]
        return "\n".join(map(str.rstrip, lines))

    def as_latex(self) -> str:
        """Return a LaTeX tabular, which needs the booktabs package.

        Horizons that would not fit across a page continue underneath.
        """
        stubs, column = self._widths()
        blocks = self._blocks(_PAGE_WIDTH, column)
        count = len(self._horizons[blocks[0]])

        def line(stub: str, cells: list[str]) -> str:
            return _latex_row([stub, *cells, *[""] * (count - len(cells))])

        lines = [" & " + _across(count, "c", self._spanner), rf"\cmidrule(l){{2-{count + 1}}}"]
        for block in blocks:
            if block.start:
                lines.append(r"\midrule[\heavyrulewidth]")
            lines.append(line("", [as_latex(str(h)) for h in self._horizons[block]]))
            for heading, rows in self._sections():
                lines.append(r"\midrule")
                if heading:
                    lines.append(_across(count + 1, "l", rf"\textit{{{as_latex(heading)}}}"))
                for i, row in enumerate(rows):
                    if i and rows[i - 1].statistic != "coef" and row.statistic != "F":
                        lines.append(r"\addlinespace[0.3em]")
                    lines.append(line(as_latex(row.stub), list(map(_latex_cell, row.cells[block]))))
        notes = _wrapped(self._notes, max(int(_SMALL * (stubs + count * column)), 40))
        below = [_across(count + 1, "l", rf"\footnotesize {as_latex(note)}") for note in notes]
        return _tabular("l" + "c" * count, [], lines, below)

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
                name = _html_cell("em", heading)
                lines.append(f'<tr><th colspan="{count + 1}" {left}>{name}</th></tr>')
            for row in rows:
                cells = "".join(f"<td {centre}>{cell}</td>" for cell in row.cells)
                lines.append(f'<tr><th scope="row" {left}>{html.escape(row.stub)}</th>{cells}</tr>')
            lines.append("</tbody>")
        notes = _html_cell("small", " ".join(self._notes))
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


def _latex_cell(cell: str) -> str:
    number = cell.rstrip("*")
    stars = cell[len(number) :]
    return as_latex(number) + (f"$^{{{stars}}}$" if stars else "")
