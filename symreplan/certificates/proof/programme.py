"""Theorem 7: (12′) on a timetable, with every rounding upwards.

A first pass bounds k at every moment in doubles. A second goes over the moves that the first cannot
tell from the best, in balls. Every other move keeps its bound from the first, so how the two are
told apart bears only on the gap.
"""

from bisect import bisect_left
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from flint import arb
from numpy.typing import NDArray

from symreplan import progress
from symreplan.arithmetic.balls import ZERO, above, below
from symreplan.arithmetic.doubles import Array
from symreplan.certificates.proof.costs import Costs
from symreplan.certificates.proof.units import Units
from symreplan.certificates.proof.upwards import INFLATED, double_above, stepped_up
from symreplan.timetable import Timetable

Marks = NDArray[np.int64]

# Each of these limits is some 10 to 20 s of work.
_MOST_MOVES, _MOST_LENGTHS, _MOST_CLOSE_MOVES = 1_000_000_000, 400_000, 1_000_000
_MOST_SORTED = 20_000_000  # moves, to find their different lengths in 500 MB
_LEAST_MOVES_A_MOMENT = 100  # what a moment costs, however few moves it has
_STATE_COST = 10  # of the second pass, in close moves
_ROUNDING = 2.0**-47  # the most that one move adds in doubles, as a share of k + b


class _Row(NamedTuple):
    """Upper bounds on k₀ and B."""

    run: arb
    survival: arb


class _State(NamedTuple):
    moment: int
    #: The replacements that are left; always 0 if there is no limit.
    layer: int
    is_first: bool = False


class _Move(NamedTuple):
    row: _Row
    #: Where a replacement leads, and the first pass's bound on what it adds.
    to: _State
    gain: arb


class _Options(NamedTuple):
    """The moves from a state that may be best, and a bound on all the others."""

    moves: list[_Move]
    others: arb


