"""statsmodels' table and summary, keeping titles and users' names intact in every format."""

import csv
import html
import io
import re
import textwrap
import unicodedata
from collections.abc import Callable
from operator import methodcaller
from typing import Any

from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable

WIDTH = 78

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?")
_LATEX = {char: "\\" + char for char in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"$\sim$",
    "^": r"\textasciicircum{}",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
    "[": "{[}",  # after a line break, a bracket or a star would be read as its option
    "]": "{]}",
    "*": "{*}",
    "`": r"\`{}",
    '"': r"\texttt{\char34}",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    "−": "$-$",
}
_GREEK = re.compile(r"GREEK (SMALL|CAPITAL) LETTER (\w+)")
_LATEX_CAPITALS = re.compile("Gamma|Delta|Theta|Lambda|Xi|Pi|Sigma|Upsilon|Phi|Psi|Omega")


def _latex_character(char: str) -> str:
    if char in _LATEX or char.isascii():
        return _LATEX.get(char, char)
    if greek := _GREEK.fullmatch(unicodedata.name(char, "")):
        name = greek[2].lower().replace("lamda", "lambda")
        if greek[1] == "SMALL":
            return "$o$" if name == "omicron" else f"$\\{name}$"
        return f"$\\{name.title()}$" if _LATEX_CAPITALS.fullmatch(name.title()) else name[0].upper()
    return char


def as_latex(text: str) -> str:
    """Escape text for LaTeX."""
    if _NUMBER.fullmatch(text.strip("()")):
        return text.replace("-", "$-$")
    escaped = "".join(map(_latex_character, one_line(text)))
    return re.sub(r"([-',])(?=\1)", r"\1{}", escaped)  # TeX would join each pair into one sign


def one_line(text: str) -> str:
    """Replace line breaks and control characters by spaces."""
    return " ".join(re.sub(r"[\x00-\x1f\x7f]", " ", text).split())


def as_csv(rows: list[list[str]]) -> str:
    """Write CSV. A cell that a spreadsheet would run as a formula gets a leading apostrophe."""

    def inert(cell: str) -> str:
        is_number = _NUMBER.fullmatch(cell.rstrip("*"))
        active = cell.lstrip().startswith(("=", "+", "-", "@")) and not is_number
        return "'" + cell if active else cell

    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(map(inert, row) for row in rows)
    return buffer.getvalue().rstrip("\n")


