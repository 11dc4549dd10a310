"""Fill in missing values on point clouds with the hypergraph p-Laplacian equation.

The names in ``__all__`` are the public interface; every submodule is private. They load on first
use, so that the command line starts without a numerical library.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hgl_cli.core.ball import ball_hypergraph
    from hgl_cli.core.classify import Classification, classify
    from hgl_cli.core.errors import ConvergenceWarning, InputError, UnreachedWarning
    from hgl_cli.core.estimators import HGLClassifier, HGLRegressor
    from hgl_cli.core.given import hypergraph_from_edges, hypergraph_from_weights
    from hgl_cli.core.hypergraph import Hypergraph
    from hgl_cli.core.knn import knn_hypergraph, nearest_neighbors
    from hgl_cli.core.restore import restore
    from hgl_cli.core.solve import Solution, solve
    from hgl_cli.data.hif import read_hif

__version__ = "0.1.0"

__all__ = [
    "Classification",
    "ConvergenceWarning",
    "HGLClassifier",
    "HGLRegressor",
    "Hypergraph",
    "InputError",
    "Solution",
    "UnreachedWarning",
    "ball_hypergraph",
    "classify",
    "hypergraph_from_edges",
    "hypergraph_from_weights",
    "knn_hypergraph",
    "nearest_neighbors",
    "read_hif",
    "restore",
    "solve",
]

_HOMES = {
    "core.ball": ("ball_hypergraph",),
    "core.classify": ("Classification", "classify"),
    "core.errors": ("ConvergenceWarning", "InputError", "UnreachedWarning"),
    "core.estimators": ("HGLClassifier", "HGLRegressor"),
    "core.given": ("hypergraph_from_edges", "hypergraph_from_weights"),
    "core.hypergraph": ("Hypergraph",),
    "core.knn": ("knn_hypergraph", "nearest_neighbors"),
    "core.restore": ("restore",),
    "core.solve": ("Solution", "solve"),
    "data.hif": ("read_hif",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
