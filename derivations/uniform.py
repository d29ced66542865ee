"""The uniform family at any scale: the θ recursion, its fixed point, and the case split."""

from pathlib import Path

from symreplan import Derivation, Uniform, derive, to_latex

lifetime = Uniform(low=0, high="s")
uniform = derive(lifetime, k=3)

steps = [
    *uniform.between("notation", "conditions"),
    derive(lifetime, k=3, expand=True)["expanded"],
    *uniform.between("fixed point", "length"),
]
document = Derivation("The uniform family", steps, uniform.problem)
Path(__file__).with_suffix(".tex").write_bytes(to_latex(document).encode())
