"""Mixtures: each unit is drawn afresh from one of several populations."""

from collections.abc import Iterable, Mapping
from itertools import pairwise

import sympy as sp

from symreplan.errors import InputError
from symreplan.expressions.quantities import Quantity, as_quantity, plain, require
from symreplan.lifetimes.base import Doubt, Lifetime, Piece

MOST_COMPONENTS = 20


class Mixture(Lifetime):
    """A mixture of lifetimes, from (weight, lifetime) pairs whose weights add up to 1.

    >>> from symreplan import Uniform
    >>> Mixture([(0.25, Uniform(high=1)), (0.75, Uniform(high=3))]).mean
    5/4
    """

    components: tuple[tuple[sp.Expr, Lifetime], ...]

    def __init__(self, components: Iterable[tuple[Quantity, Lifetime]]) -> None:
        parts = _checked(components)
        values: dict[sp.Symbol, sp.Expr] = {}
        for index, (weight, part) in enumerate(parts):
            values[_weight(index)] = weight
            values |= {new: part.values[old] for old, new in _renaming(part, index).items()}
        self._freeze(components=parts, values=values, cancels=any(p.cancels for _, p in parts))
        self._freeze(is_typed=any(part.is_typed for _, part in parts))
        ends = {
            edge: self._renamed(piece.end, index)
            for index, (_, part) in enumerate(parts)
            for edge, piece in zip(part.edges[1:], part.template, strict=True)
        }
        try:
            ages = sorted(ends)
        except TypeError:
            raise InputError(
                "the order of the ages at which the parts of the mixture begin and end is "
                "unknown; give loc, low, mode and high as numbers"
            ) from None
        limits = pairwise([sp.S.Zero, *(ends[age] for age in ages)])
        pieces = (self._piece(age, *limit) for age, limit in zip(ages, limits, strict=True))
        self._freeze(template=tuple(pieces))

    def _renamed(self, formula: sp.Expr, index: int) -> sp.Expr:
        return formula.xreplace(_renaming(self.components[index][1], index))

    def _piece(self, age: sp.Expr, start: sp.Expr, end: sp.Expr) -> Piece:
        """The mixture's formulas just before an age."""
        terms = []
        for index, (_, part) in enumerate(self.components):
            live = [p for p, edge in zip(part.template, part.edges[1:], strict=True) if edge >= age]
            if live:
                p = live[0]
                formulas = (p.survival, p.failure, p.survival * p.hazard, p.area)
            else:
                formulas = (sp.S.Zero, sp.S.One, sp.S.Zero, part.mean_template())
            terms.append([_weight(index) * self._renamed(formula, index) for formula in formulas])
        B, F, f, M = (sp.Add(*column) for column in zip(*terms, strict=True))
        return Piece.failure_free(end) if F == 0 else Piece(start, end, B, F, f / B, M)

    def substituted(self, changes: Mapping[sp.Symbol, sp.Expr]) -> "Mixture":
        return Mixture(
            (w.xreplace(changes), part.substituted(changes)) for w, part in self.components
        )

    def mean_template(self) -> sp.Expr:
        means = [part.mean_template() for _, part in self.components]
        return sp.Add(*(_weight(i) * self._renamed(mean, i) for i, mean in enumerate(means)))

    def doubts(self, horizon: sp.Expr = sp.oo) -> tuple[Doubt, ...]:
        return tuple(doubt for _, part in self.components for doubt in part.doubts(horizon))

    def __reduce__(self) -> tuple[object, ...]:
        return Mixture, (self.components,)

    def __str__(self) -> str:
        return " + ".join(f"{plain(weight)}*{part}" for weight, part in self.components)

    def __repr__(self) -> str:
        pairs = (f"({plain(weight)}, {part!r})" for weight, part in self.components)
        return f"Mixture([{', '.join(pairs)}])"


def _weight(index: int) -> sp.Symbol:
    return sp.Symbol(f"weight_{index}", positive=True)


def _renaming(part: Lifetime, index: int) -> dict[sp.Symbol, sp.Symbol]:
    return {old: sp.Symbol(f"{old.name}_{index}", **old.assumptions0) for old in part.values}


def _checked(
    components: Iterable[tuple[Quantity, Lifetime]],
) -> tuple[tuple[sp.Expr, Lifetime], ...]:
    try:
        pairs = [(weight, part) for weight, part in components]
    except (TypeError, ValueError):
        raise InputError("a mixture takes a list of (weight, lifetime) pairs") from None
    if len(pairs) > MOST_COMPONENTS:
        raise InputError(f"a mixture has at most {MOST_COMPONENTS} parts; merge similar ones")
    parts: list[tuple[sp.Expr, Lifetime]] = []
    for weight, part in pairs:
        weight = require(as_quantity(weight, "a weight"), "a weight", zero_allowed=True)
        if not isinstance(part, Lifetime) or not part.template:
            raise InputError("each part of a mixture must be a family, such as Weibull(…)")
        if part.jumps:
            raise InputError("a discrete life cannot be mixed; list all ages in one discrete(…)")
        if any(piece.area.has(sp.Integral) for piece in part.template):
            raise InputError(f"{part} has no closed form to mix; type the mixture as one formula")
        inner = part.components if isinstance(part, Mixture) else [(sp.S.One, part)]
        parts += [(weight * share, lifetime) for share, lifetime in inner if weight != 0]
    total = sp.Add(*(weight for weight, _ in parts))
    if total != 1:
        raise InputError(f"the weights of a mixture must add up to 1, not to {plain(total)}")
    return tuple(parts)
