"""Numbers as people give them, as exact SymPy numbers; and back to text."""

import builtins
import keyword
import numbers
import re
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from typing import TypeAlias

import numpy as np
import sympy as sp
from mpmath.libmp import prec_to_dps, to_str
from sympy.printing.str import StrPrinter

from symreplan.errors import InputError
from symreplan.expressions.parser import Parser, normalise
from symreplan.expressions.special import AGE, Held

#: A number as a user may give it; or a symbol, where the result is a formula.
Quantity: TypeAlias = int | float | str | Fraction | Decimal | np.number | sp.Expr
LARGEST, SMALLEST = 1e60, 1e-60
_SMALLEST_SHOWN_IN_FULL = -7


def as_quantity(value: object, name: str, *, infinite_allowed: bool = False) -> sp.Expr:
    """An exact real number or an expression in symbols. A float is the decimal it prints as."""
    if isinstance(value, bool) or not isinstance(value, str | sp.Expr | numbers.Real | Decimal):
        raise InputError(f"{name} must be a number, but it is of type {type(value).__name__}")
    quantity = _exact(value, name)
    if quantity is sp.oo and infinite_allowed:
        return quantity
    if not quantity.is_Rational:
        _require_finite_and_ageless(quantity, name)
    if quantity.is_number and not SMALLEST <= abs(as_double(quantity)) <= LARGEST and quantity != 0:
        raise InputError(f"{name} must lie between {SMALLEST:g} and {LARGEST:g}; change the unit")
    return quantity


def _exact(value: str | sp.Expr | numbers.Real | Decimal, name: str) -> sp.Expr:
    if isinstance(value, sp.Expr):
        return value if value.is_Rational or value is sp.oo else exact_floats(value)
    if isinstance(value, numbers.Rational):
        return sp.Rational(int(value.numerator), int(value.denominator))
    if isinstance(value, float) and SMALLEST <= abs(value) <= LARGEST:
        return sp.Rational(*Decimal(str(value)).as_integer_ratio())
    return _read(str(value), name)


def as_double(number: sp.Expr) -> float:
    """What `float` gives, which for a fraction takes SymPy many times as long."""
    if number.is_Rational:
        with suppress(OverflowError):
            return int(number.p) / int(number.q)
    return float(number)


def _require_finite_and_ageless(quantity: sp.Expr, name: str) -> None:
    if quantity.has(sp.nan, sp.oo, -sp.oo, sp.zoo) or quantity.is_extended_real is False:
        raise InputError(f"{name} must be a finite real number, but it is {plain(quantity)}")
    if any(symbol.name == AGE.name for symbol in quantity.free_symbols):
        raise InputError(
            f"{name} may not depend on x, which stands for the age; use another letter"
        )


def exact_floats(expression: sp.Expr) -> sp.Expr:
    """The expression with each Float replaced by the decimal that it prints as."""
    return expression.xreplace({f: exact_float(f) for f in expression.atoms(sp.Float)})


def exact_float(number: sp.Float) -> sp.Rational:
    if not 1e-300 < abs(float(number)) < 1e300 and not number.is_zero:
        raise InputError(f"{number} is out of range; change the unit")
    printed = repr(float(number)) if number._prec == 53 else str(number)
    return sp.Rational(*Decimal(printed).as_integer_ratio())


def _read(text: str, name: str) -> sp.Expr:
    text = normalise(text).strip()
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text):
        raise InputError(
            f"{name}: {text!r} is ambiguous, since a comma marks thousands in some countries and "
            f"decimals in others. Write {text.replace(',', '')} or {text.replace(',', '.')}"
        )
    if re.fullmatch(r"[-+]?\d+,\d+([eE][-+]?\d+)?", text):
        text = text.replace(",", ".")
    elif re.fullmatch(r"[-+]?[\d.]+([, ][\d.]+)+", text):
        raise InputError(f"{name}: write {text[:40]!r} without separators, as in 1234567.8")
    try:
        quantity = Parser(text).whole_expression()
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if quantity.has(Held) and not quantity.free_symbols:
        raise InputError(f"{name}: work out the power in {text[:40]!r}, and give it as a decimal")
    return quantity


