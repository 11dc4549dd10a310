"""The members that work on a hypergraph."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from hgl_cli.core.checks import Array
from hgl_cli.core.classes.classify import as_probabilities
from hgl_cli.core.classes.priors import balanced, centered
from hgl_cli.core.classes.rounds import run_rounds
from hgl_cli.core.estimators.cloud import Cloud, make_cloud, neighbour_graph
from hgl_cli.core.estimators.dataset import Dataset, Settings
from hgl_cli.core.estimators.encoding import Rows
from hgl_cli.core.estimators.members.linear import class_frequencies
from hgl_cli.core.hypergraph import Hypergraph
from hgl_cli.core.methods.solve import Solution, solve

SELF_TRAINING_STEPS = 5


@dataclass
class OnPoints:
    """Values at the points of a cloud."""

    cloud: Cloud
    values: Array

    def __call__(self, rows: Rows) -> Array:
        return self.cloud.read(self.values, rows)


def solved(
    graph: Hypergraph, cloud: Cloud, labeled: Array, targets: Array, method: str, settings: Settings
) -> Solution:
    return solve(graph, *cloud.merged(labeled, targets), method, **settings.solver)


def mean_conductance(graph: Hypergraph, codes: Array, classes: int) -> float:
    """Return the mean share of a class's links that leave it, over that share by chance.

    It needs no labels. Near 0 the classes are clusters; an empty class counts as all border.
    """
    links = graph.weights.tocoo()
    weights, own = links.data * (links.row != links.col), codes[links.row]
    volumes = np.bincount(own, weights, classes)
    borders = np.bincount(own, weights * (own != codes[links.col]), classes)
    shares = np.divide(borders, volumes, out=np.ones(classes), where=volumes > 0)
    return float(shares.mean() / (1 - 1 / classes))


def are_few(targets: Array) -> bool:
    """Say whether labels are so few that whole classes may be divided or sized wrongly."""
    return len(targets) < 50 * targets.shape[1]


def after_rounds(
    data: Dataset,
    labeled: Array,
    targets: Array,
    settings: Settings,
    shares: Array | None,
    hold: bool,
) -> Array:
    """Return the scores of HGL after rounds. If `hold`, classes keep near their labels' shares."""

    def adjust(scores: Array, slack: float) -> Array:
        if shares is not None:
            return balanced(scores, shares, slack)
        if hold:
            return balanced(scores, class_frequencies(targets), 0.3)
        return centered(scores) if settings.center else scores

    start = solved(data.neighbours, data.cloud, labeled, targets, "hgl", settings)
    scores = adjust(start.values, 0.0)
    if settings.rounds:
        merged = data.cloud.merged(labeled, targets)
        scores = run_rounds(
            data.neighbours,
            scores,
            *merged,
            start.unreached,
            settings.rounds,
            adjust,
            are_few(targets),
        )
    scores = scores + (1 - scores.sum(axis=1, keepdims=True)) / scores.shape[1]
    scores[start.unreached] = 1 / scores.shape[1]
    return scores


class LearnedGraph:
    """WNLL on the hypergraph of a metric that also has the `axes` that tell the classes apart."""

    def __init__(
        self, data: Dataset, labeled: Array, targets: Array, axes: Array, settings: Settings
    ) -> None:
        self.axes = axes / (np.sqrt((data.rows.tame @ axes).var(axis=0).sum()) or 1)
        self.uses_points = data.rows.points.shape[1] <= data.rows.tame.shape[1]
        self.unit = np.sqrt(self._base(data.rows).var(axis=0).sum()) or 1
        cloud = make_cloud(self._points(data.rows), data.cloud.k)
        solution = solved(neighbour_graph(cloud), cloud, labeled, targets, "wnll", settings)
        self.on_points = OnPoints(cloud, solution.values)

    def _base(self, rows: Rows) -> Array:
        return rows.points if self.uses_points else rows.tame

    def _points(self, rows: Rows) -> Array:
        # Rounding must not part identical rows, and a matrix product may round each differently.
        learned = np.einsum("ij,jk->ik", rows.tame, self.axes)
        return np.hstack([learned, self._base(rows) / self.unit]).astype(np.float32)

    def __call__(self, rows: Rows) -> Array:
        return self.on_points(
            rows
            if rows.numbers is not None
            else replace(rows, points=self._points(rows), lookups={})
        )


def _smoothed_features(data: Dataset, hyperedges: bool) -> tuple[Array, Array]:
    """Return the features averaged over the hypergraph, and the inverse for a ridge fit to all."""
    rows = data.rows[data.first_rows]
    parts = [] if rows.topics is None else [rows.topics]
    if data.encoding.sources:
        parts.append(rows.tame / np.sqrt(max(rows.tame.var(axis=0).sum(), 1e-30)))
    features = data.smoother(True, hyperedges)(np.hstack(parts), 0.2).astype(np.float64)
    features -= features.mean(axis=0)
    features /= np.sqrt(features.var(axis=0).sum()) or 1
    return features, np.linalg.inv(features.T @ features + 5 * np.eye(features.shape[1]))


def on_smoothed(
    data: Dataset, labeled: Array, targets: Array, hyperedges: bool, is_class: bool
) -> list[OnPoints]:
    """Fit a linear model to averaged features, and return its answers spread over the hypergraph.

    For classes there is a second member, which the model makes by learning from its own answers.
    """
    key = ("smoothed", hyperedges)
    features, inverse = data.neighbours.cached(key, lambda: _smoothed_features(data, hyperedges))
    points, known = data.cloud.merged(labeled, targets)
    seen, mean = features[points], known.mean(axis=0)
    system = seen.T @ seen + 1.5 * np.eye(seen.shape[1])
    first = mean + features @ linalg.solve(system, seen.T @ (known - mean), assume_a="pos")

    def with_labels(scores: Array) -> Array:
        answers = as_probabilities(scores) if is_class else scores.copy()
        answers[points] = known
        return answers

    spread = data.smoother(True, hyperedges)(with_labels(first), 0.5)
    if not is_class:
        return [OnPoints(data.cloud, spread)]
    scores = first
    for _ in range(SELF_TRAINING_STEPS):
        answers = with_labels(scores)
        imitation = answers.mean(axis=0) + features @ (inverse @ (features.T @ answers))
        scores = 0.7 * imitation + 0.3 * first
    return [OnPoints(data.cloud, spread), OnPoints(data.cloud, as_probabilities(scores))]


def along_hyperedges(data: Dataset, labeled: Array, targets: Array) -> OnPoints:
    """Return the mean of the labels that a walk on the given hyperedges meets; NaN if none."""
    sources = np.zeros((data.count, targets.shape[1] + 1))
    sources[labeled] = np.column_stack([targets, np.ones(len(labeled))])
    heard = data.smoother(False, True)(sources, 0.2).astype(np.float64)
    mass = np.where(heard[:, -1:] > 1e-7, heard[:, -1:], np.nan)
    return OnPoints(data.cloud, heard[:, :-1] / mass)
