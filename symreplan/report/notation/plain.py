"""Expressions as one line of plain text, in the paper's notation."""

import re

import sympy as sp

from symreplan.expressions.quantities import AnyLengthPrinter, plain, written
from symreplan.expressions.special import Held
from symreplan.report.notation.names import read
from symreplan.report.notation.ordering import (
    as_exponent,
    as_fraction,
    as_integral,
    is_long_decimal,
)
from symreplan.report.notation.printer import PaperPrinter, for_print
from symreplan.symbolic.formulas import Lettered
from symreplan.symbolic.unspecified import Maximum, f

_FUNCTIONS = {"f": "F′", "profit": "k", "k0": "k₀", "kbar": "k̄", "dk0": "k₀′", "dkbar": "k̄′"}
_FUNCTIONS |= {"big_O": "O", "h_before": "h₋", "h_after": "h₊"}
_FUNCTIONS |= {"log": "ln", "lowergamma": "γ", "uppergamma": "Γ", "gamma": "Γ"}
_SIGNS = {"==": "=", "!=": "≠", "<=": "≤", ">=": "≥", "<": "<", ">": ">"}
_SIGNS |= {"≈": "≈", "and": "and", "…": "…"}
_LOWERABLE = "0123456789+-ijkn"
_LOWERED = str.maketrans(_LOWERABLE, "₀₁₂₃₄₅₆₇₈₉₊₋ᵢⱼₖₙ")
_RAISED = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


def formula(expression: sp.Basic) -> str:
    """An expression or a relation."""
    return _Printer().doprint(for_print(expression))


def _name(name: str) -> str:
    parts = read(name)
    if not parts:
        return name
    is_lowered = set(parts.subscript) <= set(_LOWERABLE + "∞")
    subscript = parts.subscript.translate(_LOWERED) if is_lowered else f"_{parts.subscript}"
    marks = "*" * parts.has_star + "′" * parts.has_prime
    return parts.letter + "\N{COMBINING MACRON}" * parts.has_bar + subscript + marks


class _Printer(PaperPrinter, AnyLengthPrinter):
    signs = _SIGNS

    def _print(self, part: sp.Basic, **options: object) -> str:
        if isinstance(part, Held):
            return _name(part.letter.name) if isinstance(part, Lettered) else plain(part.value)
        if isinstance(part, sp.Symbol):
            return _name(part.name)
        if isinstance(part, Maximum):
            value, age, low, high = map(self._print, part.args)
            return f"max of {value} over {low} ≤ {age} ≤ {high}"
        if isinstance(part, sp.LambertW):
            return f"{'W₀' if len(part.args) == 1 else 'W₋₁'}({self._print(part.args[0])})"
        if isinstance(part, sp.Function) and not isinstance(part, sp.hyper | sp.Piecewise):
            arguments, name = list(map(self._print, part.args)), type(part).__name__
            arguments = arguments if len(arguments) < 4 else [arguments[0], "…", arguments[-1]]
            return f"{_FUNCTIONS.get(name) or _name(name)}({', '.join(arguments)})"
        return {sp.oo: "∞", sp.pi: "π", sp.E: "e"}.get(part) or super()._print(part, **options)

    def _print_Rational(self, part: sp.Rational) -> str:
        return plain(part) if is_long_decimal(part) else written(part)

    def _enclosed(self, part: sp.Expr) -> str:
        text = self._print(part)
        bare = part.is_Function or (part.is_Atom and not re.search("[-/]", text))
        return text if bare else f"({text})"

    def _product(self, factors: list[sp.Expr]) -> str:
        printed = (
            self._print(e) if e.is_Pow or isinstance(e, sp.Integral) else self._enclosed(e)
            for e in factors
        )
        return " ".join(printed) or "1"

    def _print_Mul(self, part: sp.Expr) -> str:
        negative, above, below = as_fraction(part)
        bottom = f"({self._product(below)})" if len(below) > 1 else self._product(below)
        return "-" * negative + self._product(above) + f"/{bottom}" * bool(below)

    def _print_Pow(self, part: sp.Pow, rational: bool = False) -> str:
        if part.exp.is_Rational and part.exp < 0:
            return self._print_Mul(part)
        if part.exp == sp.S.Half:
            radicand = self._enclosed(part.base)
            return f"√({radicand})" if part.base.is_Function else f"√{radicand}"
        exponent = self._enclosed(as_exponent(part.exp))
        raised = exponent.translate(_RAISED) if exponent.isdecimal() else f"^{exponent}"
        return self._enclosed(part.base) + raised

    def _print_hyper(self, part: sp.hyper) -> str:
        groups = (", ".join(map(self._print, g)) for g in (part.ap, part.bq, [part.argument]))
        return f"₂F₁({'; '.join(groups)})"

    def _print_Integral(self, part: sp.Integral) -> str:
        integrand, variable, low, high = as_integral(part)
        step = f"d{variable}"
        if f(variable) in integrand.args:
            integrand, step = integrand / f(variable), f"dF({variable})"
        body = self._enclosed(integrand) if integrand.is_Add else self._print(integrand)
        return f"∫[{self._print(low)}, {self._print(high)}] {body} {step}"

    def _print_Sum(self, part: sp.Sum | sp.Product) -> str:
        ((index, first, last),) = (map(self._print, limits) for limits in part.limits)
        term = self._enclosed(part.function) if part.function.is_Add else self._print(part.function)
        sign = "Σ" if isinstance(part, sp.Sum) else "Π"
        return f"{sign}[{index}={first}…{last}]".replace(" ", "") + f" {term}"

    _print_Product = _print_Sum

    def _print_Derivative(self, part: sp.Derivative) -> str:
        name = type(part.expr).__name__
        return f"∂{_FUNCTIONS.get(name) or _name(name)}/∂{self._print(*part.variables)}"
