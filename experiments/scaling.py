"""Measure how time and memory grow with the cloud, and how the solver copes with thin ones."""

import time
import warnings

import numpy as np
from common import load_barbara, patches, print_table
from timing import isolated, peak_megabytes

from hgl_cli import ball_hypergraph, knn_hypergraph, nearest_neighbors, solve


def curved_cloud(count):
    """Return points near a curved 8-dimensional surface in 50 dimensions, and ten classes."""
    rng = np.random.default_rng(0)
    bends, hidden = rng.normal(size=(8, 50)) / 3, rng.normal(size=(count, 8))
    points = np.sin(hidden @ bends).astype(np.float32)
    points += 0.02 * rng.standard_normal(points.shape, np.float32)
    return points, np.digitize(hidden[:, 0], np.linspace(-1.2, 1.2, 9))


def learn(count):
    """Build the graph and solve for ten classes from 0.1% of the labels."""
    (points, classes), labeled = curved_cloud(count), np.arange(max(10, count // 1000))
    started = time.perf_counter()
    graph = knn_hypergraph(points, search="approximate")
    built = time.perf_counter()
    solve(graph, labeled, np.eye(10)[classes[labeled]])
    return built - started, time.perf_counter() - built, peak_megabytes()


def warm_then_learn(count):
    learn(5000)
    return learn(count)


def recall(count):
    points = curved_cloud(count)[0]
    found, rows = nearest_neighbors(points, search="approximate")[1], range(0, count, count // 100)
    true = (np.argpartition(((points - points[row]) ** 2).sum(axis=1), 50)[:50] for row in rows)
    return np.mean([np.isin(best, found[row]).mean() for row, best in zip(rows, true, strict=True)])


def growth():
    rows, base = [], None
    for count, repeats in ((70_000, 3), (700_000, 1), (1_000_000, 1)):
        graph, solving, memory = np.median(
            [isolated(warm_then_learn, count) for _ in range(repeats)], axis=0
        )
        base = base or (graph + solving, memory)
        ratios = f"{(graph + solving) / base[0]:.1f}", f"{memory / base[1]:.1f}"
        found = f"{recall(count):.3f}" if count < 1_000_000 else ""
        rows.append(
            [f"{count:,}", f"{graph:.1f}", f"{solving:.1f}", f"{memory:,.0f}", *ratios, found]
        )
    header = [
        "points",
        "graph, s",
        "HGL solve, s",
        "peak MB",
        "time ratio",
        "memory ratio",
        "recall",
    ]
    print_table("Approximate search in 50 dimensions, then ten classes.", header, rows)


def thin_clouds():
    strip = np.random.default_rng(0).random((50_000, 2)) * [200, 1]
    clouds = {
        "chain of 400": ball_hypergraph(np.linspace(0, 1, 400), 2.5 / 400),
        "chain of 100,000": ball_hypergraph(np.linspace(0, 1, 100_000), 2.5e-5),
        "200 x 1 strip of 50,000": knn_hypergraph(strip[strip[:, 0].argsort()], 20, 10),
    }
    rows = []
    for name, graph in clouds.items():
        labels = [0, graph.n_points - 1], [0, 1]
        exact = solve(graph, *labels, tol=1e-7).values
        for solver in ("auto", "fixed-point"):
            started = time.perf_counter()
            result = solve(graph, *labels, solver=solver)
            cells = (
                f"{time.perf_counter() - started:.2f}",
                f"{np.abs(result.values - exact).max():.0e}",
            )
            rows.append([name, solver, f"{result.iterations:,}", *cells])
    print_table(
        "HGL on thin clouds with both ends labelled.",
        ["cloud", "solver", "sweeps", "seconds", "error"],
        rows,
    )


def certificates():
    image, rows = load_barbara(), []
    graph = knn_hypergraph(patches(image))
    for count in (655, 6554):
        labeled = np.random.default_rng(0).choice(image.size, count, replace=False)
        for method in ("gl", "hgl"):
            plain, proven = (
                solve(graph, labeled, image.flat[labeled], method, certify=c) for c in (False, True)
            )
            extra, width = proven.iterations - plain.iterations, (proven.upper - proven.lower).max()
            rows.append(
                [
                    f"{count / image.size:.0%}",
                    method,
                    str(plain.iterations),
                    str(extra),
                    f"{width:.3f}",
                ]
            )
    print_table(
        "Certified bounds on Barbara.",
        ["rate", "method", "sweeps", "extra sweeps", "widest bracket, grey levels"],
        rows,
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    thin_clouds()
    certificates()
    growth()
