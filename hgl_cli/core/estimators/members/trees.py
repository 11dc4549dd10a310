"""Forests of scikit-learn's trees, grown on our threads: extra trees, or bagged ones."""

from typing import Any

import numpy as np
from sklearn import config_context
from sklearn import tree as trees

from hgl_cli.core.checks import Array
from hgl_cli.core.estimators.encoding import Rows
from hgl_cli.core.estimators.members import Member
from hgl_cli.core.runtime.threads import map_blocks

MAX_LABELS = 20_000  # For one tree.
MAX_NUMBERS = 50_000  # Labels times classes, beyond which leaves grow to save memory.
MAX_TRIED = 30  # Columns that one split tries.


def _grow(number: int, features: Array, targets: Array, is_class: bool, bagged: bool) -> Any:
    random, (count, width) = np.random.default_rng(number), features.shape
    chosen = random.permutation(count)[:MAX_LABELS] if count > MAX_LABELS else slice(None)
    features, targets = features[chosen], targets[chosen]
    leaf, root = -(-targets.size // MAX_NUMBERS), int(width**0.5)
    if not is_class:
        leaf, tried = max(leaf, 1 + (count >= 10), len(targets) // 3000), max(2 * MAX_TRIED, root)
        kind: Any = trees.ExtraTreeRegressor
    elif bagged:
        kind, tried = trees.DecisionTreeClassifier, max(root, min(width // 3, MAX_TRIED // 3))
    else:
        kind, tried = (
            trees.ExtraTreeClassifier,
            root if number % 2 else max(root, min(MAX_TRIED, 1 + 3 * width // 5)),
        )
    model = kind(max_features=min(width, tried), min_samples_leaf=leaf, random_state=number)
    weights = (
        np.bincount(random.integers(len(targets), size=len(targets)), minlength=len(targets))
        if bagged
        else None
    )
    answers = targets.argmax(axis=1) if is_class else targets
    return model.fit(features, answers, weights, check_input=False)


class Forest:
    """Class shares or values. The prediction of a `guide` is one more column to split on."""

    def __init__(
        self,
        rows: Rows,
        targets: Array,
        size: int,
        guide: Member | None = None,
        bagged: bool = False,
    ) -> None:
        self.guide = guide
        self.outputs = targets.shape[1]
        features = self._features(rows)

        def grow(start: int, stop: int) -> list[Any]:
            with config_context(skip_parameter_validation=True, assume_finite=True):
                return [
                    _grow(n, features, targets, guide is None, bagged) for n in range(start, stop)
                ]

        self.trees = [tree for block in map_blocks(grow, size, 6) for tree in block]

    def _features(self, rows: Rows) -> Array:
        guided = [] if self.guide is None else [self.guide(rows)]
        return np.ascontiguousarray(np.hstack([rows.plain, *guided]), np.float32)

    def importances(self) -> Array:
        """Return how much each column lowers the impurity, in the trees that choose among many."""
        return np.sum([t.tree_.compute_feature_importances(False) for t in self.trees[::2]], 0)

    def __call__(self, rows: Rows) -> Array:
        features = self._features(rows)

        def predict(start: int, stop: int) -> Array:
            total = np.zeros((stop - start, self.outputs))
            for tree in self.trees:
                leaves = tree.tree_.predict(features[start:stop]).reshape(stop - start, -1)
                is_complete = leaves.shape[1] == self.outputs
                total[:, slice(None) if is_complete else tree.classes_] += leaves
            return total / len(self.trees)

        return np.concatenate(
            map_blocks(predict, len(features), min(16384, max(2048, len(features) // 4)))
        )
