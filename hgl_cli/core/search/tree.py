"""Exact search in few dimensions, by a k-d tree that also knows the widest sigma of each node."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from hgl_cli.core.checks import Array
from hgl_cli.core.runtime.kernels import kernel
from hgl_cli.core.runtime.threads import map_blocks
from hgl_cli.core.search.points import spatial_order, squared_distance
from hgl_cli.core.search.ranking import Ranking, horizon, limit, offer, rank

LEAF = 32
BLOCK = 1024
DIGIT = 9  # Bits that one pass of the radix sort takes. Two passes order 262,144 points.


class Tree(NamedTuple):
    """Points in tree order. Node v has the children 2v and 2v + 1; the root is node 1."""

    points: Array
    order: Array
    low: Array
    high: Array

    def search(self, start: int, ranking: Ranking, sigma2: Array) -> None:
        """Complete the heaps of the points from `start` on; `sigma2` is in tree order."""
        widest = _node_maxima(sigma2, len(self.low) // 2)
        _descend(*self, sigma2, widest, self.points[start:], sigma2[start:], *ranking)

    def query(self, queries: Array, ranking: Ranking) -> None:
        """Fill the heaps of other points with their nearest."""
        sigma2 = np.ones(len(self.order))
        widest = _node_maxima(sigma2, len(self.low) // 2)
        _descend(*self, sigma2, widest, queries, np.ones(len(queries)), *ranking)

    def ball_sizes(self, radius: float, rows: Array) -> Array:
        """Return how many points lie within `radius` of each of `rows`."""
        counts = map_blocks(lambda a, b: _count_balls(*self, radius, rows[a:b]), len(rows), BLOCK)
        return np.concatenate(counts)

    def balls(self, radius: float) -> sparse.csr_array:
        """Return the distances of all pairs within `radius`, zeros included."""
        count = len(self.order)
        starts = np.zeros(count + 1, np.int32)
        starts[self.order + 1] = self.ball_sizes(radius, np.arange(count))
        np.cumsum(starts, out=starts)
        parts = (np.empty(starts[-1]), np.empty(starts[-1], np.int32), starts)
        map_blocks(lambda a, b: _fill_balls(*self, radius, *parts, a, b), count, BLOCK)
        return sparse.csr_array(parts, (count, count))


def build_tree(points: Array) -> Tree:
    order = spatial_order(points, LEAF)
    ordered = points[order]
    leaves = 1 << int(np.ceil(np.log2(max(len(points) / LEAF, 1))))
    columns = np.array(ordered.T, np.float64, order="C")
    low = np.column_stack([-_node_maxima(-column, leaves) for column in columns])
    high = np.column_stack([_node_maxima(column, leaves) for column in columns])
    return Tree(ordered, order, low, high)


@kernel
def _node_maxima(values: Array, leaves: int) -> Array:
    maxima = np.full(2 * leaves, -np.inf)
    for i, value in enumerate(values):
        maxima[leaves + i // LEAF] = max(maxima[leaves + i // LEAF], value)
    for node in range(leaves - 1, 0, -1):
        maxima[node] = max(maxima[2 * node], maxima[2 * node + 1])
    return maxima


@kernel(inline="always")
def _box_distance(points: Array, i: int, low: Array, high: Array, node: int) -> float:
    result = 0.0
    for axis in range(points.shape[1]):
        outside = max(low[node, axis] - points[i, axis], points[i, axis] - high[node, axis], 0.0)
        result += outside * outside
    return result * (1 - 1e-12)


@kernel
def _descend(
    points: Array,
    order: Array,
    low: Array,
    high: Array,
    sigma2: Array,
    widest: Array,
    queries: Array,
    own: Array,
    keys: Array,
    indices: Array,
    radius: Array,
    last: Array,
) -> None:
    leaves = len(low) // 2
    nodes, distances = np.empty(64, np.int64), np.empty(64)
    for row in range(len(keys)):
        a, b = horizon(keys[row, 0], own[row], radius[row])
        nodes[0], distances[0], pending = 1, 0.0, 1
        while pending:
            pending -= 1
            node = nodes[pending]
            if widest[node] < 0 or distances[pending] > limit(a, b, own[row], widest[node]):
                continue
            if node < leaves:
                left = _box_distance(queries, row, low, high, 2 * node)
                right = _box_distance(queries, row, low, high, 2 * node + 1)
                closer = 2 * node + (right < left)
                nodes[pending], distances[pending] = closer ^ 1, max(left, right)
                nodes[pending + 1], distances[pending + 1] = closer, min(left, right)
                pending += 2
                continue
            for j in range((node - leaves) * LEAF, min((node - leaves + 1) * LEAF, len(points))):
                distance2 = squared_distance(queries, row, points, j)
                if distance2 <= limit(a, b, own[row], sigma2[j]):
                    key = rank(distance2, order[j], own[row], sigma2[j], radius[row], last[row])
                    if offer(keys, indices, row, key, order[j]):
                        a, b = horizon(keys[row, 0], own[row], radius[row])


@kernel
def _ball(tree: tuple[Array, ...], i: int, radius: float, distances: Array, found: Array) -> int:
    """Put the points within `radius` of point i at the start of `found`, and return how many."""
    points, order, low, high = tree
    leaves, node, count = len(low) // 2, 1, 0
    while node:
        if _box_distance(points, i, low, high, node) <= radius * radius:
            if node < leaves:
                node *= 2
                continue
            for j in range((node - leaves) * LEAF, min((node - leaves + 1) * LEAF, len(points))):
                distances[count], found[count] = (
                    np.sqrt(squared_distance(points, i, points, j)),
                    order[j],
                )
                count += distances[count] <= radius
        while node % 2:  # Climb to the nearest left child, then cross to its sibling.
            node //= 2
        node += node > 0
    return count


@kernel
def _count_balls(
    points: Array, order: Array, low: Array, high: Array, radius: float, rows: Array
) -> Array:
    distances, found = np.empty(len(points)), np.empty(len(points), np.int32)
    sizes = np.empty(len(rows), np.int32)
    for at in range(len(rows)):
        sizes[at] = _ball((points, order, low, high), rows[at], radius, distances, found)
    return sizes


@kernel
def _sort_by_digit(
    source: tuple[Array, Array], target: tuple[Array, Array], count: int, shift: int, places: Array
) -> None:
    """Copy `count` members with their distances, ordered stably by the digit at `shift`."""
    (members, distances), (new_members, new_distances) = source, target
    mask = len(places) - 1
    for digit in range(len(places)):
        places[digit] = 0
    for at in range(count):
        places[(members[at] >> shift) & mask] += 1
    end = 0
    for digit in range(len(places)):
        places[digit], end = end, end + places[digit]
    for at in range(count):
        digit = (members[at] >> shift) & mask
        new_members[places[digit]], new_distances[places[digit]] = members[at], distances[at]
        places[digit] += 1


@kernel
def _fill_balls(
    points: Array,
    order: Array,
    low: Array,
    high: Array,
    radius: float,
    data: Array,
    members: Array,
    starts: Array,
    start: int,
    stop: int,
) -> None:
    """Fill the rows of these points, each in increasing order of its members."""
    ball = np.empty(len(points), np.int32), np.empty(len(points))
    spare = np.empty(len(points), np.int32), np.empty(len(points))
    places = np.empty(1 << DIGIT, np.int32)
    for i in range(start, stop):
        count, shift = _ball((points, order, low, high), i, radius, ball[1], ball[0]), 0
        while len(points) >> shift:
            _sort_by_digit(ball, spare, count, shift, places)
            ball, spare, shift = spare, ball, shift + DIGIT
        for at in range(count):
            members[starts[order[i]] + at], data[starts[order[i]] + at] = ball[0][at], ball[1][at]
