"""The uniform family at any scale: the θ recursion, its fixed point, and the case split."""

from pathlib import Path

from symreplan import Derivation, Step, Uniform, derive, to_latex

lifetime = Uniform(low=0, high="s")
uniform = derive(lifetime, k="n")
in_range, _ = uniform["conditions"].expression
(value,), (fixed,) = uniform["optimal value"].expression, uniform["fixed point"].expression
(exists,) = (
    word for word in uniform["fixed point"].words[1:] if getattr(word, "rel_op", "") == "<"
)

steps = [
    uniform["notation"],
    Step(
        "proposition",
        "Let the life be uniform between 0 and $s$, and let $c$ be positive. Suppose that an "
        "optimal plan has the intervals $Tstar_n$, …, $Tstar_1$, each shorter than $s$, and leaves "
        "time unused. Then there are numbers $thetastar_i$ with",
        *uniform["recursion"].expression,
        heading="Proposition",
    ),
    Step("worth", "The expected profit of the plan is", value),
    Step(
        "split",
        "Let {exists}. While {in_range} and the plan fits, a further interval in front adds to the "
        "profit if and only if $c$/$a$ is less than",
        fixed,
        exists=exists,
        in_range=in_range,
    ),
    Step("formulas", "Up to the age $s$,", *uniform["lifetime"].expression, heading="The lifetime"),
    *uniform.between("profit", "conditions"),
    Step(
        "three",
        "For three intervals,",
        *derive(lifetime, 3, expand=True)["expanded"].expression[:3],
    ),
    *uniform.between("fixed point", "length"),
]
document = Derivation("The uniform family", steps, uniform.problem)
Path(__file__).with_suffix(".tex").write_bytes(to_latex(document).encode())
