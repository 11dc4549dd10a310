"""Built k-nearest-neighbour hypergraphs, cached by a hash of their data and parameters."""

import hashlib
import json
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from hgl_cli.core.hypergraph import Hypergraph
from hgl_cli.data.arrays import Arrays, cached


def cached_graph(
    data_hash: str, parameters: dict[str, Any], build: Callable[[], Hypergraph]
) -> tuple[Hypergraph, float]:
    """Return the graph, and the seconds that it took when it was built."""

    def make() -> Arrays:
        started = time.perf_counter()
        graph = build()
        return {
            "weights": graph.members.data,
            "members": graph.members.indices,
            "starts": graph.members.indptr,
            "order": graph.order,
            "symmetric": np.array(graph.symmetric),
            "search": np.array(graph.search),
            "seconds": np.array(time.perf_counter() - started),
        }

    key = hashlib.sha256(json.dumps([data_hash, parameters], sort_keys=True).encode())
    stored = cached("graphs", key.hexdigest()[:32], make)
    parts = (stored["weights"], stored["members"], stored["starts"])
    members = sparse.csr_array(parts, (len(stored["order"]),) * 2)
    averages = members if stored["symmetric"] else None
    graph = Hypergraph(members, stored["order"], averages=averages, search=str(stored["search"]))
    return graph, float(stored["seconds"])
