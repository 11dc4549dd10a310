"""The search of a small cloud, which measures every pair and needs no kernel."""

import numpy as np
from scipy.spatial.distance import cdist

from hgl_cli.core.checks import Array
from hgl_cli.core.runtime.kernels import is_small

FREE_COLUMNS = 64  # With more, measuring a pair takes longer than ranking it.


def has_few_pairs(queries: Array, points: Array) -> bool:
    work = len(queries) * len(points) * max(1, points.shape[1] / FREE_COLUMNS)
    return is_small(work**0.5)


def squared_distances(queries: Array, points: Array) -> Array:
    return cdist(queries, points, "sqeuclidean")


def least(keys: Array, k: int) -> tuple[Array, Array]:
    """Return the `k` least keys of each row with their columns, in order. Ties go to the lower."""
    last = np.partition(keys, k - 1, axis=1)[:, k - 1 : k]
    rows, columns = np.nonzero(keys <= last)
    ranked = columns[np.lexsort((keys[rows, columns], rows))]
    chosen = ranked[np.searchsorted(rows, np.arange(len(keys)))[:, None] + np.arange(k)]
    return np.take_along_axis(keys, chosen, axis=1), chosen.astype(np.int32)
