"""The graph Laplacian, eq. 5.1:  sum_{j in e_i} w_ij (u_j - u_i) = 0."""

from scipy.sparse.csgraph import connected_components

from hgl_cli.core.checks import Array
from hgl_cli.core.hypergraph import Hypergraph
from hgl_cli.core.solvers.driver import solve_equation
from hgl_cli.core.solvers.equation import Linear
from hgl_cli.core.solvers.problem import Fit, Problem
from hgl_cli.core.solvers.reach import NEGLIGIBLE


def laplacian(graph: Hypergraph) -> Linear:
    def build() -> Linear:
        transposed = graph.incidence if graph.centred else graph.weights
        return Linear(graph.weights, graph.order, transposed)

    return graph.cached("gl", build)


def symmetric_laplacian(graph: Hypergraph) -> Linear:
    """Return the equation for the weights w_ij + w_ji."""

    def build() -> Linear:
        weights = graph.weights + graph.weights.T
        return Linear(weights, graph.order, transposed=weights)

    return graph.cached("symmetric", build)


def components(graph: Hypergraph) -> Array:
    """Return the number of each point's connected component, ignoring the direction of links."""

    def build() -> Array:
        links = graph.weights > NEGLIGIBLE * graph.weights.max()
        return connected_components(links, directed=False)[1]

    return graph.cached("components", build)


def run(problem: Problem) -> Fit:
    return solve_equation(laplacian(problem.graph), problem)
