"""Measuring each piece of work in a process of its own, so that its peak memory is its own."""

import multiprocessing
import os
import resource
import sys
import time
import timeit
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

LEAST_REPEATS, REPEATS = 2, 5
PATIENCE = 30  # Seconds after which no further turn is started.


@dataclass
class Measurement:
    times: list[float]
    megabytes: float  # Peak resident memory, with the interpreter and the data.
    result: object

    @property
    def seconds(self):
        return min(self.times)

    @property
    def repeats(self):
        return len(self.times)

    def over(self, other):
        """Return the ratio of the best times, and the least and greatest of single turns."""
        turns = [a / b for a, b in zip(self.times, other.times, strict=False)]
        return f"{self.seconds / other.seconds:.3g} ({min(turns):.3g} to {max(turns):.3g})"

    def __str__(self):
        return f"{1000 * self.seconds:.3g} ms" if self.seconds < 0.1 else f"{self.seconds:.3g} s"


def peak_megabytes():
    if sys.platform != "linux":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    # On Linux, ru_maxrss would include the peak of the parent process.
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6


_state = {}  # Of the process of one side.


def _prepare(prepare, *arguments):
    _state["work"] = prepare(*arguments)


def _turn():
    _state["result"], started = None, time.perf_counter()
    _state["result"] = _state["work"]()
    return time.perf_counter() - started


def _outcome():
    return peak_megabytes(), _state["result"]


def isolated(function, *arguments):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(function, arguments)


def alternate(*sides):
    """Time the sides in turn, so that a slow minute of the machine hits them alike.

    A side is `(prepare, *arguments)`. That loads and warms up, and returns the function to time.
    """
    with ExitStack() as stack:
        pools = [stack.enter_context(multiprocessing.get_context("spawn").Pool(1)) for _ in sides]
        for pool, side in zip(pools, sides, strict=True):
            pool.apply(_prepare, side)
        turns = []
        while len(turns) < LEAST_REPEATS or (
            len(turns) < REPEATS and sum(map(sum, turns)) < PATIENCE
        ):
            turns.append([pool.apply(_turn) for pool in pools])
        times = map(list, zip(*turns, strict=True))
        return [Measurement(t, *pool.apply(_outcome)) for t, pool in zip(times, pools, strict=True)]


def measure(*side):
    return alternate(side)[0]


def _faiss_speed():
    """Return the seconds of a small flat search, and the BLAS kernels that are loaded."""
    import faiss
    import numpy as np
    from threadpoolctl import threadpool_info

    points = np.random.default_rng(0).random((6000, 512), np.float32)
    seconds = min(timeit.repeat(lambda: faiss.knn(points, points, 1), number=1, repeat=3))
    kernels = {pool["architecture"] for pool in threadpool_info() if "architecture" in pool}
    return seconds, ", ".join(sorted(kernels))


def use_best_blas():
    """Give the processes that start from now on the OpenBLAS kernel on which faiss is fastest.

    The environment can hold OpenBLAS to an older kernel, and it mistakes processors newer than it.
    """
    from numpy._core._multiarray_umath import __cpu_features__ as features

    def choose(kernel):
        for name in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"):
            os.environ.pop(name, None)
        os.environ.update({"OPENBLAS_CORETYPE": kernel} if kernel else {})

    trials = {}
    for kernel, feature in (("", None), ("Haswell", "AVX2"), ("SkylakeX", "AVX512_SKX")):
        if feature is None or features.get(feature):
            choose(kernel)
            trials[kernel] = isolated(_faiss_speed)
    best = min(trials, key=trials.get)
    choose(best)
    return trials[best][1]
