"""What a formula does next to an end of its piece, where it may be 0, infinite or not smooth.

Let u be the distance from the end, or 1/x if the end is infinite, and L = ln(1/u). A `Germ` says
that for all u up to some δ the formula lies in u^p L^q times a range. That one statement gives its
sign there, its limit, whether its integral converges, and bounds on that integral.

Where terms cancel, the germ comes from that of the derivative, by the mean value theorem.
"""

from collections.abc import Callable
from functools import cache, reduce
from typing import NamedTuple

import sympy as sp
from flint import arb

from symreplan.arithmetic.balls import (
    INFINITY,
    ONE,
    OPERATIONS,
    UNKNOWN,
    ZERO,
    Range,
    above,
    below,
    constant,
    constant_sign,
    exact_number,
)
from symreplan.arithmetic.program import ALL_AGES, Accumulation, Span, accumulation
from symreplan.expressions.identities import is_zero
from symreplan.expressions.special import AGE, GammaDensity, release, whole
from symreplan.expressions.zeros import applied, defines

#: The widest δ. It keeps L above 1.
WIDEST = arb(0.25)
# Enough for a zero of order 8; each derivative can double the size of a formula.
_MOST_DERIVATIVES, _MOST_OPERATIONS = 24, 600
# An exponential counts as a power of at most this order, and that in steps of 1/1024.
_HIGHEST_ORDER, _ORDER_STEPS = 2**40, 1024
_ANYTHING = Range.of(UNKNOWN)

#: An integral as a function of a range of ages; of nothing, if it is a whole one.
Integrate = Callable[[Accumulation], Callable[..., Range | arb]]


class Germ(NamedTuple):
    """The values u^order L^logs × factor."""

    order: sp.Expr
    logs: sp.Expr
    factor: Range

    def rank(self) -> int:
        """1 if u^order L^logs tends to 0, −1 if it grows without bound, 0 if it is 1."""
        return constant_sign(self.order) or -constant_sign(self.logs)

    def times(self, other: "Germ") -> "Germ":
        return Germ(self.order + other.order, self.logs + other.logs, self.factor * other.factor)

    def tends_to_zero(self) -> bool:
        return self.rank() > 0 and self.factor.is_bounded()

    def grows(self) -> int:
        """The sign of the infinity that it tends to; 0 if none is shown."""
        return self.factor.sign() if self.rank() < 0 else 0


def _plain(values: Range | arb) -> Germ:
    return Germ(sp.S.Zero, sp.S.Zero, Range.of(values))


