"""A class for every row: by a named method, or by the blend that `auto` fits."""

import warnings
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.special import softmax

from hgl_cli.core.checks import Array, whole_number
from hgl_cli.core.classes.classify import as_probabilities, class_shares, classify_targets, one_hot
from hgl_cli.core.classes.priors import balanced
from hgl_cli.core.estimators.blend import ENOUGH_HIDDEN, hide_in_turn, outputs, random_folds, weigh
from hgl_cli.core.estimators.certainty import POWER, Familiarity, Labels, fitted_power, log_shares
from hgl_cli.core.estimators.dataset import Dataset, Settings
from hgl_cli.core.estimators.encoding import Rows
from hgl_cli.core.estimators.members import Member
from hgl_cli.core.estimators.members.graphs import OnPoints
from hgl_cli.core.estimators.members.recipes import ClassRecipe, as_shares
from hgl_cli.core.estimators.models import (
    Answers,
    HeldOut,
    answers,
    as_fitted,
    check_method,
    in_batches,
    quietly,
    with_nearest_answers,
)
from hgl_cli.core.methods.solve import Solution

PULL = 4.0  # Towards the prior weights, in units of the squared error of one label.


@dataclass
class ClassModel:
    """Probabilities at the fitted rows, and for new ones."""

    classes: Array
    fitted: Answers
    on_points: OnPoints | None = None  # Of a named method.
    blend: "ClassBlend | None" = None
    held_out: HeldOut | None = None
    shares: dict[str, float] = field(default_factory=dict)

    def predict(self, rows: Rows) -> Array:
        if self.blend is None:
            assert self.on_points is not None
            return in_batches(self.on_points, rows)
        blend = self.blend
        return in_batches(
            lambda part: as_fitted(blend.cloud, part, blend(part), self.fitted.values), rows
        )


def _named(
    data: Dataset, labeled: Array, names: Array, targets: Array, settings: Settings
) -> tuple[Array, Solution]:
    """Return scores at the points that sum to 1. They rank confidence, and are not calibrated."""
    points, merged = data.cloud.merged(labeled, targets)
    rounds = settings.rounds
    if rounds and not data.graph.has_few_pairs:
        warnings.warn(
            "The hyperedges hold too many pairs for rounds, so none are run.", stacklevel=2
        )
        rounds = 0
    decision = (settings.center, settings.priors, rounds)
    result = classify_targets(
        data.graph, points, names, merged, settings.method, *decision, **settings.solver
    )
    scores, free = result.scores, ~result.solution.unreached
    free[points] = False
    if free.any():
        scores[free] = as_probabilities(scores[free])
    return scores, result.solution


class ClassBlend:
    """The weighted members, sharpened until confidence matches accuracy on hidden labels."""

    def __init__(
        self, data: Dataset, labeled: Array, targets: Array, recipe: ClassRecipe, enough: float
    ) -> None:
        known, codes = data.rows[labeled], targets.argmax(axis=1)
        members, prior = recipe.fit_all(labeled, targets)

        def predict(visible: Array, rows: Rows) -> Array:
            return outputs(recipe.fit(labeled[visible], targets[visible]), rows, as_shares)

        hidden = hide_in_turn(known, random_folds(len(labeled), codes), predict, enough)
        weights, self.power, fair = prior / prior.sum(), POWER, None
        if hidden is not None:
            weights, fair = weigh(hidden, hidden.outputs - targets[hidden.positions], prior, PULL)
            self.power = fitted_power(fair, codes[hidden.positions])
        self.weights = {name: float(w) for name, w in zip(members, weights, strict=True) if w}
        self.members: dict[str, Member] = {name: members[name] for name in self.weights}
        self.cloud, self.labels = data.cloud, Labels(known.points)
        others = np.delete(np.arange(data.count), labeled)
        sample = data.rows.points[others[:: len(others) // 5000 + 1]]
        self.familiarity = Familiarity(
            np.empty(0) if hidden is None else hidden.distances,
            self.labels.distances(sample) if len(sample) else np.empty(0),
        )
        self.offsets = np.zeros(targets.shape[1])
        self.held_out = None
        if hidden is not None and fair is not None:
            self.held_out = HeldOut(hidden.positions, softmax(self.power * log_shares(fair), 1))

    def logits(self, rows: Rows) -> Array:
        shares = np.tensordot(
            list(self.weights.values()), outputs(self.members, rows, as_shares), 1
        )
        return self.power * log_shares(shares) + self.offsets

    def probabilities(self, logits: Array, rows: Rows) -> Array:
        trust = np.maximum(self.familiarity(self.labels.distances(rows.points)), 1e-3)[:, None]
        return trust * softmax(logits, 1) + (1 - trust) / logits.shape[1]

    def __call__(self, rows: Rows) -> Array:
        return self.probabilities(self.logits(rows), rows)


def _offsets(logits: Array, shares: Array | None, center: bool) -> Array:
    """Return what gives each class its share of the rows, or else the same mean score."""
    if shares is not None:
        return (balanced(logits, shares, 0.0) - logits)[0]
    offsets = np.zeros(logits.shape[1])
    for _ in range(20 if center else 0):
        offsets -= np.log(softmax(logits + offsets, 1).mean(axis=0) * len(offsets))
    return offsets


def fit_classes(
    data: Dataset, labeled: Array, classes: Any, settings: Settings, enough: float = ENOUGH_HIDDEN
) -> ClassModel:
    """Learn from the `classes` of the rows `labeled`. `auto` hides up to `enough` of them."""
    check_method(settings, is_class=True)
    names, targets = one_hot(classes, len(labeled), len(data.cloud.points))
    shares = class_shares(settings.priors, names)
    whole_number(settings.rounds, "rounds", 0)
    if not settings.blended or len(names) == 1:
        named = replace(settings, method="hgl") if settings.blended else settings
        with quietly():
            scores, solution = _named(data, labeled, names, targets, named)
        on_points = OnPoints(
            data.cloud, with_nearest_answers(data.cloud, scores, solution.unreached)
        )
        model = ClassModel(names, answers(data, on_points(data.rows), solution, labeled), on_points)
        model.shares = {named.method: 1.0}
    else:
        recipe = ClassRecipe(data, settings, shares)
        with quietly():
            blend = ClassBlend(data, labeled, targets, recipe, enough)
            logits = in_batches(blend.logits, data.rows)
            blend.offsets = _offsets(logits, shares, settings.center)
            values = blend.probabilities(logits + blend.offsets, data.rows)
        if blend.held_out is not None:
            blend.held_out.classes = names
            blend.held_out.predictions = softmax(
                np.log(blend.held_out.predictions) + blend.offsets, 1
            )
        fitted = answers(data, values, recipe.solution, labeled)
        model = ClassModel(names, fitted, None, blend, blend.held_out, blend.weights)
    model.fitted.values[labeled] = targets
    return model


def hold_out_classes(
    data: Dataset, labeled: Array, classes: Any, settings: Settings
) -> HeldOut | None:
    """Hide each fifth of the labels in turn from a named method. An unreached row gets no class."""
    names, targets = one_hot(classes, len(labeled), len(data.cloud.points))

    def predict(visible: Array, rows: Rows) -> Array:
        scores, solution = _named(data, labeled[visible], names, targets[visible], settings)
        scores[solution.unreached] = 0
        return data.cloud.read(scores, rows)[None]

    with quietly():
        folds = random_folds(len(labeled), targets.argmax(axis=1))
        hidden = hide_in_turn(data.rows[labeled], folds, predict, np.inf)
    return None if hidden is None else HeldOut(hidden.positions, hidden.outputs[0], names)
