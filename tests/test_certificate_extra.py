"""What holds of certificates whether or not python-flint is installed."""

import sys
from fractions import Fraction

import pytest
import sympy as sp

from symreplan.certificates.rounding import outward


def test_without_flint_the_command_says_how_to_install_it(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "flint", None)
    monkeypatch.setattr("symreplan.certificates.solve", lambda *_: pytest.fail("solved first"))
    result = run("solve", "F(x) = x", "-a", 1, "-b", 0.12, "-c", 0.5, "-t", 1, "--certify")
    assert (result.status, result.out) == (2, "") and 'pip install ".[certify]"' in result.err


@pytest.mark.parametrize("bound", [Fraction(1, 10), Fraction(2, 3), Fraction(10**60 - 1, 10**99)])
@pytest.mark.parametrize("digits", [2, 10, 30])
def test_rounded_bounds_hold_as_printed_and_as_stored(bound, digits):
    lower, upper = (outward(bound, digits, upwards=upwards) for upwards in (False, True))
    for read in (sp.Rational, lambda number: sp.Rational(str(number))):
        assert read(lower) <= bound <= read(upper)
        assert read(upper) - read(lower) <= 2 * bound * sp.Rational(10) ** (1 - digits)
