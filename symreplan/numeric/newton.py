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

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

from symreplan.numeric.points import Model, Point

_HALVINGS = 20
# A step this small, relatively, is taken unchecked: its gain may be too small to measure.
_SAFE_STEP = 1e-5


@dataclass(frozen=True, eq=False)
class Polished:
    """The last plan that was evaluated, its `ages` after one more step, and λ = μ₁."""

    point: Point
    ages: list[Any]
    marginal_value: Any
    converged: bool


@dataclass(frozen=True)
class _Step:
    """δT_i = shifts[i] + follows[i]·δs, where δs is the change in the time that remains."""

    shifts: list[Any]
    follows: list[Any]
    #: a − μ_{i+1}, carried apart from μ because either can be far smaller than a.
    losses: list[Any]
    marginal_value: Any

    def changes(self, freed: Any) -> list[Any]:
        changes = []
        for shift, follow in zip(self.shifts, self.follows, strict=True):
            changes.append(shift + follow * freed)
            freed -= changes[-1]
        return changes


def _backward_pass(point: Point, held: set[int], binds: bool) -> _Step:
    model, k = point.model, len(point.ages)
    a, stake, noise = model.a, model.c - model.b, 8 * model.epsilon
    shifts, follows, losses = [0] * k, [0] * k, [a] * k
    taker = max(set(range(k)) - held) if binds else k
    mu, loss, nu = 0, a, 0
    for i in range(min(taker, k - 1), -1, -1):
        B, F, _, h, slope = point.rows[i]
        W = stake + point.tails[i + 1] if i < k - 1 else model.c
        if i == taker:
            follows[i], loss = 1, h * W
            mu, nu = a - loss, h * (loss - a) - slope * W
        elif i not in held:
            residual, pull = loss - h * W, h * mu + nu
            if (curvature := slope * W - pull) <= 0:
                # Away from a maximum, a concave model takes the place of the true one.
                nu = min(nu, 0)
                pull = h * mu + nu
                curvature = max(abs(slope * W - pull), abs(pull))
            if (size := abs(residual)) <= noise * abs(loss):
                residual = 0
            elif size + size > curvature * point.ages[i]:
                curvature = 2 * size / point.ages[i]  # no step of more than half an interval
            if curvature:
                shifts[i], follows[i] = residual / curvature, -pull / curvature
                change = pull * shifts[i]
                mu, loss, nu = mu - change, loss + change, nu - pull * follows[i]
            elif model.is_flat(point.pieces[i]):
                shifts[i] = point.ages[i] / 2  # plans tie here: make the early intervals long
        losses[i] = loss
        mu, loss, nu = B * mu, a * F + B * loss, B * nu
    for i in range(taker + 1, k):
        B, F = point.rows[i][:2]
        losses[i] = (losses[i - 1] - a * F) / B if B else -a
    return _Step(shifts, follows, losses, mu)


def _fitted(
    model: Model, ages: list[Any], pieces: list[int], movable: Sequence[int], binds: bool
) -> Point:
    """The plan, with late intervals adjusted so that it fits in t, and fills t if it binds."""
    spare = model.t - model.total(ages)
    if binds or spare < 0:
        inside = (i for i in reversed(movable) if ages[i] not in model.edges)
        for i in chain(inside, reversed(movable)):
            start, end = model.edges[pieces[i] : pieces[i] + 2]
            fitted = min(max(ages[i] + spare, start, ages[i] / 4), end)
            spare, ages[i] = spare - (fitted - ages[i]), model.snap(fitted, pieces[i])
            if abs(spare) <= model.nudge * ages[i]:
                spare = 0
                break
        if spare < 0:
            return place(model, [age * (model.t / (model.t - spare)) for age in ages], True)
    return Point(model, ages, pieces, spare <= 0)


def place(model: Model, ages: Sequence[Any], binds: bool = False) -> Point:
    """A feasible plan close to the given ages."""
    numbers = [model.number(age) for age in ages]
    inwards = 1 - model.nudge
    pieces = [model.piece_of(age * inwards) for age in numbers]
    numbers = [model.snap(age, piece) for age, piece in zip(numbers, pieces, strict=True)]
    return _fitted(model, numbers, pieces, range(len(numbers)), binds)


