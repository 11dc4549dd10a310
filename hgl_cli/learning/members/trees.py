"""Extra trees, grown by scikit-learn on our threads."""

import math
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from hgl_cli.core.checks import Array
from hgl_cli.core.runtime.threads import map_blocks
from hgl_cli.learning.members.budget import effort_within_budget
from hgl_cli.learning.members.forest import Forest, PlainTree, tree_inputs
from hgl_cli.learning.members.member import (
    Learns,
    Member,
    Predictor,
    Training,
    has_columns,
    prior_by_table,
)

Style = Literal["classes", "values"]

FINAL_TREES, FOLD_TREES = 96, 36  # More gain little; a fold's need only rank the members.
MAX_LABELS = 20_000  # For one tree.
MAX_NUMBERS = 50_000  # Labels times classes, beyond which leaves grow to save memory.
# Leaves of half a class would blur the classes. Each tree then takes a sample of the labels
# instead, and ends in leaves of one class, which all trees share.
SAMPLED_PER_CLASS = 4
MAX_SAMPLED = 3000  # While it grows, a tree takes memory as the square of this.
MAX_TRIED = 30  # Columns that a split tries. Many find the few that matter.
TRIED_SHARE = 0.6  # Of the columns of a narrow table.
# Up to so many classes, regression on their indicators grows the same trees sooner.
FEW_CLASSES = 10
PAIRED_FROM = 10  # Labels from which a leaf averages two values.
MAX_LEAVES = 3000  # Of a tree of values.
COST = 0.04  # Rough microseconds of a tree, for each leaf and class.


class TreeSize(NamedTuple):
    labels: int  # That it learns from.
    leaf: int  # The fewest of them in a leaf.


def _tree_size(targets: Array, style: Style) -> TreeSize:
    count, classes = targets.shape
    labels = min(count, MAX_LABELS)
    leaf = math.ceil(labels * classes / MAX_NUMBERS)
    if style == "values":
        return TreeSize(labels, max(leaf, 1 + (count >= PAIRED_FROM), labels // MAX_LEAVES))
    if leaf > math.ceil(labels / classes / 2):
        return TreeSize(min(labels, SAMPLED_PER_CLASS * classes, MAX_SAMPLED), 1)
    return TreeSize(labels, leaf)


def trees_effort(training: Training, style: Style) -> float:
    size = _tree_size(training.targets, style)
    classes = min(training.targets.shape[1], size.labels)
    one_tree = COST * classes * size.labels / size.leaf
    return effort_within_budget(FINAL_TREES * one_tree, training.data)


def _tried_columns(number: int, width: int, style: Style) -> int:
    if style == "values":
        tried = 2 * MAX_TRIED
    elif number % 2:  # Every second tree tries few, which suits tables where all columns matter.
        tried = 0
    else:
        tried = min(MAX_TRIED, 1 + int(TRIED_SHARE * width + 1e-9))
    return min(width, max(tried, int(width**0.5)))


def _padded(features: Array, codes: Array) -> tuple[Array, Array, Array]:
    """Add a copy of each row, of weight 0, which leaves the tree as it is.

    scikit-learn warns of a target with more classes than half its rows.
    """
    return np.tile(features, (2, 1)), np.tile(codes, 2), np.repeat([1.0, 0.0], len(codes))


def _grow(number: int, features: Array, targets: Array, style: Style) -> PlainTree:
    from sklearn import config_context, tree

    size = _tree_size(targets, style)
    outputs = targets.shape[1]
    if size.labels < len(targets):
        chosen = np.random.default_rng(number).permutation(len(targets))[: size.labels]
        features, targets = features[chosen], targets[chosen]
    weights = None
    as_values = style == "values" or outputs <= FEW_CLASSES
    answers = targets if as_values else targets.argmax(axis=1)
    if not as_values and 2 * outputs > size.labels:
        features, answers, weights = _padded(features, answers)
    kind = tree.ExtraTreeRegressor if as_values else tree.ExtraTreeClassifier
    tried = _tried_columns(number, features.shape[1], style)
    # Seeding the default generator would take half as long as a small tree.
    random = np.random.RandomState(np.random.PCG64(number))
    with config_context(skip_parameter_validation=True, assume_finite=True):
        model = kind(max_features=tried, min_samples_leaf=size.leaf, random_state=random)
        model.fit(features, answers, weights, check_input=False)
    return PlainTree.of(model, outputs)


def grow_trees(training: Training, features: Array, style: Style) -> list[PlainTree]:
    """Return as many trees as the budget allows. `features` has a row for each label."""
    count = math.ceil(FINAL_TREES * trees_effort(training, style))
    if not training.is_final:
        count = min(count, FOLD_TREES)
    return map_blocks(lambda number, _: _grow(number, features, training.targets, style), count, 1)


def _fit(training: Training, guide: Predictor | None = None, *, style: Style) -> Forest:
    return Forest.of(grow_trees(training, tree_inputs(training.known, guide), style), guide)


def _member(learns: Learns, style: Style) -> Member:
    fit = partial(_fit, style=style)
    return Member(
        "extra trees", learns, fit, has_columns, effort=partial(trees_effort, style=style)
    )


MEMBERS = [
    _member("classes", "classes"),
    _member("tags", "values"),
    Member(
        "extra trees",
        "quantities",
        partial(_fit, style="values"),
        prior=prior_by_table(1, places=0.3),
        builds_on=("linear model",),
    ),
]
