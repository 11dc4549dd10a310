"""Check gl, wnll and poisson against the GraphLearning package, on the same graph."""

import graphlearning
import numpy as np
from common import print_table
from scipy.sparse import csr_matrix
from sklearn.datasets import load_digits

from hgl_cli import knn_hypergraph, solve


def main():
    points, classes = load_digits(return_X_y=True)
    graph, labeled = knn_hypergraph(points, 15, 7, symmetric=True), np.arange(30)
    weights = csr_matrix(graph.weights)
    peers = {
        "gl": graphlearning.ssl.laplace(weights, tol=1e-10),
        "wnll": graphlearning.ssl.laplace(weights, reweighting="wnll", tol=1e-10),
        "poisson": graphlearning.ssl.poisson(weights, tol=1e-10),
    }
    gaps = {}
    for method, peer in peers.items():
        ours = solve(graph, labeled, np.eye(10)[classes[labeled]], method, tol=1e-9).values
        gaps[method] = np.abs(ours - peer.fit(labeled, classes[labeled])).max()
    rows = [[method, f"{gap:.0e}"] for method, gap in gaps.items()]
    print_table(
        "Against GraphLearning, on digits with 30 labels.", ["method", "largest difference"], rows
    )
    if max(gaps.values()) > 1e-6:
        raise SystemExit("The solutions differ.")


if __name__ == "__main__":
    main()
