"""Approximate search: a few nearby leaves first, then neighbours of neighbours.

This is nearest-neighbour descent (Dong, Charikar and Li, 2011), arranged so that a point only
ever updates its own list. It needs no locks, and its result does not depend on timing.
"""

from functools import partial

import numpy as np

from hgl_cli.core.checks import Array
from hgl_cli.core.runtime.kernels import kernel
from hgl_cli.core.runtime.progress import progress
from hgl_cli.core.runtime.threads import map_blocks
from hgl_cli.core.search.panels import LEAF, Panels
from hgl_cli.core.search.points import squared_distance
from hgl_cli.core.search.ranking import Ranking, empty_ranking, offer, sort_heaps
from hgl_cli.core.search.scan import scan

SEED_LEAVES = 12
FAN = 18  # Nearest points followed from each point; as many again that point to it.
SETTLED = 0.02  # Stop when a round replaces less than this share of all neighbours.
MAX_ROUNDS = 12
BLOCK = 32 * LEAF


def approximate_nearest(cloud: Panels, k: int) -> Ranking:
    """Return about the `k` nearest points of each point, sorted, with rows in leaf order."""
    count = len(cloud.points)
    ranking, unit_sigma = empty_ranking(count, max(k, min(count, 2 * FAN))), np.ones(count)
    row_of = np.argsort(cloud.order).astype(np.int32)

    def seed(start: int, stop: int) -> None:
        heaps = ranking.rows(start, stop)
        scan(cloud, start, heaps, unit_sigma, SEED_LEAVES + 2 * k // LEAF)
        sort_heaps(heaps.keys, heaps.indices)

    with progress("Approximate search") as advance:
        map_blocks(seed, count, BLOCK, advance)
        previous = np.full((count, 1), -1, np.int32)
        for _ in range(MAX_ROUNDS):
            links = _links(ranking.indices, row_of)
            fresh = np.concatenate(map_blocks(partial(_fresh, links, previous), count, BLOCK))
            refine = partial(_refine, cloud.points, cloud.order, row_of, links, fresh, *ranking[:2])
            if sum(map_blocks(refine, count, BLOCK, advance)) < SETTLED * ranking.keys.size:
                break
            previous = links
    return ranking._replace(
        keys=np.ascontiguousarray(ranking.keys[:, :k]),
        indices=np.ascontiguousarray(ranking.indices[:, :k]),
    )


@kernel
def _links(indices: Array, row_of: Array) -> Array:
    """Return the rows to follow from each row: its nearest, then those that rank it highest."""
    count, k = indices.shape
    forward = min(FAN + 1, k)
    links = np.full((count, 2 * FAN + 1), -1, np.int32)
    filled = np.full(count, forward, np.int32)
    for row in range(count):
        for column in range(forward):
            links[row, column] = row_of[indices[row, column]]
    for column in range(1, forward):
        for row in range(count):
            other = links[row, column]
            if filled[other] < links.shape[1]:
                known = False
                for slot in range(forward):
                    known |= links[other, slot] == row
                if not known:
                    links[other, filled[other]] = row
                    filled[other] += 1
    for row in range(count):  # Points that few others rank follow more of their own neighbours.
        for slot in range(filled[row], min(links.shape[1], filled[row] + k - forward)):
            links[row, slot] = row_of[indices[row, forward + slot - filled[row]]]
    return links


@kernel
def _fresh(links: Array, previous: Array, start: int, stop: int) -> Array:
    """Mark the links that the last round did not follow."""
    fresh = np.empty((stop - start, links.shape[1]), np.bool_)
    for row in range(start, stop):
        for slot in range(links.shape[1]):
            known = False
            for old in range(previous.shape[1]):
                known |= previous[row, old] == links[row, slot]
            fresh[row - start, slot] = not known
    return fresh


@kernel
def _refine(
    points: Array,
    order: Array,
    row_of: Array,
    links: Array,
    fresh: Array,
    keys: Array,
    indices: Array,
    start: int,
    stop: int,
) -> int:
    """Offer each row the links of its links, and return how many neighbours were replaced."""
    seen_by = np.full(len(points) + 1, -1, np.int32)  # The last entry stands for "no link".
    found = np.empty(links.shape[1] ** 2 + 1, np.int32)
    replaced = 0
    for row in range(start, stop):
        seen_by[-1] = row
        for index in indices[row]:
            seen_by[row_of[index]] = row
        count = 0
        for slot, via in enumerate(links[row]):
            for step in range(links.shape[1] if via >= 0 else 0):
                if fresh[row, slot] or fresh[via, step]:
                    other = links[via, step]
                    found[count] = other
                    count += seen_by[other] != row
                    seen_by[other] = row
        # A list sorted worst first is a heap.
        worst = keys[row, -1]
        keys[row], indices[row] = keys[row, ::-1].copy(), indices[row, ::-1].copy()
        before = keys[row].copy()
        for other in found[:count]:
            distance2 = squared_distance(points, row, points, other)
            if distance2 <= worst:
                offer(keys, indices, row, distance2, order[other])
        replaced += (before > keys[row, 0]).sum()
        sort_heaps(keys[row : row + 1], indices[row : row + 1])
    return replaced
