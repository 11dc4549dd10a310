"""Fitting a model: to all labels, and again with each fold of them hidden."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hgl_cli.core.blend.calibration import Confidence, Guesses, Intervals
from hgl_cli.core.blend.model import Blend, Model, outputs, spread_around
from hgl_cli.core.blend.target import Classes, Labels
from hgl_cli.core.blend.weights import out_of_fold, simplex_weights
from hgl_cli.core.checks import Array, real_number, whole_number
from hgl_cli.core.errors import InputError, UnreachedWarning
from hgl_cli.core.features.cloud import Points
from hgl_cli.core.features.dataset import Dataset
from hgl_cli.core.features.settings import Settings
from hgl_cli.core.members import MEMBERS
from hgl_cli.core.members.member import Learns, Member, Training, applicable, fit_members
from hgl_cli.core.members.named import named_member
from hgl_cli.core.methods import find_method
from hgl_cli.core.methods.hgl import hypergraph_laplacian
from hgl_cli.core.runtime.progress import progress
from hgl_cli.core.runtime.threads import serial_blas
from hgl_cli.core.search.index import Index

ENOUGH_HIDDEN = 1500  # No further fold is begun once this many labels have been predicted.


@dataclass(frozen=True)
class Fit:
    model: Model
    hidden: Labels
    out_of_fold: Array  # The answer at each hidden label, made without it.

    @property
    def measures(self) -> dict[str, float]:
        return self.model.target.measures(self.out_of_fold, self.hidden.values)


class _Hidden(NamedTuple):
    positions: Array  # Among the labels.
    folds: Array
    outputs: Array  # (members, hidden, C)
    distances: Array  # To the nearest visible label.


def check_settings(settings: Settings, kind: Learns) -> None:
    whole_number(settings.rounds, "rounds", 0)
    if real_number(settings.coverage, "coverage", strict=True) >= 1:
        raise InputError(f"coverage must be below 1, such as 0.9, not {settings.coverage!r}.")
    if settings.blended:
        if extra := [name for name in settings.solver if name not in ("tol", "max_iter")]:
            raise InputError(f"The method auto has no parameter {extra[0]!r}. Name a method.")
    elif not find_method(settings.method, also=("auto",)).interpolates and kind == "quantities":
        raise InputError(f"The method {settings.method} gives only class scores, not quantities.")


@contextmanager
def _quietly() -> Iterator[None]:
    """Whatever members miss shows in their weights, and is no news to the user."""
    from sklearn.exceptions import ConvergenceWarning

    with warnings.catch_warnings(), serial_blas():
        warnings.simplefilter("ignore", UnreachedWarning)
        warnings.simplefilter("ignore", ConvergenceWarning)
        warnings.filterwarnings("ignore", "The number of unique classes")
        yield


def predict_fold(members: list[Member], whole: Training, labels: Labels, fold: Array) -> Array:
    """Return each member's outputs at the labels in `fold`, from a fit to the others alone."""
    visible = labels[np.delete(np.arange(len(labels)), fold)]
    target = labels.target.within(visible.values)
    given = (visible.rows, target.encode(visible.values), whole.kind, whole.settings, whole.shares)
    fitted = fit_members(members, Training(whole.data, *given, is_final=False))
    found = target.valid(outputs(fitted, whole.known[fold]))
    return labels.target.converted(found, target)  # type: ignore[arg-type]


def _hide_in_turn(
    members: list[Member], whole: Training, labels: Labels, folds: list[Array]
) -> _Hidden:
    points, nothing = whole.known.points, np.empty(0, int)
    parts = [(nothing, nothing, np.empty((len(members), 0, whole.targets.shape[1])), np.empty(0))]
    with progress("Hiding known cells", len(folds)) as advance:
        for number, fold in enumerate(folds):
            distances = Index(np.delete(points, fold, axis=0)).distances(points[fold])
            found = predict_fold(members, whole, labels, fold)
            parts.append((fold, np.full(len(fold), number), found, distances))
            advance(1)
    return _Hidden(*map(np.hstack, zip(*parts, strict=True)))


def _unreached(training: Training) -> Array:
    data = training.data
    lost = np.zeros(len(data.cloud.points), bool)
    lost = np.any([lost, *(each.unreached for each in training.solutions)], axis=0)
    lost = lost[data.cloud.point_of_row]
    if data.hyperedges is not None and lost.any():
        lost &= hypergraph_laplacian(data.graph).hops(training.labeled) < 0
    return lost


def fit_model(
    data: Dataset,
    labels: Labels,
    settings: Settings,
    enough: float | None = None,
    folds: list[Array] | None = None,
) -> Fit:
    """Learn from `labels`, and hide `enough` of them in turn: by default as many as it needs."""
    check_settings(settings, labels.kind)
    target = labels.target
    shares = target.shares(settings, len(data.cloud.points))
    training = Training(
        data, labels.rows, target.encode(labels.values), labels.kind, settings, shares
    )
    is_blended = settings.blended and not (isinstance(target, Classes) and len(target.names) == 1)
    is_calibrated = is_blended or labels.kind == "quantities"
    alone = named_member("hgl" if settings.blended else settings.method, training)
    members = applicable(MEMBERS, training) if is_blended else [alone]
    enough = ENOUGH_HIDDEN * is_calibrated if enough is None else enough
    with _quietly():
        with progress("Fitting the members"):
            fitted = fit_members(members, training)
        weights = np.array([member.prior_weight(training) for member in members])
        weights = prior = weights / weights.sum()
        folds = target.folds(training) if folds is None else folds
        begun = np.cumsum([0, *map(len, folds)]) < enough
        hidden = _hide_in_turn(members, training, labels, folds[: begun.sum()])
        truth, mean = training.targets[hidden.positions], hidden.outputs[0]
        if len(truth):
            misses = hidden.outputs - truth
            shrinkage = target.shrinkage(training, misses, prior)
            weights = simplex_weights(misses, prior, shrinkage)
            mean = out_of_fold(hidden.outputs, misses, hidden.folds, prior, shrinkage)
        spread = spread_around(mean, hidden.outputs, weights)
        guessed = Guesses(training.known.points[hidden.positions], mean, spread, hidden.distances)
        kept = {name: float(w) for name, w in zip(fitted, weights, strict=True) if w}
        labelled = Points(training.known.points) if is_calibrated else None
        blend = Blend(target, {name: fitted[name] for name in kept}, kept, labelled)
        guesses = blend(data.rows)
        calibration: Confidence | Intervals | None = None
        answers = guesses.mean
        if is_calibrated:
            calibration, mean = target.calibration.fit(training, guesses, guessed, truth)
            answers = target.decode(calibration(guesses))
    answers[labels.rows] = target.certain(labels.values)
    converged = all(solution.converged for solution in training.solutions)
    iterations = max((solution.iterations for solution in training.solutions), default=0)
    status = (_unreached(training), converged, iterations)
    model = Model(blend, calibration, data.cloud, is_blended, answers, *status)
    return Fit(model, labels[hidden.positions], target.decode(mean))
