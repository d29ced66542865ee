"""Newton's method on the triangular stationarity system, at O(k) a step.

With W_i = c − b + k(T_{i+1} … T_k), and μ_i the marginal value of time as interval i begins,

    h(T_i) W_i = a − μ_{i+1},        μ_i = B(T_i) μ_{i+1}.

Where the plan ends before the horizon every μ is 0, and this is (17). Otherwise the last interval
that is free to move takes up whatever time is left, and sets μ. One backward pass carries μ and
its derivative ν with respect to the remaining time; one forward pass then moves the intervals.

Each interval stays bracketed in its smooth piece of the hazard, and one that reaches an edge is
held there until a one-sided derivative says that it should leave. B is divided out of every
equation, so a flat tail gives no false root. The code runs in every arithmetic alike.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, filterfalse

import numpy as np

from symreplan.arithmetic.doubles import Array
from symreplan.arithmetic.real import Real
from symreplan.progress import advance
from symreplan.roots.numeric_model import END, START, NumericModel
from symreplan.roots.valued_plan import ValuedPlan, backwards

_MOST_STEPS = 200  # a step may only halve an interval, or double its gap from an edge
_HALVINGS = 20  # a millionth of a step that still loses is no ascent
# A step this small, relatively, is taken unchecked: its gain may be too small to measure.
_SAFE_STEP = 1e-5
# In doubles, the noise of a long plan can keep the steps from shrinking to the tolerance. A step
# that is no smaller than the last, and below about 100√ε, is that noise.
_NOISY_STRIDE = 1e-6
# In units of ε: the rounding of one residual, and a bound on what a whole pass gathers.
_RESIDUAL_ROUNDING, _PASS_ROUNDING = 8, 1000
_MOST_OF_THE_GAP = 15 / 16  # an overshoot then takes at most four steps to undo
_CLEAR_OF_THE_END = 2**-10  # of the last piece; each Newton step can double that gap
_VANISHING = 1e-6  # of the longest interval; twenty halvings lead there
_MOST_SHRINKING = 4  # the factor by which one interval gives way, so that a plan fits

_State = tuple[list[Real], list[int], set[int], bool]


@dataclass(frozen=True, eq=False)
class LocalMaximum:
    """The last plan that was `valued`, its `ages` after one more step, and λ = μ₁.

    It is only where the climb ended, unless it has `converged`.
    """

    valued: ValuedPlan
    ages: Array
    marginal_value: Real
    converged: bool

    @property
    def value(self) -> Real:
        """As a plain number."""
        return self.valued.model.plain(self.valued.value)

    @cached_property
    def plain_ages(self) -> list[Real]:
        return list(map(self.valued.model.plain, self.ages.tolist()))

    @property
    def durations(self) -> list[Real]:
        """The intervals from now on: the ages, less the time that a used unit has worked."""
        model, ages = self.valued.model, self.plain_ages
        return [age - model.plain(model.first.start) for age in ages[:1]] + ages[1:]


@dataclass(frozen=True)
class _Step:
    """δT_i = shifts[i] + follows[i]·δs, where δs is the change in the time that remains."""

    shifts: list[Real]
    follows: list[Real]
    #: a − μ_{i+1}, carried apart from μ because either can be far smaller than a.
    losses: list[Real]
    marginal_value: Real
    kind: np.dtype

    def changes(self, freed: Real) -> Array:
        changes = []
        for shift, follow in zip(self.shifts, self.follows, strict=True):
            change = shift + follow * freed
            freed -= change
            changes.append(change)
        return np.fromiter(changes, self.kind, len(changes))

    def bounded(self, share: float, freed: Real, least: Array, most: Array) -> Array:
        """A share of the changes, each kept within its bounds. The later ones make up for that."""
        changes, freed = [], share * freed
        bounds = least.tolist(), most.tolist()
        for shift, follow, low, high in zip(self.shifts, self.follows, *bounds, strict=True):
            change = share * shift + follow * freed
            change = low if change < low else high if change > high else change
            freed -= change
            changes.append(change)
        return np.fromiter(changes, self.kind, len(changes))


def _backward_pass(valued: ValuedPlan, held: set[int], binds: bool) -> _Step:
    model, k = valued.model, len(valued.ages)
    a, noise = model.a, _RESIDUAL_ROUNDING * model.epsilon
    shifts: list[Real] = [0] * k
    follows: list[Real] = [0] * k
    losses = [a] * k
    # The last interval that is free to move takes up the time that is left.
    taker = next(i for i in reversed(range(k)) if i not in held) if binds else k
    survivals, failures, _, hazards, slopes = valued.rows
    columns = np.arange(k), valued.ages, survivals, failures, hazards, slopes, valued.stakes
    mu, loss, nu = 0, a, 0
    for i, age, B, F, h, slope, W in backwards(*(column[: taker + 1] for column in columns)):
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
            if size < noise * abs(loss):
                residual = 0
            elif size + size > curvature * age:
                curvature = 2 * size / age  # no step of more than half an interval
            if curvature:
                shifts[i], follows[i] = residual / curvature, -pull / curvature
                change = pull * shifts[i]
                mu -= change
                loss += change
                nu -= pull * follows[i]
            elif model.unit(i).is_flat(valued.piece(i)):
                shifts[i] = age / 2  # plans tie here: make the early intervals long
        losses[i] = loss
        mu, loss, nu = B * mu, a * F + B * loss, B * nu  # back to the start of the interval
    for i in range(taker + 1, k):
        B, F = survivals.item(i), failures.item(i)
        losses[i] = (losses[i - 1] - a * F) / B if B else -a
    return _Step(shifts, follows, losses, mu, valued.ages.dtype)


def _fitted(
    model: NumericModel, ages: Array, pieces: Array, held: set[int], binds: bool
) -> ValuedPlan:
    """The plan, with late intervals adjusted so that it fits in t, and fills t if it binds."""
    spare = model.t - model.total(ages)
    if binds or spare < 0:
        late_first = range(len(ages))[::-1]
        inside = (i for i in late_first if ages[i] not in model.unit(i).edges)
        for i in filterfalse(held.__contains__, chain(inside, late_first)):
            unit, age, piece = model.unit(i), ages.item(i), pieces.item(i)
            start, end = unit.edges[piece : piece + 2]
            fitted = min(max(age + spare, start, age / _MOST_SHRINKING), end)
            if end < np.inf:
                fitted = min(fitted, age + _room(model, ages[i : i + 2]).item(0))
            spare -= fitted - age
            ages[i] = unit.snap(fitted, piece)
            if abs(spare) <= model.nudge * ages.item(i):
                spare = 0
                break
        if spare < 0:
            return place(model, model.shrunk(ages), True)
    return ValuedPlan(model, ages, pieces, spare <= 0)


def place(model: NumericModel, ages: Sequence[Real] | Array, binds: bool = False) -> ValuedPlan:
    """A feasible plan close to the given ages."""
    numbers = model.array(ages)
    pieces = model.pieces(numbers)
    return _fitted(model, model.limits(pieces).snapped(numbers), pieces, set(), binds)


def _line_search(valued: ValuedPlan, step: _Step, held: set[int], binds: bool) -> ValuedPlan | None:
    """The plan after the step, or after the largest half, quarter, … of it that does not lose."""
    model, ages, limits = valued.model, valued.ages, valued.limits
    least, most = ages / -2, ages
    if model.has_edges:
        least = np.maximum(least, -(ages - limits.start))
        most = np.minimum(most, np.minimum(-(ages - limits.end), _room(model, ages)))
    for halving in range(_HALVINGS):
        is_whole = halving == 0
        changes = step.bounded(0.5**halving, valued.spare if binds else 0, least, most)
        is_safe = is_whole and (np.abs(changes) < ages * _SAFE_STEP).all()
        moved = limits.snapped(ages + changes)
        trial = _fitted(model, moved, valued.pieces, held, binds and (valued.binds or is_whole))
        has_slopes = (np.abs(trial.rows.slope) < np.inf).all()
        if has_slopes and (is_safe or trial.advantage(valued) >= 0):
            return trial
    return None


def _room(model: NumericModel, ages: Array) -> Array:
    """How far each interval may grow at once. If a failure costs, not to the end of the support."""
    gaps = -(ages - model.edges[-1])
    room = gaps * _MOST_OF_THE_GAP
    return room if model.c else np.append(room[:-1], gaps[-1:])


def _stride(valued: ValuedPlan, changes: Array) -> float:
    """The largest change that is not negligible, relative to its gap from an edge; else 0.

    Beside an edge the hazard may be singular, so there a step must be small for the gap.
    """
    model, ages, sizes = valued.model, valued.ages, np.abs(changes)
    gaps = valued.limits.gaps(ages)
    if (is_small := sizes < gaps * model.tolerance).all():
        return 0
    moves = ~(is_small | (sizes < ages * (model.nudge * len(changes) ** 0.5)))  # past rounding
    if model.number is float:
        return (sizes[moves] / gaps[moves]).max(initial=0)
    return np.inf if moves.any() else 0


def _leaving(valued: ValuedPlan, step: _Step, held: set[int]) -> dict[int, int]:
    """The held intervals that gain by leaving their edge, each with the piece that it enters."""
    model, stakes, leaving = valued.model, valued.stakes, {}
    for i in held:
        unit, W, loss = model.unit(i), stakes.item(i), step.losses[i]
        edge = valued.piece(i) + valued.ends[i]
        margin = _PASS_ROUNDING * model.epsilon * abs(loss)
        if edge < len(unit.edges) - 1 and loss - unit.beside(edge, START).hazard * W > margin:
            leaving[i] = edge
        elif edge > unit.first_piece and loss - unit.beside(edge - 1, END).hazard * W < -margin:
            leaving[i] = edge - 1
    return leaving


def _pushed_outwards(valued: ValuedPlan, changes: Array) -> set[int]:
    """The intervals on an edge that the step would take out of their piece."""
    return {i for i, end in valued.ends.items() if changes[i] and (changes[i] > 0) == (end == END)}


def _without_short_intervals(valued: ValuedPlan) -> ValuedPlan:
    """In an optimal plan with a replacement every new unit earns b, so one with half is dropped.

    With b = 0, so is one that has all but vanished, unless the plan is then worse.
    """
    model, ages = valued.model, valued.ages
    shortest = model.b / model.a / 2 or _VANISHING * ages.max()
    stays = ages > shortest
    stays[0] |= model.has_used_unit
    if stays.all() or not stays.any():
        return valued
    shorter = place(model, ages[stays], valued.binds)
    return shorter if model.b or shorter.value >= valued.value else valued


@np.errstate(all="ignore")
def polish(valued: ValuedPlan) -> LocalMaximum:
    """Climb from a plan to a local maximum of k. It may lose intervals on the way."""
    model = valued.model
    held, binds = set(valued.ends), valued.binds
    released: list[_State] = []
    last_stride = np.inf
    for _ in range(_MOST_STEPS):
        advance(f"improving a plan of {len(valued.ages):,} intervals")
        binds = binds and len(held) < len(valued.ages)
        step = _backward_pass(valued, held, binds)
        changes = step.changes(valued.spare if binds else 0)
        stride = _stride(valued, changes)
        if outwards := _pushed_outwards(valued, changes):
            held |= outwards
        elif not binds and changes.sum() > valued.spare:
            binds = True
        elif stride and not last_stride <= stride <= _NOISY_STRIDE:
            last_stride = stride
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
                ages = valued.ages + changes
                return LocalMaximum(valued, ages, step.marginal_value, converged=True)
            released.append(_state(valued, held, binds))
            last_stride = np.inf
            valued = _entering(valued, leaving)
            held, binds = held - set(leaving), binds and valued.binds and not idles
    return LocalMaximum(valued, valued.ages, 0, converged=False)


def _state(valued: ValuedPlan, held: set[int], binds: bool) -> _State:
    return valued.ages.tolist(), valued.pieces.tolist(), held.copy(), binds


def _entering(valued: ValuedPlan, entered: dict[int, int]) -> ValuedPlan:
    """The plan with some intervals on an edge put in the piece that they are to enter.

    At the end of the support h is infinite, so no Newton step would lead away. An interval that
    leaves it starts again a little before.
    """
    if not entered:
        return valued
    model, ages, pieces = valued.model, valued.ages.copy(), valued.pieces.copy()
    pieces[list(entered)] = list(entered.values())
    at_end = {i for i in entered if ages[i] == model.edges[-1]}
    for i in at_end:
        before, end = model.unit(i).edges[-2:]
        ages[i] = end - _CLEAR_OF_THE_END * (end - before)
    return ValuedPlan(model, ages, pieces, valued.binds and not at_end)
