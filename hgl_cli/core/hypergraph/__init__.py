"""The structure that every method solves on. The modules of this package build it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from scipy import sparse

from hgl_cli.core.checks import Array
from hgl_cli.core.errors import InputError
from hgl_cli.core.pickles import stamped, unstamped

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

    # What methods read. These names belong to the architecture, not to the public interface.
    members: sparse.csr_array  # (m, n); entry (e, i) is the weight of hyperedge e for point i
    order: Array  # Points in an order that keeps neighbours close in memory.
    centred: bool = True  # Hyperedge i is the neighbourhood of point i.
    # The symmetric weights with which points average over hyperedges, if not `members` transposed.
    averages: sparse.csr_array | None = None
    search: str | None = None
    _cache: dict[Any, Any] = field(default_factory=dict)

    @property
    def symmetric(self) -> bool:
        """Whether `members` and `incidence` are known to be symmetric matrices."""
        return self.averages is not None

    @property
    def n_points(self) -> int:
        return self.members.shape[1]

    @property
    def hyperedges(self) -> list[Array]:
        return np.split(self.members.indices.copy(), self.members.indptr[1:-1])

    @property
    def has_few_pairs(self) -> bool:
        """Whether `weights` is small enough to be made."""
        return self.centred or (np.diff(self.members.indptr) ** 2.0).sum() <= MAX_LINKS

    @cached_property
    def weights(self) -> sparse.csr_array:
        if self.centred:
            return self.members if self.averages is None else self.averages
        # Each hyperedge spreads its weight evenly over its members.
        sizes = np.diff(self.members.indptr)
        if not self.has_few_pairs:
            raise InputError(
                f"The hyperedges hold over {MAX_LINKS:,} pairs, too many for a pairwise method. "
                "Use the method 'hgl'."
            )
        shares = self.members.copy()
        shares.data = np.repeat(1 / np.maximum(sizes, 1), sizes)
        return sparse.csr_array(self.incidence @ shares)

    @cached_property
    def incidence(self) -> sparse.csr_array:
        """(n, m): the weights with which each point averages over hyperedges."""
        return sparse.csr_array(self.members.T) if self.averages is None else self.averages

    def cached(self, key: Any, build: Callable[[], T]) -> T:
        """Return a set-up that depends on the graph alone, building it on first use."""
        if key not in self._cache:
            self._cache[key] = build()
        return self._cache[key]

    def __getstate__(self) -> dict[str, Any]:
        kept = ("members", "order", "centred", "averages", "search")
        return stamped({name: getattr(self, name) for name in kept})

    def __setstate__(self, state: dict[str, Any]) -> None:
        attributes, version = unstamped(state)
        if version == 1:
            del attributes["_derived"]
            attributes = {name.lstrip("_"): value for name, value in attributes.items()}
        vars(self).update(attributes, _cache={})

    def __repr__(self) -> str:
        search = f", {self.search} search" if self.search else ""
        return f"<Hypergraph: {self.n_points} points, {self.members.shape[0]} hyperedges{search}>"
