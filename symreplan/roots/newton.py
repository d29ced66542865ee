"""Newton's method on the triangular stationarity system, at O(k) a step.

With W_i = c − b + k(T_{i+1} … T_k), and μ_i the marginal value of time as interval i begins,

    h(T_i) W_i = a − μ_{i+1},        μ_i = B(T_i) μ_{i+1}.

Where the plan ends before the horizon every μ is 0, and this is (17). Otherwise the last interval
that is free to move takes up whatever time is left, and sets μ. One backward pass carries μ and
its derivative ν with respect to the remaining time; one forward pass then moves the intervals.

Each interval stays bracketed in its smooth piece of the hazard, and one that reaches an edge is
held there until a one-sided derivative says that it should leave. B is divided out of every
equation, so a flat tail gives no false root. The code runs in doubles and in mpmath alike.
"""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import chain, compress

from symreplan.arithmetic.real import Real
from symreplan.roots.numeric_model import END, START, NumericModel
from symreplan.roots.valued_plan import ValuedPlan

_MOST_STEPS = 200  # a step may only halve an interval, or double its gap from an edge
_HALVINGS = 20  # a millionth of a step that still loses is no ascent
# A step this small, relatively, is taken unchecked: its gain may be too small to measure.
_SAFE_STEP = 1e-5
# In units of ε: the rounding of one residual, and a bound on what a whole pass gathers.
_RESIDUAL_ROUNDING, _PASS_ROUNDING = 8, 1000
_MOST_OF_THE_GAP = 15 / 16  # an overshoot then takes at most four steps to undo
_CLEAR_OF_THE_END = 2**-10  # of the last piece; each Newton step can double that gap
_VANISHING = 1e-6  # of the longest interval; twenty halvings lead there
_MOST_SHRINKING = 4  # the factor by which one interval gives way, so that a plan fits


@dataclass(frozen=True, eq=False)
class LocalMaximum:
    """The last plan that was `valued`, its `ages` after one more step, and λ = μ₁.

    It is only where the climb ended, unless it has `converged`.
    """

    valued: ValuedPlan
    ages: list[Real]
    marginal_value: Real
    converged: bool

    @property
    def durations(self) -> list[Real]:
        """The intervals from now on: the ages, less the time that a used unit has worked."""
        return [age - self.valued.model.unit(i).start for i, age in enumerate(self.ages)]


@dataclass(frozen=True)
class _Step:
    """δT_i = shifts[i] + follows[i]·δs, where δs is the change in the time that remains."""

    shifts: list[Real]
    follows: list[Real]
    #: a − μ_{i+1}, carried apart from μ because either can be far smaller than a.
    losses: list[Real]
    marginal_value: Real

    def changes(self, freed: Real) -> list[Real]:
        changes = []
        for shift, follow in zip(self.shifts, self.follows, strict=True):
            changes.append(shift + follow * freed)
            freed -= changes[-1]
        return changes


def _backward_pass(valued: ValuedPlan, held: set[int], binds: bool) -> _Step:
    model, k = valued.model, len(valued.ages)
    a, noise = model.a, _RESIDUAL_ROUNDING * model.epsilon
    shifts: list[Real] = [0] * k
    follows: list[Real] = [0] * k
    losses = [a] * k
    # The last interval that is free to move takes up the time that is left.
    taker = max(set(range(k)) - held) if binds else k
    mu, loss, nu = 0, a, 0
    for i in range(min(taker, k - 1), -1, -1):
        B, F, _, h, slope = valued.rows[i]
        W = valued.stake(i)
        if i == taker:
            follows[i] = 1
            loss = h * W
            mu = a - loss
            nu = h * (loss - a) - slope * W
        elif i not in held:
            residual = loss - h * W
            pull = h * mu + nu
            curvature = slope * W - pull
            if curvature <= 0:  # away from a maximum, a concave model stands in for the true one
                nu = min(nu, 0)
                pull = h * mu + nu
                curvature = max(abs(slope * W - pull), abs(pull))
            size = abs(residual)
            if size <= noise * abs(loss):
                residual = 0
            elif size + size > curvature * valued.ages[i]:
                curvature = 2 * size / valued.ages[i]  # no step of more than half an interval
            if curvature:
                shifts[i], follows[i] = residual / curvature, -pull / curvature
                change = pull * shifts[i]
                mu -= change
                loss += change
                nu -= pull * follows[i]
            elif model.unit(i).is_flat(valued.pieces[i]):
                shifts[i] = valued.ages[i] / 2  # plans tie here: make the early intervals long
        losses[i] = loss
        mu, loss, nu = B * mu, a * F + B * loss, B * nu  # back to the start of the interval
    for i in range(taker + 1, k):
        row = valued.rows[i]
        losses[i] = (losses[i - 1] - a * row.failure) / row.survival if row.survival else -a
    return _Step(shifts, follows, losses, mu)


