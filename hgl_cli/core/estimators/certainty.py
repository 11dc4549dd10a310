"""How sure an answer is: calibrated probabilities for classes, and intervals for quantities."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import softmax, stdtrit

from hgl_cli.core.checks import Array
from hgl_cli.core.search.index import Index

# A normal prior on the log of the power that sharpens a blend: few labels cannot settle it.
POWER, POWER_SPREAD = 1.1, 0.35
FLOOR = 0.01  # Shared among the classes, so that none is ever ruled out.


def log_shares(shares: Array) -> Array:
    return np.log(shares + FLOOR / shares.shape[1])


def fitted_power(shares: Array, codes: Array) -> float:
    """Return the power of the class shares that best predicts whether the largest is right."""
    logs, is_right = log_shares(shares), shares.argmax(axis=1) == codes
    powers, costs = np.geomspace(0.1, 8, 60), []
    for power in powers:
        confidence = softmax(power * logs, 1).max(axis=1)
        surprise = -np.log(np.where(is_right, confidence, 1 - confidence) + 1e-3).sum()
        costs.append(surprise + (np.log(power / POWER) / POWER_SPREAD) ** 2 / 2)
    return float(powers[np.argmin(costs)])


class Labels:
    """The points of some labelled rows, to measure how far others are from them."""

    def __init__(self, points: Array) -> None:
        self.points = points

    def __getstate__(self) -> dict[str, Any]:
        return {"points": self.points}

    @cached_property
    def index(self) -> Index:
        return Index(self.points)

    def distances(self, points: Array) -> Array:
        return self.index.nearest(points, 1)[0][:, 0]


class Familiarity:
    """1 for a row as near to a label as is usual, and falling towards 0 beyond that."""

    def __init__(self, hidden: Array, unlabelled: Array) -> None:
        """Both are distances to the nearest label. Half the unlabelled rows count as familiar."""
        low, middle = np.quantile(unlabelled, [0.1, 0.5]) if len(unlabelled) else (0.0, 0.0)
        usual, far = np.quantile(hidden, [0.5, 0.9]) if len(hidden) else (0.0, 0.0)
        self.width = max(far - usual, middle - low)
        self.edge = max(usual, middle) + 2 * self.width

    def __call__(self, distances: Array) -> Array:
        if self.width == 0:
            return np.ones(len(distances))
        return 1 / (1 + (np.maximum(distances - self.edge, 0) / (3 * self.width)) ** 2)


class Intervals:
    """Conformal intervals from hidden labels, each in proportion to how hard its row looks.

    Three signs count: the errors at the nearest hidden labels, the distance to the nearest label,
    and the disagreement of the members.
    """

    def __init__(
        self, points: Array, misses: Array, distances: Array, spreads: Array, coverage: float
    ) -> None:
        self.hidden, self.sizes = Labels(points), np.abs(misses)
        self.neighbours = min(len(misses) - 1, int(np.clip(len(misses) ** 0.5, 8, 25)))
        nearest = self.hidden.index.nearest(points, self.neighbours + 1)[1]
        is_other = nearest != np.arange(len(points))[:, None]
        local = (self.sizes[nearest] * is_other).sum(axis=1) / np.maximum(is_other.sum(axis=1), 1)
        self.usual = np.array([self.sizes.mean(), distances.mean(), spreads.mean()])
        self.hardness = self._hardness(local, distances, spreads) * np.ones(len(points))
        ratios = np.sort(self.sizes / self.hardness)
        count = len(ratios)
        if (count + 1) * coverage <= count:
            self.factor = np.interp(
                (count + 1) * coverage, np.arange(count + 1), np.append(0, ratios)
            )
        else:  # Too few labels to see so far into the tail, so take the errors as normal.
            normal = stdtrit(count, (1 + coverage) / 2) * np.sqrt(np.mean(ratios**2))
            self.factor = max(ratios[-1], normal)

    def _hardness(self, *signs: Array) -> Array:
        local, far, split = (
            sign / usual if usual > 0 else 1 for sign, usual in zip(signs, self.usual, strict=True)
        )
        return np.asarray(0.1 + 0.4 * local + 0.25 * np.minimum(far, 100) ** 0.75 + 0.25 * split)

    def half_widths(self, points: Array, distances: Array, spreads: Array) -> Array:
        local = self.sizes[self.hidden.index.nearest(points, max(self.neighbours, 1))[1]].mean(
            axis=1
        )
        return self.factor * self._hardness(local, distances, spreads) * np.ones(len(points))
