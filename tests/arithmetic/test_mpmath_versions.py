"""mpmath 1.5 reverses the order of a polynomial's coefficients in the functions that take them."""

import mpmath

from symreplan import Problem
from symreplan.symbolic.formulas import Formulas
from symreplan.symbolic.stationary_run import algebraic_run


def test_algebraic_roots_do_not_depend_on_the_order_of_polyval(monkeypatch):
    formulas = Formulas(Problem("F(x) = x^2", 1, 0.05, 0.5, "t"))
    roots = list(algebraic_run(formulas))
    polyval = mpmath.MPContext.polyval
    monkeypatch.setattr(
        mpmath.MPContext,
        "polyval",
        lambda ctx, coefficients, z: polyval(ctx, coefficients[::-1], z),
    )
    assert roots and list(algebraic_run(formulas)) == roots
