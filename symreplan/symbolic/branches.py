"""The stretches on which a hazard rises or falls, and on each the age at which 1/h is θ."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import sympy as sp

from symreplan.arithmetic.program import Span
from symreplan.expressions.identities import is_zero
from symreplan.expressions.inversion import solutions
from symreplan.expressions.rewriting import coefficients, factored, vanishing, with_exponentials
from symreplan.expressions.sizes import degree_bound, size
from symreplan.expressions.special import AGE, LEVEL, ImplicitRoot, release
from symreplan.lifetimes.base import Piece
from symreplan.lifetimes.typed import ends
from symreplan.lifetimes.typed.signs import Survey
from symreplan.symbolic import trend
from symreplan.symbolic.formulas import Formulas, Lettered, tidy
from symreplan.symbolic.substitution import is_identity, returns, trial_points

THETA = sp.Symbol("theta", positive=True)
MOST_EXAMINED_PIECES = 20  # each can take a second, and nobody reads a form with more cases
_MOST_STRETCHES = 4  # in one piece; more would not make a closed form that anyone reads
_HIGHEST_DEGREE_OF_A_LIMIT = 24


@dataclass(frozen=True)
class Branch:
    """Between two ages, the `age` at which 1/h is THETA, if the parameters meet `requires`."""

    age: sp.Expr
    span: Span
    rises: bool
    #: The least and the greatest θ.
    low: sp.Expr
    high: sp.Expr
    requires: sp.Basic

    @property
    def domain(self) -> sp.Interval:
        return sp.Interval.open(self.low, self.high)


class _Stretch(NamedTuple):
    span: Span
    #: Positive if the hazard rises. It may hold letters, and is then taken to be positive.
    sign: sp.Expr


def branches(formulas: Formulas) -> list[Branch]:
    """In order of age, but for where h is constant; none unless each has a closed form."""
    if len(formulas.pieces) > MOST_EXAMINED_PIECES:
        return []
    found = []
    for template, piece in zip(formulas.templates, formulas.pieces, strict=True):
        if not piece.hazard.has(AGE):
            continue
        if not (candidates := _candidates(piece)):
            return []
        stretches = _stretches(formulas, template, piece)
        own = [_branch(formulas, template, piece, each, candidates) for each in stretches]
        if not own or None in own:
            return []
        found += [branch for branch in own if branch]
    return found


def _candidates(piece: Piece) -> list[sp.Expr]:
    if piece.inverse_hazard is not None:
        return [_shortest(piece.inverse_hazard.xreplace({LEVEL: 1 / THETA}))]
    return solved(piece.hazard, 1 / THETA, piece.start)


def solved(function: sp.Expr, level: sp.Expr, start: sp.Expr) -> list[sp.Expr]:
    """Candidates for the age past `start` at which a function has a level, the shortest first."""
    shifted = function.xreplace({AGE: AGE + start})
    function, start = (shifted, start) if size(shifted) < size(function) else (function, sp.S.Zero)
    # A number that is shown as a letter is one while the equation is solved.
    masks = {number: sp.Dummy(positive=True) for number in function.atoms(Lettered)}
    numbers = {mask: number for number, mask in masks.items()}
    ages = solutions(function.xreplace(masks), level)
    return sorted((start + _shortest(age).xreplace(numbers) for age in ages), key=size)


def _shortest(age: sp.Expr) -> sp.Expr:
    age = age.replace(
        lambda part: part.is_Pow and part.exp == sp.S.Half,
        lambda part: sp.sqrt(sp.together(part.base)),
    )
    age = age.replace(sp.log, _turned_over).replace(lambda part: part.is_Mul, _without_minus)
    return min(age, sp.expand_mul(age, deep=False), key=size)


def _without_minus(product: sp.Expr) -> sp.Expr:
    """−u/(v − w) as u/(w − v)."""
    sums = (f.base for f in product.args if f.is_Pow and f.exp == -1 and f.base.is_Add)
    differences = [total for total in sums if any(t.as_coeff_Mul()[0] < 0 for t in total.args)]
    if not differences or product.as_coeff_Mul()[0] > 0:
        return product
    return -product * differences[0] / -differences[0]


def _turned_over(argument: sp.Expr) -> sp.Expr:
    """ln(1/u) as −ln u."""
    return -sp.log(1 / argument) if sp.numer(argument) == 1 else sp.log(argument)


def _stretches(formulas: Formulas, template: Piece, piece: Piece) -> list[_Stretch]:
    span = Span(piece.start, piece.end)
    sign = trend.slope(formulas.problem.lifetime, template)
    if sign is not None and (span.end == sp.oo or not sign.is_nonpositive):
        return [_Stretch(span, sign)]
    slope = piece.hazard.diff(AGE)
    if (sign := trend.sign_of(factored(with_exponentials(slope)))) in (1, -1):
        return [_Stretch(span, sign)]
    if sp.Tuple(slope, *span).free_symbols == {AGE}:
        return _by_enclosing(slope, span)
    return _by_one_turn(slope, span)


def _by_enclosing(slope: sp.Expr, span: Span) -> list[_Stretch]:
    survey, start = Survey(), span.start
    found: list[_Stretch] = []
    while start != span.end and len(found) < _MOST_STRETCHES:
        try:
            sign, end = survey.stretch(slope, Span(start, span.end), "", zeros=True)
        except NotImplementedError:  # a function that has no enclosure
            return []
        if survey.doubts or not sign or end.has(ImplicitRoot):
            return []
        found.append(_Stretch(Span(start, end), sp.S(sign)))
        start = end
    return found if start == span.end else []


def _by_one_turn(slope: sp.Expr, span: Span) -> list[_Stretch]:
    """With letters: the slope is a polynomial that changes its sign once, times a factor of one."""
    slope = slope.xreplace({AGE: AGE + span.start})
    turning = [factor for factor in vanishing(slope) if trend.sign_of(factor) is None]
    if len(turning) != 1 or span.end != sp.oo:
        return []
    multiple = trend.sign_of(factored(slope / turning[0]))
    terms = [term for term in coefficients(turning[0]) if term != 0]
    signs = [sp.sign(term) for term in terms]
    if multiple not in (1, -1) or not all(sign in (1, -1) for sign in signs):
        return []
    # By Descartes' rule, one change of sign among the terms means one root past the start.
    if sum(one != other for one, other in pairwise(signs)) != 1:
        return []
    for root in solved(turning[0], sp.S.Zero, sp.S.Zero):
        if root.is_positive:
            turn, last = span.start + root, multiple * signs[0]
            return [_Stretch(Span(span.start, turn), -last), _Stretch(Span(turn, span.end), last)]
    return []


def _branch(
    formulas: Formulas, template: Piece, piece: Piece, stretch: _Stretch, ages: Sequence[sp.Expr]
) -> Branch | None:
    span, sign = stretch
    rises = not sign.is_negative
    requires = trend.compared(sign, sp.Gt) if rises else sp.true
    points = trial_points(piece.hazard, span, [requires, *formulas.assumptions])
    for age in ages:
        inverse = age.xreplace({THETA: AGE})
        if not returns(1 / piece.hazard, inverse, points):
            continue
        if _is_stated(template) or (
            points and is_identity(1 / piece.hazard, inverse, points[len(points) // 2])
        ):
            first, last = _ratios_at_ends(piece, span, sign)
            if first is None or last is None:
                return None
            return Branch(age, span, rises, *((last, first) if rises else (first, last)), requires)
    return None


def _is_stated(template: Piece) -> bool:
    """Whether the family's own inverse passes substitution, whatever its parameters are."""
    if template.inverse_hazard is None:
        return False
    inverse = template.inverse_hazard.xreplace({LEVEL: AGE})
    return is_identity(template.hazard, inverse, None)


