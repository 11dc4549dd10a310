"""Measuring one piece of work in a process of its own, so that its peak memory is its own."""

import multiprocessing
import resource
import statistics
import sys
import time
from dataclasses import dataclass
from pathlib import Path

REPEATS = 5
PATIENCE = 40  # Seconds after which no further repeat is started.


@dataclass
class Measurement:
    seconds: float  # The median.
    repeats: int
    megabytes: float  # Peak resident memory, with the interpreter and the data.
    result: object

    def __str__(self):
        return f"{1000 * self.seconds:.3g} ms" if self.seconds < 0.1 else f"{self.seconds:.3g} s"


def peak_megabytes():
    if sys.platform != "linux":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    # On Linux, ru_maxrss would include the peak of the parent process.
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6


def _repeat(prepare, arguments):
    work, times = prepare(*arguments), []
    while len(times) < REPEATS and sum(times) < PATIENCE:
        result = None
        started = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - started)
    return Measurement(statistics.median(times), len(times), peak_megabytes(), result)


def isolated(function, *arguments):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(function, arguments)


def measure(prepare, *arguments):
    """Time the function that `prepare(*arguments)` returns. Loading and warm-up go in `prepare`."""
    return isolated(_repeat, prepare, arguments)