def _fitted(
    model: NumericModel, ages: list[Real], pieces: list[int], movable: Sequence[int], binds: bool
) -> ValuedPlan:
    """The plan, with late intervals adjusted so that it fits in t, and fills t if it binds."""
    spare = model.t - model.total(ages)
    if binds or spare < 0:
        inside = (i for i in reversed(movable) if ages[i] not in model.unit(i).edges)
        for i in chain(inside, reversed(movable)):
            unit = model.unit(i)
            start, end = unit.edges[pieces[i] : pieces[i] + 2]
            fitted = min(max(ages[i] + spare, start, ages[i] / _MOST_SHRINKING), end)
            fitted = min(fitted, ages[i] + _room(model, ages, i))
            spare -= fitted - ages[i]
            ages[i] = unit.snap(fitted, pieces[i])
            if abs(spare) <= model.nudge * ages[i]:
                spare = 0
                break
        if spare < 0:
            return place(model, model.shrunk(ages), True)
    return ValuedPlan(model, ages, pieces, spare <= 0)


def place(model: NumericModel, ages: Sequence[Real], binds: bool = False) -> ValuedPlan:
    """A feasible plan close to the given ages."""
    numbers = [model.number(age) for age in ages]
    inwards = 1 - model.nudge
    pieces = [model.unit(i).piece_of(age * inwards) for i, age in enumerate(numbers)]
    numbers = [model.unit(i).snap(age, pieces[i]) for i, age in enumerate(numbers)]
    return _fitted(model, numbers, pieces, range(len(numbers)), binds)


def _line_search(valued: ValuedPlan, step: _Step, held: set[int], binds: bool) -> ValuedPlan | None:
    """The plan after the step, or after the largest half, quarter, … of it that does not lose."""
    model = valued.model
    movable = [i for i in range(len(valued.ages)) if i not in held]
    is_bounded = model.edges[-1] < math.inf
    for halving in range(_HALVINGS):
        ages, share, is_whole = list(valued.ages), 0.5**halving, halving == 0
        freed, is_safe = share * valued.spare if binds else 0, is_whole
        for i in movable:
            age = ages[i]
            shift = step.shifts[i] if is_whole else share * step.shifts[i]
            change = shift + step.follows[i] * freed
            if not abs(float(change / age)) < _SAFE_STEP:
                change, is_safe = min(max(change, -age / 2), age), False
            if is_bounded:
                change = min(change, _room(model, ages, i))
            ages[i] = model.unit(i).snap(age + change, valued.pieces[i])
            freed -= ages[i] - age
        trial = _fitted(model, ages, valued.pieces, movable, binds and (valued.binds or is_whole))
        has_slopes = model.total([row.slope for row in trial.rows]) * 0 == 0  # no ∞ and no NaN
        if has_slopes and (is_safe or trial.advantage(valued) >= 0):
            return trial
    return None


def _room(model: NumericModel, ages: Sequence[Real], i: int) -> Real:
    """How far an interval may grow at once. If a failure costs, not to the end of the support."""
    gap = model.edges[-1] - ages[i]
    return gap * _MOST_OF_THE_GAP if model.c or i < len(ages) - 1 else gap


def _is_small(valued: ValuedPlan, changes: list[Real]) -> bool:
    """Beside an edge the hazard may be singular, so there a step must also be small for the gap."""
    model = valued.model
    rounding = model.nudge * len(changes) ** 0.5
    for i, change in enumerate(changes):
        if change:
            age, piece, edges = valued.ages[i], valued.pieces[i], model.unit(i).edges
            gap = min(age - edges[piece], edges[piece + 1] - age)
            if not (abs(change) <= model.tolerance * gap or abs(change) <= rounding * age):
                return False
    return True