class Table(SimpleTable):
    """A table of text. Without headers, its columns alternate between labels and values."""

    def __init__(self, rows: list[list[str]], headers: list[str] | None, title: str) -> None:
        if headers is None:  # only such a table has users' names in its cells
            rows = [list(map(one_line, row)) for row in rows]
        super().__init__(rows, headers=headers, title=one_line(title))
        self._rows = rows
        self._headers = headers

    def as_text(self, **_: Any) -> str:
        """Return the table as plain text."""
        rows = [self._headers, *self._rows] if self._headers else self._rows
        lines = self._columns(rows) if self._headers else self._pairs(rows)
        width = max(map(len, lines))
        if self._headers:
            lines.insert(1, "-" * width)
        title = [line.center(width).rstrip() for line in textwrap.wrap(self.title, width)]
        return "\n".join([*title, "=" * width, *map(str.rstrip, lines), "=" * width])

    @staticmethod
    def _columns(rows: list[list[str]]) -> list[str]:
        widths = [max(map(len, column)) + 1 for column in zip(*rows, strict=True)]
        spare, extra = divmod(max(WIDTH - sum(widths), 0), len(widths) - 1)
        widths = [widths[0] + extra, *(width + spare for width in widths[1:])]
        return ["".join(map(str.rjust, row, widths)) for row in rows]

    @staticmethod
    def _pairs(rows: list[list[str]]) -> list[str]:
        left, right = (max(len(row[i] + row[i + 1]) + 1 for row in rows) for i in (0, 2))
        spare = max(WIDTH - 3 - left - right, 0)
        left = left + spare // 2
        right = right + spare - spare // 2
        return [
            f"{a}{b.rjust(left - len(a))}   {c}{d.rjust(right - len(c))}" for a, b, c, d in rows
        ]

    def as_html(self, **_: Any) -> str:
        """Return the table as HTML."""
        labels = (0,) if self._headers else (0, 2)
        lines = ['<table class="simpletable">', f"<caption>{html.escape(self.title)}</caption>"]
        for row in [self._headers, *self._rows] if self._headers else self._rows:
            tags = ["th" if i in labels or row is self._headers else "td" for i in range(len(row))]
            cells = (f"<{t}>{html.escape(cell)}</{t}>" for t, cell in zip(tags, row, strict=True))
            lines.append(f"<tr>{''.join(cells)}</tr>")
        return "\n".join([*lines, "</table>"])

    def as_latex_tabular(self, center: bool = True, **_: Any) -> str:
        """Return the table as LaTeX, which needs the booktabs package."""
        rows = [" & ".join(map(as_latex, row)) + r" \\" for row in self._rows]
        columns = "lrlr"
        if self._headers:
            rows = [" & ".join(map(as_latex, self._headers)) + r" \\", r"\midrule", *rows]
            columns = "r" * len(self._headers)
        title = [
            rf"\multicolumn{{{len(columns)}}}{{c}}{{\textbf{{{as_latex(line)}}}}} \\"
            for line in textwrap.wrap(self.title, 60, break_long_words=False)
        ]
        lines = [rf"\begin{{tabular}}{{{columns}}}", *title, r"\toprule", *rows, r"\bottomrule"]
        text = "\n".join([*lines, r"\end{tabular}"])
        return f"\\begin{{center}}\n{text}\n\\end{{center}}" if center else text

    def as_csv(self, **_: Any) -> str:
        """Return the table as CSV."""
        return as_csv([[self.title], *([self._headers] if self._headers else []), *self._rows])


class TitledSummary(Summary):
    """A header, paragraphs of warnings, more tables, and paragraphs of notes."""

    def __init__(self, tables: list[Table], warnings: list[str], notes: list[str]) -> None:
        super().__init__()
        self.tables = tables
        self._warnings = warnings
        self.extra_txt = "\n".join(notes)

    def _parts(self, table: Callable[[Table], str], text: Callable[[list[str]], str]) -> list[str]:
        """Write the parts in their order, given how to write a table and a run of paragraphs."""
        parts = list(map(table, self.tables))
        if self._warnings:
            parts.insert(1, text(self._warnings))
        return [*parts, text((self.extra_txt or "").splitlines())]

    def as_text(self) -> str:
        """Return the summary as plain text."""
        wrap = textwrap.TextWrapper(
            WIDTH, subsequent_indent="    ", break_long_words=False, break_on_hyphens=False
        )

        def text(paragraphs: list[str]) -> str:
            return "\n".join(map(wrap.fill, paragraphs))

        return "\n\n".join(self._parts(methodcaller("as_text"), text))

    def as_html(self) -> str:
        """Return the summary as HTML."""

        def text(paragraphs: list[str]) -> str:
            return "<p>" + "<br/>\n".join(map(html.escape, paragraphs)) + "</p>"

        return "\n".join(self._parts(methodcaller("as_html"), text))

    def as_latex(self) -> str:
        """Return the summary as LaTeX, which needs the booktabs package."""

        def text(paragraphs: list[str]) -> str:
            return "\n\n".join(rf"\noindent {as_latex(paragraph)}" for paragraph in paragraphs)

        return "\n\n".join(self._parts(methodcaller("as_latex_tabular"), text))

    def as_csv(self) -> str:
        """Return the summary as CSV."""

        def text(paragraphs: list[str]) -> str:
            return as_csv([[paragraph] for paragraph in paragraphs])

        return "\n\n".join(self._parts(methodcaller("as_csv"), text))
