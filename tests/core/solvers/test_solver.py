"""What holds for every solve: accuracy, status, principles and certified bounds."""

import multiprocessing
import os
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import dense
import numpy as np
import pytest

from hgl_cli import (
    ConvergenceWarning,
    InputError,
    UnreachedWarning,
    ball_hypergraph,
    classify,
    hypergraph_from_edges,
    hypergraph_from_weights,
    knn_hypergraph,
    solve,
)

MONOTONE = ["gl", "hgl", "infinity", "game", "p-laplace", "wnll"]
LABELED = np.arange(6)
CHAIN = np.linspace(0, 1, 400)


@pytest.mark.parametrize("method", ["gl", "hgl"])
def test_the_chain_is_solved_where_the_papers_rule_stops_early(method):
    graph, labels = ball_hypergraph(CHAIN, 2.5 / 400), ([0, 399], [0.0, 1.0])
    w = 1.0 * (np.abs(CHAIN - CHAIN[:, None]) <= 2.5 / 400)
    exact = getattr(dense, f"solve_{method}")(w, *labels)
    fast, plain = (solve(graph, *labels, method, solver=s) for s in ("auto", "fixed-point"))
    assert fast.converged
    assert fast.iterations < 100
    assert np.abs(fast.values - exact).max() < 1e-3
    assert np.abs(plain.values - exact).max() > 0.1


