"""(12′) on a timetable, where it is no approximation: every plan that is allowed is compared.

The programme runs in doubles first, from the horizon back to the start. Wherever doubles leave a
choice in doubt, the working precision decides it, but only at the moments that a best plan can
reach. So a long calendar costs little more than the rows of the plan itself.

A state is a moment and the replacements that are still allowed. A move takes one unit from its
state to a later moment, where the plan stops or goes on.
"""

from bisect import bisect_left
from functools import cache
from typing import NamedTuple

import numpy as np
import sympy as sp

from symreplan.arithmetic.doubles import Array
from symreplan.arithmetic.precise import constant
from symreplan.arithmetic.real import Real
from symreplan.lifetimes.evaluators import Doubles, Precise, Row
from symreplan.numeric.profits import SHORT_OF_AN_ATOM
from symreplan.progress import advance
from symreplan.roots.numeric_model import NumericModel
from symreplan.roots.precisions import Precisions
from symreplan.timetable import Timetable, refuse_size, timetable

#: Pairs of moments that one unit can span, times the spares if those run out: some seconds of work.
MOST_MOVES = 300_000_000
_MOST_LENGTHS = 4_000_000  # different ones among those pairs
_LEAST_MOVES_A_MOMENT = 100  # what a moment costs, however few moves it has
# As a share of at + c, this is more than the rounding of 100,000 steps or of the steepest B.
_DOUBT = 1e-10
_TIE = 10_000  # in units of ε, the rounding of a whole plan's value
# A unit is followed until B is so many times a tie. Any later stop is like running to the horizon.
_NEGLIGIBLE = 100_000


class _State(NamedTuple):
    moment: int
    #: None without a limit.
    spares: int | None
    is_first: bool = False


class _Move(NamedTuple):
    distance: int
    #: None if the plan stops.
    to: _State | None


class _Choice(NamedTuple):
    """The best move from a state, with the value, the count and the time of the plan it begins."""

    move: _Move | None
    value: Real
    size: Real
    intervals: int
    distance: int


