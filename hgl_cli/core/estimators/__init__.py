"""scikit-learn's interface to learning on rows."""

from importlib import import_module
from typing import Any


def __getattr__(name: str) -> Any:
    if name in ("HGLClassifier", "HGLRegressor"):  # The first release's pickles look for them here.
        return getattr(import_module(f"{__name__}.scikit"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
