"""Bounds on a formula over a box of complex ages, for Cauchy's estimate of a Taylor remainder.

A finite bound also proves that the formula is analytic on the box: at a pole or a branch point
every operation here gives NaN.
"""

from collections.abc import Callable
from functools import cached_property, partial

import sympy as sp
from flint import acb, arb, arb_poly

from symreplan.arithmetic.balls import OPERATIONS, UNKNOWN, above, below
from symreplan.arithmetic.program import Table
from symreplan.expressions.special import AGE

_NO_LOGARITHM = acb(UNKNOWN)
# Above this power, multiplying rectangles loses more than a detour through the logarithm.
_HIGHEST_PRODUCT = 3
# These have |g(z)/z − 1| ≤ |z| for |z| ≤ 1/4. It is used below _TINY, where it is also sharp.
_LIKE_THEIR_ARGUMENTS = {"sin", "tan", "sinh", "tanh", "asin", "atan", "expm1", "log1p"}
_TINY = 2**-10
_HIGHEST_CENTRED_DEGREE = 32  # moving a polynomial to a centre costs the square of its degree


def disc(radius: arb) -> acb:
    """A square that holds the disc around 0."""
    return acb(arb(0, above(radius)), arb(0, above(radius)))


class Box:
    """The values of a function that is real on the real line, and of its logarithm.

    A rectangle around e^z holds 0 as soon as z is wide. The logarithm remembers that e^z is
    never 0, so that 1/(1 + e^z) can still be bounded.
    """

    def __init__(self, value: acb, logarithm: Callable[[], acb] = lambda: _NO_LOGARITHM) -> None:
        self.value, self._logarithm = value, logarithm

    @cached_property
    def log(self) -> acb:
        """The branch of ln(±value) that is real on the real line; NaN if 0 may be a value."""
        if self.value.real > 0:
            return self.value.log()
        return (-self.value).log() if self.value.real < 0 else self._logarithm()


def _add(one: Box, other: Box) -> Box:
    def logarithm() -> acb:
        for large, small in ((one, other), (other, one)):
            share = small.value.abs_upper() * below(-large.log.real.lower()).exp()
            if share < 1:
                return large.log + disc(-(-share).log1p())
        return _NO_LOGARITHM

    return Box(one.value + other.value, logarithm)


def _multiply(one: Box, other: Box) -> Box:
    return Box(one.value * other.value, lambda: one.log + other.log)


def _negate(z: Box) -> Box:
    return Box(-z.value, lambda: z.log)


def _reciprocal(z: Box) -> Box:
    value = 1 / z.value
    return Box(value if value.is_finite() else disc((-below(z.log.real)).exp()), lambda: -z.log)


def _exp(z: Box) -> Box:
    return Box(z.value.exp(), lambda: z.value)


def _power(z: Box, p: Box) -> Box:
    return _exp(Box(p.value * z.log))


