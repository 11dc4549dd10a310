"""Points made from images. None of this sees a label."""

import numpy as np

from hgl_cli.core.checks import Array
from hgl_cli.core.runtime.kernels import kernel
from hgl_cli.core.runtime.progress import progress
from hgl_cli.core.runtime.threads import map_blocks, serial_blas

ORIENTATIONS = 8
CELLS = 7
COMPONENTS = 64


def image_patches(image: Array, size: int) -> Array:
    """Return the size x size patch around each pixel, mirrored with the edge pixel repeated."""
    padding = [(size // 2, size // 2)] * 2 + [(0, 0)] * (image.ndim - 2)
    padded = np.pad(image, padding, mode="symmetric")
    windows = np.lib.stride_tricks.sliding_window_view(padded, (size, size), axis=(0, 1))
    return windows.reshape(image.shape[0] * image.shape[1], -1)


@kernel
def _deskew(image: Array, out: Array) -> None:
    """Centre the ink and shear it upright, into `out`, which has a border of one pixel."""
    height, width = image.shape
    mass = sum_y = sum_x = sum_yy = sum_xy = 0.0
    for y in range(height):
        for x in range(width):
            ink = abs(image[y, x])
            mass, sum_y, sum_x = mass + ink, sum_y + ink * y, sum_x + ink * x
            sum_yy, sum_xy = sum_yy + ink * y * y, sum_xy + ink * x * y
    out[:] = 0
    if mass == 0:
        return
    mid_y, mid_x = sum_y / mass, sum_x / mass
    slant = (sum_xy / mass - mid_x * mid_y) / (sum_yy / mass - mid_y**2 + 1e-6)
    for y in range(height):
        for x in range(width):
            from_y = y - (height - 1) / 2 + mid_y
            from_x = x - (width - 1) / 2 + mid_x + slant * (from_y - mid_y)
            top, left = int(np.floor(from_y)), int(np.floor(from_x))
            for row in range(max(top, 0), min(top + 2, height)):
                for column in range(max(left, 0), min(left + 2, width)):
                    share = (1 - abs(from_y - row)) * (1 - abs(from_x - column))
                    out[y + 1, x + 1] += share * image[row, column]


@kernel
def _orientation_planes(images: Array) -> Array:
    """Split the Sobel gradient of each upright image between its two nearest orientations."""
    count, height, width = images.shape
    planes = np.zeros((count, ORIENTATIONS, height, width))
    u = np.empty((height + 2, width + 2))
    for n in range(count):
        _deskew(images[n], u)
        for y in range(height):
            for x in range(width):
                falling, rising = u[y + 2, x + 2] - u[y, x], u[y, x + 2] - u[y + 2, x]
                across = falling + rising + 2 * (u[y + 1, x + 2] - u[y + 1, x])
                down = falling - rising + 2 * (u[y + 2, x + 1] - u[y, x + 1])
                if across != 0 or down != 0:
                    length = np.sqrt(across * across + down * down)
                    turn = (np.arctan2(down, across) / (2 * np.pi) + 1) * ORIENTATIONS
                    lower = int(turn)
                    planes[n, lower % ORIENTATIONS, y, x] += length * (lower + 1 - turn)
                    planes[n, (lower + 1) % ORIENTATIONS, y, x] += length * (turn - lower)
    return planes


def _pooling(length: int) -> Array:
    """Return Gaussian windows, of shape (length, CELLS), each half a cell wide."""
    cell = length / CELLS
    offsets = np.arange(length)[:, None] + 0.5 - (np.arange(CELLS) + 0.5) * cell
    return np.exp(-2 * (offsets / cell) ** 2)


def gradient_features(images: Array) -> Array:
    """Describe light-on-dark grey images, of shape (n, height, width), by their strokes.

    Each is deskewed; 8 gradient orientations are pooled on a 7 x 7 grid; the square roots are
    scaled to unit length; and the 64 leading principal components are kept.
    """
    count, height, width = images.shape
    down, across = _pooling(height).T.copy(), _pooling(width)
    features = np.empty((count, ORIENTATIONS * CELLS**2))

    def describe(start: int, stop: int) -> Array:
        planes = _orientation_planes(np.array(images[start:stop], np.float64, order="C"))
        roots = np.sqrt(down @ (planes @ across)).reshape(stop - start, -1)
        roots /= np.maximum(np.linalg.norm(roots, axis=1, keepdims=True), 1e-300)
        features[start:stop] = roots
        return roots.sum(axis=0)

    with serial_blas(), progress("Features", count) as advance:
        features -= np.sum(map_blocks(describe, count, 64, advance), axis=0) / count
        axes = np.linalg.eigh(features.T @ features)[1][:, : -COMPONENTS - 1 : -1]
        return (features @ axes).astype(np.float32)
