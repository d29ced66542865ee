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
    processor_seconds: float | None = None


def process(*words) -> Measured:
    """A Python process: its wall time, peak resident memory, output and processor time."""
    # Through this small script, since a child's peak starts at the size of its parent.
    run = subprocess.run([sys.executable, __file__, *words], stdout=subprocess.PIPE, text=True)
    if run.returncode:
        sys.exit(f"this failed: python {' '.join(map(str, words))}")
    output, _, figures = run.stdout.rstrip().rpartition("\n")
    seconds, megabytes, processor_seconds = map(float, figures.split())
    return Measured(seconds, megabytes, output, processor_seconds)


def calls(*functions, repeats=5) -> list[Measured]:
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
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    peak = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    print(f"\n{time.perf_counter() - began} {peak} {usage.ru_utime + usage.ru_stime}")
    sys.exit(status)
