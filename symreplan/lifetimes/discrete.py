"""A life that ends at one of a few ages.

The paper's F(x) is P(X < x), so a unit that is taken out exactly at such an age has not failed.
"""

from collections.abc import Mapping
from types import MappingProxyType

import sympy as sp

from symreplan.errors import InputError
from symreplan.expressions.quantities import Quantity, as_quantity, plain, require
from symreplan.expressions.special import AGE
from symreplan.lifetimes.base import Lifetime, Piece

MOST_ATOMS = 500
HOW = '"discrete(2: 0.1, 3: 0.9)"'


class Discrete(Lifetime):
    """A life with a few possible ages, from a mapping of each age to its chance.

    A unit that is taken out exactly at one of them has not failed. The hazard is 0 between them.

    >>> life = Discrete({2: 0.1, 3: 0.9})
    >>> life.survival(2), life.survival(2.5), life.survival(3), life.mean
    (1, 9/10, 9/10, 29/10)
    """

    jumps = True
    _chances: dict[sp.Expr, sp.Expr]

    def __init__(self, chances: Mapping[Quantity, Quantity]) -> None:
        atoms = _checked(chances)
        pieces = []
        start, B, M = sp.S.Zero, sp.S.One, sp.S.Zero
        for age, chance in atoms.items():
            if age > 0:
                pieces.append(Piece(start, age, B, 1 - B, sp.S.Zero, M + B * (AGE - start)))
            M += B * (age - start)
            start, B = age, B - chance
        self._freeze(_chances=atoms, template=tuple(pieces), values={})

    @property
    def chances(self) -> Mapping[sp.Expr, sp.Expr]:
        """The chance of each age, in order of age."""
        return MappingProxyType(self._chances)

    def mean_template(self) -> sp.Expr:
        return sp.Add(*(age * chance for age, chance in self._chances.items()))

    def __reduce__(self) -> tuple[object, ...]:
        return Discrete, (self._chances,)

    def _listed(self) -> str:
        return ", ".join(f"{plain(age)}: {plain(p)}" for age, p in self._chances.items())

    def __str__(self) -> str:
        return f"discrete({self._listed()})"

    def __repr__(self) -> str:
        return f"Discrete({{{self._listed()}}})"


def _checked(chances: Mapping[Quantity, Quantity]) -> dict[sp.Expr, sp.Expr]:
    if not isinstance(chances, Mapping):
        raise InputError("Discrete takes a dict of ages and chances, such as {2: 0.1, 3: 0.9}")
    if len(chances) > MOST_ATOMS:
        raise InputError(f"a discrete life has at most {MOST_ATOMS} ages; merge close ones")
    atoms: dict[sp.Expr, sp.Expr] = {}
    for given, chance in chances.items():
        age = _rational(given, "an age")
        require_new(age, atoms)
        atoms[age] = _rational(chance, "a chance")
    if (total := sp.Add(*atoms.values())) != 1:
        raise InputError(f"the chances of a discrete life must add up to 1, not to {plain(total)}")
    if atoms.get(sp.S.Zero) == 1:
        raise InputError("every unit of this life fails at once; give an age above 0")
    return {age: atoms[age] for age in sorted(atoms) if atoms[age]}


def require_new(age: sp.Expr, earlier: Mapping[sp.Expr, sp.Expr]) -> None:
    if age in earlier:
        raise InputError(f"the age {plain(age)} is given twice; add its chances together")


def _rational(value: Quantity, name: str) -> sp.Expr:
    name = f"{name} of a discrete life"
    number = require(as_quantity(value, name), name, zero_allowed=True)
    if not number.is_Rational:
        raise InputError(f"{name} must be a decimal or a fraction, not {plain(number)[:40]!r}")
    return number
