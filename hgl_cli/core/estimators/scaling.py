"""Putting the columns of a table on a common scale before distances are taken."""

from dataclasses import dataclass

import numpy as np

from hgl_cli.core.checks import Array
from hgl_cli.core.errors import unknown
from hgl_cli.core.options import DEFAULT_SCALE, METRICS, SCALES

OUTLYING = 20  # Widths of the central 90% beyond which a value does not count towards a scale.


def _offset_and_unit(column: Array, scale: str) -> tuple[float, float]:
    values = column.astype(np.float64)
    low, high = (
        np.quantile(values, 0.05, method="higher"),
        np.quantile(values, 0.95, method="lower"),
    )
    if (margin := OUTLYING * (high - low)) > 0 and len(values) >= 20:
        values = values[(values >= low - margin) & (values <= high + margin)]
    offset, spread = values.min(), np.ptp(values)
    if scale == "none" or spread == 0:
        return offset, 1.0
    return offset, spread * (((values - offset) / spread).std() if scale == "standard" else 1)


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
        offsets, units = np.array([_offset_and_unit(column, scale) for column in points.T]).T
        # Angles are measured from the origin, so it has to stay where it is.
        return Scaling(offsets * (metric != "cosine"), units, metric == "cosine")

    def apply(self, points: Array) -> Array:
        scaled = np.array((points - self.offsets) / self.units, order="C")
        if self.to_sphere:
            scaled /= np.maximum(np.linalg.norm(scaled, axis=1, keepdims=True), 1e-300)
        return scaled
