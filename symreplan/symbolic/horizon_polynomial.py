"""The binding-horizon system as one polynomial in the last interval, where it is one."""

from dataclasses import dataclass

import sympy as sp

from symreplan.expressions.inversion import solutions
from symreplan.expressions.special import AGE, LEVEL, release
from symreplan.symbolic.formulas import Formulas
from symreplan.symbolic.model import intervals
from symreplan.symbolic.stationarity import binding, margins, tails
from symreplan.symbolic.unspecified import h

LAST = sp.Symbol("u", positive=True)


@dataclass(frozen=True)
class Reduced:
    """The plan, its value and μ_k as rational functions of LAST; and ΣT − t as a fraction."""

    plan: tuple[sp.Expr, ...]
    value: sp.Expr
    margin: sp.Expr
    numerator: sp.Expr
    denominator: sp.Expr


def is_rational(formulas: Formulas) -> bool:
    """Whether each step of the backward recursion is a rational function of the one before."""
    if len(formulas.pieces) != 1:
        return False
    parts = (formulas.pieces[0].area, *formulas.constants)
    numbers = set().union(*(part.atoms(sp.Function, sp.NumberSymbol, sp.CRootOf) for part in parts))
    powers = set().union(*(part.atoms(sp.Pow) for part in parts))
    rational = not numbers and all(power.exp.is_Integer for power in powers)
    return rational and sp.degree(parts[0], AGE) == 2 if parts[0].is_polynomial(AGE) else False


def reduced(formulas: Formulas, k: int) -> Reduced | None:
    """Run the recursion from T_k = u in rational functions. None if that is past the budget."""
    symbols = len(formulas.problem.free_symbols)
    most = 2 if symbols > 4 else 3 if symbols else 4  # the degree is 2, 5, 13, 34, … from k = 2
    if not is_rational(formulas) or k > most:
        return None
    (inverse,) = solutions(release(formulas.pieces[0].hazard), LEVEL)
    known = {intervals(k)[-1]: LAST}
    *steps, total = binding(k)
    for step in steps:
        right = release(formulas.written_out(step.rhs)).xreplace(known)
        if step.lhs.func == h:
            known[step.lhs.args[0]] = sp.cancel(inverse.xreplace({LEVEL: right}))
        else:
            known[step.lhs] = right
    excess = release(formulas.with_constants(total.lhs - total.rhs)).xreplace(known)
    plan = tuple(known[T] for T in intervals(k))
    return Reduced(plan, known[tails(k)[0]], known[margins(k)[-1]], *sp.fraction(sp.cancel(excess)))
