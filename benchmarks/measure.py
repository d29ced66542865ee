"""Time and peak memory, of a call or of a whole process."""

import resource
import statistics
import subprocess
import sys
import time
import tracemalloc
from typing import Any, NamedTuple


class Measured(NamedTuple):
    seconds: float
    megabytes: float
    result: Any


def process(*words) -> Measured:
    """A Python process: its wall time, its peak resident memory and its output."""
    # Through this small script, since a child's peak starts at the size of its parent.
    run = subprocess.run([sys.executable, __file__, *words], stdout=subprocess.PIPE, text=True)
    if run.returncode:
        sys.exit(f"this failed: python {' '.join(map(str, words))}")
    output, _, figures = run.stdout.rstrip().rpartition("\n")
    seconds, megabytes = map(float, figures.split())
    return Measured(seconds, megabytes, output)


def calls(*functions, repeats) -> list[Measured]:
    """Each function's median time over the inputs 1 … repeats, taken in turns.

    Input 0 comes first and is not timed, so that imports and compilation are behind. A last call
    is traced for the peak of the memory that it allocates, and gives the result.
    """
    times = [[] for _ in functions]
    for n in range(repeats + 1):
        for function, taken in zip(functions, times, strict=True):
            started = time.perf_counter()
            function(n)
            taken.append(time.perf_counter() - started)
    measured = []
    for function, taken in zip(functions, times, strict=True):
        tracemalloc.start()
        result = function(repeats + 1)
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        measured.append(Measured(statistics.median(taken[1:]), peak, result))
    return measured


if __name__ == "__main__":
    began = time.perf_counter()
    status = subprocess.run([sys.executable, *sys.argv[1:]]).returncode
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    print(f"\n{time.perf_counter() - began} {peak / (1e6 if sys.platform == 'darwin' else 1e3)}")
    sys.exit(status)