class _Unit:
    """A new or a used unit, by the distance between the marks at which it starts and ends."""

    def __init__(self, model: Costs, table: Timetable, scale: arb) -> None:
        self._model, self._table, self.row = model, table, cache(self._row)
        negligible = scale * model.tolerance / (model.a * model.t) / 8
        ticks = range(int(table.marks[-1]) // 2 + 1)

        def has_died(count: int) -> bool:
            return model.at(count * table.tick).survival <= negligible

        #: One move of this distance stands for all that are at least as long.
        self.top = 2 * bisect_left(ticks, True, lo=1, key=has_died)

    def _row(self, distance: int) -> _Row:
        model, at = self._model, self._model.at(self._table.length(distance))
        if distance == self.top:  # Lemma B
            return _Row(above(model.followed(at, model.a * model.t)), ZERO)
        return _Row(above(model.one_run(at)), above(at.survival))

    def in_doubles(self, distances: Marks, money: arb) -> tuple[Array, Array]:
        run, survival = np.zeros((2, len(distances)))
        for i, distance in enumerate(distances.tolist()):
            progress.advance("bounding each interval", i, len(distances))
            row = self.row(distance)
            run[i], survival[i] = double_above(row.run / money), double_above(row.survival)
        return run, survival * INFLATED


class Programme:
    """The bounds of one problem with a finite horizon. `scale` is a guess at k."""

    def __init__(self, units: Units[Costs], table: Timetable, scale: arb) -> None:
        self._model, self._marks, self._has_used = units.new, table.marks, units.has_used
        self._new = _Unit(units.new, table, scale)
        self._first = _Unit(units.first, table, scale) if units.has_used else self._new
        self._money = above(units.new.a * units.new.t)  # the unit of the doubles
        self._stride = 2 if table.rest == 0 else 1
        #: For each moment, the last at which a new unit need end.
        self._last = self._reach(self._new, self._marks)
        self._moves = int((self._last - np.arange(len(self._marks))).sum())
        #: What a replacement adds at most, by the state's layer and the moment of the replacement.
        self._gains = np.zeros((0, 0))

    def bounds(self) -> Iterator[arb]:
        """Without a limit on spares, and then with it; as far as the effort allows."""
        if (lengths := self._distances()) is None:
            return
        self._lengths = lengths
        self._run, self._survival = self._new.in_doubles(lengths, self._money)
        moves = max(self._moves, _LEAST_MOVES_A_MOMENT * len(self._marks))
        for spares in dict.fromkeys([None, self._model.spares]):
            if moves * (1 if spares is None else spares) <= _MOST_MOVES:
                self._sweep(spares)
                yield self._sharpened(_State(0, spares or 0, is_first=True))

    def _reach(self, unit: _Unit, starts: Marks) -> Marks:
        return np.minimum((self._marks - unit.top).searchsorted(starts), len(self._marks) - 1)

    def _distances(self) -> Marks | None:
        """Those that a new unit can span, or None if they are too many."""
        count = self._new.top // self._stride
        if count <= min(self._moves + 1, _MOST_LENGTHS):
            return np.arange(0, self._new.top + 1, self._stride)
        if self._moves > _MOST_SORTED:
            return None
        found = np.unique(np.concatenate([self._ends(i)[1] for i in range(len(self._marks))]))
        return found if len(found) <= _MOST_LENGTHS else None

    def _ends(self, moment: int) -> tuple[Marks, Marks]:
        """The moments at which a new unit may end, and their distances."""
        marks, top = self._marks, self._new.top
        ends = np.arange(moment + 1, self._last[moment] + 1)
        distances = np.minimum(marks[ends] - marks[moment], top)
        if marks[moment] % 2:  # a plan never goes from an odd mark to an even one
            allowed = distances % 2 == 0
            return ends[allowed], distances[allowed]
        return ends, distances

    def _sweep(self, spares: int | None) -> None:
        """The first pass, from the horizon back to the start."""
        count, cost = len(self._marks), -double_above(-self._model.b / self._money)
        self._gains = np.zeros(((spares or 0) + 1, count))
        later, earlier = self._gains[:-1], self._gains[1:]
        if spares is None:
            later = earlier = self._gains
        for moment in reversed(range(count - 1 if len(later) else 0)):
            progress.advance("proving on the timetable", count - moment, count)
            ends, distances = self._ends(moment)
            places = self._lengths.searchsorted(distances)
            values = self._run[places] + self._survival[places] * later[:, ends]
            best = stepped_up(values.max(axis=1))
            earlier[:, moment] = np.maximum(stepped_up(best - cost), 0)

    def _rough_moves(self, state: _State) -> tuple[Marks, Marks, Array]:
        """The ends and distances of the moves from a state, and a bound on each in doubles."""
        if state.is_first and self._has_used:
            ends = np.arange(self._reach(self._first, self._marks[:1])[0] + 1)
            distances = np.minimum(self._marks[ends], self._first.top)
            run, survival = self._first.in_doubles(distances, self._money)
        else:
            ends, distances = self._ends(state.moment)
            places = self._lengths.searchsorted(distances)
            run, survival = self._run[places], self._survival[places]
        return ends, distances, stepped_up(run + survival * self._gains[state.layer, ends])

    def _close_moves(self, state: _State) -> _Options:
        """Those that doubles cannot tell from the best."""
        ends, distances, values = self._rough_moves(state)
        best = values.max(initial=0)
        is_far = values < best - float(self._doubt(best * self._money) / self._money)
        unit, layer = self._first if state.is_first else self._new, max(state.layer - 1, 0)
        moves = [
            _Move(unit.row(distance), _State(end, layer), self._rough_gain(state.layer, end))
            for end, distance in zip(
                ends[~is_far].tolist(), distances[~is_far].tolist(), strict=True
            )
        ]
        return _Options(moves, above(values[is_far].max(initial=0) * self._money))

    def _rough_gain(self, layer: int, moment: int) -> arb:
        return above(float(self._gains[layer, moment]) * self._money)

    def _doubt(self, value: arb) -> arb:
        """About how far the first pass may be above the truth."""
        return (value + self._model.b) * (_ROUNDING * len(self._marks))

    def _likely_moves(self, options: _Options) -> _Options:
        """Those that may still be best with k₀ and B in balls, so that only a gain is in doubt."""
        bounds = [_bound(move.row, move.gain) for move in options.moves]
        likely, others, attained = [], options.others, ZERO
        for move, bound in zip(options.moves, bounds, strict=True):
            doubt = move.row.survival * self._doubt(move.gain) if move.gain > 0 else ZERO
            attained = max(attained, below(bound - doubt))
        for move, bound in zip(options.moves, bounds, strict=True):
            if bound >= attained and move.gain > 0:
                likely.append(move)
            else:
                others = max(others, bound)
        return _Options(likely, others)

    def _sharpened(self, start: _State) -> arb:
        """The second pass. A state that the effort does not reach keeps its first bound."""
        found: dict[_State, _Options] = {}
        waiting, effort = [start], 0
        while waiting and effort < _MOST_CLOSE_MOVES:
            progress.advance("proving close choices")
            if (state := waiting.pop()) not in found:
                close = self._close_moves(state)
                found[state] = self._likely_moves(close)
                waiting += [move.to for move in found[state].moves]
                effort += len(close.moves) + _STATE_COST
        gains: dict[_State, arb] = {}
        for state in sorted(found, key=lambda state: (state.is_first, -state.moment)):
            moves, value = found[state]
            for move in moves:
                value = max(value, _bound(move.row, gains.get(move.to, move.gain)))
            gains[state] = self._model.gain(value)
        return value  # of the start, which came last


def _bound(row: _Row, gain: arb) -> arb:
    """(14)."""
    return above(row.run + row.survival * gain)
