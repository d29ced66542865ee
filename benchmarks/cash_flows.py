"""Plans under spares, a used unit, discounting and a calendar, by none of the solver's reductions.

Every payment is discounted from the clock time at which it falls, and weighted with the true F. A
used unit's chances are divided by B(S). Of the lifetime, only B is used.
"""

import numpy as np

from symreplan.arithmetic.doubles import lattice
from symreplan.lifetimes.evaluators import Doubles

CELLS, GRID_STEPS = 40_000, 700
NODES, WEIGHTS = np.polynomial.legendre.leggauss(4)
HAIR = 1e-14  # an atom lies in a cell this narrow, just after its own age


class Unit:
    """What one unit earns, in money of the moment at which it starts."""

    def __init__(self, problem, age, longest):
        self.life, self.age = Doubles(problem.lifetime), age
        self.a, _, self.c, _ = map(float, problem.constants)
        self.rate = float(problem.discount_rate)
        self.reached = self.life.chances(np.array([age * (1 - HAIR / 8)]))[0][0]
        ages = lattice(0, longest, 16)
        onward = self.survival(ages) * np.exp(-self.rate * ages)
        area = onward * ages  # a heavy tail earns long after B has become small
        alive = (onward > 1e-25) | (area > 1e-15 * np.maximum.accumulate(area))
        end = ages[min(alive.sum(), len(ages) - 1)]
        edges = [edge - age for edge in self.life.edges if 0 <= edge - age < np.inf]
        crowds = [
            edge + side * edge * 2.0 ** -np.arange(1, 46, 0.25)
            for edge in edges
            for side in (1, -1)
        ]
        hairs = np.array(edges) + (np.array(edges) + age) * HAIR
        bulk = min(end, ages[max((self.survival(ages) > 1e-6).sum() - 1, 1)])
        nodes = [
            edges,
            hairs,
            *crowds,
            np.linspace(0, bulk, CELLS),
            np.geomspace(bulk * 1e-30, end, CELLS),
        ]
        self.nodes = np.unique(np.concatenate(nodes).clip(0, end))
        self.sums = np.append(0, self.between(self.nodes[:-1], self.nodes[1:]).cumsum())

    def survival(self, times):
        return self.life.chances((self.age + times) * (1 - HAIR / 8))[0] / self.reached

    def between(self, start, stop):
        times = start[:, None] + (stop - start)[:, None] * (1 + NODES) / 2
        working = self.survival(times.ravel()).reshape(times.shape) * np.exp(-self.rate * times)
        failing = self.survival(start) - self.survival(stop)
        earned = self.a * (stop - start) * (working @ WEIGHTS) / 2
        return earned - self.c * failing * np.exp(-self.rate * (start + stop) / 2)

    def worth(self, times):
        """Its own payments up to each time, and the present value of 1 if it gets that far."""
        times = np.asarray(times, dtype=float)
        inner = np.minimum(times, self.nodes[-1])
        cell = self.nodes.searchsorted(inner, "right") - 1
        onward = self.survival(inner) * np.exp(-self.rate * inner)
        return self.sums[cell] + self.between(self.nodes[cell], inner), onward


class CashFlows:
    def __init__(self, problem):
        self.problem, (_, self.b, _, self.t) = problem, map(float, problem.constants)
        self.new = self.first = Unit(problem, 0.0, self.t)
        if problem.age:
            self.first = Unit(problem, float(problem.age), self.t)

    def value(self, plan, repeats=False):
        if not len(plan):
            return 0.0
        own, onward = self.new.worth(plan)
        (own[0],), (onward[0],) = self.first.worth(plan[:1])
        value = (own[-1] - self.b * onward[-1]) / (1 - onward[-1]) if repeats else own[-1]
        for i in reversed(range(len(plan) - 1)):
            value = own[i] + onward[i] * (value - self.b)
        return value

    def best_on_grid(self, span):
        """The best plan on the calendar, or else on an even grid up to the span."""
        step = float(self.problem.step or span / GRID_STEPS)
        times = np.append(step * np.arange(np.ceil(span / step * (1 - 1e-12))), span)
        n, spares = len(times), self.problem.spares
        own, onward = self.new.worth(times[:-1])
        to_the_end, _ = self.new.worth(span - times)
        # One row for each number of spares that are left, or one in all without a limit.
        rows = 1 if spares is None else spares + 1
        gains, ends = np.zeros((rows, n)), np.zeros((rows, n), dtype=int)
        for i in reversed(range(n - 1)):
            k0, B = np.append(own[: n - 1 - i], to_the_end[i]), np.append(onward[: n - 1 - i], 0)
            choices = k0 + B * gains[:, i:]
            ends[:, i] = i + choices.argmax(axis=1)
            gain = np.maximum(choices.max(axis=1) - self.b, 0)
            gains[:, i] = gain if spares is None else np.append(0, gain[:-1])
        k0, B = self.first.worth(times)
        row, end = rows - 1, (k0 + B * gains[-1]).argmax()
        plan = [times[end]]
        while gains[row, end] > 0 and len(plan) <= n:
            row, start = max(row - 1, 0), end
            end = ends[row, start]
            plan.append(times[end] - times[start])
        return np.array(plan)

    def best_without_a_horizon(self):
        """The best value on the units' own nodes."""
        step, spares = self.problem.step, self.problem.spares
        tables = []
        for unit in (self.new, self.first):
            times = unit.nodes
            if step is not None:
                times = np.unique(np.round(times / float(step))) * float(step)
            tables.append(unit.worth(times))
        (k0, B), (first_k0, first_B) = tables
        value = k0.max() if spares != 0 else 0
        if spares is None:
            risky = B < 1 - 1e-6
            value = max(value, ((k0 - self.b * B)[risky] / (1 - B[risky])).max())
        for _ in range((spares or 1) - 1):
            value = (k0 + B * max(value - self.b, 0)).max()
        return (first_k0 + first_B * max(value - self.b, 0)).max()
