"""Values for letters, at which a formula can be tried. The same letters get the same values."""

import random
from collections.abc import Iterable, Iterator

import sympy as sp

Draw = dict[sp.Symbol, sp.Rational]
_ATTEMPTS = 200
_DECADES_AN_ATTEMPT = 0.1  # the range widens, in case a condition asks for a large value


def draws(letters: Iterable[sp.Symbol], conditions: Iterable[sp.Basic] = ()) -> Iterator[Draw]:
    """Positive values of three digits that meet the conditions; one draw if there is no letter."""
    letters, conditions = sorted(letters, key=str), list(conditions)
    chance = random.Random(0)
    for attempt in range(_ATTEMPTS if letters else 1):
        decades = 0.7 + _DECADES_AN_ATTEMPT * attempt
        values = (10 ** chance.uniform(-decades, decades) for _ in letters)
        draw = {letter: sp.Rational(f"{v:.3g}") for letter, v in zip(letters, values, strict=True)}
        floats = {letter: sp.Float(value) for letter, value in draw.items()}
        if all(_holds(condition, floats) for condition in conditions):
            yield draw


def _holds(condition: sp.Basic, values: dict[sp.Symbol, sp.Float]) -> bool:
    try:
        return bool(sp.S(condition).xreplace(values))
    except TypeError:  # a side is not real
        return False
