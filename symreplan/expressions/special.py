"""The age symbol, and the few SymPy objects that SymPy lacks.

The special functions exist so that a formula can be evaluated without overflow or cancellation.
`standard` rewrites them in SymPy's own functions for people to read.
"""

from functools import lru_cache, partial
from itertools import islice

import sympy as sp
from mpmath import MPContext, mpf
from mpmath.calculus.optimization import Pegasus
from sympy.core.expr import AtomicExpr
from sympy.printing.printer import Printer

from symreplan.errors import InputError, NotEstablishedError

AGE = sp.Symbol("x", positive=True)
LEVEL = sp.Symbol("y", positive=True)  # the argument of an inverse hazard
LARGEST_EXPONENT = 10_000
_GUARDS = (80, 400, 2400)  # bits for an equation that cancels; the last is past any reading's
_MOST_ROOT_STEPS = 200  # each multiplies the digits by about 1.6, once the root is near
_HIGHEST_REDUCED_ORDER = 4  # past it, the elementary form of ₂F₁ is the longer one
_NEAR_ONE = 1e-3  # SymPy looks for a sign with about four digits


class Held(AtomicExpr):
    """A positive rational that SymPy must not compute with.

    SymPy expands (x/81.87)^2.1018 into powers of primes, which may never finish, and
    (x/1e12)^200 into factors that overflow a double. A held exponent stays where it is.
    """

    is_number = is_positive = is_finite = is_commutative = True
    value: sp.Rational

    def __new__(cls, value: sp.Rational) -> "Held":
        held = super().__new__(cls)
        held.value = value
        return held

    def __getnewargs__(self) -> tuple[sp.Rational]:
        return (self.value,)

    def _hashable_content(self) -> tuple[sp.Rational]:
        return (self.value,)

    def _eval_is_integer(self) -> bool:
        return self.value.is_integer

    def _eval_is_even(self) -> bool:
        return self.value.is_even

    def _eval_evalf(self, prec: int) -> sp.Float:
        return self.value._eval_evalf(prec)

    def _sympystr(self, printer: Printer) -> str:
        return str(self.value) if self.value.is_Integer else f"({self.value})"

    _pythoncode = _mpmathcode = _numpycode = _sympystr

    def _latex(self, printer: Printer) -> str:
        return printer._print(self.value)


def hold(exponent: sp.Expr) -> sp.Expr:
    """The exponent as it is if SymPy can safely work with it, or else held."""
    if not exponent.is_Rational or (exponent.q <= 4 and abs(exponent) <= 12):
        return exponent
    return sp.sign(exponent) * Held(abs(exponent))


def release(expression: sp.Expr) -> sp.Expr:
    """The expression with plain rationals for held ones. The caller answers for the cost."""
    return expression.xreplace({held: held.value for held in expression.atoms(Held)})


def whole(exponent: sp.Expr) -> int | None:
    """The exponent as an int if it is a whole number, held or not: its base may be negative."""
    plain = release(exponent)
    return int(plain) if plain.is_Integer else None


def safe_exp(exponent: sp.Expr) -> sp.Expr:
    """exp, which SymPy turns into a power wherever it sees a multiple of a logarithm."""
    exponent = exponent.replace(_is_large_multiple, lambda term: term.replace(sp.log, InertLog))
    terms = (term.as_coeff_Mul() for term in sp.Add.make_args(exponent))
    exponent = sp.Add(*((hold(k) if rest.has(sp.log) else k) * rest for k, rest in terms))
    # To see whether a sum is 0, SymPy may look for its roots; but only if a term is a plain number.
    number, rest = exponent.as_coeff_Add()
    if number.is_Rational and number != 0 and _has_unwieldy_roots(rest):
        exponent = sp.sign(number) * Held(abs(number)) + rest
    is_plain_sum = exponent.is_Add and exponent.has(AGE) and not exponent.has(sp.log)
    return sp.exp(exponent, evaluate=not is_plain_sum)


def _has_unwieldy_roots(total: sp.Expr) -> bool:
    """Whether it has a cube or more of the age, and a constant such as ln 6."""
    powers = (part.exp for part in total.atoms(sp.Pow) if part.base.has(AGE))
    has_constant = any(call.is_number for call in total.atoms(sp.Function))
    return has_constant and any(n.is_Integer and n > 2 for n in powers)


def _is_large_multiple(part: sp.Expr) -> bool:
    """Whether it is k ln c for a constant c, where cᵏ would be too long to work out."""
    if not part.is_Mul or not part.args[0].is_Rational or abs(part.args[0]) <= LARGEST_EXPONENT:
        return False
    return part.is_number and part.has(sp.log, InertLog) and not part.has(sp.Integral)


