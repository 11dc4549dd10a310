"""Time hgl beside its peers, on the same data and cores."""

import argparse
import copy
import os
import pickle
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

import numpy as np
from common import load_barbara, load_mnist, patches, print_table
from timing import Measurement, alternate, isolated, measure, peak_megabytes, use_best_blas

from hgl_cli import knn_hypergraph, nearest_neighbors, solve

K = 50
EMBEDDINGS = {
    "40,000 x 512": (40_000, 512, 0.15),
    "200,000 x 384": (200_000, 384, 0.35),
}
RECALL = 0.99
AVX2 = {
    "NUMBA_CPU_NAME": "haswell",
    "NUMBA_CPU_FEATURES": "+avx2,+fma,+bmi,+bmi2,+popcnt",
    "OPENBLAS_CORETYPE": "Haswell",
    "FAISS_OPT_LEVEL": "avx2",
    "FAISS_SIMD_LEVEL": "AVX2",
}


def embeddings(count, dimension, decay):
    """Return unit vectors in 200 loose clusters, with axis i scaled by i^-decay."""
    rng = np.random.default_rng(0)
    centres = rng.standard_normal((200, dimension), np.float32)
    points = centres[rng.integers(200, size=count)]
    points += 2 * rng.standard_normal(points.shape, np.float32)
    points *= np.arange(1, dimension + 1, dtype=np.float32) ** -decay
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def points_of(name):
    if isinstance(name, Path):
        return np.vstack([np.load(path) for path in sorted(name.glob("*.npy"))], dtype=np.float32)
    if name in EMBEDDINGS:
        return embeddings(*EMBEDDINGS[name])
    if name == "MNIST":
        return load_mnist()[0].reshape(-1, 784)
    return patches(load_barbara())


def our_search(name, search):
    points = points_of(name)
    nearest_neighbors(points[:13_000], search=search)
    return lambda: nearest_neighbors(points, K, search=search)[1]


def our_graph(name):
    points = points_of(name)
    knn_hypergraph(points[:13_000], search="exact")
    return lambda: knn_hypergraph(points, search="exact").n_points


def faiss_search(name):
    import faiss

    points = points_of(name).astype(np.float32)
    points -= points.mean(axis=0)  # Otherwise float32 rounding costs it some neighbours.
    index = faiss.IndexFlatL2(points.shape[1])
    index.add(points)
    return lambda: index.search(points, K)[1]


