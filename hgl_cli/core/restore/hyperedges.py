"""One round of restoration: build the patch hypergraph of the estimate, and solve on it.

A hyperedge is a set of similar patches near one another. Its members share a mean m and a
covariance S, and each member x takes the missing pixels that minimise (x - m)' S^-1 (x - m) given
its known ones. A pixel then gets the weighted mean of the votes of all the patches that cover it.
"""

from typing import NamedTuple

import numpy as np

from hgl_cli.core.checks import Array
from hgl_cli.core.parallel import kernel, map_blocks
from hgl_cli.core.search.ranking import offer
from hgl_cli.core.simd import fma, item, load, splat, store

LANES = (0,) * 16


class Round(NamedTuple):
    patch: int  # Side of a patch.
    stride: int  # Spacing of the patches that found a hyperedge.
    window: int  # Members lie within this many pixels of the founder.
    members: int
    noise: float  # Variance of what the hyperedge cannot explain, for values that span 1.
    smoothness: float  # Variance of a generic smooth image that is added to S.
    reach: float = 4.0
    relative: float = 0.0
    trust: float = 1.0
    centre: float = 0.0
    soft: float = 0.0


@kernel
def _similar_patches(planes: Array, top: int, left: int, plan: Round) -> tuple[Array, Array]:
    """Return the flat corner indices of the patches most like that at (top, left), itself too."""
    channels, height, width = planes.shape
    height -= 1  # The last row only pads the vector reads.
    first_y, last_y = max(0, top - plan.window), min(height - plan.patch, top + plan.window)
    first_x, last_x = max(0, left - plan.window), min(width - plan.patch, left + plan.window)
    count = min(plan.members, (last_y - first_y + 1) * (last_x - first_x + 1))
    keys, corners = np.full((1, count), np.inf), np.zeros((1, count), np.int32)
    distances = np.zeros(len(LANES), np.float32)
    for y in range(first_y, last_y + 1):
        for x in range(first_x, last_x + 1, len(LANES)):
            sums = splat(0, load(distances, 0, LANES))
            for channel in range(channels):
                level = splat(0, sums)
                for row in range(channel * (height + 1), channel * (height + 1) + plan.patch):
                    own, other = (row + top) * width + left, (row + y) * width + x
                    for step in range(plan.patch):
                        gap = load(planes, other + step, LANES)
                        gap = gap - splat(item(planes, own + step), gap)
                        sums, level = fma(gap, gap, sums), level + gap
                sums = sums - level * level * splat(plan.centre / plan.patch**2, sums)
            store(distances, 0, sums)
            for lane in range(min(len(LANES), last_x + 1 - x)):
                # Among equals, as in flat areas, the closer patch wins.
                apart = (y - top) ** 2 + (x + lane - left) ** 2
                key = distances[lane] + 1e-9 * apart if apart else -1.0
                offer(keys, corners, 0, key, y * width + x + lane)
    return corners[0], keys[0]


@kernel(fastmath={"reassoc", "contract"})
def _solve_in_place(system: Array, right: Array, size: int) -> None:
    """Solve with the leading positive definite block of `system` for each row of `right`."""
    for i in range(size):
        for j in range(i + 1):
            rest = system[i, j]
            for m in range(j):
                rest -= system[i, m] * system[j, m]
            system[i, j] = np.sqrt(max(rest, 1e-12)) if i == j else rest / system[j, j]
    for c in range(len(right)):
        for i in range(size):
            rest = right[c, i]
            for m in range(i):
                rest -= system[i, m] * right[c, m]
            right[c, i] = rest / system[i, i]
        for i in range(size - 1, -1, -1):
            right[c, i] /= system[i, i]
            for m in range(i):
                right[c, m] -= system[i, m] * right[c, i]


