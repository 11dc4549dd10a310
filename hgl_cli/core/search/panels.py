"""Principal coordinates of the points, laid out for the pruned scan.

With z the first m coordinates in an orthonormal basis and t the length of the rest,

    |x_i - x_j|^2 >= |x_i|^2 + |x_j|^2 - 2 (z_i . z_j + t_i t_j),

and the bound tightens as m grows. Principal axes make it tight early; any basis keeps it true.
"""

from typing import NamedTuple

import numpy as np

from hgl_cli.core.checks import Array
from hgl_cli.core.runtime.threads import map_blocks, serial_blas
from hgl_cli.core.search.points import spatial_order

GROUP = 16  # Points in one vector.
LEAF = 128  # Points that share a bounding box.
STAGES = (16, 32, 48, 64, 96, 128, 192)  # Values of m at which the bound is tested.
# Squared lengths are shrunk by this share. It exceeds the worst rounding error of a float32 dot
# product of max(STAGES) terms, so rounding can never discard a true neighbour.
ROUNDING = 3e-5
TINY = 1e-30  # A margin for what underflows in float32.


class Panels(NamedTuple):
    """Points in leaf order, with their coordinates in float32."""

    points: Array
    order: Array
    panels: Array  # (groups, m + stages + 1, GROUP): z, then t for each stage, then |x|^2 / 2
    stages: Array
    corners: Array  # (n, GROUP): the leading coordinates, and the length of the rest
    boxes: Array  # (leaves, 3, GROUP): the least, greatest and mean corner
    centre: Array
    axes: Array  # (d, m)


def _principal_axes(sample: Array, count: int) -> Array:
    basis = np.random.default_rng(0).normal(size=(sample.shape[1], count))
    # Where the sample is not much wider than the basis, its Gram matrix saves most products.
    gram = sample.T @ sample if count < sample.shape[1] <= 3 * count else None
    for _ in range(2):
        basis = np.linalg.qr(sample.T @ (sample @ basis) if gram is None else gram @ basis)[0]
    if gram is None:
        projected = sample @ basis
    within = projected.T @ projected if gram is None else basis.T @ gram @ basis
    return basis @ np.linalg.eigh(within)[1][:, ::-1]


def build_panels(points: Array, like: Panels | None = None) -> Panels:
    """Lay out `points` on their own principal axes or, to search `like` for them, on its axes."""
    count, dimension = points.shape
    depth = min(dimension, STAGES[-1])
    stages = np.array([m for m in STAGES if m < depth - 4] + [depth])
    rows = np.empty((count, depth + len(stages) + 1), np.float32)
    corners = np.zeros((count, GROUP), np.float32)
    leading = min(depth, GROUP - 1)

    def project(start: int, stop: int) -> None:
        centred = points[start:stop] - centre
        z = centred @ axes
        length2 = np.einsum("ij,ij->i", centred, centred)
        rest2 = length2[:, None] - np.cumsum(z * z, axis=1)[:, [*(stages - 1), leading - 1]]
        rest = np.sqrt(np.maximum(rest2, 0))
        rows[start:stop, :depth], rows[start:stop, depth:-1] = z, rest[:, :-1]
        rows[start:stop, -1] = length2 * (1 - ROUNDING) / 2 - TINY
        corners[start:stop, :leading], corners[start:stop, -1] = z[:, :leading], rest[:, -1]

    with serial_blas():
        if like is None:
            sample = points[:: max(1, count // 3000)].astype(np.float64)
            centre = np.median(sample[::4], axis=0)
            axes = _principal_axes(sample - centre, depth)
        else:
            centre, axes = like.centre, like.axes
        map_blocks(project, count, 512)
    order = spatial_order(corners, LEAF)
    padded = np.append(order, np.full(-count % LEAF, order[-1]))
    panels = np.ascontiguousarray(rows[padded].reshape(-1, GROUP, rows.shape[1]).swapaxes(1, 2))
    leaves = corners[padded].reshape(-1, LEAF, GROUP)
    boxes = np.stack([leaves.min(axis=1), leaves.max(axis=1), leaves.mean(axis=1)], axis=1)
    corners = leaves.reshape(-1, GROUP)
    return Panels(points[order], order, panels, stages, corners, boxes, centre, axes)
