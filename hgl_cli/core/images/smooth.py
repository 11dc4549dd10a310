"""The first estimate of missing pixels: a thin plate under tension through the known ones."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg

from hgl_cli.core.checks import Array

TENSION = 0.3
STEPS = 60  # Conjugate gradient steps at each scale; the coarser scales do the long-range work.


def _neighbours(pixels: Array, height: int, width: int) -> Array:
    """Return the four neighbours of flat pixel indices; at an edge, the pixel itself."""
    y, x = np.divmod(pixels, width)
    up, down = pixels - width * (y > 0), pixels + width * (y < height - 1)
    return np.stack([up, down, pixels - (x > 0), pixels + (x < width - 1)])


def _relax(planes: Array, missing: Array) -> None:
    """Lower |Laplacian u|^2 + TENSION |grad u|^2 over the missing pixels, in place."""
    unknown = np.flatnonzero(missing)
    touched = missing.ravel().copy()
    touched[_neighbours(unknown, *missing.shape)] = True
    rows = np.flatnonzero(touched)
    around = _neighbours(rows, *missing.shape)
    slots = np.full(missing.size, -1, np.int32)
    slots[unknown] = np.arange(len(unknown))
    columns = slots[np.vstack([rows, around])]
    stencil, row = np.nonzero(columns >= 0)
    entries = (np.where(stencil == 0, 4.0, -1.0), (row, columns[stencil, row]))
    laplacian = sparse.csr_array(entries, (len(rows), len(unknown)))
    own = missing.ravel()[rows]

    def gradient(curvature: Array) -> Array:
        return laplacian.T @ curvature + TENSION * curvature[own]

    system = LinearOperator((len(unknown),) * 2, lambda v: gradient(laplacian @ v), dtype=float)
    for plane in (each.reshape(-1) for each in planes):  # Views, as each plane is contiguous.
        curvature = 4.0 * plane[rows] - plane[around].sum(axis=0, dtype=np.float64)
        plane[unknown] -= cg(system, gradient(curvature), rtol=1e-5, maxiter=STEPS)[0]


def halve(array: Array) -> Array:
    """Sum 2 x 2 blocks over the last two axes."""
    height, width = array.shape[-2:]
    rows = array[..., ::2, :].astype(np.float32)
    rows[..., : height // 2, :] += array[..., 1::2, :]
    sums = rows[..., ::2].copy()
    sums[..., : width // 2] += rows[..., 1::2]
    return sums


def smooth_fill(planes: Array, missing: Array) -> None:
    """Fill in place the missing pixels, which hold 0, of planes of shape (C, height, width)."""
    if not missing.any():
        return
    counts = halve(~missing)
    coarse = halve(planes) / np.maximum(counts, 1)
    smooth_fill(coarse, counts == 0)
    y, x = np.nonzero(missing)
    planes[:, y, x] = coarse[:, y // 2, x // 2]
    _relax(planes, missing)
