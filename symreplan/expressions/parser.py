"""Reads typed mathematics by a small fixed grammar. Nothing in the text is ever executed.

cases      = sum [("if" | "for") condition [("else" | ";" | ",") cases]] | sum "otherwise"
condition  = comparison {("and" | "or") comparison}
sum        = product {("+" | "-") product}
product    = signed {["*" | "/"] signed}
signed     = {"+" | "-"} atom ["^" signed]
atom       = number | name | function "(" cases ")" | "(" cases ")"
"""

import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from itertools import pairwise
from typing import NoReturn

import sympy as sp

from symreplan.errors import InputError, suggestion
from symreplan.expressions.building import FUNCTIONS, apply, cases, checked, number, power
from symreplan.expressions.special import AGE

LONGEST_TEXT = 4000
DEEPEST_NESTING = 20

_TOKEN = re.compile(
    r"\s*(?P<token>(?:[0-9]+(?:_[0-9]{3})*\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
    r"|[A-Za-zα-ωΑ-Ω][A-Za-z0-9_]*|<=|>=|[-+*/^()<>=,;:&|])"
)
_GREEK = (
    "alpha|beta|gamma|delta|epsilon|zeta|eta|theta|kappa|lambda|lamda|mu|nu|xi|rho|sigma|tau|phi|"
    "chi|psi|omega"
)
_LETTER = re.compile(rf"(?:[A-Za-zα-ωΑ-Ω]|{_GREEK})(?:_?\d{{1,3}}|_[a-z])?")
_SPELLINGS = {
    **dict.fromkeys("−–—‐‑", "-"),
    **dict.fromkeys("×·⋅∗", "*"),
    **dict.fromkeys("[{", "("),
    **dict.fromkeys("]}", ")"),
    **{"÷": "/", "⁄": "/", "≤": "<=", "≥": ">=", "π": " pi ", "∞": " inf ", "√": " sqrt"},
}
_CONSTANTS = {
    "e": sp.E,
    "pi": sp.pi,
    "nan": sp.nan,
    **dict.fromkeys(("inf", "infinity", "oo"), sp.oo),
}
_KEYWORDS = ("if", "for", "else", "otherwise", "and", "or")
_COMPARISONS = ("<", "<=", ">", ">=")


def normalise(text: str) -> str:
    """Pasted typography as plain ASCII mathematics."""
    if len(text) > LONGEST_TEXT:
        raise InputError(f"the text is longer than the limit of {LONGEST_TEXT} characters")
    text = re.sub("[⁻⁺]?[⁰¹²³⁴-⁹]+", lambda raised: f"^({raised[0]})", text)
    text = re.sub("[¼-¾⅐-⅞]", lambda fraction: f"({fraction[0]})", text)
    text = unicodedata.normalize("NFKC", text).translate(str.maketrans(_SPELLINGS))
    return text.replace("**", "^")


def with_words(text: str, words: Mapping[str, str]) -> str:
    """The text with other words in place of some of its names."""

    def changed(match: re.Match[str]) -> str:
        return match[0].replace(match["token"], words.get(match["token"], match["token"]))

    return _TOKEN.sub(changed, text)


