"""Which labels are hidden together."""

import numpy as np

from hgl_cli.core.checks import Array
from hgl_cli.core.features.sampling import strided
from hgl_cli.core.search.index import Index

FOLDS = 5
LEAST_FOR_BLOCKS = 20  # Labels. Hiding a neighbourhood of fewer leaves too little to learn from.
TOO_NEAR = 2.5  # Blocks are hidden if the gaps are this much further from labels than hidden rows.
BLOCK_COUNTS = FOLDS * 2 ** np.arange(5)
EXAMINED = 500  # Rows whose distances are measured.


def random_folds(count: int, codes: Array | None = None) -> list[Array]:
    """Divide the labels, evenly within each class. A class's only label is never hidden.

    scikit-learn's stratified splitter refuses classes with fewer labels than there are folds.
    """
    order = np.random.default_rng(0).permutation(count)
    if codes is not None:
        order = order[np.argsort(codes[order], kind="stable")]
        order = order[np.bincount(codes)[codes[order]] > 1]
    return [order[start::FOLDS] for start in range(min(FOLDS, len(order)))] if count > 1 else []


def _hidden_distance(points: Array, folds: list[Array]) -> float:
    gaps = [Index(np.delete(points, fold, 0)).distances(points[fold[:EXAMINED]]) for fold in folds]
    return float(np.median(np.concatenate(gaps)))


def folds_like(points: Array, wanted: Array) -> list[Array]:
    """Divide labelled `points` so that hidden ones are about as far from the rest as `wanted` ones.

    Along a survey line the next label is close, which says little about the ground between lines.
    Then whole neighbourhoods are hidden together.
    """
    folds = random_folds(len(points))
    if len(points) < LEAST_FOR_BLOCKS or len(wanted) == 0:
        return folds
    goal = np.median(Index(points).distances(strided(wanted, 2 * EXAMINED)))
    if _hidden_distance(points, folds) >= goal / TOO_NEAR:
        return folds
    gaps, owner, options = np.full(len(points), np.inf), np.zeros(len(points), int), []
    for number in range(min(BLOCK_COUNTS[-1], len(points) // 2)):
        new = ((points - points[gaps.argmax()]) ** 2).sum(axis=1)
        owner[new < gaps], gaps = number, np.minimum(gaps, new)
        if number + 1 in BLOCK_COUNTS and owner.max() >= FOLDS - 1:
            options.append([np.flatnonzero(owner % FOLDS == fold) for fold in range(FOLDS)])
    return min([folds, *options], key=lambda each: abs(_hidden_distance(points, each) - goal))
