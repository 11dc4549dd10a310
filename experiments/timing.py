"""Measuring one piece of work in a process of its own, so that its peak memory is its own."""

import multiprocessing
import os
import resource
import statistics
import sys
import time
import timeit
from dataclasses import dataclass
from pathlib import Path

REPEATS = 5
PATIENCE = 15  # Seconds after which no further repeat is started.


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
