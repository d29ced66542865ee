"""The machinery behind a named family: its parameters, their checks, and the shift by `loc`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache, partial
from inspect import signature
from types import MappingProxyType
from typing import Any, ClassVar

import sympy as sp

from symreplan.errors import InputError, suggestion
from symreplan.expressions.quantities import Quantity, as_quantity, plain, require
from symreplan.expressions.special import AGE
from symreplan.lifetimes.base import Lifetime, Piece

# Libraries disagree on these: Gamma(alpha=2, beta=3) has mean 6 in one and 2/3 in another.
_AMBIGUOUS = ("alpha", "beta", "lambda", "lambda_", "lam", "eta", "theta", "k", "gamma")
# R's survreg fits log life = Intercept + Scale × error, so its Scale is no scale of ours.
_FROM_SURVREG = {
    "weibull": "shape=1/Scale, scale=exp(Intercept)",
    "loglogistic": "shape=1/Scale, scale=exp(Intercept)",
    "lognormal": "mu=Intercept, sigma=Scale",
    "exponential": "scale=exp(Intercept)",
}
LARGEST_SHAPE = 100_000
_MAY_BE_ZERO = ("loc", "low", "mode")


@dataclass(frozen=True)
class Definition:
    """A family's mathematics: its pieces from age 0 on, and its mean."""

    pieces: list[Piece]
    mean: sp.Expr


def smooth(
    B: sp.Expr,
    h: sp.Expr,
    M: sp.Expr,
    mean: sp.Expr,
    *,
    F: sp.Expr | None = None,
    inverse: sp.Expr | None = None,
    end: sp.Expr = sp.oo,
) -> Definition:
    """A definition of one piece, up to the age `end`. `inverse` is the age at which h is LEVEL.

    F is 1 − B unless given. That keeps the digits of a small F if B is an exponential or a power.
    """
    return Definition([Piece(sp.S.Zero, end, B, 1 - B if F is None else F, h, M, inverse)], mean)


