"""How the name of a symbol is read: T_1, thetastar_i and Vbarprime are T₁, θᵢ* and V̄′."""

import re
from typing import NamedTuple

_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)
GREEK = dict(zip(_GREEK_NAMES.split(), "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ", strict=True))
_NAME = re.compile(
    r"(?P<stem>[^\W\d_]+?)(?P<star>star)?(?P<bar>bar)?(?P<prime>prime)?"
    r"(?:_?(?P<number>\d{1,6})|_(?P<index>[A-Za-z](?:[+-]1)?|oo|-1|minus|plus))?"
)
_INDICES = {"oo": "∞", "minus": "-", "plus": "+"}


class Name(NamedTuple):
    letter: str
    subscript: str
    has_star: bool
    has_bar: bool
    has_prime: bool


def read(name: str) -> Name | None:
    """None for a word, which is not one Latin or Greek letter."""
    if not (parts := _NAME.fullmatch(name)):
        return None
    stem = parts["stem"].replace("lamda", "lambda")
    letter, index = GREEK.get(stem, stem), parts["number"] or parts["index"] or ""
    if letter not in GREEK.values() and not (letter.isascii() and len(letter) == 1):
        return None
    star, bar, prime = (bool(parts[mark]) for mark in ("star", "bar", "prime"))
    return Name(letter, _INDICES.get(index, index), star, bar, prime)
