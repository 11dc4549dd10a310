import os
import platform
import subprocess
import sys

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from hgl_cli import knn_hypergraph, nearest_neighbors
from hgl_cli.core.search import bounds, searcher
from hgl_cli.core.search.codes import build_codes
from hgl_cli.core.search.panels import LEAF, build_panels


def cloud_of(kind, rng):
    points = rng.normal(size=(700, 203)) * np.arange(1, 204) ** -0.5
    if kind == "far clumps":  # Rounding hides every difference within one.
        points = points * 1e-4 + 50 * rng.integers(2, size=(700, 1))
    if kind == "all scales":
        points *= 10.0 ** rng.integers(-12, 4, size=(700, 1))
    return np.rint(points).astype("i2") if kind == "ties" else points


@pytest.mark.parametrize("is_whole", [True, False])
@pytest.mark.parametrize("kind", ["plain", "far clumps", "all scales", "ties"])
def test_rounded_bounds_give_the_same_graph(kind, is_whole, rng, monkeypatch):
    points = cloud_of(kind, rng)
    expected = knn_hypergraph(points, 12, 5, search="exact").weights
    monkeypatch.setattr(
        searcher,
        "choose_codes",
        lambda cloud, k: build_codes(cloud, np.arange(len(cloud.order)) // LEAF, is_whole),
    )
    monkeypatch.setattr(bounds, "scan", None)
    distances, _ = nearest_neighbors(points, 12, search="exact")
    np.testing.assert_allclose(distances, np.sort(cdist(points, points))[:, :12], rtol=1e-12)
    assert (knn_hypergraph(points, 12, 5, search="exact").weights != expected).nnz == 0


@pytest.mark.skipif(platform.machine() != "x86_64", reason="The targets are kinds of x86.")
@pytest.mark.parametrize(("name", "features"), [("avx2", "+avx2"), ("portable", "+sse2")])
def test_products_are_exact_on_lesser_processors(name, features, tmp_path):
    program = f"""
import numba, numpy as np
from hgl_cli.core.runtime.byte_products import byte_products, instructions
assert instructions().name == {name!r}
top, rng = instructions().levels, np.random.default_rng(0)
own = rng.choice([-top, top, top, 5], (8, 44)).astype("i1")
own[:, :4] = 0
others = rng.choice([1, 2 * top + 1, 2 * top + 1], (32, 40)).astype("u1")
out, tiles = np.empty((8, 32), "f4"), others.view("i4").T[None].copy()
numba.njit(lambda *a: byte_products(*a))(own.view("i4"), np.arange(8), tiles, 0, out)
assert (out == own[:, 4:].astype(int) @ others.T).all()
"""
    target = {"NUMBA_CPU_NAME": "x86-64", "NUMBA_CPU_FEATURES": features}
    assert not subprocess.run([sys.executable, "-c", program], env=os.environ | target).returncode


def test_a_flat_spectrum_is_told_from_a_steep_one(rng):
    points = rng.normal(size=(1500, 300))
    steep = points[:, :3] @ rng.normal(size=(3, 300))
    work, is_flat = zip(
        *(bounds.try_axes(build_panels(p), 10) for p in (points, steep)), strict=True
    )
    assert is_flat == (True, False)
    assert work[0] > 10 * work[1]


@pytest.mark.parametrize("spread", [0, 0.6])
def test_cells_keep_the_recall_with_and_without_clusters(spread, rng, monkeypatch):
    points = rng.normal(size=(3000, 260)) + spread * rng.normal(size=(30, 260)).repeat(100, axis=0)
    monkeypatch.setattr(bounds, "LEAST_POINTS", 0)
    monkeypatch.setattr(searcher, "approximate_nearest", None)
    distances, indices = nearest_neighbors(points, 20, search="approximate", threads=1)
    true = cdist(points, points)
    np.testing.assert_allclose(distances, np.take_along_axis(true, indices, 1))
    assert (distances <= np.sort(true)[:, 19:20] * (1 + 1e-12)).mean() >= 0.99
    assert (indices == nearest_neighbors(points, 20, search="approximate", threads=2)[1]).all()
