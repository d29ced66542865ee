"""Bounds are rounded outward."""

from fractions import Fraction

import pytest
import sympy as sp

from symreplan.certificates.rounding import outward


@pytest.mark.parametrize("bound", [Fraction(1, 10), Fraction(2, 3), Fraction(10**60 - 1, 10**99)])
@pytest.mark.parametrize("digits", [2, 10, 30])
def test_rounded_bounds_hold_as_printed_and_as_stored(bound, digits):
    lower, upper = (outward(bound, digits, upwards=upwards) for upwards in (False, True))
    for read in (sp.Rational, lambda number: sp.Rational(str(number))):
        assert read(lower) <= bound <= read(upper)
        assert read(upper) - read(lower) <= 2 * bound * sp.Rational(10) ** (1 - digits)
