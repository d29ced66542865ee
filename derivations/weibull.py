"""The Weibull family: an explicit recursion for any shape above 1, and erf for shape 2."""

from pathlib import Path

from symreplan import Derivation, Problem, Step, Weibull, derive, to_latex

lifetime = Weibull(shape="m", scale="s")
weibull = derive(lifetime, k="n")
shape_two = derive(Weibull(shape=2, scale="s"), k="n")
endless = derive(Problem(lifetime, "a", "b", "c", "inf"))
survival, *others = weibull["lifetime"].expression

steps = [
    weibull["notation"],
    Step(
        "proposition",
        "Let {survival}, with a shape $m$ above 1, and let $c$ be positive. Suppose that an "
        "optimal plan has the intervals $Tstar_n$, …, $Tstar_1$ and leaves time unused. Then, "
        "with the lower incomplete gamma function γ, there are numbers $thetastar_i$ such that",
        *weibull["recursion"].expression,
        heading="Proposition",
        survival=survival,
    ),
    Step("worth", "The expected profit of the plan is", *weibull["optimal value"].expression),
    Step("formulas", "At every age,", *others, heading="The lifetime"),
    *weibull.between("profit", "length"),
    Step(
        "shape 2",
        "With $m$ = 2 the incomplete gamma function gives way to the error function:",
        *shape_two["recursion"].expression,
        heading="Shape 2",
    ),
    shape_two["optimal value"],
    *endless.between("endless equation", "endless series"),
]
document = Derivation("The Weibull family", steps, weibull.problem)
Path(__file__).with_suffix(".tex").write_bytes(to_latex(document).encode())
