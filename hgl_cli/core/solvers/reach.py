"""Which points the labels reach, and in how many steps."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from hgl_cli.core.checks import Array
from hgl_cli.core.hypergraph import Hypergraph
from hgl_cli.core.runtime.kernels import for_size, kernel, twin_of
from hgl_cli.core.runtime.simd import item

# A link below this share of a point's total weight is lost in rounding, so it carries no label.
NEGLIGIBLE = 1e-12


@kernel
def _spread(
    labeled: Array, edge_starts: Array, edges: Array, listeners: tuple[Array, ...], floors: Array
) -> Array:
    starts, points, weights = listeners
    hops = np.full(len(floors), -1, np.int32)
    visited = np.zeros(len(starts) - 1, np.bool_)
    queue = np.empty(len(floors), np.int64)
    for at in range(len(labeled)):  # Assigning whole arrays would take seconds to compile.
        queue[at], hops[labeled[at]] = labeled[at], 0
    head, tail = 0, len(labeled)
    while head < tail < len(queue):
        source = queue[head]
        head += 1
        for edge in edges[edge_starts[source] : edge_starts[source + 1]]:
            if not visited[edge]:
                visited[edge] = True
                for at in range(starts[edge], starts[edge + 1]):
                    point = item(points, at)
                    if item(hops, point) < 0 and weights[at] > floors[point]:
                        hops[point], queue[tail] = hops[source] + 1, point
                        tail += 1
    return hops


@twin_of(_spread)
def _plain_spread(
    labeled: Array, edge_starts: Array, edges: Array, listeners: tuple[Array, ...], floors: Array
) -> Array:
    starts, points, weights = listeners
    sources = np.repeat(np.arange(len(floors)), np.diff(edge_starts))
    heard_edges = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    hops, reached, step = np.full(len(floors), -1, np.int32), labeled, 0
    while len(reached):
        hops[reached] = step
        is_open = np.zeros(len(starts) - 1, bool)
        is_open[edges[: len(sources)][hops[sources] == step]] = True
        reached = points[is_open[heard_edges] & (weights > floors[points]) & (hops[points] < 0)]
        step += 1
    return hops


def _components(members: sparse.csr_array) -> Array:
    """Return the number of each point's component, where each row of `members` joins its points."""
    count = members.shape[1]
    links = sparse.block_array([[sparse.csr_array((count, count)), members.T], [members, None]])
    return connected_components(links, directed=False)[1][:count]


def unreached_by_members(graph: Hypergraph, labeled: Array) -> Array:
    """Say of each point whether no chain of hyperedges joins it to a label."""
    component = graph.cached("components by members", lambda: _components(graph.members))
    return ~np.isin(component, component[labeled])


def unreached_by_links(graph: Hypergraph, labeled: Array) -> Array:
    """The same, where a hyperedge also joins the points that only average over it (eq. 2.1)."""
    if graph.link_weights is graph.members:
        return unreached_by_members(graph, labeled)
    component = graph.cached(
        "components by links", lambda: _components(graph.members + graph.link_weights)
    )
    return ~np.isin(component, component[labeled])


def hops_from(
    labeled: Array, edges: sparse.csr_array | None, listeners: sparse.csr_array, degrees: Array
) -> Array:
    """Return each point's number of steps from a label, or -1 if there is no path.

    A value passes from a point to its row of `edges` (None: to its own row of `listeners`), and
    from there to the points of that row of `listeners`.
    """
    own = np.arange(len(degrees) + 1, dtype=np.int32)
    pattern = (own, own) if edges is None else (edges.indptr, edges.indices)
    heard = (listeners.indptr, listeners.indices, listeners.data)
    return for_size(_spread, len(degrees))(labeled, *pattern, heard, NEGLIGIBLE * degrees)