class Family(Lifetime):
    """A named lifetime. A subclass gives `define`, whose keywords are the parameters.

    `define` gets symbols, except that a parameter of 0 or 1 comes as that number. Parameters must
    be positive, but for `mu` and those that may be zero.
    """

    name: ClassVar[str]
    #: The name in a sentence, if that differs.
    title: ClassVar[str] = ""
    defaults: ClassVar[Mapping[str, int]] = {}
    #: The parameter that shifts the family by a failure-free period.
    shift: ClassVar[str] = "loc"
    takes_rate: ClassVar[bool] = False
    _parameters: dict[str, sp.Expr]
    _mean: sp.Expr

    @staticmethod
    def define(*parameters: Any, **named: Any) -> Definition:
        raise NotImplementedError

    @classmethod
    def parameter_names(cls) -> tuple[str, ...]:
        return _parameter_names(cls.define, cls.shift)

    def __init__(self, /, *unnamed: Quantity, **given: Quantity | None) -> None:
        if unnamed:
            raise self.unnamed_error()
        stated = {name: value for name, value in given.items() if value is not None}
        parameters = self._complete(self._translate(stated))
        for name, value in parameters.items():
            if name != "mu":
                require(value, name, zero_allowed=name in _MAY_BE_ZERO)
        _require_within_limits(parameters)
        self._check(parameters)
        # A 0 or a 1 goes in as itself: it shortens the formulas, and may select a special one.
        fixed = tuple(value if value in (0, 1) else None for value in parameters.values())
        definition = _shifted_definition(self.define, self.shift, fixed)
        values = {_placeholder(name): value for name, value in parameters.items()}
        pieces = [
            p for p in definition.pieces if p.end.xreplace(values) != p.start.xreplace(values)
        ]
        self._freeze(
            _parameters=parameters, template=tuple(pieces), values=values, _mean=definition.mean
        )

    @classmethod
    def unnamed_error(cls) -> InputError:
        return InputError(
            f"name each parameter, since libraries order them differently: {cls._example()}"
        )

    @classmethod
    def _example(cls) -> str:
        names = (name for name in cls.parameter_names() if name != "loc")
        return f"{cls.name}({', '.join(f'{name}=…' for name in names)})"

    def _complete(self, given: dict[str, Quantity]) -> dict[str, sp.Expr]:
        """Every parameter as an exact number, unless one is unknown or missing."""
        names = self.parameter_names()
        for name in given:
            if name.lower() == "intercept" and self.name in _FROM_SURVREG:
                raise InputError(
                    f"{self.name} has no intercept. From the Intercept and the Scale that R's "
                    f"survreg prints, write {self.name}({_FROM_SURVREG[self.name]})"
                )
            if name in _AMBIGUOUS and name not in names:
                raise InputError(
                    f"{name!r} means different things in different libraries. Write "
                    + self._example()
                    + (", or give the rate, which is 1/scale" if self.takes_rate else "")
                )
            if name not in names:
                raise InputError(
                    f"{self.name} has no parameter {name!r}. {suggestion(name, names)}"
                )
        given = {"loc": 0, **self.defaults, **given}
        if missing := [name for name in names if name not in given]:
            raise InputError(f"{self.name} needs {' and '.join(missing)}: write {self._example()}")
        return {name: as_quantity(given[name], name) for name in names}

    def _translate(self, given: dict[str, Quantity]) -> dict[str, Quantity]:
        """Other ways to give the parameters, turned into ours."""
        if self.takes_rate and "rate" in given:
            if "scale" in given:
                raise InputError(f"give {self.name} a rate or a scale, not both: rate = 1/scale")
            given["scale"] = 1 / require(as_quantity(given.pop("rate"), "rate"), "rate")
        return given

    def _check(self, parameters: dict[str, sp.Expr]) -> None:
        """Refuse parameters that are impossible together."""

    @property
    def parameters(self) -> Mapping[str, sp.Expr]:
        return MappingProxyType(self._parameters)

    def with_parameters(self, **changes: Quantity) -> "Family":
        """The same family with some parameters changed."""
        return type(self)(**{**self._parameters, **self._translate(changes)})

    def substituted(self, changes: Mapping[sp.Symbol, sp.Expr]) -> "Family":
        return type(self)(**{name: v.xreplace(changes) for name, v in self._parameters.items()})

    def mean_template(self) -> sp.Expr:
        return self._mean

    def __reduce__(self) -> tuple[object, ...]:
        return partial(type(self), **self._parameters), ()

    def _arguments(self) -> str:
        shown = [item for item in self._parameters.items() if item != ("loc", 0)]
        return ", ".join(f"{name}={plain(value)}" for name, value in shown)

    def __str__(self) -> str:
        return f"{self.name}({self._arguments()})"

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._arguments()})"


def _require_within_limits(parameters: dict[str, sp.Expr]) -> None:
    shape = parameters.get("shape", sp.S.One)
    if shape.is_number and shape > LARGEST_SHAPE:
        raise InputError(
            f"shape is past the limit of {LARGEST_SHAPE:,}; is it in the scale's place?"
        )


@cache
def _placeholder(name: str) -> sp.Symbol:
    return sp.Symbol(name, real=True) if name == "mu" else sp.Symbol(name, positive=True)


@cache
def _parameter_names(define: Callable[..., Definition], shift: str) -> tuple[str, ...]:
    return tuple(dict.fromkeys([*signature(define).parameters, shift]))


@cache
def _shifted_definition(
    define: Callable[..., Definition], shift: str, fixed: tuple[sp.Expr | None, ...]
) -> Definition:
    names = _parameter_names(define, shift)
    symbols = {n: _placeholder(n) if v is None else v for n, v in zip(names, fixed, strict=True)}
    loc = symbols[shift]
    definition = define(**{name: value for name, value in symbols.items() if name != "loc"})
    pieces = [Piece.failure_free(loc)]
    for piece in definition.pieces:
        piece = piece.map(lambda formula: formula.xreplace({AGE: AGE - loc}))
        inverse = None if piece.inverse_hazard is None else piece.inverse_hazard + loc
        pieces.append(
            replace(
                piece,
                start=piece.start + loc,
                end=sp.oo if piece.end == sp.oo else piece.end + loc,
                area=piece.area + loc,
                inverse_hazard=inverse,
            )
        )
    return Definition(pieces, definition.mean + loc)
