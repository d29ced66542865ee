"""A lifetime's formulas as functions of balls, rewritten where balls could not bound them."""

from collections.abc import Callable
from functools import partial
from itertools import permutations

import sympy as sp
from flint import arb

from symreplan.arithmetic.balls import (
    INFINITY,
    ONE,
    OPERATIONS,
    ZERO,
    Number,
    Range,
    above,
    below,
    resolution,
)
from symreplan.arithmetic.program import Table, compiled
from symreplan.certificates.proof.quadrature import Integral
from symreplan.expressions.special import AGE
from symreplan.lifetimes.base import Lifetime, Piece

_MOST_OPERATIONS, _MOST_HALVINGS = 80, 600


def constant(expression: sp.Expr) -> arb:
    return compiled(expression).bind(OPERATIONS, {})(None)[0]


class Formulas:
    """Binds expressions in the age and a lifetime's parameters. `unit` is a short age."""

    def __init__(self, lifetime: Lifetime, unit: arb) -> None:
        self._lifetime, self._unit = lifetime, unit
        self._values = {name: constant(value) for name, value in lifetime.values.items()}
        self._table: Table = {**OPERATIONS, "integral": partial(Integral, unit.min(ONE))}

    def function(self, formula: sp.Expr, end: arb = INFINITY) -> Callable[[Number], Number]:
        """The formula of a piece that reaches to `end`."""
        formula = formula.xreplace(
            {part: self._opened(part) for part in formula.atoms(sp.Integral)}
        )
        run = compiled(formula).bind(self._table, self._values, (ZERO, end))
        return lambda x: run(x)[0]

    def _opened(self, integral: sp.Integral) -> sp.Expr:
        """The integral, with its very start bounded apart if the integrand is unbounded there."""
        ((u, start, stop),) = integral.limits
        integrand = integral.function.xreplace({u: start + AGE})
        short = below(self._unit * resolution())
        if Range.of(self.function(integrand)(Range(ZERO, short))).high < INFINITY:
            return integral
        least = constant(start) * resolution() * 2**20
        for halvings in range(8, _MOST_HALVINGS, 16):
            width = sp.Rational(2) ** (int(self._unit.log_base(2).mid().floor().fmpz()) - halvings)
            head = self._power_bound(integrand, Range(ZERO, constant(width)))
            if head < resolution() or constant(width) < least:
                break
        if not head < INFINITY:
            raise NotImplementedError(f"the integral of the formula just after x = {start}")
        self._values[symbol := sp.Dummy()] = ZERO.union(head)
        return symbol + sp.Integral(integral.function, (u, start + width, stop))

    def _power_bound(self, integrand: sp.Expr, ages: Range) -> arb:
        """Lemma C: bounds an integral from 0, or one up to ∞, by powers of the age."""
        side, edge = (1, ages.high) if ages.low.is_zero() else (-1, ages.low)
        total, small = ZERO, sp.count_ops(integrand) <= _MOST_OPERATIONS
        for term in sp.Add.make_args(sp.expand_mul(integrand, deep=False) if small else integrand):
            forms = _forms(side * (1 + AGE * term.diff(AGE) / term))
            margin = max(Range.of(self.function(form)(ages)).low for form in forms)
            if not margin > 0:
                return INFINITY
            total += abs(self.function(term)(edge)) * edge / margin
        return above(total)

    def mean(self) -> arb | None:
        """M(∞), if it has a closed form."""
        values = self._lifetime.values
        mean = self._lifetime.mean_template().replace(
            sp.Piecewise, lambda *cases: next(m for m, when in cases if when.subs(values))
        )
        return None if mean.has(sp.Integral) else self.function(mean)(None)

    def area_after(self, age: arb) -> arb:
        """Bounds the integral of B from an age of the last piece on. That of x F′ is no less."""
        piece = self._lifetime.template[-1]
        integrands = [AGE * piece.failure.diff(AGE), *[piece.survival] * (not _runs_onwards(piece))]
        return min(self._power_bound(integrand, Range(age, INFINITY)) for integrand in integrands)


def _forms(formula: sp.Expr) -> list[sp.Expr]:
    """Interval arithmetic cannot tell ∞/∞, so offer it forms in which the age may occur once."""
    if sp.count_ops(formula) > _MOST_OPERATIONS:
        return [formula]
    number, rest = sp.powsimp(sp.expand_mul(formula)).as_independent(AGE, as_Add=True)
    if rest == 0:
        return [number]
    turned = sp.powsimp(sp.expand_mul(1 / sp.factor_terms(sp.together(rest))))
    inverse = sp.Pow(turned, -1, evaluate=False)
    return [formula, number + rest, sp.Add(number, inverse, evaluate=False)]


def _runs_onwards(piece: Piece) -> bool:
    """Whether B is the integral of a density from the age on, which has no end to start from."""
    return any(part.limits[0][1] == AGE for part in piece.survival.atoms(sp.Integral))


def boundable(piece: Piece) -> dict[str, sp.Expr | None]:
    """B, h and M. M is None where it is to be found by integrating B."""
    B, h = piece.survival, piece.hazard
    if _runs_onwards(piece):
        B, h = 1 - piece.failure, piece.failure.diff(AGE) / (1 - piece.failure)
    # Arb's 2F1 has no finite enclosure at some inexact parameters.
    M = None if piece.area.has(sp.Integral, sp.hyper) else piece.area
    return {"survival": B, "hazard": h.replace(lambda part: part.is_Mul, _cancelled), "area": M}


def _cancelled(product: sp.Expr) -> sp.Expr:
    """(k u)ᵖ/u as k (k u)ᵖ⁻¹, which can be bounded where u is 0."""
    for power, divisor in permutations(product.args, 2):
        if power.is_Pow and divisor.is_Pow and divisor.exp == -1 and divisor.has(AGE):
            k, u = power.base.as_independent(AGE, as_Add=False)
            if u == divisor.base:
                rest = (factor for factor in product.args if factor not in (power, divisor))
                return sp.Mul(k, power.base ** (power.exp - 1), *rest)
    return product
