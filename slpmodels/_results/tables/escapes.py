"""Keep users' names intact, and inert, in each format."""

import csv
import io
import re
import unicodedata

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