class _Unit:
    """A new or a used unit, by the distance between the marks at which it starts and ends."""

    def __init__(self, table: Timetable, rough: NumericModel[Doubles], fine: NumericModel[Precise]):
        self._table, self._rough, self._fine = table, rough, fine
        self._age = fine.problem.age if fine.start else sp.S.Zero
        self.row = cache(self._row)
        stake = (fine.a * fine.t + fine.c) / (fine.a * constant(table.tick, fine.life.ctx))
        least = _NEGLIGIBLE * _TIE * fine.epsilon / stake if fine.life.lifetime.template else 0
        ticks = range(int(table.marks[-1]) // 2 + 1)
        #: From this distance on, nothing changes any more.
        self.top = 2 * bisect_left(ticks, True, key=lambda j: self.row(2 * j).survival <= least)
        has_ended = self.top <= table.marks[-1] and not self.row(self.top).survival
        self.reach = self.top if has_ended else self.top - 1

    def _row(self, distance: int) -> Row:
        age = self._age + self._table.length(distance)
        return self._fine.row(constant(age, self._fine.life.ctx))

    def roughly(self, distances: Array) -> tuple[Array, Array]:
        """k₀ and B in doubles."""
        model, (ticks, rests) = self._rough, np.divmod(distances, 2)
        ages = model.start + ticks * float(self._table.tick) + rests * float(self._table.rest)
        B, F, M = model.life.table(ages * SHORT_OF_AN_ATOM)
        return model.a * (M - model.start) - model.c * F, B


class Calendar:
    """The best plans of one problem."""

    def __init__(self, precisions: Precisions) -> None:
        self._problem, self._fine, rough = precisions.problem, precisions.fine, precisions.rough
        self._table = table = timetable(self._problem)
        self._new = self._first = _Unit(table, rough, self._fine)
        if rough.has_used_unit:
            self._first = _Unit(table, rough.first, self._fine.first)
        self._b, self._doubt = rough.b, _DOUBT * (rough.a * rough.t + rough.c)
        #: For each moment, the first that a new unit does not reach.
        self._beyond = table.marks.searchsorted(table.marks + self._new.reach, "right")
        self._moves = int((self._beyond - np.arange(len(table.marks))).sum())
        self._require_small(1)
        self._lengths = self._tabulated_distances()
        self._k0, self._B = self._new.roughly(self._lengths)
        #: k at each moment: one row if there is no limit, or else one for each number of spares.
        self._values = np.zeros((0, len(table.marks)))

    def _require_small(self, rows: int) -> None:
        moves = max(self._moves, _LEAST_MOVES_A_MOMENT * len(self._table.marks))
        if rows * moves > MOST_MOVES:
            spares = ", counted once for each spare" * (rows > 1)
            refuse_size(self._problem, f"{MOST_MOVES:,} possible intervals{spares}")

    def _tabulated_distances(self) -> Array:
        if self._new.top <= min(self._moves + len(self._beyond), _MOST_LENGTHS):
            return np.arange(self._new.top + 1)
        if self._moves > _MOST_LENGTHS:
            refuse_size(self._problem, f"{_MOST_LENGTHS:,} possible lengths of an interval")
        distances = [self._ends(moment)[1] for moment in range(len(self._beyond))]
        return np.unique(np.minimum(np.concatenate(distances), self._new.top))

    def _ends(self, moment: int) -> tuple[Array, Array]:
        """The moments at which a new unit may end, and their distances."""
        marks, beyond = self._table.marks, self._beyond[moment]
        ends = np.arange(moment + 1, min(beyond + 1, len(marks)))
        ends[beyond - moment - 1 :] = len(marks) - 1
        if marks[moment] % 2:
            ends = ends[marks[ends] % 2 == 1]
        return ends, marks[ends] - marks[moment]

    def _rough_moves(self, moment: int, is_first: bool = False) -> tuple[Array, Array, Array]:
        """The moments at which a unit may end, with k₀ and B."""
        if is_first and self._first is not self._new:
            marks = self._table.marks
            ends = np.union1d(np.flatnonzero(marks <= self._first.reach), len(marks) - 1)
            return ends, *self._first.roughly(marks[ends])
        ends, distances = self._ends(moment)
        places = np.minimum(distances, self._new.top)
        if len(self._lengths) <= self._new.top:
            places = self._lengths.searchsorted(places)
        return ends, self._k0[places], self._B[places]

    def _sweep(self, spares: int | None) -> None:
        """(12′), or (8) for each number of spares below the given one."""
        rows, count = 1 if spares is None else spares, len(self._table.marks)
        self._require_small(rows)
        self._values = np.zeros((rows, count))
        gains = np.zeros((rows, count))  # what a replacement at each moment adds, if it is made
        for moment in reversed(range(count - 1 if rows else 0)):
            advance("dynamic programme on the calendar", count - moment, count)
            ends, k0, B = self._rough_moves(moment)
            values = (k0 + B * gains[:, ends]).max(axis=1, initial=0)
            self._values[:, moment] = values
            if spares is None:
                gains[:, moment] = np.maximum(values - self._b, 0)
            else:
                gains[1:, moment] = np.maximum(values[:-1] - self._b, 0)

    def _rough_value(self, state: _State) -> float:
        return self._values[state.spares or 0, state.moment]

    def _unit(self, state: _State) -> _Unit:
        return self._first if state.is_first else self._new

    def _close_moves(self, state: _State) -> list[_Move]:
        """Those that doubles cannot tell from the best."""
        ends, k0, B = self._rough_moves(state.moment, state.is_first)
        left = None if state.spares is None else state.spares - 1
        gains = self._values[left or 0, ends] - self._b if left != -1 else np.zeros(len(ends))
        going = np.where((gains > -self._doubt) & (left != -1), k0 + B * gains, -np.inf)
        enough = np.maximum(k0, going).max(initial=0) - self._doubt
        distances = (self._table.marks[ends] - self._table.marks[state.moment]).tolist()
        moves = [_Move(distances[j], None) for j in np.flatnonzero(k0 >= enough)]
        onwards = np.flatnonzero(going >= enough)
        return moves + [_Move(distances[j], _State(int(ends[j]), left)) for j in onwards]

    def _likely_moves(self, state: _State) -> list[_Move]:
        """Those that may still be best with exact rows, where only what follows is in doubt."""
        model, unit, moves = self._fine, self._unit(state), self._close_moves(state)
        moves = _without_dominated(unit, moves, self._table.marks[state.moment])
        if len(moves) < 2:
            return moves
        ranges = []
        for move in moves:
            row = unit.row(move.distance)
            later = self._rough_value(move.to) - model.b if move.to else 0
            value = model.a * row.area - model.c * row.failure + row.survival * later
            error = self._doubt * (row.survival * bool(move.to) + _TIE * model.epsilon / _DOUBT)
            ranges.append((value - error, value + error))
        least = max(low for low, _ in ranges)
        return [move for move, (_, high) in zip(moves, ranges, strict=True) if high >= least]

    def _chosen(self, state: _State, moves: list[_Move], known: dict[_State, _Choice]) -> _Choice:
        model, best = self._fine, _Choice(None, 0, 0, 0, 0)
        for move in moves:
            B, F, M, _, _ = self._unit(state).row(move.distance)
            later = known[move.to] if move.to else _Choice(None, model.b, -model.b, 0, 0)
            choice = _Choice(
                move,
                value=model.a * M - model.c * F + B * (later.value - model.b),  # (14)
                size=model.a * M + model.c * F + B * (later.size + model.b),
                intervals=later.intervals + 1,
                distance=later.distance + move.distance,
            )
            best = _preferred(best, choice, _TIE * model.epsilon * (best.size + choice.size))
        return best

    def plan(self, spares: int | None) -> tuple[sp.Expr, ...]:
        """The best plan with at most so many replacements."""
        self._sweep(spares)
        start = _State(0, spares, is_first=True)
        moves: dict[_State, list[_Move]] = {}
        waiting = [start]
        while waiting:
            advance("deciding close choices")
            if (state := waiting.pop()) not in moves:
                moves[state] = self._likely_moves(state)
                waiting += [move.to for move in moves[state] if move.to]
        known: dict[_State, _Choice] = {}
        for state in sorted(moves, key=lambda state: (state.is_first, -state.moment)):
            known[state] = self._chosen(state, moves[state], known)
        plan, move = [], known[start].move
        while move:
            plan.append(self._table.length(move.distance))
            move = known[move.to].move if move.to else None
        return tuple(plan)


def _without_dominated(unit: _Unit, moves: list[_Move], mark: int) -> list[_Move]:
    """By Lemma 2, a unit that cannot fail for a while is best replaced at the end of that while.

    Only an even mark is known to have every plan after it that the lemma may need.
    """
    onwards = [move for move in moves if move.to]
    if len(onwards) < 2:
        return moves
    even = (move.distance for move in onwards if (mark + move.distance) % 2 == 0)
    longest = {unit.row(distance)[:2]: distance for distance in even}
    kept = (m for m in onwards if m.distance >= longest.get(unit.row(m.distance)[:2], 0))
    return [*(move for move in moves if not move.to), *kept]


def _preferred(one: _Choice, other: _Choice, noise: Real) -> _Choice:
    """A tie goes to fewer intervals, then to less time, then to a longer first interval."""
    if abs(one.value - other.value) > noise:
        return max(one, other, key=lambda choice: choice.value)
    return min(
        one, other, key=lambda c: (c.intervals, c.distance, -c.move.distance if c.move else 0)
    )


def plan_value(model: NumericModel[Precise], plan: tuple[sp.Expr, ...]) -> Real:
    """(14) for exact intervals."""
    row = cache(lambda unit, age: unit.row(constant(age, model.life.ctx)))
    value, gain = model.number(0), 0
    for i in reversed(range(len(plan))):
        B, F, M, _, _ = row(model.unit(i), plan[i] + (0 if i else model.problem.age))
        value = model.a * M - model.c * F + B * gain
        gain = value - model.b
    return value
