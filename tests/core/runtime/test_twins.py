"""Small problems run on NumPy, and have to agree with the kernels."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from hgl_cli import HGLClassifier, HGLRegressor, hypergraph_from_edges, knn_hypergraph, solve
from hgl_cli.core.runtime import kernels
from hgl_cli.core.search.index import Index


@pytest.fixture
def both(monkeypatch):
    def run(work):
        plain = work()
        monkeypatch.setattr(kernels, "SMALL", -1)
        return plain, work()

    return run


@pytest.mark.parametrize("width", [2, 12])
def test_searches_agree_also_on_ties(both, rng, width):
    points = rng.integers(0, 4, (200, width)).astype(float)

    def search():
        distances, nearest = Index(points).nearest(points[:50] + 0.5, 7)
        return knn_hypergraph(points, 20, 5).weights.toarray(), distances, nearest

    for plain, compiled in zip(*both(search), strict=True):
        np.testing.assert_allclose(plain, compiled, rtol=1e-12)


@pytest.mark.filterwarnings("ignore::hgl_cli.UnreachedWarning")
@pytest.mark.parametrize("method", ["gl", "hgl", "wnll"])
@pytest.mark.parametrize("is_given", [False, True])
def test_solves_agree(both, rng, method, is_given):
    points, values = np.vstack([rng.random((150, 2)), 9 + rng.random((20, 2))]), rng.random((6, 5))
    edges = [*rng.integers(150, size=(120, 4)).tolist(), [160, 169]]

    def work():
        graph = hypergraph_from_edges(edges) if is_given else knn_hypergraph(points, 10, 5)
        return solve(graph, range(6), values, method, tol=1e-8)

    plain, compiled = both(work)
    np.testing.assert_allclose(plain.values, compiled.values, atol=1e-7)
    assert (plain.unreached == compiled.unreached).all()
    assert plain.unreached[150:].all()


def test_blends_agree(both, blobs):
    points, classes = blobs
    y = np.where(np.arange(300) % 10 == 0, classes, np.nan)
    models = HGLClassifier(), HGLRegressor()

    def work():
        return models[0].fit(points, y).label_distributions_, models[1].fit(points, y).transduction_

    for plain, compiled in zip(*both(work), strict=True):
        np.testing.assert_allclose(plain, compiled, atol=0.01)


def test_a_small_table_compiles_nothing_and_compiling_is_announced(blobs):
    def label(copies):
        points = np.vstack([blobs[0] + 0.01 * copy for copy in range(copies)])
        y = np.where(np.arange(len(points)) % 30 == 0, np.tile(blobs[1], copies), np.nan)
        np.save("in.npy", np.column_stack([points, y]))
        line = "-m hgl_cli label in.npy --target 9 -o out.npy --overwrite"
        environment = os.environ | {"NUMBA_CACHE_DIR": "compiled"}
        return subprocess.Popen(
            [sys.executable, *line.split()], env=environment, stderr=subprocess.PIPE, text=True
        )

    assert "Estimated accuracy" in label(1).communicate()[1]
    assert not list(Path("compiled").rglob("*.nbi"))
    with label(4) as large:
        assert "Compiling" in large.stderr.readline()
        large.kill()
