"""The graph of a stage, from the cache if it was built before."""

from collections.abc import Callable
from typing import Any

from hgl_cli.core.checks import Array
from hgl_cli.core.hypergraph import Hypergraph
from hgl_cli.core.hypergraph.knn import knn_hypergraph
from hgl_cli.data.graphs import cached_graph
from hgl_cli.tasks.experiments.config import Graph
from hgl_cli.tasks.experiments.study import Study


def stage_graph(study: Study, setting: dict[str, Any], points: Callable[[], Array]) -> Hypergraph:
    """Return the graph of `points()` for one setting of a config's graph section."""
    arguments = {key: setting[key] for key in Graph.model_fields}
    graph, seconds = cached_graph(
        study.data["sha256"], setting, lambda: knn_hypergraph(points(), **arguments)
    )
    study.graphs.append({**setting, "search_used": graph.search, "seconds": round(seconds, 3)})
    return graph
