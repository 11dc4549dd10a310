"""The graph Laplacian, eq. 5.1:  sum_{j in e_i} w_ij (u_j - u_i) = 0."""

from hgl_cli.core.hypergraph import Hypergraph
from hgl_cli.core.problem import Fit, Problem
from hgl_cli.core.solvers.driver import solve_equation
from hgl_cli.core.solvers.equation import Linear


def laplacian(graph: Hypergraph) -> Linear:
    return graph._derive("gl", lambda: Linear(graph.weights, graph._order))


def symmetric_laplacian(graph: Hypergraph) -> Linear:
    """Return the equation for the weights w_ij + w_ji."""

    def build() -> Linear:
        weights = graph.weights + graph.weights.T
        return Linear(weights, graph._order, transposed=weights)

    return graph._derive("symmetric", build)


def run(problem: Problem) -> Fit:
    return solve_equation(laplacian(problem.graph), problem)