class InertIntegral(sp.Integral):
    """An integral that SymPy does not evaluate, as it would its own to find a sign, at any cost."""

    is_comparable = False

    def _eval_is_zero(self) -> None:
        """Unknown. SymPy would look for the roots of the integrand."""


def integral_of(integrand: sp.Expr, low: sp.Expr, high: sp.Expr) -> sp.Integral:
    """The integral of a formula in AGE, in a variable that no integral within it uses."""
    used = {limits[0] for inner in integrand.atoms(sp.Integral) for limits in inner.limits}
    variable = next(v for v in sp.symbols("u v w", positive=True) if v not in used)
    return InertIntegral(integrand.xreplace({AGE: variable}), (variable, low, high))


class Special(sp.Function):
    """A function defined by its standard form. Only its last argument depends on the age."""

    def standard(self) -> sp.Expr:
        raise NotImplementedError

    def _eval_evalf(self, prec: int) -> sp.Expr:
        return self.standard()._eval_evalf(prec)


class GammaDensity(Special):
    """z^(s−1) e^(−z) / Γ(s)."""

    def standard(self) -> sp.Expr:
        s, z = self.args
        return z ** (s - 1) * sp.exp(-z) / sp.gamma(s)

    def fdiff(self, argindex: int = 2) -> sp.Expr:
        s, z = self.args
        return self * ((s - 1) / z - 1) if argindex == 2 else super().fdiff(argindex)


class GammaP(Special):
    """The regularised lower incomplete gamma function γ(s, z)/Γ(s)."""

    def standard(self) -> sp.Expr:
        return sp.lowergamma(*self.args) / sp.gamma(self.args[0])

    def fdiff(self, argindex: int = 2) -> sp.Expr:
        return GammaDensity(*self.args) if argindex == 2 else super().fdiff(argindex)


class GammaQ(Special):
    """The regularised upper incomplete gamma function Γ(s, z)/Γ(s)."""

    def standard(self) -> sp.Expr:
        return sp.uppergamma(*self.args) / sp.gamma(self.args[0])

    def fdiff(self, argindex: int = 2) -> sp.Expr:
        return -GammaDensity(*self.args) if argindex == 2 else super().fdiff(argindex)


class DecayIntegral(Special):
    """The integral of exp(−u^p) from 0 to z."""

    def standard(self) -> sp.Expr:
        p, z = self.args
        return sp.lowergamma(1 / p, z**p) / p

    def fdiff(self, argindex: int = 2) -> sp.Expr:
        p, z = self.args
        return sp.exp(-(z**p)) if argindex == 2 else super().fdiff(argindex)


class Erfc(Special):
    """erfc, which SymPy would rewrite as 2 − erfc(−z) at the cost of a small value's digits."""

    def standard(self) -> sp.Expr:
        return sp.erfc(self.args[0])

    def _eval_is_extended_positive(self) -> bool | None:
        return self.args[0].is_real or None

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return -2 * sp.exp(-(self.args[0] ** 2)) / sp.sqrt(sp.pi)


class InertLog(Special):
    """ln of a constant, where SymPy's own would go wrong.

    SymPy splits exp(1e6 (x − ln 6)) into two enormous factors. And it rounds erf(4) to 1 before it
    takes the logarithm, whose sign it then gets wrong.
    """

    is_real = True

    def standard(self) -> sp.Expr:
        u = self.args[0]
        return 2 * sp.atanh((u - 1) / (u + 1)) if self.misleads(u) else sp.log(u)

    @staticmethod
    def misleads(u: sp.Expr) -> bool:
        """Whether SymPy takes this constant for 1 when it looks for the sign of its logarithm."""
        return not u.is_Rational and bool(abs(u.evalf(6) - 1) < _NEAR_ONE)


class Magnitude(Special):
    """|z|, for a formula with more corners than it can be cut at. SymPy leaves it as it is."""

    def standard(self) -> sp.Expr:
        return sp.Abs(self.args[0])

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return self.args[0] / self


class ImplicitRoot(AtomicExpr):
    """The age between two rationals at which `equation`, an expression in AGE, changes sign."""

    is_number = is_positive = is_finite = is_commutative = True
    equation: sp.Expr
    low: sp.Rational
    high: sp.Rational

    def __new__(cls, equation: sp.Expr, low: sp.Rational, high: sp.Rational) -> "ImplicitRoot":
        root = super().__new__(cls)
        root.equation, root.low, root.high = equation, low, high
        return root

    def __getnewargs__(self) -> tuple[sp.Expr, ...]:
        return (self.equation, self.low, self.high)

    _hashable_content = __getnewargs__

    def _eval_evalf(self, prec: int) -> sp.Float:
        # SymPy asks at many precisions that differ by a few bits, so one answer serves them all.
        return sp.Float(_root(self, 1 << (prec - 1).bit_length()), precision=prec)

    def _sympystr(self, printer: Printer) -> str:
        return f"{float(self):.15g}"

    def _latex(self, printer: Printer) -> str:
        return printer._print(self.evalf(6)) + r"\ldots"


