"""The hypergraph Laplacian, eqs. 1.3, 2.1 and 5.2:

sum_{e containing i} w_ie (max_e u + min_e u - 2 u_i) = 0.
"""

import numpy as np
from scipy import sparse

from hgl_cli.core.checks import Array
from hgl_cli.core.hypergraph import Hypergraph
from hgl_cli.core.runtime.kernels import kernel, twin_of
from hgl_cli.core.runtime.simd import Lanes, item, load, maximum, minimum, prefetch, splat, store
from hgl_cli.core.solvers.blocks import empty, over_rows
from hgl_cli.core.solvers.driver import solve_equation
from hgl_cli.core.solvers.equation import (
    Equation,
    RowStochastic,
    extreme_shares,
    mean_difference,
    reduce_rows,
)
from hgl_cli.core.solvers.problem import MethodResult, Problem
from hgl_cli.core.solvers.reach import hops_from

MAX_RELAXED_LINKS = 30_000_000


@kernel
def midranges(
    starts: Array, members: Array, u: Array, out: Array, lanes: Lanes, start: int, stop: int
) -> None:
    """out_e = (max_e u + min_e u) / 2."""
    width = len(lanes)
    for edge in range(start, stop):
        first, last = starts[edge], starts[edge + 1]
        low = high = load(u, item(members, last - 1) * width, lanes)
        prefetch(u, members, last - 1, lanes)
        for at in range(first, last - 1, 2):
            prefetch(u, members, at, lanes)
            prefetch(u, members, at + 1, lanes)
            a = load(u, item(members, at) * width, lanes)
            b = load(u, item(members, at + 1) * width, lanes)
            low, high = minimum(low, minimum(a, b)), maximum(high, maximum(a, b))
        store(out, edge * width, splat(0.5, low) * (low + high))


@twin_of(midranges)
def _plain_midranges(starts: Array, members: Array, u: Array, out: Array, *_: object) -> None:
    held, firsts = u.take(members, axis=0), starts[:-1]
    out[:] = (np.maximum.reduceat(held, firsts) + np.minimum.reduceat(held, firsts)) / 2


class HypergraphLaplacian(Equation):
    """T(u)_i is the weighted mean, over the hyperedges of i, of their midranges."""

    def __init__(self, graph: Hypergraph) -> None:
        members, incidence = graph.members, graph.incidence
        self.order = graph.order
        edge_order = graph.edge_order
        self.rows = RowStochastic(incidence, self.order, edge_order)
        self.edges = (
            self.rows if members is incidence else RowStochastic(members, edge_order, self.order)
        )
        holders = incidence if graph.averages is None else members  # `members`, transposed.
        self._paths = (holders, graph.link_weights)
        self._degrees = reduce_rows(np.add, incidence.data, incidence.indptr)
        if graph.centred:
            self.coarse_degrees = self._degrees[self.order]

    def residual(self, u: Array, free: Array, out: Array) -> None:
        middles = empty((self.edges.shape[0], u.shape[1]), u.dtype)
        over_rows(midranges, middles, self.edges.starts, self.edges.columns, u, middles)
        over_rows(mean_difference, u, self.rows.arrays(u.dtype), middles, u, free, out)

    def hops(self, labeled: Array) -> Array:
        return hops_from(labeled, *self._paths, self._degrees)

    def relaxation(self) -> sparse.csr_array | None:
        """Take the mean of each hyperedge for its midrange."""
        averages, means = self.rows.matrix(), self.edges.matrix()
        sizes = np.diff(means.indptr)
        means.data = np.repeat(1 / sizes, sizes)
        stride = max(1, len(self.order) // 200)
        return (
            None
            if (averages[::stride] @ means).nnz * stride > MAX_RELAXED_LINKS
            else averages @ means
        )

    def derivative(self, u: Array) -> sparse.csr_array:
        extremes = self.edges.matrix()
        extremes.data = extreme_shares(extremes.indptr, u[extremes.indices])
        extremes.eliminate_zeros()
        return self.rows.matrix() @ extremes


def hypergraph_laplacian(graph: Hypergraph) -> HypergraphLaplacian:
    return graph.cached("hgl", lambda: HypergraphLaplacian(graph))


def run(problem: Problem) -> MethodResult:
    return solve_equation(hypergraph_laplacian(problem.graph), problem)
