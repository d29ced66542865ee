"""A problem's formulas in the shape that a person would write, to put into general equations."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from itertools import islice, pairwise

import sympy as sp
from sympy.printing.printer import Printer

from symreplan.arithmetic.digits import EnclosedIntegral
from symreplan.expressions.quantities import plain
from symreplan.expressions.rewriting import shortest
from symreplan.expressions.sizes import size
from symreplan.expressions.special import AGE, Held, release, standard
from symreplan.lifetimes.base import Piece
from symreplan.problem import Problem
from symreplan.symbolic.stationarity import GENERAL, MOST_DERIVED_INTERVALS, tails, unfold
from symreplan.symbolic.unspecified import B, F, M, Unspecified, dk0, dkbar, f, h

_LETTERS = {"shape": "m", "scale": "s", "loc": "l", "weight": "p", "low": "alpha", "high": "beta"}
_LETTERS |= {"mode": "nu", "mu": "mu", "sigma": "sigma", "a": "a", "b": "b", "c": "c", "t": "t"}
_MOST_DIGITS = 5
_LONGEST_FORMULA = 1000  # well past what a derivation prints
_LONGEST_VALUE = 30  # that still fits in a sentence
_TAILS = set(tails(MOST_DERIVED_INTERVALS))


class Lettered(Held):
    """A number with many digits, which formulas show as a letter."""

    letter: sp.Symbol

    def __new__(cls, value: sp.Rational, letter: sp.Symbol) -> "Lettered":
        number = super().__new__(cls, value)
        number.letter = letter
        return number

    def __getnewargs__(self) -> tuple[sp.Expr, ...]:
        return self.value, self.letter

    _hashable_content = __getnewargs__

    def _sympystr(self, printer: Printer) -> str:
        return printer._print(self.letter)

    _latex = _sympystr


def tidy(expression: sp.Expr) -> sp.Expr:
    """The expression with each polynomial factor multiplied out, where that makes it shorter."""
    if expression.is_Mul:
        return sp.Mul(*map(tidy, expression.args))
    if not expression.is_Add:
        return expression
    expression = sp.Add(*map(tidy, expression.args))
    # K_{i+1} B(T_i) stays a product, so that (14) can still be seen.
    later = {x for x in expression.free_symbols if x in _TAILS or x.name.startswith("K[")}
    own, tail = expression.as_independent(*later, as_Add=True)
    if tail != 0:
        return tidy(own) + tail
    if size(expression) > 100 or expression.has(sp.Function, sp.Integral):
        return expression
    if not all(power.exp.is_Integer for power in expression.atoms(sp.Pow)):
        return expression
    return min(sp.expand(expression), expression, key=size)


def _filled(part: sp.Basic, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Basic:
    """Put the values in, keeping (x/1000)^2.5 whole where SymPy would make √10 x^(5/2)/10⁸."""
    if not part.has(*values):
        return part
    if part.is_Symbol:
        return values[part]
    first, *rest = (_filled(argument, values) for argument in part.args)
    if part.is_Pow and (n := rest[0]).is_Rational and abs(n) not in (0, sp.S.Half, 1, 2, 3):
        rest = [n if first == AGE else sp.sign(n) * Held(abs(n))]
    if isinstance(part, sp.gamma | sp.lowergamma | sp.uppergamma) and first.is_Rational:
        first = Held(first) if first > 5 else first
    return part.func(first, *rest)


def _collected(area: sp.Expr) -> sp.Expr:
    """M with one exponential and two polynomials before it, as Erlang's has, in a single term."""
    functions = area.atoms(sp.Function)
    plain = all(power.exp.is_Integer for power in area.atoms(sp.Pow)) and size(area) < 200
    if not (plain and [type(f) for f in functions] == [sp.exp] and area.count(sp.exp) > 1):
        return area
    mark = sp.Dummy()
    constant, varying = sp.expand(area.subs(*functions, mark)).as_independent(mark, as_Add=True)
    return constant + sp.factor_terms(sp.expand(varying / mark)) * next(iter(functions))


def _abridged(piece: Piece) -> Piece:
    """B, F and M under their names once they are long: each repeats all the pieces before it."""

    def short(formula: sp.Expr, name: type[B | F | M]) -> sp.Expr:
        beyond = islice(sp.preorder_traversal(formula), _LONGEST_FORMULA, None)
        return formula if next(beyond, None) is None else name(AGE)

    survival, failure = short(piece.survival, B), short(piece.failure, F)
    return replace(piece, survival=survival, failure=failure, area=short(piece.area, M))


def _not_zero(total: sp.Expr) -> sp.Ne:
    """m − 1 ≠ 0 as m ≠ 1."""
    added = sp.Add(*(term for term in total.args if not term.could_extract_minus_sign()))
    return sp.Ne(*sorted([added, added - total], key=lambda side: side.is_number), evaluate=False)


