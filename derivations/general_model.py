"""The general model: from the profit (2) to its value (19), for any differentiable F."""

from pathlib import Path

from symreplan import Derivation, Step, derive, to_latex

general = derive(k="n")
(value,) = general["(19)"].expression

steps = [
    general["notation"],
    Step(
        "proposition",
        "Let $F$ be differentiable, and let $c$ be positive. Suppose that an optimal plan replaces "
        "units at the ages $T_1$, …, $T_n-1$, stops the last one at the age $T_n$, and leaves time "
        "unused. Suppose too that a unit can survive each of these ages. Then for every $i$ "
        "below $n$,",
        *general["(18)"].expression,
        heading="Proposition",
    ),
    Step("tails", "From its interval $i$ on, the plan earns on average", value),
    *general.between("profit", "optimal value"),
]
document = Derivation("The general model", steps, general.problem)
Path(__file__).with_suffix(".tex").write_bytes(to_latex(document).encode())
