"""The one integrator for formulas: panels with proved errors, laid as far as they are needed.

Every result is a ball that holds the true value. The tolerances here only decide how narrow it
is, so whoever needs digits looks at the radius, and asks again with more bits if it is too wide.
The one exception is an integral up to ∞ that says `is_guessed`, which no proof may use.
"""

import math
from bisect import bisect_right
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache, lru_cache, partial
from itertools import accumulate

import sympy as sp
from flint import arb, arb_poly, arb_series, ctx

from symreplan.arithmetic.balls import (
    INFINITY,
    NONNEGATIVE,
    ONE,
    OPERATIONS,
    UNKNOWN,
    ZERO,
    Number,
    Range,
    above,
    below,
    chain,
    constant,
    precision,
)
from symreplan.arithmetic.boxes import BOXES, Box, centred
from symreplan.arithmetic.germs import WIDEST, End
from symreplan.arithmetic.panels import (
    RADIUS,
    AgeBox,
    Chart,
    Panel,
    Sliver,
    flat_panel,
    taylor_panel,
)
from symreplan.arithmetic.program import ALL_AGES, Accumulation, Span, Table, compiled
from symreplan.expressions.special import AGE
from symreplan.progress import advance

#: Panels come in few precisions, so that they can be shared: one for doubles, then multiples of
#: the one that serves the default digits and their confirmation.
ROUGH_BITS, _BITS_STEP = 96, 256
_GUARD_BITS = 48
# In tries of an ordinary panel, which takes two on average. One that cancels counts for more.
_MOST_EFFORT = 12_000
# Panels of depth d keep an integral accurate relative to its size down to 2^−d. Most ages need only
# the first, which takes far fewer panels. The last, for tails alone, is past the least double.
_SHALLOW, _DEEP, _DEEPEST = 32, 256, 1100
LEAST_SO_FAR = arb(2) ** -_DEEP
# The shallow panels keep no tail. They serve for one down to this share, out of their spare bits.
_LEAST_SHALLOW_TAIL = arb(2) ** -16
# exp(−800) is 0 in doubles. So many panels are spent on an exponent beyond that.
_LARGE_EXPONENT, _PANELS_BEYOND = 800, 200
# The series of a panel may cancel; it is then made again with up to so many times the bits.
_MOST_WORKING_FACTOR = 8
# Where terms cancel, a bound is far too high on a panel of any width, and more terms are the cure.
# A panel is halved instead if that lowers the bound by this factor.
_WORTH_HALVING = 64
# An inner integral has the errors of all its panels, which no narrower sliver removes.
_INNER_ERROR = 2**10
# An end is tried again each time that its distance has fallen by this factor.
_CLOSER = 2**8
# A tail that shows no sign of ending by this age is given up.
_FARTHEST = arb(2) ** 40_000
# One that has died away by this age, which is past the largest double, is taken to stay so.
_GUESSED_FROM = arb(2) ** 1100


def panel_bits(wanted: int) -> int:
    """The precision of the panels that give so many bits."""
    needed = wanted + wanted // 12 + 28
    return ROUGH_BITS if needed <= ROUGH_BITS else _BITS_STEP * math.ceil(needed / _BITS_STEP)


class expm1(sp.Function):
    """exp z − 1, under the name of its operation."""


def _with_expm1(formula: sp.Expr) -> sp.Expr:
    """With 1 − exp z under a power as one function, whose box then keeps clear of 0."""
    bases = (power.base for power in formula.atoms(sp.Pow))
    rests = {base: 1 - base for base in bases if base.is_Add and base.has(AGE)}
    return formula.xreplace(
        {base: -expm1(*rest.args) for base, rest in rests.items() if isinstance(rest, sp.exp)}
    )


