"""The named lifetimes. Each states its mathematics once, from age 0; `loc` then shifts it."""

from typing import ClassVar

from sympy import Ei, Expr, Piecewise, S, erf, exp, gamma, hyper, log, oo, pi, sin, sqrt

from symreplan.errors import InputError
from symreplan.expressions.quantities import Quantity, as_quantity, plain, require
from symreplan.expressions.special import (
    AGE,
    LEVEL,
    DecayIntegral,
    Erfc,
    GammaDensity,
    GammaP,
    GammaQ,
)
from symreplan.lifetimes.base import Piece
from symreplan.lifetimes.family import Definition, Family, smooth

x, y = AGE, LEVEL


def _require_range(parameters: dict[str, Expr]) -> None:
    low, high = parameters["low"], parameters["high"]
    if (high - low).is_nonpositive:
        raise InputError(f"high must be greater than low, but {plain(high)} ≤ {plain(low)}")


class Uniform(Family):
    """F rises evenly from 0 at `low` to 1 at `high`. The paper's example.

    >>> Uniform(low=0, high=4).survival(1)
    3/4
    """

    name, shift = "uniform", "low"
    defaults: ClassVar = {"low": 0}

    @staticmethod
    def define(low: Expr, high: Expr) -> Definition:
        w = high - low
        return smooth(
            (w - x) / w, 1 / (w - x), x - x**2 / (2 * w), w / 2, F=x / w, inverse=w - 1 / y, end=w
        )

    def _translate(self, given: dict[str, Quantity]) -> dict[str, Quantity]:
        return _shift_range(self, given)

    def _check(self, parameters: dict[str, Expr]) -> None:
        _require_range(parameters)


def _shift_range(family: Family, given: dict[str, Quantity]) -> dict[str, Quantity]:
    """For a family on [low, high], `loc` moves every point of the range."""
    if "loc" not in given:
        return given
    loc = require(as_quantity(given.pop("loc"), "loc"), "loc", zero_allowed=True)
    return {name: as_quantity(v, name) + loc for name, v in {**family.defaults, **given}.items()}


class Exponential(Family):
    """A constant hazard 1/`scale`. Give `scale` (the mean) or `rate`.

    >>> Exponential(rate=0.5)
    Exponential(scale=2)
    """

    name, takes_rate = "exponential", True

    @staticmethod
    def define(scale: Expr) -> Definition:
        B = exp(-x / scale)
        return smooth(B, 1 / scale, scale * (1 - B), scale)


class Weibull(Family):
    """B = exp(−(x/`scale`)^`shape`). The hazard rises if the shape is above 1.

    >>> Weibull(shape=2, scale=1).mean
    sqrt(pi)/2
    """

    name, title = "weibull", "Weibull"

    @staticmethod
    def define(shape: Expr, scale: Expr) -> Definition:
        z = x / scale
        return smooth(
            exp(-(z**shape)),
            shape / scale * z ** (shape - 1),
            scale * DecayIntegral(shape, z),
            scale * gamma(1 + 1 / shape),
            inverse=None if shape == 1 else scale * (scale * y / shape) ** (1 / (shape - 1)),
        )


class Rayleigh(Family):
    """B = exp(−x²/(2 `scale`²)): a hazard in proportion to age. `sigma` is the same as `scale`.

    >>> Rayleigh(scale=2).hazard(1)
    1/4
    """

    name, title = "rayleigh", "Rayleigh"

    @staticmethod
    def define(scale: Expr) -> Definition:
        mean = scale * sqrt(pi / 2)
        B, M = exp(-(x**2) / (2 * scale**2)), mean * erf(x / (sqrt(2) * scale))
        return smooth(B, x / scale**2, M, mean, inverse=scale**2 * y)

    def _translate(self, given: dict[str, Quantity]) -> dict[str, Quantity]:
        if "sigma" in given and "scale" not in given:
            given["scale"] = given.pop("sigma")
        return given