@kernel(fastmath={"reassoc", "contract"})
def _vote(
    planes: Array, slots: Array, founders: Array, plan: Round, smooth: Array, votes: Array, base: int
) -> None:
    """Add the votes of the founders' hyperedges to `votes`, whose last column is their weight."""
    channels, width, area = len(planes), planes.shape[2], plan.patch**2
    pixels = planes.reshape(channels, -1)
    offsets = np.array([y * width + x for y in range(plan.patch) for x in range(plan.patch)])
    known, system = np.empty(area, np.int64), np.empty((area, area))
    right, guess = np.empty((channels, area)), np.empty((channels, area), np.float32)
    for founder in founders:
        corners, keys = _similar_patches(planes, founder // width, founder % width, plan)
        patches = np.empty((channels, len(corners), area), np.float32)
        means = np.zeros((channels, area), np.float32)
        shares = np.exp(-plan.soft * np.maximum(keys, 0) / (keys[0] + 1e-9))
        shares /= shares.sum()
        for c in range(channels):
            for member, corner in enumerate(corners):
                for at in range(area):
                    patches[c, member, at] = pixels[c, corner + offsets[at]]
                    means[c, at] += patches[c, member, at] * shares[member]
            for member in range(len(corners)):
                for at in range(area):
                    patches[c, member, at] -= means[c, at]
                    patches[c, member, at] *= np.sqrt(shares[member] / channels)
        stacked = patches.reshape(-1, area)
        covariance = stacked.T @ stacked
        variance = np.trace(covariance) / area
        covariance += np.float32(plan.smoothness + plan.relative * variance) * smooth
        for corner in corners:
            count = 0
            for at in range(area):
                known[count] = at
                count += slots[corner + offsets[at]] < 0
            if count == area:
                continue
            for i in range(count):
                for j in range(i + 1):
                    system[i, j] = covariance[known[i], known[j]]
                system[i, i] += plan.noise
                for c in range(channels):
                    right[c, i] = pixels[c, corner + offsets[known[i]]] - means[c, known[i]]
            _solve_in_place(system, right, count)
            guess[:] = means
            for c in range(channels):
                for i in range(count):
                    pull, source = np.float32(right[c, i]), known[i]
                    for at in range(area):
                        guess[c, at] += pull * covariance[source, at]
            weight = (count + 0.5) ** plan.trust
            for at in range(area):
                slot = slots[corner + offsets[at]]
                if slot >= 0:
                    votes[slot - base, channels] += weight
                    for c in range(channels):
                        votes[slot - base, c] += weight * guess[c, at]


def _smooth_covariance(plan: Round) -> Array:
    y, x = np.divmod(np.arange(plan.patch**2), plan.patch)
    apart = np.hypot(y[:, None] - y, x[:, None] - x) / plan.reach
    return ((1 + apart) * np.exp(-apart)).astype(np.float32)


def _founders(unknown: Array, shape: tuple[int, ...], plan: Round, phase: int) -> Array:
    """Return the corners of patches on a grid, shifted by `phase`, that cover the damage."""
    corners = []
    for position, length, shift in zip(
        np.divmod(unknown, shape[1]), shape, (phase, phase * 2 + phase // plan.stride), strict=True
    ):
        cell = (position + shift) // plan.stride * plan.stride - shift
        corners.append(np.clip(cell - (plan.patch - plan.stride) // 2, 0, length - plan.patch))
    return np.unique(corners[0] * shape[1] + corners[1])


def improve(planes: Array, slots: Array, unknown: Array, plan: Round, phase: int) -> None:
    """Replace the `unknown` pixels of `planes` by the outcome of one round.

    `slots` numbers the unknown pixels and is -1 at the others. Each plane has a spare last row.
    """
    channels, height, width = planes.shape
    founders, smooth = _founders(unknown, (height - 1, width), plan, phase), _smooth_covariance(plan)

    def gather(start: int, stop: int) -> tuple[int, Array]:
        reach = (plan.window + plan.patch + 1) * width
        first, last = np.searchsorted(unknown, [founders[start] - reach, founders[stop - 1] + reach])
        votes = np.zeros((last - first, channels + 1), np.float32)
        _vote(planes, slots, founders[start:stop], plan, smooth, votes, first)
        return int(first), votes

    totals = np.zeros((len(unknown), channels + 1))
    for first, votes in map_blocks(gather, len(founders), max(64, len(founders) // 16)):
        totals[first : first + len(votes)] += votes
    planes.reshape(channels, -1)[:, unknown] = np.clip(totals[:, :-1] / totals[:, -1:], 0, 1).T
