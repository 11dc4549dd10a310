"""Time the searches beside their peers, on the same data and cores."""

import os
import timeit
from functools import cache
from unittest import mock

import numpy as np
from sklearn.datasets import load_digits

from experiments.harness import benchmark, grid
from experiments.inputs import EMBEDDING_SETS, embedding_set, photograph
from experiments.timing import isolated, peak_megabytes, race, timed, times_faster
from hgl_cli import nearest_neighbors
from hgl_cli.data.datasets import load_mnist

K, RECALL = 50, 0.99


def _faiss_seconds():
    import faiss

    points = np.random.default_rng(0).random((6000, 512), np.float32)
    return min(timeit.repeat(lambda: faiss.knn(points, points, 1), number=1, repeat=3))


@cache
def best_blas():
    """Return the environment with the OpenBLAS kernel on which faiss is fastest.

    The environment can hold OpenBLAS to an older kernel, and it mistakes processors newer than it.
    """
    from numpy._core._multiarray_umath import __cpu_features__ as features

    def seconds(environment):
        with mock.patch.dict(os.environ, environment, clear=True):
            return isolated(_faiss_seconds)

    limits = ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE")
    plain = {name: value for name, value in os.environ.items() if name not in limits}
    needs = {"Haswell": "AVX2", "SkylakeX": "AVX512_SKX"}
    kernels = [kernel for kernel in needs if features[needs[kernel]]]
    return min([plain, *(plain | {"OPENBLAS_CORETYPE": k} for k in kernels)], key=seconds)


def points_of(name):
    if name == "digits":
        return load_digits().data
    if name == "real embeddings":
        return np.vstack([embedding_set(each)[0] for each in EMBEDDING_SETS])
    if name == "MNIST":
        return load_mnist()[0].reshape(-1, 784)
    padded = np.pad(photograph("barbara"), 5, "symmetric")
    return np.lib.stride_tricks.sliding_window_view(padded, (11, 11)).reshape(-1, 121)


def our_search(name, search):
    points = points_of(name)
    nearest_neighbors(points[:13_000], search=search)
    return lambda: nearest_neighbors(points, K, search=search)[1]


def faiss_search(name):
    import faiss

    points = points_of(name).astype(np.float32)
    points -= points.mean(axis=0)  # Otherwise float32 rounding costs it some neighbours.
    index = faiss.IndexFlatL2(points.shape[1])
    index.add(points)
    return lambda: index.search(points, K)[1]


def graphlearning_search(name):
    import graphlearning

    points = points_of(name).astype(np.float32)
    return lambda: graphlearning.weightmatrix.knnsearch(points, K, method="annoy")[0]


def recall(points, found, true, every):
    """Return the share of found neighbours that lie within the true 50th distance."""

    def hits(point, *lists):
        ours, exact = (((points[each].astype(float) - point) ** 2).sum(axis=1) for each in lists)
        return np.mean(ours <= exact.max())

    return np.mean(list(map(hits, points[::every], found, true)))


def tuned_index(name, kind):
    """Return the seconds of building and searching, the peak memory, the recall and the effort.

    The search has the least effort that reaches `RECALL`. Neither finding that effort nor the whole
    search is timed: the time is scaled up from a run of a twentieth of the points.
    """
    import faiss

    points = points_of(name).astype(np.float32)
    every = len(points) // 500
    true = faiss.knn(points[::every], points, K)[1]
    index = faiss.index_factory(points.shape[1], kind)
    seconds = timed(index.train, points)[1] + timed(index.add, points)[1]
    knob, effort = ("nprobe", 1) if "IVF" in kind else ("efSearch", K)
    while True:
        faiss.ParameterSpace().set_index_parameter(index, knob, effort)
        reached = recall(points, index.search(points[::every], K)[1], true, every)
        if reached >= RECALL:
            break
        effort += 1 + effort // 5
    seconds += 20 * timed(index.search, points[: len(points) // 20], K)[1]
    return seconds, peak_megabytes(), reached, {knob: [effort]}


def our_approximation(name):
    found, seconds = timed(our_search(name, "approximate"))
    return seconds, peak_megabytes(), approximate_recall(name, found)


def approximate_recall(name, found):
    import faiss

    points = points_of(name).astype(np.float32)
    every = len(points) // 500
    return recall(points, found[::every], faiss.knn(points[::every], points, K)[1], every)


def search_race(data, beside):
    if beside == "faiss flat":
        record, (ours, peer) = race((our_search, data, "exact"), (faiss_search, data))
        checks = {"recall": [recall(points_of(data), ours[::50], peer[::50], 50)]}
        return "exact 50 nearest", record | {"checks": checks}
    if beside.startswith("GraphLearning"):
        record, found = race((our_search, data, "approximate"), (graphlearning_search, data))
        checks = {"recall": [approximate_recall(data, each) for each in found]}
        return "approximate", record | {"checks": checks}
    *peer, effort = isolated(tuned_index, data, beside.removeprefix("faiss "))
    seconds, megabytes, recalls = zip(isolated(our_approximation, data), peer, strict=True)
    checks = {"recall": recalls, **effort}
    return "approximate", {"turns": [seconds], "megabytes": megabytes, "checks": checks}


INDEXES = ["faiss IVF256,Flat", "faiss HNSW32", "GraphLearning `knnsearch`"]


@benchmark(
    grid(data=["real embeddings", "Barbara's patches", "MNIST"], beside=["faiss flat"])
    + grid(data=["MNIST"], beside=INDEXES),
    tiny=grid(data=["digits"], beside=["faiss flat", *INDEXES]),
    needs="EMBEDDINGS",
    show=times_faster,
)
def searches(data, beside):
    with mock.patch.dict(os.environ, best_blas(), clear=True):
        work, record = search_race(data, beside)
        yield {"work": f"{work}, {data}", "blas": os.environ.get("OPENBLAS_CORETYPE"), **record}