class Gamma(Family):
    """A density in proportion to x^(`shape` − 1) exp(−x/`scale`). Give `scale` or `rate`.

    >>> Gamma(shape=2, scale=3).mean
    6
    """

    name, takes_rate = "gamma", True

    @staticmethod
    def define(shape: Expr, scale: Expr) -> Definition:
        z = x / scale
        B, M = GammaQ(shape, z), x * GammaQ(shape, z) + shape * scale * GammaP(shape + 1, z)
        return smooth(B, GammaDensity(shape, z) / (scale * B), M, shape * scale, F=GammaP(shape, z))


class Erlang(Gamma):
    """A gamma lifetime with a whole `shape`: the sum of that many exponential stages.

    >>> Erlang(shape=2, rate=1).survival(1)
    2*exp(-1)
    """

    name, title = "erlang", "Erlang"

    def _check(self, parameters: dict[str, Expr]) -> None:
        if parameters["shape"].is_integer is False:
            raise InputError("the shape of erlang is a whole number; for any other, use gamma")


class LogNormal(Family):
    """The logarithm of the life is normal (`mu`, `sigma`). `scale` = exp(mu) may replace mu.

    >>> LogNormal(mu=0, sigma=0.5).survival(1)
    1/2
    """

    name = "lognormal"

    @staticmethod
    def define(mu: Expr, sigma: Expr) -> Definition:
        w = (log(x) - mu) / (sqrt(2) * sigma)
        B, f = Erfc(w) / 2, exp(-(w**2)) / (sqrt(2 * pi) * sigma * x)
        mean = exp(mu + sigma**2 / 2)
        M = x * B + mean * Erfc(sigma / sqrt(2) - w) / 2
        return smooth(B, f / B, M, mean, F=Erfc(-w) / 2)

    def _translate(self, given: dict[str, Quantity]) -> dict[str, Quantity]:
        if "scale" in given:
            if "mu" in given:
                raise InputError("give lognormal mu or a scale, not both: scale = exp(mu)")
            given["mu"] = log(require(as_quantity(given.pop("scale"), "scale"), "scale"))
        return given

    def _check(self, parameters: dict[str, Expr]) -> None:
        if parameters["mu"].is_number and abs(parameters["mu"]) > 138:
            raise InputError(
                "mu is the logarithm of the median life, which must lie between 1e-60 and 1e+60; "
                "give the median as scale, or change the unit"
            )


class LogLogistic(Family):
    """B = 1/(1 + (x/`scale`)^`shape`). Above shape 1 the hazard rises, then falls.

    >>> LogLogistic(shape=2, scale=1).survival(3)
    1/10
    """

    name, title = "loglogistic", "log-logistic"

    @staticmethod
    def define(shape: Expr, scale: Expr) -> Definition:
        odds = (x / scale) ** shape
        B, M = 1 / (1 + odds), x * hyper([1, 1 / shape], [1 + 1 / shape], -odds)
        mean = oo if shape == 1 else _above_one(shape, scale * pi / (shape * sin(pi / shape)))
        return smooth(B, shape * odds * B / x, M, mean, F=odds * B)


def _above_one(shape: Expr, mean: Expr) -> Expr:
    return Piecewise((mean, shape > 1), (oo, True))


class Gompertz(Family):
    """A hazard (`shape`/`scale`) exp(x/`scale`) that grows exponentially.

    >>> Gompertz(shape=0.1, scale=2).hazard(0)
    1/20
    """

    name, title = "gompertz", "Gompertz"
    cancels = True

    @staticmethod
    def define(shape: Expr, scale: Expr) -> Definition:
        growth = exp(x / scale)
        return smooth(
            exp(-shape * (growth - 1)),
            shape / scale * growth,
            scale * exp(shape) * (Ei(-shape * growth) - Ei(-shape)),
            -scale * exp(shape) * Ei(-shape),
            inverse=scale * log(scale * y / shape),
        )


