"""Hiding known labels in turn, and weighing members by how well they predict them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import nnls

from hgl_cli.core.checks import Array
from hgl_cli.core.estimators.encoding import Rows
from hgl_cli.core.estimators.members import Member
from hgl_cli.core.runtime.progress import progress
from hgl_cli.core.search.index import Index

FOLDS = 5
ENOUGH_HIDDEN = 1500  # No further fold is begun once this many labels have been predicted.
LEAST_SHARE = 0.005


def random_folds(count: int, codes: Array | None = None) -> list[Array]:
    """Divide the labels, evenly within each class. A class's only label is never hidden."""
    order = np.random.default_rng(0).permutation(count)
    if codes is not None:
        order = order[np.argsort(codes[order], kind="stable")]
        order = order[np.bincount(codes)[codes[order]] > 1]
    return [order[start::FOLDS] for start in range(min(FOLDS, len(order)))] if count > 1 else []


def _hidden_distance(points: Array, folds: list[Array]) -> float:
    gaps = [Index(np.delete(points, fold, 0)).nearest(points[fold[:500]], 1)[0] for fold in folds]
    return float(np.median(np.concatenate(gaps)))


def folds_like(points: Array, wanted: Array) -> list[Array]:
    """Divide labelled `points` so that hidden ones are about as far from the rest as `wanted` ones.

    Along a survey line the next label is close, which says little about the ground between lines.
    Then whole neighbourhoods are hidden together.
    """
    folds = random_folds(len(points))
    if len(points) < 20 or len(wanted) == 0:
        return folds
    goal = np.median(Index(points).nearest(wanted, 1)[0])
    if _hidden_distance(points, folds) >= goal / 2.5:
        return folds
    gaps, owner, options = np.full(len(points), np.inf), np.zeros(len(points), int), []
    for number in range(min(16 * FOLDS, len(points) // 2)):
        new = ((points - points[gaps.argmax()]) ** 2).sum(axis=1)
        owner[new < gaps], gaps = number, np.minimum(gaps, new)
        if number + 1 in FOLDS * 2 ** np.arange(5) and owner.max() >= FOLDS - 1:
            options.append([np.flatnonzero(owner % FOLDS == fold) for fold in range(FOLDS)])
    return min([folds, *options], key=lambda each: abs(_hidden_distance(points, each) - goal))


def outputs(members: Mapping[str, Member], rows: Rows, tidy: Callable[[Array], Array]) -> Array:
    """Return (members, rows, C). A member without an answer gives the mean of the rest."""
    stack = np.stack([member(rows) for member in members.values()], dtype=np.float64)
    gaps = np.isnan(stack)
    if gaps.any():
        stack = np.where(gaps, np.nansum(stack, 0) / np.maximum((~gaps).sum(axis=0), 1), stack)
    return tidy(stack)


@dataclass
class Hidden:
    """Predictions for hidden labels, and how far each was from the nearest visible one."""

    positions: Array  # Among the labels.
    folds: Array
    outputs: Array  # (members, hidden, C)
    distances: Array


def hide_in_turn(
    rows: Rows,
    folds: list[Array],
    predict: Callable[[Array, Rows], Array],
    enough: float = ENOUGH_HIDDEN,
) -> Hidden | None:
    """Call `predict(visible positions, hidden rows)` for the folds of the labelled `rows`."""
    before = np.cumsum([0, *map(len, folds)])
    folds = [fold for fold, done in zip(folds, before, strict=False) if done < enough]
    if not folds:
        return None
    found, distances = [], []
    with progress("Hiding known cells", len(folds)) as advance:
        for fold in folds:
            visible = np.delete(np.arange(len(rows)), fold)
            found.append(predict(visible, rows[fold]))
            distances.append(Index(rows.points[visible]).nearest(rows.points[fold], 1)[0][:, 0])
            advance(1)
    numbers = np.repeat(np.arange(len(folds)), list(map(len, folds)))
    return Hidden(
        np.concatenate(folds), numbers, np.concatenate(found, 1), np.concatenate(distances)
    )


def simplex_weights(misses: Array, prior: Array, pull: float) -> Array:
    """Minimise |sum_m w_m misses_m|^2 + pull mean_m (w_m - prior_m)^2 / prior_m, on the simplex."""
    prior, flat = prior / prior.sum(), misses.reshape(len(prior), -1)
    # The weights sum to 1, so w - prior = (I - prior 1') w, and the whole cost is homogeneous.
    departure = np.sqrt(pull / len(prior) / prior)[:, None] * (np.eye(len(prior)) - prior[:, None])
    cost: Any = np.linalg.qr(np.vstack([flat.T, departure]), "r")
    cost /= max(np.abs(cost).max(), 1e-300)
    weights = nnls(np.vstack([cost, np.ones(len(prior))]), np.eye(len(cost) + 1)[-1], maxiter=1000)[
        0
    ]
    weights[weights < LEAST_SHARE * weights.sum()] = 0
    return weights / weights.sum()


def weigh(hidden: Hidden, misses: Array, prior: Array, pull: float) -> tuple[Array, Array]:
    """Return the weights, and the blend for each fold with weights from the other folds alone."""
    fair = np.empty(hidden.outputs.shape[1:])
    parts = hidden.folds if hidden.folds.any() else np.arange(len(fair)) % 2
    for part in np.unique(parts):
        weights = simplex_weights(misses[:, parts != part], prior, pull)
        fair[parts == part] = np.tensordot(weights, hidden.outputs[:, parts == part], 1)
    return simplex_weights(misses, prior, pull), fair
