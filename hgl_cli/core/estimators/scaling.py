"""Putting the columns of a table on a common scale before distances are taken."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from hgl_cli.core.checks import Array
from hgl_cli.core.errors import unknown
from hgl_cli.core.options import DEFAULT_SCALE, METRICS, SCALES
from hgl_cli.core.runtime.threads import map_blocks

OUTLYING = 20  # Widths of the central 90% beyond which a value does not count towards a scale.
FARTHEST = 30  # Standard deviations at which a column is cut off for the members of a blend.
KURTOSIS = 5  # A tail is drawn in, at ever earlier knees, until the kurtosis is below this.
KNEES = 2.0 ** np.arange(1, -6, -1)
MAX_COLUMNS, AXES = 300, 128
SAMPLE = 5000


def _offset_and_unit(values: Array, scale: str) -> tuple[float, float]:
    ordered, last = np.sort(values), len(values) - 1
    low, high = ordered[math.ceil(0.05 * last)], ordered[math.floor(0.95 * last)]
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

        def measure(first: int, last: int) -> list[tuple[float, float]]:
            columns = np.array(points[:, first:last].T, np.float64, order="C")
            return [_offset_and_unit(column, scale) for column in columns]

        offsets, units = np.concatenate(map_blocks(measure, points.shape[1], 16)).T
        # Angles are measured from the origin, so it has to stay where it is.
        return Scaling(offsets * (metric != "cosine"), units, metric == "cosine")

    def apply(self, points: Array) -> Array:
        scaled = np.subtract(points, self.offsets, order="C")
        scaled /= self.units
        if self.to_sphere:
            scaled /= np.maximum(np.linalg.norm(scaled, axis=1, keepdims=True), 1e-300)
        return scaled


def _kurtosis(values: Array) -> float:
    squares = (values - values.mean()) ** 2
    return float((squares**2).mean() / max(squares.mean() ** 2, 1e-300))


class Taming:
    """Centres standardised columns, and draws in their long tails by an arcsinh.

    Distances are otherwise decided by a few rows. Very many columns are cut to their leading axes.
    """

    def __init__(self, plain: Array, points: Array, keeps_shape: Array, is_measured: bool) -> None:
        step = max(1, len(plain) // SAMPLE)
        sample = plain[::step]
        self.middles = np.median(sample, axis=0)
        sample = np.clip(sample - self.middles, -FARTHEST, FARTHEST)
        self.keeps_columns = plain.shape[1] <= MAX_COLUMNS and not is_measured
        self.knees = np.full(plain.shape[1], FARTHEST**2.0)
        self.axes = None
        if self.keeps_columns:
            for at in np.flatnonzero(~keeps_shape):
                for knee in KNEES if len(np.unique(sample[:, at])) > 2 else ():
                    if _kurtosis(np.arcsinh(sample[:, at] / self.knees[at])) < KURTOSIS:
                        break
                    self.knees[at] = knee
            tamed = self.knees * np.arcsinh(sample / self.knees)
            self.means = tamed.mean(axis=0)
            self.units: Any = np.where(keeps_shape | (tamed.std(axis=0) == 0), 1, tamed.std(axis=0))
            return
        self.means = np.median(points[::step], axis=0)
        centred = points[::step] - self.means
        self.units = np.sqrt(np.median((centred**2).sum(axis=1)) / min(plain.shape[1], AXES)) or 1.0
        if plain.shape[1] > MAX_COLUMNS:
            from sklearn.utils.extmath import randomized_svd

            self.axes = randomized_svd(centred, min(AXES, len(centred)), n_iter=2, random_state=0)[
                2
            ].T

    def apply(self, plain: Array, points: Array) -> tuple[Array, Array]:
        """Return `plain`, centred in place, and the tame columns."""
        plain -= self.middles
        centred = np.clip(plain, -FARTHEST, FARTHEST, out=plain)
        if self.keeps_columns:
            return centred, (
                self.knees * np.arcsinh(centred / self.knees) - self.means
            ) / self.units
        tame = (
            points - self.means
            if self.axes is None
            else points @ self.axes - self.means @ self.axes
        )
        return centred, np.clip(tame / self.units, -1e6, 1e6)
