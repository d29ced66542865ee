"""The exponential, and falling hazards: never replace, and start only if the run pays."""

from pathlib import Path

import sympy as sp

from symreplan import Derivation, Exponential, Lomax, Step, Weibull, derive, to_latex

exponential = derive(Exponential(scale="s"), k=1)
general = derive(k=1)
a, _, c, t = general.problem.constants
unknown = general.problem.lifetime

steps = [
    general["notation"],
    Step(
        "proposition",
        "Let the hazard never rise. Then it is optimal never to replace. Run one unit to the "
        "horizon if",
        sp.Lt(c / a, unknown.area(t) / unknown.failure(t), evaluate=False),
        heading="Proposition",
    ),
    Step(
        "otherwise",
        "Otherwise do not start. For an exponential life of mean $s$ the right side is $s$, and "
        "the run earns on average",
        *exponential["value of one run"].expression,
    ),
    *general.between("profit", "last unit"),
    exponential["never replace"],
    Step(
        "ends",
        "This changes sign at most once, from minus to plus. So (3) is largest at an end of the "
        "range, and is zero at its start. That proves the proposition.",
    ),
]

others = {
    "A Weibull lifetime": (Weibull(shape="m", scale="s"), "of at most 1"),
    "A Lomax lifetime": (Lomax(shape="m", scale="s"), "other than 1"),
}
for heading, (lifetime, shapes) in others.items():
    falling = derive(lifetime, k=1)
    survival = falling["lifetime"].expression[0]
    steps += [
        Step(
            "start",
            f"Let {{survival}}, with a shape $m$ {shapes}. The hazard never rises. "
            "To start pays if and only if",
            *falling["start"].expression,
            heading=heading,
            survival=survival,
        ),
        falling["value of one run"],
    ]
    steps += [step for step in falling if step.name == "special functions"]

document = Derivation("The exponential and falling hazards", steps, general.problem)
Path(__file__).with_suffix(".tex").write_bytes(to_latex(document).encode())
