"""Putting the columns of a table on a common scale before distances are taken."""

from dataclasses import dataclass

import numpy as np

from hgl_cli.core.checks import Array
from hgl_cli.core.choices import DEFAULT_SCALE, METRICS, SCALES
from hgl_cli.core.errors import unknown


@dataclass(frozen=True)
class Scaling:
    offsets: Array
    units: Array
    to_sphere: bool

    @staticmethod
    def fit(points: Array, scale: str = DEFAULT_SCALE, metric: str = "euclidean") -> "Scaling":
        if scale not in SCALES:
            raise unknown("scale", scale, SCALES)
        if metric not in METRICS:
            raise unknown("metric", metric, METRICS)
        offsets = points.min(axis=0).astype(np.float64)
        units = np.ones(len(offsets)) if scale == "none" else points.max(axis=0) - offsets
        units[units == 0] = 1
        if scale == "standard":
            units *= ((points - offsets) / units).std(axis=0)
            units[units == 0] = 1
        # Angles are measured from the origin, so it has to stay where it is.
        return Scaling(offsets * (metric != "cosine"), units, metric == "cosine")

    def apply(self, points: Array) -> Array:
        scaled = np.array((points - self.offsets) / self.units, order="C")
        if self.to_sphere:
            scaled /= np.maximum(np.linalg.norm(scaled, axis=1, keepdims=True), 1e-300)
        return scaled
