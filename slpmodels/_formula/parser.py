"""Split a formula into its parts and terms. formulaic does the parsing."""

import ast
import re
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from formulaic.parser import DefaultFormulaParser
from formulaic.parser.algos.tokenize import tokenize
from formulaic.parser.types import OrderedSet

from slpmodels.exceptions import FormulaError

FORM = "outcomes ~ shock | controls | linear-only controls"
_INSTRUMENTED = "An instrumented shock is written 'y ~ [x ~ z1 + z2] | controls'."
_INTERACTED = (
    "The shock is one variable. If it is common to a panel, and you mean its product with each "
    "entity's characteristic, name that in exposure=. For a response that depends on a variable, "
    "use state=. "
)
_MAX_PRODUCTS = 8  # `*` doubles the terms, so formulaic must not be handed many
_PARSER = DefaultFormulaParser(include_intercept=False)
_QUOTED = re.compile(r"""("[^"]*"|'[^']*')|`([^`]+)`""")
_ENCODED = re.compile(r"_q([0-9a-f]+)_")

Term = tuple[str, ...]  # the expressions that are multiplied


@dataclass(frozen=True)
class Formula:
    """The terms of each part. Names in back quotes are held as `encode` writes them."""

    outcomes: tuple[Term, ...]
    shock: Term
    controls: tuple[Term, ...]
    linear_controls: tuple[Term, ...]
    instruments: tuple[Term, ...] = ()


def encode(name: str) -> str:
    """Write any column name as a Python identifier."""
    return f"_q{name.encode(errors='surrogatepass').hex()}_"


def decode(text: str) -> str:
    """Show an expression as it was typed, or a lone name without its back quotes."""
    quote = "" if _ENCODED.fullmatch(text) else "`"

    def name(match: re.Match[str]) -> str:
        try:
            return quote + bytes.fromhex(match[1]).decode(errors="surrogatepass") + quote
        except ValueError:
            return match[0]

    return _ENCODED.sub(name, text)


def encode_quoted(text: str) -> str:
    """Replace the names in back quotes by identifiers."""
    return _QUOTED.sub(lambda match: match[1] or encode(match[2]), text)


