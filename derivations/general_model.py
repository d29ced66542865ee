"""The general model: from the profit (2) to its value (19), for any differentiable F."""

from pathlib import Path

from symreplan import Derivation, derive, to_latex

general = derive(k=3)

document = Derivation("The general model, for three intervals", general, general.problem)
Path(__file__).with_suffix(".tex").write_bytes(to_latex(document).encode())
