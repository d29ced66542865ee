"""Expressions and numbers for math mode, as a person would write them.

A part that is too wide for a line is set in a form that can break: a slash for a fraction bar,
a power for a root, and brackets of a fixed size.
"""

import re

import sympy as sp
from sympy.printing.latex import LatexPrinter

from symreplan.expressions.quantities import plain, written
from symreplan.expressions.special import Held
from symreplan.report.notation.escaping import symbol
from symreplan.report.notation.ordering import (
    as_exponent,
    as_fraction,
    as_integral,
    is_long_decimal,
)
from symreplan.report.notation.printer import PaperPrinter, for_print
from symreplan.report.notation.widths import line, width
from symreplan.symbolic.formulas import Lettered
from symreplan.symbolic.unspecified import Named, f, h

_WIDEST_BOX = 0.65  # the share of a line that a part may take without breaking
_LONGEST_UNBROKEN = 24
_OPERATORS = {
    **{name: f"\\{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "exp")},
    **{name: f"\\arc{name[1:]}" for name in ("asin", "acos", "atan")},
    **{name: rf"\operatorname{{{name}}}" for name in ("erf", "erfc", "erfi", "Ei", "Si", "Ci")},
    **{"log": r"\ln", "gamma": r"\Gamma", "uppergamma": r"\Gamma", "lowergamma": r"\gamma"},
    **{name: rf"\operatorname{{ar{name[1:]}}}" for name in ("asinh", "acosh", "atanh")},
    **{"erfinv": r"\operatorname{erf}^{-1}", "Max": r"\max", "Min": r"\min"},
}
_SIGNS = {"==": "=", "!=": r"\ne", "<=": r"\le", ">=": r"\ge", "<": "<", ">": ">"}
_SIGNS |= {"≈": r"\approx", "and": r"\quad \text{and} \quad", "…": r"\ldots"}


def math(expression: sp.Basic) -> str:
    """An expression or a relation."""
    return _Printer().doprint(for_print(expression))


def inline(expression: sp.Basic) -> str:
    """The same for use within a sentence, with slashes for fraction bars."""
    return _Printer()._exponent(for_print(expression))


def quantity(value: sp.Expr) -> str:
    """An exact value as it was typed: a decimal if it is one."""
    return numeral(plain(value)) if value.is_Rational and "/" not in plain(value) else math(value)


def numeral(text: str) -> str:
    """A decimal such as 1.5e-9. A long one wraps."""
    mantissa, _, exponent = text.replace("inf", r"\infty").partition("e")
    if len(mantissa) > _LONGEST_UNBROKEN:
        mantissa = re.sub(r"(\d{10})(?=\d{3})", r"\1\\allowbreak ", mantissa)
    if not exponent:
        return mantissa
    return ("" if mantissa == "1" else rf"{mantissa} \times ") + f"10^{{{int(exponent)}}}"


def _fits(text: str) -> bool:
    return width(text) <= _WIDEST_BOX * line()


def _is_compound(part: sp.Expr, text: str) -> bool:
    """Whether it needs brackets as a factor: a sum, or a number such as 7/3 or 2 × 10⁻⁹."""
    return bool(part.is_Add or (part.is_Atom and re.search(r"/|\\times", text)))


def bracketed(text: str) -> str:
    """In brackets of the size that the content needs, square ones around other brackets."""
    opening, closing = "[]" if re.search(r"[ -]\(|\\left\(|^\(|\\,\(", text) else "()"
    return _enclosed(text, opening, closing)


def _enclosed(text: str, opening: str = "(", closing: str = ")") -> str:
    tall = re.search(r"\\frac|\\int|\\sum|\\prod|\\sqrt|\\left", text)
    if tall and _fits(text):
        return rf"\left{opening}{text}\right{closing}"
    if tall or "(" in text:
        size = "Big" if tall else "big"
        return rf"\{size}l{opening}{text}\{size}r{closing}"
    return f"{opening}{text}{closing}"


class _Printer(PaperPrinter, LatexPrinter):
    signs = _SIGNS
    _numeral = staticmethod(numeral)
    _in_exponent = False

    def __init__(self) -> None:
        super().__init__()
        # A part is tried in several forms, which would take exponential time in the depth.
        self._printed: dict[tuple[sp.Basic, bool], str] = {}

    def _print(self, part: object, **options: object) -> str:
        if options or not isinstance(part, sp.Basic):
            return super()._print(part, **options)
        if (key := (part, self._in_exponent)) not in self._printed:
            self._printed[key] = self._afresh(part)
        return self._printed[key]

    def _print_Symbol(self, part: sp.Symbol) -> str:
        return symbol(part.name)

    _print_Dummy = _print_Symbol

    def _afresh(self, part: sp.Basic) -> str:
        if isinstance(part, Lettered):
            return symbol(part.letter.name)
        if isinstance(part, Held):
            return quantity(part.value) if "/" not in plain(part.value) else self._print(part.value)
        if type(part).__name__ in _OPERATORS and not isinstance(part, sp.exp):
            return self._applied(_OPERATORS[type(part).__name__], *part.args)
        return super()._print(part)

    def _print_Rational(self, part: sp.Rational) -> str:
        if part.q == 1:
            return numeral(written(part))
        # Long decimals, such as fitted parameters, stay decimals.
        return quantity(part) if is_long_decimal(part) else self._print_Mul(part)

    def _factor(self, part: sp.Expr) -> str:
        text = self._print(part)
        return bracketed(text) if _is_compound(part, text) else text

    def _product(self, factors: list[sp.Expr]) -> str:
        text = space = ""
        for factor in factors:
            printed = self._factor(factor)
            if isinstance(factor, sp.Sum | sp.Product) and factor is not factors[-1]:
                printed = _enclosed(printed)  # or it would take in the factors after it
            if text and re.match(r"\d|\\frac", printed):
                space = r" \cdot "
            elif text and factor.func == h:  # c h(T) is not ch(T)
                space = r"\,"
            elif printed.startswith(r"\left") and _fits(text + printed):
                space = " " * bool(text)
            text += space + printed
            # A line may break at a thin space.
            small = factor.as_base_exp()[0].is_Atom and width(text) < _WIDEST_BOX * line() / 3
            space = " " if small and not isinstance(factor, sp.exp) else r"\,"
        return text or "1"

    def _print_Mul(self, part: sp.Expr) -> str:
        negative, above, below = as_fraction(part)
        return "-" * negative + self._fraction(above, below)

    def _side(self, factors: list[sp.Expr]) -> str:
        return self._print(factors[0]) if len(factors) == 1 else self._product(factors)

    def _is_small(self, factor: sp.Expr) -> bool:
        text = self._print(factor)
        return width(text) < 4 and not re.search(r"\\frac|\\int|e\^", text)

    def _fraction(self, above: list[sp.Expr], below: list[sp.Expr]) -> str:
        if not below:
            return self._product(above)
        top, bottom = self._side(above), self._side(below)
        if not self._in_exponent and _fits(bottom):
            if not _fits(top) or (len(above) > 1 and re.search(r"\\frac|\\int", top)):
                # Small factors go on the bar, and tall or wide ones beside it.
                small = [each for each in above if self._is_small(each)]
                others = self._product([factor for factor in above if factor not in small])
                if _fits(bar := self._side(small)):
                    space = " " if others.startswith(r"\left") and _fits(top) else r"\,"
                    return rf"\frac{{{bar}}}{{{bottom}}}{space}{others}"
            else:
                return rf"\frac{{{top}}}{{{bottom}}}"
        simple = len(below) == 1 and not _is_compound(below[0], bottom)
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
        base, exponent = self._print(part.base), self._exponent(as_exponent(part.exp))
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

    def _print_exp(self, part: sp.exp, exp: str | None = None) -> str:
        exponent = self._exponent(part.args[0])
        if width(exponent) < 7.5 and not part.args[0].has(sp.Function, sp.Integral):
            return f"e^{{{exponent}}}"
        return self._applied(r"\exp", part.args[0])

    def _applied(self, name: str, *arguments: sp.Expr) -> str:
        inside = _enclosed(", ".join(map(self._print, arguments)))
        return name + r"\!" * inside.startswith(r"\left") + inside

    def _print_LambertW(self, part: sp.LambertW, exp: str | None = None) -> str:
        return self._applied("W_0" if len(part.args) == 1 else "W_{-1}", part.args[0])

    def _print_hyper(self, part: sp.hyper, exp: str | None = None) -> str:
        groups = (", ".join(map(self._exponent, group)) for group in (part.ap, part.bq))
        inside = "; ".join([*groups, self._print(part.argument)])
        return f"{{}}_{len(part.ap)}F_{len(part.bq)}{_enclosed(inside)}"

    def _print_Integral(self, part: sp.Integral) -> str:
        integrand, letter, low, high = as_integral(part)
        limits = f"_{{{self._exponent(low)}}}^{{{self._exponent(high)}}}"
        if f(letter) in integrand.args:
            return rf"\int{limits} {self._factor(integrand / f(letter))}\,dF({letter})"
        return rf"\int{limits} {self._factor(integrand)}\,d{letter}"

    def _print_Sum(self, part: sp.Sum | sp.Product) -> str:
        ((index, first, last),) = (map(self._exponent, limits) for limits in part.limits)
        sign = r"\sum" if isinstance(part, sp.Sum) else r"\prod"
        return f"{sign}_{{{index}={first}}}^{{{last}}} {self._factor(part.function)}"

    _print_Product = _print_Sum

    def _print_Maximum(self, part: sp.Expr) -> str:
        ages = r" \le ".join(self._exponent(part.args[i]) for i in (2, 1, 3))
        return rf"\max_{{{ages}}} {self._factor(part.args[0])}"

    def _print_Tuple(self, part: sp.Tuple) -> str:
        return _enclosed(", ".join(map(self._print, part)))

    def _print_AppliedUndef(self, part: sp.Expr) -> str:
        return self._applied(symbol(part.name), *part.args)

    def _print_Derivative(self, part: sp.Derivative) -> str:
        name = part.expr.notation if isinstance(part.expr, Named) else symbol(part.expr.name)
        return rf"\frac{{\partial {name}}}{{\partial {self._print(*part.variables)}}}"
