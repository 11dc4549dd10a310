"""Mending classes that a stray label misled.

With one label in each class, a label that lies among another class holds the rounds in a wrong
division, or gives two classes each other's names. So the classes settle once more without labels,
and are then matched with them as a whole.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import linear_sum_assignment

from hgl_cli.core.checks import Array
from hgl_cli.core.classes.rounds import diffuse, divide_neighbours, run_rounds
from hgl_cli.core.hypergraph import Hypergraph
from hgl_cli.core.methods.gl import laplacian

LEAST_ROUNDS = 10  # Fewer do not settle the classes well enough to overrule a label.
MAX_LABELS_PER_CLASS = 2
SWEEPS = 8  # Of the walk that finds which classes a label lies among.
MARGIN = 0.9  # A division that goes against the labels must bring the cut below this share.


def _among(graph: Hypergraph, codes: Array, classes: int, points: Array) -> Array:
    """Return the share of each class around the `points`."""
    equation = laplacian(graph)
    indicators = codes[equation.order, None] == np.arange(classes)
    around = diffuse(equation, indicators, np.ones(len(codes), bool), SWEEPS)
    return around[np.argsort(equation.order)[points]]


def without_strays(
    graph: Hypergraph,
    scores: Array,
    labeled: Array,
    targets: Array,
    unreached: Array,
    rounds: int,
    adjust: Callable[[Array, float], Array],
) -> Array:
    """Return the `scores` of rounds with equal priors, mended if a label seems to have strayed."""
    classes, equation = scores.shape[1], laplacian(graph)
    if rounds < LEAST_ROUNDS or len(labeled) > MAX_LABELS_PER_CLASS * classes:
        return scores
    codes = scores.argmax(axis=1)
    ordered = codes[equation.order]
    divide_neighbours(equation.rows.matrix(), ordered, None, classes, MARGIN)
    divided = ordered[np.argsort(equation.order)]
    is_stray = _among(graph, codes, classes, labeled).argmax(axis=1) != targets.argmax(axis=1)
    if not is_stray.any() and (divided == codes).all():
        return scores
    free = (labeled[:0], targets[:0], unreached, rounds, adjust)
    scores = run_rounds(graph, np.eye(classes)[divided], *free)
    around = _among(graph, scores.argmax(axis=1), classes, labeled)
    return scores[:, linear_sum_assignment(-targets.T @ np.log(around + 1e-6))[1]]
