"""Typed formulas of many kinds, each with its a, b, c and t, for timing the whole command."""

CASES = [
    ("h(x) = 0.149x + 0.277/(1 + 1.57x)", "1", "0.0569", "0.0216", "1.3"),
    # A bathtub with decimal powers, and Gompertz-Makeham: M has no closed form.
    ("h(x) = 0.02x^(-0.4) + 0.01 + 0.003x^2.3", "1", "0.014", "21", "28"),
    ("h(x) = 0.0005 + 0.00007*exp(0.09x)", "1", "0.15", "225", "300"),
    # An integral within an integral.
    ("h(x) = 0.1 + x^1.5 exp(0.2x)/3", "1", "0.0032", "4.8", "6.4"),
    # Pieces, of which the last begins at a branch point.
    (
        "h(x) = 0.3 - 0.2x if x < 1 else 0.1 if x < 3 else 0.1 + 0.25(x - 3)^1.5",
        "1",
        "0.12",
        "2",
        "6",
    ),
    # A periodic hazard with no horizon, and one with endless corners.
    ("h(x) = 1 + 0.8 sin(x)", "1", "0.02", "0.5", "inf"),
    ("h(x) = 0.3 + 0.2abs(sin(x)) + 0.1x", "1", "0.06", "1", "3"),
    # B cancels as it is typed: the exponentiated Weibull, and the log-logistic.
    ("F(x) = (1 - exp(-(x/3)^1.6))^2.3", "1", "0.0076", "11.4", "15.2"),
    ("F(x) = x^3.2/(8 + x^3.2)", "1", "0.0044", "6.6", "8.8"),
    # A mixture with no horizon, whose hazard is 0/0 in doubles at great ages.
    ("F(x) = 1 - 0.3exp(-(x/2)^1.2) - 0.7exp(-(x/5)^3.4)", "1", "0.07", "1.75", "inf"),
    # Densities without a closed F: lognormal, inverse Gaussian, and one with a heavy tail.
    ("f(x) = exp(-(log(x) - 1)^2/0.32)/(0.4x sqrt(2 pi))", "1", "0.006", "9", "12"),
    ("f(x) = sqrt(8/(2 pi x^3)) exp(-(x - 2)^2/x)", "1", "0.004", "6", "8"),
    ("f(x) = 4x^2/(pi (1 + x^2)^2)", "1", "0.004", "6", "8"),
]