def _whole_power(z: Box, n: int) -> Box:
    if n <= 0:
        return _reciprocal(_whole_power(z, -n)) if n else _number(1)
    if n == 1:
        return z
    if n % 2:
        return _multiply(z, _whole_power(z, n - 1))
    if n > _HIGHEST_PRODUCT and z.log.is_finite():
        return _power(z, _number(n))
    root = _whole_power(z, n // 2)
    return _multiply(root, root)


def _number(value: arb | float) -> Box:
    return Box(acb(value))


class Centred(sp.Function):
    """A polynomial, then the age, then its coefficients from the constant up."""


def centred(formula: sp.Expr) -> sp.Expr:
    """The formula with its expanded polynomials marked, so that their terms can cancel on a box.

    Term by term, x² − 2x + 1 varies as much as x² does, however close x is to 1.
    """

    def marked(*terms: sp.Expr) -> sp.Expr:
        monomials, coefficients = [], [sp.S.Zero] * (_HIGHEST_CENTRED_DEGREE + 1)
        for term in terms:
            factor, degree = term.as_coeff_exponent(AGE)
            if not factor.has(AGE) and degree in range(len(coefficients)):
                monomials.append(term)
                coefficients[degree] += factor
        degrees = [n for n, coefficient in enumerate(coefficients) if n and coefficient != 0]
        if len(degrees) < 2:
            return sp.Add(*terms)
        polynomial = Centred(sp.Add(*monomials), AGE, *coefficients[: degrees[-1] + 1])
        return sp.Add(polynomial, *(term for term in terms if term not in monomials))

    return formula.replace(lambda part: part.is_Add and part.has(AGE), lambda s: marked(*s.args))


def _centred(by_terms: Box, ages: Box, *coefficients: Box) -> Box:
    centre = ages.value.real.mid()
    polynomial = arb_poly([coefficient.value.real for coefficient in coefficients])
    value = polynomial(arb_poly([centre, 1]))(ages.value - centre)
    return Box(value, lambda: by_terms.log) if value.rad() < by_terms.value.rad() else by_terms


def _by_slope(name: str, slope: Callable[..., Box], *arguments: Box) -> Box:
    """A function from its value at the real middle of the rectangle, and its slope on all of it."""
    *parameters, z = arguments
    middle = z.value.real.mid()
    rectangle = Box(z.value.union(acb(middle)))
    at_middle = OPERATIONS[name](*(parameter.value.real for parameter in parameters), middle)
    return Box(at_middle + (z.value - middle) * slope(*parameters, rectangle).value)


def _wave(name: str, slope: Callable[[acb], acb], z: Box) -> Box:
    """sin or cos. Arb's own rectangle is no narrower where the slope is small."""
    by_slope = _by_slope(name, lambda rectangle: Box(slope(rectangle.value)), z)
    return min(by_slope, Box(getattr(z.value, name)()), key=lambda box: box.value.rad())


def _bell(z: Box) -> Box:
    return _multiply(_number(2 / arb.pi().sqrt()), _exp(_negate(_multiply(z, z))))


def _arc(z: Box) -> Box:
    return _power(_add(_number(1), _negate(_multiply(z, z))), _number(-0.5))


def _gamma_density(s: Box, z: Box) -> Box:
    return _exp(Box((s.value - 1) * z.log - z.value - s.value.lgamma()))


def _gamma_p(s: Box, z: Box) -> Box:
    """Near 0 it is zˢ/Γ(s + 1) times a series whose terms are at most those of exp |z|.

    That bound follows z around its branch point, which the one by the slope cannot.
    """
    leading = _exp(Box(s.value * z.log - (s.value + 1).lgamma()))
    by_series = Box(leading.value * (1 + disc(z.value.abs_upper().expm1())))
    by_slope = _by_slope("GammaP", _gamma_density, s, z)
    return by_slope if by_slope.value.rad() < by_series.value.rad() else by_series


def _gamma_q(s: Box, z: Box) -> Box:
    by_slope = _by_slope("GammaQ", lambda *at: _negate(_gamma_density(*at)), s, z)
    return by_slope if by_slope.value.is_finite() else _add(_number(1), _negate(_gamma_p(s, z)))


def _hyperbolic(sign: int, z: Box) -> Box:
    other = _multiply(_number(sign), _exp(_negate(z)))
    return _multiply(_number(0.5), _add(_exp(z), other))


def _magnitude(z: Box) -> Box:
    return z if z.value.real > 0 else _negate(z) if z.value.real < 0 else Box(_NO_LOGARITHM)


def _tanh(z: Box) -> Box:
    share = _reciprocal(_add(_exp(_add(z, z)), _number(1)))
    return _add(_number(1), _multiply(_number(-2), share))


_SLOPES: dict[str, Callable[..., Box]] = {
    "erf": _bell,
    "erfc": lambda z: _negate(_bell(z)),
    "Erfc": lambda z: _negate(_bell(z)),
    "asin": _arc,
    "acos": lambda z: _negate(_arc(z)),
    "atan": lambda z: _reciprocal(_add(_number(1), _multiply(z, z))),
    "Ei": lambda z: _multiply(_exp(z), _reciprocal(z)),
    "DecayIntegral": lambda p, z: _exp(_negate(_power(z, p))),
}
_ON_BOXES: dict[str, Callable[..., Box]] = {
    "add": _add,
    "mul": _multiply,
    "neg": _negate,
    "div": lambda above, below: _multiply(above, _reciprocal(below)),
    "pow": _power,
    "ipow": _whole_power,
    "sqrt": lambda z: _power(z, _number(0.5)),
    "exp": _exp,
    "expm1": lambda z: _add(_exp(z), _number(-1)),
    "log": lambda z: Box(z.log),
    "log1p": lambda z: Box(_add(z, _number(1)).log),
    "sin": partial(_wave, "sin", acb.cos),
    "cos": partial(_wave, "cos", lambda z: -z.sin()),
    "tan": lambda z: Box(z.value.tan()),
    "sinh": partial(_hyperbolic, -1),
    "cosh": partial(_hyperbolic, 1),
    "tanh": _tanh,
    "Magnitude": _magnitude,
    "GammaDensity": _gamma_density,
    "GammaP": _gamma_p,
    "GammaQ": _gamma_q,
    "Centred": _centred,
    **{name: partial(_by_slope, name, slope) for name, slope in _SLOPES.items()},
}


def _like_its_argument(z: Box) -> Box:
    """g(z) for one of `_LIKE_THEIR_ARGUMENTS`. With its logarithm, g can be a divisor near 0."""
    size = z.value.abs_upper()
    return Box(z.value * (1 + disc(size)), lambda: z.log + disc(-(-size).log1p()))


def _on_boxes_or_balls(name: str, *arguments: Box | arb | int) -> Box | arb:
    if not any(isinstance(argument, Box) for argument in arguments):
        return OPERATIONS[name](*arguments)
    z = arguments[0]
    if name in _LIKE_THEIR_ARGUMENTS and isinstance(z, Box) and z.value.abs_upper() < _TINY:
        return _like_its_argument(z)
    return _ON_BOXES[name](*(_number(a) if isinstance(a, arb) else a for a in arguments))


#: Constants stay real balls.
BOXES: Table = {**OPERATIONS, **{name: partial(_on_boxes_or_balls, name) for name in _ON_BOXES}}
