import json
from pathlib import Path

import dense
import numpy as np
import pytest
from scipy import integrate, sparse
from scipy.spatial.distance import cdist

from hgl_cli import (
    DataWarning,
    InputError,
    ball_hypergraph,
    knn_hypergraph,
    nearest_neighbors,
    solve,
)
from hgl_cli.core.hypergraph.ball import RadialKernel
from hgl_cli.core.search.searcher import choose_search

CASE = json.loads((Path(__file__).parents[2] / "cases" / "knn-40.json").read_text())
CLOUDS = {
    "plane": lambda r: r.random((400, 2)),
    "many dimensions": lambda r: r.normal(size=(400, 230)) * np.geomspace(1, 0.05, 230),
    "uneven density": lambda r: r.normal(size=(500, 10)) * r.lognormal(0, 1.5, (500, 1)),
    "bytes with ties": lambda r: r.integers(0, 3, (400, 12)).astype(np.uint8),
    "signed bytes": lambda r: r.integers(-128, 128, (300, 40)).astype(np.int8),
    "lattice": lambda r: np.argwhere(np.ones((20, 20))),
    "many copies": lambda r: r.permutation(np.vstack([np.zeros((70, 9)), r.normal(size=(200, 9))])),
    "all equal": lambda r: np.ones((40, 3)),
    "fewer than k": lambda r: r.random((5, 3)),
    "far outlier": lambda r: np.vstack([r.random((300, 20)), np.full((1, 20), 1e7)]),
    "sentinel": lambda r: np.vstack([r.random((300, 20)), np.full((1, 20), 1e30)]),
    "small far group": lambda r: np.vstack([r.random((200, 3)), 1e4 + r.random((8, 3))]),
    "around 1e9": lambda r: 1e9 + r.integers(0, 400, (300, 10)),
    "constant column": lambda r: np.column_stack([r.random((200, 3)), np.full(200, 7.0)]),
    "float32": lambda r: r.random((300, 20)).astype(np.float32),
}


@pytest.mark.parametrize("search", ["tree", "exact"])
def test_the_worked_case(search):
    graph = knn_hypergraph(CASE["points"], CASE["k"], CASE["sigma_rank"], search=search)
    assert [edge.tolist() for edge in graph.hyperedges] == CASE["hyperedges"]
    for method in ("gl", "hgl"):
        for solver in ("auto", "fixed-point"):
            result = solve(graph, CASE["labeled"], CASE["values"], method, tol=1e-10, solver=solver)
            np.testing.assert_allclose(result.values, CASE[method], atol=1e-8)


@pytest.mark.parametrize("candidates", [None, 16])
@pytest.mark.parametrize("search", ["tree", "exact"])
@pytest.mark.parametrize("cloud", CLOUDS)
def test_weights_match_the_dense_reading(cloud, search, candidates, rng):
    points = CLOUDS[cloud](rng)
    weights = knn_hypergraph(points, 12, 5, candidates=candidates, search=search).weights.toarray()
    expected = dense.knn_weights(points.astype(float), 12, 5, candidates)
    np.testing.assert_array_equal(weights > 0, expected > 0)
    np.testing.assert_allclose(weights, expected, rtol=1e-9)


def test_the_pruned_scan_agrees_with_the_tree_on_many_leaves(rng):
    points = rng.normal(size=(6000, 4)) ** 3 @ rng.normal(size=(4, 40))
    tree, scan = (knn_hypergraph(points, 20, 8, search=s).weights for s in ("tree", "exact"))
    assert (tree != scan).nnz == 0


@pytest.mark.parametrize("search", ["tree", "exact", "approximate"])
def test_nearest_neighbors_break_ties_by_index(search, rng):
    points = np.unique(rng.integers(0, 4, (300, 9)), axis=0)
    distances, indices = nearest_neighbors(points, 7, search=search)
    table = cdist(points, points)
    np.testing.assert_array_equal(indices, np.argsort(table, axis=1, kind="stable")[:, :7])
    np.testing.assert_allclose(distances, np.sort(table, axis=1)[:, :7])


def test_approximate_search_has_high_recall_on_any_number_of_threads(rng):
    points = rng.normal(size=(9000, 12))
    exact = nearest_neighbors(points, 20, search="exact")[0]
    one, three = (nearest_neighbors(points, 20, search="approximate", threads=t) for t in (1, 3))
    np.testing.assert_array_equal(one[1], three[1])
    assert (np.diff(np.sort(one[1], axis=1), axis=1) > 0).all()
    assert (one[0] <= exact[:, -1:]).mean() > 0.99


def test_the_search_is_chosen_by_size_and_dimension_and_named(rng):
    assert choose_search("auto", 10**6, 50) == "approximate"
    assert choose_search("exact", 10**6, 50) == "exact"
    assert knn_hypergraph(rng.random((60, 3))).search == "tree"
    assert "exact search" in repr(knn_hypergraph(rng.random((60, 30))))


