import json
from pathlib import Path

import dense
import numpy as np
import pytest
from scipy import sparse

from hgl_cli import (
    InputError,
    UnreachedWarning,
    hypergraph_from_edges,
    hypergraph_from_weights,
    read_hif,
    solve,
)

HIF = {
    "network-type": "undirected",
    "nodes": [{"node": "é"}, {"node": "alone"}],
    "edges": [{"edge": 1, "weight": 3}, {"edge": "unused"}],
    "incidences": [
        {"edge": 0, "node": "é"},
        {"edge": 0, "node": 7},
        {"edge": 1, "node": 7, "weight": 1.0},
        {"edge": 1, "node": "z"},
    ],
}


@pytest.mark.parametrize("form", [np.array, sparse.csr_matrix, sparse.coo_array, sparse.csc_array])
def test_a_weight_matrix_is_used_as_given_and_left_unchanged(form, rng):
    w = rng.integers(1, 9, (30, 30)) * (rng.random((30, 30)) < 0.3) * (1 - np.eye(30, dtype=int))
    given = form(w)
    found = solve(hypergraph_from_weights(given), [0, 1], [0, 1], "gl", tol=1e-10).values
    np.testing.assert_allclose(found, dense.solve_gl(1.0 * w, [0, 1], [0, 1]), atol=1e-9)
    np.testing.assert_array_equal(sparse.csr_array(given).toarray(), w)


def test_hyperedges_give_eq_1_3(rng):
    edges = [rng.choice(25, rng.integers(2, 7), replace=False) for _ in range(40)]
    weights = rng.uniform(0.5, 2, 40)
    graph = hypergraph_from_edges(map(set, edges), weights=weights)
    u = solve(graph, [0, 1, 2], [0, 1, 0.4], tol=1e-10).values
    for i in range(3, 25):
        terms = [
            w * (u[e].max() + u[e].min() - 2 * u[i])
            for e, w in zip(edges, weights, strict=True)
            if i in e
        ]
        assert sum(terms) == pytest.approx(0, abs=1e-8)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: hypergraph_from_weights([[0, 1], [-2, 0]]), "-2 at row 1, column 0"),
        (
            lambda: hypergraph_from_weights(sparse.csr_array([[0, np.nan], [1, 0]])),
            "row 0, column 1",
        ),
        (lambda: hypergraph_from_weights(np.ones((2, 3))), "square"),
        (
            lambda: hypergraph_from_edges([[0, 1], [1, 2]], weights=[1, -1]),
            "1 has a negative weight",
        ),
        (lambda: hypergraph_from_edges([[0, -1]]), "indices from 0"),
        (lambda: hypergraph_from_edges([["a", "b"]]), "indices from 0"),
        (lambda: hypergraph_from_edges([[0, 5]], 3), "at least 6"),
        (lambda: hypergraph_from_edges([0, 1]), "list of lists"),
        (lambda: hypergraph_from_edges([[]]), "no hyperedge"),
    ],
)
def test_bad_structure_is_named(build, message):
    with pytest.raises(InputError, match=message):
        build()


@pytest.mark.parametrize("method", ["hgl", "gl", "game", "p-laplace", "wnll"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_hif_keeps_names_weights_and_isolated_nodes(encoding, method):
    Path("h.json").write_text(json.dumps(HIF, ensure_ascii=False), encoding)
    graph, nodes = read_hif("h.json")
    assert nodes == ["é", "alone", 7, "z"]
    with pytest.warns(UnreachedWarning):
        result = solve(graph, [0, 3], [0, 1], method, tol=1e-9)
    assert result.unreached.tolist() == [False, True, False, False]
    assert (
        result.values[2] == pytest.approx(0.75)
        if method in ("hgl", "gl")
        else result.values[2] > 0.55
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (json.dumps(HIF)[:-20], "cut short"),
        ("[]", "not HIF"),
        (json.dumps({**HIF, "network-type": "directed"}), "directed"),
        (json.dumps({**HIF, "edges": [{"edge": 1, "attrs": {"weight": -1}}]}), "not negative"),
        (json.dumps({"incidences": [{"edge": 1}]}), "needs 'node'"),
        (
            json.dumps({"incidences": [{"edge": 1, "node": n, "weight": n} for n in (1, 2)]}),
            "weight of its own",
        ),
        (json.dumps({"incidences": [{"edge": 1, "node": 2.5}]}), "needs 'node'"),
        pytest.param("[" * 100_000, "nested too deeply", id="deep"),
    ],
)
def test_bad_hif_is_named(content, message):
    Path("h.json").write_text(content)
    with pytest.raises(InputError, match=rf"h\.json.*{message}"):
        read_hif("h.json")


def test_equal_incidence_weights_are_the_weight_of_their_edge():
    members = [("e", 1, 0.5), ("e", 2.0, 0.5), (7.0, 2, 1.5), (7, 3, 1.5)]
    incidences = [dict(zip(("edge", "node", "weight"), member, strict=True)) for member in members]
    Path("h.json").write_text(json.dumps({"incidences": incidences}))
    graph, nodes = read_hif("h.json")
    assert list(map(repr, nodes)) == ["1", "2", "3"]
    assert solve(graph, [0, 2], [0, 1], tol=1e-9).values[1] == pytest.approx(0.75)