def true_sample(points):
    """Return 500 of the points' row numbers, and their exact neighbours."""
    import faiss

    rows = np.arange(0, len(points), len(points) // 500)
    return rows, faiss.knn(points[rows], points, K)[1]


def shared(found, true):
    return np.mean([np.isin(one, other).mean() for one, other in zip(found, true, strict=True)])


def faiss_tuned(name, kind):
    """Return the seconds of building an index and of searching all points, and the recall.

    The search has the least effort that reaches `RECALL`. Neither finding that effort nor the whole
    search is timed: the time is scaled up from a run of a twentieth of the points.
    """
    import faiss

    points = points_of(name)
    (rows, true), started = true_sample(points), time.perf_counter()
    index = faiss.index_factory(points.shape[1], kind)
    index.train(points)
    index.add(points)
    seconds, effort = time.perf_counter() - started, 1 if "IVF" in kind else K
    knob = "nprobe" if "IVF" in kind else "efSearch"
    while True:
        faiss.ParameterSpace().set_index_parameter(index, knob, effort)
        if (reached := shared(index.search(points[rows], K)[1], true)) >= RECALL:
            break
        effort += 1 + effort // 5
    started = time.perf_counter()
    index.search(points[: len(points) // 20], K)
    seconds += 20 * (time.perf_counter() - started)
    return Measurement([seconds], peak_megabytes(), f"{reached:.4f} at {knob} {effort}")


def graphlearning_search(name):
    import graphlearning

    points = points_of(name).astype(np.float32)
    return lambda: graphlearning.weightmatrix.knnsearch(points, K, method="annoy")[0]


def recall(name, found, exact, every):
    """Return the share of found neighbours that lie within the true 50th distance."""
    points, hits = points_of(name), []
    for row in range(0, len(points), every):
        far, true = (
            ((points[i[row]].astype(float) - points[row]) ** 2).sum(1) for i in (found, exact)
        )
        hits.append(np.mean(far <= true.max()))
    return np.mean(hits)


def problem(path):
    digits, rng = load_mnist()[1], np.random.default_rng(0)
    labeled = np.array([rng.choice(np.flatnonzero(digits == digit)) for digit in range(10)])
    return pickle.loads(path.read_bytes()), labeled


def our_sweep(path):
    # A single sweep is not part of the public interface.
    from hgl_cli.core.methods.hgl import hypergraph_laplacian
    from hgl_cli.core.solvers.blocks import as_block

    graph, _ = problem(path)
    u = np.random.default_rng(0).random((graph.n_points, 10), np.float32)
    equation, free = hypergraph_laplacian(graph), np.ones(len(u), bool)
    block, out = as_block(u[equation.order], np.float32), as_block(u, np.float32)
    equation.residual(block, free, out)
    row = np.flatnonzero(equation.order == 0)[0]
    return lambda: equation.residual(block, free, out) or out[row, :10]


def numpy_sweep(path, axis):
    """Gather the members along `axis`: 1 is how one writes it, and 0 is the fastest we found."""
    graph, _ = problem(path)
    u = np.random.default_rng(0).random((graph.n_points, 10), np.float32)
    members = np.moveaxis(np.array(graph.hyperedges), 1, axis).copy()
    averages = graph.weights.T.tocsr().astype(np.float32)
    degrees = 2 * averages.sum(axis=1)[:, None]

    def sweep():
        held = u[members]
        return (averages @ (held.max(axis=axis) + held.min(axis=axis)) / degrees - u)[0]

    return sweep


def our_solve(path, method):
    graph, labeled = problem(path)
    solve(graph, labeled, np.eye(10), method)
    # A copy has none of the solver's set-up, so that is timed too.
    return lambda: solve(copy.copy(graph), labeled, np.eye(10), method).values


def peer_solve(path):
    import graphlearning
    from scipy.sparse import csr_matrix

    graph, labeled = problem(path)
    model = graphlearning.ssl.laplace(csr_matrix(graph.weights))
    return lambda: model.fit(labeled, np.arange(10))


def first_use():
    points, started = np.random.default_rng(0).integers(0, 256, (2000, 40)), time.perf_counter()
    graph = knn_hypergraph(points)
    for method in ("gl", "hgl"):
        solve(graph, range(10), np.eye(10), method)
    return time.perf_counter() - started


def line(work, peer_name, ours, peer, target, note):
    memory = f"{ours.megabytes:,.0f} / {peer.megabytes:,.0f}"
    ratio = peer.seconds / ours.seconds
    met = "met" if ratio >= target else "missed"
    cells = [
        work,
        peer_name,
        str(ours),
        f"{peer} ({peer.repeats})",
        peer.over(ours),
        f"{target:g}, {met}",
        memory,
        note,
    ]
    print(*cells, sep="; ", file=sys.stderr, flush=True)
    return cells


def exact_line(name, target, label=""):
    ours, peer = alternate((our_search, name, "exact"), (faiss_search, name))
    note = f"recall {recall(name, ours.result, peer.result, 50):.4f} against the peer"
    return line(f"exact 50 nearest, {name}{label}", "faiss flat", ours, peer, target, note)


def image_lines():
    for name, target in (("patches 256", 6.4), ("MNIST", 12)):
        yield exact_line(name, target)
        pair = alternate((our_graph, name), (our_search, name, "exact"))
        yield line(f"all-pairs hypergraph, {name}", "our 50 nearest", *pair, 0.5, "")


def avx2_lines():
    with mock.patch.dict(os.environ, AVX2):
        yield exact_line("40,000 x 512", 1, ", both on AVX2")


def embedding_lines():
    name = "200,000 x 384"
    ours, (rows, true) = measure(our_search, name, "approximate"), true_sample(points_of(name))
    for kind in ("IVF450,Flat", "HNSW32"):
        peer = isolated(faiss_tuned, name, kind)
        note = f"recall {shared(ours.result[rows], true):.4f} / {peer.result}"
        yield line(f"approximate 50 nearest, {name}", f"faiss {kind}", ours, peer, 2, note)


def approximate_lines():
    exact = nearest_neighbors(points_of("MNIST"), K, search="exact")[1]
    pair = alternate((our_search, "MNIST", "approximate"), (graphlearning_search, "MNIST"))
    note = " / ".join(f"{recall('MNIST', each.result, exact, 10):.4f}" for each in pair)
    yield line(
        "approximate 50 nearest, MNIST", "GraphLearning knnsearch", *pair, 6, f"recall {note}"
    )


def solver_lines(folder):
    path, points = Path(folder, "graph.pickle"), points_of("MNIST")
    path.write_bytes(pickle.dumps(knn_hypergraph(points)))
    for axis, name in ((1, "NumPy, plain"), (0, "NumPy, best layout")):
        ours, peer = alternate((our_sweep, path), (numpy_sweep, path, axis))
        np.testing.assert_allclose(ours.result, peer.result, atol=1e-5)
        yield line("one HGL sweep, MNIST", name, ours, peer, 50, "both float32")
    # The peer's conjugate gradients need a symmetric matrix.
    path.write_bytes(pickle.dumps(knn_hypergraph(points, symmetric=True)))
    peer, *solves = alternate((peer_solve, path), (our_solve, path, "hgl"), (our_solve, path, "gl"))
    for method, target, ours in zip(("hgl", "gl"), (10, 5), solves, strict=True):
        note = f"differ by {np.abs(ours.result - peer.result).max():.0e}" if method == "gl" else ""
        yield line(
            f"{method.upper()} solve, MNIST", "GraphLearning laplace", ours, peer, target, note
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    kinds = ("exact", "images", "avx2", "embeddings", "approximate", "solve", "compile")
    parser.add_argument("--only", nargs="+", choices=kinds, default=kinds)
    parser.add_argument("--embeddings", type=Path, help="a folder of .npy files, to be stacked")
    options = parser.parse_args()
    only, vectors = options.only, filter(None, (options.embeddings, "40,000 x 512"))
    print(f"BLAS kernels, for both sides: {use_best_blas()}", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        groups = {
            "exact": (exact_line(name, 5) for name in vectors),
            "images": image_lines(),
            "avx2": avx2_lines(),
            "embeddings": embedding_lines(),
            "approximate": approximate_lines(),
            "solve": solver_lines(folder),
        }
        rows = [row for name in only for row in groups.get(name, ())]
        if "compile" in only:
            os.environ["NUMBA_CACHE_DIR"] = folder
            cold, warm = isolated(first_use), isolated(first_use)
            print(f"First use compiles for {cold:.1f} s; a later process loads in {warm:.1f} s.")
    header = [
        "work",
        "peer",
        "hgl",
        "peer (repeats)",
        "times faster",
        "target",
        "peak MB, hgl / peer",
        "check",
    ]
    print_table(f"Best times on {os.cpu_count()} cores.", header, rows)


if __name__ == "__main__":
    main()
