"""The user's letters and ours. Where they clash, ours give way.

A derivation is worked in stand-ins for the user's letters, which are positive and can be taken for
nothing of ours. At the end the user's own symbols come back, and ours are renamed.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping
from itertools import chain, count
from typing import NamedTuple

import sympy as sp

from symreplan.expressions.quantities import Quantity
from symreplan.expressions.special import LEVEL
from symreplan.problem import Problem, quantities, substituted
from symreplan.symbolic import unspecified as named

#: Each of our letters, with the one that replaces it.
_ALTERNATIVES = {"T": "tau", "theta": "psi", "lamda": "kappa", "mu": "omega", "k": "V", "K": "R"}
_ALTERNATIVES |= {"h": "r", "B": "G", "F": "P", "M": "A", "u": "v", "z": "y", "i": "l", "j": "q"}
_ALTERNATIVES |= {"a": "a_0", "b": "b_0", "c": "c_0", "t": "t_1"}
_SPARE = ("chi", "phi", "xi", "rho", "Phi", "Psi", "Omega", "Lambda", "Theta", "U", "Y", "Z", "L")
_INDEXED, _NEVER_BARE = ("T", "theta", "mu", "k", "K"), ("mu", "K")
#: The letter of each of our functions, and what follows it.
_FUNCTIONS = {
    named.profit: ("k", ""),
    named.k0: ("k", "_0"),
    named.kbar: ("k", "bar"),
    named.dk0: ("k", "prime_0"),
    named.dkbar: ("k", "barprime"),
    named.h: ("h", ""),
    named.h_before: ("h", "_minus"),
    named.h_after: ("h", "_plus"),
    named.B: ("B", ""),
    named.F: ("F", ""),
    named.f: ("F", "prime"),
    named.M: ("M", ""),
}


class _Name(NamedTuple):
    stem: str
    rest: str


def _parts(name: str) -> _Name:
    """The letter as it is printed, and any star or index: λ, lambda and lamda are one letter."""
    found = re.fullmatch(r"([^\W\d_]+?)((?:star)?(?:_.*|\d+)?)", name)
    stem, rest = found.groups() if found else (name, "")
    spelt = unicodedata.name(stem, "") if len(stem) == 1 else ""
    if spelt.startswith("GREEK SMALL LETTER"):
        stem = spelt.split()[-1].lower()
    return _Name(stem.replace("lambda", "lamda"), rest)


def _letters(problem: Problem) -> set[sp.Symbol]:
    """The free symbols, less the F of an unspecified lifetime, which is ours."""
    return sp.Tuple(*problem.lifetime.values.values(), *quantities(problem).values()).free_symbols


def renaming(problem: Problem) -> dict[str, str]:
    """A new name for each of our letters that the problem uses for something else."""
    theirs = {_parts(symbol.name) for symbol in _letters(problem)}
    constants = dict(zip("abct", problem.constants, strict=True))
    taken = {stem for stem, _ in theirs} | {symbol.name for symbol in _letters(problem)}
    names = {}
    for stem, alternative in _ALTERNATIVES.items():
        own = constants[stem].name if stem in constants and constants[stem].is_Symbol else None
        as_bare = (stem, "") in theirs and stem not in _NEVER_BARE and own != stem
        as_indexed = stem in _INDEXED and any(name.stem == stem and name.rest for name in theirs)
        if as_bare or as_indexed:
            choices = chain([alternative], _SPARE, ("Z" * length for length in count(2)))
            names[stem] = own or next(choice for choice in choices if choice not in taken)
            taken.add(names[stem])
    return names


def with_own_constants(
    lifetime: object, given: Mapping[str, Quantity], **options: Quantity
) -> Problem:
    """A problem whose constants are their own letters unless `given`, and differ from the rest."""
    trial = Problem(lifetime, *(given.get(letter, 1) for letter in "abct"), **options)
    names = renaming(trial)
    constants = (given.get(letter, names.get(letter, letter)) for letter in "abct")
    return Problem(trial.lifetime, *constants, **options)


class Letters:
    """`problem` is the one in stand-ins. `restored` turns a formula in those into the user's."""

    def __init__(self, original: Problem) -> None:
        self.names = renaming(original)
        #: Those of our letters that `restored` has met, and so renamed.
        self.renamed: set[str] = set()
        times = Counter(symbol.name for symbol in _letters(original))
        signed = _may_be_negative(original)
        stand_ins = {}
        for symbol in sorted(_letters(original), key=sp.default_sort_key):
            is_apart = (
                _parts(symbol.name).stem in (*self.names, LEVEL.name) or times[symbol.name] > 1
            )
            sign = "real" if symbol in signed else "positive"
            if is_apart or not getattr(symbol, f"is_{sign}"):
                stand_ins[symbol] = (sp.Dummy if is_apart else sp.Symbol)(
                    symbol.name, **{sign: True}
                )
        self._theirs = {stand_in: symbol for symbol, stand_in in stand_ins.items()}
        self.problem = substituted(original, stand_ins) if stand_ins else original

    @property
    def taken(self) -> set[str]:
        """The names of the user's letters, and our new ones."""
        return {symbol.name for symbol in _letters(self.problem)} | {*self.names.values()}

    @property
    def change_nothing(self) -> bool:
        return not self._theirs

    def restored(self, part: sp.Basic) -> sp.Basic:
        if part.is_Symbol:
            return self._theirs.get(part) or self._symbol(part)
        inner = [self.restored(argument) for argument in part.args]
        stem, rest = _FUNCTIONS.get(part.func, ("", ""))
        if stem in self.names:
            self.renamed.add(stem)
            return sp.Function(self.names[stem] + rest)(*inner)
        if tuple(inner) == part.args:
            return part
        if isinstance(part, sp.Rel | sp.Contains | sp.And):
            return part.func(*inner, evaluate=False)
        return part.func(*inner)

    def _symbol(self, symbol: sp.Symbol) -> sp.Symbol:
        if symbol.is_Dummy or symbol in _letters(self.problem):
            return symbol
        stem, rest = _parts(symbol.name)
        if "i" in self.names and re.search("_i", rest):
            self.renamed.add("i")
            rest = rest.replace("_i", f"_{self.names['i']}")
        if stem in self.names and not (rest and stem in "abct"):
            self.renamed.add(stem)
            stem = self.names[stem]
        is_same = (stem, rest) == _parts(symbol.name)
        return symbol if is_same else sp.Symbol(stem + rest, **symbol.assumptions0)


def _may_be_negative(problem: Problem) -> set[sp.Symbol]:
    """The letters that occur only in a parameter such as the mean of a normal law."""
    values = problem.lifetime.values.items()
    free = sp.Tuple(*(value for name, value in values if not name.is_positive)).free_symbols
    positive = (value for name, value in values if name.is_positive)
    bound = sp.Tuple(*positive, *quantities(problem).values())
    return {symbol for symbol in free - bound.free_symbols if not symbol.is_positive}
