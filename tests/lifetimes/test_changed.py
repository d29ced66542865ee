"""Discounted and used lifetimes, where doubles alone would lose their digits."""

import mpmath
import numpy as np
import pytest
import sympy as sp

from symreplan import as_lifetime
from symreplan.lifetimes.changed import discounted, used
from symreplan.lifetimes.evaluators import Doubles

mp = mpmath.mp.clone()
mp.dps = 80


@pytest.mark.parametrize(
    ("text", "hazard"),
    [
        ("gamma(shape=3, scale=1)", lambda x: x**2 / (2 + 2 * x + x**2)),
        # This quotient loses twice as many digits as the age has.
        ("truncnormal(mu=0, sigma=1)", lambda x: mp.npdf(x) / mp.ncdf(-x)),
    ],
)
def test_the_hazard_where_no_unit_is_left(text, hazard):
    ages = 1.1 * 10.0 ** np.arange(3, 7)
    rows = Doubles(used(as_lifetime(text), sp.S.One)).rows(ages)
    assert rows.hazard == pytest.approx([float(hazard(mp.mpf(age))) for age in ages], rel=1e-14)
    assert not rows.survival.any()


@pytest.mark.parametrize("rate", ["0", "1e-14", "0.3"])
@pytest.mark.parametrize("start", [0, 2, 2.5])
def test_the_area_of_a_discrete_life(rate, start):
    chances, ages = {0: 0.1, 2: 0.2, 3: 0.3, 7: 0.4}, [2.75, 3, 5, 9]
    life = as_lifetime("discrete(0: 0.1, 2: 0.2, 3: 0.3, 7: 0.4)")
    life = used(discounted(life, sp.Rational(rate)), sp.Rational(start))
    atoms, weights = np.array([pair for pair in chances.items() if pair[0] >= start]).T
    worked, R = np.minimum.outer(ages, atoms) - start, float(rate)
    worth = -np.expm1(-R * worked) / R if R else worked
    wanted = start + worth @ weights / weights.sum()
    assert Doubles(life).table(ages)[2] == pytest.approx(wanted, rel=1e-14)