def _height(root: ImplicitRoot, context: MPContext, age: mpf) -> mpf:
    value = root.equation.xreplace({AGE: sp.Float(age, context.dps)})
    return context.convert(value.evalf(context.dps))


@lru_cache(maxsize=256)
def _guard_bits(root: ImplicitRoot) -> int:
    """So many that the equation, however much it cancels, changes its sign within the bracket."""
    context = MPContext()
    for context.prec in _GUARDS:
        low, high = (_height(root, context, context.convert(end)) for end in (root.low, root.high))
        if low.imag == high.imag == 0 and low.real * high.real < 0:
            return context.prec + _GUARDS[0]
    raise InputError(
        f"the formula cancels too much to find its corner near age {float(root.high):.6g}; write "
        "it without a difference of nearly equal terms"
    )


@lru_cache(maxsize=256)
def _root(root: ImplicitRoot, bits: int) -> sp.Float:
    """The method's answer counts only once the equation changes its sign across it."""
    context = MPContext()
    if root.high - root.low <= root.high / 2**bits:
        return sp.Float(root.high, precision=bits)
    context.prec = 2 * bits + _guard_bits(root)  # as many again cancel if another root is close
    resolution = context.ldexp(1, -bits)
    height = partial(_height, root, context)
    low, high = map(context.convert, (root.low, root.high))
    # mpmath's tolerance is absolute, so the equation is scaled to read as a share of the age.
    size = (height(high) - height(low)) / (high - low) * high
    tolerance = context.ldexp(resolution, -_GUARDS[0] // 4)
    steps = Pegasus(
        context, lambda age: height(age) / size, (low, high), tol=tolerance, verbose=False
    )
    *_, (age, _) = islice(steps, _MOST_ROOT_STEPS)
    if height(age * (1 - resolution)) * height(age * (1 + resolution)) > 0:
        raise NotEstablishedError(
            f"the formula has a corner near age {float(age):.6g} that is a multiple root, and "
            "cannot be found to so many digits. Ask for fewer, or type it as a product of factors"
        )
    return sp.Float(age, precision=bits)


def complemented(expression: sp.Expr) -> sp.Expr:
    """Each function of the age that tends to 1 as 1 less the rest, which keeps a tail's digits."""
    rests = {sp.erf: Erfc, sp.tanh: lambda z: 2 / (safe_exp(2 * z) + 1), GammaP: GammaQ}

    def rewritten(part: sp.Expr) -> sp.Expr:
        return Erfc(*part.args) if part.func == sp.erfc else 1 - rests[part.func](*part.args)

    return expression.replace(lambda f: f.func in (*rests, sp.erfc) and f.has(AGE), rewritten)


def standard(expression: sp.Expr) -> sp.Expr:
    """The expression in SymPy's own special functions."""
    expression = expression.replace(
        lambda part: isinstance(part, sp.exp) and part.has(InertLog), _with_plain_logarithms
    )
    expression = expression.replace(lambda part: isinstance(part, sp.hyper), _elementary)
    return expression.replace(lambda part: isinstance(part, Special), lambda part: part.standard())


def _elementary(series: sp.hyper) -> sp.Expr:
    """₂F₁(1, p; p + 1; −z) is p z⁻ᵖ I_p, where I_p integrates u^(p−1)/(1 + u) from 0 to z.

    I_½ is an arctangent, I₁ a logarithm, and I_{p+1} = zᵖ/p − I_p.
    """
    p, z = release(series.bq[0]) - 1, -series.argument
    is_of_kind = (len(series.ap), len(series.bq)) == (2, 1) and {*map(release, series.ap)} == {1, p}
    if not (is_of_kind and p.is_Rational and p.q <= 2 and 0 < p <= _HIGHEST_REDUCED_ORDER):
        return series
    root = sp.sqrt(z).replace(sp.Abs, sp.Id)  # the result is even in it
    order, integral = (sp.S.Half, 2 * sp.atan(root)) if p.q == 2 else (sp.S.One, sp.log(1 + z))
    while order < p:
        order, integral = order + 1, root ** (2 * order) / order - integral
    return p * integral / root ** (2 * p)


def _with_plain_logarithms(power: sp.exp) -> sp.Expr:
    exponent = power.args[0].replace(_is_large_multiple, lambda m: m / m.args[0] * hold(m.args[0]))
    return sp.exp(exponent.replace(InertLog, lambda u: InertLog(u).standard()))
