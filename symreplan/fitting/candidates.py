"""What is to be fitted: a family, of which some parameters may be given."""

from collections.abc import Mapping
from typing import NamedTuple

import sympy as sp

from symreplan.errors import InputError, suggestion
from symreplan.lifetimes.families import FAMILIES
from symreplan.lifetimes.family import Family
from symreplan.lifetimes.recognition import named_values

_RANKED = ("weibull", "lognormal", "gamma", "loglogistic", "exponential")
_FITTED = (*_RANKED, "gompertz")


class Candidate(NamedTuple):
    family: str
    fixed: Mapping[str, sp.Expr]

    @property
    def names(self) -> list[str]:
        """Its parameters. No shift is fitted."""
        return [name for name in FAMILIES[self.family].parameter_names() if name != "loc"]

    @property
    def free(self) -> list[str]:
        return [name for name in self.names if name not in self.fixed]


def candidates(family: str | type[Family] | None) -> list[Candidate]:
    """The one that is asked for, or else those of the ranking."""
    if family is None:
        return [Candidate(name, {}) for name in _RANKED]
    words, bracket, rest = str(getattr(family, "name", family)).partition("(")
    name = "".join(filter(str.isalnum, words)).lower()
    if name not in _FITTED:
        others = f"Choose from {', '.join(_FITTED)}"
        advice = others if name in FAMILIES else suggestion(name, _FITTED)
        raise InputError(f"cannot fit the family {name[:30]!r}. {advice}")
    return [_with_given(name, named_values(name, bracket + rest) if bracket else {})]


def _with_given(name: str, given: dict[str, sp.Expr]) -> Candidate:
    if letters := [key for key, value in given.items() if not value.is_number]:
        raise InputError(f"give a number for {letters[0]}, or leave it out to have it fitted")
    # The family checks the values, and turns a rate into a scale. What stays a letter is free.
    unknown = {key: sp.Symbol(key, positive=True) for key in Candidate(name, {}).names}
    values = FAMILIES[name](**unknown).with_parameters(**given).parameters
    if values["loc"] != 0:
        raise InputError(
            "a fit has no failure-free period. Subtract loc from every age, fit those, and add "
            "loc to the lifetime that results"
        )
    candidate = Candidate(name, {key: values[key] for key in unknown if values[key].is_number})
    if not candidate.free:
        raise InputError(
            f"every parameter of {name} is given, so nothing is left to fit. Leave one out, or use "
            "it as the lifetime without any records"
        )
    return candidate