def _ratios_at_ends(
    piece: Piece, span: Span, sign: sp.Expr
) -> tuple[sp.Expr | None, sp.Expr | None]:
    """1/h just inside each end of the span, given that `sign` is positive if it has letters."""
    constant, letter = sign.as_coeff_Add()
    shifted = sp.Dummy(positive=True)  # m − 1
    ratio = 1 / piece.hazard
    if letter.is_Symbol:
        ratio = ratio.xreplace({letter: shifted - constant})
    limits = (limit(ratio, span.start, 1), limit(ratio, span.end, -1))
    first, last = (None if v is None else tidy(v.xreplace({shifted: sign})) for v in limits)
    return first, last


def limit(formula: sp.Expr, age: sp.Expr, side: int) -> sp.Expr | None:
    """The limit from one side of a formula that is not negative; None if none is found."""
    forms: list[Callable[[sp.Expr], sp.Expr]] = [lambda same: same, sp.expand_mul, _inside_out]
    for form in forms:
        value = form(formula).xreplace({AGE: age})
        if not value.has(sp.nan, sp.AccumBounds):
            return sp.oo if value.has(sp.zoo, sp.oo) else value
    if degree_bound(formula) <= _HIGHEST_DEGREE_OF_A_LIMIT:
        return sp.limit(release(formula), AGE, age, "+" if side > 0 else "-")
    if sp.Tuple(formula, age).free_symbols == {AGE}:
        return ends.limit(formula, age, side)
    return None


def _inside_out(formula: sp.Expr) -> sp.Expr:
    return 1 / sp.expand_mul(1 / formula)


@dataclass(frozen=True)
class Inverse:
    """The age at which 1/h is THETA and h rises, for THETA in `domain` and under `requires`."""

    age: sp.Expr
    span: Span
    domain: sp.Interval
    requires: sp.Basic
    #: Whether units fail at no other ages.
    is_whole: bool


def rising_inverse(formulas: Formulas, found: Sequence[Branch]) -> Inverse | None:
    """The rising branches as one function, if each leads into the next without a jump."""
    rising = [branch for branch in found if branch.rises]
    joins = (a.span.end == b.span.start and is_zero(a.low - b.high) for a, b in pairwise(rising))
    if not rising or not all(joins):
        return None
    first, last = rising[0], rising[-1]
    cases = [(branch.age, sp.Ge(THETA, branch.low)) for branch in rising[:-1]]
    span = Span(first.span.start, last.span.end)
    return Inverse(
        sp.Piecewise(*cases, (last.age, True)),
        span,
        sp.Interval.open(last.low, first.high),
        sp.And(*(branch.requires for branch in rising)),
        is_whole=span == (formulas.pieces[0].start, formulas.pieces[-1].end),
    )
