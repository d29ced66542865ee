"""Turns expressions into a straight-line program that any arithmetic can run.

`lambdify` is not used: it generates code, follows mpmath's global precision, and mistranslates
several special functions. Here an arithmetic is an explicit table from operation names to
functions, and an expression that needs an operation outside the table is refused.

Every table has "rational" (p, q), "add", "mul", "div", "neg", "pow", "ipow" (x, n), "sqrt",
"expm1" and "log1p", the constants "Pi", "Exp1" and "Infinity" (no arguments), and functions under
their SymPy class names. It may have "hyp2f1"; "root" (f, low, high); "number", which takes a
constant expression whole; and "integral", which takes an `Accumulation` and returns a function of
the age, or of nothing if both limits are fixed.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import lru_cache, reduce
from typing import Any, NamedTuple, TypeAlias

import sympy as sp

from symreplan.expressions.special import AGE, Held, ImplicitRoot, InertLog, whole

#: A number of whichever arithmetic a program is bound to. The program never looks into one.
Value: TypeAlias = Any
Table = Mapping[str, Callable[..., Value]]
Function = Callable[[Value], list[Value]]


class Accumulation(NamedTuple):
    """An integral over the ages from `start` to `end`, or over a part of them."""

    integrand: sp.Expr
    start: sp.Expr
    end: sp.Expr
    #: "whole", "so far" (from the start to the age) or "onwards" (from the age to the end).
    part: str
    #: Whether it stands in exp(−…), so that once it is large its digits no longer matter.
    is_exponent: bool


def accumulation(integral: sp.Integral, span: "Span", is_exponent: bool = False) -> Accumulation:
    """What a SymPy integral asks for, when the age stays within the span."""
    *inner, (variable, low, high) = integral.limits
    function = integral.func(integral.function, *inner) if inner else integral.function
    integrand = function.xreplace({variable: AGE})
    if low == AGE:
        return Accumulation(integrand, span.start, high, "onwards", is_exponent)
    if high == AGE:
        return Accumulation(integrand, low, span.end, "so far", is_exponent)
    return Accumulation(integrand, low, high, "whole", is_exponent)


class Span(NamedTuple):
    """The ages between which a formula is smooth."""

    start: sp.Expr = sp.S.Zero
    end: sp.Expr = sp.oo


ALL_AGES = Span()


class Program:
    """Expressions in one variable, with shared parts computed once and constants once a binding."""

    def __init__(self, expressions: Sequence[sp.Expr], variable: sp.Symbol = AGE) -> None:
        powers = (power for expression in expressions for power in sp.S(expression).atoms(sp.exp))
        self._exponents = {integral for power in powers for integral in power.atoms(sp.Integral)}
        self._steps: list[tuple[str, tuple[int, ...], Any]] = [("variable", (), None)]
        self._varies = [True]
        self._slots: dict[Hashable, int] = {variable: 0}
        #: The slots that hold a constant expression, and that expression.
        self._numbers: dict[int, sp.Expr] = {}
        self._outputs = [self._compile(sp.S(expression)) for expression in expressions]

    @property
    def integrates(self) -> bool:
        return any(name == "integral" for name, _, _ in self._steps)

    def bind(
        self, table: Table, values: Mapping[sp.Symbol, Value], span: Span = ALL_AGES
    ) -> Function:
        """The function that evaluates the expressions. Integrals need the variable's `span`."""
        registers: list[Value] = [None] * len(self._steps)
        loop = []
        for slot, (name, inputs, detail) in enumerate(self._steps[1:], 1):
            operation = self._operation(name, detail, table, values, span)
            if self._varies[slot]:
                loop.append((slot, operation, inputs))
            elif "number" in table and slot in self._numbers:
                registers[slot] = table["number"](self._numbers[slot])
            else:
                registers[slot] = operation(*(registers[i] for i in inputs))

        def run(x: Value) -> list[Value]:
            work = registers.copy()
            work[0] = x
            for slot, operation, inputs in loop:
                if len(inputs) == 2:  # a list of arguments would double the time of most steps
                    work[slot] = operation(work[inputs[0]], work[inputs[1]])
                elif len(inputs) == 1:
                    work[slot] = operation(work[inputs[0]])
                else:
                    work[slot] = operation(*[work[i] for i in inputs])
            return [work[i] for i in self._outputs]

        return run

    def _operation(
        self,
        name: str,
        detail: Any,
        table: Table,
        values: Mapping[sp.Symbol, Value],
        span: Span,
    ) -> Callable[..., Value]:
        if name == "symbol":
            return lambda: values[detail]
        if name not in table:
            raise NotImplementedError(name)
        function = table[name]
        if name == "rational":
            return lambda: function(*detail)
        if name == "ipow":
            return lambda x: function(x, detail)
        if name == "root":
            equation = detail.bind(table, values)
            return lambda low, high: function(lambda x: equation(x)[0], low, high)
        if name == "integral":
            return function(accumulation(detail, span, detail in self._exponents))
        return function

    def _emit(self, name: str, *inputs: int, detail: Any = None) -> int:
        step = (name, inputs, detail)
        if step not in self._slots:
            self._slots[step] = len(self._steps)
            self._steps.append(step)
            self._varies.append(any(self._varies[i] for i in inputs))
        return self._slots[step]

    def _compile(self, part: sp.Expr) -> int:
        if part not in self._slots:
            self._slots[part] = self._translate(part)
            if part.args and part.is_number and not part.has(sp.Integral, sp.hyper):
                self._numbers[self._slots[part]] = part
        return self._slots[part]

    def _fold(self, name: str, parts: Sequence[sp.Expr]) -> int:
        # Constants first, so that they combine once and not at every evaluation.
        slots = sorted(map(self._compile, parts), key=self._varies.__getitem__)
        return reduce(lambda left, right: self._emit(name, left, right), slots)

    def _translate(self, part: sp.Expr) -> int:
        if part.is_Rational:
            return self._emit("rational", detail=(int(part.p), int(part.q)))
        if isinstance(part, Held):
            return self._compile(part.value)
        if part.is_Symbol:
            return self._emit("symbol", detail=part)
        if part.is_Add:
            return self._sum(part)
        if part.is_Mul or (part.is_Pow and part.exp.is_Integer and part.exp < 0):
            return self._product(part)
        if part.is_Pow:
            return self._power(*part.args)
        if isinstance(part, sp.log) and part.args[0].as_coeff_Add()[0] == 1:
            return self._emit("log1p", self._compile(part.args[0] - 1))
        if isinstance(part, InertLog):
            return self._emit("log", self._compile(part.args[0]))
        if isinstance(part, sp.hyper) and (len(part.ap), len(part.bq)) == (2, 1):
            return self._emit("hyp2f1", *map(self._compile, (*part.ap, *part.bq, part.argument)))
        if isinstance(part, sp.Integral):
            return self._emit("integral", *[0] * bool(part.free_symbols), detail=part)
        if isinstance(part, sp.CRootOf):
            return self._compile(_isolated(part))
        if isinstance(part, ImplicitRoot):
            bracket = self._compile(part.low), self._compile(part.high)
            return self._emit("root", *bracket, detail=Program([part.equation]))
        return self._emit(type(part).__name__, *map(self._compile, part.args))

    def _sum(self, part: sp.Add) -> int:
        one, rest = part.as_coeff_Add()
        power = -one * rest
        # ±(e^u − 1) keeps its digits at a small u only through expm1.
        if abs(one) == 1 and isinstance(power, sp.exp):
            slot = self._emit("expm1", self._compile(power.args[0]))
        elif abs(one) == 1 and power.is_Pow and whole(power.exp) is None:
            logarithm = self._compile(sp.log(power.base, evaluate=False))
            slot = self._emit("expm1", self._emit("mul", self._compile(power.exp), logarithm))
        else:
            return self._fold("add", part.args)
        return self._emit("neg", slot) if one == 1 else slot

    def _product(self, part: sp.Expr) -> int:
        above, below = [], []
        for factor in sp.Mul.make_args(part):
            if factor.is_Pow and factor.exp.is_Integer and factor.exp < 0:
                below.append(factor.base if factor.exp == -1 else 1 / factor)
            elif factor != -1:
                above.append(factor)
        slot = self._fold("mul", above or [sp.S.One])
        if below:
            slot = self._emit("div", slot, self._fold("mul", below))
        return self._emit("neg", slot) if part.is_Mul and part.args[0] == -1 else slot

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> int:
        if (n := whole(exponent)) is not None:
            return self._emit("ipow", self._compile(base), detail=n)
        if exponent == sp.S.Half:
            return self._emit("sqrt", self._compile(base))
        return self._emit("pow", self._compile(base), self._compile(exponent))


def _isolated(root: sp.CRootOf) -> ImplicitRoot:
    (low, high), _ = root.poly.intervals()[root.index]
    return ImplicitRoot(root.poly.as_expr(AGE), low, high)


@lru_cache(maxsize=512)
def compiled(*expressions: sp.Expr) -> Program:
    """The program for expressions in AGE. A family's is built once, whatever its parameters."""
    return Program(expressions)