class Parser:
    """One pass over a text. With `age`, that name is the variable, and any other is one letter."""

    def __init__(self, text: str, age: str | None = None) -> None:
        self.age = age
        self._text = normalise(text).rstrip()
        self._tokens: list[re.Match[str]] = []
        self._next = self._depth = end = 0
        while end < len(self._text):
            if not (match := _TOKEN.match(self._text, end)):
                stray = self._text[end:].lstrip()[0]
                raise InputError(f"the character {stray!r} has no meaning here; remove it")
            self._tokens.append(match)
            end = match.end()

    def peek(self, ahead: int = 0) -> str:
        """A token still to be read, in lower case; empty at the end."""
        index = self._next + ahead
        return self._tokens[index]["token"].lower() if index < len(self._tokens) else ""

    def take(self) -> str:
        token = self.peek()
        self._next += 1
        return token

    def accept(self, *tokens: str) -> str:
        return self.take() if self.peek() in tokens else ""

    def expect(self, token: str) -> None:
        if self.peek() != token:
            self.fail(repr(token) if token else "an operator or the end")
        self._next += 1

    def fail(self, wanted: str) -> NoReturn:
        if not self.peek():
            raise InputError(f"the text ends where {wanted} should follow")
        rest = self._text[self._tokens[self._next].start("token") :]
        advice = ". A decimal in a formula has a point: 0.5" if re.match(r",\d", rest) else ""
        raise InputError(f"expected {wanted} at {rest[:20]!r}{advice}")

    @contextmanager
    def _nested(self) -> Iterator[None]:
        self._depth += 1
        if self._depth > DEEPEST_NESTING:
            raise InputError(f"brackets and powers nest deeper than the limit of {DEEPEST_NESTING}")
        yield
        self._depth -= 1

    def whole_expression(self) -> sp.Expr:
        expression = self._cases(separators=("else", ";", ",")) if self.age else self.sum()
        self.expect("")
        return expression

    def _cases(self, separators: tuple[str, ...] = ("else", ";")) -> sp.Expr:
        branches: list[tuple[sp.Expr, sp.Basic]] = []
        while True:
            value = self.sum()
            if self.peek() == "," and self.peek(1) in ("if", "for", "otherwise"):
                self.take()
            if not (self.age and self.accept("if", "for")):
                self.accept("otherwise")
                return cases([*branches, (value, sp.true)])
            branches.append((value, self._condition()))
            if not self.accept(*separators):
                return cases(branches)
            self.accept("else", "otherwise")

    def _condition(self) -> sp.Basic:
        either = [self._all()]
        while self.accept("or", "|"):
            either.append(self._all())
        return either[0] if len(either) == 1 else sp.Or(*either, evaluate=False)

    def _all(self) -> sp.Basic:
        both = self._comparisons()
        while self.accept("and", "&"):
            both += self._comparisons()
        return both[0] if len(both) == 1 else sp.And(*both, evaluate=False)

    def _comparisons(self) -> list[sp.Basic]:
        if self.accept("true"):
            return [sp.true]
        if self._bracketed_condition():
            with self._nested():
                self.take()
                condition = self._condition()
                self.expect(")")
            return [condition]
        sides, signs = [self.sum()], []
        while sign := self.accept(*_COMPARISONS):
            signs.append(sign)
            sides.append(self.sum())
        if not signs:
            self.fail("a comparison such as x < 2")
        if any(side.has(sp.nan) for side in sides):
            raise InputError("a condition compares something that is not a number")
        links = zip(pairwise(sides), signs, strict=True)
        return [sp.Rel(left, right, sign, evaluate=False) for (left, right), sign in links]

    def _bracketed_condition(self) -> bool:
        depth = ahead = 0
        while token := self.peek(ahead):
            depth += (token == "(") - (token == ")")
            if depth <= 0 or token in ("if", "for", "piecewise"):
                break
            if token in _COMPARISONS:
                return True
            ahead += 1
        return False

    def sum(self) -> sp.Expr:
        terms = [self._product()]
        while sign := self.accept("+", "-"):
            terms.append(self._product() if sign == "+" else -self._product())
        return checked(sp.Add(*terms))

    def _implied_factor(self) -> bool:
        token = self.peek()
        return token == "(" or (token[:1].isalpha() and token not in _KEYWORDS)

    def _product(self) -> sp.Expr:
        value = self.signed()
        while (sign := self.accept("*", "/")) or self._implied_factor():
            factor = self.signed()
            if sign == "/" and self._implied_factor():
                raise InputError("a division such as 1/2x is ambiguous. Write (1/2)*x or 1/(2*x)")
            value = checked(value * (power(factor, sp.S.NegativeOne) if sign == "/" else factor))
        return value

    def signed(self) -> sp.Expr:
        sign = 1
        while token := self.accept("+", "-"):
            sign *= -1 if token == "-" else 1
        base = self._atom()
        if not self.accept("^"):
            return sign * base
        with self._nested():
            exponent = self.signed()
        if self._implied_factor() and self.peek(-1) != ")" and self.peek() != "(":
            following = self._tokens[self._next]
            if following.start() == following.start("token") or not base.has(AGE):
                raise InputError("a power such as e^2x is ambiguous. Write e^(2*x) or e^2*x")
        return sign * power(base, exponent)

    def _atom(self) -> sp.Expr:
        token = self.peek()
        if token == "(":
            return self._bracketed(self._cases)[0]
        if token[:1].isdigit() or token[:1] == ".":
            return number(self.take())
        if not token[:1].isalpha() or token in _KEYWORDS:
            self.fail("a number, a name or a bracket")
        spelling = self._tokens[self._next]["token"]
        self.take()
        if token == "piecewise" and self.age:
            return cases(self._bracketed(self._branch, several=True))
        if token in FUNCTIONS and (self.age or self.peek() == "("):
            return apply(token, self._bracketed(self._cases, several=True))
        if token in _CONSTANTS:
            return _CONSTANTS[token]
        if token == self.age:
            return AGE
        if self.age:
            return self._letter(spelling)
        if self.peek() == "(":
            raise InputError(
                f"there is no function {spelling[:30]!r}. {suggestion(token, FUNCTIONS)}"
            )
        return (
            sp.Symbol(spelling, real=True)
            if token in ("mu", "μ")
            else sp.Symbol(spelling, positive=True)
        )

    def _letter(self, spelling: str) -> sp.Symbol:
        """A parameter of a formula. A bracket after it is a factor, unless it looks like a call."""
        is_call = (self.peek(), self.peek(1), self.peek(2)) == ("(", self.age, ")")
        is_call |= self.peek() == "(" and spelling.lower() in ("gamma", "beta", "zeta", "phi")
        if _LETTER.fullmatch(spelling) and not is_call:
            return sp.Symbol(spelling, positive=True)
        advice = suggestion(spelling.lower(), [*FUNCTIONS, "pi"])
        if len(spelling) == 2 or _LETTER.fullmatch(spelling):
            advice = "Write a product with a star, as in p*x."
        raise InputError(f"{spelling[:30]!r} is unknown in a formula in {self.age}. {advice}")

    def _branch(self) -> tuple[sp.Expr, sp.Basic]:
        self.expect("(")
        value = self.sum()
        self.expect(",")
        condition = self._condition()
        self.expect(")")
        return value, condition

    def _bracketed(self, read: Callable[[], sp.Basic], several: bool = False) -> list[sp.Basic]:
        with self._nested():
            self.expect("(")
            items = [read()]
            while several and self.accept(","):
                items.append(read())
            self.expect(")")
        return items