class Integral:
    """The integral of a formula between the ends of a span, on which it is smooth.

    With `keeps_tail`, what is left after an age is accurate relative to its own size.
    """

    def __init__(
        self, integrand: sp.Expr, span: Span, bits: int, depth: int, keeps_tail: bool
    ) -> None:
        self.integrand, self.span, self.bits, self._keeps_tail = integrand, span, bits, keeps_tail
        self._least = arb(2) ** -depth
        self.panels: list[Panel | Sliver] = []
        #: The integral before each panel, and after the last.
        self.totals = [ZERO]
        #: Whether the panels cover the span.
        self.is_closed = False
        #: Whether an infinite tail was dropped because it looked negligible, without a bound.
        self.is_guessed = False
        #: The integral from each panel on, once it is closed.
        self.later: list[arb] = []
        self._function = cache(self._bind)
        self._working = bits + _GUARD_BITS
        with precision(3 * bits):  # a distance from an end keeps its digits
            self._start, self._end = constant(span.start), constant(span.end)
        self._reached, self._step = self._start, ONE
        self._floor, self._next_closing = self._least.max(LEAST_SO_FAR), WIDEST
        self._panels_beyond, self._effort = 0, 0.0
        #: The widest step on which the last panel suggests that the next one would be tame.
        self._tame_step = ZERO
        # What a panel's terms may cost its smallest values: in doubles, two bits either way.
        self._most_spread = arb(2) ** (bits // 24 - 2)

    def _bind(self, on_boxes: bool, working_bits: int) -> Callable[[Number], Number]:
        table = with_integrals(BOXES if on_boxes else OPERATIONS, self.bits, is_inner=True)
        formula = centred(_with_expm1(self.integrand)) if on_boxes else self.integrand
        run = compiled(formula).bind(table, {}, self.span)
        return lambda x: run(x)[0]

    def height(self, x: Number) -> Number:
        """The integrand."""
        return self._function(isinstance(x, Box), ctx.prec)(x)

    # Reading

    def lay(self, age: arb, is_exponent: bool = False, patience: int = _PANELS_BEYOND) -> None:
        """Lay panels up to the age, or until that is too much work."""
        if self.is_closed or (self.panels and age <= self._reached):
            return
        with precision(self.bits + _GUARD_BITS):
            while not self.is_closed and not (self.panels and age <= self._reached):
                if is_exponent and self.totals[-1] > _LARGE_EXPONENT + 2 * self.bits:
                    if self._panels_beyond >= patience:
                        return
                    self._panels_beyond += 1
                exhausted = self._effort >= _MOST_EFFORT or self._reached > _FARTHEST
                if exhausted or not self.totals[-1].is_finite():
                    return
                advance("integrating the formula")
                self._extend(to_the_end=not age.is_finite())

    def _index(self, x: arb) -> int:
        return max(bisect_right(self.panels, x, key=lambda panel: panel.start) - 1, 0)

    def so_far(self, x: arb, is_exponent: bool = False, patience: int = _PANELS_BEYOND) -> Range:
        """From the start to an exact age. One outside the span counts as its nearer end."""
        if x <= self._start:
            return Range(ZERO, ZERO)
        self.lay(x, is_exponent, patience)
        if self.is_closed and x >= self._end:
            return Range.of(self.totals[-1])
        if not (self.is_closed or x <= self._reached):
            heights = Range.of(self.height(Range(below(self._reached), x))) & NONNEGATIVE
            return heights * (x - self._reached) + self.totals[-1]
        index = self._index(x)
        # The true age may be just outside the span, where the panel's polynomial is no bound.
        edges = [ZERO] * (not x > self._start) + [self.totals[-1]] * (not x < self._end)
        return Range.of(self.totals[index] + self.panels[index].so_far(x), *edges)

    def onwards(self, x: arb) -> Range:
        """From an exact age to the end."""
        whole = self.whole()
        if x <= self._start or x >= self._end:
            return whole if x <= self._start else Range(ZERO, ZERO)
        if not self.is_closed:
            return Range(ZERO, INFINITY)
        index = self._index(x)
        edges = [whole] * (not x > self._start) + [ZERO] * (not x < self._end)
        return Range.of(self.later[index + 1] + self.panels[index].onwards(x), *edges)

    def whole(self) -> Range:
        self.lay(INFINITY)
        total = Range.of(self.totals[-1])
        return total if self.is_closed else Range(total.low, INFINITY)

    def least(self, onwards: bool) -> arb:
        """A result below this needs deeper panels for its digits."""
        if not onwards:
            return self._least
        share = self._least if self._keeps_tail else _LEAST_SHALLOW_TAIL
        return self.totals[-1].max(self._floor) * share

    # Laying

    def _tolerance(self, own: arb = ZERO) -> arb:
        """The error allowed to a panel whose own mass is about `own`."""
        total = abs(self.totals[-1]).lower()
        if not (self._keeps_tail and total > self._floor):
            size = max(total, self._floor)
        elif self._end.is_finite():  # ages there cannot be told apart to any relative accuracy
            size = below(total * arb(2) ** -64)
        else:
            size = below(total * self._least)
        return below(max(size, own) * arb(2) ** -self.bits)

    def _extend(self, to_the_end: bool) -> None:
        panel = self._opening() if not self.panels else self._closing(to_the_end)
        panel = panel or self._next_panel()
        self.panels.append(panel)
        self.totals.append(self.totals[-1] + panel.mass)
        self._reached = panel.stop
        if not panel.stop < self._end:
            self.is_closed = True
            masses = (panel.mass for panel in reversed(self.panels))
            self.later = list(accumulate(masses, initial=ZERO))[::-1]

    def _next_panel(self) -> Panel:
        """The widest panel that is in reach: tried at twice the last width, then halved."""
        start, step = self._reached, 2 * self._step
        while True:
            stop = (step if start.is_zero() else start * step.exp()).mid()
            stop = stop if stop < self._end else self._end
            if start.is_zero():
                step = min(step, above(stop))
            elif stop is self._end:
                step = above((stop / start).log())
            if panel := self._panel(start, stop, may_be_tame=step <= self._tame_step):
                self._step = ONE / 4 if start.is_zero() else step
                may_double = self._spread(panel) ** 2 <= self._most_spread
                self._tame_step = 2 * self._step if may_double else self._step
                return panel
            if not start.is_zero() and step < arb(2) ** -(self.bits + _GUARD_BITS // 2):
                return self._flat(start, stop)  # too narrow to split; its error will show
            step = (step / (16 if start.is_zero() else 2)).mid()

    def _flat(self, start: arb, stop: arb) -> Panel:
        low, high = below(start), above(stop)
        return flat_panel(low, high, Range.of(self.height(Range(low, high))))

    def _panel(self, start: arb, stop: arb, may_be_tame: bool) -> Panel | None:
        chart = Chart.of(below(start), above(stop))
        working, own = self._own_mass(chart)
        self._effort += working / (self.bits + _GUARD_BITS)
        with precision(working):
            if not own > self._tolerance():
                flat = self._flat(start, stop)
                if abs(flat.mass) <= self._tolerance():
                    return flat
            bound = self._bound(chart)
        if not bound.is_finite():
            return None
        tolerance = self._tolerance(own)
        bits = above((bound / tolerance).max(ONE).log_base(2))
        if not bits <= _MOST_WORKING_FACTOR * self.bits:
            return None
        make = cache(partial(self._taylor, chart, (start, stop), bound, bits, tolerance))
        # A bound far above the panel's own size costs terms, and may cost digits in doubles.
        if bits <= self.bits + self.bits // 12:
            return make()
        # Often only the bound is high. Half as many terms again are then cheaper than halving.
        is_affordable = may_be_tame and bits <= self.bits + self.bits // 2
        if is_affordable and self._is_tame(make(), tolerance):
            return make()
        with precision(working):
            narrower = self._bound(replace(chart, unit=chart.unit / 2))
        return None if bound > _WORTH_HALVING * narrower else make()

    def _taylor(
        self, chart: Chart, ends: tuple[arb, arb], bound: arb, bits: arb, tolerance: arb
    ) -> Panel:
        """The panel whose remainder is so many bits below the bound."""
        terms = 2 + int(float(bits) / math.log2(RADIUS))
        make = partial(taylor_panel, self.height, chart, ends, bound, terms)
        panel = self._without_cancellation(make, tolerance)
        dearness = (2 * terms / self.bits) ** 2 * self._working / (self.bits + _GUARD_BITS)
        self._effort += max(dearness - 1, 0)
        return panel

    def _is_tame(self, panel: Panel, tolerance: arb) -> bool:
        return self._spread(panel) <= self._most_spread and self._is_sharp(panel, tolerance)

    def _is_sharp(self, panel: Panel, tolerance: arb) -> bool:
        # An inner integral brings an error of its own, which more bits here cannot remove.
        return panel.mass.rad() <= tolerance * arb(2) ** (16 + self.bits // 12)

    def _spread(self, panel: Panel) -> arb:
        """The sizes of its integrand's terms in all, over the size that its error is held to."""
        terms = panel.polynomial.derivative()
        size = self._tolerance(abs(terms[0]).lower()) * arb(2) ** self.bits
        return sum(map(abs, terms.coeffs()), ZERO) / size

    def _own_mass(self, chart: Chart) -> tuple[int, arb]:
        """A precision at which the integrand does not cancel away here, and about its mass."""
        typical = chart.centre if chart.centre > 0 else chart.unit
        working = self.bits
        while True:
            with precision(working):
                mass = self.height(typical) * chart.slope(typical)
            has_digits = mass.rel_accuracy_bits() > _GUARD_BITS or abs(mass) <= self._tolerance()
            if has_digits or working >= _MOST_WORKING_FACTOR * self.bits:
                return working + _GUARD_BITS, abs(mass).lower()
            working *= 2

    def _bound(self, chart: Chart) -> arb:
        """K for the integrand times dx/dw; not finite unless it is analytic."""
        ages, slope = chart.box()
        heights = self.height(ages)
        size = heights.value.abs_upper() if isinstance(heights, Box) else abs(heights)
        return above(size * slope)

    def _without_cancellation(self, make: Callable[[], Panel], tolerance: arb) -> Panel:
        least = self.bits + _GUARD_BITS
        self._working = max(least, self._working // 2)
        while True:
            with precision(self._working):
                panel = make()
            if self._is_sharp(panel, tolerance) or self._working >= _MOST_WORKING_FACTOR * least:
                return panel
            self._working *= 2

    def _opening(self) -> Panel | Sliver | None:
        """The first ages, unless the integrand is analytic at the start."""
        length = above(self._end - self._start).min(self._start if self._start > 0 else ONE)
        if self._start > 0:
            nearby = (self._start + length * arb(2) ** -20).mid()
            size = abs(self._rough_height(nearby) * (nearby - self._start)).lower()
            self._floor = size if size > self._floor else self._floor
        hair = self._start + length * arb(2) ** -(self.bits if self._start > 0 else _DEEPEST)
        if self._bound(Chart.of(below(self._start), above(hair))).is_finite():
            self._step = length / 2 if self._start.is_zero() else ONE / 4
            return None
        sliver, halvings = None, 8
        slack = _INNER_ERROR if self.integrand.has(sp.Integral) else 1
        while halvings < (self.bits + _GUARD_BITS // 2 if self._start > 0 else 64 * self.bits):
            stop = (self._start + length.min(WIDEST) * arb(2) ** -halvings).mid()
            sliver = self._sliver(self.span.start, 1, stop) or sliver
            if sliver and sliver.mass.rad() <= slack * self._tolerance(abs(sliver.mass).lower()):
                break
            halvings += max(8, halvings // 4)
        if sliver is None:
            return self._flat(self._start, stop)
        self._step = ((sliver.stop - self._start) / sliver.stop / 8).mid()
        return sliver

    def _rough_height(self, x: arb) -> arb:
        height = self.height(x)
        return height if height.is_finite() else ZERO

    def _closing(self, to_the_end: bool) -> Panel | Sliver | None:
        """The last ages, once the germ at the end gives their integral well enough."""
        finite = self._end.is_finite()
        distance = above(self._end - self._reached if finite else 1 / self._reached)
        if not (finite or to_the_end) or distance > self._next_closing:
            return None
        if finite and distance * _CLOSER > self._end - self._start:
            return None
        self._next_closing = above(distance / _CLOSER)
        sliver = self._sliver(self.span.end, -1, self._reached)
        blurred = finite and distance < self._end * arb(2) ** -self.bits
        if sliver and (blurred or sliver.mass.rad() <= self._tolerance()):
            return sliver
        has_died = self._reached > _GUESSED_FROM and abs(self.panels[-1].mass) <= self._tolerance()
        if has_died and not sliver:
            self.is_guessed = True
            return Panel(self._reached, INFINITY, Chart(ZERO, ONE), arb_poly([]), ZERO)
        return None

    def _sliver(self, age: sp.Expr, side: int, inner: arb) -> Sliver | None:
        with precision(3 * self.bits):
            width = 1 / inner if age == sp.oo else side * (inner - constant(age))
            end = End(age, side, width, partial(integral, self.bits), self.span)
            if (germ := end.integral(self.integrand)) is None:
                return None
            mass = end.at(germ, width).ball()
        ages = (below(self._start), inner) if side > 0 else (inner, above(self._end))
        return Sliver(*ages, end, germ, mass)


@lru_cache(maxsize=1024)
def _shared(integrand: sp.Expr, span: Span, bits: int, depth: int, keeps_tail: bool) -> Integral:
    return Integral(integrand, span, bits, depth, keeps_tail)


def panels_for(bits: int, wanted: Accumulation) -> list[Integral]:
    """Ever deeper panels. None is laid until it is read."""
    shared = partial(_shared, wanted.integrand, Span(wanted.start, wanted.end), bits)
    if wanted.part == "onwards":
        tails = (_DEEP, _DEEPEST) if wanted.end == sp.oo else (_DEEP,)
        return [shared(_SHALLOW, False), *(shared(depth, True) for depth in tails)]
    if wanted.part == "so far" and bits == ROUGH_BITS:  # the search looks at every age
        return [shared(_DEEP, False)]
    return [shared(_SHALLOW, False), shared(_DEEP, False)]


def read(
    depths: list[Integral], wanted: Accumulation, x: arb = INFINITY, patience: int = _PANELS_BEYOND
) -> Range:
    """The integral at an exact age, from the first panels that are deep enough."""
    for panels in depths:
        if wanted.part == "so far":
            value = panels.so_far(x, wanted.is_exponent, patience)
        else:
            value = panels.whole() if wanted.part == "whole" else panels.onwards(x)
        if not ZERO < value.high < panels.least(wanted.part == "onwards"):
            break
    return value


def integral(bits: int, wanted: Accumulation, is_inner: bool = False) -> Callable[..., Number]:
    """The operation "integral" on any number of ball arithmetic. The integrand is not negative."""
    depths = panels_for(bits, wanted)
    panels = depths[0]
    if is_inner and wanted.is_exponent:  # in B = exp(−H), a small H needs no digits of its own
        depths = [panels]
    if wanted.part == "whole":
        return lambda: read(depths, wanted).ball()
    direction = 1 if wanted.part == "so far" else -1
    at = partial(read, depths, wanted)

    def value(x: Number) -> Number:
        if isinstance(x, AgeBox):
            heights = panels.height(x)
            slope = heights.value if isinstance(heights, Box) else heights
            return Box(value(x.centre) + direction * x.stride * slope)
        if isinstance(x, arb_series):
            return chain(x, value(x[0]), direction * panels.height(x))
        if isinstance(x, Range):
            return Range.of(at(x.low, patience=0), at(x.high, patience=0)) & NONNEGATIVE
        if not x.is_finite():
            return UNKNOWN
        return Range.of(*map(at, [x] if x.is_exact() else [x.lower(), x.upper()])).ball()

    return value


def with_integrals(table: Table, bits: int, is_inner: bool = False) -> Table:
    return {**table, "integral": partial(integral, bits, is_inner=is_inner)}


def ball_function(
    formula: sp.Expr,
    span: Span = ALL_AGES,
    values: Mapping[sp.Symbol, arb] | None = None,
    bits: int | None = None,
) -> Callable[[Number], Number]:
    """A formula on balls, series and ranges, with its integrals. For the current precision."""
    table = with_integrals(OPERATIONS, bits or panel_bits(ctx.prec))
    run = compiled(formula).bind(table, values or {}, span)
    return lambda x: run(x)[0]