class Formulas:
    """`pieces` are those in which a unit can fail, and `constants` are a, b, c and t."""

    def __init__(self, problem: Problem) -> None:
        self.problem, life = problem, problem.lifetime
        self.is_general = isinstance(life, Unspecified) or not life.template
        self.letters: list[Lettered] = []
        self.values = {name: self._short(name, value) for name, value in life.values.items()}
        self.constants = tuple(map(self._short, GENERAL.constants, problem.constants))
        template = () if self.is_general else life.template
        self.templates = [piece for piece in template if piece.failure != 0]
        shown = map(_abridged, self.templates) if len(self.templates) > 1 else self.templates
        filled = (piece.map(self.fill) for piece in shown)
        self.pieces = [replace(piece, area=_collected(piece.area)) for piece in filled]
        if life.is_typed and not self.letters:
            self.pieces = [replace(piece, hazard=shortest(piece.hazard)) for piece in self.pieces]

    @cached_property
    def assumptions(self) -> list[sp.Basic]:
        """What the letters must meet, beyond being positive, for this to be a lifetime."""
        ordered = (sp.Lt(*pair) for pair in pairwise(self.problem.lifetime.edges))
        return [condition for condition in ordered if condition != sp.true]

    @cached_property
    def exclusions(self) -> list[sp.Ne]:
        """The values of a letter at which B or M, as they are written, would divide by 0."""
        formulas = sp.Tuple(*(sp.Tuple(piece.survival, piece.area) for piece in self.pieces))
        powers = (p for p in formulas.atoms(sp.Pow) if p.exp.is_negative and not p.has(AGE))
        divisors = {power.base.primitive()[1] for power in powers}
        widths = {(condition.gts - condition.lts).primitive()[1] for condition in self.assumptions}
        doubtful = (d for d in sp.ordered(divisors) if d.is_Add and d.is_nonzero is None)
        kept = (d for d in doubtful if d.free_symbols and not {d, -d} & widths)
        return list(dict.fromkeys(map(_not_zero, kept)))

    @property
    def has_letters(self) -> bool:
        """Whether anything but the horizon is a symbol."""
        costs = sp.Tuple(*self.problem.constants[:3])
        return bool(self.problem.lifetime.free_symbols or costs.free_symbols)

    def at(self, function: type[B | F | M], age: sp.Expr) -> sp.Expr:
        """B, F or M at an edge or a turn of the hazard: written out, unless that is long."""
        if age == self.pieces[0].start:
            return {B: sp.S.One, F: sp.S.Zero, M: age}[function]
        life = self.problem.lifetime
        if age == self.pieces[-1].end and function is M:
            value = self.fill(life.mean_template())
        elif age == self.pieces[-1].end and age != sp.oo:
            value = sp.S(int(function is F))
        else:
            piece = next((p for p in self.pieces if p.end == age), None) or self.piece_around(age)
            value = {B: piece.survival, F: piece.failure, M: piece.area}[function]
            value = value.xreplace({AGE: age})
        is_plain = (
            not value.has(sp.Integral, sp.Piecewise, sp.nan) and size(value) <= _LONGEST_VALUE
        )
        return tidy(value) if is_plain else function(age)

    def piece_around(self, age: sp.Expr) -> Piece:
        """The piece that begins at the age or holds it."""
        later = (p for p in self.pieces[:0:-1] if release(age - p.start).is_nonnegative)
        return next(later, self.pieces[0])

    def _short(self, placeholder: sp.Symbol, value: sp.Expr) -> sp.Expr:
        digits = plain(value).partition("e")[0].replace(".", "").strip("-0")
        if not value.is_Rational or (len(digits) <= _MOST_DIGITS + ("/" in digits)):
            return value
        stem, _, index = placeholder.name.partition("_")
        letter = _LETTERS.get(stem, stem) + (f"_{int(index) + 1}" if index else "")
        # μ_i is taken, and a letter cannot stand for a number and for a user's symbol at once.
        theirs = {symbol.name for symbol in self.problem.free_symbols}
        if value < 0 or letter.startswith("mu_") or letter in theirs:
            return sp.sign(value) * Held(abs(value))
        self.letters.append(Lettered(value, sp.Symbol(letter)))
        return self.letters[-1]

    def fill(self, template: sp.Expr) -> sp.Expr:
        """A formula of the lifetime's template, with its parameters."""
        return _filled(standard(template), self.values).replace(sp.Integral, EnclosedIntegral)

    def density(self, piece: Piece) -> sp.Expr:
        """F′: as h B, unless the derivative is clearly shorter."""
        derivative, product = tidy(piece.failure.diff(AGE)), tidy(piece.hazard * piece.survival)
        return product if size(product) <= 1.2 * size(derivative) else derivative

    @cached_property
    def _functions(self) -> dict[sp.Expr, sp.Expr]:
        (piece,) = self.pieces
        named = {B: piece.survival, F: piece.failure, M: piece.area, h: piece.hazard}
        return {**named, f: self.density(piece)}

    def with_constants(self, general: sp.Expr) -> sp.Expr:
        """A general expression with this problem's a, b, c and t."""
        return general.xreplace(dict(zip(GENERAL.constants, self.constants, strict=True)))

    def written_out(self, general: sp.Expr) -> sp.Expr:
        """A general expression with the constants, and the lifetime too if it has one formula."""
        if general.has(dk0, dkbar):
            factors = (sp.expand_mul(unfold(part)) for part in sp.Mul.make_args(general))
            general = sp.Mul(*(sp.collect(part, list(part.atoms(f))) for part in factors))
        if len(self.pieces) != 1:
            return self.with_constants(unfold(general))
        general = self.with_constants(unfold(general))
        # B/F′ is 1/h, which is the simpler formula.
        general = general.xreplace({1 / d: 1 / (h(*d.args) * B(*d.args)) for d in general.atoms(f)})
        formulas = {
            call: self._functions[call.func].xreplace({AGE: call.args[0]})
            for call in general.atoms(*self._functions)
        }
        return tidy(general.xreplace(formulas))
