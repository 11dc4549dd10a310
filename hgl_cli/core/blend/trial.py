"""The trial of the members: fitting them again with each fold of the labels hidden."""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from hgl_cli.core.blend.calibration import Guesses
from hgl_cli.core.blend.columns.importance import Probe, importances
from hgl_cli.core.blend.folds import Fold, Hiding
from hgl_cli.core.blend.model import outputs, spread_around
from hgl_cli.core.blend.target import Labels, Target
from hgl_cli.core.blend.trend import Trend, Trended
from hgl_cli.core.blend.weights import out_of_fold, simplex_weights
from hgl_cli.core.checks import Array
from hgl_cli.core.features.encoding import Rows
from hgl_cli.core.members.member import Member, Predictor, Training, fit_members
from hgl_cli.core.runtime.progress import progress
from hgl_cli.core.search.index import Index


def fitted_members(members: list[Member], training: Training) -> dict[str, Predictor]:
    """To extrapolate, they learn what a straight trend leaves over."""
    if not training.settings.extrapolate:
        return fit_members(members, training)
    trend = training.once(Trend.fit)
    rest = replace(training, targets=training.targets - trend(training.known))
    return {name: Trended(trend, each) for name, each in fit_members(members, rest).items()}


@dataclass(frozen=True)
class FoldModel:
    """The members, fitted without the labels that a fold hides."""

    members: dict[str, Predictor]
    own: Target
    target: Target  # That of all labels, in whose units it answers.

    @classmethod
    def fit(cls, members: list[Member], whole: Training, labels: Labels, fold: Fold) -> "FoldModel":
        visible = labels[np.delete(np.arange(len(labels)), fold.hidden)]
        own = (target := labels.target.under(whole.settings)).within(visible.values)
        given = (visible.rows, own.encode(visible.values), whole.kind, whole.settings, whole.shares)
        return cls(
            fitted_members(members, Training(whole.data, *given, is_final=False)), own, target
        )

    def __call__(self, rows: Rows) -> Array:
        """Return (members, rows, C)."""
        found = self.own.valid(outputs(self.members, rows))
        return self.target.converted(found, self.own)  # type: ignore[arg-type]

    def loss(self, weights: Array, truth: Array, rows: Rows, positions: Array) -> Array:
        used = {
            name: each for (name, each), w in zip(self.members.items(), weights, strict=True) if w
        }
        mean = np.tensordot(weights[weights > 0], replace(self, members=used)(rows), 1)
        return ((mean - truth[positions]) ** 2).sum(axis=1)


class Trial(NamedTuple):
    weights: Array
    positions: Array  # Of the hidden labels, among all.
    folds: Array
    guesses: Guesses  # At the hidden labels.
    importances: Array | None


def run_trial(
    members: list[Member],
    whole: Training,
    labels: Labels,
    hiding: Hiding,
    enough: float,
    explains: bool,
) -> Trial:
    """Begin folds until `enough` labels have been predicted."""
    begun = np.cumsum([0, *(len(fold.predicted) for fold in hiding.folds)]) < enough
    folds, points, nothing = hiding.folds[: begun.sum()], whole.known.points, np.empty(0, int)
    parts = [(nothing, nothing, np.empty((len(members), 0, whole.targets.shape[1])), np.empty(0))]
    models = []
    with progress("Hiding known cells", len(folds)) as advance:
        for number, fold in enumerate(folds):
            model, at = FoldModel.fit(members, whole, labels, fold), fold.predicted
            distances = Index(np.delete(points, fold.hidden, axis=0)).distances(points[at])
            parts.append((at, np.full(len(at), number), model(whole.known[at]), distances))
            models += [(model, at)] * explains
            advance(1)
    positions, numbers, found, distances = map(np.hstack, zip(*parts, strict=True))
    weights = np.array([member.prior_weight(whole) for member in members])
    weights = prior = weights / weights.sum()
    mean = found[0]
    if len(positions):
        misses = found - whole.targets[positions]
        shrinkage = labels.target.shrinkage(whole, misses, prior)
        weights = simplex_weights(misses, prior, shrinkage)
        mean = out_of_fold(found, misses, numbers, prior, shrinkage)
    guesses = Guesses(whole.known[positions], mean, spread_around(mean, found, weights), distances)
    probes = [
        Probe(labels.rows[at], partial(model.loss, weights, whole.targets[at]))
        for model, at in models
    ]
    shares = importances(whole.data, probes) if explains else None
    return Trial(weights, positions, numbers, guesses, shares)
