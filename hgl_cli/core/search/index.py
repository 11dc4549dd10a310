"""Finding the nearest points of a fixed cloud for other points."""

from functools import cached_property

import numpy as np

from hgl_cli.core.checks import Array
from hgl_cli.core.runtime.threads import map_blocks
from hgl_cli.core.search.pairs import has_few_pairs, least, squared_distances
from hgl_cli.core.search.panels import Panels, build_panels
from hgl_cli.core.search.ranking import empty_ranking, sort_heaps
from hgl_cli.core.search.scan import scan
from hgl_cli.core.search.searcher import BLOCK, MAX_TREE_DIMENSION
from hgl_cli.core.search.tree import Tree, build_tree

FARTHEST = 1e12  # In widths of the cloud. Queries are cut off here, so that squares fit float32.


class Index:
    """An exact search of `points`. Ties go to the lower index."""

    def __init__(self, points: Array) -> None:
        self.low = points.min(axis=0).astype(np.float64)
        # A power of two, so that scaling is exact.
        self.unit = 2.0 ** int(np.frexp((points.max(axis=0) - self.low).max())[1])
        self.points = points

    @cached_property
    def cloud(self) -> Tree | Panels:
        build = build_tree if self.points.shape[1] <= MAX_TREE_DIMENSION else build_panels
        return build(self._scaled(self.points))

    def _scaled(self, points: Array) -> Array:
        return np.ascontiguousarray(np.clip((points - self.low) / self.unit, -FARTHEST, FARTHEST))

    def nearest(self, queries: Array, k: int) -> tuple[Array, Array]:
        """Return the distances and indices of the `k` nearest points of each query, in order."""
        scaled, k = self._scaled(queries), min(k, len(self.points))
        if has_few_pairs(queries, self.points):
            squares, indices = least(squared_distances(scaled, self._scaled(self.points)), k)
            return np.sqrt(squares) * self.unit, indices
        cloud, ranking = self.cloud, empty_ranking(len(scaled), k)
        others = None if isinstance(cloud, Tree) else build_panels(scaled, like=cloud)
        unit_sigma = np.ones(len(cloud.order))

        def search(start: int, stop: int) -> None:
            heaps = ranking.rows(start, stop)
            if isinstance(cloud, Tree):
                cloud.query(scaled[start:stop], heaps)
            else:
                scan(cloud, start, heaps, unit_sigma, others=others)
            sort_heaps(heaps.keys, heaps.indices)

        map_blocks(search, len(scaled), BLOCK)
        rows = slice(None) if others is None else np.argsort(others.order)
        return np.sqrt(ranking.keys[rows]) * self.unit, ranking.indices[rows]

    def distances(self, queries: Array) -> Array:
        """Return the distance from each query to its nearest point."""
        return self.nearest(queries, 1)[0][:, 0]
