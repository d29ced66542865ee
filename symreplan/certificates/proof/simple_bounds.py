"""Upper bounds that need one age only: a single run, and the same run repeated for ever."""

from collections import deque
from collections.abc import Sequence
from functools import cached_property, partial

import sympy as sp
from flint import arb

from symreplan.arithmetic.balls import INFINITY, ZERO, Range, above, below, constant
from symreplan.certificates.proof.ball_model import BallModel
from symreplan.certificates.proof.costs import Corner, Costs
from symreplan.certificates.proof.discrete_model import DiscreteModel
from symreplan.certificates.proof.life import Cell, Life, Point

_EFFORT = 40_000


class Ages:
    """The intervals that a unit with a continuous life may be given: all, or multiples of a step.

    Those up to `longest` are searched, and the others are bounded at once.
    """

    def __init__(self, model: BallModel, scale: arb, step: sp.Expr | None = None) -> None:
        self.model, self.longest = model, model.far_age(scale)
        if step is None:
            self._cell = model.cell(ZERO, self.longest)
        else:
            count = int(above(self.longest / constant(step)).ceil().upper().unique_fmpz())
            self._cell = _Multiples(model.life, constant(step), 1, count)

    def best_run(self, goal: arb, tolerance: arb, gain: arb = ZERO) -> arb:
        """Bounds a plan in which the unit's replacement adds at most the gain; for 0, k₁ of (7)."""
        model = self.model
        bound = partial(_one_run, model, gain)
        within = model.supremum([self._cell], bound, _parts, goal, _EFFORT, tolerance)
        if model.t.is_finite():
            beyond = model.one_run(self._cell.right) + model.forgone(self.longest)
        else:
            beyond = model.followed(self._far[0], gain)
        return max(gain, within, above(beyond))

    def best_renewal(self, goal: arb, tolerance: arb) -> arb:
        """Theorem 3: bounds k₀ and k̄/F, and so every plan of such units."""
        model = self.model
        bound = partial(_either, model)
        within = max(ZERO, model.supremum([self._cell], bound, _parts, goal, _EFFORT, tolerance))
        if model.t.is_finite():
            return above(within + model.forgone(self.longest))
        return max(within, _renewed(model, self._far), above(model.one_run(self._far[0])))

    @cached_property
    def _far(self) -> tuple[Corner, Corner]:
        """The corners of the ages from `longest` on."""
        life, age = self.model.life, self.longest
        mean = life.mean(age).high
        return Corner(age, life.survival(age), mean), Corner(INFINITY, ZERO, mean)


class _Multiples(Cell):
    """A cell around some multiples of a step. Its parts leave out the ages between two of them."""

    def __init__(self, life: Life, step: arb, first: int, last: int) -> None:
        super().__init__(Point(life, below(first * step)), Point(life, above(last * step)))
        self._step, self._first, self._last = step, first, last

    @cached_property
    def parts(self) -> tuple[Cell, ...]:
        first, last, middle = self._first, self._last, (self._first + self._last) // 2
        halves = [(first, middle), (middle + 1, last)] if first < last else []
        return tuple(_Multiples(self.left.life, self._step, *half) for half in halves)


class Atoms:
    """Lemma E: for a discrete life the atoms will do, or the multiples of a step beside them."""

    def __init__(self, model: DiscreteModel, step: sp.Expr | None = None) -> None:
        self.model, ages = model, set(model.atoms)
        if step is not None:
            counts = {sp.floor(atom / step) for atom in [0, *model.atoms]}
            ages = {(count + more) * step for count in counts for more in (0, 1)}
        self._corners = {age: model.at(age) for age in ages if age != 0}

    def best_run(self, goal: arb, tolerance: arb, gain: arb = ZERO) -> arb:
        runs = (above(self.model.followed(at, gain)) for at in self._corners.values())
        return max([gain, *runs])

    def best_renewal(self, goal: arb, tolerance: arb) -> arb:
        paying = (at for age, at in self._corners.items() if age > self.model.paid_off)
        repeated = (_renewed(self.model, [at]) for at in paying)
        return max([self.best_run(goal, tolerance), *repeated])


def _parts(cell: Cell) -> Sequence[Cell]:
    return cell.parts


def _one_run(model: BallModel, gain: arb, cell: Cell) -> Range:
    at_left, stake = model.followed(cell.left, gain), model.c + gain
    steepest = max(above(model.a - stake * cell.hazard.low), ZERO) * cell.left.survival
    by_slope = above(at_left + steepest * (cell.right.age - cell.left.age))
    by_corners = max(above(model.followed(corner, gain)) for corner in cell.corners)
    return Range(below(at_left), min(by_slope, by_corners))


def _renewed(model: Costs, corners: Sequence[Corner]) -> arb:
    """A V ≥ 0 with k̄ ≤ F V at every corner, and so between them."""
    if all(model.one_run(corner) <= model.b * corner.survival for corner in corners):
        return ZERO
    if not all(corner.survival < 1 for corner in corners):
        return INFINITY
    return max(ZERO, *(above(model.renewed(corner)) for corner in corners))


def _either(model: BallModel, cell: Cell) -> Range:
    once = _one_run(model, ZERO, cell)
    # M rises and B falls: these corners also do, and are better where F is nearly 0.
    box = tuple(Corner(p.age, p.survival, cell.right.area) for p in (cell.left, cell.right))
    for_ever = min(_renewed(model, cell.corners), _renewed(model, box))
    return Range(max(once.low, below(model.renewed(cell.left))), max(once.high, for_ever))


def never_wears(model: BallModel, extra: arb = ZERO, age: arb = ZERO) -> bool:
    """Theorem 2, for a replacement that costs b + `extra` and a first unit of this age.

    It asks whether h is proved not to rise from a negligible age up to the greatest one.
    """
    life, cost = model.life, model.b + extra
    start = below(life.unit.min(cost / model.a))
    start = start if age.is_zero() else min(start, below(age))
    limit = life.meter.work + _EFFORT / 2
    # The widest first: a rising one is then met early, without closing in on the peak of h.
    cells = deque([model.cell(start, above(age + model.t))])
    while life.meter.work < limit:
        if not cells:
            doubt = start * life.hazard(start, start).high * (model.a * model.t + model.c)
            if doubt <= cost:
                return True
            cells.append(model.cell(below(start / 16), start))
            start = cells[0].left.age
        elif not (cell := cells.popleft()).falls:
            if cell.rises or len(life.pieces(cell.left.age, cell.right.age)) > 1:
                return False
            cells += cell.cut(((cell.left.age + cell.right.age) / 2).mid())
    return False
