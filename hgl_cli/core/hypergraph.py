"""The structure that every method solves on."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from scipy import sparse

from hgl_cli.core.checks import Array
from hgl_cli.core.errors import InputError

T = TypeVar("T")

MAX_LINKS = 400_000_000


@dataclass(eq=False, repr=False)
class Hypergraph:
    """Points joined by weighted hyperedges. Treat it as read-only.

    Build one with `knn_hypergraph`, `ball_hypergraph`, `hypergraph_from_weights`,
    `hypergraph_from_edges` or `read_hif`; the constructor is not public.

    Attributes
    ----------
    n_points : int
    hyperedges : list of ndarray
        The members of each hyperedge, in increasing order.
    weights : scipy.sparse.csr_array of shape (n, n)
        The pairwise weights w_ij that the graph methods use.
    search : str or None
        The search that found the neighbours: "tree", "exact" or "approximate".
    """

    _members: sparse.csr_array  # (m, n); entry (e, i) is the weight of hyperedge e for point i
    _order: Array  # Points in an order that keeps neighbours close in memory.
    _centred: bool = True  # Hyperedge i is the neighbourhood of point i.
    # The symmetric weights with which points average over hyperedges, if not _members transposed.
    _averages: sparse.csr_array | None = None
    search: str | None = None
    _derived: dict[Any, Any] = field(default_factory=dict)

    @property
    def n_points(self) -> int:
        return self._members.shape[1]

    @property
    def hyperedges(self) -> list[Array]:
        return np.split(self._members.indices.copy(), self._members.indptr[1:-1])

    @cached_property
    def weights(self) -> sparse.csr_array:
        if self._centred:
            return self._members if self._averages is None else self._averages
        # Each hyperedge spreads its weight evenly over its members.
        sizes = np.diff(self._members.indptr)
        if (sizes.astype(np.float64) ** 2).sum() > MAX_LINKS:
            raise InputError(
                f"The hyperedges hold over {MAX_LINKS:,} pairs, too many for a pairwise method. "
                "Use the method 'hgl'."
            )
        shares = self._members.copy()
        shares.data = np.repeat(1 / np.maximum(sizes, 1), sizes)
        return sparse.csr_array(self._incidence @ shares)

    @cached_property
    def _incidence(self) -> sparse.csr_array:
        """(n, m): the weights with which each point averages over hyperedges."""
        return sparse.csr_array(self._members.T) if self._averages is None else self._averages

    def _derive(self, key: Any, build: Callable[[], T]) -> T:
        """Return a set-up that depends on the graph alone, building it on first use."""
        if key not in self._derived:
            self._derived[key] = build()
        return self._derived[key]

    def __getstate__(self) -> dict[str, Any]:
        kept = ("_members", "_order", "_centred", "_averages", "search")
        return {"_derived": {}, **{name: getattr(self, name) for name in kept}}

    def __repr__(self) -> str:
        search = f", {self.search} search" if self.search else ""
        return f"<Hypergraph: {self.n_points} points, {self._members.shape[0]} hyperedges{search}>"
