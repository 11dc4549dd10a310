"""The graph of a table's rows, and a named method on it."""

from typing import Any

import numpy as np

from hgl_cli.core.checks import Array, as_points, whole_number
from hgl_cli.core.classes.classify import classify_targets, one_hot
from hgl_cli.core.errors import InputError
from hgl_cli.core.estimators.scaling import Scaling
from hgl_cli.core.hypergraph.knn import knn_hypergraph
from hgl_cli.core.methods import find_method
from hgl_cli.core.methods.solve import Solution, solve
from hgl_cli.core.search.points import compact, find_copies


def as_probabilities(scores: Array) -> Array:
    """Return rows that sum to 1, by a softmax in units of each score's typical spread."""
    spread = max(float(scores.std(axis=0).mean()), 1e-300)
    odds = np.exp(2 * (scores - scores.max(axis=1, keepdims=True)) / spread)
    return odds / odds.sum(axis=1, keepdims=True)


class Learner:
    """The graph of the distinct rows. Identical rows are one point, and so get one answer."""

    def __init__(
        self, rows: Any, k: int, scale: str, metric: str, threads: int | None = None
    ) -> None:
        given, k = as_points(rows, "X"), whole_number(k, "k", 2)
        self.scaling = Scaling.fit(given, scale, metric)
        points = self.scaling.apply(given)
        distinct, self.point_of_row = np.unique(
            find_copies(compact(points)[0])[0], return_inverse=True
        )
        self.points = points[distinct]
        self.graph = knn_hypergraph(self.points, k, max(2, k // 2), symmetric=True, threads=threads)

    def _merged(self, labeled: Array, values: Array) -> tuple[Array, Array]:
        points, position, counts = np.unique(
            self.point_of_row[labeled], return_inverse=True, return_counts=True
        )
        sums = np.zeros((len(points), values.shape[1]))
        np.add.at(sums, position, values)
        return points, sums / counts[:, None]

    def interpolate(self, labeled: Array, values: Array, method: str, **options: Any) -> Solution:
        """Return the solution at the points, for values of shape (N, C) at labelled rows."""
        if not find_method(method).interpolates:
            raise InputError(f"The method {method} gives only class scores, not quantities.")
        return solve(self.graph, *self._merged(labeled, values), method, **options)

    def classify(
        self, labeled: Array, classes: Any, method: str, **options: Any
    ) -> tuple[Array, Array, Solution]:
        """Return the sorted classes, their probabilities at the points, and the solution."""
        names, indicators = one_hot(classes, len(labeled), len(self.points))
        points, targets = self._merged(labeled, indicators)
        result = classify_targets(self.graph, points, names, targets, method, **options)
        probabilities, free = result.scores, ~result.solution.unreached
        free[points] = False
        if free.any():
            probabilities[free] = as_probabilities(result.scores[free])
        return names, probabilities, result.solution