def random_cloud(seed):
    rng = np.random.default_rng(seed)
    points = rng.normal(size=(rng.integers(200, 1200), rng.choice([1, 2, 3, 10])))
    points[:, 0] *= rng.choice([1, 1, 30])
    points += rng.choice([0, 4]) * rng.integers(0, 3, (len(points), 1))
    k = int(rng.choice([8, 15, 30]))
    return knn_hypergraph(points, k, k // 2), rng.random(6)


@pytest.mark.filterwarnings("ignore::hgl_cli.UnreachedWarning")
@pytest.mark.parametrize("method", ["gl", "hgl", "game"])
@pytest.mark.parametrize("seed", range(12))
def test_convergence_means_an_error_under_a_thousandth(seed, method):
    graph, values = random_cloud(seed)
    result = solve(graph, LABELED, values, method)
    proof = solve(graph, LABELED, values, method, tol=1e-9, certify=True)
    errors = np.maximum(result.values - proof.lower, proof.upper - result.values)
    assert errors[~result.unreached].max() <= 1e-3 * np.ptp(values)


@pytest.mark.parametrize("method", ["gl", "hgl"])
def test_a_weakly_attached_cluster_is_not_left_at_its_start(method):
    w = np.zeros((12, 12))
    w[:6, :6] = w[6:, 6:] = 1
    w[1, 6] = w[6, 1] = 1e-7
    graph = hypergraph_from_edges([range(6), range(6, 12), [1, 6]], weights=[1, 1, 1e-7])
    result = solve(graph if method == "hgl" else hypergraph_from_weights(w), [0, 1], [0, 1], method)
    np.testing.assert_allclose(result.values[6:], 1, atol=1e-3)


@pytest.mark.parametrize("has_pyamg", [True, False])
def test_multigrid_and_its_stand_in_agree_with_a_direct_solve(has_pyamg, rng, monkeypatch):
    if not has_pyamg:
        monkeypatch.setitem(sys.modules, "pyamg", None)
    graph = knn_hypergraph(rng.random((4000, 2)) * [100, 1], 12, 6, symmetric=True)
    labels = ([0, 1], [0, 1])
    direct = [solve(graph, *labels, method, tol=1e-7) for method in ("gl", "hgl")]
    monkeypatch.setattr("hgl_cli.core.solvers.linear_systems.MAX_FACTOR_WORK", 0)
    for method, expected in zip(("gl", "hgl"), direct, strict=True):
        result = solve(graph, *labels, method)
        assert result.iterations < 300
        np.testing.assert_allclose(result.values, expected.values, atol=1e-3)


@pytest.mark.parametrize("method", MONOTONE)
def test_maximum_and_comparison_principles_and_invariances(method, rng):
    points, values = rng.random((150, 3)), rng.random(6)

    def solved(points, labeled, values):
        return solve(knn_hypergraph(points, 10, 5), labeled, values, method, tol=1e-9).values

    u = solved(points, LABELED, values)
    assert values.min() < u[6:].min() < u[6:].max() < values.max()
    assert (solved(points, LABELED, values + rng.random(6) * [1, 0, 0, 1, 0, 0]) >= u - 1e-8).all()
    np.testing.assert_allclose(
        solved(points, LABELED, 1e6 - 3 * values), 1e6 - 3 * u, rtol=0, atol=1e-7
    )
    rotation, shuffle = np.linalg.qr(rng.normal(size=(3, 3)))[0], rng.permutation(150)
    moved = solved(5 * points[shuffle] @ rotation + 2, np.argsort(shuffle)[:6], values)
    np.testing.assert_allclose(moved, u[shuffle], atol=1e-7)


@pytest.mark.parametrize("method", ["gl", "hgl"])
def test_columns_are_solved_independently(method, rng):
    graph, values = knn_hypergraph(rng.random((100, 2)), 10, 5), rng.random((6, 19))
    values[:, 4] = 0.1
    together = solve(graph, LABELED, values, method, tol=1e-9).values
    apart = [solve(graph, LABELED, column, method, tol=1e-9).values for column in values.T]
    np.testing.assert_allclose(together, np.transpose(apart), atol=1e-8)
    assert (together[:, 4] == 0.1).all()


@pytest.mark.parametrize("method", ["gl", "hgl"])
@pytest.mark.parametrize("solver", ["auto", "fixed-point"])
def test_the_cap_warns_and_the_residual_is_the_next_step(method, solver, rng):
    points, values = rng.random((100, 2)), 10 * rng.random(6)
    with pytest.warns(ConvergenceWarning, match="Raise max_iter"):
        result = solve(
            knn_hypergraph(points, 8, 4), LABELED, values, method, max_iter=4, solver=solver
        )
    w = dense.knn_weights(points, 8, 4)
    step = getattr(dense, method)(w, result.values) / (w.sum(1) if method == "gl" else 2 * w.sum(0))
    assert not result.converged
    assert result.iterations <= 4
    assert result.residual == pytest.approx(np.abs(step[6:]).max())


@pytest.mark.parametrize("method", [*MONOTONE, "hypergraph-energy"])
def test_a_component_without_labels_is_flagged(method, rng):
    points, values = np.vstack([rng.random((40, 2)), 100 + rng.random((30, 2))]), rng.random(6)
    with pytest.warns(UnreachedWarning, match="30 of 70"):
        result = solve(knn_hypergraph(points, 10, 5), LABELED, values, method)
    assert result.unreached.tolist() == [False] * 40 + [True] * 30
    np.testing.assert_allclose(result.values[40:], values.mean())


def test_reach_follows_the_direction_of_each_equation():
    graph = hypergraph_from_weights([[0, 1, 0], [0, 0, 0], [1, 0, 0]])
    with pytest.warns(UnreachedWarning):
        assert solve(graph, [0], [1], "gl").unreached.tolist() == [False, True, False]
    assert not solve(graph, [0], [1], "hgl").unreached.any()


@pytest.mark.parametrize("method", [*MONOTONE, "hypergraph-energy"])
def test_the_smallest_problems(method):
    assert solve(knn_hypergraph([[3.0]]), [0], [5], method).values.tolist() == [5]
    assert (
        solve(knn_hypergraph([0, 1, 2]), [True, False, False], [5], method).values.tolist()
        == [5] * 3
    )
    assert solve(knn_hypergraph([0, 1]), [1, 0, 1], [4, 2, 4], method).values.tolist() == [2, 4]


@pytest.mark.parametrize(
    ("labeled", "values", "message"),
    [
        ([], [], "No point is labelled"),
        ([3], [1], "holds 3"),
        ([-1], [1], "holds -1"),
        ([0.5], [1], "integer indices"),
        ([0, 0], [1, 2], "labelled twice"),
        ([0, 1], [1], "one row for each"),
        ([0, 1], [1, np.nan], "NaN at row 1"),
    ],
)
def test_bad_labels_are_named(labeled, values, message):
    with pytest.raises(InputError, match=message):
        solve(knn_hypergraph([0, 1, 2]), labeled, values)


@pytest.mark.parametrize("method", ["gl", "hgl"])
@pytest.mark.parametrize(
    "options", [{}, {"tol": 0.2}, {"tol": 1e-11}, {"max_iter": 2}, {"solver": "fixed-point"}]
)
def test_certified_bounds_hold_the_exact_solution(method, options, rng):
    points, values = rng.random((80, 2)), 255 * rng.random(6)
    exact = 255 * getattr(dense, f"solve_{method}")(
        dense.knn_weights(points, 9, 5), LABELED, values / 255
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        result = solve(
            knn_hypergraph(points, 9, 5), LABELED, values, method, certify=True, **options
        )
    assert (result.lower[6:] <= exact[6:]).all()
    assert (exact[6:] <= result.upper[6:]).all()
    if not options:
        assert (result.upper - result.lower).max() < 1


def test_the_chain_gets_a_narrow_bracket():
    result = solve(ball_hypergraph(CHAIN, 1.5 / 400), [0, 399], [0, 1], "gl", certify=True)
    assert ((result.lower <= CHAIN) & (result.upper >= CHAIN)).all()
    assert (result.upper - result.lower).max() < 1e-4


def test_settled_predictions_are_those_of_the_exact_solution(rng):
    points = rng.random((200, 2))
    w = dense.knn_weights(points, 10, 5)
    exact = np.argmax([dense.solve_hgl(w, [0, 1, 2], row) for row in np.eye(3)], axis=0)
    rough, usual = (
        classify(knn_hypergraph(points, 10, 5), [0, 1, 2], [0, 1, 2], certify=True, tol=tol)
        for tol in (0.3, None)
    )
    assert 0.1 < rough.settled.mean() < usual.settled.mean()
    assert usual.settled.mean() > 0.95
    for result in (rough, usual):
        assert (result.predictions == exact)[result.settled].all()


def large_solve(threads):
    rng = np.random.default_rng(1)
    graph = knn_hypergraph(rng.normal(size=(18_000, 8)), 10, 5, threads=threads)
    return [solve(graph, LABELED, np.eye(6), m, threads=threads).values for m in ("gl", "hgl")]


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_results_do_not_depend_on_threads_or_processes():
    expected = large_solve(1)
    with ThreadPoolExecutor(2) as callers:
        results = list(callers.map(large_solve, [2, 3]))
    start = "fork" if sys.platform == "linux" else "spawn"
    with multiprocessing.get_context(start).Pool(1) as pool:
        results.append(pool.apply_async(large_solve, [2]).get(120))
    for result in results:
        np.testing.assert_array_equal(result, expected)


def test_kernels_run_on_a_plain_processor_without_a_writable_cache(rng):
    points = rng.integers(0, 256, (200, 40))
    np.save("points.npy", points)
    script = """
import numba.core.caching, numpy, hgl_cli
def read_only(self): raise PermissionError
numba.core.caching._CacheLocator.ensure_cache_path = read_only
graph = hgl_cli.knn_hypergraph(numpy.load("points.npy"), 10, 5)
numpy.save("u.npy", hgl_cli.solve(graph, [0, 1], [0, 1]).values)
"""
    plain = {**os.environ, "NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    subprocess.run([sys.executable, "-c", script], env=plain, check=True)
    exact = dense.solve_hgl(dense.knn_weights(points, 10, 5), [0, 1], [0, 1])
    np.testing.assert_allclose(np.load("u.npy"), exact, atol=1e-3)


def test_a_sweep_is_the_papers_iteration(rng):
    w = rng.random((50, 50)) * (rng.random((50, 50)) < 0.2) + np.eye(50)
    u = np.append(np.arange(6.0), np.full(44, 2.5))
    for _ in range(3):
        u[6:] += (dense.hgl(w, u) / (2 * w.sum(axis=0)))[6:]
    with pytest.warns(ConvergenceWarning):
        result = solve(hypergraph_from_weights(w), LABELED, u[:6], solver="fixed-point", max_iter=3)
    np.testing.assert_allclose(result.values, u, atol=1e-13)