def require(quantity: sp.Expr, name: str, *, zero_allowed: bool = False) -> sp.Expr:
    """The quantity, unless it is known to be negative (or zero, if that is not allowed)."""
    if quantity.is_Rational:  # SymPy's assumptions are slow on a number that they have not met
        is_negative, is_zero = quantity.p < 0, quantity.p == 0
    else:
        is_negative, is_zero = quantity.is_extended_negative, quantity.is_zero
    if is_negative or (is_zero and not zero_allowed):
        bound = "0 or more" if zero_allowed else "greater than 0"
        raise InputError(f"{name} must be {bound}, but it is {plain(quantity)}")
    return quantity


def whole_number(value: object, name: str, least: int, most: int) -> int:
    """A count within its limits."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise InputError(f"{name} must be a whole number, but it is {value!r}")
    if not least <= int(value) <= most:
        raise InputError(f"{name} must be from {least} to {most:,}; choose a value in that range")
    return int(value)


def plain(quantity: sp.Expr) -> str:
    """Text that reads back as exactly this quantity: a decimal if it is one."""
    if quantity == sp.oo:
        return "inf"
    if quantity.is_Rational and 10 ** (places := int(quantity.q).bit_length()) % quantity.q == 0:
        sign, digits, _ = Decimal(quantity.p * 10**places // quantity.q).as_tuple()
        return _shortest(Decimal((sign, digits, -places)))
    return written(quantity)


def written(expression: sp.Basic) -> str:
    """What `str` gives, but for numbers of any length."""
    return AnyLengthPrinter().doprint(expression)


def sympifiable(expression: sp.Basic) -> str:
    """`written`, with Symbol('beta') for each name that `sympify` would take for something else."""
    functions = {type(call).__name__ for call in expression.atoms(sp.Function)}

    class Printer(AnyLengthPrinter):
        def _print_Symbol(self, part: sp.Symbol) -> str:
            name = part.name
            is_taken = hasattr(sp, name) or hasattr(builtins, name) or name in functions
            is_plain = name.isascii() and name.isidentifier() and not keyword.iskeyword(name)
            return name if is_plain and not is_taken else f"Symbol({name!r})"

        def _print(self, part: sp.Basic, **options: object) -> str:
            if isinstance(part, sp.Indexed):  # it would print itself, as T[i]
                return f"Indexed({part.base.name!r}, {self._print(*part.indices)})"
            return super()._print(part, **options)

    return Printer().doprint(expression)


def _numeral(whole: int) -> str:
    """The digits of a whole number. `str` refuses more than 4,300, and `Decimal` has no limit."""
    return str(Decimal(whole))


class AnyLengthPrinter(StrPrinter):
    """SymPy's printer for `str`, with no limit on the digits."""

    def _print_Rational(self, part: sp.Rational) -> str:
        return _numeral(part.p) if part.q == 1 else f"{_numeral(part.p)}/{_numeral(part.q)}"

    def _print_Integer(self, part: sp.Integer) -> str:
        return _numeral(part.p)


def decimal(number: sp.Expr, digits: int) -> str:
    """A number rounded to so many significant digits, without trailing zeros."""
    number = sp.S(number)
    if number.is_infinite:
        return "inf" if number > 0 else "-inf"
    close = number if number.is_Float else number.evalf(digits + 10, maxn=4 * digits + 400)
    return _shortest(Decimal(to_str(close._mpf_, digits))) if close else "0"


def rounded(number: sp.Expr | float, digits: int) -> str:
    """`decimal`, with no more digits than the number has."""
    number = sp.S(number)
    return decimal(number, min(digits, prec_to_dps(number._prec)) if number.is_Float else digits)


def _shortest(number: Decimal) -> str:
    if not number:
        return "0"
    if _SMALLEST_SHOWN_IN_FULL <= number.adjusted() < 21:
        text = f"{number:f}"
        return text.rstrip("0").rstrip(".") if "." in text else text
    mantissa, _, exponent = f"{number:e}".partition("e")
    return f"{mantissa.rstrip('0').rstrip('.') if '.' in mantissa else mantissa}e{int(exponent)}"
