"""One round of restoration: build the patch hypergraph of the estimate, and solve on it.

A hyperedge is a set of similar patches near one another. Its members share a mean m and a
covariance S, and each member x takes the missing pixels that minimise (x - m)' S^-1 (x - m) given
its known ones. A pixel then gets the weighted mean of the votes of all the patches that cover it.
"""

from typing import NamedTuple

import numpy as np

from hgl_cli.core.checks import Array
from hgl_cli.core.runtime.kernels import kernel
from hgl_cli.core.runtime.simd import fma, item, load, splat, store
from hgl_cli.core.runtime.threads import map_blocks
from hgl_cli.core.search.ranking import offer

LANES = (0,) * 16
WINDOW = 23  # Members lie within this many pixels of the patch that founds their hyperedge.
MEMBERS = 80
LEVEL_SHARE = 0.9  # How much of a difference in brightness alone is ignored in matching.
FALLOFF = 1.5  # The least similar member counts exp(-FALLOFF) in m and S.
SMOOTH_SHARE = 0.1  # Of a generic smooth covariance in S, which a few members cannot estimate.


class Round(NamedTuple):
    patch: int  # Side of a patch.
    noise: float  # Variance that a hyperedge need not explain, for values that span 1.
    phase: int  # Shifts the grid of founders, so that no pattern builds up over the rounds.


@kernel
def _similar_patches(planes: Array, top: int, left: int, patch: int) -> tuple[Array, Array]:
    """Return the flat corners of the patches most like that at (top, left), and their shares."""
    channels, rows, width = planes.shape
    first_y, last_y = max(0, top - WINDOW), min(rows - len(LANES) - patch, top + WINDOW)
    first_x, last_x = max(0, left - WINDOW), min(width - patch, left + WINDOW)
    count = min(MEMBERS, (last_y - first_y + 1) * (last_x - first_x + 1))
    keys, corners = np.full((1, count), np.inf), np.zeros((1, count), np.int32)
    distances = np.zeros(len(LANES), np.float32)
    for y in range(first_y, last_y + 1):
        for x in range(first_x, last_x + 1, len(LANES)):
            sums = splat(0, load(distances, 0, LANES))
            for channel in range(channels):
                level = splat(0, sums)
                for row in range(channel * rows, channel * rows + patch):
                    own, other = (row + top) * width + left, (row + y) * width + x
                    for step in range(patch):
                        gap = load(planes, other + step, LANES)
                        gap = gap - splat(item(planes, own + step), gap)
                        sums, level = fma(gap, gap, sums), level + gap
                sums = sums - level * level * splat(LEVEL_SHARE / patch**2, sums)
            store(distances, 0, sums)
            for lane in range(min(len(LANES), last_x + 1 - x)):
                # The founder always belongs. Among equals, as in flat areas, the closer one wins.
                apart = (y - top) ** 2 + (x + lane - left) ** 2
                key = abs(distances[lane]) + 1e-9 * apart if apart else 0.0
                offer(keys, corners, 0, key, y * width + x + lane)
    shares = np.exp(-FALLOFF * keys[0] / (keys[0, 0] + 1e-9))
    return corners[0], shares / shares.sum()


@kernel(fastmath={"reassoc", "contract"})
def _statistics(
    pixels: Array, corners: Array, shares: Array, offsets: Array
) -> tuple[Array, Array]:
    """Return each channel's mean patch, and the covariance that the channels share."""
    channels, area = len(pixels), len(offsets)
    patches, means = (
        np.empty((channels, len(corners), area), np.float32),
        np.zeros((channels, area)),
    )
    for c in range(channels):
        for member, corner in enumerate(corners):
            for at in range(area):
                patches[c, member, at] = item(pixels[c], corner + offsets[at])
                means[c, at] += patches[c, member, at] * shares[member]
        for member in range(len(corners)):
            root = np.sqrt(shares[member] / channels)
            for at in range(area):
                patches[c, member, at] = (patches[c, member, at] - means[c, at]) * root
    stacked = patches.reshape(-1, area)
    return means, (stacked.T @ stacked).astype(np.float64)


@kernel(fastmath={"reassoc", "contract"})
def _solve_part(matrix: Array, part: Array, right: Array, factor: Array) -> None:
    """Solve in place, for each row of `right`, with the rows and columns `part` of `matrix`."""
    for i in range(len(part)):
        for j in range(i + 1):
            rest = matrix[part[i], part[j]]
            for m in range(j):
                rest -= factor[i, m] * factor[j, m]
            factor[i, j] = 1 / np.sqrt(max(rest, 1e-12)) if i == j else rest * factor[j, j]
    for c in range(len(right)):
        for i in range(len(part)):
            rest = right[c, i]
            for m in range(i):
                rest -= factor[i, m] * right[c, m]
            right[c, i] = rest * factor[i, i]
        for i in range(len(part) - 1, -1, -1):
            right[c, i] *= factor[i, i]
            for m in range(i):
                right[c, m] -= factor[i, m] * right[c, i]