def _line_search(point: Point, step: _Step, held: set[int], binds: bool) -> Point | None:
    model = point.model
    movable = [i for i in range(len(point.ages)) if i not in held]
    for halving in range(_HALVINGS):
        ages, share = list(point.ages), 0.5**halving
        freed, safe = share * point.spare if binds else 0, not halving
        for i in movable:
            age = ages[i]
            change = (share * step.shifts[i] if halving else step.shifts[i]) + step.follows[
                i
            ] * freed
            if not abs(float(change / age)) < _SAFE_STEP:
                change, safe = min(max(change, -age / 2), age), False
            ages[i] = model.snap(age + change, point.pieces[i])
            freed -= ages[i] - age
        trial = _fitted(model, ages, point.pieces, movable, binds and (point.binds or not halving))
        usable = model.total([row[4] for row in trial.rows]) * 0 == 0  # h′ is neither ∞ nor NaN
        if usable and (safe or trial.advantage(point) >= 0):
            return trial
    return None


def _is_small(point: Point, changes: list[Any]) -> bool:
    """Beside an edge the hazard may be singular, so there a step must also be small for the gap."""
    model = point.model
    rounding = model.nudge * len(changes) ** 0.5
    for age, piece, change in zip(point.ages, point.pieces, changes, strict=True):
        if change:
            gap = min(age - model.edges[piece], model.edges[piece + 1] - age)
            if not (abs(change) <= model.tolerance * gap or abs(change) <= rounding * age):
                return False
    return True


def _leaving(point: Point, step: _Step, held: set[int]) -> dict[int, int]:
    """The held intervals that gain by leaving their edge, each with the piece that it enters."""
    model, leaving = point.model, {}
    for i in held:
        W, loss = model.c - model.b + point.tails[i + 1], step.losses[i]
        after = point.pieces[i] + point.ends[i]
        margin = 1000 * model.epsilon * abs(loss)
        if after < len(model.edges) - 1 and loss - model.beside(after, 0).hazard * W > margin:
            leaving[i] = after
        elif loss - model.beside(after - 1, 1).hazard * W < -margin:
            leaving[i] = after - 1
    return leaving


def polish(point: Point, most_steps: int = 200) -> Polished:
    """Climb from a plan to a local maximum of k. It may lose intervals on the way."""
    model = point.model
    held, binds = set(point.ends), point.binds
    tried: set[Any] = set()
    shortest = model.b / model.a / 2
    for _ in range(most_steps):
        binds = binds and len(held) < len(point.ages)
        step = _backward_pass(point, held, binds)
        changes = step.changes(point.spare if binds else 0)
        outward = {
            i for i, end in point.ends.items() if changes[i] and (changes[i] > 0) == bool(end)
        }
        if outward:
            held |= outward
        elif not binds and sum(changes) > point.spare:
            binds = True
        elif _is_small(point, changes):
            leaving = _leaving(point, step, held)
            idles = binds and step.losses[-1] > model.a * (1 + 1000 * model.epsilon)
            # Where the optimum is within rounding of an edge, leaving it leads straight back.
            if (
                not (leaving or idles)
                or (state := (*point.ages, *point.pieces, *held, binds)) in tried
            ):
                ages = [age + change for age, change in zip(point.ages, changes, strict=True)]
                # At the end of the support h is infinite, so every step is small though not done.
                stuck = model.number is float and model.c > 0 and model.edges[-1] in point.ages
                return Polished(point, ages, step.marginal_value, not stuck)
            tried.add(state)
            if leaving:
                pieces = [leaving.get(i, piece) for i, piece in enumerate(point.pieces)]
                point = Point(model, point.ages, pieces, point.binds)
            held, binds = held - set(leaving), binds and not idles
        elif moved := _line_search(point, step, held, binds):
            # In an optimal plan with a replacement, every interval earns at least b.
            kept = [age for age in moved.ages if age > shortest]
            point = place(model, kept, moved.binds) if 0 < len(kept) < len(moved.ages) else moved
            held, binds = set(point.ends), point.binds
        else:
            break
    return Polished(point, point.ages, 0, False)
