"""(2), (14) to (19) and the binding system for a plan of any length n, with indices.

Each is established for an unspecified F. A statement about a whole plan is shown by induction: the
last term of every sum and product is split off, and what is left of them is treated as a constant.
The others concern two neighbours, and are read off the derivation for three intervals, which has
an interval of each kind: the last, the one before it, and one that is followed by a longer tail.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import sympy as sp

from symreplan.errors import NotEstablishedError
from symreplan.expressions.special import AGE
from symreplan.symbolic import model, stationarity
from symreplan.symbolic.stationarity import GENERAL, a, b, c, equation, t, unfold
from symreplan.symbolic.unspecified import B, by_parts, f, h, in_survival, k0, kbar, profit

i, j = sp.symbols("i j", integer=True, positive=True)
T = sp.IndexedBase("T", positive=True)
K, mu = sp.IndexedBase("K", real=True), sp.IndexedBase("mu", real=True)
DOTS = sp.Symbol("…")
_THREE = {T: model.intervals(3), K: stationarity.tails(3), mu: stationarity.margins(3)}


def elapsed(last: sp.Expr) -> sp.Expr:
    """The paper's S: the sum of the intervals up to this one."""
    return sp.Sum(T[j], (j, 1, last))


def survived(last: sp.Expr) -> sp.Expr:
    """The chance to get through the intervals up to this one."""
    return sp.Product(B(T[j]), (j, 1, last))


def whole_profit(n: sp.Expr) -> sp.Expr:
    return profit(T[1], DOTS, T[n])


def definition(n: sp.Expr) -> sp.Expr:
    """(2)."""
    gain = a * (elapsed(i - 1) + AGE) - (i - 1) * b - c
    fails = survived(i - 1) * sp.Integral(gain * f(AGE), (AGE, 0, T[i]))
    return sp.Sum(fails, (i, 1, n)) + (a * elapsed(n) - (n - 1) * b) * survived(n)


def unrolled(upto: sp.Expr, tail: sp.Expr) -> sp.Expr:
    """K₁ after (14) has been used up to an interval, from which on the plan is worth `tail`."""
    return sp.Sum(survived(i - 1) * kbar(T[i]), (i, 1, upto - 1)) + survived(upto - 1) * tail


def split(expression: sp.Expr, n: sp.Symbol) -> sp.Expr:
    """With the terms past n − 1 taken out of each sum and product, or all if they are counted."""
    if not expression.has(sp.Sum, sp.Product):
        return expression
    if not isinstance(expression, sp.Sum | sp.Product):
        return expression.func(*(split(part, n) for part in expression.args))
    ((index, first, last),) = expression.limits
    join = sp.Add if isinstance(expression, sp.Sum) else sp.Mul
    if last == first - 1:
        return join()
    if not (last.is_Integer or (last - n + 1).is_positive):
        return expression
    shorter = expression.func(expression.function, (index, first, last - 1))
    return join(split(shorter, n), split(expression.function.xreplace({index: last}), n))


def _expanded(expression: sp.Expr) -> sp.Expr:
    return sp.expand_mul(in_survival(unfold(by_parts(expression))))


class Obligation(NamedTuple):
    """Two expressions that are equal if the induction holds."""

    one: sp.Expr
    other: sp.Expr


def profit_obligations() -> list[Obligation]:
    """That (2) is (14) unrolled for every length, and that unrolling (14) leaves K₁ as it is."""
    n = sp.Symbol("n", integer=True, positive=True)

    def by_recursion(length: sp.Expr) -> sp.Expr:
        return unrolled(length, k0(T[length]))

    first = model.profit_by_definition(GENERAL, [T[1]])
    further = kbar(T[n]) + B(T[n]) * K[n + 1]
    pairs = [
        (definition(sp.S.One), first),
        (first, by_recursion(sp.S.One)),
        (definition(n + 1) - definition(n), by_recursion(n + 1) - by_recursion(n)),
        (unrolled(sp.S.One, K[1]), K[1]),
        (unrolled(n, further), unrolled(n + 1, K[n + 1])),
    ]
    return [Obligation(*(_expanded(split(side, n)) for side in pair)) for pair in pairs]


