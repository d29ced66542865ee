"""Expressions and numbers for math mode, as a person would write them.

A part that is too wide for a line is set in a form that can break: a slash for a fraction bar,
a power for a root, and brackets of a fixed size.
"""

import re
from typing import Any

import sympy as sp
from sympy.printing.latex import LatexPrinter

from symreplan.expressions.quantities import decimal, plain
from symreplan.expressions.special import Held, standard
from symreplan.report.latex.escaping import symbol
from symreplan.report.latex.lines import width
from symreplan.report.ordering import as_fraction, is_negative, ordered_terms

_WIDEST_BOX = 21
_LONGEST_UNBROKEN = 24
_OPERATORS = {
    **{name: f"\\{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "exp")},
    **{name: f"\\arc{name[1:]}" for name in ("asin", "acos", "atan")},
    **{name: rf"\operatorname{{{name}}}" for name in ("erf", "erfc", "erfi", "Ei", "Si", "Ci")},
    **{"log": r"\ln", "gamma": r"\Gamma", "uppergamma": r"\Gamma", "lowergamma": r"\gamma"},
    **{"Max": r"\max", "Min": r"\min"},
}
_RELATIONS = {"==": "=", "!=": r"\ne", "<=": r"\le", ">=": r"\ge", "<": "<", ">": ">"}


def math(expression: Any) -> str:
    """An expression or a relation."""
    return _Printer().doprint(standard(sp.S(expression)))


def number(value: Any, digits: int) -> str:
    """A number rounded to so many significant digits. A long one wraps."""
    return _digits(decimal(value, digits))


def quantity(value: sp.Expr) -> str:
    """An exact value as it was typed: a decimal if it is one."""
    return _digits(plain(value)) if value.is_Rational and "/" not in plain(value) else math(value)


def _digits(text: str) -> str:
    mantissa, _, exponent = text.replace("inf", r"\infty").partition("e")
    if len(mantissa) > _LONGEST_UNBROKEN:
        mantissa = re.sub(r"(\d{10})(?=\d{3})", r"\1\\allowbreak ", mantissa)
    if not exponent:
        return mantissa
    return ("" if mantissa == "1" else rf"{mantissa} \times ") + f"10^{{{int(exponent)}}}"


def _fits(text: str) -> bool:
    return width(text) <= _WIDEST_BOX


def bracketed(text: str) -> str:
    """In brackets of the size that the content needs, square ones around other brackets."""
    opening, closing = "[]" if re.search(r"[ -]\(|\\left\(|^\(|\\,\(", text) else "()"
    return _enclosed(text, opening, closing)


def _enclosed(text: str, opening: str = "(", closing: str = ")") -> str:
    tall = re.search(r"\\frac|\\int|\\sqrt|\\left", text)
    if tall and _fits(text):
        return rf"\left{opening}{text}\right{closing}"
    if tall or "(" in text:
        size = "Big" if tall else "big"
        return rf"\{size}l{opening}{text}\{size}r{closing}"
    return f"{opening}{text}{closing}"


class _Printer(LatexPrinter):
    _in_exponent = False

    def _print_Symbol(self, part: sp.Symbol) -> str:
        return symbol(part.name)

    _print_Dummy = _print_Symbol

    def _print(self, part: Any, **options: Any) -> str:
        if isinstance(part, Held):
            return quantity(part.value) if "/" not in plain(part.value) else self._print(part.value)
        if type(part).__name__ in _OPERATORS and not isinstance(part, sp.exp):
            return self._applied(_OPERATORS[type(part).__name__], *part.args)
        return super()._print(part, **options)

    def _print_Rational(self, part: sp.Rational) -> str:
        if part.q == 1:
            return _digits(str(part))
        # Long decimals, such as fitted parameters, stay decimals.
        return quantity(part) if _is_long_decimal(part) else self._print_Mul(part)

    def _print_Float(self, part: sp.Float) -> str:
        return number(part, max(1, round(part._prec * 0.30103) - 1))

    def _print_Add(self, part: sp.Add, order: Any = None) -> str:
        first, *rest = ordered_terms(part)
        text = self._print(first)
        for term in rest:
            printed = self._print(term)
            text += f" - {printed[1:]}" if is_negative(term) else f" + {printed}"
        return text

    def _factor(self, part: sp.Expr) -> str:
        return bracketed(self._print(part)) if part.is_Add else self._print(part)

    def _product(self, factors: list[sp.Expr]) -> str:
        text = ""
        for factor in map(self._factor, factors):
            digit_follows = re.match(r"\d|\\frac", factor)
            text += (r" \cdot " if digit_follows else r"\,") * bool(text) + factor
        return re.sub(r"^([\d.]+)\\,", r"\1", text) or "1"

    def _print_Mul(self, part: sp.Expr) -> str:
        coefficient, rest = part.as_coeff_Mul()
        if rest != 1 and _is_long_decimal(coefficient):
            negative, above, below = as_fraction(rest)
            negative, above = coefficient < 0, [Held(abs(coefficient)), *above]
        elif rest != 1 and coefficient.is_Rational and _is_long_decimal(1 / coefficient):
            negative, above, below = as_fraction(rest)
            negative, below = coefficient < 0, [Held(abs(1 / coefficient)), *below]
        else:
            negative, above, below = as_fraction(part)
        return "-" * bool(negative) + self._fraction(above, below)

    def _fraction(self, above: list[sp.Expr], below: list[sp.Expr]) -> str:
        if not below:
            return self._product(above)
        top, bottom = (
            self._print(side[0]) if len(side) == 1 else self._product(side)
            for side in (above, below)
        )
        if not self._in_exponent and _fits(bottom):
            if not _fits(top) or (len(above) > 1 and re.search(r"\\frac|\\int", top)):
                # Small factors go on the bar, and tall or wide ones beside it.
                small = [f for f in above if f.is_Atom and _fits(self._print(f))]
                others = self._product([factor for factor in above if factor not in small])
                if _fits(self._product(small)):
                    return rf"\frac{{{self._product(small)}}}{{{bottom}}}\,{others}"
            else:
                return rf"\frac{{{top}}}{{{bottom}}}"
        simple = len(below) == 1 and not below[0].is_Add
        return f"{self._product(above)}/{bottom if simple else bracketed(bottom)}"

    def _exponent(self, part: sp.Expr) -> str:
        before, self._in_exponent = self._in_exponent, True
        try:
            return self._print(part)
        finally:
            self._in_exponent = before

    def _print_Pow(self, part: sp.Pow) -> str:
        if part.exp.is_Rational and part.exp < 0:
            return self._print_Mul(part)
        base, exponent = self._print(part.base), self._exponent(part.exp)
        if part.exp == sp.S.Half and _fits(base):
            return rf"\sqrt{{{base}}}"
        if not _fits(exponent):
            return self._applied(r"\exp", sp.Mul(part.exp, sp.log(part.base, evaluate=False)))
        if part.base.is_Symbol and base.endswith("^*"):
            return f"{base[:-1]}{{*{exponent}}}"
        bare = part.base.is_Function and not isinstance(part.base, sp.exp)
        if not (bare or part.base.is_Symbol or re.fullmatch(r"[\d.]+|\\pi", base)):
            base = bracketed(base)
        return f"{base}^{exponent}" if len(exponent) == 1 else f"{base}^{{{exponent}}}"

    def _print_exp(self, part: sp.exp, exp: Any = None) -> str:
        exponent = self._exponent(part.args[0])
        if width(exponent) < 7.5 and not part.args[0].has(sp.Function, sp.Integral):
            return f"e^{{{exponent}}}"
        return self._applied(r"\exp", part.args[0])

    def _applied(self, name: str, *arguments: sp.Expr) -> str:
        inside = _enclosed(", ".join(map(self._print, arguments)))
        return name + r"\!" * inside.startswith(r"\left") + inside

    def _print_hyper(self, part: sp.hyper, exp: Any = None) -> str:
        groups = (", ".join(map(self._exponent, group)) for group in (part.ap, part.bq))
        inside = "; ".join([*groups, self._print(part.argument)])
        return f"{{}}_{len(part.ap)}F_{len(part.bq)}{_enclosed(inside)}"

    def _print_Integral(self, part: sp.Integral) -> str:
        # Each level of a nested integral gets a letter of its own in place of a dummy.
        *inner, (variable, low, high) = part.limits
        integrand = sp.Integral(part.function, *inner) if inner else part.function
        taken = {each.name for each in part.atoms(sp.Symbol) - {variable}}
        taken |= {each.name for each in part.free_symbols}
        letter = sp.Symbol(next(n for n in "xvwzyrqp" if n not in taken), **variable.assumptions0)
        with sp.evaluate(False):
            integrand = integrand.xreplace({variable: letter})
        limits = f"_{{{self._exponent(low)}}}^{{{self._exponent(high)}}}"
        return rf"\int{limits} {self._factor(integrand)}\,d{letter}"

    def _print_Relational(self, part: sp.Rel) -> str:
        return f"{self._print(part.lhs)} {_RELATIONS[part.rel_op]} {self._print(part.rhs)}"

    def _print_ComplexRootOf(self, part: sp.CRootOf) -> str:
        return _digits(decimal(part, 10)) + r"\ldots"


def _is_long_decimal(value: sp.Expr) -> bool:
    """Whether the decimal is much shorter than the fraction, which is itself long."""
    if not value.is_Rational or value.q < 10**6 or max(abs(value.p), value.q) > 10**300:
        return False
    return 1.3 * len(plain(value)) < len(str(value)) and "/" not in plain(value)
