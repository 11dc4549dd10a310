"""Two coordinates for each of a few thousand rows, to draw them."""

import numpy as np
from threadpoolctl import threadpool_limits

from hgl_cli.core.checks import Array


def plane_layout(points: Array) -> Array:
    """Return a map that keeps neighbours together: by t-SNE, unless the points are flat or few."""
    centred = (points - points.mean(axis=0)).astype(np.float64)
    if points.shape[1] <= 2 or len(points) < 30 or not centred.any():
        axes = (
            np.linalg.svd(centred, full_matrices=False)[2][:2].T
            if points.shape[1] > 2
            else np.eye(points.shape[1])
        )
        return np.pad(centred @ axes, ((0, 0), (0, 2 - axes.shape[1])))
    from sklearn.manifold import TSNE

    with threadpool_limits(1):  # The map then repeats exactly.
        layout = TSNE(perplexity=min(25, len(points) / 4), max_iter=400, angle=0.7, random_state=0)
        return layout.fit_transform(centred)