def test_the_layout_and_unit_of_the_points_do_not_matter(rng):
    points = rng.integers(0, 1000, (150, 10))
    frozen = points.astype(float)
    frozen.flags.writeable = False
    expected = knn_hypergraph(points, 9, 4).weights.toarray()
    forms = [np.asfortranarray(points), frozen, points.tolist(), sparse.csr_array(points)]
    for form in [*forms, points + 2**60, points * 2.0**600, points * 2.0**-600]:
        np.testing.assert_allclose(knn_hypergraph(form, 9, 4).weights.toarray(), expected)


def test_symmetric_and_unit_graphs(rng):
    points = rng.random((80, 2))
    w = dense.knn_weights(points, 8, 4)
    symmetric = knn_hypergraph(points, 8, 4, symmetric=True).weights.toarray()
    np.testing.assert_allclose(symmetric, np.maximum(w, w.T))
    table = cdist(points, points)
    unit = knn_hypergraph(points, 8, weights="unit").weights.toarray()
    np.testing.assert_array_equal(unit, table <= np.sort(table, axis=1)[:, 7:8])


@pytest.mark.parametrize(
    ("points", "options", "message"),
    [
        ([[0, 1], [2, np.nan]], {}, "NaN at row 1, column 1"),
        ([[np.inf, 1], [2, 3]], {}, "infinity at row 0, column 0"),
        ([["a", "b"]], {}, "real numbers"),
        ([[1, 2], [3]], {}, "rectangular"),
        (np.zeros((0, 2)), {}, "shape"),
        ([[0], [1]], {"k": 1}, "k must be"),
        ([[0], [1]], {"k": 5, "candidates": 3}, "candidates must be"),
        ([[0], [1]], {"search": "exakt"}, "Did you mean 'exact'"),
        ([[0], [1]], {"threads": 0}, "threads must be"),
        (np.zeros((30_000, 1)), {"k": 30_000}, "limit"),
    ],
)
def test_bad_points_and_options_are_named(points, options, message):
    with pytest.raises(InputError, match=message):
        knn_hypergraph(points, **options)


@pytest.mark.parametrize("dimension", [2, 3, 5])
def test_kernel_moments_match_quadrature(dimension):
    def moment(power):
        return integrate.quad(lambda t: np.exp(-((t / 0.4) ** 2)) * t**power, 0, 1)[0]

    ratio = moment(dimension + 1) / moment(dimension - 1) / dimension
    assert RadialKernel("gaussian", 0.4).reach(7, dimension) == pytest.approx(np.sqrt(5 * ratio))
    assert RadialKernel().reach(dimension + 4, dimension) == 1
    assert RadialKernel().sigma_1(2) == pytest.approx(np.pi / 8)


def test_the_general_operator_is_eq_2_1(rng):
    points = rng.random((200, 2))
    graph = ball_hypergraph(points, 0.2, p=9, kernel="gaussian", width=0.7)
    u = solve(graph, [0, 1, 2], [0, 1, 0.3], tol=1e-10).values
    table = cdist(points, points) / 0.2
    eta = np.exp(-((table / 0.7) ** 2)) * (table <= 1)
    extremes = dense.extremes(table <= RadialKernel("gaussian", 0.7).reach(9, 2), u)
    np.testing.assert_allclose((eta * (extremes - 2 * u[:, None])).sum(axis=1)[3:], 0, atol=1e-8)


def test_p_2_is_the_graph_laplacian_and_p_d_plus_4_is_eq_1_3(rng):
    points, labels = rng.random((150, 3)), ([0, 1, 2], [0, 1, 0.3])
    balls = 1.0 * (cdist(points, points) <= 0.4)
    with pytest.warns(DataWarning, match="does not exceed the dimension 3"):
        linear = ball_hypergraph(points, 0.4, p=2)
    found = solve(linear, *labels, tol=1e-10).values
    np.testing.assert_allclose(found, dense.solve_gl(balls, *labels), atol=1e-8)
    for graph in (ball_hypergraph(points, 0.4, p=7), ball_hypergraph(points, 0.4)):
        found = solve(graph, *labels, tol=1e-10).values
        np.testing.assert_allclose(found, dense.solve_hgl(balls, *labels), atol=1e-8)


@pytest.mark.parametrize("count", [1, 512, 513, 1500])
def test_balls_list_their_members_in_order_with_their_weights(rng, count):
    points = rng.random((count, 2))
    graph = ball_hypergraph(points, 0.2, kernel="gaussian", width=1)
    distances = cdist(points, points) / 0.2
    expected = sparse.csr_array(np.exp(-(distances**2)) * (distances <= 1))
    assert np.array_equal(graph.weights.indices, expected.indices)
    np.testing.assert_allclose(graph.weights.data, expected.data, rtol=1e-5)


def test_balls_are_closed_and_limited():
    assert [e.tolist() for e in ball_hypergraph([0, 1, 1, 3], 1).hyperedges] == [[0, 1, 2]] * 3 + [
        [3]
    ]
    with pytest.raises(InputError, match="smaller radius"):
        ball_hypergraph(np.arange(30_000), 1e6)