class End:
    """The ages within `width` of an `age`: after it if `side` is 1, before it if −1.

    Before an infinite age, they are those from 1/width on.
    """

    def __init__(
        self, age: sp.Expr, side: int, width: arb, integrate: Integrate, span: Span = ALL_AGES
    ) -> None:
        self.age, self.side, self.width = age, side, above(width)
        self._integrate, self._span = integrate, span
        self._least_log = below(-self.width.log())
        self._derivatives = 0
        self.germ, self.limit = cache(self._germ), cache(self._limit)

    def distance(self, x: arb) -> arb:
        """u at an age."""
        return 1 / x if self.age == sp.oo else self.side * (x - constant(self.age))

    def inner_age(self) -> arb:
        """The age at which u is the width."""
        return 1 / self.width if self.age == sp.oo else constant(self.age) + self.side * self.width

    def at(self, germ: Germ, u: arb) -> Range:
        """The values of a germ at one distance."""
        return germ.factor * _scale(germ, u)

    def values(self, germ: Germ) -> Range:
        """The values of a germ at all distances."""
        if not (rank := germ.rank()):
            return germ.factor
        falling = germ if rank > 0 else Germ(-germ.order, -germ.logs, germ.factor)
        largest = _scale(falling, self.width)
        p, q = constant(falling.order), constant(falling.logs)
        if p > 0 and not q <= p * self._least_log:  # u^p L^q has its top at L = q/p
            largest = (q / (p * arb.const_e())) ** q
        scales = Range(ZERO, above(largest))
        return germ.factor * (scales if rank > 0 else scales.inv())

    def integral(self, integrand: sp.Expr) -> Germ | None:
        """The integral between the end and an age; None unless it is shown to converge."""
        primitive = self._primitive(self.germ(integrand))
        return primitive if primitive.tends_to_zero() else None

    def diverges(self, integrand: sp.Expr) -> bool:
        """Whether the integral up to the end is shown to be infinite."""
        return bool(self._primitive(self.germ(integrand)).grows())

    def _primitive(self, germ: Germ) -> Germ:
        """A scale s, with the range of integrand/|ds/dx|. That also bounds ∫integrand/s."""
        order = germ.order + (-1 if self.age == sp.oo else 1)
        if constant_sign(order):
            slope = Range(ZERO, above(1 / self._least_log)) * -constant(germ.logs) + constant(order)
            logs = germ.logs
        else:
            logs = germ.logs + 1
            slope = Range.of(constant(logs))
        if not (sign := slope.sign()):
            return _plain(_ANYTHING)
        return Germ(order, logs, germ.factor * (slope * arb(sign)).inv())

    def _germ(self, part: sp.Expr) -> Germ:
        germ = self._by_form(part)
        if not (part.is_Add or part.is_Function) or not part.has(AGE) or self._is_sharp(part, germ):
            return germ
        if self._derivatives >= _MOST_DERIVATIVES or sp.count_ops(part) > _MOST_OPERATIONS:
            return germ
        if not (germ.tends_to_zero() or self._by_substitution(part) == 0):
            return germ
        self._derivatives += 1
        rise = self.integral(self.side * part.diff(AGE))
        if rise is not None and (rise.factor.sign() or constant_sign(rise.order - germ.order) > 0):
            return rise
        return germ

    @staticmethod
    def _is_sharp(part: sp.Expr, germ: Germ) -> bool:
        """Whether no cancellation is in sight. A falling exponential has no lower bound anyway."""
        one_sided = germ.rank() > 0 and germ.factor.sign(strictly=False)
        return bool(germ.factor.sign() or (one_sided and part.has(sp.exp, GammaDensity)))

    def _by_form(self, part: sp.Expr) -> Germ:
        if isinstance(part, sp.Integral):
            return self._accumulated(accumulation(part, self._span))
        if not part.has(AGE, sp.Integral):
            return _plain(constant(part))
        if part == AGE:
            return self._age()
        if part.is_Add:
            return self._sum([self.germ(term) for term in part.args])
        if part.is_Mul or isinstance(part, sp.exp):
            return self._product(sp.Mul.make_args(part))
        if part.is_Pow and not part.exp.has(AGE):
            return self._power(self.germ(part.base), part.exp)
        if isinstance(part, sp.log):
            return self._log(self.germ(part.args[0]))
        if (plainer := _in_exponentials(part)) is not None:
            return self.germ(plainer)
        *parameters, argument = part.args
        operation = OPERATIONS[type(part).__name__]
        return _plain(operation(*map(constant, parameters), self.values(self.germ(argument))))

    def _age(self) -> Germ:
        if self.age in (0, sp.oo):
            return Germ(sp.S(1 if self.age == 0 else -1), sp.S.Zero, Range(ONE, ONE))
        return _plain(Range.of(constant(self.age), self.inner_age()))

    def _sum(self, terms: list[Germ]) -> Germ:
        leader = reduce(lambda one, other: other if _over(one, other).rank() > 0 else one, terms)
        shares = (self.values(_over(term, leader)) for term in terms)
        return Germ(leader.order, leader.logs, reduce(Range.__add__, shares))

    def _product(self, parts: tuple[sp.Expr, ...]) -> Germ:
        """All exponentials are taken as one, and exp(k ln z) as the power z^k."""
        germs = [self.germ(part) for part in parts if not isinstance(part, sp.exp)]
        exponents = sp.Add(*(part.args[0] for part in parts if isinstance(part, sp.exp)))
        others = []
        for term in sp.Add.make_args(exponents):
            multiple, varying = term.as_independent(AGE, as_Add=False)
            if isinstance(varying, sp.log) and not multiple.has(sp.Integral):
                germs.append(self._power(self.germ(varying.args[0]), multiple))
            else:
                others.append(term)
        return reduce(Germ.times, germs, self._exp(self.germ(sp.Add(*others))))

    def _power(self, base: Germ, exponent: sp.Expr) -> Germ:
        if (n := whole(exponent)) is not None:
            factor = OPERATIONS["ipow"](base.factor, n)
        else:
            factor = OPERATIONS["pow"](base.factor, constant(exponent))
        plain = release(exponent)
        return Germ(base.order * plain, base.logs * plain, Range.of(factor))

    def _log(self, z: Germ) -> Germ:
        terms = [_plain(OPERATIONS["log"](z.factor))]
        if z.rank():
            # ln(u^p L^q) = L (−p + q ln L/L), and ln L/L ≤ 1/√L.
            ratio = Range(ZERO, above(self._least_log.rsqrt()))
            terms.append(Germ(sp.S.Zero, sp.S.One, ratio * constant(z.logs) + -constant(z.order)))
        return self._sum(terms)

    def _exp(self, z: Germ) -> Germ:
        """If z/L lies between −m and −n, then u^m ≤ e^z ≤ u^n. One side is kept."""
        values = self.values(z)
        rates = -self.values(Germ(z.order, z.logs - 1, z.factor))
        if not values.is_bounded():
            # The lower bound serves to show that a tail as heavy as 1/x has no integral.
            if rates.high < 0 or (rates.high <= 1 and self.age == sp.oo):
                return Germ(-_order_below(-rates.high), sp.S.Zero, Range(ONE, INFINITY))
            if rates.low > 0:
                return Germ(_order_below(rates.low), sp.S.Zero, Range(ZERO, ONE))
        return _plain(OPERATIONS["exp"](values))

    def _accumulated(self, wanted: Accumulation) -> Germ:
        if wanted.part == "whole":
            return _plain(self._integrate(wanted)())
        primitive = self._primitive(self.germ(wanted.integrand))
        if (wanted.part == "so far") == (self.side > 0):  # it is counted from this end
            return primitive if primitive.tends_to_zero() else _plain(_ANYTHING)
        # Once it is large, a lower bound will do, as for an exponent.
        inner = self._integrate(wanted._replace(is_exponent=True))(Range.of(self.inner_age()))
        if primitive.rank() < 0:
            # The integral over s is a weighted mean of its value at δ and of the ratio of slopes.
            factor = Range.of(primitive.factor, inner * (1 / _scale(primitive, self.width)))
            return Germ(primitive.order, primitive.logs, factor)
        return _plain(self.values(primitive) + inner)

    def _limit(self, part: sp.Expr) -> sp.Expr | None:
        """The exact limit at the end, which may be infinite; None if it is not found."""
        if (value := self._by_substitution(part)) is not None:
            return value
        germ = self.germ(part)
        if germ.tends_to_zero():
            return sp.S.Zero
        return sign * sp.oo if (sign := germ.grows()) else None

    def _by_substitution(self, part: sp.Expr) -> sp.Expr | None:
        if part == AGE or not part.has(AGE):
            return self.age if part == AGE else part
        if isinstance(part, sp.Integral):
            return None
        if part.is_Pow and part.exp.has(AGE) and part.base.has(AGE):
            return self.limit(_in_exponentials(part))  # SymPy takes 0^0 for 1
        limits = [self.limit(argument) for argument in part.args]
        if None in limits or (value := applied(part, limits)) is None:
            return None
        may_cancel = part.is_Add and not value.is_Atom and not value.has(sp.Integral)
        if may_cancel and not abs(constant(value)) > 0:
            return sp.S.Zero if defines(self.age, part) or is_zero(value) else value
        return value


