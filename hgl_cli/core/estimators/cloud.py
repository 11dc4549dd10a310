"""The points of a table's rows, their hypergraph, and the way from them to new rows."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from hgl_cli.core.checks import Array, whole_number
from hgl_cli.core.estimators.encoding import Rows
from hgl_cli.core.hypergraph import Hypergraph
from hgl_cli.core.hypergraph.given import narrow
from hgl_cli.core.hypergraph.knn import knn_hypergraph
from hgl_cli.core.search.index import Index
from hgl_cli.core.search.points import compact, find_copies

BLANK = 4.0  # Where rows of zeros are put: on the first axis, far from the unit sphere.


class Cloud:
    """The points of the fitted rows. It carries values from them to any rows."""

    def __init__(
        self, points: Array, point_of_row: Array, k: int, has_blanks: bool = False
    ) -> None:
        self.points = points
        self.point_of_row = point_of_row
        self.k = k
        self.has_blanks = has_blanks

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "index"}

    @cached_property
    def index(self) -> Index:
        return Index(self.points)

    def placed(self, points: Array) -> Array:
        if self.has_blanks and not points.any(axis=1).all():
            points = points.copy()
            points[~points.any(axis=1), 0] = BLANK
        return points

    def lookup(self, points: Array) -> sparse.csr_array:
        """Return weights by inverse squared distance on the k nearest points of each query."""
        distances, nearest = self.index.nearest(self.placed(points), self.k)
        weights = (
            np.divide(distances[:, :1], distances, out=np.ones_like(distances), where=distances > 0)
            ** 2
        )
        weights /= weights.sum(axis=1, keepdims=True)
        starts = np.arange(0, weights.size + 1, weights.shape[1])
        matrix = sparse.csr_array(
            (weights.ravel(), nearest.ravel(), starts), (len(points), len(self.points))
        )
        matrix.eliminate_zeros()
        return matrix

    def lookup_of(self, rows: Rows) -> sparse.csr_array:
        """Return `lookup` for new rows, which keep it for the next member that asks."""
        if self not in rows.lookups:
            rows.lookups[self] = self.lookup(rows.points)
        return rows.lookups[self]

    def read(self, values: Array, rows: Rows) -> Array:
        """Return the `values` of the points at fitted or new rows."""
        if rows.numbers is not None:
            return values[self.point_of_row[rows.numbers]]
        return self.lookup_of(rows) @ values

    def merged(self, labeled: Array, values: Array) -> tuple[Array, Array]:
        """Return the labelled points, and the mean of the values of their rows."""
        points, position, counts = np.unique(
            self.point_of_row[labeled], return_inverse=True, return_counts=True
        )
        sums = np.zeros((len(points), values.shape[1]))
        np.add.at(sums, position, values)
        return points, sums / counts[:, None]


def make_cloud(points: Array, k: int, has_blanks: bool = False, merge: bool = True) -> Cloud:
    """Return the cloud of the rows. If `merge`, identical rows are one point with one answer."""
    cloud = Cloud(points, np.arange(len(points)), whole_number(k, "k", 2), has_blanks)
    cloud.points = cloud.placed(points)
    if merge:
        first = find_copies(compact(cloud.points)[0])[0]
        distinct, cloud.point_of_row = np.unique(first, return_inverse=True)
        cloud.points = cloud.points if len(distinct) == len(points) else cloud.points[distinct]
    return cloud


def neighbour_graph(cloud: Cloud) -> Hypergraph:
    """Return the symmetric graph of a cloud. Blank rows are linked to nothing."""
    count, options = len(cloud.points), {"k": cloud.k, "sigma_rank": max(2, cloud.k // 2)}
    is_blank = (cloud.points[:, 0] == BLANK) & cloud.has_blanks
    if not is_blank.any() or is_blank.all():
        return knn_hypergraph(cloud.points, **options, symmetric=True)  # type: ignore[arg-type]
    kept, blank = np.flatnonzero(~is_blank), np.flatnonzero(is_blank)
    graph = knn_hypergraph(cloud.points[kept], **options, symmetric=True)  # type: ignore[arg-type]
    links = graph.members.tocoo()
    places = (np.append(kept[links.row], blank), np.append(kept[links.col], blank))
    members = narrow(
        sparse.coo_array((np.append(links.data, np.ones(len(blank))), places), (count,) * 2)
    )
    order = np.append(kept[graph.order], blank).astype(np.int32)
    return Hypergraph(members, order, averages=members, search=graph.search)