@lru_cache(maxsize=256)
def parse_expression(text: str) -> ast.expr:
    """Parse one factor of a formula, or a state."""
    try:
        return ast.parse(text.strip(), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise FormulaError(
            f"Cannot read {decode(text)!r}. It is Python: compare with ==, join with & and |, "
            "negate with ~, and put a name with spaces or symbols in back quotes: `GDP growth`."
        ) from None


@lru_cache(maxsize=256)
def parse_formula(text: str) -> Formula:
    """Parse `outcomes ~ shock | controls | linear-only controls`. The shock may be `[x ~ z]`."""
    encoded = encode_quoted(text)
    tildes = _tildes(encoded)
    if len(tildes) < 2:
        return _parse(encoded, text)
    before, shock, instruments, after = _split_instruments(encoded, tildes, text)
    if len(endogenous := _parts(f"{shock} ~ _", text)[0]) > 1:
        raise _several_endogenous(f"({', '.join(decode(term[0]) for term in endogenous)})")
    _, terms, *others = _parts(f"_ ~ {instruments.strip() or 1}", text, also=":")
    if not terms or others:
        raise FormulaError(f"The formula {text!r} has no list of instruments. {_INSTRUMENTED}")
    return replace(_parse(f"{before} {shock} {after}", text), instruments=terms)


def _tildes(text: str) -> list[int]:
    """Return where `~` stands between two operands. Before one alone it is Python's negation."""
    masked = _QUOTED.sub(lambda match: "_" * len(match[0]), text)
    return [
        match.end() - 1
        for match in re.finditer(r"(\b(?!(?:and|or|not|in)\b)\w+|[)\]}.])\s*~", masked)
    ]


def _split_instruments(encoded: str, tildes: list[int], text: str) -> tuple[str, str, str, str]:
    """Cut `before [shock ~ instruments] after`, and refuse any other place for a second `~`."""
    if len(tildes) > 2 and encoded.count("[") > 1:
        raise _several_endogenous("in brackets")
    opening = encoded[tildes[0] + 1 : tildes[1]].strip()
    rest = encoded[tildes[1] + 1 :]
    depth = np.cumsum([(char == "[") - (char == "]") for char in rest] + [-len(rest) - 1])
    end = int((depth < 0).argmax())
    after = rest[end + 1 :].strip()
    if len(tildes) > 2 or opening[:1] != "[" or end == len(rest) or after[:1] not in ("", "|"):
        raise FormulaError(
            f"The formula {text!r} has a second '~' out of place. {_INSTRUMENTED} Controls go "
            "after the bar, and a panel's effects come from entity=."
        )
    return encoded[: tildes[0] + 1], opening[1:], rest[:end], after


def _several_endogenous(which: str) -> FormulaError:
    return FormulaError(
        f"There are several endogenous shocks {which}, but a response is to one shock, with all "
        f"else held fixed. Fit one model per shock. {_INSTRUMENTED}"
    )


def _parse(encoded: str, text: str) -> Formula:
    outcomes, shocks, controls, linear = [*_parts(encoded, text), (), ()][:4]
    if not outcomes or not shocks:
        missing = "shock" if outcomes else "outcome"
        raise FormulaError(f"The formula {text!r} has no {missing}. It has the form {FORM!r}.")
    if len(shocks) > 1:
        raise several_shocks([decode(term[0]) for term in shocks])
    return Formula(outcomes, shocks[0], controls, linear)


def _parts(encoded: str, text: str, also: str = "") -> list[tuple[Term, ...]]:
    """Return the terms before the `~`, and those of each part after it. Errors quote `text`.

    `also` holds the operators that are allowed before the first bar, beside +.
    """
    try:
        _refuse_arithmetic(encoded, also)
        parsed = _PARSER.get_terms(encoded)
    except FormulaError:
        raise
    except Exception as error:  # formulaic raises SyntaxError, KeyError and more on bad text
        reason = decode(str(error).partition("\n")[0]).rstrip(".")
        raise FormulaError(
            f"Cannot read the formula {text!r}: {reason}. It has the form {FORM!r}, and a name "
            "with spaces or symbols, or a Python keyword, needs back quotes: `GDP growth`, "
            "`yield`. Put a chain of methods inside I(...)."
        ) from None
    left = getattr(parsed, "lhs", None)
    right = getattr(parsed, "rhs", None)
    sides = list(right) if isinstance(right, tuple) else [right]
    if not all(isinstance(side, OrderedSet) for side in [left, *sides]):
        raise FormulaError(f"The formula {text!r} must have the form {FORM!r}.")
    if len(sides) > 3:
        raise FormulaError(f"The formula {text!r} has too many parts. It has the form {FORM!r}.")
    return [_terms(side) for side in [left, *sides]]


def several_shocks(names: list[str]) -> FormulaError:
    """Say that a model has one shock."""
    return FormulaError(
        f"There are {len(names)} shocks ({', '.join(names[:5])}), but a response is to one shock. "
        "Fit one model per shock. Controls go after a bar: 'y ~ x | z'."
    )


def crossing_advice(left: str, right: str) -> str:
    """Say how to write fixest's `region^year` here, unless a side is a number, as in a power."""
    names = [re.sub(r"^C\((.*)\)$", r"\1", side) for side in (left, right)]
    if not all(re.match(r"[^\W\d]", name) for name in names):
        return ""
    return (
        f' For a fixed effect of each pair, leave the term out and pass absorb="{":".join(names)}".'
    )


def _terms(part: OrderedSet) -> tuple[Term, ...]:
    terms = [tuple(factor.expr for factor in term.factors) for term in part]
    return tuple(term for term in terms if term != ("1",))


def _refuse_arithmetic(text: str, also: str) -> None:
    """Refuse what formulaic would quietly read as an operation on terms."""
    tokens = list(tokenize(text))
    bars = 0
    products = 0
    for i, token in enumerate(tokens):
        word = token.token
        kind = token.kind.value if token.kind else ""
        before = decode(tokens[i - 1].token) if i else "a"
        after = decode(tokens[i + 1].token) if i + 1 < len(tokens) else "b"
        if word == ".":
            raise FormulaError(
                "'.' does not stand for the other columns here. Name each control, and put "
                "arithmetic inside I(...)."
            )
        if (kind == "value" and word == "0") or (word.endswith("-") and after == "1"):
            raise FormulaError(
                "A constant is always in the model, so leave out '0' and '-1'. For arithmetic, "
                "use I(...), as in I(y - 1)."
            )
        if kind == "operator":
            bars += word.count("|")
            allowed = "~|+*:" if bars and "**" not in word else f"~|+{also}"
            symbol = "".join(char for char in word if char not in allowed)
            products = products + 1 if word == "*" else 0 if word != ":" else products
            if symbol == "=":
                raise FormulaError(
                    f"A formula has '~', not '='. It has the form {FORM!r}. {_INSTRUMENTED}"
                )
            if symbol == "^" and (advice := crossing_advice(before, after)):
                raise FormulaError(f"In a formula, '^' does not cross two columns.{advice}")
            if symbol:
                symbol = {"^": "**", ":": "*"}.get(symbol, symbol)
                example = f"{before} {symbol} {after}" if symbol == word or symbol == "**" else ""
                in_the_shock = "~" in text[: token.source_start]
                raise FormulaError(
                    _INTERACTED
                    * (word in "*:" and in_the_shock)
                    + f"In a formula, {word!r} is not arithmetic. To compute with it, wrap the "
                    f"expression in I(...): I({example or 'a ' + symbol + ' b'})."
                )
            if products > _MAX_PRODUCTS:
                raise FormulaError("Too many factors are crossed with '*'. List the terms instead.")
        elif kind == "value" and (word != "1" or {before, after} & {"*", ":"}):
            raise FormulaError(
                f"{word} cannot stand alone in a formula. Put arithmetic inside I(...), as in "
                "I(100 * y), and a name that starts with a digit or has spaces in back quotes."
            )
        elif (
            kind == "value"
            and not bars
            and "+" in (before, after)
            and "~" in text[token.source_start :]
        ):
            raise FormulaError("To add 1 to an outcome, wrap the expression in I(...): I(y + 1).")
