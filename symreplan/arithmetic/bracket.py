"""A bracketed root finder for any kind of number.

mpmath's `findroot` has an absolute tolerance and may leave its bracket, and SciPy's works in
doubles only.
"""

from collections.abc import Callable

from symreplan.arithmetic.real import Real


def bracketed_root(
    function: Callable[[Real], Real], low: Real, high: Real, tolerance: Real
) -> Real:
    """Where `function` changes sign between low and high, to a relative `tolerance`.

    The Illinois rule, with a bisection whenever three steps have not halved the bracket.
    """
    at_low, at_high = function(low), function(high)
    if at_low == 0 or at_high == 0:
        return low if at_low == 0 else high
    rises = at_low < 0
    last_moved, steps, width = None, 0, high - low
    while high - low > (resolution := tolerance * max(abs(low), abs(high))):
        steps += 1
        x = low + (high - low) * (at_low / (at_low - at_high))
        if 0 < 4 * low < high:
            x = low**0.5 * high**0.5
        elif not low <= x <= high or (steps % 4 == 0 and high - low > width / 2):
            x = (low + high) / 2
        if steps % 4 == 0:
            width = high - low
        x = min(max(x, low + resolution / 2), high - resolution / 2)
        value = function(x)
        if value == 0:
            return x
        if (value < 0) == rises:
            at_high /= 2 if last_moved == "low" else 1
            low, at_low, last_moved = x, value, "low"
        else:
            at_low /= 2 if last_moved == "high" else 1
            high, at_high, last_moved = x, value, "high"
    return (low + high) / 2
