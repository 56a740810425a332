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
    "−": "$-$",
    "⁄": "/",
    "′": "$'$",
    "€": r"\texteuro{}",
}
# Each sign is followed by its command. The Greek letters here are the variant forms.
_SIGNS = (
    "≤leq ≥geq ≠neq ≈approx ≡equiv ∼sim ≃simeq ∝propto ≪ll ≫gg ∓mp ⋅cdot ∗ast ∘circ ∞infty ∣mid "
    "∂partial ∇nabla ∆Delta ∑sum ∏prod ∫int √surd ∈in ∉notin ⊂subset ⊆subseteq ∩cap ∪cup ∅emptyset "
    "∧wedge ∨vee ⊥perp ⊗otimes ∀forall ∃exists →rightarrow ←leftarrow ↑uparrow ↓downarrow "
    "↔leftrightarrow ⇒Rightarrow ℓell µmu ςvarsigma ϑvartheta ϕphi ϖvarpi ϱvarrho ϵepsilon"
)
_LATEX |= {sign[0]: f"$\\{sign[1:]}$" for sign in _SIGNS.split()}
for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ":
    name = unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA")
    _LATEX[letter] = f"$\\{name.title() if letter.isupper() else name.lower()}$"
# The other Greek letters have no command, because they look like Latin ones.
_LATEX |= dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", [*"ABEZHIKMNOPTX", "$o$"], strict=True))
_ACCENTS = {  # in text, and in maths
    "\u0300": ("`", "grave"),
    "\u0301": ("'", "acute"),
    "\u0302": ("^", "hat"),
    "\u0303": ("~", "tilde"),
    "\u0304": ("=", "bar"),
    "\u0305": ("=", "bar"),
    "\u0307": (".", "dot"),
    "\u0308": ('"', "ddot"),
}
_LAST_KNOWN = "ſ"  # LaTeX reads the Latin letters and signs up to here by itself
_SCRIPTS = {"<sub>": "_", "<super>": "^"}
_CHARACTER = re.compile(".[\u0300-\u036f]*")  # with its accents


def _latex_character(char: str) -> str:
    """Write a character so that pdfLaTeX needs no package. Other alphabets stay as they are."""
    if char in _LATEX:
        return _LATEX[char]
    plain = unicodedata.normalize("NFKD", char)
    if script := _SCRIPTS.get(unicodedata.decomposition(char[0]).partition(" ")[0]):
        return f"${script}{{{_latex_text(plain).replace('$', '')}}}$"
    if len(char) == 1 and char < _LAST_KNOWN:
        return char
    if plain[-1] in _ACCENTS and len(plain) > 1:
        in_text, in_maths = _ACCENTS[plain[-1]]
        base = _latex_text(plain[:-1])
        if base.startswith("$"):
            return f"$\\{in_maths}{{{base.replace('$', '')}}}$"
        return f"\\{in_text}{{{base}}}" if base.isascii() else char
    if (usual := unicodedata.normalize("NFKC", char)) != char:  # such as a bold letter
        return _latex_text(usual)
    if unicodedata.category(char[0]).startswith("S"):  # a sign without a command is spelled out
        return _latex_text(f"[{unicodedata.name(char[0]).lower()}]")
    return char


def _latex_text(text: str) -> str:
    return "".join(map(_latex_character, _CHARACTER.findall(unicodedata.normalize("NFC", text))))


def as_latex(text: str) -> str:
    """Escape text for LaTeX."""
    if _NUMBER.fullmatch(text.strip("()")):
        return text.replace("-", "$-$")
    escaped = _latex_text(one_line(text))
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