def _neighbours(system: Sequence[sp.Eq], first: int) -> list[sp.Eq]:
    """Equations for three intervals, with i and i + 1 for the interval `first` and the next."""
    names: dict[sp.Symbol, sp.Indexed] = {}
    for base, symbols in _THREE.items():
        names |= {symbol: base[i + number - first] for number, symbol in enumerate(symbols, 1)}
    return [equation(e.lhs.xreplace(names), e.rhs.xreplace(names)) for e in system]


def _alike(first: Sequence[sp.Eq], second: Sequence[sp.Eq]) -> list[sp.Eq]:
    """The equations of interval i, which must not depend on whether the next one is the last."""
    general = _neighbours(first, 1)
    if general != _neighbours(second, 2):
        raise NotEstablishedError("the equations of two intervals differ by more than their index")
    return general


def _last(system: Sequence[sp.Eq], n: sp.Symbol) -> Iterator[sp.Eq]:
    return (equation(*(side.xreplace({i: n}) for side in e.args)) for e in _neighbours(system, 3))


def indexed(system: Sequence[sp.Eq], n: sp.Symbol) -> list[sp.Eq]:
    """A system of one equation for each of three intervals: that for i < n, and that for n."""
    first, second, last = system
    return [*_alike([first], [second]), *_last([last], n)]


def gradient(n: sp.Symbol) -> list[sp.Eq]:
    """(15), from (14) unrolled up to i: no other term of that has T_i."""
    place, rows = sp.Dummy(integer=True, positive=True), []
    age = sp.Dummy(positive=True)
    for index, step in zip((i, n), indexed(stationarity.recursion(3), n), strict=True):
        tail = step.rhs.xreplace({T[index]: age, index: place})
        slope = unrolled(place, tail).diff(age).xreplace({age: T[index], place: index})
        rows.append(equation(sp.Derivative(whole_profit(n), T[index]), slope))
    return rows


def value() -> sp.Eq:
    """(19) for the tail from any interval."""
    first, second, last = stationarity.stationary_values(3)
    (general,) = _alike([first], [second])
    if [general] != _neighbours([last], 3):
        raise NotEstablishedError("the value of the last interval has a form of its own")
    return general


def binding(n: sp.Symbol) -> list[sp.Eq]:
    """The two equations of the last interval, the three of any other, and the horizon's."""
    system = stationarity.binding(3)
    last, second, first = system[:2], system[2:5], system[5:8]
    return [*_last(last, n), *_alike(first, second), equation(sp.Sum(T[i], (i, 1, n)), t)]


def binding_obligations() -> list[Obligation]:
    """That under the binding system each derivative (15) equals the next, and the first is μ₁.

    By induction from the end, (15) is μ_i times the chance to reach the interval i.
    """
    n = sp.Symbol("n", integer=True, positive=True)
    _, last_margin, level, _, margin, _ = binding(n)
    inner, last = (row.rhs for row in gradient(n))

    def in_hazard(slope: sp.Expr, age: sp.Expr) -> sp.Expr:
        return unfold(slope).xreplace({f(age): h(age) * B(age)})

    on_level = in_hazard(inner, T[i]).xreplace({level.lhs: level.rhs})
    pairs = [
        (in_hazard(last, T[n]), survived(n - 1) * last_margin.rhs),
        (on_level, survived(i - 1) * margin.rhs),
        (survived(i - 1) * margin.rhs, survived(i) * mu[i + 1]),
    ]
    at_n = ([side.xreplace({i: n}) for side in pair] for pair in pairs)
    return [Obligation(*(sp.cancel(split(side, n)) for side in pair)) for pair in at_n]


def require(obligations: Sequence[Obligation]) -> None:
    if any(sp.expand(one - other) != 0 for one, other in obligations):
        raise NotEstablishedError("a step of the induction fails")
