"""The weighted nonlocal Laplacian of Shi, Osher and Zhu (2017):

    sum_j (m_i w_ij + m_j w_ji) (u_j - u_i) = 0,

where m is n / N at the N labelled points and 1 elsewhere.
"""

import numpy as np
from scipy import sparse

from hgl_cli.core.checks import Array
from hgl_cli.core.hypergraph import Hypergraph
from hgl_cli.core.solvers.driver import solve_equation
from hgl_cli.core.solvers.equation import LinearEquation
from hgl_cli.core.solvers.problem import MethodResult, Problem


def label_masses(problem: Problem) -> Array:
    """Return m: the labels together weigh as much as the whole cloud."""
    masses = np.ones(problem.graph.n_points)
    masses[problem.labeled] = len(masses) / len(problem.labeled)
    return masses


def _reweighted(graph: Hypergraph, masses: Array) -> sparse.csr_array:
    """Return m_i w_ij + m_j w_ji."""
    links = graph.weights
    outgoing = links.data * np.repeat(masses, np.diff(links.indptr))
    if graph.symmetric:  # This spares the transpose, which is the slow part.
        outgoing += links.data * masses[links.indices]
    weights = sparse.csr_array((outgoing, links.indices, links.indptr), links.shape)
    return weights if graph.symmetric else weights + weights.T


def run(problem: Problem) -> MethodResult:
    weights = _reweighted(problem.graph, label_masses(problem))
    equation = LinearEquation(weights, problem.graph.order, weights, is_symmetric=True)
    return solve_equation(equation, problem)
