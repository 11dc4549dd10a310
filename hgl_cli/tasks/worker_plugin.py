"""The Dask plugin that carries a stage's data to the workers. Importing it needs the dask extra."""

from typing import Any

from distributed import WorkerPlugin


class SharedData(WorkerPlugin):
    def __init__(self, shared: Any) -> None:
        self.shared = shared
