"""The points of a table's rows, their hypergraph, and the way from them to new rows."""

from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from hgl_cli.core.checks import Array, whole_number
from hgl_cli.core.hypergraph import Hypergraph
from hgl_cli.core.hypergraph.given import narrow
from hgl_cli.core.hypergraph.knn import knn_hypergraph
from hgl_cli.core.search.index import Index
from hgl_cli.core.search.points import compact, find_copies
from hgl_cli.learning.features.encoding import Rows
from hgl_cli.learning.parts import ModelFormat, Part, check_indices, check_shape, require

# Where rows of zeros are put: on the first axis, far from the unit sphere.
BLANK: ModelFormat[float] = 4.0
# Last places by which another processor may encode the same row differently.
ROUNDING: ModelFormat[int] = 4


def _placed(points: Array, has_blanks: bool) -> Array:
    if has_blanks and not points.any(axis=1).all():
        points = points.copy()
        points[~points.any(axis=1), 0] = BLANK
    return points


class Points(Part, key="points"):
    points: Array

    def check(self) -> None:
        check_shape(self.points, None, None)
        require(np.isfinite(self.points).all(), "a point that is not finite")

    @cached_property
    def index(self) -> Index:
        return Index(self.points)


class Cloud(Points, key="cloud"):
    """The points of the fitted rows. It carries values from them to any rows."""

    point_of_row: Array  # Empty if the points are a sample, or come from a pickle of format 1.
    k: int
    has_blanks: bool

    @classmethod
    def of(cls, points: Array, k: int, has_blanks: bool = False, merge: bool = True) -> Self:
        """If `merge`, identical rows are one point with one answer."""
        points = _placed(points, has_blanks)
        point_of_row = np.arange(len(points))
        if merge:
            first = find_copies(compact(points)[0])[0]
            distinct, point_of_row = np.unique(first, return_inverse=True)
            points = points if len(distinct) == len(points) else points[distinct]
        return cls(points, point_of_row, whole_number(k, "k", 2), has_blanks)

    def check(self) -> None:
        super().check()
        require(self.points.size, "no points")
        require(isinstance(self.k, int) and self.k > 0, f"{self.k!r} neighbours")
        check_indices(self.point_of_row, len(self.points), None)
        require(len(self.first_rows) in (0, len(self.points)), "points without a row")

    def check_values(self, values: Array, width: int, outputs: int) -> None:
        """Raise a ValueError unless `read` takes points of this `width` to so many `outputs`."""
        check_shape(self.points, None, width)
        check_shape(values, len(self.points), outputs)

    @cached_property
    def first_rows(self) -> Array:
        """A row for each point."""
        return np.unique(self.point_of_row, return_index=True)[1]

    def nearest(self, points: Array, k: int) -> tuple[Array, Array]:
        return self.index.nearest(_placed(points, self.has_blanks), k)

    def lookup(self, rows: Rows) -> sparse.csr_array:
        """Weigh the k nearest points by inverse squared distance. The rows keep the result."""
        if self not in rows.lookups:
            distances, nearest = self.nearest(rows.points, self.k)
            sizes = np.linalg.norm(rows.points, axis=1, keepdims=True)
            distances[distances <= ROUNDING * np.finfo(rows.points.dtype).eps * sizes] = 0
            if rows.words is not None or rows.embedding is not None:
                # Those have single precision, even where other columns make the points double.
                nearest_only = distances[:, :1]
                nearest_only[nearest_only <= ROUNDING * np.finfo(np.float32).eps * sizes] = 0
            ones = np.ones_like(distances)
            weights = np.divide(distances[:, :1], distances, out=ones, where=distances > 0) ** 2
            weights /= weights.sum(axis=1, keepdims=True)
            starts = np.arange(0, weights.size + 1, weights.shape[1])
            entries = (weights.ravel(), nearest.ravel(), starts)
            rows.lookups[self] = sparse.csr_array(entries, (len(rows), len(self.points)))
            rows.lookups[self].eliminate_zeros()
        return rows.lookups[self]

    def read(self, values: Array, rows: Rows) -> Array:
        """Return the `values` of the points at fitted or new rows."""
        if rows.numbers is not None:
            return values[self.point_of_row[rows.numbers]]
        return self.lookup(rows) @ values

    def merged(self, labeled: Array, values: Array) -> tuple[Array, Array]:
        """Return the labelled points, and the mean of the values of their rows."""
        points, position = np.unique(self.point_of_row[labeled], return_inverse=True)
        sums = np.zeros((len(points), values.shape[1]))
        np.add.at(sums, position, values)
        return points, sums / np.bincount(position)[:, None]

    def graph(self) -> Hypergraph:
        """Return the symmetric graph of nearest neighbours. Blank rows are linked to nothing."""
        count = len(self.points)
        rank = max(2, self.k // 2)
        is_blank = (self.points[:, 0] == BLANK) & self.has_blanks
        if not is_blank.any() or is_blank.all():
            return knn_hypergraph(self.points, self.k, rank, symmetric=True)
        kept, blank = np.flatnonzero(~is_blank), np.flatnonzero(is_blank)
        graph = knn_hypergraph(self.points[kept], self.k, rank, symmetric=True)
        links = graph.members.tocoo()
        places = (np.append(kept[links.row], blank), np.append(kept[links.col], blank))
        weights = np.append(links.data, np.ones(len(blank)))
        members = narrow(sparse.coo_array((weights, places), (count, count)))
        order = np.append(kept[graph.order], blank).astype(np.int32)
        return Hypergraph(members, order, averages=members, search=graph.search)
