"""The Weibull family: an explicit recursion for any shape above 1, and erf for shape 2."""

from pathlib import Path

from symreplan import Derivation, Step, Weibull, derive, to_latex

weibull = derive(Weibull(shape="m", scale="s"), k=2)
shape_two = derive(Weibull(shape=2, scale="s"), k=2)

steps = [
    *weibull.between("notation", "length"),
    Step(
        "shape 2",
        "With $m$ = 2 the incomplete gamma function is the error function, and the recursion is",
        *shape_two["recursion"].expression,
        heading="Shape 2",
    ),
    shape_two["optimal value"],
]
document = Derivation("The Weibull family", steps, weibull.problem)
Path(__file__).with_suffix(".tex").write_bytes(to_latex(document).encode())