def _scale(germ: Germ, u: arb) -> arb:
    return u ** constant(germ.order) * (-u.log()) ** constant(germ.logs)


def _over(germ: Germ, scale: Germ) -> Germ:
    return Germ(germ.order - scale.order, germ.logs - scale.logs, germ.factor)


def _order_below(rate: arb) -> sp.Rational:
    steps = below(min(rate, arb(_HIGHEST_ORDER)) * _ORDER_STEPS).floor()
    return exact_number(steps) / _ORDER_STEPS


def _in_exponentials(part: sp.Expr) -> sp.Expr | None:
    """A function that may grow or fall without bound, in operations that have a rule here."""
    z = part.args[-1]
    if part.is_Pow:
        return sp.exp(z * sp.log(part.base, evaluate=False), evaluate=False)
    if isinstance(part, GammaDensity):
        s = part.args[0]
        return sp.Pow(z, s - 1, evaluate=False) * sp.exp(-z, evaluate=False) / sp.gamma(s)
    if isinstance(part, sp.tan):
        return sp.sin(z) / sp.cos(z)
    if isinstance(part, sp.sinh | sp.cosh):
        sign = 1 if isinstance(part, sp.cosh) else -1
        return (sp.exp(z, evaluate=False) + sign * sp.exp(-z, evaluate=False)) / 2
    return None
