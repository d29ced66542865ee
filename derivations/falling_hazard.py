"""The exponential, and falling hazards: never replace, and start only if the run pays."""

from pathlib import Path

from symreplan import Derivation, Exponential, Lomax, Step, Weibull, derive, to_latex

exponential = derive(Exponential(scale="s"), k=1)
steps = [
    *exponential.between("notation", "lifetime"),
    exponential["last unit"],
    *exponential.between("never replace", "value of one run"),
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
            f"Let {{survival}}, with a shape $m$ {shapes}. The hazard never rises, so the same "
            "argument applies. To start pays if and only if",
            *falling["start"].expression,
            heading=heading,
            survival=survival,
        ),
        falling["value of one run"],
    ]
    if "special functions" in falling:
        steps.append(falling["special functions"])

document = Derivation("The exponential and falling hazards", steps, exponential.problem)
Path(__file__).with_suffix(".tex").write_bytes(to_latex(document).encode())
