"""A table made ready to learn on: all that does not depend on which rows are labelled."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from hgl_cli.core.checks import Array
from hgl_cli.core.classes.classify import Priors
from hgl_cli.core.errors import InputError
from hgl_cli.core.estimators.cloud import make_cloud, neighbour_graph
from hgl_cli.core.estimators.columns import Column
from hgl_cli.core.estimators.encoding import Encoding
from hgl_cli.core.estimators.groups import Hyperedges, Smoother, as_members, joined_graph
from hgl_cli.core.hypergraph import Hypergraph
from hgl_cli.core.options import (
    AUTO,
    DEFAULT_CLASS_ROUNDS,
    DEFAULT_COVERAGE,
    DEFAULT_K,
    DEFAULT_SCALE,
    Metric,
    Scale,
)
from hgl_cli.core.runtime.threads import serial_blas


@dataclass(frozen=True)
class Settings:
    """The options of the estimators and of the table commands."""

    method: str = AUTO
    k: int = DEFAULT_K
    scale: Scale = DEFAULT_SCALE
    metric: Metric = "euclidean"
    lat_lon: Sequence[str | int] | None = None
    center: bool = False
    priors: Priors = None
    rounds: int = DEFAULT_CLASS_ROUNDS
    coverage: float = DEFAULT_COVERAGE
    solver: dict[str, Any] = field(default_factory=dict)  # Further arguments of `solve`.

    @property
    def blended(self) -> bool:
        return self.method == AUTO


class Dataset:
    """Encoded rows and their hypergraphs. Without columns, `count` says how many rows there are."""

    def __init__(
        self,
        columns: Sequence[Column],
        settings: Settings,
        hyperedges: Hyperedges | None = None,
        count: int = 0,
    ) -> None:
        self.count = len(columns[0]) if columns else count
        self.members = as_members(hyperedges, self.count)
        self.has_features = bool(columns)
        if not columns:
            if self.members is None:
                raise InputError("There are no features, and no hyperedge joins two rows.")
            columns = [Column("", "counts", sparse.csr_array((self.members != 0).T, dtype=float))]
        self.encoding = Encoding(
            settings.scale, settings.metric, settings.blended, not self.has_features
        )
        with serial_blas():
            self.rows = self.encoding.fit(columns, settings.lat_lon)
        self.cloud = make_cloud(
            self.rows.points, settings.k, self.encoding.has_blanks, merge=self.members is None
        )
        if (
            settings.blended
        ):  # Hyperedges that hold all the points would average every difference away.
            self.cloud.k = min(self.cloud.k, max(3, len(self.cloud.points) // 3))

    @cached_property
    def neighbours(self) -> Hypergraph:
        return neighbour_graph(self.cloud)

    @cached_property
    def graph(self) -> Hypergraph:
        """The hyperedges of nearest neighbours and the given ones, as far as there are any."""
        if self.members is None:
            return self.neighbours
        return joined_graph(self.neighbours if self.has_features else None, self.members)

    def smoother(self, neighbours: bool, hyperedges: bool) -> Smoother:
        """Return averaging between the points, over either kind of hyperedge or both."""
        return self.neighbours.cached(
            ("smoother", neighbours, hyperedges),
            lambda: Smoother(
                self.neighbours.members if neighbours else None,
                self.members if hyperedges else None,
            ),
        )

    @cached_property
    def first_rows(self) -> Array:
        """A row for each point."""
        return np.unique(self.cloud.point_of_row, return_index=True)[1]

    def likeness(self) -> float:
        """Return the correlation between rows and the other members of their hyperedges."""
        if self.members is None:
            return 0.0
        smoother = self.smoother(False, True)
        own = self.rows.tame[:, :64] - self.rows.tame[:, :64].mean(axis=0)
        others = (smoother.from_hyperedges(own) / smoother.degrees)[~smoother.is_alone]
        own = own[~smoother.is_alone]
        return float((own * others).sum() / max((own**2).sum(), 1e-300))

    def subset(self, rows: Array) -> "Dataset":
        """Return the dataset of some rows, in the same encoding."""
        part = object.__new__(Dataset)
        part.count, part.encoding, part.has_features = len(rows), self.encoding, self.has_features
        part.members = (
            None if self.members is None else as_members(self.members[:, rows].T, len(rows))
        )
        part.rows = replace(self.rows[rows], numbers=np.arange(len(rows)))
        part.cloud = make_cloud(
            part.rows.points, self.cloud.k, self.cloud.has_blanks, part.members is None
        )
        return part