class Lomax(Family):
    """B = (1 + x/`scale`)^(−`shape`): a heavy tail and a falling hazard.

    >>> Lomax(shape=3, scale=2).mean
    1
    """

    name, title = "lomax", "Lomax"

    @staticmethod
    def define(shape: Expr, scale: Expr) -> Definition:
        z = 1 + x / scale
        if shape == 1:
            M, mean = scale * log(z), oo
        else:
            M = scale * (1 - z ** (1 - shape)) / (shape - 1)
            mean = _above_one(shape, scale / (shape - 1))
        F = x / (scale + x) if shape == 1 else None
        return smooth(z**-shape, shape / (scale + x), M, mean, F=F, inverse=shape / y - scale)


class PowerFunction(Family):
    """F = (x/`scale`)^`shape` up to the scale, which is 1 unless given.

    >>> PowerFunction(shape=2).failure(S.Half)
    1/4
    """

    name, title = "power", "power-function"
    defaults: ClassVar = {"scale": 1}

    @staticmethod
    def define(shape: Expr, scale: Expr) -> Definition:
        F = (x / scale) ** shape
        h = shape / scale * (x / scale) ** (shape - 1) / (1 - F)
        M, mean = x - x * F / (shape + 1), scale * shape / (shape + 1)
        return smooth(1 - F, h, M, mean, inverse=scale - 1 / y if shape == 1 else None, end=scale)


class Triangular(Family):
    """A density that rises in a line from `low` to `mode`, and falls in a line to `high`.

    >>> Triangular(low=0, mode=1, high=4).failure(1)
    1/4
    """

    name, shift = "triangular", "low"
    defaults: ClassVar = {"low": 0}

    @staticmethod
    def define(low: Expr, mode: Expr, high: Expr) -> Definition:
        m, w = mode - low, high - low
        F, B, mean = x**2 / (w * m), (w - x) ** 2 / (w * (w - m)), (m + w) / 3
        root = sqrt(1 + w * m * y**2)
        rising = Piece(S.Zero, m, 1 - F, F, 2 * x / (w * m - x**2), x - x * F / 3, (root - 1) / y)
        # Written so that F and M keep their digits just after a mode near `low`.
        after = (w * m + (x - m) * (2 * w - x - m) - m**2) / (w * (w - m))
        M = 2 * m / 3 + m * (w - m) / (3 * w)
        M += (x - m) * ((w - m) ** 2 + (w - m) * (w - x) + (w - x) ** 2) / (3 * w * (w - m))
        return Definition([rising, Piece(m, w, B, after, 2 / (w - x), M, w - 2 / y)], mean)

    def _translate(self, given: dict[str, Quantity]) -> dict[str, Quantity]:
        return _shift_range(self, given)

    def _check(self, parameters: dict[str, Expr]) -> None:
        _require_range(parameters)
        low, mode, high = parameters.values()
        if (mode - low).is_negative or (high - mode).is_negative:
            raise InputError(f"mode must lie between low and high, but it is {plain(mode)}")


class TruncatedNormal(Family):
    """A normal (`mu`, `sigma`) life, given that it is positive.

    >>> TruncatedNormal(mu=0, sigma=1).mean
    sqrt(2)/sqrt(pi)
    """

    name, title = "truncnormal", "truncated normal"
    cancels = True

    @staticmethod
    def define(mu: Expr, sigma: Expr) -> Definition:
        w, w0 = (x - mu) / (sqrt(2) * sigma), -mu / (sqrt(2) * sigma)
        kept = Erfc(w0)
        B, f = Erfc(w) / kept, sqrt(2 / pi) * exp(-(w**2)) / (sigma * kept)
        mean = mu + sigma * sqrt(2 / pi) * exp(-(w0**2)) / kept
        return smooth(B, f / B, mean + (x - mu) * B - sigma**2 * f, mean)


#: Every family that this module defines, by its name in text.
FAMILIES: dict[str, type[Family]] = {
    family.name: family
    for family in list(globals().values())
    if isinstance(family, type) and issubclass(family, Family) and family is not Family
}
