"""What a search keeps for each point: its best neighbours so far, in a heap with the worst on top.

A search ranks by squared distance, or by the weight of eq. 5.0 negated; a lower key is better,
and ties go to the lower index. Ranking by weight is a second pass that starts from the nearest
points, and only has to find the farther ones that displace them. Ranking by distance is marked
by a negative radius, and takes every sigma to be 1.
"""

import math
from typing import NamedTuple

import numpy as np

from hgl_cli.core.checks import Array
from hgl_cli.core.runtime.kernels import kernel

SMALLEST_WEIGHT = 1e-300


class Ranking(NamedTuple):
    """The heaps of consecutive points of a search structure, and what their keys mean."""

    keys: Array  # (rows, k)
    indices: Array  # (rows, k), in the caller's numbering
    radius: Array  # (rows,) squared distance of the last of the nearest points already ranked
    last: Array  # (rows,) its index

    def rows(self, start: int, stop: int) -> "Ranking":
        return Ranking(*(part[start:stop] for part in self))


def empty_ranking(count: int, k: int) -> Ranking:
    """Return heaps that any point enters."""
    keys, indices = np.full((count, k), np.inf), np.full((count, k), -1, np.int32)
    return Ranking(keys, indices, np.full(count, -1.0), np.zeros(count, np.int32))


@kernel
def weight(distance2: float, sigma2_i: float, sigma2_j: float) -> float:
    """Eq. 5.0, symmetrised: w_ij = (exp(-d^2 / sigma_i^2) + exp(-d^2 / sigma_j^2)) / 2."""
    return 0.5 * (math.exp(-distance2 / sigma2_i) + math.exp(-distance2 / sigma2_j))


@kernel(inline="always")
def _sink(keys: Array, indices: Array, row: int, size: int, key: float, index: int) -> None:
    hole = 0
    while 2 * hole + 1 < size:
        child = 2 * hole + 1
        other = min(child + 1, size - 1)
        a, b = keys[row, child], keys[row, other]
        child += (b > a) | ((b == a) & (indices[row, other] > indices[row, child]))
        if keys[row, child] < key or (keys[row, child] == key and indices[row, child] < index):
            break
        keys[row, hole], indices[row, hole] = keys[row, child], indices[row, child]
        hole = child
    keys[row, hole], indices[row, hole] = key, index


@kernel(inline="always")
def offer(keys: Array, indices: Array, row: int, key: float, index: int) -> bool:
    """Put a point in the heap of `row` if it beats the worst one, and say whether it did."""
    better = key < keys[row, 0] or (key == keys[row, 0] and index < indices[row, 0])
    if better:
        _sink(keys, indices, row, keys.shape[1], key, index)
    return better


@kernel(inline="always")
def rank(
    distance2: float, index: int, sigma2_i: float, sigma2_j: float, radius: float, last: int
) -> float:
    """Return the key of a point, or infinity if it is ranked already."""
    if radius < 0:
        return distance2
    if distance2 < radius or (distance2 == radius and index <= last):
        return np.inf
    return -weight(distance2, sigma2_i, sigma2_j)


@kernel
def horizon(worst: float, sigma2_i: float, radius: float) -> tuple[float, float]:
    """Return (a, b) such that a new point j can beat `worst` only within `limit(a, b, ...)`.

    New points lie beyond `radius`, where the Gaussian of i is at most some g. For a weight of t,
    the Gaussian of j must then reach 2t - g, which gives a. And the wider of the two Gaussians
    must reach t, which gives b.
    """
    if radius < 0:
        return worst, worst
    needed = max(-worst * (1 - 1e-12), SMALLEST_WEIGHT)
    rest = 2 * needed - math.exp(-radius / sigma2_i)
    return -math.log(rest) if rest > 0 else np.inf, -math.log(needed)


@kernel(inline="always")
def limit(a: float, b: float, sigma2_i: float, sigma2_j: float) -> float:
    """Return the largest squared distance at which point j can enter the heap of point i."""
    return min(a * sigma2_j, b * max(sigma2_i, sigma2_j))


@kernel
def sort_heaps(keys: Array, indices: Array) -> None:
    """Sort each heap in place, best first."""
    for row in range(len(keys)):
        for size in range(keys.shape[1] - 1, 0, -1):
            key, index = keys[row, size], indices[row, size]
            keys[row, size], indices[row, size] = keys[row, 0], indices[row, 0]
            _sink(keys, indices, row, size, key, index)


@kernel
def rank_by_weight(
    distances2: Array, nearest: Array, own: Array, sigma2: Array, keys: Array, indices: Array
) -> None:
    """Offer each row its `nearest` points by weight; `own` holds the rows' squared sigmas."""
    for row in range(len(nearest)):
        for column in range(nearest.shape[1] - 1, -1, -1):
            j = nearest[row, column]
            offer(keys, indices, row, -weight(distances2[row, column], own[row], sigma2[j]), j)


@kernel
def offer_reverse(
    distances2: Array, nearest: Array, order: Array, sigma2: Array, keys: Array, indices: Array
) -> None:
    """Offer each point, by weight, to those of its nearest that do not list it themselves."""
    row_of = np.argsort(order)
    for row, i in enumerate(order):
        for column, j in enumerate(nearest[row]):
            other = row_of[j]
            radius, last = distances2[other, -1], nearest[other, -1]
            key = rank(distances2[row, column], i, sigma2[j], sigma2[i], radius, last)
            offer(keys, indices, other, key, i)
