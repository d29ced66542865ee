"""The pieces of a formula that has letters, for a derivation.

Balls cannot enclose a letter. So the formula is read with numbers in their place, and each edge of
that reading is given the closed form that it has in the letters. The pieces must then agree with
the readings at other values. A derivation assumes that the letters make the formula a lifetime,
with its edges in this order, and says so. `solve` never uses these pieces.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations, islice, pairwise
from typing import NamedTuple

import sympy as sp

from symreplan.errors import InputError
from symreplan.expressions.building import Largest, Switch, power, rebuilt
from symreplan.expressions.draws import Draw, draws
from symreplan.expressions.identities import is_zero
from symreplan.expressions.inversion import solutions
from symreplan.expressions.rewriting import shortest
from symreplan.expressions.sizes import size
from symreplan.expressions.special import AGE, InertIntegral, safe_exp
from symreplan.lifetimes.base import Lifetime, Piece
from symreplan.lifetimes.typed.calculus import antiderivative

_MOST_LETTERS, _MOST_PIECES = 8, 6
_MOST_DRAWS, _READINGS = 16, 3
_DIGITS, _AGREEMENT = 30, 1e-15


class _Reading(NamedTuple):
    values: Draw
    lifetime: Lifetime

    def number(self, formula: sp.Expr, age: sp.Expr = sp.S.Zero) -> sp.Expr:
        numbers = {name: sp.Float(value, _DIGITS) for name, value in self.values.items()}
        return formula.xreplace({**numbers, AGE: age.evalf(_DIGITS)}).evalf(_DIGITS)

    @property
    def middles(self) -> list[sp.Expr]:
        """An age within each piece."""
        edges = [edge.evalf(_DIGITS) for edge in self.lifetime.edges]
        return [start + min(end - start, start + 1) / 2 for start, end in pairwise(edges)]


def pieces_in_letters(
    given: str, formula: sp.Expr, read: Callable[[sp.Expr], Lifetime]
) -> list[Piece]:
    """`given` is "F", "B", "f" or "h", and `read` makes a lifetime of a formula in numbers."""
    readings = _readings(formula, read)
    first = max(readings, key=lambda reading: len(reading.lifetime.edges))
    if len(first.middles) > _MOST_PIECES:
        raise InputError(
            f"a formula with letters has at most {_MOST_PIECES} pieces; put numbers in"
        )
    pieces: list[Piece] = []
    for age, end in zip(first.middles, first.lifetime.edges[1:], strict=True):
        is_idle = first.lifetime.template[len(pieces)].failure == 0
        before = pieces[-1] if pieces else Piece.failure_free(sp.S.Zero)
        piece = _piece(given, None if is_idle else _branch(formula, first, age), before, first, age)
        pieces.append(replace(piece, end=_edge(formula, piece, first, end)))
    for reading in readings:
        _require_agreement(pieces, reading)
    return pieces


def _readings(formula: sp.Expr, read: Callable[[sp.Expr], Lifetime]) -> list[_Reading]:
    letters = formula.free_symbols - {AGE}
    if len(letters) > _MOST_LETTERS:
        raise InputError(f"a formula has at most {_MOST_LETTERS} letters; put numbers in for some")
    found, refusals = [], []
    for values in islice(draws(letters), _MOST_DRAWS):
        try:
            found.append(_Reading(values, read(rebuilt(formula, values))))
        except InputError as error:
            refusals.append(f"With {_listed(values)}, {error}")
        if len(found) == _READINGS:
            break
    if not found:
        raise InputError(
            f"letters are positive, and no values that were tried make a lifetime. {refusals[0]}"
        )
    return found


def _listed(values: Draw) -> str:
    return ", ".join(f"{letter.name} = {float(value):g}" for letter, value in values.items())


def _branch(formula: sp.Expr, reading: _Reading, age: sp.Expr) -> sp.Expr:
    """The formula with each condition, min and max decided as it is at this age."""

    def holds(condition: sp.Basic) -> bool:
        if isinstance(condition, sp.Rel):
            return bool(condition.func(*(reading.number(side, age) for side in condition.args)))
        parts = map(holds, condition.args)
        return any(parts) if isinstance(condition, sp.Or) else all(parts)

    def decided(switch: Switch) -> sp.Expr:
        if isinstance(switch, Largest):
            return max(switch.args, key=lambda value: reading.number(value, age))
        branches = zip(switch.args[::2], switch.args[1::2], strict=True)
        return next((value for value, condition in branches if holds(condition)), sp.S.Zero)

    return formula.replace(lambda part: isinstance(part, Switch), decided)


def _piece(
    given: str, formula: sp.Expr | None, before: Piece, reading: _Reading, age: sp.Expr
) -> Piece:
    """From where the piece before it ends, and as yet without an end of its own."""
    start = before.end

    def integral(integrand: sp.Expr) -> sp.Expr:
        return _integral(integrand, start, reading, age)

    survived = before.survival.xreplace({AGE: start})
    if formula is None:
        B, h = survived, sp.S.Zero
    elif given == "h":
        B, h = _exponential(-integral(formula), survived), formula
    elif given == "f":
        B = survived - integral(formula)
        h = shortest(formula / B)
    else:
        B = 1 - formula if given == "F" else formula
        h = shortest(-B.diff(AGE) / B)
    return Piece(start, sp.oo, B, 1 - B, h, before.area.xreplace({AGE: start}) + integral(B))


def _exponential(exponent: sp.Expr, multiple: sp.Expr) -> sp.Expr:
    """With exp(n ln u) as uⁿ."""
    factors = [multiple]
    for term in sp.Add.make_args(sp.expand_mul(exponent, deep=False)):
        n, varying = term.as_independent(sp.log, as_Add=False)
        is_power = isinstance(varying, sp.log) and not n.has(AGE)
        factors.append(power(varying.args[0], n) if is_power else safe_exp(term))
    return sp.powsimp(sp.Mul(*factors), combine="exp")


def _integral(integrand: sp.Expr, start: sp.Expr, reading: _Reading, age: sp.Expr) -> sp.Expr:
    """From the start to AGE: a closed form that is shown to be one, or an Integral."""
    found = None if integrand.has(sp.Integral) else antiderivative(integrand, float(age))
    if found is not None and is_zero(found.diff(AGE) - integrand):
        found = found.replace(sp.log, lambda u: sp.log(u if reading.number(u, age) > 0 else -u))
        found -= found.xreplace({AGE: start})
        if not found.has(sp.nan, sp.zoo, sp.oo, -sp.oo) and not _has_power_of_zero(found):
            return min(found, sp.factor_terms(found), key=size)
    variable = sp.Dummy("u", positive=True)
    return InertIntegral(integrand.xreplace({AGE: variable}), (variable, start, AGE))


def _has_power_of_zero(formula: sp.Expr) -> bool:
    """Such as 0^(m − 1), which is 0, 1 or ∞ as m decides."""
    return any(power.base == 0 for power in formula.atoms(sp.Pow))


def _edge(formula: sp.Expr, piece: Piece, reading: _Reading, end: sp.Expr) -> sp.Expr:
    if end == sp.oo:
        return end
    for vanishing in _vanishing_at_an_edge(formula, piece):
        for age in solutions(vanishing, sp.S.Zero):
            if _agree(reading.number(age), end):
                return age
    raise InputError(
        f"with {_listed(reading.values)} the formula changes or ends at age {float(end):.6g}, "
        "which has no closed form in the letters; put numbers in"
    )


def _vanishing_at_an_edge(formula: sp.Expr, piece: Piece) -> Iterator[sp.Expr]:
    yield from (relation.lhs - relation.rhs for relation in sp.ordered(formula.atoms(sp.Rel)))
    for switch in sp.ordered(formula.atoms(Largest)):
        yield from (one - other for one, other in combinations(switch.args, 2))
    yield from (part.args[0] for part in sp.ordered(formula.atoms(sp.Pow, sp.log)))
    yield from (sp.cos(part.args[0]) for part in sp.ordered(formula.atoms(sp.tan)))
    yield piece.survival


def _agree(one: sp.Expr, other: sp.Expr) -> bool:
    if sp.oo in (one, other):
        return one == other
    return bool(one.is_finite and abs(one - other).evalf(_DIGITS) <= _AGREEMENT * abs(other))


def _require_agreement(pieces: Sequence[Piece], reading: _Reading) -> None:
    """At values that put the edges in order, the pieces are those of the reading in numbers."""
    edges = [sp.S.Zero, *(reading.number(piece.end) for piece in pieces)]
    if not all(end.is_extended_real and start < end for start, end in pairwise(edges)):
        return
    life = reading.lifetime
    is_alike = len(edges) == len(life.edges) and all(map(_agree, edges, life.edges))
    for piece, own, age in zip(pieces, life.pieces, reading.middles, strict=False):
        if is_alike and not piece.hazard.has(sp.Integral):
            is_alike = _agree(reading.number(piece.hazard, age), reading.number(own.hazard, age))
    if not is_alike:
        raise InputError(
            f"the formula has other pieces for {_listed(reading.values)} than for other values; "
            "give the range of each piece, as in 'if x < w', or put numbers in"
        )


def mean_in_letters(last: Piece) -> sp.Expr:
    """M at the end of the last piece."""
    mean = last.area.xreplace({AGE: last.end})
    if not mean.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.AccumBounds) and not _has_power_of_zero(mean):
        return mean
    variable = sp.Dummy("u", positive=True)
    rest = InertIntegral(last.survival.xreplace({AGE: variable}), (variable, last.start, last.end))
    return last.area.xreplace({AGE: last.start}) + rest
