"""A table made ready to learn on: all that does not depend on which rows are labelled."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from hgl_cli.core.checks import Array
from hgl_cli.core.errors import InputError
from hgl_cli.core.features.cloud import Cloud
from hgl_cli.core.features.encoding import Encoding, Rows
from hgl_cli.core.features.groups import Hyperedges, Smoother, as_members, joined_graph
from hgl_cli.core.features.kinds import Column, Feature
from hgl_cli.core.features.kinds.vector import Bag, Vector
from hgl_cli.core.features.settings import Settings
from hgl_cli.core.hypergraph import Hypergraph

MAX_NEIGHBOUR_SHARE = 3  # One in so many points. Hyperedges of all would average everything away.


@dataclass(frozen=True, eq=False)
class Dataset:
    encoding: Encoding
    rows: Rows
    cloud: Cloud
    hyperedges: sparse.csr_array | None  # A row of members for each that was given.
    has_features: bool  # Otherwise the rows are encoded by their hyperedges.

    @classmethod
    def of(
        cls, columns: list[Column], settings: Settings, given: Hyperedges | None, count: int
    ) -> Self:
        hyperedges = as_members(given, count)
        if columns:
            encoding, rows = Encoding.fit(columns, settings)
        elif hyperedges is None:
            raise InputError("There are no features, and no hyperedge joins two rows.")
        else:
            column = Column("", Vector(None), sparse.csr_array((hyperedges != 0).T, dtype=float))
            encoding, rows = Encoding.fit([column], settings, (Feature(("",), Bag()),))
        cloud = Cloud.of(rows.points, settings.k, encoding.has_blanks, merge=hyperedges is None)
        if settings.blended:
            cloud = replace(cloud, k=min(cloud.k, max(3, len(cloud.points) // MAX_NEIGHBOUR_SHARE)))
        return cls(encoding, rows, cloud, hyperedges, bool(columns))

    @property
    def count(self) -> int:
        return len(self.rows)

    @cached_property
    def neighbours(self) -> Hypergraph:
        return self.cloud.graph()

    @cached_property
    def graph(self) -> Hypergraph:
        """The hyperedges of nearest neighbours and the given ones, as far as there are any."""
        if self.hyperedges is None:
            return self.neighbours
        return joined_graph(self.neighbours if self.has_features else None, self.hyperedges)

    def smoother(self, neighbours: bool, hyperedges: bool) -> Smoother:
        """Return averaging between the points, over either kind of hyperedge or both."""
        near = self.neighbours.members if neighbours else None
        given = self.hyperedges if hyperedges else None
        key = ("smoother", neighbours, hyperedges)
        return self.neighbours.cached(key, lambda: Smoother(near, given))

    def subset(self, numbers: Array) -> Self:
        """Return the dataset of some rows, in the same encoding and without given hyperedges."""
        rows = replace(self.rows[numbers], numbers=np.arange(len(numbers)))
        cloud = Cloud.of(rows.points, self.cloud.k, self.cloud.has_blanks)
        return replace(self, rows=rows, cloud=cloud, hyperedges=None)