def _leaving(valued: ValuedPlan, step: _Step, held: set[int]) -> dict[int, int]:
    """The held intervals that gain by leaving their edge, each with the piece that it enters."""
    model, leaving = valued.model, {}
    for i in held:
        unit, W, loss = model.unit(i), valued.stake(i), step.losses[i]
        edge = valued.pieces[i] + valued.ends[i]
        margin = _PASS_ROUNDING * model.epsilon * abs(loss)
        if edge < len(unit.edges) - 1 and loss - unit.beside(edge, START).hazard * W > margin:
            leaving[i] = edge
        elif edge > unit.first_piece and loss - unit.beside(edge - 1, END).hazard * W < -margin:
            leaving[i] = edge - 1
    return leaving


def _pushed_outwards(valued: ValuedPlan, changes: list[Real]) -> set[int]:
    """The intervals on an edge that the step would take out of their piece."""
    return {i for i, end in valued.ends.items() if changes[i] and (changes[i] > 0) == (end == END)}


def _without_short_intervals(valued: ValuedPlan) -> ValuedPlan:
    """In an optimal plan with a replacement every new unit earns b, so one with half is dropped.

    With b = 0, so is one that has all but vanished, unless the plan is then worse.
    """
    model, ages = valued.model, valued.ages
    shortest = model.b / model.a / 2 or _VANISHING * max(ages)
    stays = [age > shortest for age in ages]
    stays[0] |= model.has_used_unit
    if all(stays) or not any(stays):
        return valued
    shorter = place(model, list(compress(ages, stays)), valued.binds)
    return shorter if model.b or shorter.value >= valued.value else valued


def polish(valued: ValuedPlan) -> LocalMaximum:
    """Climb from a plan to a local maximum of k. It may lose intervals on the way."""
    model = valued.model
    held, binds = set(valued.ends), valued.binds
    released: set[Hashable] = set()
    for _ in range(_MOST_STEPS):
        binds = binds and len(held) < len(valued.ages)
        step = _backward_pass(valued, held, binds)
        changes = step.changes(valued.spare if binds else 0)
        if outwards := _pushed_outwards(valued, changes):
            held |= outwards
        elif not binds and sum(changes) > valued.spare:
            binds = True
        elif not _is_small(valued, changes):
            moved = _line_search(valued, step, held, binds)
            if moved is None:
                break
            valued = _without_short_intervals(moved)
            held, binds = set(valued.ends), valued.binds
        else:  # a maximum, unless it gains to let go of an edge or of the horizon
            leaving = _leaving(valued, step, held)
            idles = binds and step.losses[-1] > model.a * (1 + _PASS_ROUNDING * model.epsilon)
            # Where the optimum is within rounding of an edge, leaving it leads straight back.
            if not (leaving or idles) or _state(valued, held, binds) in released:
                ages = [age + change for age, change in zip(valued.ages, changes, strict=True)]
                return LocalMaximum(valued, ages, step.marginal_value, converged=True)
            released.add(_state(valued, held, binds))
            valued = _entering(valued, leaving)
            held, binds = held - set(leaving), binds and valued.binds and not idles
    return LocalMaximum(valued, valued.ages, 0, converged=False)


def _state(valued: ValuedPlan, held: set[int], binds: bool) -> Hashable:
    return (*valued.ages, *valued.pieces, *held, binds)


def _entering(valued: ValuedPlan, entered: dict[int, int]) -> ValuedPlan:
    """The plan with some intervals on an edge put in the piece that they are to enter.

    At the end of the support h is infinite, so no Newton step would lead away. An interval that
    leaves it starts again a little before.
    """
    if not entered:
        return valued
    model, ages = valued.model, list(valued.ages)
    pieces = [entered.get(i, piece) for i, piece in enumerate(valued.pieces)]
    at_end = {i for i in entered if ages[i] == model.edges[-1]}
    for i in at_end:
        before, end = model.unit(i).edges[-2:]
        ages[i] = end - _CLEAR_OF_THE_END * (end - before)
    return ValuedPlan(model, ages, pieces, valued.binds and not at_end)