@kernel(fastmath={"reassoc", "contract"})
def _from_known(covariance: Array, known: Array, gaps: Array, right: Array, factor: Array) -> None:
    """Set gaps = S[:, K] S[K, K]^-1 gaps[K]: the cheaper form when few pixels are known."""
    for c in range(len(gaps)):
        for i, at in enumerate(known):
            right[c, i], gaps[c, at] = gaps[c, at], 0
    _solve_part(covariance, known, right, factor)
    for c in range(len(gaps)):
        for i, source in enumerate(known):
            pull = right[c, i]
            for at in range(gaps.shape[1]):
                gaps[c, at] += pull * covariance[source, at]


@kernel(fastmath={"reassoc", "contract"})
def _for_missing(
    precision: Array, missing: Array, gaps: Array, right: Array, factor: Array
) -> None:
    """Set gaps[M] = -P[M, M]^-1 P[M, K] gaps[K] for P = S^-1: the same, when few are missing."""
    for c in range(len(gaps)):
        for i, target in enumerate(missing):
            pull = 0.0
            for at in range(gaps.shape[1]):
                pull -= precision[target, at] * gaps[c, at]
            right[c, i] = pull
    _solve_part(precision, missing, right, factor)
    for c in range(len(gaps)):
        for i, at in enumerate(missing):
            gaps[c, at] = right[c, i]


@kernel
def _vote(
    planes: Array,
    slots: Array,
    founders: Array,
    plan: Round,
    smooth: Array,
    votes: Array,
    base: int,
) -> None:
    """Add the votes of the founders' hyperedges to `votes`, whose last column is their weight."""
    channels, width, area = len(planes), planes.shape[2], plan.patch**2
    pixels = planes.reshape(channels, -1)
    offsets = np.array([y * width + x for y in range(plan.patch) for x in range(plan.patch)])
    known, missing = np.empty(area, np.int64), np.empty(area, np.int64)
    gaps, right, factor = (
        np.empty((channels, area)),
        np.empty((channels, area)),
        np.empty((area, area)),
    )
    for founder in founders:
        corners, shares = _similar_patches(planes, founder // width, founder % width, plan.patch)
        means, covariance = _statistics(pixels, corners, shares, offsets)
        generic = SMOOTH_SHARE * (np.trace(covariance) / area + plan.noise)
        for i in range(area):
            for j in range(area):
                covariance[i, j] += generic * smooth[i, j]
            covariance[i, i] += plan.noise
        precision = covariance[:0]
        for corner in corners:
            seen = 0
            for at in range(area):
                known[seen] = missing[at - seen] = at
                seen += item(slots, corner + offsets[at]) < 0
            if seen == area:
                continue
            gaps[:] = 0
            for c in range(channels):
                for at in known[:seen]:
                    gaps[c, at] = pixels[c, corner + offsets[at]] - means[c, at]
            if 2 * seen <= area:
                _from_known(covariance, known[:seen], gaps, right, factor)
            else:
                if len(precision) == 0:
                    precision = np.ascontiguousarray(np.linalg.inv(covariance).T)
                _for_missing(precision, missing[: area - seen], gaps, right, factor)
            for at in missing[: area - seen]:
                slot = item(slots, corner + offsets[at]) - base
                votes[slot, channels] += seen + 0.5
                for c in range(channels):
                    votes[slot, c] += (seen + 0.5) * (means[c, at] + gaps[c, at])


def _smooth_covariance(patch: int) -> Array:
    y, x = np.divmod(np.arange(patch**2), patch)
    apart = np.hypot(y[:, None] - y, x[:, None] - x) / 2
    return (1 + apart) * np.exp(-apart)


def _founders(unknown: Array, shape: tuple[int, int], plan: Round) -> Array:
    """Return the corners of half-overlapping patches that cover the damage."""
    stride, corners = (plan.patch + 1) // 2, []
    shifts = (plan.phase, 2 * plan.phase + plan.phase // stride)
    for position, length, shift in zip(np.divmod(unknown, shape[1]), shape, shifts, strict=True):
        cell = (position + shift) // stride * stride - shift
        corners.append(np.clip(cell - (plan.patch - stride) // 2, 0, length - plan.patch))
    return np.unique(corners[0] * shape[1] + corners[1])


def solve_round(planes: Array, slots: Array, unknown: Array, plan: Round) -> Array:
    """Return new values, of shape (C, unknown), for the `unknown` pixels of `planes`.

    `slots` numbers the unknown pixels and is -1 at the others. Each plane ends in one spare row
    for each of LANES, which vector reads may run into.
    """
    channels, rows, width = planes.shape
    founders, smooth = (
        _founders(unknown, (rows - len(LANES), width), plan),
        _smooth_covariance(plan.patch),
    )

    def gather(start: int, stop: int) -> tuple[int, Array]:
        reach = (WINDOW + plan.patch + 1) * width
        first, last = np.searchsorted(
            unknown, [founders[start] - reach, founders[stop - 1] + reach]
        )
        votes = np.zeros((last - first, channels + 1), np.float32)
        _vote(planes, slots, founders[start:stop], plan, smooth, votes, first)
        return int(first), votes

    totals = np.zeros((len(unknown), channels + 1))
    for first, votes in map_blocks(gather, len(founders), max(32, len(founders) // 32)):
        totals[first : first + len(votes)] += votes
    return np.clip(totals[:, :-1] / totals[:, -1:], 0, 1).T
