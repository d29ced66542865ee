"""Users' text and names, as LaTeX that prints them and does nothing else."""

import unicodedata

from symreplan.report.notation.names import GREEK, read

_IN_MATH = {
    **{letter: f"\\{name}" for name, letter in GREEK.items()},
    **{"<": "<", ">": ">", "|": "|", "\\": r"\backslash", "$": r"\$", "{": r"\{", "}": r"\}"},
    **{"−": "-", "≤": r"\le", "≥": r"\ge", "∞": r"\infty", "×": r"\times", "±": r"\pm"},
    **{"′": "'", "·": r"\cdot", "≈": r"\approx", "*": "*"},
}
_IN_TEXT = {
    **{character: f"${math}$" for character, math in _IN_MATH.items()},
    **{character: f"\\{character}" for character in "#%&_"},
    **{"^": r"\^{}", "~": r"\~{}", '"': "''", "`": "{`}", "[": "{[}", "]": "{]}"},
    **{"–": "--", "—": "---", "…": r"\dots{}", "ß": r"\ss{}", "ø": r"\o{}", "ł": r"\l{}"},
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030c\u030a\u0327", "`'^~\"vrc", strict=True))
_LONGEST_WORD = 20


def escape(text: str) -> str:
    """Any text, for LaTeX's text mode. A long word may break anywhere."""
    return " ".join(
        r"\allowbreak{}".join(
            "".join(map(_character, word[start : start + step]))
            for start in range(0, len(word), step)
        )
        for word in str(text).split()
        for step in [_LONGEST_WORD if len(word) <= _LONGEST_WORD else 5]
    )


def _character(character: str) -> str:
    if character in _IN_TEXT:
        return _IN_TEXT[character]
    if " " < character <= "~":
        return character
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    return f"{{[}}U+{ord(character):04X}{{]}}"


def symbol(name: str) -> str:
    """A symbol's name, for math mode: T_1, theta and Tstar_2 become T₁, θ and T₂*."""
    if not (parts := read(name)):
        return r"\dots" if name == "…" else _word(name)
    text, index = _IN_MATH.get(parts.letter, parts.letter), parts.subscript.replace("∞", r"\infty")
    text = rf"\bar{{{text}}}" if parts.has_bar else text
    subscript = "" if not index else f"_{index}" if len(index) == 1 else f"_{{{index}}}"
    return text + subscript + "^*" * parts.has_star + "'" * parts.has_prime


def _word(name: str) -> str:
    # The pieces are boxes of their own, so that a line can break between them.
    pieces = [name[i : i + _LONGEST_WORD] for i in range(0, len(name), _LONGEST_WORD)]
    return r"\allowbreak ".join(rf"\textit{{{escape(piece)}}}" for piece in pieces)
